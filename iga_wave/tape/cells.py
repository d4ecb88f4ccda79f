"""Memory as one array of eight-byte *cells*, so that a table of integers can describe any work.

Nothing here checks bounds, or keeps an array alive: a `Tape` and those who record it do both.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from iga_wave.tensor.lanes import TILE, Lanes, emit_prefetch, emit_splat, emit_transpose
from iga_wave.types import Array

_tile = Lanes(TILE)


def cell_of(array: Array) -> int:
    """The number of the first cell of a contiguous array of doubles or 64-bit integers."""
    if array.itemsize != 8 or not array.flags.c_contiguous:
        raise ValueError("a tape needs contiguous arrays of eight-byte numbers")
    return int(array.__array_interface__["data"][0]) // 8


def aligned(size: int) -> Array:
    """Zeros that start on a cache line."""
    padded = np.zeros(size + TILE)
    return padded[-cell_of(padded) % TILE :][:size]


def _pointer(context: Any, builder: Any, cell: Any, kind: Any) -> Any:
    address = builder.shl(cell, cell.type(3))
    return builder.inttoptr(address, context.get_value_type(kind).as_pointer())


def _read(kind: Any) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, args[0], kind), align=8)

    return lambda _, cell: (kind(types.int64), generate)


def _write(_: Any, cell: Any, value: Any) -> Any:
    """A double to one cell, or a tile's row to `TILE` of them."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[1], _pointer(context, builder, args[0], value), align=8)

    return types.void(types.int64, value), generate


def _spread(_: Any, number: Any) -> Any:
    """The number, `TILE` times."""
    return _tile(types.float64), lambda _, builder, __, args: emit_splat(builder, args[0], TILE)


def _times(_: Any, a: Any, b: Any) -> Any:
    """a * b, lane by lane."""
    return _tile(_tile, _tile), lambda _, builder, __, args: builder.fmul(*args)


def _prefetch(_: Any, cell: Any) -> Any:
    """Start fetching a cell's line into the cache. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        emit_prefetch(builder, _pointer(context, builder, args[0], types.int8))

    return types.void(types.int64), generate


def _transpose(_: Any, source: Any, gap: Any, target: Any, step: Any) -> Any:
    """Cell target + j step + i ← cell source + i gap + j, for i and j below `TILE`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def rows(start: Any, stride: Any) -> list[Any]:
            cells = (builder.add(start, builder.mul(stride, start.type(i))) for i in range(TILE))
            return [_pointer(context, builder, cell, _tile) for cell in cells]

        emit_transpose(builder, rows(*args[:2]), rows(*args[2:]))

    return types.void(*[types.int64] * 4), generate


real = intrinsic(_read(types.float64))
integer = intrinsic(_read(types.int64))
lanes = intrinsic(_read(_tile))
write = intrinsic(_write)
spread = intrinsic(_spread)
times = intrinsic(_times)
prefetch = intrinsic(_prefetch)
transpose = intrinsic(_transpose)
