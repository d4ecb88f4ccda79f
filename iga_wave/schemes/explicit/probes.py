"""Receivers and point sources as rows on the nodal values, which cost only where they are."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.schemes.explicit.fields import Fields
from iga_wave.schemes.explicit.medium import bases_of
from iga_wave.schemes.explicit.product.layout import Layout
from iga_wave.schemes.explicit.product.operator import WaveOperator
from iga_wave.spaces.local_fit import is_regular
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.patch_field import evaluation_matrix
from iga_wave.tensor.grids import row_products
from iga_wave.tensor.tiles import Tiles, dot_separable_rows, tiled
from iga_wave.topology.locate import Located
from iga_wave.types import Array, Indices, Sparse


class _Separable(NamedTuple):
    """Some rows on the coefficients of one patch, as `sums` of tensor products of the `factors`."""

    sums: Sparse
    factors: list[Sparse]


def _separated(rows: Sparse, shape: Sequence[int]) -> _Separable:
    """Any rows, as sums of their lines along the last axis."""
    entries, last = rows.tocoo(), shape[-1]
    lines = np.stack([entries.row, entries.col // last])
    (owners, leading), numbers = np.unique(lines, axis=1, return_inverse=True)
    count, every = len(owners), np.arange(len(owners))
    factors = [
        sparse.csr_array((np.ones(count), (every, index)), (count, n))
        for index, n in zip(np.unravel_index(leading, [1, *shape[:-1]])[1:], shape)
    ]
    along = sparse.csr_array((entries.data, (numbers.ravel(), entries.col % last)), (count, last))
    sums = sparse.csr_array((np.ones(count), (owners, every)), (rows.shape[0], count))
    return _Separable(sums, [*factors, along])


def _on_cells(
    layout: Layout, patch: int, component: int | None, factors: Sequence[Sparse]
) -> list[Sparse]:
    """Factors on the spline coefficients, as factors on the offsets of the nodes' cells."""
    bases, offsets = bases_of(layout.lines[patch], component), layout.offsets(patch, component)
    offsets[-1] += (component or 0) * layout.size
    nodal = [sparse.csr_array(factor @ basis.synthesis) for factor, basis in zip(factors, bases)]
    width = layout.dim * layout.size
    return [
        sparse.csr_array(
            (factor.data, cells[factor.indices], factor.indptr), (factor.shape[0], width)
        )
        for factor, cells in zip(nodal, offsets)
    ]


def source_rows(operator: WaveOperator, fields: Fields, moments: Sparse) -> Sparse:
    """What u″ gains in each cell, from columns that hold ∫ f ψ / κ for the basis ψ of X²."""
    space, layout, count = operator.space, operator.layout, moments.shape[1]
    entries, result = sparse.coo_array(moments), sparse.csr_array((count, layout.size))
    patches = np.searchsorted([part.stop for part in space.scalar_parts], entries.row, "right")
    for k in np.unique(patches).tolist():
        in_patch, patch = patches == k, space.patches[k]
        places = entries.col[in_patch], entries.row[in_patch] - space.scalar_parts[k].start
        rows = sparse.csr_array((entries.data[in_patch], places), (count, patch.scalar_size))
        sums, factors = _separated(rows, patch.shape(None))
        bases = bases_of(layout.lines[k], None)
        nodal = (sums @ row_products([f @ b.synthesis for f, b in zip(factors, bases)])).tocoo()
        indices = np.unravel_index(nodal.col, [len(basis.x) for basis in bases])
        cells = sum(offsets[index] for offsets, index in zip(layout.offsets(k), indices))
        values = nodal.data * fields.volumes[cells] * operator.volume.mass[cells]
        result += sparse.csr_array((values, (nodal.row, cells)), result.shape)
    return result


