"""What sampling tells about a map: orientation, folds, and singular, collapsed or closed sides."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from iga_wave.geometry.frame import Frame
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.surface_points import tangent_product, turning_point
from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.splines.breaks import split, subdivided
from iga_wave.splines.memo import memoised
from iga_wave.splines.quadrature import element_points, just_below
from iga_wave.tensor.grids import replaced, slabs
from iga_wave.types import Array, Grid, Side

_SAMPLES_PER_DIRECTION = {1: 256, 2: 48, 3: 16}
# CAD models have corners, and in 3D edges, that open a little beyond 180°. That fold is taken for
# a singular point if it is this shallow, relative to the largest det J, and this near two sides.
_CORNER_DEPTH, _CORNER_REACH = 0.1, 0.03
# det J of a multilinear map is at most quadratic in each parameter. Between five samples per
# direction it then cannot vanish, if the least of them is this fraction of the largest.
_SAFE_RATIO = 0.2
# The indices, in a grid, of its first corner and of the far end of each edge that starts there.
_FIRST_EDGES = {dim: (-np.eye(dim + 1, dim, -1, int)).tolist() for dim in (1, 2, 3)}


def covering_grid(breaks: Grid, count: int, per_element: int) -> list[Array]:
    """About `count` points per direction, and at least `per_element` in every element."""
    return [_covering(knots, count, per_element) for knots in breaks]


@memoised
def _covering(breaks: Array, count: int, per_element: int) -> Array:
    return split(subdivided(breaks, -(-count // per_element)), per_element)


@memoised
def _knot_slack(breaks: Array, error: float) -> tuple[float, float]:
    """An error that is small against every element, and the tolerance that follows from it."""
    error = min(error, 5e-3 * float(np.diff(breaks).min()))
    return error, max(2 * error, 1e-9 * float(np.ptp(breaks)))


def side_grid(grid: Grid, breaks: Grid, side: Side) -> list[Array]:
    """The part of a grid's other directions that lies on a side."""
    axis, end = side
    return replaced(grid, axis, [breaks[axis][-end]])


