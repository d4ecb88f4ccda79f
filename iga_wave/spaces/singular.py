"""The elements near singular points of the map, such as the centre of a polar disc.

A field is a spline divided by det J. Where det J vanishes to order m, a spline of degree below m
cannot follow it: k elements away the quotient is off by about k⁻ᵖ, on any mesh. So the zone in
which it is distrusted must grow in elements, as it shrinks in space. At higher degrees one or two
layers of elements are enough.
"""

import math
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import element_of
from iga_wave.tensor.grids import replaced
from iga_wave.types import Indices

_WINDOW = 1.7  # against the zone that it serves
_VANISHING = 0.6  # of det J half an element away


class Window(NamedTuple):
    """The elements of each direction over which a polynomial of some degree is fitted."""

    elements: list[Indices]
    degree: int


class Zones(NamedTuple):
    """`windows[owners[element]]` serves in an element. The owner is -1 where none is needed."""

    owners: Indices
    windows: list[Window]


_Vertex = tuple[int | None, ...]
"""The indices of a singular mesh vertex; None along directions that collapse into it."""

_KNOWN: WeakKeyDictionary[PatchSpace, Zones] = WeakKeyDictionary()


def singular_zones(space: PatchSpace) -> Zones:
    """The zones of a patch's space, which are remembered. Most patches have none."""
    if space not in _KNOWN:
        _KNOWN[space] = _zones(space)
    return _KNOWN[space]


def _zones(space: PatchSpace) -> Zones:
    vertices: set[_Vertex] = set()
    spare = list(space.degree)  # p - m, where det J vanishes to order m
    for axis, layers in enumerate(space.geometry.survey.singular):
        # At an end, det J may also come so near to zero that an element cannot tell.
        for parameter in np.union1d(layers, space.breaks[axis][[0, -1]]):
            found, order = _singular_vertices(space, axis, parameter)
            vertices |= found
            spare[axis] = min(spare[axis], space.degree[axis] - order)

    owners = np.full(space.elements if vertices else 0, -1)
    windows: list[Window] = []
    # The centre of a ball comes last, and so takes its elements from the axis.
    for vertex in sorted(vertices, key=lambda v: (v.count(None), [i or 0 for i in v])):
        zone, margins, degree = [1] * space.dim, [2] * space.dim, min(space.degree) + 1
        for axis in filter(partial(_is_isolated, vertices, vertex), range(space.dim)):
            if spare[axis] <= 0:  # The errors are large, and a higher degree would follow them.
                zone[axis] = round(math.sqrt(space.elements[axis]))
                margins[axis], degree = round(_WINDOW * zone[axis]), min(space.degree)
            elif spare[axis] == 1:
                zone[axis], margins[axis] = 2, 3
        owners[np.ix_(*_around(space, vertex, zone))] = len(windows)
        windows.append(Window(_around(space, vertex, margins), degree))
    return Zones(owners, windows)


def _is_isolated(vertices: set[_Vertex], vertex: _Vertex, axis: int) -> bool:
    """Whether a step along the axis leaves the singular set."""
    index = vertex[axis]
    return index is not None and not any(
        (*vertex[:axis], index + step, *vertex[axis + 1 :]) in vertices for step in (-1, 1)
    )


def _around(space: PatchSpace, vertex: _Vertex, reach: list[int]) -> list[Indices]:
    """In each direction, the elements within its `reach` of a vertex."""
    result: list[Indices] = []
    for axis, (index, width, count) in enumerate(zip(vertex, reach, space.elements)):
        near = np.arange(count) if index is None else np.arange(index - width, index + width)
        closed = axis in space.periodic and axis in space.geometry.survey.closed
        result.append(np.unique(near % count if closed else np.clip(near, 0, count - 1)))
    return result


def _singular_vertices(space: PatchSpace, axis: int, parameter: float) -> tuple[set[_Vertex], int]:
    """The mesh vertices nearest to the zeros of det J on a layer, and the order of those zeros."""
    geometry, breaks = space.geometry, space.breaks[axis]
    size = np.diff(breaks)[element_of(breaks, np.array(parameter))]
    step = size / 2 if parameter + size <= breaks[-1] or parameter == breaks[0] else -size / 2
    grid = [np.union1d(*pair) for pair in zip(space.breaks, geometry.survey.singular)]
    mapped = geometry.on(
        replaced(grid, axis, np.clip(parameter + step * np.arange(3), *breaks[[0, -1]]))
    )
    on, near, far = (np.abs(mapped.det).take([i], axis) for i in range(3))
    vanishes = geometry.survey.orientation * mapped.det.take([0], axis) <= _VANISHING * near
    if parameter not in geometry.survey.singular[axis]:  # Zeros of other layers do not count.
        vanishes &= near > 1e-3 * near.max()
    if not vanishes.any():
        return set(), 0
    telling = vanishes & (np.minimum(near, far) > 1e-3 * near[vanishes].max())
    order = round(float(np.median(np.log2(far[telling] / near[telling])))) if telling.any() else 1

    positions, grid[axis] = mapped.positions.take([0], axis + 1), np.array([parameter])
    collapsed = [
        np.broadcast_to(
            np.ptp(positions, a + 1, keepdims=True).max(axis=0) <= 100 * geometry.survey.tolerance,
            on.shape,
        )[vanishes]
        & (a != axis)
        for a in range(space.dim)
    ]
    nearest = [np.abs(x[:, None] - knots).argmin(axis=1) for x, knots in zip(grid, space.breaks)]
    indices = [
        np.where(c, -1, indices[i]) for c, indices, i in zip(collapsed, nearest, vanishes.nonzero())
    ]
    rows = np.unique(np.transpose(indices), axis=0).tolist()
    return {tuple(None if i < 0 else i for i in row) for row in rows}, order
