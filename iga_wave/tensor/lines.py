"""The second kernel: (L₁⊗L₂⊗I) B (E₁⊗E₂⊗I), where B holds one band matrix per grid line.

A *line* runs along the last axis, and a *plane* is all lines with one first index. The kernel
makes one plane of the result at a time. The planes of input and of sampled values that it needs
wait in two small rings, so only B and the vectors pass through main memory.
"""

from typing import NamedTuple

import numpy as np
from numba import prange, uintp

from iga_wave.base.types import Array, Indices, Sparse
from iga_wave.tensor.compiler import compiled, threads
from iga_wave.tensor.lanes import LANES, load, multiply_add, prefetch, splat, store
from iga_wave.tensor.sweep import aligned_zeros


class Rows(NamedTuple):
    """A CSR matrix whose columns have `slots` in a ring, with no clash inside a row."""

    starts: Indices
    columns: Indices
    slots: Indices
    factors: Array
    ring: int


class Bands(NamedTuple):
    """How to read B, or its transpose, from one store of diagonals.

    A line of input is padded with `reach` entries on the left and wraps round: position
    `ghosts[g]` repeats entry `originals[g]`. Entry i of the result sums, over the diagonals b in
    `used[i // LANES]`, store[store_shift[b] + i] * line[line_shift[b] + i].
    """

    inputs: int
    outputs: int
    reach: int
    line_size: int
    ghosts: Indices
    originals: Indices
    store_shift: Indices
    line_shift: Indices
    used: Indices


def ring_rows(matrix: Sparse, whole: bool = False) -> Rows:
    """The matrix with the smallest ring that serves, or with a slot for every column."""
    matrix = matrix.copy()
    matrix.sum_duplicates()  # which would clash in any ring
    counts = np.diff(matrix.indptr)
    row = np.repeat(np.arange(len(counts)), counts)
    ring = matrix.shape[1] if whole else max(int(counts.max()), 1)
    while not whole and np.bincount(row * ring + matrix.indices % ring, minlength=1).max() > 1:
        ring += 1
    indices = (matrix.indptr, matrix.indices, matrix.indices % ring)
    starts, columns, slots = (np.asarray(index, np.uint32) for index in indices)
    return Rows(starts, columns, slots, np.asarray(matrix.data, float), ring)


class LineProduct:
    """One such operator, ready to be applied to any store with its layout."""

    def __init__(self, left: list[Sparse], bands: Bands, right: list[Sparse]) -> None:
        lines = right[0].shape[0] * right[1].shape[0]
        self._work = lines * len(bands.store_shift) * bands.outputs
        self._sizes = (
            right[0].shape[1] * right[1].shape[1] * bands.inputs,
            left[0].shape[0] * left[1].shape[0] * bands.outputs,
        )
        # Plain tuples, as Numba recognises their types fastest.
        self._plan = (
            *(tuple(ring_rows(side[0])) for side in (left, right)),
            *(tuple(ring_rows(side[1], whole=True)) for side in (left, right)),
            tuple(bands),
        )

    def add(self, diagonals: Array, x: Array, y: Array, keep: bool = True) -> None:
        """y += the operator times x, for flat contiguous vectors; without `keep`, y = that."""
        if (len(x), len(y)) != self._sizes:  # the kernel itself checks no bounds
            raise ValueError(f"vectors of {len(x)} and {len(y)} entries do not fit {self._sizes}")
        threads.run(
            _add_product, _add_product_threaded, self._work, *self._plan, diagonals, x, y, keep
        )


@compiled(inline="always")
def _combine(rows: Rows, row: int, source: Array, size: int, out: Array, at: int) -> None:
    """Sum the chunks of `source`, each of `size` entries, with the weights of one row."""
    starts, _, slots, factors, _ = rows
    for i in range(0, size, LANES):
        total = splat(0.0)
        for k in range(starts[row], starts[row + 1]):
            total = multiply_add(splat(factors[k]), load(source, slots[k] * size + i), total)
        store(out, at + i, total)


