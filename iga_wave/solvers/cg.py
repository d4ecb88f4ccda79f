"""Preconditioned conjugate gradients, for real and for complex symmetric systems."""

import math

import numpy as np

from iga_wave.base.errors import ConvergenceError
from iga_wave.base.types import Array, LinearMap
from iga_wave.tensor.vectors import dot, update

MOST_ITERATIONS = 2000


def conjugate_gradients(
    operator: LinearMap, preconditioner: LinearMap, rhs: Array, tol: float, known: float = 0.0
) -> tuple[Array, int]:
    """Solve from zero; give the solution and the number of iterations.

    The residual is measured through the real, positive definite preconditioner, which makes it
    an estimate of the error's energy norm. It must fall to `tol` times the size of the whole
    answer, of which a first guess may hold a part with the squared norm `known`.
    """
    x, r = np.zeros_like(rhs), rhs.copy()
    one = rhs.dtype.type(1)
    direction = z = preconditioner(r)
    rho = dot(r, z)
    size = _squared_norm(r, z, rho)
    if size == 0:
        return x, 0
    whole = size + known
    # Always one iteration: an extrapolated guess that is never corrected is an unstable scheme.
    for iteration in range(1, MOST_ITERATIONS + 1):
        image = operator(direction)
        curvature = dot(direction, image)
        if not size > 0 or not 0 < abs(curvature) < math.inf:
            break
        update(one, x, rho / curvature, direction)
        update(one, r, -rho / curvature, image)
        z = preconditioner(r)
        rho, previous = dot(r, z), rho
        size = _squared_norm(r, z, rho)
        if abs(size) <= tol**2 * whole:
            return x, iteration
        update(rho / previous, direction, one, z)
    raise ConvergenceError(
        f"conjugate gradients reached {math.sqrt(abs(size / whole)):.1e}, not tol={tol:g}, in "
        f"{iteration} iterations: use a smaller dt, a larger tol or solver='direct'"
    )


def _squared_norm(r: Array, z: Array, product: complex) -> float:
    return float(dot(r.view(float), z.view(float)) if r.dtype.kind == "c" else product.real)
