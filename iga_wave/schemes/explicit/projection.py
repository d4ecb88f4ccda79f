"""From functions to coefficients, by least squares at the scheme's own quadrature points."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from iga_wave.functions.material import Speed
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.schemes.explicit.directions import Direction, Factor, factors
from iga_wave.spaces.patch_field import PatchField
from iga_wave.tensor.grids import Contraction, apply_axes, slabs
from iga_wave.types import Array, Grid


def _moments(
    directions: Sequence[Direction],
    bases: Sequence[Sequence[Factor]],
    values: Callable[[Grid], Sequence[Array]],
) -> list[Array]:
    """The integrals, in the parameters, of some functions against one basis each."""
    sums = [Contraction([factor.integrals for factor in basis]) for basis in bases]
    for rows, slab in slabs([d.points for d in directions]):
        for total, part in zip(sums, values(slab)):
            total.add(rows, part)
    shapes = [[factor.values.shape[1] for factor in basis] for basis in bases]
    return [total.result().reshape(shape) for total, shape in zip(sums, shapes)]


def _fitted(
    directions: Sequence[Direction],
    bases: Sequence[Sequence[Factor]],
    values: Callable[[Grid], Sequence[Array]],
) -> list[Array]:
    return [
        apply_axes([factor.inverse_sweep for factor in basis], moments)
        for basis, moments in zip(bases, _moments(directions, bases, values))
    ]


def _vector_bases(directions: Sequence[Direction]) -> list[list[Factor]]:
    return [factors(directions, a) for a in range(len(directions))]


def _flat(parts: Sequence[Array]) -> Array:
    return np.concatenate([part.ravel() for part in parts])


def project(
    directions: Sequence[Direction],
    f: Sampler,
    t: float = 0.0,
    on: Callable[[Grid], Mapped] | None = None,
) -> Array:
    """The coefficients of f on one patch. `on` may stand in for the geometry's own evaluation."""

    def pulled_back(grid: Grid) -> list[Array]:
        mapped = (on or f.geometry.on)(grid)
        if not f.vector:
            return [mapped.det * f(mapped, t)]
        normals = [mapped.normal(a) for a in range(len(grid))]
        return list(map(partial(inner, f(mapped, t)), normals))

    bases = _vector_bases(directions) if f.vector else [factors(directions, None)]
    return _flat(_fitted(directions, bases, pulled_back))


def gradient_of(directions: Sequence[Direction], u: Sampler) -> Array:
    """y = ∫ ∇u·b, from the B-splines of degree p that fit u. It needs no Jacobian."""
    [fit] = _fitted(directions, [[d.own for d in directions]], lambda x: [u(u.geometry.on(x))])
    along = [d.own.integrals @ d.lower.values @ d.splines.difference() for d in directions]
    across = [d.lower.integrals @ d.own.values for d in directions]
    parts = [apply_axes([*across[:a], m, *across[a + 1 :]], fit) for a, m in enumerate(along)]
    return np.asarray(u.geometry.survey.orientation * _flat(parts))


def gradient_from(directions: Sequence[Direction], v: PatchField, a: Speed) -> Array:
    """y = ∫ v·b / a."""

    def pulled_back(grid: Grid) -> list[Array]:
        mapped = a.geometry.on(grid)
        tangents = mapped.jacobian.swapaxes(0, 1)
        gradient = v.pushed_forward(mapped) * (a.geometry.survey.orientation / a(mapped))
        return [inner(tangent, gradient) for tangent in tangents]

    return _flat(_moments(directions, _vector_bases(directions), pulled_back))
