"""Remembering what was computed from short arrays, which many patches have in common."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from iga_wave.types import Array

F = TypeVar("F", bound=Callable[..., Any])
_LONGEST = 128


def memoised(function: F) -> F:
    """Cache a function of a flat array of doubles and of hashable arguments.

    Callers share the results, and must not change them.
    """

    @lru_cache(maxsize=512)
    def cached(data: bytes, *others: Any) -> Any:
        return function(np.frombuffer(data).copy(), *others)

    @wraps(function)
    def wrapper(array: Array, *others: Any) -> Any:
        if array.size > _LONGEST or array.ndim != 1 or array.dtype != float:
            return function(array, *others)
        return cached(array.tobytes(), *others)

    return cast(F, wrapper)
