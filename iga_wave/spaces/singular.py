"""The elements near singular points of the map, such as the centre of a polar disc.

A field is a spline divided by det J. Where det J vanishes to order m, a spline of degree below m
cannot follow it: k elements away the quotient is off by about k⁻ᵖ, on any mesh. So the zone in
which it is distrusted must grow in elements, as it shrinks in space. At higher degrees one layer
of elements is enough.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from iga_wave.base.types import Indices
from iga_wave.spaces.patch import PatchSpace
from iga_wave.tensor.grids import replaced

_STEP = 0.02  # of an element: where det J is compared with its value on a singular layer


class Zones(NamedTuple):
    """`windows[owners[element]]` lists, per direction, the elements whose fit serves there.

    The owner is -1 where the quotient is good.
    """

    owners: Indices
    windows: list[list[Indices]]


_Vertex = tuple[int | None, ...]
"""The indices of a singular mesh vertex; None along directions that collapse into it."""

_KNOWN: WeakKeyDictionary[PatchSpace, Zones] = WeakKeyDictionary()


def singular_zones(space: PatchSpace) -> Zones:
    """The zones of a space whose map is not regular."""
    if space not in _KNOWN:
        _KNOWN[space] = _zones(space)
    return _KNOWN[space]


def _zones(space: PatchSpace) -> Zones:
    vertices: set[_Vertex] = set()
    reaches = [1] * space.dim
    for axis, layers in enumerate(space.geometry.survey.singular):
        for parameter in layers:
            found, order = _singular_vertices(space, axis, parameter)
            vertices |= found
            if space.degree[axis] <= order:
                reaches[axis] = max(1, round(math.sqrt(space.elements[axis])))

    owners = np.full(space.elements, -1)
    windows: list[list[Indices]] = []
    # The centre of a ball comes last, and so takes its elements from the axis.
    for vertex in sorted(vertices, key=lambda v: (v.count(None), [i or 0 for i in v])):
        alone = [_is_isolated(vertices, vertex, axis) for axis in range(space.dim)]
        zone = [reach if own else 1 for reach, own in zip(reaches, alone)]
        margins = [reach + 1 for reach in zone]
        owners[np.ix_(*_around(space, vertex, zone))] = len(windows)
        windows.append(_around(space, vertex, margins))
    return Zones(owners, windows)


def _is_isolated(vertices: set[_Vertex], vertex: _Vertex, axis: int) -> bool:
    """Whether a step along the axis leaves the singular set."""
    index = vertex[axis]
    return index is None or not any(
        (*vertex[:axis], index + step, *vertex[axis + 1 :]) in vertices for step in (-1, 1)
    )


def _around(space: PatchSpace, vertex: _Vertex, reach: list[int]) -> list[Indices]:
    result: list[Indices] = []
    for axis, (index, width, count) in enumerate(zip(vertex, reach, space.elements)):
        near = np.arange(count) if index is None else np.arange(index - width, index + width)
        closed = axis in space.periodic and axis in space.geometry.survey.closed
        result.append(np.unique(near % count if closed else np.clip(near, 0, count - 1)))
    return result


def _singular_vertices(space: PatchSpace, axis: int, parameter: float) -> tuple[set[_Vertex], int]:
    """The mesh vertices nearest to the zeros of det J on a layer, and the order of those zeros."""
    geometry, breaks = space.geometry, space.breaks[axis]
    step = _STEP * np.diff(breaks).min() * (1 if parameter < breaks[[0, -1]].mean() else -1)
    grid = [np.union1d(*pair) for pair in zip(space.breaks, geometry.survey.singular)]
    mapped = geometry.on(replaced(grid, axis, parameter + step * np.arange(3)))
    on, near, far = (np.abs(mapped.det).take([i], axis) for i in range(3))
    vanishes = on <= 0.1 * near
    telling = vanishes & (near > 1e-3 * near[vanishes].max(initial=0))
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
    nearest = [np.abs(x[:, None] - own).argmin(axis=1) for x, own in zip(grid, space.breaks)]
    indices = [np.where(c, -1, own[i]) for c, own, i in zip(collapsed, nearest, vanishes.nonzero())]
    rows = np.unique(np.transpose(indices), axis=0).tolist()
    return {tuple(None if i < 0 else i for i in row) for row in rows}, order
