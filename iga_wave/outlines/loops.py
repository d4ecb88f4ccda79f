"""`fill`: from a user's outline and holes to patches."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError, PerformanceWarning, format_point, warn
from iga_wave.outlines.curves import Curve, Plane
from iga_wave.outlines.faces import Face, fill_faces
from iga_wave.outlines.fitting import FIT, fitted
from iga_wave.outlines.network import GAP
from iga_wave.outlines.toolkit_splines import toolkit_of
from iga_wave.topology.multipatch import Multipatch
from iga_wave.types import Array

_SUSPECT_GAP = 1e-4  # of the size; a line this short next to a curve is hardly meant


_Path = Callable[[Array], Array]
"""A curve as a function from n parameters in [0, 1] to points of shape (n, 2)."""


class _Piece(NamedTuple):
    """A point or a curve of a loop.

    Attributes:
        label: How messages refer to it, such as "holes[0][2]".
        groups: The names that it is listed under, the outermost first, each with its label.
    """

    shape: Array | Curve | _Path
    label: str
    groups: tuple[tuple[str, str], ...]


def fill(outline: Any, holes: Any = ()) -> Multipatch:
    """Cut a flat region into conforming patches, none of them folded.

    A loop is a list of points (x, y), of functions t ↦ (x, y) on [0, 1], and of curves from
    igakit, Splipy, geomdl or SciPy's `BSpline`. Straight lines join them and close the loop, which
    may run either way round. Lines, splines and arcs of circles and ellipses stay exact, and other
    functions are fitted to 1e-8 of the size. The same input always gives the same patches.

    Write `{name: part}` in place of a loop, a piece or a list of pieces to make it a named side,
    with the lines between its pieces. What has no name of its own is "outer" or "holes".
    The names "left", "right", "bottom" and "top" are known only if the region has four sides that
    face those ways, as a rectangle does.

    Args:
        outline: The outer loop.
        holes: A list of loops, or a dict from names to loops.

    Raises:
        GeometryError: With the place, if loops cross or touch, or a hole is outside the outline.

    Example:
        >>> def pillar(t):
        ...     return 1 + 0.25 * np.cos(2 * np.pi * t), 1 + 0.25 * np.sin(2 * np.pi * t)
        >>> room = iw.fill([(0, 0), (4, 0), {"door": [(4, 2), (3, 2)]}, (0, 2)], {"pillar": pillar})
        >>> sorted(room.boundaries)
        ['door', 'outer', 'pillar']
        >>> round(room.measure + np.pi / 16, 10)
        8.0
    """
    loops = [_loop(outline, "outline", "outer"), *_holes(holes)]
    samples = [_samples(piece) for loop in loops for piece in loop]
    size = float(np.ptp(np.concatenate(samples), axis=0).max())
    if size == 0:
        raise GeometryError(f"the outline is the single point {format_point(samples[0][0])}")
    curves: list[Curve] = []
    numbers, names = [], defaultdict(list)
    for loop in loops:
        first = len(curves)
        for curve, name in _named_curves(loop, size):
            names[name].append(len(curves))
            curves.append(curve)
        numbers.append(range(first, len(curves)))
    groups = [piece.groups for loop in loops for piece in loop]
    outer_names = {name for group in groups for name, _ in group[:-1]}
    for name, label in (group[-1] for group in groups if len(group) > 1):
        if name not in names and name not in outer_names:
            raise GeometryError(f"{label} names no side: it needs a curve, or two points or more")
    return fill_faces(curves, [Face(numbers)], names, Plane(size=size))


def _holes(holes: Any) -> list[list[_Piece]]:
    if isinstance(holes, Mapping):
        return [_loop({name: loop}, "holes", "holes") for name, loop in holes.items()]
    if callable(holes) or isinstance(holes, str) or not isinstance(holes, Iterable):
        raise TypeError("holes must be a list of loops, or a dict of them: for one, write [hole]")
    return [_loop(loop, f"holes[{number}]", "holes") for number, loop in enumerate(holes)]


def _loop(given: Any, label: str, name: str) -> list[_Piece]:
    pieces = list(_pieces(given, label, ((name, label),)))
    if len(pieces) < 3 and all(isinstance(piece.shape, np.ndarray) for piece in pieces):
        hint = ". For one hole, write [hole]" if name == "holes" and len(pieces) == 1 else ""
        raise GeometryError(f"{label} needs a curve or three points, but has {len(pieces)}{hint}")
    return pieces


def _samples(piece: _Piece) -> Array:
    shape = piece.shape
    return shape[None] if isinstance(shape, np.ndarray) else shape(np.linspace(0, 1, 98))


def _curve(piece: _Piece, size: float) -> Curve:
    """The exact curve of a piece. That of a point is a line of no length."""
    if isinstance(piece.shape, np.ndarray):
        return Curve.line(piece.shape, piece.shape)
    try:
        return piece.shape if isinstance(piece.shape, Curve) else fitted(piece.shape, FIT * size)
    except GeometryError as error:
        raise GeometryError(f"{piece.label}: {error}") from None


def _named_curves(loop: list[_Piece], size: float) -> Iterator[tuple[Curve, str]]:
    """The loop's curves and the lines between them, each with its innermost name."""
    curves, gap = [_curve(piece, size) for piece in loop], GAP * size / 2
    is_curve = [not isinstance(piece.shape, np.ndarray) for piece in loop]
    for k in np.flatnonzero(is_curve).tolist() if len(loop) > 1 else ():
        before, after = curves[k - 1], curves[(k + 1) % len(loop)]
        if _joins(before, curves[k].reversed(), after, gap) > _joins(before, curves[k], after, gap):
            curves[k] = curves[k].reversed()
    for k, piece in enumerate(loop):
        following = (k + 1) % len(loop)
        if is_curve[k]:
            yield curves[k], piece.groups[-1][0]
        start, end = curves[k].end, curves[following].start
        length = math.dist(start, end)
        if 2 * gap < length < _SUSPECT_GAP * size and (is_curve[k] or is_curve[following]):
            warn(
                f"a line of length {length:.2g} closes the gap after {piece.label}, at "
                f"{format_point(start)}, and so small a side makes time steps short. If the pieces "
                "are meant to meet, give their ends more digits",
                PerformanceWarning,
            )
        if length > 0:
            shared = [a for a, b in zip(piece.groups, loop[following].groups) if a == b]
            yield Curve.line(start, end), shared[-1][0]


