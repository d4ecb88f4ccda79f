"""The paper's experiments at the paper's sizes, and those that go beyond it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from iga_wave.domains.shapes import quarter_ring
from iga_wave.guards import checks
from iga_wave.output.atomic import save_figure
from iga_wave.plots import plot_energy, plot_state
from iga_wave.plots.canvas import projection
from iga_wave.schemes.standing.wave import StandingWave, standing_wave
from iga_wave.spaces.derham import DeRham
from iga_wave.studies.measure import (
    ERRORS,
    GALERKIN,
    MOMENTS,
    PAPER,
    Method,
    convergence,
    energy_drift,
)
from iga_wave.studies.table import Table
from iga_wave.types import Array

_BOUNDARIES = {"dirichlet": (), "periodic": (1,)}
_IN_TIME = [Method(f"moments, order {order}", "moments", order) for order in (2, 4, 6)]


def paper_speed(x: Array, y: Array, z: Array | None = None) -> Array:
    """The paper's c, sin 2πx sin 2πy + 2, in 2D and 3D.

    Args:
        x, y, z: The coordinates. It does not depend on z.

    Example:
        >>> from iga_wave.studies import paper_speed
        >>> print(paper_speed(0.25, 0.25))
        3.0
    """
    return np.asarray(np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) + 2)


class _Part(NamedTuple):
    name: str
    table: Table
    figures: dict[str, Figure]


@cache
def _fourth_mode(periodic: tuple[int, ...], quick: bool) -> StandingWave:
    """A C⁰ seam lets the reference follow the kink that the periodic solution has there."""
    space = DeRham(quarter_ring(), 6, 40 if quick else 128, periodic, 0 if periodic else None)
    return standing_wave(space, paper_speed, 3)


class _Setting(NamedTuple):
    quick: bool
    progress: bool

    def on_ring(self, periodic: tuple[int, ...] = (), **options: Any) -> Table:
        """The convergence on the paper's ring, with these options of `convergence`."""
        sizes: dict[str, Any] = {"elements": (8, 16), "dt": 4e-3} if self.quick else {}
        return convergence(**self.ring(periodic) | sizes | options)

    def ring(self, periodic: tuple[int, ...]) -> dict[str, Any]:
        """The arguments that pose the paper's problem."""
        return {
            "geometry": quarter_ring(),
            "c": paper_speed,
            "reference": _fourth_mode(periodic, self.quick),
            "periodic": periodic,
            "progress": self.progress,
        }


def _in_space(name: str, table: Table) -> _Part:
    return _Part(
        name, table, {"errors": _errors_figure(table, [3]), "states": _states_figure(table)}
    )


def _dirichlet(setting: _Setting) -> Iterator[_Part]:
    yield _in_space("dirichlet", setting.on_ring())


def _periodic(setting: _Setting) -> Iterator[_Part]:
    rough = [replace(method, name=f"{method.name}, C0 seam") for method in (PAPER, GALERKIN)]
    yield _in_space(
        "periodic", setting.on_ring((1,)) + setting.on_ring((1,), seam_continuity=0, methods=rough)
    )


def _time(setting: _Setting) -> Iterator[_Part]:
    for name, periodic in _BOUNDARIES.items():
        table = setting.on_ring(periodic, dt=lambda h: h)
        yield _Part(f"time-{name}", table, {"errors": _errors_figure(table, [2])})


def _energy(setting: _Setting) -> Iterator[_Part]:
    sizes: dict[str, Any] = {"elements": 12, "t_end": 6.0} if setting.quick else {}
    for name, periodic in _BOUNDARIES.items():
        table = energy_drift(**setting.ring(periodic) | sizes)
        yield _Part(f"energy-{name}", table, {"drift": _energy_figure(table)})


