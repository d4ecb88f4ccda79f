"""`iga-wave solve`."""

import math
import time
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from iga_wave.cli import pictures
from iga_wave.cli.options import frame_spacing, has_wavelet, settled
from iga_wave.cli.problem import Problem
from iga_wave.cli.report import report_files, report_space, show_sides
from iga_wave.guards.errors import format_point
from iga_wave.guards.memory import fits
from iga_wave.output.paraview import ParaViewSeries
from iga_wave.output.parts import copy_state
from iga_wave.output.restart import Checkpoint, load_state
from iga_wave.ranks import ranks_of
from iga_wave.running.marching import Schedule
from iga_wave.running.recording import Output
from iga_wave.running.run import Run
from iga_wave.running.state import State
from iga_wave.running.traces import Traces

_PICTURE_BYTES = 400  # per unknown of X¹


def solve(given: Namespace, comm: Any = None) -> None:
    """Send a pulse through the geometry, report, and write the picture and the state."""
    started, folder = time.perf_counter(), given.output
    picture, saved = folder / "wave.png", folder / "state.npz"
    options, ranks = settled(given, saved), ranks_of(comm)
    if given.show_sides:
        return show_sides(Namespace(**vars(options), output=folder), comm)
    if given.gif:
        ranks.require_alone("--gif", "use --paraview")
    problem = Problem(options, comm)
    wave = problem.wave
    start = load_state(saved, wave.space) if given.resume else wave.initial_state(problem.u0)
    finished = given.resume and options.time == start.t
    is_drawn = finished and picture.exists() and picture.stat().st_mtime >= saved.stat().st_mtime
    if finished and not given.wav and ranks.any(is_drawn):
        print(f"the run is finished, at t = {start.t:g}; a later --time extends it")
        return
    if not (finished or options.time > start.t):
        raise ValueError(
            f"--time must be later than the start, t = {start.t:g}, not {options.time:g}"
        )
    schedule = Schedule(start.t, options.time, options.dt)
    if options.frame_spacing is None:
        options.frame_spacing = frame_spacing(options.time, options.dt, options.frames)

    checkpoint = Checkpoint if given.resume else _FreshCheckpoint
    outputs: list[Output] = [checkpoint(saved, options.checkpoint_every, vars(options))]
    written = [picture, saved]
    if options.paraview:
        written.append(folder / "wave.pvd")
        series = ParaViewSeries(written[-1], append=given.resume)
        outputs.append(_Frames(series, options.frame_spacing, schedule))
    folder.mkdir(parents=True, exist_ok=True)  # A folder that cannot be made stops the run early.

    _report_problem(options, problem, schedule)
    ready, every = time.perf_counter(), math.ceil(schedule.count / options.frames) or 1
    run = wave.solve(
        start, options.time, options.dt,
        save_every=every if given.gif else None, progress=not given.quiet, outputs=outputs,
        receivers=options.receiver or None, **problem.settings,
    )  # fmt: skip
    _report_run(options, run, ready - started, time.perf_counter() - ready)
    if ranks.rank > 0:
        return
    if run.final.traces:  # before the picture, which marks a run as finished
        written += _write_traces(run.final.traces, folder, options.wav)
    if ranks.size == 1:
        pictures.save_run(run, picture)
    elif fits(_PICTURE_BYTES * wave.space.whole.vector_size):
        pictures.save_run(replace(run, states=[load_state(saved, wave.space.whole)]), picture)
    else:
        written.remove(picture)
    if given.gif:
        written.append(folder / "wave.gif")
        run.animate(written[-1])
    report_files(written)


class _Frames:
    """Passes on the step nearest to each multiple of `spacing`, and the last step."""

    every = 1

    def __init__(self, output: Output, spacing: float, schedule: Schedule) -> None:
        self._output, self._spacing, self._schedule = output, spacing, schedule

    def write(self, state: State) -> None:
        """Write the state if a frame is due."""
        before, after = ((state.t + s * self._schedule.dt) // self._spacing for s in (-0.5, 0.5))
        if before < after or state.t == self._schedule.end:
            self._output.write(state)


class _FreshCheckpoint(Checkpoint):
    """Sets an earlier run's file aside before replacing it, as --resume is easily forgotten."""

    def __init__(self, path: Path, every: int, notes: Mapping[str, Any]) -> None:
        super().__init__(path, every, notes)
        self._in_the_way = path.is_file()

    def write(self, state: State) -> None:
        """Replace the file."""
        if self._in_the_way and state.space.ranks.rank == 0:
            copy_state(self.path, self.path.with_suffix(".previous.npz"))
        self._in_the_way = False
        super().write(state)


def _write_traces(traces: Traces, folder: Path, with_sound: bool) -> list[Path]:
    table, picture, sound = (folder / f"traces.{suffix}" for suffix in ("csv", "png", "wav"))
    traces.to_csv(table)
    pictures.save_traces(traces, picture)
    if not with_sound:
        return [table, picture]
    traces.to_wav(sound)
    return [table, picture, sound]


def _report_problem(options: Namespace, problem: Problem, schedule: Schedule) -> None:
    space = problem.wave.space
    report_space(options, space)
    centre = space.geometry.frame.points(problem.pulse.centre).ravel()
    digits = 4 - math.floor(math.log10(problem.pulse.room))
    what = f"source    of frequency {options.frequency:g}" if options.source else "pulse    "
    if has_wavelet(options) and not options.source:
        print(f"inlet     a wavelet of frequency {options.frequency:g}")
    else:
        print(f"{what} at {format_point(centre.round(digits))}")
    if options.size and 2 * problem.pulse.room < options.size and not options.boundary:
        print("          in a thin Dirichlet wall, which traps it: try --boundary neumann")
    kind = "records, explicit" if options.method == "explicit" else f"of order {options.order}"
    print(
        f"steps     {schedule.count} {kind}, t = {schedule.start:g} to {schedule.end:g}", flush=True
    )


def _report_run(options: Namespace, run: Run, setting_up: float, stepping: float) -> None:
    solver = "explicit" if options.method == "explicit" else f"{run.solver} solver"
    if run.solver == "iterative" and run.iterations.any():
        solver += f", {run.iterations[1:].mean():.1f} iterations a step"
    absorbed = f", {run.absorbed[-1]:.6g} absorbed" if run.absorbed.any() else ""
    print(f"time      {setting_up:.2f} s set-up, {stepping:.2f} s steps ({solver})")
    print(f"energy    {run.energy[-1]:.6g} stored{absorbed}, relative drift {run.drift:.1e}")
