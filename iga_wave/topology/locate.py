"""The inverse of the map: parameters from physical points."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.inversion import StartingPoints, closest_points
from iga_wave.geometry.survey import covering_grid
from iga_wave.guards import checks
from iga_wave.guards.errors import format_point, warn_accuracy
from iga_wave.topology.boxes import Boxes
from iga_wave.topology.corners import Place, places_of
from iga_wave.topology.multipatch import Domain, Multipatch
from iga_wave.types import Array, Indices

# Near a seam, a slit or a thin bend, the nearest sample can lie on the wrong side.
_RANKS_OF_STARTS = (1, 2, 3, 4, 6, 9, 16, 32, 64)
_DIGITS = 6  # what %f and %g print
_MOST_ROUNDING = 1e-3  # of the domain's size
_SAME_PLACE = 1e-2  # of a patch's parameters


def point_columns(geometry: Domain, coordinates: Sequence[Any]) -> tuple[Array, tuple[int, ...]]:
    """A user's coordinate arrays as the columns of one array, and their common shape."""
    sizes = geometry.frame.sizes
    if len(coordinates) not in sizes:
        raise ValueError(
            f"a point of this geometry has {' or '.join(map(str, sizes))} coordinates, "
            f"not {len(coordinates)}"
        )
    arrays = np.broadcast_arrays(*(checks.real_array(x, "coordinates") for x in coordinates))
    return np.array([x.ravel() for x in arrays]), arrays[0].shape


class Located(NamedTuple):
    """The points that lie in one patch: their column numbers, and their parameters."""

    patch: int
    columns: Indices
    parameters: Array


class _Found(NamedTuple):
    """For each point: the patch that comes closest, the parameters there, and the distance."""

    owners: Indices
    parameters: Array
    gaps: Array


class _Finder:
    """What searches in one domain have in common. It holds no patch, so that those can be freed.

    Attributes:
        tolerance: The distance within which a point lies in a patch.
        slack: The distance within which it lies in the domain, whose patches may leave gaps.
    """

    def __init__(self, domain: Domain) -> None:
        self._boxes = Boxes(domain.patches)
        self._starts: dict[int, StartingPoints] = {}
        self.tolerance = self.slack = 10 * max(patch.survey.tolerance for patch in domain.patches)
        self._sure = 0.1 * self.tolerance  # Beyond it, another patch or start may come closer.
        if isinstance(domain, Multipatch):
            self.size = domain.diagonal
            self.slack = max(self.slack, domain.tolerance * domain.diagonal)
        else:
            self.size = domain.survey.size

    def search(
        self, domain: Domain, targets: Array, reach: float, only: int | None = None
    ) -> _Found:
        """The closest places within `reach` of local points; in `only` one patch, if given."""
        count = targets.shape[1]
        found = _Found(np.zeros(count, int), np.zeros((domain.dim, count)), np.full(count, np.inf))
        if only is None:
            candidates = list(self._boxes.holding(targets.T, reach))
        else:
            candidates = [(only, np.flatnonzero(self._boxes.holds(only, targets.T, reach)))]
        for rank in _RANKS_OF_STARTS:
            for index, near in candidates:
                patch, lost = domain.patches[index], near[found.gaps[near] > self._sure]
                if len(lost) and (rank < 3 or not patch.is_multilinear):
                    starts = self._start(index, patch, targets[:, lost], rank)
                    unit, gaps = closest_points(patch, starts, targets[:, lost])
                    better = gaps < found.gaps[lost]
                    lost = lost[better]
                    found.owners[lost], found.gaps[lost] = index, gaps[better]
                    found.parameters[:, lost] = patch.at_unit(unit[:, better]).grid
        return found

    def _start(self, index: int, patch: Geometry, targets: Array, rank: int) -> Array:
        """The unit parameters of the sample that is the `rank`-th nearest to each point."""
        if index not in self._starts:
            cells = covering_grid(patch.breaks, 4, 1) if patch.is_multilinear else patch.survey.grid
            self._starts[index] = StartingPoints(patch, [(x - x[0]) / np.ptp(x) for x in cells])
        starts = self._starts[index]
        return starts.parameters[:, starts.nearest(targets, [rank])]


_FINDERS: WeakKeyDictionary[Domain, _Finder] = WeakKeyDictionary()


def locate(geometry: Geometry, points: Array, name: str = "the point") -> Array:
    """The parameters of the columns of `points`. A point outside the patch is an error."""
    return _located(geometry, points, name).parameters


