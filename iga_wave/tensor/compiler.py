"""How kernels are compiled and cached. Kernels take `threads` and `serial_blas` from here too."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from iga_wave.tensor.parallel import serial_blas, threads

__all__ = ["compiled", "serial_blas", "threads"]

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[F], F]:
    """Compile on first use, and cache on disk wherever Numba finds a folder to write to."""

    def decorate(function: F) -> F:
        if numba.config.DISABLE_JIT:
            return cast(F, _refuse_to_interpret)
        kernel = numba.njit(error_model="numpy", **options)(function)
        with suppress(RuntimeError, OSError):  # there is no such folder
            kernel._cache = _OptionalCache(function)  # as cache=True does with Numba's own class
        return cast(F, kernel)

    return decorate


def _refuse_to_interpret(*_: Any, **__: Any) -> NoReturn:
    raise ValueError(
        "NUMBA_DISABLE_JIT is set, but iga-wave's kernels use SIMD instructions that exist only "
        "in compiled code: unset it"
    )


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A cache whose failures cost a compilation, and nothing more."""

    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()
            return None

    def save_overload(self, *args: Any) -> None:
        try:
            super().save_overload(*args)
        except Exception:
            # Numba writes the index first, so it may now point at the code of an older source.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            os.unlink(self._cache_file._index_path)
