"""The sides of all patches, sampled alike, so that they can be compared in bulk."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import chain, permutations, product
from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import Interface, PatchSide
from iga_wave.guards.errors import format_point
from iga_wave.splines.memo import memoised
from iga_wave.splines.quadrature import element_points, gauss_rule
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Indices

_WIDEST_GAP = 3e-3  # of the diagonal; poor CAD files have gaps of up to 1e-3
_NODES = np.array([0.0, 0.19, 0.5, 0.81, 1.0])  # symmetric, so that flips only reorder them
_FINE_NODES = np.r_[0.0, gauss_rule(6)[0]]


class Pairs(NamedTuple):
    """Pairs of sides by number, the orientation in which each fits best, and its sampled gap."""

    first: Indices
    second: Indices
    orientations: Indices
    gaps: Array

    def where(self, chosen: Array) -> "Pairs":
        """The pairs that a mask or a list picks."""
        return Pairs(*(column[chosen] for column in self))


class Sides:
    """The sides of some patches, numbered patch by patch, then by axis, then by end.

    Args:
        patches: Geometries in one frame.
        slits: The sides that stay walls although they touch another.
        diagonal: The length of the diagonal of the patches' bounding box.
        tolerance: The fraction of the diagonal within which two sides are joined.

    Attributes:
        distance: The distance within which two sides are joined.
        widest_gap: The distance beyond which two sides are taken to be apart on purpose.
        listed: The side of each number.
        points: The samples [side, i, node].
        centres: The image [side, i] of each side's middle.
        patch_centres: The image [patch, i] of each patch's middle.
        widths: The length of each side in its shortest direction; infinite in 1D.
        thicknesses: The length of its patch across each side.
        has_area: Whether each is not collapsed.
    """

    def __init__(
        self,
        patches: Sequence[Geometry],
        slits: Iterable[PatchSide],
        diagonal: float,
        tolerance: float,
    ) -> None:
        self.patches, self.dim, self.slits = patches, patches[0].dim, frozenset(slits)
        self.is_surface = patches[0].frame.is_curved
        self.diagonal, self.tolerance, self.distance = diagonal, tolerance, tolerance * diagonal
        self.widest_gap = diagonal * max(_WIDEST_GAP, 3 * tolerance)
        dim, count, size = self.dim, len(patches), patches[0].frame.size
        self.listed = list(map(PatchSide._make, product(range(count), range(dim), (0, 1))))
        nodes = np.array([patch.on_unit([_NODES] * dim).positions for patch in patches])
        # lines[a] has the length of each grid line along direction a.
        lines = [np.linalg.norm(np.diff(nodes, axis=a + 2), axis=1) for a in range(dim)]
        lines = [line.sum(axis=a + 1, keepdims=True) for a, line in enumerate(lines)]
        points, widths, thicknesses = [], [], []
        for axis, end in product(range(dim), (0, 1)):
            points.append(nodes.take(-end, axis + 2).reshape(count, size, -1))
            along = (line.take(-end, axis + 1) for a, line in enumerate(lines) if a != axis)
            longest = [values.reshape(count, -1).max(axis=1) for values in along]
            widths.append(np.min([np.full(count, np.inf), *longest], axis=0))
            thicknesses.append(lines[axis].reshape(count, -1).max(axis=1))
        self.points = np.stack(points, axis=1).reshape(len(self.listed), size, -1)
        self.centres = self.points[:, :, self.points.shape[2] // 2]
        self.patch_centres = nodes.reshape(count, size, -1)[:, :, len(_NODES) ** dim // 2].copy()
        self.widths, self.thicknesses = np.ravel(widths, "F"), np.ravel(thicknesses, "F")
        self.has_area = np.ones(len(self.listed), bool)
        collapsed = (PatchSide(k, *s) for k, p in enumerate(patches) for s in p.survey.collapsed)
        self.has_area[self.numbers(collapsed)] = False

    def number(self, side: PatchSide) -> int:
        """The number of a side."""
        return 2 * (self.dim * side.patch + side.axis) + side.end

    def numbers(self, sides: Iterable[PatchSide]) -> Indices:
        """The numbers of some sides."""
        return np.fromiter(map(self.number, sides), int)

    def place(self, local: Array) -> str:
        """A point, for a message."""
        first = self.patches[0]
        point = first.frame.points(local[:, None])[:, 0]
        return format_point(point * (np.abs(point) > 1e-12 * first.survey.size))

    @cached_property
    def normals(self) -> Array:
        """Per patch, a vector [side, i] across each of its sides, of either sense."""
        if self.dim == 1:
            return np.ones((len(self.patches), 2, 1))
        chord = self.points[..., -1] - self.points[..., 0]
        if self.dim == 2:
            return np.asarray(chord[:, ::-1] * [1, -1]).reshape(-1, 4, 2)
        other = self.points[..., len(_NODES) - 1] - self.points[..., -len(_NODES)]
        return np.cross(chord, other).reshape(-1, 6, 3)

    def near_pairs(self, numbers: Indices, distances: float | Array) -> Pairs:
        """The pairs among some sides in which one's middle is within its distance of the other."""
        centres = self.centres[numbers]
        near = (
            scipy.spatial.KDTree(centres).query_ball_point(centres, distances)
            if len(numbers)
            else []
        )
        one = np.repeat(numbers, list(map(len, near))) if len(numbers) else numbers
        other = numbers[np.fromiter(chain.from_iterable(near), int)]
        keys = np.minimum(one, other) * len(self.listed) + np.maximum(one, other)
        return self.pairs(*np.divmod(np.unique(keys[one != other]), len(self.listed)))

    def pairs(self, first: Indices, second: Indices) -> Pairs:
        """Each pair in the relative orientation in which its sides are closest."""
        one, other, sums, largest = self.points[first], self.points[second], [], []
        for order in _node_orders(self.dim):
            squares = np.square(one - other[..., order]).sum(axis=1)
            sums.append(squares.sum(axis=1))
            largest.append(squares.max(axis=1))
        best = np.argmin(sums, axis=0)
        return Pairs(first, second, best, np.sqrt(np.choose(best, largest)))

    def interfaces(self, pairs: Pairs) -> list[Interface]:
        """The pairs as interfaces."""
        listed, ways = self.listed, [_orientations(self.dim, a) for a in range(self.dim)]
        return [
            Interface(listed[first], listed[second], *ways[listed[second].axis][way])
            for first, second, way in zip(*(column.tolist() for column in pairs[:3]))
        ]

    def corner_gap(self, interface: Interface) -> float:
        """How far apart matching corners are at most; infinite for sides that are points."""
        shape = (-1, *[len(_NODES)] * (self.dim - 1))
        one, other = (self.points[self.number(side)].reshape(shape) for side in interface[:2])
        gaps = np.linalg.norm(one - interface.laid(other), axis=0)
        return float(gaps[np.ix_(*[[0, -1]] * gaps.ndim)].max()) if gaps.ndim else np.inf

    def mismatch(self, interface: Interface) -> tuple[float, Array]:
        """How far apart points with matching parameters are at most, and where."""
        first, second = interface.first, interface.second
        one, other = self.patches[first.patch], self.patches[second.patch]
        grid, other_grid = ([np.array([float(side.end)])] * self.dim for side in (first, second))
        for axis, other_axis, flip in interface.pairs:
            knots = other.unit_breaks[other_axis]
            both = np.concatenate([one.unit_breaks[axis], 1 - knots if flip else knots])
            grid[axis] = _fine_points(both)
            other_grid[other_axis] = 1 - grid[axis][::-1] if flip else grid[axis]
        points = one.on_unit(grid).positions.take(0, first.axis + 1)
        laid = interface.laid(other.on_unit(other_grid).positions.take(0, second.axis + 1))
        squares = np.square(points - laid).sum(axis=0).ravel()
        worst = squares.argmax()
        return float(squares[worst]) ** 0.5, points.reshape(len(points), -1)[:, worst]

    def outwards(self, side: PatchSide) -> tuple[Array, float]:
        """The unit normal in the middle of a side, and its cosine with the grid line there."""
        middle = replaced([np.array([0.5])] * self.dim, side.axis, [side.end])
        mapped = self.patches[side.patch].on_unit(middle)
        line, normal = mapped.jacobian[:, side.axis].ravel(), mapped.normal(side.axis).ravel()
        line, normal = (x / (np.linalg.norm(x) or 1.0) for x in (line * (2 * side.end - 1), normal))
        cosine = float(line @ normal)
        return normal * np.sign(cosine), abs(cosine) or 1.0

    def face_each_other(self, interface: Interface) -> bool:
        """Whether the two patches lie on opposite sides of an interface."""
        first, second, axes, flips = interface
        if self.is_surface:  # They may meet in a crease of any angle.
            return bool(self.outwards(first)[0] @ self.outwards(second)[0] < 1 - 1e-6)
        signs = self.patches[first.patch].survey.orientation
        signs *= self.patches[second.patch].survey.orientation
        return signs == _turn(first.axis, second.axis, first.end == second.end, axes, flips)


