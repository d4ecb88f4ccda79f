"""`iga-wave solve`."""

import math
import time
from argparse import Namespace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from iga_wave.adapters import read_geometry
from iga_wave.base import checks
from iga_wave.cli.pulse import Pulse
from iga_wave.cli.saving import Frames, FreshCheckpoint, frame_spacing
from iga_wave.geometry.geometry import SIDE_NAMES
from iga_wave.geometry.shapes import quarter_ring
from iga_wave.output.atomic import save_figure
from iga_wave.output.paraview import ParaViewSeries
from iga_wave.output.restart import Checkpoint, load_state, read_notes
from iga_wave.plots import plot_energy, plot_state
from iga_wave.problem.boundary import KINDS
from iga_wave.running.marching import Schedule
from iga_wave.running.recording import Output
from iga_wave.running.run import Run
from iga_wave.running.state import State
from iga_wave.schemes.implicit import DEFAULT_TOL
from iga_wave.schemes.paper.wave import Wave
from iga_wave.spaces.derham import DeRham
from iga_wave.studies import paper_speed

_COURANT = {2: 0.1, 4: 0.6, 6: 1.5}  # the default c dt / h of each order
# A resumed run must keep the problem, and may change how it is run.
_PROBLEM: dict[str, Any] = {
    "degree": 3,
    "elements": None,
    "speed": None,
    "boundary": [],
    "projector": "interpolation",
}
_RUNNING = {
    "geometry": None,
    "time": None,
    "dt": None,
    "order": 2,
    "solver": "auto",
    "tol": DEFAULT_TOL,
    "paraview": False,
    "frames": 30,
    "checkpoint_every": 200,
}


def solve(given: Namespace) -> None:
    """Send a pulse through the geometry, report, and write the picture and the state."""
    started, folder = time.perf_counter(), given.output
    saved = folder / "state.npz"
    options = _settled(given, saved)
    wave, pulse = _problem(options)
    space = wave.space
    start = (
        load_state(saved, space)
        if given.resume
        else wave.initial_state(pulse.shape(space.elements))
    )
    picture, finished = folder / "wave.png", given.resume and options.time == start.t
    if finished and picture.exists() and picture.stat().st_mtime >= saved.stat().st_mtime:
        print(f"the run is finished, at t = {start.t:g}; a later --time extends it")
        return
    if not (finished or checks.finite(options.time, "--time") > start.t):
        raise ValueError(
            f"--time must be later than the start, t = {start.t:g}, not {options.time:g}"
        )
    schedule = Schedule(start.t, options.time, checks.positive(options.dt, "--dt"))
    steps, frames = schedule.count, checks.integer(options.frames, "--frames", 2)
    every = math.ceil(steps / frames) or 1
    if options.frame_spacing is None or given.frames is not None:
        options.frame_spacing = frame_spacing(options.time, options.dt, frames)

    interval = checks.integer(options.checkpoint_every, "--checkpoint-every", 1)
    checkpoint = Checkpoint if given.resume else FreshCheckpoint
    outputs: list[Output] = [checkpoint(saved, interval, vars(options))]
    written = [picture, saved]
    if options.paraview:
        written.append(folder / "wave.pvd")
        series = ParaViewSeries(written[-1], append=given.resume)
        outputs.append(Frames(series, options.frame_spacing, schedule))
    folder.mkdir(parents=True, exist_ok=True)

    _report_problem(options, start, steps)
    ready = time.perf_counter()
    run = wave.solve(
        start, options.time, options.dt, options.order, options.solver, options.tol,
        save_every=every if given.gif else None, progress=not given.quiet, outputs=outputs,
    )  # fmt: skip
    _report_run(run, ready - started, time.perf_counter() - ready)
    save_figure(_picture(run), picture, dpi=130)
    if given.gif:
        written.append(folder / "wave.gif")
        run.animate(written[-1])
    print(f"wrote     {', '.join(map(str, written))}")


