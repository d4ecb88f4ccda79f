"""A start for the search: a grid whose lines pass through the features of the drawing.

Most drawings have a main direction. Blocks that follow it waste no degrees of freedom, and random
moves would take long to find them.
"""

import math
from bisect import bisect, insort

import numpy as np

from iga_wave.outlines.curves import cross
from iga_wave.outlines.network import Network
from iga_wave.outlines.table import Table, rounded
from iga_wave.types import Array

_CLEARANCE = 0.35  # of the grid's spacing; closer points would make slivers
_STEP = 2.0**-26


class FeatureGrid:
    """The strokes in the coordinates of their main direction, and the lines that they suggest."""

    def __init__(self, network: Network, table: Table) -> None:
        self._network, self._table = network, table
        rows = table.rows
        self._t = rows["start"][:, None] + rows["width"][:, None] * [0, 1 - 2.0**-40]
        ends, slopes = table.at(table.strokes.repeat(2), self._t.ravel())
        is_line = np.diff(table.starts)[table.strokes] == 1
        self._turn = _main_direction(slopes[::2][is_line])
        self._ends, slopes = (
            _turned(vectors, self._turn).reshape(-1, 2, 2) for vectors in (ends, slopes)
        )
        self.area = float(np.ptp(self._ends, axis=(0, 1)).prod())

        # Walls along the grid come first, then other corners, and then the places where a curve
        # runs diagonally, as it changes there from following one family of lines to the other.
        x_rates, y_rates = np.moveaxis(np.abs(slopes), -1, 0)
        lean = (x_rates - y_rates) / (x_rates + y_rates) + 1e-4
        is_diagonal = (lean[:, 0] * lean[:, 1] < 0) & ~is_line
        shares = lean[is_diagonal, :1] / -np.diff(lean[is_diagonal])
        diagonals = (1 - shares) * self._ends[is_diagonal, 0] + shares * self._ends[is_diagonal, 1]
        is_open = np.array([bool(stroke.ends) for stroke in network.strokes])
        starts, stops = table.starts[:-1][is_open], table.starts[1:][is_open] - 1
        first, last = self._ends[starts, 0], self._ends[stops, 1]
        extents = np.abs(last - first)
        walls = np.where(extents < 1e-3 * extents[:, ::-1], extents[:, ::-1], 0.0)
        self._features = rounded(np.concatenate([first, last, diagonals]), _STEP)
        self._ranks = np.argsort(
            -np.concatenate([walls, walls, 0 * diagonals]), axis=0, kind="stable"
        )

    def lines(self, spacing: float) -> list[Array]:
        """Per direction, the coordinates of the features that are at least `spacing` apart."""
        result = []
        for axis in range(2):
            kept = [-9.0, 9.0]
            for value in self._features[self._ranks[:, axis], axis].tolist():
                place = bisect(kept, value)
                if min(value - kept[place - 1], kept[place] - value) >= spacing:
                    insort(kept, value)
            result.append(np.array(kept[1:-1]))
        return result

    def seeds(self, lines: list[Array], widest_turn: float) -> tuple[list[Array], Array]:
        """Where the lines cross each stroke, as parameters, and where they cross each other."""
        is_clear = np.ones([len(line) for line in lines], bool)
        found: list[list[tuple[float, float, float]]] = [[] for _ in self._network.strokes]
        for axis in range(2):
            rows, numbers, shares = self._crossings(lines[axis], axis)
            along = self._ends[rows, 0, 1 - axis] * (1 - shares)
            along += self._ends[rows, 1, 1 - axis] * shares
            t = self._t[rows, 0] + shares * np.diff(self._t[rows])[:, 0]
            chords = np.abs(np.diff(self._ends[rows], axis=1))[:, 0]
            steepness = chords[:, axis] / chords.sum(axis=1)
            rooms = _rooms(lines[axis])[numbers]
            steepness, t = rounded(steepness, 2.0**-8), rounded(t, _STEP)
            for k in np.flatnonzero(steepness > 0.3):
                found[self._table.strokes[rows[k]]].append((-steepness[k], t[k], rooms[k]))
            others = lines[1 - axis]
            near, which = np.nonzero(np.abs(along[:, None] - others) <= _rooms(others))
            (is_clear if axis == 0 else is_clear.T)[numbers[near], which] = False
        inner = np.stack(np.meshgrid(*lines, indexing="ij"), -1)
        for feature in self._features:
            is_near = (np.abs(line - x) <= _rooms(line) for line, x in zip(lines, feature))
            is_clear[np.ix_(*is_near)] = False
        stops = [self._stops(number, hits, widest_turn) for number, hits in enumerate(found)]
        return stops, rounded(_turned(inner[is_clear], self._turn * [1, -1]))

    def _crossings(self, lines: Array, axis: int) -> tuple[Array, Array, Array]:
        """The rows of the table that a line crosses, that line, and how far along the row."""
        start, end = rounded(self._ends[..., axis], _STEP).T
        low, high = np.searchsorted(lines, np.sort([start, end], axis=0))
        rows = np.repeat(np.arange(len(start)), high - low)
        numbers = np.arange(len(rows)) - np.repeat(np.cumsum(high - low) - high, high - low)
        return rows, numbers, (lines[numbers] - start[rows]) / (end - start)[rows]

    def _stops(
        self, number: int, crossings: list[tuple[float, float, float]], widest_turn: float
    ) -> Array:
        """The steepest crossings that leave each other room, and more where the stroke turns."""
        is_open, length = bool(self._network.strokes[number].ends), self._table.lengths[number]
        kept = [0.0, 1.0] if is_open else []
        for _, t, room in sorted(crossings):
            gaps = (abs(t - stop) if is_open else 0.5 - abs(abs(t - stop) - 0.5) for stop in kept)
            if min(gaps, default=1.0) > min(room / length, 0.15):
                kept.append(t if is_open else t % 1)
        return self._table.stops(number, widest_turn, np.sort(kept or [0.0]))


def _rooms(lines: Array) -> Array:
    """How far other points should stay from each line."""
    gaps = np.diff(lines, prepend=-1, append=1).clip(0.0)
    return np.asarray(_CLEARANCE * np.minimum(gaps[1:], gaps[:-1]).clip(max=0.3))


def _turned(points: Array, turn: Array) -> Array:
    """Coordinates along the unit vector `turn`, and across it."""
    x, y = points.T
    return np.column_stack([x * turn[0] + y * turn[1], y * turn[0] - x * turn[1]])


def _main_direction(lines: Array) -> Array:
    """The direction along or across which most of the lines' length lies."""
    if not len(lines):
        return np.array([1.0, 0.0])
    lengths = np.sqrt((lines * lines).sum(axis=1))
    units = lines / lengths[:, None]
    longest = units[np.argsort(-lengths, kind="stable")[:50]]
    sines = np.abs(cross(longest[:, None], units))
    support = [math.fsum(lengths[(sine < 0.01) | (sine > 0.99995)]) for sine in sines]
    return np.asarray(longest[np.argmax(support)])
