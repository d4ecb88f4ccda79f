"""Checks of arguments. Each returns the value in its plain form or raises."""

import math
import numbers
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

import numpy as np

from iga_wave.types import Array

T = TypeVar("T")


def integer(value: Any, name: str, least: int) -> int:
    """An integer that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def finite(value: Any, name: str) -> float:
    """A finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def positive(value: Any, name: str) -> float:
    """A finite real number above zero."""
    if finite(value, name) <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return float(value)


def one_of(value: T, name: str, choices: Collection[T]) -> T:
    """One of the given choices."""
    if not isinstance(value, str | numbers.Integral) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def instance(value: Any, name: str, kind: Callable[..., T], remedy: str) -> T:
    """An instance of `kind`; a toolkit's own object is told its adapter."""
    if isinstance(value, cast(type, kind)):
        return cast(T, value)
    parts = value if isinstance(value, tuple) and value else (value,)
    toolkit = type(parts[0]).__module__.partition(".")[0]
    if toolkit == "nutils":
        remedy = f"convert it with iga_wave.adapters.from_nutils(topo, geom), and {remedy}"
    elif toolkit in ("splipy", "geomdl"):
        remedy = f"convert it with iga_wave.adapters.from_{toolkit}(...), and {remedy}"
    elif toolkit == "igakit" or all(hasattr(value, part) for part in ("knots", "control", "array")):
        remedy = f"convert it with iga_wave.adapters.from_igakit(nurbs), and {remedy}"
    raise TypeError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}: {remedy}")


def real_array(value: Any, name: str) -> Array:
    """A new array of finite real numbers."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype.name} values")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return np.array(array, dtype=float, order="C")


def increasing(value: Any, name: str) -> Array:
    """At least two strictly increasing numbers."""
    array = real_array(value, name)
    if array.ndim != 1 or len(array) < 2:
        raise ValueError(f"{name} must be a flat list of at least two breakpoints")
    if (steps := np.diff(array)).min() <= 0:
        at = int(np.argmax(steps <= 0))
        raise ValueError(
            f"{name} must increase strictly, but {array[at + 1]:g} follows {array[at]:g}: "
            "sort the breakpoints and drop the repeats"
        )
    return array
