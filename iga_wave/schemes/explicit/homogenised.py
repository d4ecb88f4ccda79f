"""The medium at the nodes, where a table is finer than the mesh and samples would alias it.

The value of f at node j is ∫ χⱼf / ∫ χⱼ, which keeps the order on smooth tables. As in a finely
layered medium, f is the compressibility 1/κ on the scalar nodes. For a component of the flux it is
ρ along that direction, and then the inverse of that mean across the others.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from iga_wave.functions.material import Material
from iga_wave.schemes.explicit.bases.lines import Basis, Line
from iga_wave.spaces.forms import scaled_rows
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import grid_shape, slabs
from iga_wave.tensor.sweep import product_sweep
from iga_wave.types import Array

_FINER = 1.05  # cells of a table in an element, from which it is averaged
_POINTS_PER_CELL, _MOST_POINTS = {1: 16, 2: 3, 3: 2.5}, 2**25
_FLOOR = 0.5  # The χⱼ have negative lobes, so a mean is kept above this share of a local one.


def homogenised(lines: Sequence[Line], material: Material) -> tuple[Array, list[Array]] | None:
    """κ, and 1/√ρ for each component of the flux; or None if samples will do."""
    geometry = material.c.geometry
    if not any(f.is_table for f in material.functions):
        return None
    breaks = geometry.on_unit([line.splines.breaks for line in lines]).grid
    cells = material.cells_per_element(breaks)
    if cells.max() < _FINER:
        return None
    splines = [line.splines for line in lines]
    counts = np.maximum(
        _POINTS_PER_CELL[len(lines)] * cells, [direction.degree + 1 for direction in splines]
    )
    excess = math.prod(counts * [direction.elements for direction in splines]) / _MOST_POINTS
    counts = np.ceil(np.maximum(counts / max(excess, 1) ** (1 / len(lines)), 2)).astype(int)
    rules = [_rule(direction.breaks, count) for direction, count in zip(splines, counts.tolist())]

    grid = [points for points, _ in rules]
    density = np.empty(grid_shape(grid))
    compressibility = np.empty(grid_shape(grid) if material.has_density else 0)
    for rows, slab in slabs(grid):
        mapped = geometry.on_unit(slab)
        density[rows] = material.coupling(mapped) ** -2
        if material.has_density:
            compressibility[rows] = 1 / (density[rows] * material.c(mapped) ** 2)

    def across(values: Array, skipped: int | None) -> Array:
        for a in (a for a in range(len(lines)) if a != skipped):
            values = _mean(lines[a].scalar, *rules[a], values, a)
        return values

    inverses = (1 / _mean(line.flux, *rules[a], density, a) for a, line in enumerate(lines))
    couplings = [np.sqrt(across(inverse, a)) for a, inverse in enumerate(inverses)]
    return 1 / across(compressibility, None) if material.has_density else np.ones(()), couplings


def _rule(breaks: Array, count: int) -> tuple[Array, Array]:
    """About so many points per element. Very many come as Gauss rules on equal parts of it."""
    parts = -(-count // 12)
    fine = np.interp(np.arange(parts * (len(breaks) - 1) + 1) / parts, range(len(breaks)), breaks)
    return gauss(fine, -(-count // parts))


def _mean(basis: Basis, points: Array, weights: Array, values: Array, axis: int) -> Array:
    """At each node, along one axis. The local mean is that with the B-spline of the same number."""
    integrals = sparse.csr_array(scaled_rows(basis.segment_splines_at(points), weights).T)
    moments, ones = product_sweep(integrals).along(axis, values), integrals.sum(axis=1)
    nodal = product_sweep(basis.full.T).along(axis, moments)
    shape = (-1, *[1] * (values.ndim - axis - 1))
    local = moments / ones.reshape(shape)
    return np.asarray(np.maximum(nodal / (ones @ basis.full).reshape(shape), _FLOOR * local))