def _problem(options: Namespace) -> tuple[Wave, Pulse]:
    """The solver and its pulse. A missing time or step is filled in to suit them."""
    geometry = quarter_ring() if options.geometry is None else read_geometry(options.geometry)
    pulse = Pulse(geometry)
    elements = options.elements or pulse.elements()
    space = DeRham(geometry, options.degree, elements[0] if len(elements) == 1 else elements)
    c: Any = checks.positive(1.0 if options.speed is None else options.speed, "--speed")
    typical = c
    if options.geometry is None and options.speed is None:
        c, typical = paper_speed, 2.0
    if options.time is None:
        options.time = float(f"{pulse.distance() / typical:.2g}")
    if options.dt is None:
        step = _COURANT[options.order] * pulse.element_size(space.elements) / typical
        options.dt = float(f"{step:.1g}")
    return Wave(space, c, options.projector, _boundary(options.boundary, space)), pulse


def _report_problem(options: Namespace, start: State, steps: int) -> None:
    space, name = start.space, options.geometry or "quarter ring"
    mesh, sizes = " x ".join(map(str, space.elements)), f"{space.vector_size} + {space.scalar_size}"
    print(f"geometry  {name}: {space.dim}D, measure {space.geometry.measure:.6g}")
    print(f"space     degree {options.degree}, {mesh} elements, {sizes} unknowns")
    print(
        f"steps     {steps} of order {options.order}, t = {start.t:g} to {options.time:g}",
        flush=True,
    )


def _report_run(run: Run, setting_up: float, stepping: float) -> None:
    solver = f"{run.solver} solver"
    if run.iterations.any() and run.solver == "iterative":
        solver += f", {run.iterations[1:].mean():.1f} iterations a step"
    absorbed = f", {run.absorbed[-1]:.6g} absorbed" if run.absorbed.any() else ""
    print(f"time      {setting_up:.2f} s set-up, {stepping:.2f} s steps ({solver})")
    print(f"energy    {run.energy[-1]:.6g} stored{absorbed}, relative drift {run.drift:.1e}")


def _settled(given: Namespace, saved: Path) -> Namespace:
    """The options: as given, else as saved if resuming, else their defaults."""
    fallback: dict[str, Any] = _PROBLEM | _RUNNING
    chosen = {key: value for key in fallback if (value := getattr(given, key)) is not None}
    if "geometry" in chosen:
        chosen["geometry"] = str(Path(chosen["geometry"]).absolute())
    spacing = None
    if given.resume:
        if not saved.exists():
            raise ValueError(f"--resume: there is no {saved}; name the earlier run's --output")
        notes = read_notes(saved)
        if not fallback.keys() <= notes.keys():
            raise ValueError(f"--resume: {saved} was not written by iga-wave solve")
        fallback = {key: notes[key] for key in fallback}
        spacing = notes.get("frame_spacing") or frame_spacing(
            notes["time"], notes["dt"], notes["frames"]
        )
        for key in _PROBLEM.keys() & chosen.keys():
            if chosen[key] != fallback[key]:
                raise ValueError(f"--resume: --{key} differs from the saved run's; leave it out")
    return Namespace(**fallback | chosen, frame_spacing=spacing)


def _boundary(entries: list[str], space: DeRham) -> dict[str, str]:
    pairs = [entry.rpartition("=")[::2] for entry in entries]
    for _, kind in pairs:
        checks.one_of(kind, "--boundary's kind", KINDS)
    open_sides = [
        SIDE_NAMES[axis][end]
        for axis in range(space.dim)
        for end in (0, 1)
        if axis not in space.periodic and (axis, end) not in space.geometry.survey.collapsed
    ]
    everywhere = {name: kind for side, kind in pairs if not side for name in open_sides or ["left"]}
    return everywhere | {name: kind for side, kind in pairs if side for name in side.split(",")}


def _picture(run: Run) -> Figure:
    if run.final.space.dim < 3:
        figure = Figure((11, 4.8), layout="constrained")
        left, right = figure.subplots(1, 2, width_ratios=(1.3, 1))
        plot_state(run.final, left)
        plot_energy(run, right)
        return figure
    figure = Figure((11, 9), layout="constrained")
    for axis in range(3):
        ax = plot_state(
            run.final, figure.add_subplot(2, 2, axis + 1, projection="3d"), slices=[(axis, 0.5)]
        )
        ax.set_title(f"t = {run.final.t:.4g}, the middle of direction {axis}")
    plot_energy(run, figure.add_subplot(2, 2, 4))
    return figure
