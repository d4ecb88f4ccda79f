"""How kernels are compiled, cached and spread over threads."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController

F = TypeVar("F", bound=Callable[..., Any])

_WORK_PER_THREAD = 40_000  # multiply-adds that repay the waking of a thread
_IMPORTING_PROCESS = os.getpid()


def compiled(**options: Any) -> Callable[[F], F]:
    """Compile on first use, and cache on disk wherever Numba finds a folder to write to."""

    def decorate(function: F) -> F:
        try:
            return cast(F, numba.njit(cache=True, error_model="numpy", **options)(function))
        except RuntimeError:
            return cast(F, numba.njit(error_model="numpy", **options)(function))

    return decorate


def serial_blas() -> AbstractContextManager[Any]:
    """Holds BLAS to one thread. Once woken, its threads spin against those of the kernels."""
    return cast(AbstractContextManager[Any], _libraries().limit(limits=1, user_api="blas"))


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def thread_count(work: int) -> int:
    """The parts to cut `work` multiply-adds into. `numba.set_num_threads` may run them in turn."""
    # GNU OpenMP aborts a forked child that starts threads.
    if work < 2 * _WORK_PER_THREAD or os.getpid() != _IMPORTING_PROCESS:
        return 1
    return min(int(numba.config.NUMBA_NUM_THREADS), work // _WORK_PER_THREAD)