class Survey:
    """Samples a map once, and raises `GeometryError` if it is torn, folded or degenerate.

    Attributes:
        grid: The parameters of the samples, with several in every element.
        bounds: The lowest and the highest local coordinates of the samples, as [end, i].
        size: The largest extent of the domain.
        tolerance: The distance below which two points count as one.
        noise: The uncertainty of positions.
        knot_errors: Per direction, the uncertainty of the breaks.
        knot_tolerance: Per direction, the distance below which a parameter counts as a break.
        orientation: The sign of det J.
        singular: Per direction, the parameters at which det J vanishes somewhere.
        is_regular: Whether det J vanishes nowhere.
        collapsed: The sides without length or area.
        closed: The directions whose ends coincide.
    """

    def __init__(
        self,
        breaks: Grid,
        on: Callable[[Grid], Mapped],
        frame: Frame,
        noise: float,
        knot_errors: Sequence[float],
        is_multilinear: bool,
    ) -> None:
        self._breaks, self._on, self._frame, self.noise = breaks, on, frame, noise
        self.grid = covering_grid(breaks, _SAMPLES_PER_DIRECTION[len(breaks)], 3)
        self.allow_for_knot_errors(knot_errors)
        self.orientation, self.is_regular = 1, True
        self.singular = [np.empty(0)] * len(breaks)
        self.collapsed: set[Side] = set()
        self.closed: tuple[int, ...] = ()
        self._overturned: list[Grid] = []
        is_one_element = all(len(knots) == 2 for knots in breaks)
        few = covering_grid(breaks, 4, 1) if is_multilinear else self.grid
        if not (is_one_element and self._is_plain(few)):
            self._examine()

    def _measure(self, low: Array, high: Array) -> None:
        self.bounds = np.array([low, high])
        self.size = float(max((high - low).tolist()))
        self.tolerance = 1e-9 * self.size + 20 * self.noise
        # Closing a real slit or hole changes the problem, so that takes a stricter test.
        self._resolution = 1e-9 * self.size + 5 * self.noise

    def _is_plain(self, grid: Grid) -> bool:
        """Whether a map of one element is far from all that `_examine` looks for, as most are."""
        mapped, dim = self._on(grid), len(grid)
        det, positions = mapped.det, mapped.columns
        self._measure(positions.min(axis=1), positions.max(axis=1))
        low, high = float(det.min()), float(det.max())
        self.orientation = 1 if high > 0 else -1
        least, peak = (low, high) if high > 0 else (-high, -low)
        self._corner_margin = _CORNER_DEPTH * peak
        measure = least * math.prod(float(knots[-1] - knots[0]) for knots in self._breaks)
        thinnest = max(1e-6 * self.size, 1e4 * self.noise)
        if not (least > _SAFE_RATIO * peak and measure > thinnest * self.size ** (dim - 1)):
            return False
        if self._frame.is_curved:  # Its det J has no sign, so the normals must tell of a fold.
            normals = tangent_product(mapped).reshape(3, -1)
            if (normals.mean(axis=1) @ normals).min() <= 0:
                return False
        # A closed direction leads from the first corner back to it.
        first, *ends = (mapped.positions[(..., *at)].tolist() for at in _FIRST_EDGES[dim])
        return all(math.dist(first, end) > thinnest for end in ends)

    def _examine(self) -> None:
        """Check the map on the whole grid, and find its singular, collapsed and closed parts."""
        breaks, on, dim = self._breaks, self._on, len(self._breaks)
        both_sides = [np.union1d(x, just_below(knots[1:-1])) for x, knots in zip(self.grid, breaks)]
        det, extents = [], []
        for _, slab in slabs(both_sides):
            mapped = on(slab)
            det.append(mapped.det)
            positions = mapped.columns
            extents += [positions.min(axis=1), positions.max(axis=1)]
        self._measure(np.min(extents, axis=0), np.max(extents, axis=0))
        dets = np.concatenate(det)
        self._require_regular(both_sides, dets)
        self._require_untorn()
        if self._frame.is_curved:
            self._require_unturned(both_sides, dets)
        self._overturned = [
            [x[[i]] for x, i in zip(both_sides, index)]
            for index in np.argwhere(self.orientation * dets < -self._zero)
        ]

        sides = {
            (axis, end): on(side_grid(both_sides, breaks, (axis, end)))
            for axis in range(dim)
            for end in (0, 1)
        }
        self.collapsed = {s for s, face in sides.items() if self._has_no_area(face, s[0])}
        vanishes = self.orientation * dets <= min(self._zero, 2e-3 * np.abs(dets).max())
        for axis, end in self.collapsed:
            np.moveaxis(vanishes, axis, 0)[-end] = True
        self.singular = [x[self._singular_layers(vanishes, a)] for a, x in enumerate(both_sides)]
        self.is_regular = not any(map(len, self.singular))
        self.closed = tuple(
            axis
            for axis in range(dim)
            if np.abs(sides[axis, 0].positions - sides[axis, 1].positions).max() <= self._resolution
            and (axis, 0) not in self.collapsed
        )

    def allow_for_knot_errors(self, errors: Sequence[float]) -> None:
        """Note how far the breaks of each direction may be from the intended ones."""
        self.knot_errors, self.knot_tolerance = zip(*map(_knot_slack, self._breaks, errors))

    def describe(self, mapped: Mapped, index: int) -> str:
        """The point with this flat index, for a message."""
        position = self._frame.points(mapped.columns[:, [index]])
        return (
            f"{format_point(position.ravel())}, parameters {format_point(mapped.parameters(index))}"
        )

    @property
    def has_folds(self) -> bool:
        """Whether a corner is slightly folded."""
        return bool(self._overturned)

    def near_a_fold(self, points: Array) -> Array:
        """Which local points [i, n] are where a slightly folded corner may reach over its sides."""
        near = np.zeros(points.shape[1], bool)
        for grid in self._overturned:
            offsets = points - self._on(grid).positions.reshape(-1, 1)
            near |= np.linalg.norm(offsets, axis=0) <= _CORNER_REACH * self.size
        return near

    def require_unfolded(self, grid: Grid, det: Array, margin: float = 0.0) -> None:
        """Raise unless det J has the geometry's sign, or is within `margin` of having it."""
        signed = self.orientation * det
        if not signed.min() > -margin:
            where = self.describe(self._on(grid), int(signed.argmin()))
            is_slight = not margin and (self.orientation * self._eased(grid, det)).min() > 0
            coarser = ", or use a coarser mesh, which steps over so slight a fold"
            raise GeometryError(
                "the geometry is folded: its Jacobian determinant vanishes or changes sign near "
                f"{where}. Move the control points there{coarser if is_slight else ''}"
            )

    def _require_regular(self, grid: Grid, det: Array) -> None:
        if not np.isfinite(det).all():
            where = self.describe(self._on(grid), int(np.isfinite(det).argmin()))
            raise GeometryError(f"the geometry's Jacobian is not finite at {where}")
        lengths = np.array([knots[-1] - knots[0] for knots in self._breaks])
        peak = float(np.abs(det).max())
        if peak * lengths.prod() <= 1e-13 * self.size ** len(grid):
            raise GeometryError(f"the geometry is degenerate: it has no extent in {len(grid)}D")
        self.orientation = 1 if det.sum() > 0 else -1
        self._zero = peak * (1e-12 + 200 * self.noise / self.size)
        self._corner_margin = _CORNER_DEPTH * peak
        det = self._eased(grid, det)
        # A fold narrower than the grid shows as the lowest sample, so look closer there.
        for _ in range(3):
            self.require_unfolded(grid, det, self._zero)
            lowest = map(int, np.unravel_index((self.orientation * det).argmin(), det.shape))
            around = [x[[max(i - 1, 0), min(i + 2, len(x) - 1)]] for x, i in zip(grid, lowest)]
            grid = [element_points(ends, np.linspace(0, 1, 13)) for ends in around]
            det = self._eased(grid, self._on(grid).det)
        self.require_unfolded(grid, det, self._zero)

    def _eased(self, grid: Grid, det: Array) -> Array:
        """det J, moved away from a change of sign where two sides meet."""
        return np.asarray(det + self.orientation * self._corner_margin * self._in_corners(grid))

    def _in_corners(self, grid: Grid) -> Array:
        """The mask of the points that are near two or more sides."""
        near_a_side = [
            np.minimum(x - knots[0], knots[-1] - x) <= _CORNER_REACH * np.ptp(knots)
            for x, knots in zip(grid, self._breaks)
        ]
        sides = sum(np.meshgrid(*near_a_side, indexing="ij", sparse=True))
        return np.asarray(sides > 1)

    def _require_unturned(self, grid: Grid, det: Array) -> None:
        trusted = det > self._zero + self._corner_margin * self._in_corners(grid)
        if (place := turning_point(self._on, grid, trusted)) is not None:
            raise GeometryError(
                "the surface is folded: it turns back on itself near "
                f"{self.describe(self._on(place), 0)}. Move the control points there"
            )

    def _require_untorn(self) -> None:
        for axis, knots in enumerate(self._breaks):
            if len(knots) == 2:
                continue
            right = replaced(self.grid, axis, knots[1:-1])
            left = replaced(self.grid, axis, just_below(knots[1:-1]))
            gaps = np.abs(self._on(right).positions - self._on(left).positions).max(axis=0)
            if gaps.max() > 100 * self.tolerance:
                where = self.describe(self._on(right), int(gaps.argmax()))
                raise GeometryError(
                    f"the geometry is torn: it jumps by {gaps.max():.3g} at {where}. "
                    "Use one continuous patch"
                )

    def _singular_layers(self, vanishes: Array, axis: int) -> Array:
        """The mask of the layers of samples across a direction in which det J vanishes.

        A singular point on a side counts for that side, and not for the layers that end in it.
        """
        others = tuple(a for a in range(vanishes.ndim) if a != axis)

        def layers(trimmed: Callable[[Side], bool]) -> Array:
            window = tuple(
                slice(int(trimmed((a, 0))), n - trimmed((a, 1))) if a in others else slice(None)
                for a, n in enumerate(vanishes.shape)
            )
            return np.asarray(vanishes[window].any(axis=others))

        result = layers(lambda _: True)
        result[[0, -1]] = layers(self.collapsed.__contains__)[[0, -1]]
        return result

    def _has_no_area(self, face: Mapped, axis: int) -> bool:
        lengths = {a: np.ptp(knots) for a, knots in enumerate(self._breaks) if a != axis}
        if any(np.ptp(face.positions, axis=a + 1).max() <= self._resolution for a in lengths):
            return True
        area = np.abs(face.normal(axis)).max() * np.prod(list(lengths.values()))
        extent = np.ptp(face.columns, axis=1).max()
        width = 1e-8 * self.size + 5 * self.noise
        return bool(lengths) and area <= width * extent ** (len(lengths) - 1)
