"""The inner loops that all tensor kernels share: one block of `RowBlocks` on `TILE` columns."""

from typing import Any

from iga_wave.tape.blocks import FACTORS, ROWS, SOURCES, STARTS
from iga_wave.tape.cells import integer, lanes, real, spread, transpose, write
from iga_wave.tensor.compiler import compiled, internal
from iga_wave.tensor.lanes import TILE, multiply_add

Window = tuple[int, int, int]
"""A block: the cell of its sources, the cell of its factors, and the number of its sources."""
Four = tuple[Any, Any, Any, Any]
inlined = compiled(forceinline=True, no_cpython_wrapper=True)


@inlined
def window(blocks: int, block: int) -> Window:
    """One block of the `RowBlocks` with this header."""
    starts = integer(blocks + STARTS) + block
    first = integer(starts)
    sources, factors = integer(blocks + SOURCES), integer(blocks + FACTORS)
    return sources + first, factors + ROWS * first, integer(starts + 1) - first


@inlined
def gather(block: Window, x: int, stride: int) -> Four:
    """The block's four sums over the rows of x."""
    sources, factors, count = block
    a = b = c = d = spread(0.0)
    for k in range(count):
        row, at = lanes(x + integer(sources + k) * stride), factors + ROWS * k
        a = multiply_add(spread(real(at)), row, a)
        b = multiply_add(spread(real(at + 1)), row, b)
        c = multiply_add(spread(real(at + 2)), row, c)
        d = multiply_add(spread(real(at + 3)), row, d)
    return a, b, c, d


@inlined
def scatter(block: Window, values: Four, y: int, stride: int) -> None:
    """The transpose of `gather`, added to the rows of y."""
    sources, factors, count = block
    for k in range(count):
        cell, at = y + integer(sources + k) * stride, factors + ROWS * k
        row = multiply_add(spread(real(at)), values[0], lanes(cell))
        row = multiply_add(spread(real(at + 1)), values[1], row)
        row = multiply_add(spread(real(at + 2)), values[2], row)
        write(cell, multiply_add(spread(real(at + 3)), values[3], row))


@inlined
def read_four(x: int, stride: int) -> Four:
    """Four successive rows."""
    return lanes(x), lanes(x + stride), lanes(x + 2 * stride), lanes(x + 3 * stride)


@inlined
def write_four(y: int, stride: int, values: Four) -> None:
    """To four successive rows."""
    write(y, values[0])
    write(y + stride, values[1])
    write(y + 2 * stride, values[2])
    write(y + 3 * stride, values[3])


@inlined
def clear(y: int, length: int) -> None:
    """Zero a multiple of `TILE` cells."""
    for i in range(0, length, TILE):
        write(y + i, spread(0.0))


@internal
def to_strip(lines: int, strip: int, width: int) -> None:
    """`TILE` lines of this width become the columns of a strip."""
    for i in range(0, width, TILE):
        transpose(lines + i, width, strip + i * TILE, TILE)


@internal
def from_strip(strip: int, lines: int, width: int) -> None:
    """The way back."""
    for i in range(0, width, TILE):
        transpose(strip + i * TILE, TILE, lines + i, width)
