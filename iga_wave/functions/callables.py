"""Users' Python functions of position, called on arrays and checked."""

import inspect
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from iga_wave.base.types import Array


def coordinate_count(f: Callable[..., Any], name: str, sizes: Sequence[int], timed: bool) -> int:
    """How many coordinates `f` takes, out of the possible `sizes`."""
    for size in sizes:
        if _accepts(f, size + timed) and not _misreads(f, size):
            return size
    forms = [f"f({', '.join([*'xyz'[:size], *'t' * timed])})" for size in sizes]
    hint = "" if timed else ". A function of time too must be marked with iga_wave.TimeDependent"
    raise TypeError(
        f"{name} takes the wrong number or kind of arguments: write {' or '.join(forms)}{hint}"
    )


def _accepts(f: Callable[..., Any], count: int) -> bool:
    if isinstance(f, np.ufunc):
        return f.nin == count
    try:
        inspect.signature(f.pyfunc if isinstance(f, np.vectorize) else f).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in without a signature
        pass
    return True


def _misreads(f: Callable[..., Any], count: int) -> bool:
    """Whether a coordinate would land in an option, or in a parameter that is named for time.

    On a flat domain, f(x, y, t) would otherwise pass for f(x, y, z), frozen at t = 0.
    """
    declared = inspect.signature(f).parameters.values() if inspect.isfunction(f) else ()
    parameters = list(takewhile(lambda p: p.kind <= p.POSITIONAL_OR_KEYWORD, declared))[:count]
    options = [p for p in parameters if p.default is not p.empty and p.name not in ("x", "y", "z")]
    return bool(options) or any(p.name in ("t", "time") for p in parameters)


def evaluate(f: Callable[..., Any], name: str, points: Array, vector: bool) -> Array:
    """f at the columns of `points`, with one row per component."""
    points = points.view()
    points.flags.writeable = False
    with np.errstate(all="ignore"):  # the caller reports what is not finite, and where
        try:
            result = f(*points)
        except (TypeError, ValueError):  # math.sin, or an `if`
            return _point_by_point(f, name, points, vector)
        values = as_rows(result, name, points.shape[1], vector)
        if np.isfinite(values).all():
            _require_pointwise(f, name, points, values, vector)
    return values


def _point_by_point(f: Callable[..., Any], name: str, points: Array, vector: bool) -> Array:
    results = []
    for point in points.T.tolist():
        try:
            results.append(f(*point))
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ValueError(f"{name} failed at {tuple(point)}: {error}") from error
    return as_rows(_numbers(results, name).T, name, len(results), vector)


def _require_pointwise(
    f: Callable[..., Any], name: str, points: Array, values: Array, vector: bool
) -> None:
    """Catch functions that reduce over all points, such as np.linalg.norm([x, y])."""
    chosen = np.arange(1, 6) * points.shape[1] // 7
    chosen[0] = np.abs(values[0]).argmax()
    again = as_rows(f(*points[:, chosen]), name, len(chosen), vector)
    if not np.abs(again - values[:, chosen]).max() <= 1e-5 * np.abs(values).max():
        raise ValueError(
            f"{name} gives different values at one point from call to call. It receives arrays "
            "of coordinates and must treat each point alone: use np.hypot or np.maximum, say, "
            "in place of np.linalg.norm or np.max, and no random numbers"
        )


def as_rows(result: Any, name: str, count: int, vector: bool) -> Array:
    """What a function returned, as a real array of shape (components, count)."""
    listed = isinstance(result, tuple | list) or np.shape(result) not in ((), (count,))
    parts = [_numbers(part, name) for part in (result if vector and listed else [result])]
    if len(parts) > 3 or any(part.shape not in ((), (count,)) for part in parts):
        wanted = "its components, each with" if vector else "a scalar:"
        shape = (len(parts), *parts[0].shape) if vector and listed else parts[0].shape
        raise ValueError(
            f"{name} must return {wanted} one value per point, but for {count} points it "
            f"returned shape {shape}"
        )
    if len(parts) == 1:
        return np.broadcast_to(parts[0], (1, count))
    return np.array([np.broadcast_to(part, count) for part in parts])


def _numbers(result: Any, name: str) -> Array:
    try:
        array = np.asarray(result)
    except ValueError as error:
        raise ValueError(f"{name} returned values of unequal shapes") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must give numbers, not {type(result).__name__} values")
    return array if array.dtype.kind == "c" else array.astype(float, copy=False)
