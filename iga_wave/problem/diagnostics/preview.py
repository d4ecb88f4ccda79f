"""Calls of a user's function of time ahead of a run.

Such a call may fail, as a recording does beyond its end. The checks then judge what came before.
The run raises the error itself when it gets there, and so keeps its earlier steps.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from iga_wave.types import Array

Signal = Callable[[Array], Array]
"""It gives a value, or an array of values, for each of an array of times."""


def until_failure(f: Callable[[float], Array], times: Array) -> Iterator[Array]:
    """f at one time after another, up to the first at which it fails."""
    with suppress(Exception):
        yield from map(f, times.tolist())


def preview(signal: Signal, times: Array) -> Array:
    """A signal as [time, value], up to the first time at which it fails."""
    with suppress(Exception):
        return signal(times).reshape(len(times), -1)
    rows = list(until_failure(lambda t: signal(np.array([t])).ravel(), times))
    return np.array(rows) if rows else np.empty((0, 1))
