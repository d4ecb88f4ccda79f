"""Segments, triangles and tetrahedra, cut where a function that is linear on each changes sign."""

from collections.abc import Mapping

import numpy as np

from iga_wave.types import Array

Pattern = Mapping[int, tuple[str, ...]]
"""The pieces that a simplex gives, by the number of its corners below zero.

Corners are numbered from the lowest value. "02" is the zero between corners 0 and 2.
"""
SEGMENTS_BELOW: Pattern = {1: ("00 01",), 2: ("00 11",)}
TRIANGLES_BELOW: Pattern = {1: ("00 01 02",), 2: ("00 11 12", "00 12 02"), 3: ("00 11 22",)}
ACROSS_TRIANGLES: Pattern = {1: ("01 02",), 2: ("02 12",)}
ACROSS_TETRAHEDRA: Pattern = {1: ("01 02 03",), 2: ("02 03 13", "02 13 12"), 3: ("03 13 23",)}


class Pieces:
    """What a pattern makes of simplices with these values [simplex, corner]."""

    def __init__(self, values: Array, pattern: Pattern) -> None:
        order, below = np.argsort(values, axis=1), (values < 0).sum(axis=1)
        owners, ends = [], []
        for count, pieces in pattern.items():
            chosen = np.flatnonzero(below == count)
            for piece in pieces:
                owners.append(chosen)
                ends.append(order[chosen][:, [list(map(int, pair)) for pair in piece.split()]])
        self._ends = np.concatenate(owners)[:, None, None], np.concatenate(ends)
        low, high = np.moveaxis(values[self._ends], -1, 0)
        self._shares = np.divide(low, low - high, out=np.zeros_like(low), where=low != high)

    def of(self, data: Array) -> Array:
        """Data [simplex, corner, i] at the corners of the pieces."""
        low, high = np.moveaxis(data[self._ends], 2, 0)
        return np.asarray(low + self._shares[..., None] * (high - low))
