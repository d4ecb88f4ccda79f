"""SciPy's interpolators, which each want their points in a form of their own."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.functions.tables import Gridded, uncovered
from iga_wave.guards.errors import warn_accuracy
from iga_wave.types import Array


class Table(NamedTuple):
    """A tabulated function behind one kind of call.

    Attributes:
        size: Its number of coordinates.
        at: Its values at the columns of an array.
        box: The range of its data, unless it has been told what to do beyond.
        extrapolates: Whether it would go on beyond that range without a word.
    """

    size: int
    at: Callable[[Array], Any]
    box: Array | None = None
    extrapolates: bool = False

    def check_covers(self, points: Array, name: str) -> None:
        """Raise or warn if it has no data for some columns of `points`."""
        if self.box is None or not (gap := uncovered(self.box, points)):
            return
        if not self.extrapolates:
            raise ValueError(f"the table of {name} {gap}")
        warn_accuracy(f"the table of {name} {gap}, where SciPy extrapolates it")

    def values(self, points: Array, name: str) -> Array:
        """The values at the columns of `points`, with one row per component."""
        if self.box is not None and not self.extrapolates:
            self.check_covers(points, name)
            points = np.clip(points, *self.box.T[:, :, None])
        return np.reshape(self.at(points), (points.shape[1], -1)).T


def as_table(f: Any) -> Table | None:
    """None, unless f is `Gridded` or one of SciPy's interpolators."""
    if isinstance(f, Gridded):
        return Table(len(f.box), lambda x: f(*x), f.box)
    interpolate = scipy.interpolate
    if isinstance(f, interpolate.RegularGridInterpolator):
        is_told = not f.bounds_error and (f.fill_value is None or np.isfinite(f.fill_value).all())
        return Table(len(f.grid), lambda x: f(x.T), None if is_told else _box(*f.grid))
    if isinstance(f, interpolate.RBFInterpolator):
        return Table(f.y.shape[1], lambda x: f(x.T))
    scattered = interpolate.LinearNDInterpolator, interpolate.CloughTocher2DInterpolator
    if isinstance(f, (*scattered, interpolate.NearestNDInterpolator)):
        return Table(f.points.shape[1], lambda x: f(x.T))
    if isinstance(f, interpolate.NdBSpline):
        spans = (t[k : len(t) - k] for t, k in zip(f.t, f.k))
        return Table(len(f.t), lambda x: f(x.T), _box(*spans), f.extrapolate)
    if isinstance(f, interpolate.NdPPoly):
        return Table(len(f.x), lambda x: f(x.T), _box(*f.x), f.extrapolate)
    if isinstance(f, interpolate.BivariateSpline):
        return Table(2, lambda x: f.ev(*x), _box(*f.get_knots()), True)
    return _univariate(f)


def _univariate(f: Any) -> Table | None:
    interpolate = scipy.interpolate
    if isinstance(f, interpolate.PPoly | interpolate.BPoly | interpolate.BSpline):
        span = f.t[f.k : len(f.t) - f.k] if isinstance(f, interpolate.BSpline) else f.x
        is_told, extrapolates = f.extrapolate == "periodic", bool(f.extrapolate)
    elif isinstance(f, interpolate.UnivariateSpline):
        span, is_told, extrapolates = f.get_knots(), f.ext in (1, 3), f.ext == 0
    elif isinstance(f, interpolate.interp1d):
        span, is_told, extrapolates = f.x, not f.bounds_error, False
    elif isinstance(f, interpolate.BarycentricInterpolator | interpolate.KroghInterpolator):
        span, is_told, extrapolates = f.xi, True, True  # nodes seldom reach the ends
    else:
        return None
    return Table(1, lambda x: f(x[0]), None if is_told else _box(span), extrapolates)


def _box(*axes: Array) -> Array:
    return np.array([(np.min(x), np.max(x)) for x in axes], float)


def as_signal(f: Callable[[Any], Any], name: str) -> Callable[[Any], Any]:
    """A function of a time or of an array of them, from any function or table of time."""
    if (table := as_table(f)) is None:
        return f
    if table.size != 1:
        raise TypeError(
            f"{name} must be a function of time alone, but its table has {table.size} axes"
        )

    def signal(t: Any) -> Array:
        rows = table.values(np.reshape(t, (1, -1)).astype(float), name)
        if len(rows) != 1:
            raise ValueError(f"{name} must have one value at a time, not {len(rows)}")
        return rows.reshape(np.shape(t))

    return signal
