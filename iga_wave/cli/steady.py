"""`iga-wave modes` and `iga-wave response`."""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from iga_wave.cli import pictures
from iga_wave.cli.domain import boundary_argument, conditions_of, domain_of, kinds, located
from iga_wave.cli.mesh import steady_space
from iga_wave.cli.report import report_files, report_space, show_sides
from iga_wave.frequency.response import Response
from iga_wave.functions.patchwise import PerPatch
from iga_wave.functions.timed import ricker
from iga_wave.guards import checks
from iga_wave.output.atomic import write_table
from iga_wave.output.paraview import ParaViewSeries
from iga_wave.plots.canvas import extents
from iga_wave.plots.responses import decibels, pattern_directions
from iga_wave.problem.boundary import Boundary
from iga_wave.problem.sources import PointSource
from iga_wave.schemes.explicit.wave import ExplicitWave
from iga_wave.schemes.paper.wave import Wave
from iga_wave.schemes.scheme import Scheme
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array

_ANY_SIGNAL = ricker(1.0)  # A response puts exp(2πift) in its place.
_MOST_ROWS, _MOST_COLUMNS = 21, 6  # that are printed


def modes(options: Namespace, comm: Any = None) -> None:
    """Print the modes, and write their table and their picture."""
    if options.show_sides:
        return show_sides(options, comm)
    domain, folder = domain_of(options, comm), options.output
    near = options.frequency and 2 * math.pi * options.frequency
    wave = _wave(options, domain, comm, near or 0, _wavenumber_of_mode(domain, options.count))
    found = wave.modes(options.count, near, progress=False if options.quiet else None)
    print(found)

    written = [folder / "modes.csv", folder / "modes.png"]
    if options.paraview:
        written.append(folder / "modes.pvd")
        series = ParaViewSeries(written[-1])
        for state in found.states:
            series.write(state)
    whole = found.gathered()
    if wave.space.ranks.rank == 0:
        rows = zip(range(options.count), found.omega, found.frequencies, found.decay)
        write_table(written[0], ["mode", "omega", "frequency", "decay"], rows)
        pictures.save_modes(whole, written[1])
    report_files(written)


def _wavenumber_of_mode(domain: Domain, number: int) -> float:
    """By Weyl's law, with a margin."""
    ball = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}[domain.dim]
    density = (1.5 * number + 6) / ball / domain.section.measure
    return float(2 * math.pi * density ** (1 / domain.dim))


def response(options: Namespace, comm: Any = None) -> None:
    """Print some rows of the response, and write its table and its picture."""
    if options.show_sides:
        return show_sides(options, comm)
    if not options.frequencies:
        raise ValueError("give the --frequencies, such as 20:2000:100")
    frequencies, domain = np.array(options.frequencies), domain_of(options, comm)
    if not (options.source or {"inlet", "piston"} & kinds(options.boundary)):
        raise ValueError(
            "there is no source: give a --source, or --boundary SIDE=inlet or SIDE=piston"
        )
    located(domain, options.receiver, "--receiver")
    located(domain, options.source, "--source")
    wave = _wave(options, domain, comm, 2 * math.pi * frequencies.max(), points=options.source)
    progress = False if options.quiet else None
    found = wave.response(frequencies, receivers=options.receiver or None, progress=progress)

    conditions = conditions_of(options.boundary, wave.space)
    sides = {
        kind: [tuple(side) for side in conditions if conditions[side] == kind]
        for kind in ("inlet", "piston", "port")
    }
    curves = found.curves() if options.receiver else {}
    curves |= {f"mean({kind})": found.mean(group) for kind, group in sides.items() if group}
    if (peaks := _far_field_peaks(found)) is not None:
        curves["peak of far field"] = peaks
    if not curves:
        raise ValueError("there is nothing to show: give a --receiver, or open some sides")
    columns, loss = {"frequency": frequencies}, None
    if sides["inlet"] and sides["port"]:
        columns["transmission loss (dB)"] = loss = found.transmission_loss(sides["port"])
    for name, values in curves.items():
        columns[f"{name} (dB)"] = decibels(values)
        columns[f"{name} (degrees)"] = np.angle(values, deg=True)
    _print_some(columns)

    table, picture = options.output / "response.csv", options.output / "response.png"
    # Every rank draws, as all must take part in a far field.
    figure = pictures.response_figure(found, curves, loss, peaks is not None)
    if wave.space.ranks.rank == 0:
        write_table(table, columns, zip(*columns.values()))
        pictures.save(figure, picture)
    report_files([table, picture])


