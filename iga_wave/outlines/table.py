"""The strokes as a table of short cubics, from which the layout is found.

Its numbers are rounded, so that the last digits of a sine or of a fit, which differ between
machines, do not change the layout. The patches are made from the exact curves.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from iga_wave.outlines.network import Stroke
from iga_wave.types import Array

ROW = np.dtype(
    [(name, float) for name in ("start", "width", "turned", "turn")]
    + [(f"{axis}{power}", float) for axis in "xy" for power in range(4)]
)
"""A short piece of curve as a cubic, with the angle that the curve turns before it and in it."""


def rounded(values: Array, step: float = 2.0**-32) -> Array:
    """The nearest multiples of a power of two."""
    return np.asarray(np.round(values / step) * step)


class Table:
    """The `ROW`s of all strokes.

    Attributes:
        strokes: The stroke of each row.
        starts: The first row of each stroke, and then the number of rows.
        lengths: The length of each stroke.
    """

    def __init__(self, strokes: Sequence[Stroke]) -> None:
        parts = [_rows(stroke) for stroke in strokes]
        self.rows = np.concatenate(parts)
        self.starts = np.cumsum([0, *map(len, parts)])
        self.strokes = np.repeat(np.arange(len(parts)), np.diff(self.starts))
        self._keys = 2 * self.strokes + self.rows["start"]
        x, y = (sum(self.rows[f"{axis}{power}"] for power in (1, 2, 3)) for axis in "xy")
        self.lengths = np.add.reduceat(np.sqrt(x * x + y * y), self.starts[:-1])

    def at(self, strokes: Array, parameters: Array) -> tuple[Array, Array]:
        """The points of these strokes at these parameters, and the derivatives, as (n, 2)."""
        parameters = parameters - (parameters > 1)
        rows = self.rows[np.searchsorted(self._keys, 2 * strokes + parameters, "right") - 1]
        s = ((parameters - rows["start"]) / rows["width"])[:, None]
        a, b, c, d = (np.column_stack([rows[f"x{k}"], rows[f"y{k}"]]) for k in range(4))
        return a + s * (b + s * (c + s * d)), (b + s * (2 * c + 3 * s * d)) / rows["width"][:, None]

    def stops(self, stroke: int, turn: float, given: Array) -> Array:
        """The given parameters and more, so that a stroke turns little between any two.

        A whole ellipse, for which the last given parameter is below 1, goes on to the first.
        """
        rows = self.rows[self.starts[stroke] : self.starts[stroke + 1]]
        whole, is_closed = rows["turned"][-1] + rows["turn"][-1], given[-1] < 1
        t = np.concatenate([rows["start"], rows["start"] + 1, [2.0]])
        turned = np.concatenate([rows["turned"], rows["turned"] + whole, [2 * whole]])
        marks = np.interp(np.append(given, given[0] + 1) if is_closed else given, t, turned)
        levels = [
            np.linspace(low, high, math.ceil((high - low) / turn) + 1)[1:-1]
            for low, high in pairwise(marks)
        ]
        return np.union1d(
            given, rounded(np.interp(np.concatenate(levels), turned, t), 2.0**-26) % 1
        )


def _rows(stroke: Stroke) -> Array:
    curve, steps = stroke.curve, stroke.steps
    points, widths = curve(steps), np.diff(steps)[:, None]
    first, last = (
        curve.derivatives(steps[:-1] + share * widths[:, 0]) * widths for share in (1e-9, 1 - 1e-9)
    )
    rows = np.zeros(len(widths), ROW)
    rows["start"] = rounded(steps[:-1])
    rows["width"] = np.diff(np.append(rows["start"], 1))
    chords = np.diff(points, axis=0)
    out, along, back = (vectors @ [1, 1j] for vectors in (first, chords, last))
    rows["turn"] = rounded(abs(np.angle(along / out)) + abs(np.angle(back / along)), 2.0**-14)
    rows["turned"] = np.cumsum(rows["turn"]) - rows["turn"]

    step = 2.0 ** (math.floor(math.log2(np.abs(along).min()) + 0.01) - 18)
    points[1:-1] = rounded(points[1:-1], step)
    points, first, last = rounded(points), rounded(first, step), rounded(last, step)
    chords = np.diff(points, axis=0)
    if len(rows) == 1:
        first = last = chords
    powers = points[:-1], first, 3 * chords - 2 * first - last, first + last - 2 * chords
    for power, values in enumerate(powers):
        rows[f"x{power}"], rows[f"y{power}"] = values.T
    return rows
