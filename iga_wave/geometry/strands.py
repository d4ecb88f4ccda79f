"""The directions of patches that interfaces tie together, and that share one mesh."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import Interface
from iga_wave.splines.breaks import snapped, split, subdivided
from iga_wave.splines.quadrature import element_points, gauss
from iga_wave.tensor.grids import outer, replaced
from iga_wave.types import Array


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
        knots: The breaks of all its directions. Those within `slack` of each other are one.
        precision: How far rounding may have moved them.
    """

    def __init__(
        self, patches: Sequence[Geometry], members: Sequence[Direction], tolerance: float
    ) -> None:
        self.patches, self.members = patches, members
        self.is_twisted = len({member[:2] for member in members}) < len(members)
        own = [self.shared(m, self.breaks(m)) for m in members]
        self.precision = max(patches[m.patch].knot_slack(m.axis) for m in members)
        shortest = min(np.abs(np.diff(breaks)).min() for breaks in own)
        self.slack = min(max(self.precision, min(tolerance, 1e-4)), shortest / 4)
        self.knots = self.merged(np.concatenate(own))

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
        """A direction's parameters as the strand's."""
        low, high = self.breaks(member)[[0, -1]]
        return np.asarray(
            (high - parameters if member.flipped else parameters - low) / (high - low)
        )

    def own(self, member: Direction, points: Array) -> Array:
        """Increasing points of the strand as increasing parameters, exact at the breaks."""
        breaks = self.breaks(member)
        unit = 1 - points[::-1] if member.flipped else points
        parameters = breaks[0] + unit * (breaks[-1] - breaks[0])
        return snapped(parameters, breaks, self.slack * (breaks[-1] - breaks[0]))

    def cells(self) -> Array:
        """A fine mesh that keeps the knots, for `speeds` and `measures`."""
        return split(subdivided(self.knots, 32), 2)

    def speeds(self, cells: Array) -> Array:
        """The greatest length per unit of the parameter in each cell, on any line of a patch."""
        return np.asarray(np.max([self._profile(m, cells)[0] for m in self.members], axis=0))

    def measures(self, cells: Array) -> Array:
        """The measure of all patches per unit of the parameter, in each cell."""
        return np.asarray(np.sum([self._profile(m, cells)[1] for m in self.members], axis=0))

    def _profile(self, member: Direction, cells: Array) -> tuple[Array, Array]:
        patch, axis = self.patches[member.patch], member.axis
        middles = element_points(cells, np.array([0.5]))
        rules = [gauss(subdivided(own, 2), 2) for own in patch.unit_breaks]
        lines = [np.r_[0.0, points, 1.0] for points, _ in rules]
        weights = outer(replaced([np.r_[0.0, w, 0.0] for _, w in rules], axis, [1.0]))
        mapped = patch.on_unit(replaced(lines, axis, 1 - middles if member.flipped else middles))
        across = tuple(a for a in range(patch.dim) if a != axis)
        speeds = np.linalg.norm(mapped.jacobian[:, axis], axis=0).max(axis=across)
        measures = (np.abs(mapped.det) * weights).sum(axis=across)
        return speeds * patch.ranges[axis], measures * patch.ranges.prod()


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
            if {Direction(number, axis, False), Direction(number, axis, True)} & seen:
                continue
            members = [Direction(number, axis, False)]
            seen.add(members[0])
            for member in members:  # grows as it is walked
                for other_patch, other_axis, flip in ties[member.patch, member.axis]:
                    tied = Direction(other_patch, other_axis, member.flipped != flip)
                    if tied not in seen:
                        seen.add(tied)
                        members.append(tied)
            strands.append(Strand(patches, members, tolerance))
    return strands
