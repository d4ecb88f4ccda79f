"""Preconditioned conjugate gradients, for real and for complex symmetric systems."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iga_wave.guards.errors import ConvergenceError
from iga_wave.ranks import ALONE, Ranks
from iga_wave.tensor.vectors import dot, update
from iga_wave.types import Array, LinearMap

MOST_ITERATIONS = 2000


class Solution(NamedTuple):
    """The result of `conjugate_gradients`. `remainder` is the preconditioned residual."""

    x: Array
    residual: Array
    remainder: Array
    iterations: int


class Scales(NamedTuple):
    """Squared norms that a solution adds to: of a first guess, and of the state it changes."""

    guess: float = 0.0
    state: float = 0.0


def conjugate_gradients(
    operator: LinearMap,
    preconditioner: LinearMap,
    rhs: Array,
    tol: float,
    scales: Scales | None = None,
    give_up: Callable[[int], bool] | None = None,
    ranks: Ranks = ALONE,
) -> Solution:
    """Solve from zero, unless `give_up` says so after some count of iterations.

    The residual is measured through the preconditioner, whose real part is positive definite.
    That makes it an estimate of the error's energy norm. It must fall to `tol` times the size of
    the state, and to √tol times that of its change, so that tiny steps still mean something.
    """
    x, r = np.zeros_like(rhs), rhs.copy()
    one = rhs.dtype.type(1)
    direction = z = preconditioner(r)
    rho, size = _products(r, z, ranks)
    if size == 0:
        return Solution(x, r, z, 0)
    guess, state = scales or Scales()
    whole = size + guess + state
    target = min(tol**2 * whole, tol * (size + guess))
    # Always one iteration: an extrapolated guess that is never corrected is an unstable scheme.
    for iteration in range(1, MOST_ITERATIONS + 1):
        image = operator(direction)
        curvature = ranks.sum(dot(direction, image))
        if not size > 0 or not 0 < abs(curvature) < math.inf:
            break
        update(one, x, rho / curvature, direction)
        update(one, r, -rho / curvature, image)
        z = preconditioner(r)
        previous, (rho, size) = rho, _products(r, z, ranks)
        if abs(size) <= target:
            return Solution(x, r, z, iteration)
        if give_up and give_up(iteration):
            break
        update(rho / previous, direction, one, z)
    direct = "solver='direct' without MPI" if ranks.size > 1 else "solver='direct'"
    raise ConvergenceError(
        f"conjugate gradients reached {math.sqrt(abs(size / whole)):.1e}, not tol={tol:g}, in "
        f"{iteration} iterations: use a smaller dt, a larger tol or {direct}"
    )


def _products(r: Array, z: Array, ranks: Ranks) -> tuple[complex, float]:
    """r·z, and the squared norm of r."""
    if r.dtype.kind != "c":
        product = float(ranks.sum(dot(r, z)))
        return product, product
    plain, conjugated = ranks.sum(np.array([dot(r, z), dot(r.conj(), z)])).tolist()
    return plain, abs(conjugated)
