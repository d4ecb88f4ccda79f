"""The `iga-wave` command."""

import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from iga_wave.base.errors import ConvergenceError
from iga_wave.cli.arguments import parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and give its exit status. Bad input is reported in one line."""
    with _escaping_stdout():
        return _run(parser().parse_args(argv))


def _run(options: Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            # Imported late, so that --help and usage errors do not wait for Matplotlib.
            if options.command == "solve":
                from iga_wave.cli.solve import solve

                solve(options)
            else:
                from iga_wave.cli.study import study

                study(options)
    except (ValueError, TypeError, OSError, ConvergenceError, MemoryError) as error:
        is_file = isinstance(error, OSError) and error.filename
        text = (
            f"{error.filename}: {error.strerror}"
            if isinstance(error, OSError) and is_file
            else str(error)
        )
        print(f"iga-wave: error: {' '.join(text.split()) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        hint = "; --resume goes on from the last saved step" * (options.command == "solve")
        print(f"iga-wave: interrupted{hint}", file=sys.stderr)
        return 130
    return 0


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