def _joins(before: Curve, curve: Curve, after: Curve, gap: float) -> int:
    """A score for the direction of a curve: 2 if it meets the last piece, and 1 if the next."""
    onward = min(math.dist(curve.end, tip) for tip in (after.start, after.end))
    return 2 * (math.dist(before.end, curve.start) <= gap) + (onward <= gap)


def _pieces(given: Any, label: str, groups: tuple[tuple[str, str], ...]) -> Iterator[_Piece]:
    """The pieces in nested lists and dicts, in order."""
    if isinstance(given, Mapping):
        for name, part in given.items():
            if not isinstance(name, str):
                raise TypeError(f"{label}: the name of a side must be a string, not {name!r}")
            inner = f"{label}[{name!r}]"
            yield from _pieces(part, inner, (*groups, (name, inner)))
    elif (curve := _toolkit_curve(given, label)) is not None:
        yield _Piece(curve, label, groups)
    elif callable(given):
        yield _Piece(_path(given, label), label, groups)
    elif isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise TypeError(
            f"{label} must be a point (x, y), a function t ↦ (x, y), a toolkit's curve, or a list "
            f"or dict of those, not {given!r}"
        )
    elif (parts := list(given)) and all(map(_is_number, parts)):
        yield _Piece(_in_plane(checks.real_array(parts, label)[None], label)[0], label, groups)
    else:
        for number, part in enumerate(parts):
            yield from _pieces(part, f"{label}[{number}]", groups)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) or (isinstance(value, np.ndarray) and value.ndim == 0)


def _in_plane(points: Array, label: str) -> Array:
    """Points (n, 2), from points with two coordinates or with z = 0."""
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        count = points.shape[-1] if points.ndim > 1 else 1
        raise GeometryError(f"{label} must have the two coordinates x and y, not {count}")
    if np.abs(points[:, 2:]).max(initial=0) > 1e-12 * np.abs(points).max():
        raise GeometryError(f"{label} must lie in the plane z = 0")
    return points[:, :2]


def _toolkit_curve(given: Any, label: str) -> Curve | None:
    """The exact curve of an igakit, Splipy, geomdl or SciPy spline; None for anything else."""
    if isinstance(given, Curve):
        return given
    if all(hasattr(given, name) for name in "tck"):  # These are the attributes of SciPy's BSpline.
        points = given.c[: len(given.t) - given.k - 1]
        points = checks.real_array(points, f"the control points of {label}")
        return Curve.nurbs(given.t, _in_plane(points, label))
    if (toolkit := toolkit_of(given)) is None:
        return None
    try:
        knots, net = toolkit.read(given)
    except ValueError as error:
        raise GeometryError(f"{label}: {error}") from None
    if len(knots) != 1:
        raise GeometryError(f"{label} must be a curve, but it has {len(knots)} parameters")
    if net[:, -1].min() <= 0:
        raise GeometryError(f"the weights of {label} must be positive")
    return Curve.nurbs(knots[0], _in_plane(net[:, :-1] / net[:, -1:], label), net[:, -1])


def _path(f: Callable[..., Any], label: str) -> _Path:
    """A user's function, called with whole arrays if it gives the same points that way."""

    def one_by_one(t: Array) -> Array:
        return np.array([f(parameter) for parameter in t.tolist()])

    def at_once(t: Array) -> Array:
        return np.column_stack(np.broadcast_arrays(*f(t), t)[:-1])

    probes = np.array([0.0, 0.19, 0.43, 0.71, 1.0])
    expected = one_by_one(probes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = at_once(probes)
        takes_arrays = found.shape == expected.shape and np.allclose(found, expected, 1e-12, 0)
    except Exception:  # a function for single numbers can fail in any way
        takes_arrays = False
    evaluate = at_once if takes_arrays else one_by_one
    return lambda t: _in_plane(checks.real_array(evaluate(t), f"the points of {label}"), label)
