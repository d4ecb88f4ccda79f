"""Users' Python functions of position, called on arrays and checked."""

import ctypes
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from iga_wave.types import Array

# What a function of single numbers raises when it is given arrays.
_REFUSALS_OF_ARRAYS = (TypeError, ValueError, ctypes.ArgumentError, NumbaError)


def evaluate(f: Callable[..., Any], name: str, points: Array, vector: bool) -> Array:
    """f at the columns of `points`, with one row per component."""
    points = points.view()
    points.flags.writeable = False
    with np.errstate(all="ignore"):  # the caller reports what is not finite, and where
        try:
            result = f(*points)
        except _REFUSALS_OF_ARRAYS as error:
            return _point_by_point(f, name, points, vector, error)
        values = as_rows(result, name, points.shape[1], vector)
        if np.isfinite(values).all():
            _require_pointwise(f, name, points, values, vector)
    return values


def _point_by_point(
    f: Callable[..., Any], name: str, points: Array, vector: bool, on_arrays: Exception
) -> Array:
    results = []
    for point in points.T.tolist():
        try:
            results.append(f(*point))
        except Exception as error:
            message = f"{name} failed at {tuple(point)}: {error}"
            if not results and str(error) != str(on_arrays):  # Either error can be the real one.
                first = f"{name} failed on arrays of coordinates: {on_arrays}"
                message = f"{first}\nCalled point by point, {message}"
            raise ValueError(message) from error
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
    has_components = vector and (
        isinstance(result, tuple | list) or np.shape(result) not in ((), (count,))
    )
    parts = [_numbers(part, name) for part in (result if has_components else [result])]
    if len(parts) > 3 or any(part.shape not in ((), (count,)) for part in parts):
        wanted = "its components, each with" if vector else "a scalar:"
        shape = (len(parts), *parts[0].shape) if has_components else parts[0].shape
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
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in array.flat):
        array = array.astype(complex)  # as from np.frompyfunc, fractions or mpmath
        array = array if array.imag.any() else array.real
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must give numbers, not {type(result).__name__} values")
    return array if array.dtype.kind == "c" else array.astype(float, copy=False)