@compiled(inline="always")
def _band_product(
    bands: Bands, diagonals: Array, index: int, line: Array, out: Array, at: int
) -> None:
    """Multiply a padded line by the band matrix of grid line `index`."""
    _, _, _, line_size, _, _, store_shift, line_shift, used = bands
    for block in range(len(used)):
        i = block * LANES
        total = splat(0.0)
        for b in range(used[block, 0], used[block, 1]):
            place = index * line_size + store_shift[b] + i
            prefetch(diagonals, place + line_size)  # too many short streams for the hardware
            weights = load(diagonals, place)
            total = multiply_add(weights, load(line, line_shift[b] + i), total)
        store(out, at + i, total)


@compiled(inline="always")
def _pad_line(bands: Bands, x: Array, start: int, out: Array, at: int) -> None:
    inputs, _, reach, _, ghosts, originals, _, _, _ = bands
    for i in range(inputs):
        out[uintp(at + reach + i)] = x[uintp(start + i)]
    for g in range(len(ghosts)):
        out[uintp(at + ghosts[g])] = x[uintp(start + originals[g])]


@compiled()
def _add_product(
    left: Rows, right: Rows, middle_left: Rows, middle_right: Rows, bands: Bands,
    diagonals: Array, x: Array, y: Array, keep: bool, part: int, parts: int,
) -> None:  # fmt: skip
    left_starts, left_columns, left_slots, _, left_ring = left
    right_starts, right_columns, right_slots, _, right_ring = right
    inputs, outputs, _, _, ghosts, _, _, _, used = bands
    planes, lines_out = len(left_starts) - 1, len(middle_left[0]) - 1
    lines_in, lines_sampled = middle_right[4], middle_left[4]
    width_in, width_out = -(-(inputs + len(ghosts)) // LANES) * LANES, len(used) * LANES
    plane_in, plane_out = lines_in * width_in, lines_out * width_out
    has_middle = lines_in * lines_sampled * lines_out > 1
    has_middle |= middle_left[3].sum() * middle_right[3].sum() != 1

    input_ring, inputs_held = aligned_zeros(right_ring * plane_in), np.full(right_ring, -1)
    sample_ring, samples_held = aligned_zeros(left_ring * plane_out), np.full(left_ring, -1)
    plane = aligned_zeros(max(plane_in, plane_out) + LANES)
    line = aligned_zeros(width_in + LANES)
    sampled = aligned_zeros(lines_sampled * width_out)

    for row in range(planes * part // parts, planes * (part + 1) // parts):
        for k in range(left_starts[row], left_starts[row + 1]):
            point, slot = left_columns[k], left_slots[k]
            if samples_held[slot] == point:
                continue
            samples_held[slot] = point
            for m in range(right_starts[point], right_starts[point + 1]):
                if inputs_held[right_slots[m]] != right_columns[m]:
                    inputs_held[right_slots[m]] = right_columns[m]
                    for j in range(lines_in):
                        start = (right_columns[m] * lines_in + j) * inputs
                        at = right_slots[m] * plane_in + j * width_in
                        _pad_line(bands, x, start, input_ring, at)
            _combine(right, point, input_ring, plane_in, plane, 0)
            if not has_middle:
                _band_product(bands, diagonals, point, plane, sample_ring, slot * plane_out)
                continue
            for j in range(lines_sampled):
                _combine(middle_right, j, plane, width_in, line, 0)
                index = point * lines_sampled + j
                _band_product(bands, diagonals, index, line, sampled, j * width_out)
            for j in range(lines_out):
                at = slot * plane_out + j * width_out
                _combine(middle_left, j, sampled, width_out, sample_ring, at)
        _combine(left, row, sample_ring, plane_out, plane, 0)
        for j in range(lines_out):
            for i in range(outputs):
                entry = uintp((row * lines_out + j) * outputs + i)
                y[entry] = plane[uintp(j * width_out + i)] + (y[entry] if keep else 0.0)


@compiled(parallel=True)
def _add_product_threaded(
    left: Rows, right: Rows, middle_left: Rows, middle_right: Rows, bands: Bands,
    diagonals: Array, x: Array, y: Array, keep: bool, parts: int,
) -> None:  # fmt: skip
    for part in prange(parts):
        _add_product(
            left, right, middle_left, middle_right, bands,
            diagonals, x, y, keep, np.intp(part).item(), parts,
        )  # fmt: skip
