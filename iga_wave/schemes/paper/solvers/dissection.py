"""An order of elimination for many patches in 3D, where S has no narrow band.

The unknowns are those of `linalg.multifrontal`: v, then the jumps λ on the interfaces, then
their multipliers μ. Each patch comes first on its own, and the interfaces follow by nested
dissection.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from iga_wave.schemes.paper.interfaces import Joins
from iga_wave.schemes.paper.solvers.ordering import layer_bandwidth, layer_order, reaches
from iga_wave.spaces.projection import Projection
from iga_wave.types import Array, Indices

_SLAB = 512  # unknowns of a patch in one block: enough for BLAS, and few against its band
_BYTES_PER_ENTRY = 48  # of the sparse matrix, with its copies


class Dissection:
    """The blocks of the unknowns that are `free`, and what eliminating them costs.

    Attributes:
        entries: About the number of entries in the factors.
        operations: About the floating-point operations that compute them.
        bytes: About the memory that this takes, with real numbers.
    """

    def __init__(self, joins: Joins, projections: Sequence[Projection], free: Array) -> None:
        self._space, self._free = joins.space, free
        patches, interfaces = self._space.patches, self._space.interfaces
        self._pairs = np.array([(i.first.patch, i.second.patch) for i in interfaces])
        parts = (joins.parts[interface.first] for interface in interfaces)
        self._sizes = np.array([part.stop - part.start for part in parts])
        self._centres = np.array([patch.geometry.survey.bounds.mean(axis=0) for patch in patches])
        self._rims = np.bincount(self._pairs.ravel(), np.repeat(2 * self._sizes, 2), len(patches))
        self._is_upper = np.zeros(len(patches), bool)
        self._separators = list(self._dissect(np.arange(len(patches)), np.arange(len(interfaces))))

        fronts = [(2.0 * self._sizes[group].sum(), rim) for group, rim in self._separators]
        kinds = {projection.kind: projection for projection in projections}
        widths = {kind: layer_bandwidth(projection) for kind, projection in kinds.items()}
        stencils = {
            k: 3 * math.prod(r + 2 for r in reaches(projection)) for k, projection in kinds.items()
        }
        assembled = 0.0
        for item, rim in zip(projections, self._rims):
            size = item.space.vector_size
            count = -(-size // _SLAB)
            slab = size / count
            fronts += [(slab, min(widths[item.kind], k * slab) + rim) for k in range(count)]
            assembled += size * min(size, stencils[item.kind])
        item, later = np.array(fronts).T
        self.entries = float(item @ (item + later))
        self.operations = float(item @ (2 / 3 * item**2 + 2 * later * (item + later)))
        self.bytes = 8 * self.entries + 24 * float((item + later).max()) ** 2
        self.bytes += _BYTES_PER_ENTRY * assembled

    def _dissect(self, patches: Indices, inner: Indices) -> Iterator[tuple[Indices, float]]:
        """Groups of the interfaces between some patches, each with the unknowns round those."""
        if not len(inner):
            return
        rim = float(self._rims[patches].sum() - 4 * self._sizes[inner].sum())
        if len(patches) == 1:  # which meets itself
            yield inner, rim
            return
        splits = []
        for coordinates in self._centres[patches].T:
            lower, upper = _halves(patches, coordinates)
            self._is_upper[lower], self._is_upper[upper] = False, True
            uppers = self._is_upper[self._pairs[inner]].sum(axis=1)
            cost = self._sizes[inner[uppers == 1]].sum() / (len(lower) * len(upper))
            splits.append((cost, lower, upper, uppers))
        _, lower, upper, uppers = min(splits, key=lambda split: split[0])
        yield from self._dissect(lower, inner[uppers == 0])
        yield from self._dissect(upper, inner[uppers == 2])
        if (uppers == 1).any():
            yield inner[uppers == 1], rim

    @cached_property
    def blocks(self) -> list[Indices]:
        """In the order of their elimination. A jump and its multiplier are always in one."""
        space, blocks = self._space, []
        orders = {
            splines: layer_order(p) for splines, p in {p.splines: p for p in space.patches}.items()
        }
        for patch, part in zip(space.patches, space.vector_parts):
            order = part.start + orders[patch.splines]
            blocks += np.array_split(order[self._free[order]], -(-len(order) // _SLAB))
        starts = space.vector_size + np.cumsum(self._sizes) - self._sizes
        both = np.array([[0], [self._sizes.sum()]])
        for group, _ in self._separators:
            unknowns = (starts[k] + both + np.arange(self._sizes[k]) for k in group)
            blocks.append(np.concatenate([indices.ravel() for indices in unknowns]))
        return blocks


def _halves(patches: Indices, coordinates: Array) -> list[Indices]:
    """Split near the middle, at the widest step, which in a grid lies between two layers."""
    order, count = np.argsort(coordinates, kind="stable"), len(patches)
    low = max(1, count // 3)
    steps = np.diff(coordinates[order])[low - 1 : count - low]
    sizes = low + np.flatnonzero(steps >= 0.5 * steps.max())
    return np.split(patches[order], [sizes[np.abs(2 * sizes - count).argmin()]])