@memoised
def _fine_points(breaks: Array) -> Array:
    return np.asarray(np.r_[element_points(np.unique(breaks), _FINE_NODES), 1.0])


@cache
def _orientations(dim: int, axis: int) -> list[tuple[tuple[int, ...], tuple[bool, ...]]]:
    """The `axes` and `flips` that an interface can have, if its second side is across `axis`."""
    tangents = PatchSide(0, axis, 0).tangents(dim)
    return list(product(permutations(tangents), product((False, True), repeat=dim - 1)))


@cache
def _node_orders(dim: int) -> list[Indices]:
    """For each orientation, the nodes of the second side in the order of the first."""
    nodes = np.arange(len(_NODES) ** (dim - 1)).reshape(1, *[len(_NODES)] * (dim - 1))
    side = PatchSide(0, 0, 0)
    return [Interface(side, side, *way).laid(nodes).ravel() for way in _orientations(dim, 0)]


@cache
def _turn(
    axis: int, other_axis: int, is_same_end: bool, axes: tuple[int, ...], flips: tuple[bool, ...]
) -> int:
    """The determinant of the change of parameters across an interface."""
    turn = np.zeros((len(axes) + 1,) * 2)
    turn[axis, other_axis] = -1 if is_same_end else 1
    for tangent, other, flip in zip(PatchSide(0, axis, 0).tangents(len(turn)), axes, flips):
        turn[tangent, other] = -1 if flip else 1
    return round(float(np.linalg.det(turn)))
