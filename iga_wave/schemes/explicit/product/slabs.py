"""The tables that tell the volume kernel how to work through the blocks."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
from scipy import sparse

from iga_wave.schemes.explicit.medium import PatchWeights
from iga_wave.schemes.explicit.product.layout import Block, Layout
from iga_wave.schemes.explicit.product.volume import AXIS, SLAB, Volume
from iga_wave.tensor.banded import QUAD, Bands, Groups, aligned_zeros, grouped
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array, Sparse

_SLAB_CELLS, _PASS_CELLS = 40_000, 1400
_FEWEST_ROWS = {False: 48, True: 96}  # A skewed slab computes three times as many rows again.
_WORTH_TWO_THREADS = 100_000  # cells


def build_volume(layout: Layout, weights: Sequence[PatchWeights]) -> Volume:
    """The tables, with the weights in their cells."""
    axes, bands = _axes(layout, weights)
    stiffness, mass = layout.vector(), layout.scalar()
    skewed = [block for block in layout.blocks if weights[block.patches[0]].cosines]
    cosines = aligned_zeros(max(math.comb(layout.dim, 2), 1), sum(block.size for block in skewed))
    slabs, cosine_start = [], 0
    for number, block in enumerate(layout.blocks):
        is_skewed = bool(weights[block.patches[0]].cosines)
        for lane, patch in enumerate(block.patches):
            medium = weights[patch]
            layout.nodes(mass, patch)[...] = medium.mass
            for a, values in enumerate(medium.stiffness):
                layout.nodes(stiffness[a], patch, a)[...] = np.sqrt(values) if is_skewed else values
            for row, values in zip(cosines, medium.cosines):
                cells = row[cosine_start : cosine_start + block.size].reshape(block.shape)
                cells[(*layout.rows(patch, None), lane)] = values
        start = cosine_start if is_skewed else -1
        slabs += [
            (number, block.start, start, *rows, 0.0)
            for rows in _slab_rows(block, axes[number, 0], bands.across, is_skewed)
        ]
        cosine_start += block.size * is_skewed
    return Volume(np.array(slabs, SLAB), axes, bands, stiffness, cosines, mass)


def work_arrays(volume: Volume, parts: int) -> tuple[Array, Array]:
    """`work` and `near` of `apply_volume`."""
    slabs, dim = volume.slabs, volume.axes.shape[1]
    planes = volume.axes["stride"][slabs["block"], 0]
    slab_cells, pass_cells = (
        int((rows * planes).max(initial=0))
        for rows in (slabs["limit"] - slabs["origin"], slabs["pass_rows"])
    )
    count = 1 + 2 * dim * bool(volume.cosines.size)
    return aligned_zeros(parts, count, slab_cells), aligned_zeros(parts, 2, pass_cells)


def _axes(layout: Layout, weights: Sequence[PatchWeights]) -> tuple[Array, Bands]:
    axes = np.zeros((len(layout.blocks), layout.dim), AXIS)
    matrices: tuple[list[Sparse], list[Sparse]] = [], []  # across the lines, and along them
    known: dict[tuple[int, int, bool], int] = {}

    def numbers(matrix: Sparse, size: int, is_along: bool, is_shift: bool) -> tuple[int, int]:
        """The numbers of the matrix in cells, and of the shift back or the divergence."""
        stored, key = matrices[is_along], (id(matrix), size, is_along)
        if key not in known:
            known[key], entries = len(stored), matrix.tocoo()
            placed = entries.data, (entries.row + is_shift, entries.col)
            stored.append(sparse.coo_array(placed, (size, size)))
            stored.append((1 if is_shift else -1) * stored[-1].T)
        return known[key], known[key] + 1

    for block, block_axes in zip(layout.blocks, axes):
        shifts = weights[block.patches[0]].shifts
        for a, (line, size) in enumerate(zip(block.lines, block.shape)):
            stride = block.stride(a)
            derivatives = numbers(line.gradient, size, stride == 1, False)
            both_shifts = numbers(shifts[a], size, stride == 1, True) if shifts else derivatives
            block_axes[a] = size, stride, *derivatives, *both_shifts, 0, size, 0, 0
    groups, firsts = zip(*map(grouped, matrices, (QUAD, TILE)))
    for name, is_along in product(("gradient", "divergence", "shift", "unshift"), (False, True)):
        chosen = (axes["stride"] == 1) == is_along
        axes[name][chosen] = firsts[is_along][axes[name][chosen]]
    return axes, Bands(*groups)


def _slab_rows(block: Block, axis: Array, bands: Groups, is_skewed: bool) -> list[tuple[int, ...]]:
    """The fields of each `SLAB` from `first` to `limit`."""
    size, plane = block.shape[0], block.stride(0)
    pass_rows = min(QUAD * -(-_PASS_CELLS // (QUAD * plane)), size + -size % QUAD)
    count = size // max(_FEWEST_ROWS[is_skewed], _SLAB_CELLS // plane)
    if block.size > _WORTH_TWO_THREADS:
        count = max(count + count % 2, 2)
    if count < 2 or size < 4 * QUAD or block.lines[0].splines.periodic:
        return [(0, size, pass_rows, 0, size, 0, size, 0, size)]

    def widened(name: str, rows: tuple[int, int]) -> tuple[int, int]:
        """These rows, and those that a matrix reads for them."""
        groups = int(axis[name]) + rows[0] // 4, int(axis[name]) + -(-rows[1] // 4)
        read = np.r_[bands.columns[slice(*bands.starts[list(groups)])], rows[0], rows[1] - 1]
        return int(read.min()) // QUAD * QUAD, min((int(read.max()) // QUAD + 1) * QUAD, size)

    slabs: list[tuple[int, ...]] = []
    for bounds in pairwise([*(round(size * k / count / QUAD) * QUAD for k in range(count)), size]):
        flux = widened("divergence", bounds)
        mixed = widened("unshift", flux) if is_skewed else flux
        gradient = widened("shift", mixed) if is_skewed else flux
        slabs.append((*bounds, pass_rows, *flux, *mixed, *gradient))
    return slabs
