"""Between the cells of a `Layout` and flat arrays that run patch by patch."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from iga_wave.schemes.explicit.bases.batches import Batch
from iga_wave.schemes.explicit.medium import bases_of
from iga_wave.schemes.explicit.product.layout import Layout
from iga_wave.tensor.grids import along_axes, apply_axes
from iga_wave.types import Array, Indices


class Packing:
    """Where the parts of each patch lie in a flat array.

    Args:
        layout: That of the cells.
        components: For each part, the component of the flux whose nodes it has; None for a scalar.
        is_nodal: Whether the array holds nodal values, and not the coefficients of splines.

    Attributes:
        ends: Patch k has the entries from ends[k] to ends[k + 1].
    """

    def __init__(self, layout: Layout, components: Sequence[int | None], is_nodal: bool) -> None:
        self._layout, self._components, self._is_nodal = layout, components, is_nodal
        sizes = np.zeros((len(layout.lines), len(components)), int)
        for batch in layout.batches:
            sizes[batch.patches] = [math.prod(self._shape(batch, a)) for a in components]
        ends = np.r_[0, np.cumsum(sizes)]
        self._starts, self.ends = ends[:-1].reshape(sizes.shape).T, ends[:: len(components)]

    def packed(self, cells: Sequence[Array] | Array) -> Array:
        """The flat array, from the cells of each part."""
        flat = np.empty(self.ends[-1])
        for batch, part, a, starts in self._parts():
            values = self._layout.take(cells[part], batch, a)
            if not self._is_nodal:
                sweeps = [basis.synthesis_sweep for basis in bases_of(batch.lines, a)]
                values = apply_axes(sweeps, values)
            batch.put(flat, starts, values)
        return flat

    def unpack(self, flat: Array, cells: Sequence[Array] | Array) -> None:
        """The way back from `packed`. Cells without a node are left as they are."""
        for batch, part, a, starts in self._parts():
            values = batch.take(flat, starts, self._shape(batch, a))
            if not self._is_nodal and values.any():
                # Each map moves its axis to the end, so the patches come first again.
                maps = [basis.analysed for basis in bases_of(batch.lines, a)]
                values = along_axes(maps, np.moveaxis(values, 0, -1))
            elif not self._is_nodal:
                values = np.zeros(1)
            self._layout.put(cells[part], batch, a, values)

    def _parts(self) -> Iterator[tuple[Batch, int, int | None, Indices]]:
        for batch in self._layout.batches:
            for part, (a, starts) in enumerate(zip(self._components, self._starts)):
                yield batch, part, a, starts

    def _shape(self, batch: Batch, component: int | None) -> list[int]:
        bases = bases_of(batch.lines, component)
        return [len(basis.x) if self._is_nodal else basis.synthesis.shape[0] for basis in bases]
