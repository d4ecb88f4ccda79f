"""The package's own errors and warnings."""

import inspect
import warnings
from collections.abc import Iterable


class GeometryError(ValueError):
    """A geometry, or a geometry file, that the method cannot use."""


class TooLargeError(ValueError):
    """A request that would not fit in memory."""


class ConvergenceError(RuntimeError):
    """An iteration that did not reach its tolerance."""


class AccuracyWarning(UserWarning):
    """The data break an assumption of the method, so the answer may be poor."""


class PerformanceWarning(UserWarning):
    """The answer will be right, but another choice would give it far sooner."""


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning`."""
    warn(message, AccuracyWarning)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the caller's line outside the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("iga_wave."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def format_point(coordinates: Iterable[float]) -> str:
    """A point as messages print it."""
    return "(" + ", ".join(f"{x + 0.0:.8g}" for x in coordinates) + ")"
