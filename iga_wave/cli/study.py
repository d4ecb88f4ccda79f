"""`iga-wave study`."""

import multiprocessing
import os
import signal
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence

import numba

from iga_wave.base import checks
from iga_wave.studies import STUDIES, run_study


def study(options: Namespace) -> None:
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
        with multiprocessing.get_context("spawn").Pool(1, _start_worker) as pool:
            energy = pool.apply_async(_report, ("energy", options, False))
            numba.set_num_threads(max(1, threads - 1))
            try:
                yield from (_report(name, options, progress) for name in names[:turn])
            finally:
                numba.set_num_threads(threads)
            if progress and not energy.ready():
                print("waiting for the energy study, which runs beside the others", flush=True)
            yield energy.get()
        names = names[turn + 1 :]
    yield from (_report(name, options, progress) for name in names)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process answers Ctrl-C
    numba.set_num_threads(1)


def _report(name: str, options: Namespace, progress: bool) -> str:
    tables = run_study(name, options.output, quick=options.quick, progress=progress)
    return "\n".join(f"{title}\n{table}\n" for title, table in tables.items())
