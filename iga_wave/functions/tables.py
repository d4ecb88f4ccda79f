"""Tabulated functions of position, and recorded signals."""

from typing import Any

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.guards import checks
from iga_wave.guards.errors import format_point
from iga_wave.types import Array, Indices

_SLACK = 1e-6  # of a range: files round both tables and geometries, often to single precision


class Gridded:
    """A table of a function of position, with values[i, j] at (axes[0][i], axes[1][j]).

    It must cover the domain, and each axis may ascend or descend. The axes need not be evenly
    spaced. NaN and masked values are refused. `degree=1` stays within the table's values, and suits
    rough data; 3 or 5 keeps the solver's order on smooth data. Within `TimeDependent`, the last
    axis is time.

    Args:
        axes: The coordinates of the samples along x, y and z, as far as the table has them.
        values: An array with one entry for each point of that grid.
        degree: That of the interpolating splines: 1, 3 or 5.

    Attributes:
        box: The lowest and the highest value of each axis.

    Example:
        >>> c = iw.Gridded([[0, 1], [0, 1]], [[1500, 1500], [1700, 1900]])
        >>> print(c(0.5, 0.5))
        1650.0
    """

    def __init__(self, axes: Any, values: Any, *, degree: int = 1) -> None:
        axes = list(axes) if np.iterable(axes) else []
        if not axes:
            raise TypeError("Gridded: axes must be a list of coordinate arrays, such as [x, y]")
        axes = [axes] if np.ndim(axes[0]) == 0 else axes
        if len(axes) > 4:
            raise ValueError(
                f"Gridded: there are {len(axes)} axes, and at most 4 can have a meaning"
            )
        grid = [_axis(x, f"Gridded: axes[{k}]") for k, x in enumerate(axes)]
        coefficients, knots, degrees = _values(values, grid, "Gridded"), [], []
        for axis, x in enumerate(grid):
            spline = interpolating_spline(x, coefficients, degree, axis)
            coefficients = np.moveaxis(spline.c, 0, axis)
            knots.append(spline.t)
            degrees.append(spline.k)
        self._spline = scipy.interpolate.NdBSpline(
            tuple(knots), np.ascontiguousarray(coefficients), tuple(degrees)
        )
        self.box = np.array([(x.min(), x.max()) for x in grid])

    def __call__(self, *coordinates: Any) -> Array:
        """The values at points, given as one array per axis."""
        if len(coordinates) != len(self.box):
            raise TypeError(f"the table takes {len(self.box)} coordinates, not {len(coordinates)}")
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)
        rows = points.reshape(-1, len(self.box))
        if gap := uncovered(self.box, rows.T):
            raise ValueError(f"the table {gap}")
        return np.reshape(self._spline(np.clip(rows, *self.box.T)), points.shape[:-1])

    def __repr__(self) -> str:
        return f"<Gridded: {_shape(self._spline.c.shape)} values on {_ranges(self.box)}>"


class Sampled:
    """A recorded signal: a spline through the samples, and zero before and after them.

    The default `degree` is good to 0.1% with ten samples a period; 1 never overshoots.

    Args:
        times: The increasing times of the samples.
        values: One number for each.
        degree: That of the interpolating spline.

    Example:
        >>> signal = iw.Sampled([0, 1, 2], [0, 4, 0], degree=1)
        >>> print(signal(0.5), signal(3.0))
        2.0 0.0
    """

    def __init__(self, times: Any, values: Any, *, degree: int = 3) -> None:
        times = _axis(times, "Sampled: times")
        self._spline = interpolating_spline(times, _values(values, [times], "Sampled"), degree)
        self._start, self._end = times.min(), times.max()
        self._slack = _SLACK * np.abs(np.diff(times)).min() + 4 * np.spacing(np.abs(times).max())

    def __call__(self, t: Any) -> Array:
        """The signal at a time, or at an array of them."""
        inside = np.clip(t, self._start, self._end)
        return np.where(np.abs(inside - t) > self._slack, 0.0, self._spline(inside))

    def __repr__(self) -> str:
        return f"<Sampled: {len(self._spline.c)} values, t = {self._start:g} to {self._end:g}>"


def uncovered(box: Array, points: Array) -> str | None:
    """Words for the column of `points` that lies furthest outside a box, if any does."""
    low, high = box.T[:, :, None]
    excess = (np.maximum(low - points, points - high) / (high - low)).max(axis=0)
    if not excess.max(initial=0) > _SLACK:
        return None
    return f"covers {_ranges(box)}, but is needed at {format_point(points[:, excess.argmax()])}"


def _ranges(box: Array) -> str:
    return " x ".join(f"[{low:.8g}, {high:.8g}]" for low, high in box)


def _shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "1"


def interpolating_spline(x: Array, values: Array, degree: int, axis: int = 0) -> Any:
    """The not-a-knot spline through values at monotonic x, of a lower degree if they are few."""
    if x[0] > x[-1]:
        x, values = x[::-1], np.flip(values, axis)
    degree, knots = min(checks.integer(degree, "degree", 1), len(x) - 1), None
    if degree % 2 == 0:  # SciPy 1.13 chooses no knots for even degrees above 2
        middles = ((x[:-1] + x[1:]) / 2)[degree // 2 : -(degree // 2)]
        knots = np.r_[np.full(degree + 1, x[0]), middles, np.full(degree + 1, x[-1])]
    return scipy.interpolate.make_interp_spline(x, values, degree, knots, axis=axis)


def _axis(given: Any, name: str) -> Array:
    x = checks.real_array(given, name)
    if x.ndim != 1 or len(x) < 2:
        raise ValueError(
            f"{name} must be a flat list of two or more numbers, not of shape {x.shape}"
        )
    if len(turns := np.flatnonzero(np.diff(x) * np.sign(x[-1] - x[0]) <= 0)):
        at = turns[0] + 1
        raise ValueError(
            f"{name} must increase or decrease strictly, but {x[at]:g}, at index {at}, follows "
            f"{x[at - 1]:g}: sort it together with the values, and drop the repeats"
        )
    return x


def _values(given: Any, grid: list[Array], owner: str) -> Array:
    values, wanted = np.asarray(given), tuple(map(len, grid))
    if values.shape != wanted:
        hint = ': transpose them, or use indexing="ij" in np.meshgrid'
        raise ValueError(
            f"{owner}: values must have the shape {wanted}, not {values.shape}"
            + hint * (sorted(values.shape) == sorted(wanted))
        )
    missing = np.ma.getmaskarray(given) if np.ma.isMaskedArray(given) else np.zeros(wanted, bool)
    if values.dtype.kind == "f":
        missing = missing | ~np.isfinite(values)
    if missing.any():
        index: Indices = np.argwhere(missing)[0]
        found = "masked" if np.isfinite(values[tuple(index)]) else values[tuple(index)]
        raise ValueError(
            f"{owner}: values must be finite, but values{index.tolist()}, at "
            f"{format_point(x[i] for x, i in zip(grid, index))}, is {found}"
        )
    return checks.real_array(values, f"{owner}: values")
