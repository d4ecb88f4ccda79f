"""Errors against a standing wave, and energy over long times."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import trapezoid
from tqdm import tqdm

from iga_wave.geometry.geometry import Geometry
from iga_wave.projectors.pair import ProjectorFamily
from iga_wave.running.state import State
from iga_wave.schemes.implicit import ImplicitScheme
from iga_wave.schemes.paper.wave import Wave
from iga_wave.schemes.standing.wave import StandingWave, standing_wave
from iga_wave.spaces.derham import DeRham
from iga_wave.studies.table import Table
from iga_wave.types import Function

ERRORS = ("v_max", "phi_max", "v_l2", "phi_l2")


@dataclass(frozen=True)
class Method:
    """A named scheme: a projector, or None for Galerkin, and an order in time.

    Args:
        name: Its name in tables and legends.
        projector: As for `Wave`, or None for `GalerkinWave`.
        order: In time: 2, 4 or 6.

    Example:
        >>> from iga_wave.studies import Method
        >>> Method("moments, order 4", "moments", 4).order
        4
    """

    name: str
    projector: str | ProjectorFamily | None
    order: int = 2

    def build(self, space: DeRham, c: Function) -> ImplicitScheme:
        """The solver of this scheme."""
        if self.projector is not None:
            return Wave(space, c, self.projector)
        from iga_wave.galerkin import GalerkinWave  # loads nutils

        return GalerkinWave(space, c)


PAPER = Method("quasi-interpolant", "interpolation")
MOMENTS = Method("moments", "moments")
GALERKIN = Method("Galerkin", None)


def convergence(
    geometry: Geometry,
    c: Function,
    elements: Sequence[Any] = (8, 16, 32, 64),
    dt: float | Sequence[float] | Callable[[float], float] = 5e-4,
    *,
    degree: int = 3,
    t_end: float = 1.0,
    methods: Sequence[Method] = (PAPER, GALERKIN),
    reference: StandingWave | None = None,
    periodic: Sequence[int] | None = None,
    seam_continuity: int | None = None,
    progress: bool = False,
) -> Table:
    """The errors of each method on each mesh, measured at every step, with their rates.

    The columns `v_max` and `phi_max` hold the largest L² errors, and `v_l2` and `phi_l2` their
    L² norms in time. `seconds` covers set-up and steps, but not the measuring. Rates are in
    h = 1 / (elements in the first direction), or in dt between runs on one mesh.

    `dt` is one step, one per mesh, or a function of h. The default `reference` is the fourth
    mode, with splines of three degrees more on twice the last mesh.

    Args:
        geometry: A single patch.
        c: The wave speed.
        elements: Those of each mesh, as for `DeRham`.
        dt: The step.
        degree, periodic, seam_continuity: As for `DeRham`.
        t_end: The length of each run.
        methods: The `Method`s to compare.
        reference: The `StandingWave` to start from and to compare with.
        progress: Show a progress bar.

    Example:
        >>> from iga_wave.studies import PAPER, convergence
        >>> table = convergence(iw.box(1), 1.0, (16, 32), 0.001, t_end=0.05, methods=[PAPER])
        >>> coarse, fine = table.column("phi_max")
        >>> round(float(np.log2(coarse / fine)))
        3
    """
    spaces = [DeRham(geometry, degree, n, periodic, seam_continuity) for n in elements]
    if not spaces:
        raise ValueError("elements must list at least one mesh")
    steps = [dt(1 / s.elements[0]) for s in spaces] if callable(dt) else np.ravel(dt).tolist()
    if len(steps) not in (1, len(spaces)):
        raise ValueError(f"dt must be one step, or one for each of the {len(spaces)} meshes")
    if reference is None:
        finer = [2 * n for n in spaces[-1].elements]
        reference = standing_wave(
            DeRham(geometry, min(degree + 3, 10), finer, periodic, seam_continuity), c, 3
        )

    table = Table()
    for method in methods:
        previous: dict[str, Any] | None = None
        for space, step in zip(spaces, itertools.cycle(steps)):
            measured, table.ends[method.name] = _measure(
                method, space, c, reference, t_end, step, progress
            )
            row: dict[str, Any] = {
                "method": method.name,
                "elements": "x".join(map(str, space.elements)),
                "h": 1 / space.elements[0],
                "dt": float(step),
            }
            for key in ERRORS:
                row[key] = measured[key]
                row[f"{key}_rate"] = _rate(previous, row, key) if previous else None
            row["seconds"], previous = measured["seconds"], row
            table.rows.append(row)
    return table


def _measure(
    method: Method,
    space: DeRham,
    c: Function,
    reference: StandingWave,
    t_end: float,
    dt: float,
    progress: bool,
) -> tuple[dict[str, float], tuple[State, State]]:
    """The errors and the seconds of one run, and its first and last states."""
    records, measuring, started = [], 0.0, time.perf_counter()
    wave = method.build(space, c)
    state = first = wave.initial_state(v=reference.v(0))
    states = wave.steps(first, t_end, dt, method.order)
    title = f"{method.name}, {'x'.join(map(str, space.elements))}"
    for state in tqdm(states, title, math.ceil(t_end / dt) + 1, leave=False, disable=not progress):
        paused, t = time.perf_counter(), state.t
        records.append((t, state.v.l2_error(reference.v(t)), state.phi.l2_error(reference.phi(t))))
        measuring += time.perf_counter() - paused
    seconds = time.perf_counter() - started - measuring
    times, *errors = np.array(records).T
    norms = [e.max() for e in errors] + [np.sqrt(trapezoid(e**2, times)) for e in errors]
    return dict(zip(ERRORS, map(float, norms)), seconds=seconds), (first, state)


def _rate(previous: dict[str, Any], row: dict[str, Any], key: str) -> float | None:
    refinement = math.log(previous["h"] / row["h"]) or math.log(previous["dt"] / row["dt"])
    return math.log(previous[key] / row[key]) / refinement if refinement else None


def energy_drift(
    geometry: Geometry,
    c: Function,
    elements: Any = 32,
    dts: Sequence[float] = (0.2, 0.01),
    *,
    degree: int = 3,
    t_end: float = 300.0,
    methods: Sequence[Method] = (PAPER, GALERKIN),
    reference: StandingWave | None = None,
    periodic: Sequence[int] | None = None,
    progress: bool = False,
) -> Table:
    """The relative energy drift of each method and step, from a standing wave (the fourth).

    Args:
        geometry, c, degree, t_end, methods, reference, periodic, progress: As in `convergence`.
        elements: Those of the one mesh.
        dts: The steps to compare.

    Example:
        >>> from iga_wave.studies import PAPER, energy_drift
        >>> table = energy_drift(iw.box(1), 1.0, 16, [0.1], t_end=1.0, methods=[PAPER])
        >>> all(run.drift < 1e-13 for run in table.runs.values())
        True
    """
    space, table = DeRham(geometry, degree, elements, periodic), Table()
    start = (reference or standing_wave(space, c, 3)).v(0)
    for method in methods:
        wave = method.build(space, c)
        state = wave.initial_state(v=start)
        for dt in dts:
            started = time.perf_counter()
            run = wave.solve(state, t_end, dt, method.order, progress=progress)
            table.runs[f"{method.name}, dt = {dt:g}"] = run
            table.rows.append(
                {
                    "method": method.name,
                    "dt": float(dt),
                    "steps": len(run.times) - 1,
                    "solver": run.solver,
                    "drift": run.drift,
                    "seconds": time.perf_counter() - started,
                }
            )
    return table
