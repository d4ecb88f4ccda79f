"""`iga-wave study`."""

import multiprocessing
import os
import signal
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

import numba

from iga_wave.guards import checks
from iga_wave.studies import STUDIES, run_study


def study(options: Namespace, _comm: None = None) -> None:
    """Run the named studies, and print their tables."""
    groups = {"paper": STUDIES[:4], "all": STUDIES}
    name = checks.one_of(options.name, "NAME", (*STUDIES, *groups))
    started = time.perf_counter()
    for report in _reports(groups.get(name, [name]), options):
        print(report, flush=True)
    print(f"wrote tables and figures to {options.output} in {time.perf_counter() - started:.0f} s")


def _reports(names: Sequence[str], options: Namespace) -> Iterator[str]:
    """The energy study takes as long as the three before it, so it gets a core of its own."""
    progress = not options.quiet
    if len(names) > 1 and (os.cpu_count() or 1) > 1:
        turn, threads = names.index("energy"), numba.get_num_threads()
        with _Worker("energy", options) as worker:
            numba.set_num_threads(max(1, threads - 1))
            try:
                yield from (_report(name, options, progress) for name in names[:turn])
            finally:
                numba.set_num_threads(threads)
            if progress and not worker.is_done():
                print("waiting for the energy study, which runs beside the others", flush=True)
            yield worker.report()
        names = names[turn + 1 :]
    yield from (_report(name, options, progress) for name in names)


class _Worker:
    """One study in a process of its own. A `Pool` would wait for ever if that process died."""

    def __init__(self, name: str, options: Namespace) -> None:
        context, self._name = multiprocessing.get_context("spawn"), name
        self._inbox, outbox = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(name, options, outbox), daemon=True)
        self._process.start()
        outbox.close()  # so that the pipe ends with the worker

    def __enter__(self) -> "_Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.join()
        self._inbox.close()

    def is_done(self) -> bool:
        return not self._process.is_alive() or self._inbox.poll()

    def report(self) -> str:
        try:
            result = self._inbox.recv()
        except (EOFError, OSError):
            self._process.join()
            raise ChildProcessError(
                f"the process of the {self._name} study died with status {self._process.exitcode}, "
                f"perhaps for lack of memory: run `iga-wave study {self._name}` on its own"
            ) from None
        if isinstance(result, Exception):
            raise result
        return str(result)


def _work(name: str, options: Namespace, outbox: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process answers Ctrl-C
    numba.set_num_threads(1)
    try:
        outbox.send(_report(name, options, False))
    except Exception as error:
        outbox.send(error)


def _report(name: str, options: Namespace, progress: bool) -> str:
    tables = run_study(name, options.output, quick=options.quick, progress=progress)
    return "\n".join(f"{title}\n{table}\n" for title, table in tables.items())