def locate_in_patches(
    domain: Domain, points: Array, name: str = "the point", open_seams: Collection[int] = ()
) -> list[Located]:
    """The patch and the parameters of each point. One on an interface goes to either patch.

    A point on a slit also goes to either face, with a warning. `open_seams` are the closed
    directions of a single patch that a space leaves unjoined, which makes them slits.
    """
    found = _located(domain, points, name)
    slits = [PatchSide(0, axis, 0) for axis in open_seams]
    for slit in [*slits, *domain.slits]:
        if (column := _on_slit(domain, slit, points)) is not None:
            warn_accuracy(
                f"{name} {format_point(points[:, column])} lies on the slit at {slit}, whose two "
                f"faces have different values. It is taken in patch {found.owners[column]}, at the "
                f"parameters {format_point(found.parameters[:, column])}: move it a little to the "
                "side that you mean"
            )
            break
    order = np.argsort(found.owners, kind="stable")
    numbers, starts = np.unique(found.owners[order], return_index=True)
    groups = zip(numbers.tolist(), np.split(order, starts[1:]))
    return [Located(index, columns, found.parameters[:, columns]) for index, columns in groups]


def _located(domain: Domain, points: Array, name: str) -> _Found:
    """The places of points. One that is outside by more than its printed digits is an error."""
    if domain not in _FINDERS:
        _FINDERS[domain] = _Finder(domain)
    finder, targets = _FINDERS[domain], domain.frame.local_points(points)
    found = finder.search(domain, targets, finder.slack + _MOST_ROUNDING * finder.size)
    off_plane = np.abs(domain.frame.points(targets, len(points)) - points).max(axis=0, initial=0)
    gaps = np.maximum(found.gaps, off_plane)
    outside = np.flatnonzero(gaps > finder.slack)
    excess = gaps[outside] - finder.slack
    is_rounded = excess <= _MOST_ROUNDING * finder.size
    if not domain.frame.is_curved:  # Nobody knows the points of a free-form surface exactly.
        is_rounded[is_rounded] = excess[is_rounded] <= _rounding(points[:, outside[is_rounded]])
    if len(outside := outside[~is_rounded]):
        gap = gaps[outside[0]]
        by = f" by {gap:.2g}" if gap <= _MOST_ROUNDING * finder.size else ""
        others = f", and so are {len(outside) - 1} more" if len(outside) > 1 else ""
        if domain.frame.is_curved:
            point = points[:, outside[:1]]
            owner, parameters, distance = finder.search(domain, point, np.inf)
            nearest = domain.patches[owner[0]].at(parameters).positions[:, 0]
            raise ValueError(
                f"{name} {format_point(point[:, 0])} is {distance[0]:.2g} off the surface{others}. "
                f"The nearest point on it is {format_point(nearest.round(15))}"
            )
        raise ValueError(
            f"{name} {format_point(points[:, outside[0]])} is outside the domain{by}{others}"
        )
    return found


def _rounding(points: Array) -> Array:
    """How far each point may have moved, if it was printed with six decimals or six digits."""
    errors = np.zeros(points.shape[1])
    for column, point in enumerate(points.T.tolist()):
        if all(round(x, _DIGITS) == x for x in point):
            errors[column] = 0.5 * 10.0**-_DIGITS * math.sqrt(len(point))
        if all(float(f"{x:.{_DIGITS}g}") == x for x in point):
            errors[column] = max(errors[column], 5 * 10.0**-_DIGITS * math.hypot(*point))
    return errors


def _on_slit(domain: Domain, slit: PatchSide, points: Array) -> int | None:
    """A point on this side from which a short step outwards leads into the domain again.

    At the tip of a slit both faces are one place, and nothing is ambiguous.
    """
    finder, patch = _FINDERS[domain], domain.patches[slit.patch]
    targets, near = domain.frame.local_points(points), 0.1 * finder.tolerance
    on_patch = finder.search(domain, targets, near, slit.patch)
    columns = np.flatnonzero(on_patch.gaps <= finder.slack)
    feet = on_patch.parameters[:, columns]
    feet[slit.axis] = patch.breaks[slit.axis][-slit.end]
    mapped = patch.at(feet)
    normals = mapped.normal(slit.axis) * patch.survey.orientation * (2 * slit.end - 1)
    areas = np.linalg.norm(normals, axis=0)
    distances = np.linalg.norm(mapped.positions - targets[:, columns], axis=0)
    least = 1e-7 * patch.survey.size ** (patch.dim - 1) * patch.ranges[slit.axis]
    on = np.flatnonzero((distances <= near) & (areas * patch.ranges.prod() > least))  # not a pole
    step = 3 * finder.slack
    beyond = finder.search(
        domain, mapped.positions[:, on] + step * normals[:, on] / areas[on], step
    )
    for k, other, parameters, gap in zip(on, beyond.owners, beyond.parameters.T, beyond.gaps):
        if gap <= finder.slack:
            places = places_of(domain, domain.interfaces, Place(slit.patch, feet[:, k]))
            ranges = domain.patches[other].ranges
            offsets = (np.abs(x - parameters) / ranges for number, x in places if number == other)
            if all(offset.max() > _SAME_PLACE for offset in offsets):
                return int(columns[k])
    return None
