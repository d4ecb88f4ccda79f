"""The simple kinds of task. Each kernel does the units from `first` to `last` of one task.

A task's arguments stand in successive cells, in the order in which `operations` lists them.
"""

from iga_wave.tape.blocks import COUNT, ROWS, TARGETS
from iga_wave.tape.cells import integer, lanes, real, spread, times, write
from iga_wave.tape.rows import (
    from_strip,
    gather,
    inlined,
    read_four,
    to_strip,
    window,
    write_four,
)
from iga_wave.tensor.compiler import internal
from iga_wave.tensor.lanes import TILE, multiply_add

RUN = 4 * TILE
"""Every vector on a tape has a multiple of so many cells."""
COLUMNS = 16 * TILE
"""The most columns in a unit of `across_lines`: what a solve leaves stays in the cache."""


@internal
def combine(task: int, first: int, last: int) -> None:
    """y ← Σ factor · x. A unit is a `RUN` of cells."""
    y, terms = integer(task), integer(task + 1)
    for i in range(first * RUN, last * RUN, RUN):
        a = b = c = d = spread(0.0)
        for term in range(task + 2, task + 2 + 2 * terms, 2):
            factor, x = spread(real(term)), read_four(integer(term + 1) + i, TILE)
            a, b = multiply_add(factor, x[0], a), multiply_add(factor, x[1], b)
            c, d = multiply_add(factor, x[2], c), multiply_add(factor, x[3], d)
        write_four(y + i, TILE, (a, b, c, d))


@internal
def multiply(task: int, first: int, last: int) -> None:
    """y ← x z, entry by entry."""
    y, x, z = integer(task), integer(task + 1), integer(task + 2)
    for i in range(first * RUN, last * RUN, TILE):
        write(y + i, times(lanes(x + i), lanes(z + i)))


@internal
def sparse_product(task: int, first: int, last: int, step: int) -> None:
    """y ← scale · matrix · x, or y += that. x and y may move on with every step."""
    y, x = integer(task) + step * integer(task + 1), integer(task + 2) + step * integer(task + 3)
    rows, starts, columns = integer(task + 4), integer(task + 5), integer(task + 6)
    values, scale, keep = integer(task + 7), real(task + 8), integer(task + 9)
    for row in range(first, last):
        total = 0.0
        for k in range(integer(starts + row), integer(starts + row + 1)):
            total += real(values + k) * real(x + integer(columns + k))
        cell = y + integer(rows + row)
        write(cell, scale * total + (real(cell) if keep else 0.0))


@internal
def dot(task: int, scratch: int, step: int) -> None:
    """One cell ← x·z."""
    x, z, total = integer(task + 2), integer(task + 3), spread(0.0)
    for i in range(0, integer(task + 4), TILE):
        total = multiply_add(lanes(x + i), lanes(z + i), total)
    write(scratch, total)
    result = 0.0
    for i in range(TILE):
        result += real(scratch + i)
    write(integer(task) + step * integer(task + 1), result)


@inlined
def _apply(blocks: int, x: int, y: int, stride: int, length: int) -> None:
    for block in range(integer(blocks + COUNT)):
        own, targets = window(blocks, block), integer(blocks + TARGETS) + ROWS * block
        a, b = y + integer(targets) * stride, y + integer(targets + 1) * stride
        c, d = y + integer(targets + 2) * stride, y + integer(targets + 3) * stride
        for i in range(0, length, TILE):
            sums = gather(own, x + i, stride)
            write(a + i, sums[0])
            write(b + i, sums[1])
            write(c + i, sums[2])
            write(d + i, sums[3])


@internal
def across_lines(task: int, first: int, last: int) -> None:
    """`RowBlocks` along any axis but the last. A unit is some columns of one layer."""
    y, x, blocks = integer(task), integer(task + 1), integer(task + 2)
    stride, layer_size, pieces = integer(task + 3), integer(task + 4), integer(task + 5)
    for unit in range(first, last):
        layer, piece = unit // pieces, unit % pieces
        start = stride // TILE * piece // pieces * TILE
        stop = stride // TILE * (piece + 1) // pieces * TILE
        at = layer * layer_size + start
        _apply(blocks, x + at, y + at, stride, stop - start)


@internal
def along_lines(task: int, first: int, last: int, scratch: int) -> None:
    """`RowBlocks` along the last axis. A unit is `TILE` lines, turned into columns meanwhile."""
    y, x, blocks = integer(task), integer(task + 1), integer(task + 2)
    width, result = integer(task + 3), integer(task + 4)
    for unit in range(first, last):
        to_strip(x + unit * TILE * width, scratch, width)
        _apply(blocks, scratch, scratch, TILE, TILE)
        from_strip(scratch + result * TILE, y + unit * TILE * width, width)