def _thick_ring(setting: _Setting) -> Iterator[_Part]:
    """The mode is half a sine in z, so that direction needs fewer elements."""
    ring, quick = quarter_ring(height=1.0), setting.quick
    reference = standing_wave(
        DeRham(ring, 5, (16, 16, 2) if quick else (56, 56, 6)), paper_speed, 0
    )
    meshes = [(n, n, n // 4) for n in ((6, 8) if quick else (8, 12, 16, 24))]
    table = convergence(
        ring,
        paper_speed,
        meshes,
        2e-2 if quick else 2e-3,
        t_end=0.5,
        methods=(PAPER, MOMENTS, GALERKIN),
        reference=reference,
        progress=setting.progress,
    )
    yield _in_space("thick-ring", table)


def _moments(setting: _Setting) -> Iterator[_Part]:
    for degree in (3,) if setting.quick else (2, 3, 4):
        methods = [replace(method, order=4) for method in (PAPER, MOMENTS, GALERKIN)]
        meshes, dt = ((12, 16), 2e-2) if setting.quick else ((16, 32, 64), 1e-2)
        table = setting.on_ring(elements=meshes, degree=degree, dt=dt, methods=methods)
        yield _Part(f"moments-p{degree}", table, {"errors": _errors_figure(table, [degree])})


def _orders(setting: _Setting) -> Iterator[_Part]:
    steps = [1 / 8, 1 / 16] if setting.quick else [1 / 8, 1 / 16, 1 / 32, 1 / 64]
    meshes = [24 if setting.quick else 96] * len(steps)
    table = setting.on_ring(elements=meshes, dt=steps, degree=6, methods=_IN_TIME)
    yield _Part("orders", table, {"errors": _errors_figure(table, [2, 4, 6], x="dt")})
    table = setting.on_ring(dt=lambda h: h, methods=_IN_TIME)
    yield _Part("orders-dt-h", table, {"errors": _errors_figure(table, [2, 3])})


def _work(setting: _Setting) -> Iterator[_Part]:
    """Each scheme's step keeps its error in time just below its error in space."""
    steps: dict[Method, Callable[[float], float]] = {
        GALERKIN: lambda h: 0.3 * h**1.5,
        replace(GALERKIN, name="Galerkin, order 4", order=4): lambda h: 0.8 * h,
        PAPER: lambda h: h**1.5,
        _IN_TIME[0]: lambda h: 0.3 * h**1.5,
        _IN_TIME[1]: lambda h: 0.8 * h,
        _IN_TIME[2]: lambda h: 2.5 * h,
    }
    meshes = (12, 24) if setting.quick else (16, 24, 32, 48, 64)
    setting.on_ring(elements=[8], dt=0.1, methods=list(steps))  # keeps compiling out of the times
    table = sum(
        (setting.on_ring(elements=meshes, dt=dt, methods=[m]) for m, dt in steps.items()), Table()
    )
    yield _Part("work", table, {"precision": _work_figure(table)})


_STUDIES = {
    "dirichlet": _dirichlet,
    "periodic": _periodic,
    "time": _time,
    "energy": _energy,
    "thick-ring": _thick_ring,
    "moments": _moments,
    "orders": _orders,
    "work": _work,
}
STUDIES = tuple(_STUDIES)
"""The names that `run_study` takes. The first four are the paper's experiments."""


def run_study(
    name: str, output: str | Path | None = None, *, quick: bool = False, progress: bool = False
) -> dict[str, Table]:
    """Run one of `STUDIES` and give its tables. With `output`, write CSV files and figures there.

    `quick` takes small sizes, which try everything out but show few rates.

    Args:
        name: A key of `STUDIES`.
        output: A folder, or None.
        quick: Take the small sizes.
        progress: Show a progress bar.

    Example:
        >>> from iga_wave.studies import run_study
        >>> tables = run_study("energy", quick=True)
    """
    study, tables = _STUDIES[checks.one_of(name, "the study's name", STUDIES)], {}
    if output is not None:
        Path(output).mkdir(parents=True, exist_ok=True)
    for part in study(_Setting(quick, progress)):
        tables[part.name] = part.table
        if output is not None:
            part.table.to_csv(Path(output, f"{part.name}.csv"))
            for kind, figure in part.figures.items():
                save_figure(figure, Path(output, f"{part.name}-{kind}.png"), dpi=150)
    return tables


def _errors_figure(table: Table, slopes: Sequence[float], x: str = "h") -> Figure:
    """The errors of v and φ in both norms."""
    figure = Figure((9, 7.4), layout="constrained")
    for index, key in enumerate(ERRORS, start=1):
        table.plot(figure.add_subplot(2, 2, index), x, key, slopes)
    return figure


def _states_figure(table: Table) -> Figure:
    """The first and last states of the first method."""
    states, figure = next(iter(table.ends.values())), Figure((10, 4.3), layout="constrained")
    space = states[-1].space
    # φ is zero at first, so the last state sets the scale.
    limit = max(abs(states[-1].phi.on_grid(space.breaks)).max(), 1e-300)
    for ax, state in zip(
        figure.subplots(1, 2, subplot_kw={"projection": projection(space.dim)}), states
    ):
        plot_state(state, ax, limit=limit)
    return figure


def _energy_figure(table: Table) -> Figure:
    """The drift of every run."""
    figure = Figure((6.5, 4.2), layout="constrained")
    ax = figure.add_subplot()
    for name, run in table.runs.items():
        plot_energy(run, ax, label=name)
    return figure


def _work_figure(table: Table) -> Figure:
    """Error against seconds."""
    figure = Figure((6.5, 4.6), layout="constrained")
    table.plot(figure.add_subplot(), x="seconds")
    return figure