def _far_field_peaks(found: Response) -> Array | None:
    """The strongest value in the plane of the polar plot, if the problem has a far field."""
    with suppress(ValueError):
        patterns = found.far_field(pattern_directions(found, np.radians(np.arange(0, 360, 5))))
        return np.asarray(patterns[np.arange(len(patterns)), np.abs(patterns).argmax(axis=1)])
    return None


def _print_some(columns: dict[str, Array]) -> None:
    names, count = list(columns)[:_MOST_COLUMNS], len(columns["frequency"])
    print("  ".join(f"{name:>10}" for name in names))
    for row in range(0, count, math.ceil(count / _MOST_ROWS)):
        print("  ".join(f"{columns[name][row]:{max(len(name), 10)}.5g}" for name in names))
    if count > _MOST_ROWS or len(columns) > _MOST_COLUMNS:
        print(f"          and more in the file: {count} rows, {len(columns)} columns")


def _wave(
    options: Namespace,
    domain: Domain,
    comm: Any,
    omega: float,
    wavenumber: float = 0.0,
    points: Sequence[Sequence[float]] = (),
) -> Scheme:
    """Build and report the solver, with sources at the `points`.

    Its default mesh suits waves of this ω, across which a shape of this `wavenumber` may lie.
    """
    speeds = _per_patch(options.speed, domain, "--speed") or [1.0]
    densities = _per_patch(options.density, domain, "--density")
    space = steady_space(options, domain, math.hypot(wavenumber, omega / min(speeds)), comm)
    has_poles = any(patch.survey.collapsed for patch in domain.patches)
    suits_explicit = "layer" in kinds(options.boundary) or (domain.dim == 3 and not has_poles)
    is_explicit = options.method == "explicit" if options.method else suits_explicit
    wave = (ExplicitWave if is_explicit else Wave)(
        space,
        _function(speeds),
        boundary=boundary_argument(options.boundary, space, _ANY_SIGNAL),
        source=[PointSource(point, _ANY_SIGNAL) for point in points] or None,
        density=_function(densities) if densities else None,
        damping=options.damping,
    )

    # A wrong unit or a forgotten side would show up in these lines.
    report_space(options, space)
    size = " x ".join(f"{x:.4g}" for x in extents(domain))
    if options.geometry and options.scale is None:
        size += " in the file's own unit; --scale changes that of a drawing or a mesh"
    print(f"medium    c = {', '.join(options.speed) or 1}, in a domain of {size}")
    defaults = dict.fromkeys(Boundary(space.whole, None).outer, "dirichlet (the default)")
    counts = Counter((defaults | conditions_of(options.boundary, space)).values())
    listed = ", ".join(f"{count} {kind}" for kind, count in counts.items())
    print(f"sides     {listed or 'none'}", flush=True)
    return wave


def _per_patch(entries: Sequence[str], domain: Domain, flag: str) -> list[float]:
    """The value on each patch, from entries [NAME=]VALUE; or none without entries."""
    values: dict[int, float] = {}
    named = domain.subdomains
    for entry in sorted(entries, key=lambda entry: "=" in entry):  # Named values come last, to win.
        name, _, text = entry.rpartition("=")
        if name and name not in named:
            choices = f"Use {', '.join(map(repr, named))}" if named else "This geometry has none"
            raise ValueError(f"{flag}: unknown subdomain {name!r}. {choices}")
        try:
            value = float(text)
        except ValueError:
            raise ValueError(f"{flag} takes a number, or NAME=NUMBER, not {text!r}") from None
        patches = named[name] if name else range(len(domain.patches))
        values |= dict.fromkeys(patches, checks.positive(value, flag))
    if 0 < len(values) < len(domain.patches):
        raise ValueError(f"{flag} leaves some patches out: add one without a name for the rest")
    return [values[k] for k in sorted(values)]


def _function(values: Sequence[float]) -> PerPatch | float:
    return PerPatch(values) if len(set(values)) > 1 else values[0]
