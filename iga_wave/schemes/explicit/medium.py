"""The geometry and the medium of one patch, as weights at the nodes.

In unit parameters, with a = 1/√ρ and the bulk modulus κ = ρc², the wave equation reads

    u″ = m div(A ∇u),      m = κ / |det J|,      A = a² |det J| J⁻¹J⁻ᵀ.

In an axisymmetric domain, |det J| has the factor 2πr in both.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.functions.sampler import sample_together
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.schemes.explicit.bases.batches import batches_of, stacked
from iga_wave.schemes.explicit.bases.lines import Basis, Line
from iga_wave.schemes.explicit.homogenised import homogenised
from iga_wave.spaces.batched import metrics
from iga_wave.tensor.grids import outer, replaced, slabs
from iga_wave.types import Array, Grid, Side, Sparse

_ONE_GRID = 4000  # Below so many points, one evaluation of the map on all nodes is the cheapest.
_MARGIN = 1e-4  # The coupling of the directions stays so far from making the energy indefinite.
_STEEP = 1.3  # det J changes by more than this factor from node to node near a singular point.
_NEAR = 4  # Beyond so many elements from an axis, the nodes resolve √r.


def bases_of(lines: Sequence[Line], component: int | None) -> list[Basis]:
    """The univariate bases of a component of the flux, or (None) of a scalar."""
    return [line.flux if a == component else line.scalar for a, line in enumerate(lines)]


def roots_of(bases: Sequence[Basis]) -> Array:
    """The nodal values of the constant 1."""
    return outer([basis.roots for basis in bases]) if bases else np.ones(())


def sampled(geometry: Geometry, grid: Grid, values: Callable[[Mapped], Array]) -> Array:
    """Values [..., points] on a grid of unit parameters, evaluated in slabs to bound the memory."""
    parts = [values(geometry.on_unit(slab)) for _, slab in slabs(grid)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, -len(grid))


class PatchWeights(NamedTuple):
    """Every array has the shape of its nodes.

    Attributes:
        mass: m, on the scalar nodes.
        volumes: det J there, with its sign.
        stiffness, couplings: Aₐₐ, and a times 2πr if there is an axis, on the nodes of each
            component of the flux.
        cosines: Aₐᵦ / √(AₐₐAᵦᵦ) for a < b on the scalar nodes; none on an orthogonal map.
        shifts: For those, the projection of each direction from its flux nodes to its scalar ones.
        damping: γ on the scalar nodes, if there is any.
    """

    mass: Array
    volumes: Array
    stiffness: list[Array]
    couplings: list[Array]
    cosines: list[Array]
    shifts: list[Sparse]
    damping: Array | None

    def impedances(self, side: Side) -> Array:
        """ρc over the element of area, at the nodes next to a side."""
        axis, end = side
        return np.asarray(
            np.sqrt(self.mass.take(-end, axis) / self.stiffness[axis].take(-end, axis))
        )


def rough_patches(lines: Sequence[Sequence[Line]], weights: Sequence[PatchWeights]) -> list[int]:
    """The patches whose shifts act on weights that the nodes do not resolve."""
    is_steep = np.zeros(len(weights), bool)
    for batch in batches_of(lines):
        if any(medium.cosines for medium in batch.of(weights)):
            sizes = np.log(np.abs(stacked([medium.volumes for medium in batch.of(weights)])))
            for a, line in enumerate(batch.lines, start=1):
                changes = np.abs(np.delete(np.diff(sizes, axis=a), line.cuts, a))
                is_steep[batch.patches] |= _largest(changes) > math.log(_STEEP)
    return [k for k in np.flatnonzero(is_steep).tolist() if weights[k].cosines]


def _largest(values: Array) -> Array:
    """The largest of each patch's values, which are not negative."""
    return np.asarray(values.max(axis=tuple(range(1, values.ndim)), initial=0))


def all_weights(
    lines: Sequence[Sequence[Line]], materials: Sequence[Material], least_cosine: float
) -> list[PatchWeights]:
    """The weights of each patch. A map whose cosines stay below `least_cosine` is orthogonal."""
    found: dict[int, PatchWeights] = {}
    for batch in batches_of(lines):
        found |= zip(batch.patches, _weights(batch.lines, batch.of(materials), least_cosine))
    return [found[k] for k in range(len(lines))]


def _samples(materials: Sequence[Material], maps: Sequence[Mapped]) -> list[Array]:
    """|det J|, κ, a and γ; then the metric's diagonal, and its cosines. Each is [patch, ...]."""
    geometries, dim = [material.c.geometry for material in materials], len(maps[0].grid)
    ranges = np.array([geometry.ranges for geometry in geometries]).T.reshape(dim, -1, *[1] * dim)
    det, normals = metrics(maps)
    det = (det.T * [geometry.survey.orientation for geometry in geometries]).T
    if not det.min() > 0:
        for geometry, mapped in zip(geometries, maps):
            geometry.survey.require_unfolded(mapped.grid, mapped.det)
    normals = list(map(np.divide, normals, ranges))
    squares = [inner(normal, normal) for normal in normals]
    cosines = [
        inner(normals[a], normals[b]) / np.sqrt(squares[a] * squares[b])
        for a, b in combinations(range(dim), 2)
    ]
    c = sample_together([material.c for material in materials], maps)
    couplings, damping = [material.coupling for material in materials], np.zeros_like(c)
    coupling = sample_together(couplings, maps) if materials[0].has_density else c
    if damped := {k: material.damping for k, material in enumerate(materials) if material.damping}:
        damping[list(damped)] = sample_together(list(damped.values()), [maps[k] for k in damped])
    scale = ranges.prod(axis=0)
    metric = [scale / det * square for square in squares]
    return [scale * det, (c / coupling) ** 2, coupling, damping, *metric, *cosines]


