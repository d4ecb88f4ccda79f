"""The `iga-wave` command."""

import importlib
import io
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from iga_wave.cli.arguments import parser
from iga_wave.guards.errors import ConvergenceError
from iga_wave.ranks import ranks_of

__all__ = ["main"]

_MODULES = {"solve": "solve", "modes": "steady", "response": "steady", "study": "study"}
_INSTALL = 'pip install "iga-wave[mpi]", and mpich too if this machine has no MPI'


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and give its exit status. Bad input is reported in one line."""
    with _escaping_stdout(), redirect_stdout(_Report(sys.stdout)), ExitStack() as silence:
        arguments = sys.argv[1:] if argv is None else argv
        try:
            comm = _world() if "--mpi" in arguments else None
        except (ImportError, RuntimeError) as error:
            cause = str(error).partition("\n")[0]
            print(f"iga-wave: error: --mpi: {cause}: {_INSTALL}", file=sys.stderr)
            return 1
        if ranks_of(comm).rank > 0:  # errors are raised on all ranks, and the first reports them
            silence.enter_context(redirect_stdout(io.StringIO()))
            silence.enter_context(redirect_stderr(io.StringIO()))
        options = parser().parse_args(arguments)
        return _run(options, _world() if getattr(options, "mpi", False) else None)


def _world() -> Any:
    from mpi4py import MPI

    return MPI.COMM_WORLD


def _run(options: Namespace, comm: Any) -> int:
    try:
        with warnings.catch_warnings(), ranks_of(comm).together("the command"):
            warnings.showwarning = _show_warning
            # These are imported late, so that --help and usage errors do not wait for them.
            from iga_wave.cli.options import check

            check(options)
            module = importlib.import_module(f"iga_wave.cli.{_MODULES[options.command]}")
            getattr(module, options.command)(options, comm)
    except (ValueError, TypeError, OSError, ConvergenceError, MemoryError, ImportError) as error:
        text = str(error)
        if isinstance(error, OSError) and error.filename:
            text = f"{error.filename}: {error.strerror}"
        # The library's advice names arguments, which are flags here.
        text = re.sub(r"\b(layer|scale|inside)s?=", r"--\1 ", text)
        print(f"iga-wave: error: {' '.join(text.split()) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        hint = "; --resume goes on from the last saved step" * (options.command == "solve")
        print(f"iga-wave: interrupted{hint}", file=sys.stderr)
        return 130
    return 0


class _Report:
    """Standard output whose reader may go away, as `head` does, without ending the work."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:  # Python would try again when it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _escaping_stdout() -> Iterator[None]:
    """Escapes what the console's code page lacks, as Python does on stderr."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    errors = stream.errors
    stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        with suppress(OSError):  # this flushes, and the reader may have gone
            stream.reconfigure(errors=errors)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"iga-wave: warning: {message}", file=sys.stderr)
