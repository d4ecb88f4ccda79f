"""The task y += Bᵀ W B x: to the quadrature points, times the weights, and back, in one pass.

Four planes of points at a time are interpolated from the coefficients, and `TILE` lines at a
time from each plane. The lines are turned into columns, and the last direction is done four
points at a time, in registers. Only the weights pass through main memory.
"""

from typing import NamedTuple

import numpy as np

from iga_wave.tape.blocks import COUNT, ROWS
from iga_wave.tape.cells import integer, prefetch, spread, times
from iga_wave.tape.rows import (
    Four,
    clear,
    from_strip,
    gather,
    inlined,
    read_four,
    scatter,
    to_strip,
    window,
    write_four,
)
from iga_wave.tensor.compiler import internal
from iga_wave.tensor.lanes import TILE, multiply_add

GROUP = ROWS * TILE
"""The weights of four points on `TILE` lines, which are stored together."""
_AHEAD = 24 * GROUP


class Job(NamedTuple):
    """`bases` is the cell of the headers of B, as [axis, component]. W has `entries` per point."""

    bases: int
    components: int
    entries: int
    width: int
    is_large: int
    scratch: int


def scratch_size(count: int, plane: int, width: int, is_volume: bool) -> int:
    """The cells that the kernel needs for itself."""
    return (2 * count + 1) * TILE * width + is_volume * 2 * count * ROWS * plane


@inlined
def _basis(job: Job, axis: int, component: int) -> int:
    return int(integer(job.bases + axis * job.components + component))


@inlined
def _fetch_ahead(job: Job, weights: int) -> None:
    """The hardware would not bring large stores in from main memory soon enough."""
    if job.is_large:
        for line in range(weights + _AHEAD, weights + _AHEAD + job.entries * GROUP, TILE):
            prefetch(line)


@internal
def _scaled_strip(job: Job, component: int, x: int, y: int, weights: int) -> None:
    """The last direction, for one component with one weight per point."""
    basis = _basis(job, 2, component)
    for block in range(integer(basis + COUNT)):
        if component == 0:
            _fetch_ahead(job, weights + block * GROUP)
        own = window(basis, block)
        g, w = gather(own, x, TILE), read_four(weights + block * GROUP, TILE)
        flux = times(g[0], w[0]), times(g[1], w[1]), times(g[2], w[2]), times(g[3], w[3])
        scatter(own, flux, y, TILE)


@inlined
def _add_weighted(total: Four, weights: int, a: int, b: int, values: Four) -> Four:
    """total + Wₐᵦ values."""
    w = read_four(weights + (max(a, b) * (max(a, b) + 1) // 2 + min(a, b)) * GROUP, TILE)
    return (
        multiply_add(w[0], values[0], total[0]),
        multiply_add(w[1], values[1], total[1]),
        multiply_add(w[2], values[2], total[2]),
        multiply_add(w[3], values[3], total[3]),
    )


@inlined
def _coupled(job: Job, count: int, x: int, y: int, weights: int) -> None:
    size, zero = TILE * job.width, spread(0.0)
    for block in range(integer(_basis(job, 2, 0) + COUNT)):
        _fetch_ahead(job, weights)
        first = gather(window(_basis(job, 2, 0), block), x, TILE)
        second = third = gather(window(_basis(job, 2, 1), block), x + size, TILE)
        if count == 3:
            third = gather(window(_basis(job, 2, 2), block), x + 2 * size, TILE)
        for a in range(count):
            flux = _add_weighted((zero, zero, zero, zero), weights, a, 0, first)
            flux = _add_weighted(flux, weights, a, 1, second)
            if count == 3:
                flux = _add_weighted(flux, weights, a, 2, third)
            scatter(window(_basis(job, 2, a), block), flux, y + a * size, TILE)
        weights += job.entries * GROUP


@internal
def _coupled_strip(job: Job, x: int, y: int, weights: int) -> None:
    """The same with a matrix per point. x and y hold one strip per component."""
    if job.components == 2:  # a constant count keeps all components in registers
        _coupled(job, 2, x, y, weights)
    else:
        _coupled(job, 3, x, y, weights)


@internal
def _to_points(blocks: int, block: int, x: int, points: int, length: int) -> None:
    own = window(blocks, block)
    for i in range(0, length, TILE):
        write_four(points + i, length, gather(own, x + i, length))


@internal
def _from_points(blocks: int, block: int, points: int, y: int, length: int) -> None:
    own = window(blocks, block)
    for i in range(0, length, TILE):
        scatter(own, read_four(points + i, length), y + i, length)


@inlined
def _weights_per_strip(job: Job) -> int:
    return int(integer(_basis(job, 2, 0) + COUNT) * job.entries * GROUP)


@internal
def _plane(job: Job, x: int, y: int, gap: int, weights: int, first: int, last: int) -> None:
    """The strips from `first` to `last` of a plane, whose components are `gap` cells apart."""
    count, width, size = job.components, job.width, TILE * job.width
    lines = job.scratch
    inputs, outputs = lines + size, lines + (1 + count) * size
    for strip in range(first, last):
        for a in range(count):
            for half in range(2):
                at = lines + half * ROWS * width
                _to_points(_basis(job, 1, a), 2 * strip + half, x + a * gap, at, width)
            to_strip(lines, inputs + a * size, width)
        clear(outputs, count * size)
        own = weights + strip * _weights_per_strip(job)
        if job.entries > 1:
            _coupled_strip(job, inputs, outputs, own)
        for a in range(count):
            if job.entries == 1:
                _scaled_strip(job, a, inputs + a * size, outputs + a * size, own)
            from_strip(outputs + a * size, lines, width)
            for half in range(2):
                at = lines + half * ROWS * width
                _from_points(_basis(job, 1, a), 2 * strip + half, at, y + a * gap, width)


@internal
def _volume(job: Job, x: int, y: int, gap: int, plane: int, weights: int, block: int) -> None:
    """Four planes of points."""
    count, strips = job.components, integer(_basis(job, 1, 0) + COUNT) // 2
    inputs = job.scratch + (2 * count + 1) * TILE * job.width
    outputs = inputs + count * ROWS * plane
    for a in range(count):
        _to_points(_basis(job, 0, a), block, x + a * gap, inputs + a * ROWS * plane, plane)
    clear(outputs, count * ROWS * plane)
    for row in range(ROWS):
        own = weights + (ROWS * block + row) * strips * _weights_per_strip(job)
        _plane(
            job,
            inputs + row * plane,
            outputs + row * plane,
            ROWS * plane,
            own,
            np.int64(0).item(),
            strips,
        )
    for a in range(count):
        _from_points(_basis(job, 0, a), block, outputs + a * ROWS * plane, y + a * gap, plane)


@internal
def weighted_mass(task: int, first: int, last: int, scratch: int) -> None:
    """A unit is a range of blocks of the first axis in 3D, and else a range of strips."""
    y, x, gap, weights = integer(task), integer(task + 1), integer(task + 2), integer(task + 3)
    bases, components, entries = integer(task + 4), integer(task + 5), integer(task + 6)
    job = Job(bases, components, entries, integer(task + 7), integer(task + 8), scratch)
    plane, ranges = integer(task + 9), integer(task + 10)
    for unit in range(first, last):
        start, stop = integer(ranges + 2 * unit), integer(ranges + 2 * unit + 1)
        if not plane:
            _plane(job, x, y, gap, weights, start, stop)
        for block in range(start, stop if plane else start):
            _volume(job, x, y, gap, plane, weights, block)
