"""The directions of patches that interfaces tie together, and that share one mesh."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import Interface
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.splines.breaks import snapped, split, subdivided
from iga_wave.splines.memo import memoised
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import outer, replaced
from iga_wave.types import Array

_ENDS = np.array([0.0, 1.0])


class Direction(NamedTuple):
    """A direction of a patch, which runs against its strand if `flipped`."""

    patch: int
    axis: int
    flipped: bool


class Strand:
    """Directions that run side by side across interfaces, with one parameter from 0 to 1.

    A strand that comes back to a direction backwards holds it twice, once flipped, and
    everything on it is then symmetric.

    Attributes:
        members: The directions.
        kinds: The members, grouped by their sense and their breaks.
        knots: The breaks of all members. Those within `slack` of each other are one.
        precision: How far rounding may have moved the knots.
    """

    def __init__(
        self, patches: Sequence[Geometry], members: Sequence[Direction], tolerance: float
    ) -> None:
        self.patches, self.members = patches, members
        self.is_twisted = len({member[:2] for member in members}) < len(members)
        self.kinds: dict[tuple[bool, bytes], list[Direction]] = {}
        for member in members:
            key = member.flipped, self.breaks(member).tobytes()
            self.kinds.setdefault(key, []).append(member)
        shared = [self.shared(m, self.breaks(m)) for m, *_ in self.kinds.values()]
        self.precision = max(patches[m.patch].knot_slack(m.axis) for m in members)
        self.slack, self.knots = max(self.precision, min(tolerance, 1e-4)), _ENDS
        if all(len(breaks) == 2 for breaks in shared):
            self.slack = min(self.slack, 0.25)
        else:
            self.slack = min(self.slack, min(np.abs(np.diff(x)).min() for x in shared) / 4)
            self.knots = self.merged(np.concatenate(shared))

    def breaks(self, member: Direction) -> Array:
        """A direction's own breaks, in its own parameters."""
        return self.patches[member.patch].breaks[member.axis]

    def merged(self, points: Array) -> Array:
        """Points sorted, with one in the middle of each cluster."""
        points = np.sort(points)
        is_apart = np.diff(points) > self.slack
        middles = (points[np.r_[True, is_apart]] + points[np.r_[is_apart, True]]) / 2
        return np.asarray(np.r_[0.0, middles[1:-1], 1.0])

    def shared(self, member: Direction, parameters: Array) -> Array:
        """The points of the strand that these parameters of a direction stand for."""
        low, high = self.breaks(member)[[0, -1]]
        return np.asarray(
            (high - parameters if member.flipped else parameters - low) / (high - low)
        )

    def own(self, member: Direction, points: Array) -> Array:
        """Increasing points of the strand as increasing parameters, exact at the breaks."""
        breaks = self.breaks(member)
        if len(points) == len(breaks) == 2 and points[0] == 0 and points[1] == 1:
            return breaks
        unit = 1 - points[::-1] if member.flipped else points
        parameters = breaks[0] + unit * (breaks[-1] - breaks[0])
        return snapped(parameters, breaks, self.slack * (breaks[-1] - breaks[0]))

    def cells(self) -> Array:
        """A fine mesh that keeps the knots, for `speeds` and `measures`."""
        return _cells(self.knots)

    def speeds(self, cells: Array) -> Array:
        """The greatest length per unit of the parameter in each cell, on any line of a patch."""
        squares = np.zeros(len(cells) - 1)
        for member, mapped in self._sampled(cells):
            tangents = mapped.jacobian[:, member.axis].swapaxes(1, member.axis + 1)
            largest = inner(tangents, tangents).reshape(len(squares), -1).max(axis=1)
            squares = np.maximum(
                squares, largest * self.patches[member.patch].ranges[member.axis] ** 2
            )
        return np.sqrt(squares)

    def measures(self, cells: Array) -> Array:
        """The measure of all patches per unit of the parameter, in each cell."""
        total = np.zeros(len(cells) - 1)
        for (number, axis, _), mapped in self._sampled(cells):
            patch = self.patches[number]
            weights = outer(
                replaced([_lines(knots)[1] for knots in patch.unit_breaks], axis, [1.0])
            )
            across = tuple(a for a in range(patch.dim) if a != axis)
            total += (np.abs(mapped.det) * weights).sum(axis=across) * patch.ranges.prod()
        return total

    def _sampled(self, cells: Array) -> Iterator[tuple[Direction, Mapped]]:
        """Each map in the middle of every cell, on a few lines."""
        middles = (cells[1:] + cells[:-1]) / 2
        for member in self.members:
            patch, along = self.patches[member.patch], 1 - middles if member.flipped else middles
            lines = [_lines(knots)[0] for knots in patch.unit_breaks]
            yield member, patch.on_unit(replaced(lines, member.axis, along))


@memoised
def _cells(knots: Array) -> Array:
    return split(subdivided(knots, 32), 2)


@memoised
def _lines(breaks: Array) -> tuple[Array, Array]:
    """A Gauss rule, with the ends added."""
    points, weights = gauss(subdivided(breaks, 2), 2)
    return np.r_[0.0, points, 1.0], np.r_[0.0, weights, 0.0]


def find_strands(
    patches: Sequence[Geometry], interfaces: Sequence[Interface], tolerance: float
) -> list[Strand]:
    """Every direction of every patch, in its strand."""
    ties = defaultdict(list)
    for interface in interfaces:
        for axis, other_axis, flip in interface.pairs:
            one, other = (interface.first.patch, axis), (interface.second.patch, other_axis)
            ties[one].append((*other, flip))
            ties[other].append((*one, flip))
    strands, seen = [], set[Direction]()
    for number, patch in enumerate(patches):
        for axis in range(patch.dim):
            if (number, axis, False) in seen or (number, axis, True) in seen:
                continue
            members = [Direction(number, axis, False)]
            seen.add(members[0])
            for member in members:  # The list grows as it is walked.
                for other_patch, other_axis, flip in ties[member.patch, member.axis]:
                    tied = Direction(other_patch, other_axis, member.flipped != flip)
                    if tied not in seen:
                        seen.add(tied)
                        members.append(tied)
            strands.append(Strand(patches, members, tolerance))
    return strands
