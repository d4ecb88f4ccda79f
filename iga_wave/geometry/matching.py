"""Finding the interfaces from the geometry alone."""

from collections.abc import Collection, Iterator, Sequence
from itertools import permutations, product

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import Interface, PatchSide
from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.splines.quadrature import element_points, gauss_rule
from iga_wave.types import Array

_NODES = np.array([0.0, 0.19, 0.5, 0.81, 1.0])  # symmetric, so that flips only reorder them
_FINE_NODES = np.r_[0.0, gauss_rule(6)[0]]


class Sides:
    """The sides of some patches that have an area, each sampled at the same few nodes."""

    def __init__(self, patches: Sequence[Geometry]) -> None:
        self.patches, self.dim = patches, patches[0].dim
        self.samples: dict[PatchSide, Array] = {}
        for number, patch in enumerate(patches):
            points = patch.on_unit([_NODES] * self.dim).positions
            for axis, end in product(range(self.dim), (0, 1)):
                if (axis, end) not in patch.survey.collapsed:
                    self.samples[PatchSide(number, axis, end)] = points.take(-end, axis + 1)

    def place(self, local: Array) -> str:
        """A point, for a message."""
        first = self.patches[0]
        point = first.frame.points(local[:, None])[:, 0]
        return format_point(point * (np.abs(point) > 1e-12 * first.survey.size))

    def centre(self, side: PatchSide) -> Array:
        """The image of the middle of a side."""
        return self.samples[side].reshape(self.dim, -1)[:, len(_NODES) ** (self.dim - 1) // 2]

    def near_pairs(self, listed: Sequence[PatchSide], distance: float) -> list[Interface]:
        """The pairs of sides whose middles are within a distance, each as it fits best."""
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        centres = np.reshape([self.centre(side) for side in listed], (-1, self.dim))
        pairs = sorted(KDTree(centres).query_pairs(distance))
        return [self.laid_together(listed[i], listed[j]) for i, j in pairs]

    def laid_together(self, first: PatchSide, second: PatchSide) -> Interface:
        """The relative orientation in which two sides are closest."""

        def gap(interface: Interface) -> float:
            laid = interface.laid(self.samples[second])
            return float(np.square(self.samples[first] - laid).sum())

        return min(self._orientations(first, second), key=gap)

    def _orientations(self, first: PatchSide, second: PatchSide) -> Iterator[Interface]:
        for axes in permutations(second.tangents(self.dim)):
            for flips in product((False, True), repeat=self.dim - 1):
                yield Interface(first, second, axes, flips)

    def widest_gap(self, interface: Interface) -> tuple[float, Array]:
        """How far apart points with matching parameters are at most, and where."""
        first, second = interface.first, interface.second
        one, other = self.patches[first.patch], self.patches[second.patch]
        grid, other_grid = ([np.array([float(side.end)])] * self.dim for side in (first, second))
        for axis, other_axis, flip in interface.pairs:
            knots = other.unit_breaks[other_axis]
            breaks = np.union1d(one.unit_breaks[axis], 1 - knots if flip else knots)
            grid[axis] = np.r_[element_points(breaks, _FINE_NODES), 1.0]
            other_grid[other_axis] = 1 - grid[axis][::-1] if flip else grid[axis]
        points = one.on_unit(grid).positions.take(0, first.axis + 1)
        laid = interface.laid(other.on_unit(other_grid).positions.take(0, second.axis + 1))
        gaps = np.linalg.norm(points - laid, axis=0)
        return float(gaps.max()), points.reshape(self.dim, -1)[:, gaps.argmax()]

    def face_each_other(self, interface: Interface) -> bool:
        """Whether the two patches lie on opposite sides of an interface."""
        first, second = interface.first, interface.second
        turn = np.zeros((self.dim, self.dim))
        turn[first.axis, second.axis] = -1 if first.end == second.end else 1
        for axis, other_axis, flip in interface.pairs:
            turn[axis, other_axis] = -1 if flip else 1
        one, other = (self.patches[side.patch].survey.orientation for side in (first, second))
        return bool(one * other * np.linalg.det(turn) > 0)


def find_interfaces(
    sides: Sides, distance: float, slits: Collection[PatchSide]
) -> tuple[Interface, ...]:
    """All pairs of sides that are nowhere further apart than `distance`, but for the slits."""
    interfaces, partners = [], dict[PatchSide, PatchSide]()
    for interface in sides.near_pairs(list(sides.samples), distance):
        first, second = interface.first, interface.second
        if sides.widest_gap(interface)[0] > distance:
            continue
        place = sides.place(sides.centre(first))
        _require_thickness(sides, first, distance)
        _require_thickness(sides, second, distance)
        if not sides.face_each_other(interface):
            raise GeometryError(
                f"patches {first.patch} and {second.patch} overlap: {first} and {second} "
                f"coincide near {place}, with both patches on the same side. Remove the patch "
                "that is there twice, or move its control points"
            )
        if first in slits or second in slits:
            continue
        for side, other in ((first, second), (second, first)):
            if partners.setdefault(side, other) != other:
                raise GeometryError(
                    f"{side} meets both {partners[side]} and {other} near {place}, so those two "
                    "overlap. Remove one of them, or lower the tolerance"
                )
        interfaces.append(interface)
    return tuple(interfaces)


def _require_thickness(sides: Sides, side: PatchSide, distance: float) -> None:
    """A patch thinner than the tolerance would be joined to itself, or be skipped."""
    opposite = sides.samples.get(side._replace(end=1 - side.end))
    if opposite is None or np.linalg.norm(opposite - sides.samples[side], axis=0).max() > distance:
        return
    layers = sides.patches[side.patch].on_unit([_NODES] * sides.dim).positions
    if np.ptp(layers, axis=side.axis + 1).max() <= distance:
        raise GeometryError(
            f"patch {side.patch}, near {sides.place(sides.centre(side))}, is thinner than the "
            f"tolerance, which is a distance of {distance:.3g} here. Lower the tolerance"
        )
