"""Small patches that have the same lines, and are handled in one array operation.

A mesh from a file can have a patch for every element. One NumPy call for each of them would then
cost far more than the arithmetic. The arrays of a batch have the patches on their first axis.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from iga_wave.schemes.explicit.bases.lines import Line
from iga_wave.types import Array, Indices

T = TypeVar("T")
_SMALL, _MOST_NODES = 4000, 2**17  # the nodes of all components, in a patch and in a batch


class Batch(NamedTuple):
    """The numbers of some patches, and the lines that they all have."""

    patches: list[int]
    lines: Sequence[Line]

    def of(self, items: Sequence[T]) -> list[T]:
        """The items of these patches, from a list with one for every patch."""
        return [items[k] for k in self.patches]

    def put(self, flat: Array, starts: Indices, values: Array) -> None:
        """Write each patch's values into a flat array, from its entry of `starts` on."""
        flat[self._places(starts, values[0].size)] = values.reshape(-1)

    def take(self, flat: Array, starts: Indices, shape: Sequence[int]) -> Array:
        """The way back from `put`, for patches' values of this shape."""
        return flat[self._places(starts, math.prod(shape))].reshape(-1, *shape)

    def _places(self, starts: Indices, size: int) -> slice | Indices:
        if len(self.patches) == 1:
            return slice(starts[self.patches[0]], starts[self.patches[0]] + size)
        return (starts[self.patches][:, None] + np.arange(size)).ravel()


def batches_of(lines: Sequence[Sequence[Line]]) -> list[Batch]:
    """Batches that hold every patch once. A large patch is a batch of its own."""
    alike = defaultdict(list)
    for patch, patch_lines in enumerate(lines):
        alike[tuple(patch_lines)].append(patch)
    batches = []
    for patch_lines, patches in alike.items():
        nodes = math.prod(len(line.all_nodes) for line in patch_lines)
        count = _MOST_NODES // nodes if nodes <= _SMALL else 1
        batches += [
            Batch(patches[k : k + count], patch_lines) for k in range(0, len(patches), count)
        ]
    return batches


def stacked(arrays: Sequence[Array]) -> Array:
    """The arrays along a new first axis. A single one is not copied."""
    return arrays[0][None] if len(arrays) == 1 else np.array(arrays)