def _weights(
    lines: Sequence[Line], materials: Sequence[Material], least_cosine: float
) -> Iterator[PatchWeights]:
    geometries, dim = [material.c.geometry for material in materials], len(lines)
    found = on_all_nodes(geometries, lines, [None, *range(dim)], partial(_samples, materials))
    scalars = next(found)
    volumes, modulus, damping = (scalars[k].copy() for k in (0, 1, 3))
    cosines = scalars[4 + dim :].swapaxes(0, 1).copy()
    del scalars
    diagonal, couplings = map(
        list, zip(*(at_nodes[[4 + a, 2]] for a, at_nodes in enumerate(found)))
    )
    for k, material in enumerate(materials):
        if averages := homogenised(lines, material):
            for whole, averaged in zip([modulus, *couplings], [averages[0], *averages[1]]):
                whole[k] = averaged
    mass, stiffness = modulus / volumes, [metric * a**2 for metric, a in zip(diagonal, couplings)]
    volumes.T[...] *= [geometry.survey.orientation for geometry in geometries]
    if geometries[0].axis:
        mass /= [circumferences(geometry, lines, None) for geometry in geometries]
        for a in range(dim):
            rings = stacked([circumferences(geometry, lines, a) for geometry in geometries])
            stiffness[a] *= rings
            couplings[a] *= rings
    is_skewed = _largest(np.abs(cosines)) > least_cosine
    for k, (geometry, material) in enumerate(zip(geometries, materials)):
        shifts, skew = _definite(geometry, lines, list(cosines[k])) if is_skewed[k] else ([], [])
        fluxes = [values[k] for values in stiffness], [values[k] for values in couplings]
        gamma = damping[k] if material.damping else None
        yield PatchWeights(mass[k], volumes[k], *fluxes, skew, shifts, gamma)


def circumferences(geometry: Geometry, lines: Sequence[Line], component: int | None) -> Array:
    """2πr on the nodes of a component of the flux, or (None) of a scalar, round an axis."""
    grid = [basis.x for basis in bases_of(lines, component)]
    return sampled(geometry, grid, lambda mapped: np.asarray(mapped.weight))


def on_all_nodes(
    geometries: Sequence[Geometry],
    lines: Sequence[Line],
    components: Sequence[int | None],
    values: Callable[[list[Mapped]], list[Array]],
) -> Iterator[Array]:
    """Some values [..., patch, nodes] of a batch, on the nodes of each of the components.

    The component None is the scalar.
    """

    def on(grid: Grid) -> Array:
        return np.array(values([geometry.on_unit(grid) for geometry in geometries]))

    both = [line.all_nodes for line in lines]
    if math.prod(map(len, both)) > _ONE_GRID:
        for a in components:
            grid = [basis.x for basis in bases_of(lines, a)]
            yield np.concatenate([on(slab) for _, slab in slabs(grid)], -len(grid))
        return
    whole, counts = on(both), [len(line.scalar.x) for line in lines]
    for a in components:
        yield whole[(..., *(slice(n, None) if b == a else slice(n) for b, n in enumerate(counts)))]


def _definite(
    geometry: Geometry, lines: Sequence[Line], cosines: list[Array]
) -> tuple[list[Sparse], list[Array]]:
    """Shifts and cosines with which the energy is positive.

    That needs ‖shift‖² λ < 1, where -λ is the least eigenvalue of the cosines at any node. Strong
    skew therefore takes wider shifts, and next to a singular corner the cosines give way a little.
    """
    if len(cosines) == 1:
        least = np.abs(cosines[0])
    else:  # The eigenvalues solve λ³ - 3r²λ - 2 xyz = 0.
        x, y, z = cosines
        radius = np.sqrt((x * x + y * y + z * z) / 3) + 1e-30
        least = 2 * radius * np.cos(np.arccos(np.clip(-x * y * z / radius**3, -1, 1)) / 3)
    largest_norm = math.sqrt((1 - _MARGIN) / least.max())
    gaps = [_axis_gaps(geometry, line, a) for a, line in enumerate(lines)]
    shifts, norms = zip(*(line.shift(largest_norm, gap) for line, gap in zip(lines, gaps)))
    if max(norms) <= max(largest_norm, 1 + 1e-14):
        return list(shifts), cosines
    excess = np.maximum(least * max(norms) ** 2 / (1 - 1e-12), 1)
    return list(shifts), [cosine / excess for cosine in cosines]


def _axis_gaps(geometry: Geometry, line: Line, direction: int) -> tuple[float, float]:
    """How far beyond each end of a direction the axis lies, in unit parameters.

    A gap is infinite if there is no axis, or if it is too far away to matter. Gaps are rounded, so
    that similar patches share their shifts.
    """
    gaps = [math.inf, math.inf]
    if geometry.axis is None or line.splines.periodic:
        return gaps[0], gaps[1]
    radial, sizes = geometry.axis.radial, np.diff(line.splines.breaks)
    ends = geometry.on_unit(replaced([np.array([0.2, 0.5, 0.8])] * 2, direction, [0.0, 1.0]))
    slopes = geometry.axis.sense * geometry.ranges[direction] * ends.jacobian[radial, direction]
    radii = geometry.axis.radius(ends.positions)
    for end in (0, 1):
        inwards, radius = (1 - 2 * end) * slopes.take(end, direction), radii.take(end, direction)
        if (direction, end) in geometry.on_axis:
            gaps[end] = 0.0
        elif (radius < _NEAR * sizes[-end] * inwards).all():
            gaps[end] = float(f"{np.median(radius / inwards):.2g}")
    return gaps[0], gaps[1]
