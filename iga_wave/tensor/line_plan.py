"""What the kernel of `lines` knows about one operator, and how that is packed for it.

Numba is slow to recognise a structure of many arrays, and cannot loop over a list of them. So a
plan travels as two flat arrays, of indices and of factors, and the kernel reads it back by name.
"""

from typing import NamedTuple

import numpy as np

from iga_wave.tensor.compiler import compiled
from iga_wave.tensor.lanes import LANES
from iga_wave.types import Array, Indices, Sparse

_SMALL = 8000  # values on all sampled lines, up to which they stay in the cache without a ring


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
    `ghosts[g]` repeats entry `originals[g]`. Entry i of the result sums, over the diagonals b from
    `first_used[i // LANES]` to before `last_used[i // LANES]`,
    store[store_shift[b] + i] * line[line_shift[b] + i].
    """

    inputs: int
    outputs: int
    reach: int
    line_size: int
    ghosts: Indices
    originals: Indices
    store_shift: Indices
    line_shift: Indices
    first_used: Indices
    last_used: Indices


class Plan(NamedTuple):
    """L₁, E₁, L₂, E₂ and the layout of B. If it `is_small`, each line has a slot of its own."""

    left: Rows
    right: Rows
    middle_left: Rows
    middle_right: Rows
    bands: Bands
    is_small: bool


class Room(NamedTuple):
    """The sizes of the kernel's buffers."""

    slots: int
    input_ring: int
    sample_ring: int
    plane: int
    line: int
    sampled: int


class LineProduct:
    """One packed plan, which serves every store of diagonals with its layout."""

    def __init__(self, left: list[Sparse], bands: Bands, right: list[Sparse]) -> None:
        lines = right[0].shape[0] * right[1].shape[0]
        self.work = lines * len(bands.store_shift) * bands.outputs
        self.inputs = right[0].shape[1] * right[1].shape[1] * bands.inputs
        self.outputs = left[0].shape[0] * left[1].shape[0] * bands.outputs
        is_flat = all(m.shape == (1, 1) and m.sum() == 1 for m in (left[1], right[1]))
        is_small = is_flat and lines * bands.outputs <= _SMALL
        rows = [
            _ring_rows(side[k], whole=is_small or k == 1) for k in (0, 1) for side in (left, right)
        ]
        counts = [len(bands.ghosts), len(bands.store_shift), len(bands.first_used)]
        parts = [part for m in rows for part in ([len(m.starts), m.ring], *m[:3])]
        self.indices = np.concatenate([[is_small], *parts, bands[:4], counts, *bands[4:]])
        self.indices = self.indices.astype(np.uint32)
        self.factors = np.concatenate([m.factors for m in rows])

        width_in = -(-(bands.inputs + len(bands.ghosts)) // LANES) * LANES
        width_out = len(bands.first_used) * LANES
        plane_in, plane_out = right[1].shape[1] * width_in, left[1].shape[0] * width_out
        self.room = Room(
            slots=max(rows[0].ring, rows[1].ring),
            input_ring=rows[1].ring * plane_in,
            sample_ring=rows[0].ring * plane_out,
            plane=max(
                plane_in * (lines if is_small else 1),
                plane_out * (left[0].shape[0] if is_small else 1),
            )
            + LANES,
            line=width_in + LANES,
            sampled=right[1].shape[0] * width_out,
        )


def _ring_rows(matrix: Sparse, whole: bool) -> Rows:
    """The matrix with the smallest ring that serves, or with a slot for every column."""
    matrix = matrix.copy()
    matrix.sum_duplicates()  # which would clash in any ring
    counts = np.diff(matrix.indptr)
    row = np.repeat(np.arange(len(counts)), counts)
    ring = matrix.shape[1] if whole else max(int(counts.max()), 1)
    while not whole and np.bincount(row * ring + matrix.indices % ring, minlength=1).max() > 1:
        ring += 1
    slots = matrix.indices % ring
    return Rows(matrix.indptr, matrix.indices, slots, np.asarray(matrix.data, float), ring)


@compiled(inline="always")
def _unpack_rows(indices: Indices, at: int, factors: Array, first: int) -> tuple[Rows, int, int]:
    columns = at + 2 + np.intp(indices[at]).item()
    count = np.intp(indices[columns - 1]).item()
    slots, end = columns + count, columns + 2 * count
    rows = Rows(
        indices[at + 2 : columns], indices[columns:slots], indices[slots:end],
        factors[first : first + count], np.intp(indices[at + 1]).item(),
    )  # fmt: skip
    return rows, end, first + count


@compiled(inline="always")
def _unpack_bands(indices: Indices, at: int) -> Bands:
    def number(k: int) -> int:
        return np.intp(indices[at + k]).item()

    a = at + 7
    b, c = a + number(4), a + 2 * number(4)
    d, e = c + number(5), c + 2 * number(5)
    f, g = e + number(6), e + 2 * number(6)
    return Bands(
        number(0), number(1), number(2), number(3),
        indices[a:b], indices[b:c], indices[c:d], indices[d:e], indices[e:f], indices[f:g],
    )  # fmt: skip


@compiled(inline="always")
def unpack(indices: Indices, at: int, factors: Array, first: int) -> Plan:
    """The plan whose indices start at `at`, and whose factors at `first`."""
    is_small = indices[at] == 1
    left, at, first = _unpack_rows(indices, at + 1, factors, first)
    right, at, first = _unpack_rows(indices, at, factors, first)
    middle_left, at, first = _unpack_rows(indices, at, factors, first)
    middle_right, at, first = _unpack_rows(indices, at, factors, first)
    return Plan(left, right, middle_left, middle_right, _unpack_bands(indices, at), is_small)
