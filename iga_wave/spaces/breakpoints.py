"""The breakpoints and the continuity that all directions of a strand share."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from iga_wave.geometry.smoothness import SMOOTH, continuity, may_have_kinks
from iga_wave.splines.basis import Splines
from iga_wave.splines.breaks import nearest, snapped, subdivided
from iga_wave.topology.strands import Direction, Strand
from iga_wave.types import Array, Indices

Wish: TypeAlias = int | Array
"""A number of elements, 0 for the geometry's own, or breakpoints."""
# Per degree, g in the widths 1 + g exp(-k) of the elements k = 0, 1, … from an open end.
_WIDENING = (0.0, 0.0, 0.5, 0.75, 1.0, 1.1, 1.4, 1.8, 1.8, 1.8, 1.8)
# This fraction of an element is not rounded up to one. It is no round number, so ties are rare.
_EXCESS = 0.0123


class StrandMesh:
    """The mesh of a strand: the highest degree and the finest mesh that a direction asks for.

    It is laid out in the parameters of the strand's first direction, so that a direction on its
    own gets its breakpoints without round-off.

    Attributes:
        count: About the number of elements, known before any are made.
    """

    def __init__(
        self,
        strand: Strand,
        degrees: Sequence[int],
        wishes: Sequence[Sequence[Wish]],
        size: float | None,
    ) -> None:
        self.strand, self._first = strand, strand.members[0]
        self.degree = max(degrees[member.axis] for member in strand.members)
        self._knots = strand.own(self._first, strand.knots)
        asked = [(member, wishes[member.patch][member.axis]) for member in strand.members]
        self._given = [
            (m, self._checked(m, wish)) for m, wish in asked if not isinstance(wish, int)
        ]
        self._elements = max((wish for _, wish in asked if isinstance(wish, int)), default=0)
        self._sized: tuple[Array, Array] | None = None
        self.count: float = max(self._elements, len(self._knots))
        if self._given:
            self.count = max(len(points) for _, points in self._given)
        elif size is not None:
            cells = strand.cells()
            lengths = np.r_[0, np.cumsum(strand.speeds(cells) * np.diff(cells))]
            self._sized = strand.own(self._first, cells), lengths / max(size, 1e-50 * lengths[-1])
            self.count = float(self._sized[1][-1]) + 1

    def splines(
        self, seam: int | None, wide_ends: bool, known: dict[Hashable, list[Splines]]
    ) -> dict[tuple[int, int], Splines]:
        """The splines of each (patch, axis); periodic with at most that continuity, if `seam`.

        Strands that ask for the same share their splines, through `known`.
        """
        strand, smoothness = self.strand, self._smoothness()
        given = ((m.flipped, strand.breaks(m).tobytes(), x.tobytes()) for m, x in self._given)
        key = (
            (self.degree, self._elements, seam, strand.slack, strand.precision, *strand.kinds),
            (smoothness.tobytes(), self._sized and self._sized[1].tobytes()),
            (len(strand.members) == 1, *given),
        )
        if key not in known:
            known[key] = self._splines(smoothness, seam, wide_ends)
        result: dict[tuple[int, int], Splines] = {}
        for members, splines in zip(strand.kinds.values(), known[key]):
            for member in members:
                result.setdefault(member[:2], splines)
        return result

    def _splines(self, smoothness: Indices, seam: int | None, wide_ends: bool) -> list[Splines]:
        """The splines of each kind of direction."""
        p = self.degree
        if seam is not None:
            smoothness[[0, -1]] = min(smoothness[0], seam)
        is_kept = smoothness < SMOOTH
        is_kept[[0, -1]] = True
        kept, kept_orders = self._knots[is_kept], np.minimum(smoothness[is_kept], p - 1)
        breaks = self._breakpoints(kept)
        if wide_ends and not self._given:
            is_end = kept_orders == 0
            is_end[[0, -1]] |= seam is None
            breaks = widened(breaks, nearest(breaks, kept), is_end, p)
        orders = np.full(len(breaks), p - 1)
        orders[nearest(breaks, kept)] = kept_orders

        result = [Splines(breaks, p, p - orders, seam is not None)]
        shared = self.strand.shared(self._first, breaks)
        for member, *_ in list(self.strand.kinds.values())[1:]:
            multiplicities = p - (orders[::-1] if member.flipped else orders)
            result.append(Splines(self.strand.own(member, shared), p, multiplicities))
        return result

    def _smoothness(self) -> Indices:
        """The least continuity of any of the maps at each knot."""
        strand = self.strand
        result = np.full(len(strand.knots), SMOOTH)
        for member in strand.members:
            if may_have_kinks(patch := strand.patches[member.patch], member.axis):
                knots = nearest(strand.knots, strand.shared(member, strand.breaks(member)))
                np.minimum.at(result, knots, continuity(patch, member.axis))
        return result

    def _breakpoints(self, kept: Array) -> Array:
        """The breakpoints that a size, a count or the user's own ask for, with the `kept` ones."""
        if self._sized is not None:
            return equidistributed(kept, *self._sized, round_up=True)
        strand, length = self.strand, self._knots[-1] - self._knots[0]
        if not self._given:
            finest = max(len(strand.breaks(member)) for member in strand.members)
            if finest == len(self._knots):
                return subdivided(self._knots, self._elements, strand.precision)
            # Meshes that are not nested would leave slivers between knots that no map needs.
            return subdivided(kept, max(self._elements, finest - 1), strand.precision)
        if len(strand.members) == 1:
            points = self._given[0][1]
        else:
            shared = np.concatenate([strand.shared(*given) for given in self._given])
            points = strand.own(self._first, strand.merged(shared))
        breaks = np.union1d(snapped(points, self._knots, strand.slack * length), kept)
        return np.asarray(breaks[np.r_[True, np.diff(breaks) > 1e-13 * length]])

    def _checked(self, member: Direction, points: Array) -> Array:
        """Breakpoints for a direction. On several patches they may reach beyond its ends."""
        low, high = self.strand.breaks(member)[[0, -1]]
        slack, is_alone = self.strand.slack * (high - low), len(self.strand.patches) == 1
        short = np.array([points[0] - low, high - points[-1]])
        if (np.abs(short) if is_alone else short).max() > slack:
            where = f"direction {member.axis}" + ("" if is_alone else f" of patch {member.patch}")
            raise ValueError(
                f"elements: the breakpoints of {where} must run from {low:g} to {high:g}, the "
                f"geometry's parameters, not from {points[0]:g} to {points[-1]:g}. Numbers of "
                "elements must be integers"
            )
        return np.asarray(
            np.r_[low, points[(points > low + slack) & (points < high - slack)], high]
        )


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
