"""`Gridded` and SciPy's interpolators, which each want their points in a form of their own."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.functions.tables import Gridded, uncovered
from iga_wave.guards.errors import warn_accuracy
from iga_wave.types import Array

Beyond = Literal["fails", "extrapolates", "is defined"]


class Table:
    """A tabulated function behind one kind of call.

    Attributes:
        size: Its number of coordinates.
        nodes: The edges of its cells along each axis. Scattered data have none.
        bounds: An array whose entries bound the values in the cells around them, if it has one.
        extrapolates: Whether SciPy would make up values beyond the nodes, without a word.
    """

    def __init__(
        self,
        size: int,
        at: Callable[[Array], Any],
        nodes: Sequence[Array] = (),
        beyond: Beyond = "is defined",
        bounds: Array | None = None,
    ) -> None:
        self.size, self._at, self.nodes, self.bounds = size, at, nodes, bounds
        self._beyond, self.extrapolates = beyond, beyond == "extrapolates"
        self._box = np.array([(np.min(x), np.max(x)) for x in nodes], float)

    def check_covers(self, points: Array, name: str) -> None:
        """Raise or warn if it has no data for some columns of `points`."""
        if self._beyond == "is defined" or not (gap := uncovered(self._box, points)):
            return
        if self._beyond == "fails":
            raise ValueError(f"the table of {name} {gap}")
        warn_accuracy(f"the table of {name} {gap}, where SciPy extrapolates it")

    def cells_of(self, points: Array) -> Array:
        """The columns of `points`, with each coordinate counted in cells along its axis."""
        axes = map(np.unique, self.nodes)
        return np.array([np.interp(x, edges, range(len(edges))) for x, edges in zip(points, axes)])

    def values(self, points: Array, name: str) -> Array:
        """The values at the columns of `points`, with one row per component."""
        if self._beyond == "fails":
            self.check_covers(points, name)
            points = np.clip(points, *self._box.T[:, :, None])
        return np.reshape(self._at(points), (points.shape[1], -1)).T


def as_table(f: Any) -> Table | None:
    """None, unless f is `Gridded` or one of SciPy's interpolators."""
    interpolate = scipy.interpolate

    def on_rows(points: Array) -> Any:
        return f(points.T)

    if isinstance(f, Gridded):
        return Table(len(f.box), lambda x: f(*x), f._spline.t, "fails", f._spline.c)
    if isinstance(f, interpolate.NdBSpline):
        knots = [t[k : len(t) - k] for t, k in zip(f.t, f.k)]
        return Table(len(knots), on_rows, knots, _beyond(f.extrapolate), f.c)
    if isinstance(f, interpolate.RegularGridInterpolator):
        fills = not f.bounds_error and (f.fill_value is None or np.isfinite(f.fill_value).all())
        bounds = np.asarray(f.values) if f.method in ("linear", "nearest") else None
        return Table(len(f.grid), on_rows, f.grid, "is defined" if fills else "fails", bounds)
    if isinstance(f, interpolate.NdPPoly):
        return Table(len(f.x), on_rows, f.x, _beyond(f.extrapolate))
    if isinstance(f, interpolate.BivariateSpline):
        return Table(2, lambda x: f.ev(*x), f.get_knots(), "extrapolates")
    if isinstance(f, interpolate.RBFInterpolator):
        return Table(f.y.shape[1], on_rows)
    scattered = interpolate.LinearNDInterpolator, interpolate.CloughTocher2DInterpolator
    if isinstance(f, (*scattered, interpolate.NearestNDInterpolator)):
        return Table(f.points.shape[1], on_rows)
    return _univariate(f)


def _univariate(f: Any) -> Table | None:
    interpolate = scipy.interpolate

    def at(points: Array) -> Any:
        return f(points[0])

    if isinstance(f, interpolate.BSpline):
        return Table(1, at, [f.t[f.k : len(f.t) - f.k]], _beyond(f.extrapolate))
    if isinstance(f, interpolate.PPoly | interpolate.BPoly):
        return Table(1, at, [f.x], _beyond(f.extrapolate))
    if isinstance(f, interpolate.UnivariateSpline):
        gives_constant = f.ext in (1, 3)
        return Table(1, at, [f.get_knots()], "is defined" if gives_constant else _beyond(not f.ext))
    if isinstance(f, interpolate.interp1d):
        return Table(1, at, [f.x], "fails" if f.bounds_error else "is defined")
    if isinstance(f, interpolate.BarycentricInterpolator | interpolate.KroghInterpolator):
        return Table(1, at)  # One polynomial has no cells, and its nodes seldom reach the ends.
    return None


def _beyond(extrapolate: bool | str) -> Beyond:
    """The meaning of SciPy's attribute of this name."""
    if extrapolate == "periodic":
        return "is defined"
    return "extrapolates" if extrapolate else "fails"
