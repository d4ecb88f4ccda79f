"""Tensors on a tape, and Kronecker products and solves on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from iga_wave.tape import player
from iga_wave.tape.blocks import RowBlocks, product_blocks
from iga_wave.tape.kernels import COLUMNS
from iga_wave.tape.tape import Tape, in_turn, task
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array, Sparse

_TRANSPOSING = 8  # multiply-adds that cost as much as turning an entry, there and back


def rounded_up(count: int, multiple: int) -> int:
    """The next multiple."""
    return -(-count // multiple) * multiple


@dataclass(frozen=True)
class Box:
    """Where a tensor lies in a flat vector. Its lines, and their number, are whole tiles.

    Attributes:
        start: Its first cell.
        shape: That of the tensor, with its last axis rounded up.
    """

    start: int
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """Its cells."""
        return rounded_up(math.prod(self.shape[:-1]), TILE) * self.shape[-1]

    def stride(self, axis: int) -> int:
        """The cells between neighbours along an axis."""
        return math.prod(self.shape[axis + 1 :])

    def of(self, vector: Array, shift: int = 0) -> Array:
        """Its part of a vector, moved by `shift` cells."""
        part = vector[self.start + shift : self.start + shift + self.size]
        if len(part) != self.size:
            raise ValueError("the box does not fit in the vector")
        return part

    def factor(self, axis: int, matrix: Sparse) -> RowBlocks:
        """A factor for `product`."""
        _require_within(max(matrix.shape), self.shape[axis])
        last = axis == len(self.shape) - 1
        return product_blocks(matrix, self.shape[axis], last * self.shape[axis])

    def product(self, factors: Sequence[RowBlocks], y: Array, x: Array, spare: Array) -> Tape:
        """y ← (A₁⊗…⊗A_d) x, where y is not x. In 3D, `spare` is overwritten; it may be x."""
        path = [x, y, spare][: len(factors)]
        return in_turn(map(self.along_axis, range(3), factors, [*path[1:], y], path))

    def along_axis(self, axis: int, factor: RowBlocks, y: Array, x: Array) -> Tape:
        """y ← one factor times x. y may be x for the last axis alone."""
        if axis == len(self.shape) - 1:
            return self._along(factor, y, x, self.shape[-1])
        return self._across(axis, factor, y, x)

    def solve(self, inverses: Sequence[RowBlocks], y: Array, x: Array) -> Tape:
        """y ← (A₁⊗…⊗A_d)⁻¹x, from the `solve_blocks` of each axis. y may be x."""
        others = [self._across(a, blocks, y, y) for a, blocks in enumerate(inverses[:-1])]
        return in_turn([self._along(inverses[-1], y, x, 0), *reversed(others)])

    def _along(self, blocks: RowBlocks, y: Array, x: Array, result: int) -> Tape:
        width = self.shape[-1]
        _require_within(blocks.extent, result + width)
        work = self.size * (blocks.factors.size / width + _TRANSPOSING)
        arguments = [self.of(y), self.of(x), blocks.header, width, result]
        units = self.size // (TILE * width)
        return task(player.ALONG, units, work, arguments, 2 * TILE * width, blocks)

    def _across(self, axis: int, blocks: RowBlocks, y: Array, x: Array) -> Tape:
        _require_within(blocks.extent, self.shape[axis])
        stride, layers = self.stride(axis), math.prod(self.shape[:axis])
        pieces = -(-stride // COLUMNS)
        pieces += pieces % 2 * (layers == 1 and stride > TILE)  # an even share for two threads
        layer_size = self.shape[axis] * stride
        arguments = [self.of(y), self.of(x), blocks.header, stride, layer_size, pieces]
        work = layers * stride * blocks.factors.size
        return task(player.ACROSS, layers * pieces, work, arguments, kept=blocks)


def _require_within(rows: int, size: int) -> None:
    if rows > size:
        raise ValueError(f"a factor of {rows} rows does not fit an axis of {size}")
