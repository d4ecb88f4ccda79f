"""Breakpoints that are not evenly spaced."""

from itertools import pairwise

import numpy as np

from iga_wave.types import Array, Indices

# Per degree, g in the widths 1 + g exp(-k) of the elements k = 0, 1, … from an open end.
_WIDENING = (0.0, 0.0, 0.5, 0.75, 1.0, 1.1, 1.4, 1.8, 1.8, 1.8, 1.8)
_EXCESS = 0.0123  # of an element, is not rounded up; no round number, so that ties are rare


def equidistributed(kept: Array, points: Array, counts: Array, round_up: bool = False) -> Array:
    """Breakpoints that include `kept`, with about `counts[i]` elements below `points[i]`."""
    marks = np.interp(kept, points, counts)
    ideal = np.diff(marks)
    parts = np.ceil(ideal - _EXCESS) if round_up else np.floor(ideal + 0.5 + 1e-9)
    ends = np.r_[0, np.cumsum(np.maximum(1, parts).astype(int))]
    breaks = np.interp(np.interp(np.arange(ends[-1] + 1), ends, marks), counts, points)
    breaks[ends] = kept
    return np.asarray(breaks)


def widened(breaks: Array, kept: Indices, is_end: Array, degree: int) -> Array:
    """About as many elements, but wider ones beside the ends.

    Open knots have outlier modes, which set the stable step of an explicit scheme. The breaks
    with the numbers `kept` stay, and `is_end` tells which of those are ends.
    """
    if not is_end.any() or not _WIDENING[degree]:
        return breaks
    ends = set(kept[is_end].tolist())
    places = [np.zeros(1)]
    for low, high in pairwise(sorted({0, len(breaks) - 1, *ends})):
        decay = _WIDENING[degree] * np.exp(-np.arange(high - low))
        edges = np.cumsum(1 + decay * (low in ends) + decay[::-1] * (high in ends))
        places.append(low + (high - low) * (edges / edges[-1]))
    numbers = np.arange(len(breaks), dtype=float)
    moved = equidistributed(numbers[kept], np.concatenate(places), numbers)
    return np.asarray(np.interp(moved, numbers, breaks))
