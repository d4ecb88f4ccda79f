"""What all commands report about a problem."""

import math
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from iga_wave.cli import pictures
from iga_wave.cli.domain import domain_of
from iga_wave.ranks import ranks_of
from iga_wave.spaces.derham import DeRham
from iga_wave.topology.multipatch import Domain


def show_sides(options: Namespace, comm: Any) -> None:
    """Draw domain.png, on the first rank."""
    if ranks_of(comm).rank == 0:
        domain, path = domain_of(options), options.output / "domain.png"
        _report_geometry(options, domain)
        pictures.save_domain(domain, path)
        report_files([path])


def _report_geometry(options: Namespace, domain: Domain) -> None:
    files, count = options.geometry or "quarter ring", len(domain.patches)
    files = [files] if isinstance(files, str) else files
    name = files[0] + f" and {len(files) - 1} more" * (len(files) > 1)
    kind = "a curved surface" if domain.frame.is_curved else f"{domain.dim}D"
    kind += f", turned about {domain.axis.name}" if domain.axis else ""
    patches = f"{count} patches, {len(domain.interfaces)} interfaces, " * (count > 1)
    print(f"geometry  {name}: {kind}, {patches}measure {domain.measure:.6g}")


def report_space(options: Namespace, space: DeRham) -> None:
    """Print the geometry, the mesh and the ranks."""
    space, ranks = space.whole, space.ranks.size
    _report_geometry(options, space.geometry)
    counts = [patch.elements for patch in space.patches]
    mesh = " x ".join(map(str, counts[0])) if len(counts) == 1 else sum(map(math.prod, counts))
    size = f" of size {options.size:g}" if options.size else ""
    unknowns = f"{space.vector_size} + {space.scalar_size} unknowns"
    print(f"space     degree {options.degree}, {mesh} elements{size}, {unknowns}", flush=True)
    if ranks > 1:
        idle = ranks - len(counts)
        print(f"ranks     {ranks}" + f", {idle} idle: cut the geometry with --patches" * (idle > 0))


def report_files(paths: Iterable[Path]) -> None:
    """Print the files that were written."""
    print(f"wrote     {', '.join(map(str, paths))}")
