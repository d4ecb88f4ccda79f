"""Where the nodal values of a rank's patches lie in the vectors of the kernels.

A scalar and each component of a flux have the same cells. Along every axis a scalar has a ghost,
its nodes and another ghost, while a flux has its nodes from the first cell on. Cells without a
node have no weight. Small patches with the same lines lie side by side in the SIMD lanes.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.schemes.explicit.bases.batches import Batch, batches_of
from iga_wave.schemes.explicit.bases.lines import Line
from iga_wave.tensor.banded import QUAD, aligned_zeros
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array, Indices, Side

_PADDING = {2: (QUAD, TILE), 3: (2, 2, TILE)}  # so that `sweep` gets its lines in fours
_SMALL, _FEWEST_IN_LANES = 28, 5


class Block(NamedTuple):
    """The cells of one patch, or of up to eight that share the last axis of the `shape`."""

    patches: list[int]
    lines: Sequence[Line]
    start: int
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of its cells."""
        return math.prod(self.shape)

    def stride(self, axis: int) -> int:
        """The cells from one row of an axis to the next."""
        return math.prod(self.shape[axis + 1 :])


class Layout:
    """The blocks of patches with these lines. Only patches of one `kind` may share a block."""

    def __init__(
        self, dim: int, lines: Sequence[Sequence[Line]], kinds: Sequence[Hashable]
    ) -> None:
        self.dim, self.lines, self.size = dim, lines, 0
        self.blocks: list[Block] = []
        alike = defaultdict(list)
        for patch, (patch_lines, kind) in enumerate(zip(lines, kinds)):
            alike[tuple(patch_lines), kind].append(patch)
        for (patch_lines, _), patches in alike.items():
            rows = [max(len(line.scalar.x) + 2, len(line.flux.x)) for line in patch_lines]
            for first in range(0, len(patches), TILE):
                some = patches[first : first + TILE]
                if dim == 1 or (max(rows) <= _SMALL and len(some) >= _FEWEST_IN_LANES):
                    self._add(some, patch_lines, (*rows, TILE))
                    continue
                padded = (*(n + -n % k for n, k in zip(rows, _PADDING[dim])), 1)
                for patch in some:
                    self._add([patch], patch_lines, padded)
        self.batches = batches_of(lines)
        # For each patch: its block, its first cell, and the stride of each axis.
        self._table = np.zeros((len(lines), 2 + dim), int)
        self.block_numbers = self._table[:, 0]
        for number, block in enumerate(self.blocks):
            self._table[block.patches] = number, block.start, *map(block.stride, range(dim))
            self._table[block.patches, 1] += np.arange(len(block.patches))

    def _add(self, patches: list[int], lines: Sequence[Line], shape: tuple[int, ...]) -> None:
        self.blocks.append(Block(patches, lines, self.size, shape))
        self.size += self.blocks[-1].size

    def scalar(self) -> Array:
        """A new scalar of zeros."""
        return aligned_zeros(self.size)

    def vector(self) -> Array:
        """A new flux of zeros, as [component, cell]."""
        return aligned_zeros(self.dim, self.size)

    def nodes(self, x: Array, patch: int, component: int | None = None) -> Array:
        """A view of one patch's nodal values in a scalar, or in one component of a flux."""
        number, first = self._table[patch, :2].tolist()
        block = self.blocks[number]
        cells = x[block.start : block.start + block.size].reshape(block.shape)
        return cells[..., first - block.start][tuple(self.rows(patch, component))]

    def take(self, x: Array, batch: Batch, component: int | None = None) -> Array:
        """The nodal values [patch, ...] of a batch. Those of a single patch are a view."""
        if len(batch.patches) == 1:
            return self.nodes(x, batch.patches[0], component)[None]
        return np.asarray(x[self.cells(batch.patches, self.rows(batch.patches[0], component))])

    def put(self, x: Array, batch: Batch, component: int | None, values: Array) -> None:
        """The way back from `take`."""
        if len(batch.patches) == 1:
            self.nodes(x, batch.patches[0], component)[...] = values[0]
        else:
            x[self.cells(batch.patches, self.rows(batch.patches[0], component))] = values

    def cells(self, patches: Sequence[int], rows: Sequence[slice]) -> Indices:
        """The numbers [patch, ...] of the cells in these rows of each axis."""
        _, firsts, *strides = self._table[patches].T.reshape(2 + self.dim, -1, *[1] * self.dim)
        indices = np.ix_(*(np.arange(row.start, row.stop) for row in rows))
        return np.asarray(firsts + sum(map(np.multiply, strides, indices)))

    def ghosts(self, patches: Sequence[int], side: Side) -> Indices:
        """The numbers [patch, ...] of the ghosts on one side of patches with the same lines."""
        (axis, end), rows = side, self.rows(patches[0], None)
        ghost = rows[axis].stop if end else 0
        rows[axis] = slice(ghost, ghost + 1)
        return self.cells(patches, rows).squeeze(axis + 1)

    def rows(self, patch: int, component: int | None) -> list[slice]:
        """The rows that hold nodes, along each axis."""
        return [
            slice(0, len(line.flux.x)) if a == component else slice(1, 1 + len(line.scalar.x))
            for a, line in enumerate(self.lines[patch])
        ]

    def offsets(self, patch: int, component: int | None = None) -> list[Indices]:
        """Per axis, what each of the patch's nodes adds to the number of its cell."""
        (_, first, *strides), rows = self._table[patch].tolist(), self.rows(patch, component)
        offsets = [stride * np.arange(row.start, row.stop) for stride, row in zip(strides, rows)]
        offsets[-1] += first
        return offsets