class Probes:
    """Reads φ, u and v at some points, with the values that a state's fields have there."""

    def __init__(
        self,
        operator: WaveOperator,
        fields: Fields,
        located: Sequence[Located],
        walls: Collection[PatchSide],
    ) -> None:
        self._space, self._layout, self._walls = operator.space, operator.layout, set(walls)
        self._count = sum(len(group.columns) for group in located)
        self._located = self._space.own_points(located)
        self._volumes, self._slowness = fields.volumes, fields.slowness.reshape(-1)
        scalar_sums, self._scalar = self._rows([None])
        flux_sums, self._flux = self._rows(range(self._space.dim))
        self._sums = sparse.csr_array(sparse.block_diag([scalar_sums, scalar_sums, flux_sums]))
        self.width, self._scalars = self._sums.shape[1], scalar_sums.shape[1]

    def read(self, phi: Array, u: Array, flux: Array, raw: Array) -> None:
        """Fill one row of `width` raw values."""
        count = self._scalars
        dot_separable_rows(*self._scalar, phi, self._volumes, raw)
        dot_separable_rows(*self._scalar, u, self._volumes, raw[count:])
        dot_separable_rows(*self._flux, flux.reshape(-1), self._slowness, raw[2 * count :])

    def raw_displacement(self, u: Array) -> Array:
        """What a further displacement adds to each row."""
        raw = np.zeros(self.width)
        dot_separable_rows(*self._scalar, u, self._volumes, raw[self._scalars :])
        return raw

    def readings(self, raw: Array) -> Array:
        """This rank's share of the records of `Receivers`, from rows of raw values."""
        return np.asarray((self._sums @ raw.T).T)

    def _rows(self, components: Sequence[int | None]) -> tuple[Sparse, tuple[Tiles, Tiles, Tiles]]:
        """The three factors of some rows on the cells, and the sums of those that are wanted."""
        layout, outputs = self._layout, 1 if None in components else self._space.geometry.frame.size
        height = outputs * self._count
        width = layout.dim * layout.size
        sums = [sparse.csr_array((height, 0))]
        factors = [[sparse.csr_array((0, width))] for _ in range(3)]
        for k, columns, parameters in self._located:
            for a in components:
                for points, separable in _at_points(self._space.patches[k], a, parameters):
                    rows = np.add.outer(self._count * np.arange(outputs), columns[points])
                    entries = separable.sums.tocoo()
                    places = rows.ravel()[entries.row], entries.col
                    sums.append(
                        sparse.csr_array((entries.data, places), (height, entries.shape[1]))
                    )
                    cells = _on_cells(layout, k, a, self._off_walls(k, a, separable.factors))
                    count = entries.shape[1]
                    ones = np.ones(count), np.zeros(count, int), np.arange(count + 1)
                    cells = [sparse.csr_array(ones, (count, width))] * (3 - layout.dim) + cells
                    for found, factor in zip(factors, cells):
                        found.append(factor)
        first, second, last = (sparse.vstack(factor, "csr") for factor in factors)
        tiles = tiled(first, 1), tiled(second, 1), tiled(last, aligned=False)
        return sparse.hstack(sums, "csr"), tiles

    def _off_walls(self, patch: int, a: int | None, factors: list[Sparse]) -> list[Sparse]:
        """The factors without the coefficients that a rigid wall holds at zero."""
        for end in (0, 1) if a is not None else ():
            if a is not None and PatchSide(patch, a, end) in self._walls:
                copied = factors[a] = factors[a].copy()
                copied.data[copied.indices == end * (copied.shape[1] - 1)] = 0
        return factors


def _at_points(
    patch: PatchSpace, component: int | None, parameters: Array
) -> Iterator[tuple[Indices, _Separable]]:
    """Some of the points, and what one component adds there to each local component in turn."""
    regular = is_regular(patch, parameters)
    if len(points := np.flatnonzero(regular)):
        mapped = patch.geometry.at(parameters[:, points])
        tangents = np.ones((1, 1)) if component is None else mapped.jacobian[:, component]
        values = (tangents / mapped.det).ravel()
        entries = values, np.arange(len(values)) % len(points), np.arange(len(values) + 1)
        sums = sparse.csr_array(entries, (len(values), len(points)))
        yield points, _Separable(sums, patch.bases(mapped.grid, component))
    if len(points := np.flatnonzero(~regular)):
        rows = evaluation_matrix(patch, component is not None, parameters[:, points])
        in_component = rows if component is None else rows[:, patch.components[component]]
        yield points, _separated(in_component, patch.shape(component))
