"""How kernels are compiled, cached and spread over threads."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController

F = TypeVar("F", bound=Callable[..., Any])

_WORK_PER_THREAD = 40_000  # multiply-adds that repay the waking of a thread
_SLOWEST_LAUNCH, _SLOWEST_MULTIPLY_ADD = 1e-3, 3e-9  # seconds
_IMPORTING_PROCESS = os.getpid()


def compiled(**options: Any) -> Callable[[F], F]:
    """Compile on first use, and cache on disk wherever Numba finds a folder to write to."""

    def decorate(function: F) -> F:
        try:
            return cast(F, numba.njit(cache=True, error_model="numpy", **options)(function))
        except RuntimeError:
            return cast(F, numba.njit(error_model="numpy", **options)(function))

    return decorate


@contextmanager
def serial_blas() -> Iterator[None]:
    """Holds BLAS to one thread. Once woken, its threads spin against those of the kernels."""
    # threadpoolctl's own limiter is too slow to enter in every iteration.
    counts = [(library, library.get_num_threads()) for library in _blas_libraries()]
    try:
        for library, _ in counts:
            library.set_num_threads(1)
        yield
    finally:
        for library, count in counts:
            library.set_num_threads(count)


@cache
def _blas_libraries() -> list[Any]:
    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [library for library in found if library.get_num_threads()]


class _Threads:
    """Chooses between a kernel and its threaded form, which compute the same sums."""

    def __init__(self) -> None:
        self._serial_until = 0.0

    def run(
        self, kernel: Callable[..., None], threaded: Callable[..., None], work: int, *args: Any
    ) -> None:
        """kernel(*args, part, parts) for every part, or threaded(*args, parts), which does that."""
        parts, started = (
            min(numba.config.NUMBA_NUM_THREADS, work // _WORK_PER_THREAD),
            perf_counter(),
        )
        # GNU OpenMP aborts a forked child that starts threads.
        if parts < 2 or started < self._serial_until or os.getpid() != _IMPORTING_PROCESS:
            kernel(*args, 0, 1)
            return
        threaded(*args, parts)
        # On a busy machine a thread waits for a core far longer than it works. Then do without.
        stalled = perf_counter() - started - _SLOWEST_LAUNCH - _SLOWEST_MULTIPLY_ADD * work
        if stalled > 0:
            self._serial_until = perf_counter() + min(10 * stalled, 0.25)


threads = _Threads()
