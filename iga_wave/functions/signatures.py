"""What the parameters of a user's function say about the arguments that it wants.

A function on a flat domain may take a spare z, so only the names tell f(x, y, z) from an unmarked
f(x, y, t), which would be frozen at t = 0 in silence. Nothing else looks at names.
"""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import partial
from inspect import Parameter
from typing import Any

import numpy as np

from iga_wave.guards.errors import warn_accuracy

_AXES = ("x", "y", "z")
_SURELY_TIME = ("t", "time")
_LIKE_TIME = re.compile(r"_*(t+|tau|τ|times?|now)_*\d*", re.IGNORECASE)
_LIKE_SPACE = re.compile(r"_.*|[xyz].*|depth|height|unused|dummy", re.IGNORECASE)
_MARK = "A function of time too must be marked with iga_wave.TimeDependent"


def coordinate_count(f: Callable[..., Any], name: str, sizes: Sequence[int], timed: bool) -> int:
    """How many coordinates `f` takes, out of the possible `sizes`."""
    needed = sizes[0]
    for size in sizes:
        if _accepts(f, size + timed) and not _misreads(f, size, needed, timed):
            if size > needed and not timed:
                _check_spare_coordinates(f, name, size, needed)
            return size
    forms = [f"f({', '.join([*'xyz'[:size], *'t' * timed])})" for size in sizes]
    hint = "" if timed else f". {_MARK}"
    raise TypeError(
        f"{name} takes the wrong number or kind of arguments: write {' or '.join(forms)}{hint}"
    )


def check_not_frozen(f: Any, name: str) -> None:
    """Warn if a function that could have been `TimeDependent` has a time with a default.

    It is no error, as `lambda x, y, t=t0:` is also the way to bind a value.
    """
    for p in _parameters(f) if callable(f) else ():
        at_zero = isinstance(p.default, int | float) and p.default == 0
        is_time = p.name in _SURELY_TIME or (at_zero and _LIKE_TIME.fullmatch(p.name))
        if is_time and p.default is not p.empty:
            warn_accuracy(
                f"{name} is taken as constant in time, with {p.name} = {p.default!r}. {_MARK}. "
                f"If it is meant to be constant, make {p.name} keyword-only"
            )


def is_signal(f: Any) -> bool:
    """Whether a function's only argument is the time, which in 1D would pass for x."""
    is_plain = inspect.isfunction(f) or isinstance(f, partial)
    names = [p.name for p in _parameters(f)] if is_plain else []
    return len(names) == 1 and names[0] in _SURELY_TIME


def _unwrapped(f: Callable[..., Any]) -> Any:
    return f.pyfunc if isinstance(f, np.vectorize) else f


def _parameters(f: Callable[..., Any]) -> list[Parameter]:
    """The parameters that arguments fill one by one."""
    try:
        declared = inspect.signature(_unwrapped(f)).parameters.values()
    except (TypeError, ValueError):  # a built-in without a signature
        return []
    return [p for p in declared if p.kind <= p.POSITIONAL_OR_KEYWORD]


def _accepts(f: Callable[..., Any], count: int) -> bool:
    if isinstance(f, np.ufunc):
        return f.nin == count
    try:
        inspect.signature(_unwrapped(f)).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in without a signature
        pass
    return True


def _misreads(f: Callable[..., Any], count: int, needed: int, timed: bool) -> bool:
    """Whether a coordinate would land in an option or in the time, or the time in a coordinate."""
    parameters = _parameters(f)
    names = [p.name for p in parameters]
    if timed and count + 1 < len(names) and names[count] in ("y", "z"):
        return True  # f(x, y, z=0, t=0) would get the time for its z.
    # A name such as tau is a coordinate in f(sigma, tau), but not beside an x or in a spare place.
    suspects = names[:count] if "x" in names else names[needed:count]
    if any(map(_LIKE_TIME.fullmatch, suspects)):
        return True
    return inspect.isfunction(f) and any(
        p.name in _SURELY_TIME or (p.default is not p.empty and p.name not in _AXES)
        for p in parameters[:count]
    )


def _check_spare_coordinates(f: Callable[..., Any], name: str, count: int, needed: int) -> None:
    """Warn if f(x, y, s) gets the constant z of a flat domain for its s."""
    names = [p.name for p in _parameters(f)][:count]
    if tuple(names[:needed]) != _AXES[:needed]:
        return
    for given, axis in zip(names[needed:], _AXES[needed:]):
        if not _LIKE_SPACE.fullmatch(given):
            warn_accuracy(
                f"the argument {given} of {name} receives the coordinate {axis}, which is constant "
                f"on this domain: call it {axis} if that is meant. {_MARK}"
            )
