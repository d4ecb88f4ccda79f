"""Tables of the medium, which are known whole, and so are searched at their own resolution."""

import math
from collections.abc import Sequence

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.functions.material import Material, Speed
from iga_wave.problem.diagnostics.jumps import Profile, point_of
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import element_points
from iga_wave.tensor.grids import grid_shape, slabs
from iga_wave.types import Array, Grid

# These are the factors by which an averaged table may change c and ρc within an element.
_SPEED_CONTRAST, _IMPEDANCE_CONTRAST = 2.5, 4.5
_MOST_POINTS = 2**25


def roughest_lines(patch: PatchSpace, profile: Profile) -> Grid:
    """A grid through the points at which a table bends most: between cells, and in an element."""
    grid, counts = _dense_grid(patch, profile.f.cells_crossed(patch.breaks).sum(axis=1))
    values, points = _in_slabs(profile, grid), []
    for axis, count in enumerate(counts):
        for reach in {1, max(count // 4, 1)}:
            stencil = np.zeros(2 * reach + 1)
            stencil[::reach] = 1, -2, 1
            bends = scipy.ndimage.correlate1d(values, stencil, axis, mode="nearest")
            points.append(point_of(grid, np.abs(bends)))
    return [np.unique(x) for x in zip(*points)]


def contrast_fault(patch: PatchSpace, material: Material) -> str | None:
    """Words for a contrast within an element that is too strong for a projection of the tables."""
    tables = [f for f in material.functions if f.is_table]
    if sum(_spread_bound(patch, f) for f in tables) <= math.log(_SPEED_CONTRAST):
        return None
    grid, counts = _dense_grid(patch, material.cells_per_element(patch.breaks))
    speed = Profile(material.c)
    log_c = _in_slabs(speed, grid)
    judged = [("c", log_c, _SPEED_CONTRAST)]
    if material.has_density:
        log_impedance = log_c - 2 * _in_slabs(Profile(material.coupling), grid)
        judged.insert(0, ("the impedance ρc", log_impedance, _IMPEDANCE_CONTRAST))
    for name, logs, allowed in judged:
        spread = _spread(logs, [n + 1 for n in counts])
        if spread.max() > math.log(allowed):
            return (
                f"the mesh cannot resolve {name}, which changes by a factor of "
                f"{math.exp(spread.max()):.3g} within an element near "
                f"{speed.place(grid, int(spread.argmax()))}: put so strong a contrast on an "
                "interface between patches, or use smaller elements there"
            )
    return None


def _dense_grid(patch: PatchSpace, cells: Array) -> tuple[list[Array], list[int]]:
    """A grid with a point in each of so many cells per element, and its points per element."""
    wanted = cells.clip(2)
    wanted = wanted / max(math.prod(wanted * patch.elements) / _MOST_POINTS, 1) ** (1 / patch.dim)
    counts = [math.ceil(n - 1e-6) for n in wanted]
    grid = [element_points(x, (np.arange(n) + 0.5) / n) for x, n in zip(patch.breaks, counts)]
    return grid, counts


def _in_slabs(profile: Profile, grid: Grid) -> Array:
    values = np.empty(grid_shape(grid), np.float32)
    for rows, slab in slabs(grid):
        values[rows] = profile.on(slab)
    return values


def _spread(values: Array, window: Sequence[int]) -> Array:
    """The highest value less the lowest, in a window around each entry."""
    highest, lowest = scipy.ndimage.maximum_filter, scipy.ndimage.minimum_filter
    return np.asarray(
        highest(values, window, mode="nearest") - lowest(values, window, mode="nearest")
    )


def _spread_bound(patch: PatchSpace, f: Speed) -> float:
    """A bound on the change of the log of a table within an element, from its own numbers."""
    if f.table is None or (values := f.table.bounds) is None:
        return math.inf
    crossed = f.cells_crossed(patch.breaks).sum(axis=0)
    # If the patch covers a small part of the table, samples of it cost less than this bound.
    is_small_part = values.size > 64 * math.prod(crossed * max(patch.elements) + 1)
    if values.ndim != len(crossed) or is_small_part or not values.min() > 0:
        return math.inf
    return float(_spread(np.log(values, dtype=np.float32), np.ceil(crossed).astype(int) + 3).max())
