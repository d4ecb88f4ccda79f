"""Wave against GalerkinWave."""

import itertools
from collections import deque
from functools import partial
from typing import Any

from common import error, gap, mode, race, report_ratio, ring_space

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave
from iga_wave.studies import paper_speed

SHAPE = {2: "²", 3: "³"}


def assembly() -> None:
    """Each side's constructor, with its checks, and then its matrices."""

    def ours(space: iw.DeRham) -> Any:
        wave = iw.Wave(space, paper_speed)
        return wave.mass, wave.pressure_mass, wave.theta

    for n, dim, target in ((64, 2, None), (12, 3, 100)):
        space = ring_space(n, dim)
        (fast,), (matrices,) = race(partial(ours, space), repeats=15)
        (slow,), (galerkin,) = race(partial(GalerkinWave, space, paper_speed))
        pairs = zip(matrices, (galerkin.mass, galerkin.pressure_mass))
        worst = max(abs(a - b).max() / abs(b).max() for a, b in pairs)
        report_ratio(
            f"M, M₂ and Θ, {n}{SHAPE[dim]}",
            fast,
            slow,
            target,
            worst < 1e-12,
            f"M and M₂ agree to {worst:.0e}",
        )


def step() -> None:
    """Blocks of steps in turns, past the first twenty; ours is checked by a tighter solve."""

    def advance(states: Any, count: int) -> iw.State:
        return deque(itertools.islice(states, count), maxlen=1)[0]

    for n, dim, target in ((64, 2, 8), (128, 2, None), (16, 3, 20)):
        space = ring_space(n, dim)
        wave = iw.Wave(space, paper_speed)
        start = wave.initial_state(v=mode(dim).v(0))
        ours, theirs = (
            model.steps(start, 1, 5e-4) for model in (wave, GalerkinWave(space, paper_speed))
        )
        advance(ours, 21), advance(theirs, 2)
        (fast, slow), (end, _) = race(
            partial(advance, ours, 100), partial(advance, theirs, 10), repeats=15
        )
        worst = gap(end, wave.solve(start, end.t, 5e-4, tol=1e-14).final)
        detail = f"{worst:.0e} from a solve to 1e-14"
        report_ratio(
            f"A step, dt = 5e-4, {n}{SHAPE[dim]}",
            fast / 100,
            slow / 10,
            target,
            worst < 1e-8,
            detail,
        )


def _run(model: Any, n: int, steps: int, degree: int = 3, order: int = 2) -> iw.Run:
    wave = model(ring_space(n, degree=degree), paper_speed)
    return wave.solve(
        wave.initial_state(v=mode().v(0)), 1, 1 / steps, order, save_every=max(1, steps // 100)
    )


def whole_run() -> None:
    """From the space to T = 1. The errors must be those of a separate program, where known."""
    cases = (
        ("The paper's run, 64²", 64, 2000, 10, (0.0185, 0.001433)),
        ("dt = h, 64²", 64, 64, 3, (0.3563, 0.3588)),
        ("dt = h, 128²", 128, 128, 3, (0.3588 / 4, 0.3588 / 4)),
    )
    mode()
    for name, n, steps, target, expected in cases:
        (fast, slow), runs = race(
            *(partial(_run, model, n, steps) for model in (iw.Wave, GalerkinWave))
        )
        errors = [error(run.states) for run in runs]
        accurate = all(abs(found / known - 1) < 0.02 for found, known in zip(errors, expected))
        report_ratio(
            name, fast, slow, target, accurate, f"errors {errors[0]:.3g} and {errors[1]:.3g}"
        )


def time_to_error() -> None:
    """Search each side's meshes, and on each its fewest steps, for an error of 5e-3."""

    def best(model: Any, meshes: list[int], counts: list[int], order: int) -> tuple[float, str]:
        found = []
        for n in meshes:
            wave = model(ring_space(n), paper_speed)
            start = wave.initial_state(v=mode().v(0))
            for steps in counts:
                if (reached := error(wave.steps(start, 1, 1 / steps, order))) <= 5e-3:
                    seconds = race(partial(_run, model, n, steps, order=order))[0][0]
                    found.append(
                        (seconds, f"{n}², {steps} steps of order {order}, error {reached:.2g}")
                    )
                    break
        return min(found)

    moments = partial(iw.Wave, projector="moments")
    slow, theirs = best(GalerkinWave, [48, 52], [700, 800, 1000, 1300], 2)
    fast, ours = min(
        best(moments, [46, 48, 52], [40, 48, 56, 64, 80], 4),
        best(moments, [46, 48, 52], [12, 14, 16, 20, 24], 6),
    )
    report_ratio(
        "Time to an error of 5e-3", fast, slow, None, True, f"moments, {ours}; Galerkin, {theirs}"
    )
