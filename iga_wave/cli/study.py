"""`iga-wave study`."""

import time
from argparse import Namespace

from iga_wave.base import checks
from iga_wave.studies import STUDIES, run_study


def study(options: Namespace) -> None:
    """Run the named studies, and print their tables."""
    groups = {"paper": STUDIES[:4], "all": STUDIES}
    name = checks.one_of(options.name, "NAME", (*STUDIES, *groups))
    started = time.perf_counter()
    for each in groups.get(name, [name]):
        tables = run_study(each, options.output, quick=options.quick, progress=not options.quiet)
        for title, table in tables.items():
            print(f"\n{title}\n{table}", flush=True)
    print(
        f"\nwrote tables and figures to {options.output} in {time.perf_counter() - started:.0f} s"
    )
