"""Weighted mass matrices Bᵀ W B on a tape, with W stored at the quadrature points."""

from collections.abc import Sequence
from itertools import pairwise

import numba
import numpy as np
from scipy import sparse

from iga_wave.guards.memory import require_memory
from iga_wave.tape import player
from iga_wave.tape.blocks import ROWS, RowBlocks, product_blocks
from iga_wave.tape.boxes import Box, rounded_up
from iga_wave.tape.cells import aligned, cell_of
from iga_wave.tape.quadrature_kernel import scratch_size
from iga_wave.tape.tape import Tape, in_turn, task
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array, Indices, Sparse

_CACHED = 2**21  # bytes of weights that stay near the processor
_MULTIPLES = (ROWS, TILE, ROWS)
"""The kernel takes so many points of each axis at a time."""


class Weights:
    """A symmetric matrix of `count` components at each point of a grid, in the kernel's order.

    With a count of 1, the same weight serves any number of components.
    """

    def __init__(self, shape: Sequence[int], count: int) -> None:
        self.shape, self._dim = tuple(shape), len(shape)
        planes, lines, points = map(rounded_up, (1, 1, *shape)[-3:], _MULTIPLES)
        planes = planes if self._dim == 3 else 1
        self.points = planes * lines * points
        self.entries = entries = count * (count + 1) // 2
        require_memory(8.0 * self.points * entries, "this problem", "use fewer elements")
        self.store = aligned(self.points * entries)
        stored = self.store.reshape(planes, lines // TILE, points // ROWS, entries, ROWS, TILE)
        self._by_entry = stored.transpose(3, 0, 1, 5, 2, 4)

    def set(self, a: int, b: int, first_row: int, values: Array) -> None:
        """Entry a ≤ b on a slab of the grid, which starts at a multiple of `TILE` unless in 3D."""
        values = values.reshape((1, 1, *values.shape)[-3:])
        planes, lines, points = len(values), *map(rounded_up, values.shape[1:], _MULTIPLES[1:])
        padded = np.zeros((planes, lines, points))
        padded[:, : values.shape[1], : values.shape[2]] = values
        i, j, k = (first_row * (axis == 3 - self._dim) for axis in range(3))
        target = self._by_entry[b * (b + 1) // 2 + a, i : i + planes]
        target = target[:, j // TILE : (j + lines) // TILE, :, k // ROWS : (k + points) // ROWS]
        target[...] = padded.reshape(target.shape)


class WeightedMass:
    """`bases[a]` holds the univariate factors of B for component a, at the points of `weights`."""

    def __init__(self, box: Box, bases: Sequence[Sequence[Sparse]], weights: Weights) -> None:
        self._box, self._weights, self._count = box, weights, len(bases)
        for basis in bases:
            points, columns = zip(*(factor.shape for factor in basis))
            if points != weights.shape or any(
                n > m for n, m in zip(columns, box.shape, strict=True)
            ):
                raise ValueError("a basis does not fit the weights or the box")
        if weights.entries not in (1, self._count * (self._count + 1) // 2):
            raise ValueError(f"the weights do not fit {self._count} components")
        missing = [sparse.csr_array(np.ones((1, 1)))] * (3 - len(box.shape))
        self._blocks = [
            [product_blocks(b, rounded_up(b.shape[0], multiple)) for b in own]
            for own, multiple in zip(zip(*([*missing, *basis] for basis in bases)), _MULTIPLES)
        ]
        self._headers = np.array([cell_of(b.header) for axis in self._blocks for b in axis])
        self._plane = box.stride(0) if len(box.shape) == 3 else 0
        self._colours = _colours(*((self._blocks[0], 1) if self._plane else (self._blocks[1], 2)))
        window = np.mean([len(b.sources) / len(b.targets) for b in self._blocks[2]])
        self._work = weights.points * self._count * (3.5 * window + self._count)

    def add(self, y: Array, x: Array, gap: int = 0) -> Tape:
        """y += Bᵀ W B x, where the components of either are `gap` cells apart."""
        box, count, width = self._box, self._count, self._box.shape[-1]
        for vector in x, y:
            box.of(vector, (count - 1) * gap)  # which checks that the last component is there
        arguments = [box.of(y), box.of(x), gap, self._weights.store, self._headers, count]
        arguments += [self._weights.entries, width, int(self._weights.store.nbytes > _CACHED)]
        scratch = scratch_size(count, self._plane, width, bool(self._plane))
        work = self._work / len(self._colours)
        return in_turn(
            task(player.WEIGHTED, len(own), work, [*arguments, self._plane, own], scratch, self)
            for own in self._colours
        )


def most_threads() -> int:
    """How many threads could ever share a product."""
    return int(numba.config.NUMBA_NUM_THREADS)


def _colours(outermost: Sequence[RowBlocks], blocks_per_unit: int) -> list[Indices]:
    """Ranges of the outermost loop in two sets, so that no two of a set add to the same row."""
    units = len(outermost[0].targets) // blocks_per_unit
    for pairs in range(min(most_threads(), units // 2), 1, -1):
        ends = np.arange(2 * pairs + 1) * units // (2 * pairs)
        ranges = np.array(list(pairwise(ends)))
        colours = [ranges[0::2].copy(), ranges[1::2].copy()]
        if all(_disjoint(b, own * blocks_per_unit) for b in outermost for own in colours):
            return colours
    return [np.array([[0, units]])]


def _disjoint(blocks: RowBlocks, ranges: Indices) -> bool:
    rows = [set(blocks.sources[start:stop].tolist()) for start, stop in blocks.starts[ranges]]
    return len(set().union(*rows)) == sum(map(len, rows))
