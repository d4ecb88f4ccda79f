"""SIGTERM, with which a batch system or an MPI launcher ends a job: the last step is saved."""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from iga_wave.ranks.group import Ranks

T = TypeVar("T")


class Terminated(SystemExit):
    """Carries a SIGTERM out of a step, and to the other ranks."""


class _Sigterm:
    """Lets the signal abandon a step, but never a write. The process then dies of it."""

    def __init__(self) -> None:
        self._received = self._in_step = False
        self._is_alone = True

    @contextmanager
    def postponed(self, ranks: Ranks, records: Iterator[T], needed: bool) -> Iterator[Iterator[T]]:
        """Give the records back, such that SIGTERM raises `Terminated` while one is computed.

        The signal takes its usual effect at the end of the block. Nothing changes if this is not
        `needed`, if the program handles or ignores the signal, or outside the main thread.
        """
        is_main = threading.current_thread() is threading.main_thread()
        if not (needed and is_main and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL):
            yield records
            return
        self._is_alone, error = ranks.size == 1, None
        signal.signal(signal.SIGTERM, self._handle)
        try:
            yield self._interruptible(records)
        except BaseException as raised:
            error = raised
            raise
        finally:
            if signal.getsignal(signal.SIGTERM) == self._handle:
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
            if self._received or isinstance(error, Terminated):
                self._received = False
                _die(error, is_silent=ranks.rank > 0)

    def check(self) -> None:
        """Raise `Terminated` if the signal has come and a step is under way."""
        if self._received and self._in_step:
            self._in_step = False
            raise Terminated(128 + signal.SIGTERM)

    def _handle(self, *_: Any) -> None:
        self._received = True
        if self._is_alone:  # MPI ranks check between their messages, where all can stop together
            self.check()

    def _interruptible(self, records: Iterator[T]) -> Iterator[T]:
        while True:
            try:
                self._in_step = True
                self.check()
                record = next(records, None)
            finally:
                self._in_step = False
            if record is None:
                return
            yield record


def _die(error: BaseException | None, is_silent: bool) -> None:
    with suppress(OSError, ValueError, AttributeError):  # a stream may be closed or missing
        if not is_silent:
            if has_failed := error is not None and not isinstance(error, Terminated):
                traceback.print_exception(error)
            saved = "" if has_failed else "; the outputs keep the finished steps"
            print(f"iga-wave: stopped by SIGTERM{saved}", file=sys.stderr, flush=True)
        sys.stdout.flush()
    signal.raise_signal(signal.SIGTERM)
    raise Terminated(128 + signal.SIGTERM)  # a container's first process outlives the signal


sigterm = _Sigterm()
