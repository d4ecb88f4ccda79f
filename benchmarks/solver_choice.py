"""The cost model of solver="auto". Run this file to fit its weights; run.py checks its choices.

Both use CPU time on one thread. The check has other meshes than the fit, and more geometries.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from common import gap, report
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits

import iga_wave as iw
from iga_wave.adapters import read_geometry
from iga_wave.linalg.cg import conjugate_gradients
from iga_wave.linalg.factor import banded_solver
from iga_wave.schemes.paper.cost_model import NANOSECONDS, CostModel
from iga_wave.schemes.paper.shifted import ShiftedMatrix

# Geometry, degree, elements and projector. L, annulus, plate, polar disc and pipe have C⁰ lines.
FITTED = [
    ("line", 3, 400), ("line", 3, 4000),
    ("ring", 3, 8), ("ring", 3, 32), ("ring", 3, 56), ("ring", 2, 72), ("ring", 5, 20),
    ("ring", 3, 24, "moments"), ("L", 3, (12, 24)), ("L", 2, (28, 60)), ("L", 3, (48, 96)),
    ("annulus", 3, (64, 12)), ("annulus", 3, (24, 48)), ("plate_with_hole", 3, (48, 24)),
    ("plate_with_hole", 4, (24, 12), "moments"), ("thick ring", 3, 4), ("thick ring", 3, 6),
    ("thick ring", 2, 9), ("bent_pipe", 2, (8, 2, 12)), ("bent_pipe", 3, (8, 1, 8)),
]  # fmt: skip
CHECKED = [
    ("line", 3, 1000), ("ring", 3, 12), ("ring", 3, 40), ("L", 3, (20, 40)),
    ("annulus", 2, (80, 16)), ("plate_with_hole", 3, (32, 16)), ("disc_polar", 3, (12, 24)),
    ("disc_four_corners", 4, 16, "moments"), ("thick ring", 2, 6), ("bent_pipe", 2, (8, 2, 8)),
    ("swept_bar", 3, (2, 2, 16)),
]  # fmt: skip
# Start, dt / h, steps and order.
RUNS = [
    ("pulse", 0.02, 120, 2), ("pulse", 0.2, 80, 2), ("pulse", 1, 20, 2), ("pulse", 8, 40, 2),
    ("pulse", 1, 30, 4), ("pulse", 2, 12, 6), ("mode", 1, 80, 2),
]  # fmt: skip
_ITERATIONS = 6


def _geometry(name: str) -> iw.Geometry:
    if name == "L":  # with a C⁰ line from the outer corner to the inner one
        points = [[[2, 1], [1, 1], [1, 2]], [[2, 0], [0, 0], [0, 2]]]
        return iw.NurbsPatch([[0, 0, 1, 1], [0, 0, 0.5, 1, 1]], points)
    if name in ("ring", "thick ring"):
        return iw.quarter_ring(height=None if name == "ring" else 1.0)
    folder = Path(__file__).parents[1] / "tests" / "data" / "igakit"
    return read_geometry(folder / f"{name}.dat")


def _speed(x: Any, *_: Any) -> Any:
    return 1 + 0.2 * np.sin(x)


def _problem(name: str, degree: int, elements: Any, *projector: str) -> tuple[iw.Wave, float]:
    """A wave, and the size h of its elements."""
    space = iw.DeRham(_geometry(name), degree, elements)
    h = (space.geometry.measure / np.prod(space.elements)) ** (1 / space.dim)
    return iw.Wave(space, _speed, *projector), float(h)


@contextmanager
def _one_thread() -> Iterator[None]:
    most = numba.get_num_threads()
    numba.set_num_threads(1)
    with threadpool_limits(1):
        yield
    numba.set_num_threads(most)


def _cpu_seconds(action: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least time, and the result. What takes long is not repeated."""
    seconds: list[float] = []
    while len(seconds) < repeats and sum(seconds) < 0.25:
        started = time.process_time()
        result = action()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def _job_seconds(system: Any, tau: complex) -> dict[str, float]:
    operators, seconds = system.operators_at(0.0), {}
    product = ShiftedMatrix(system, operators, tau)
    rhs = tau * np.random.default_rng(0).standard_normal(system.size)

    def iterate() -> None:
        with suppress(iw.ConvergenceError):
            conjugate_gradients(product, inverse, rhs, 1e-150, None, lambda n: n == _ITERATIONS)

    seconds["preconditioner"], inverse = _cpu_seconds(partial(operators.preconditioner, tau))
    seconds["iteration"] = _cpu_seconds(iterate, 5)[0] / _ITERATIONS
    seconds["assembly"], matrix = _cpu_seconds(product.assembled)
    seconds["elimination"], solve = _cpu_seconds(partial(banded_solver, matrix, system.band_order))
    seconds["substitution"] = _cpu_seconds(partial(solve, rhs), 5)[0]
    return seconds


def fit() -> None:
    """Print the weights with the least squares of relative errors, and how far those range."""
    rows: dict[str, list[Any]] = {job: [] for job in NANOSECONDS}
    for case in FITTED:
        wave, h = _problem(*case)
        system = wave._system
        for tau in (0.5 * h, (0.25 + 0.14j) * h):
            model = CostModel(system, system.operators_at(0.0), [tau])
            for job, seconds in _job_seconds(system, tau).items():
                rows[job].append(np.array(model.counts(job)) / (1e9 * seconds))
    for job, own in rows.items():
        weights = nnls(np.array(own), np.ones(len(own)))[0]
        low, high = np.quantile(own @ weights, (0.1, 0.9))
        listed = ", ".join(f"{weight:.2g}" for weight in weights)
        print(f'"{job}": ({listed}),  # four in five within {low:.2f} to {high:.2f} of the time')


def automatic() -> None:
    """The worst of `RUNS` on each problem."""
    for case in CHECKED:
        (wave, h), results = _problem(*case), []
        starts = {
            "pulse": wave.initial_state(_pulse(wave.space, 3 * h)),
            "mode": wave.initial_state(v=iw.standing_wave(wave.space, _speed, 0).v(0)),
        }
        for start, ratio, steps, order in RUNS:
            solve = partial(wave.solve, starts[start], steps * ratio * h, ratio * h, order)
            with _one_thread():
                (auto, chosen), (direct, exact), (iterative, _) = (
                    _cpu_seconds(partial(solve, solver))
                    for solver in ("auto", "direct", "iterative")
                )
            name = f"{start}, {steps} steps of order {order}, dt / h = {ratio:g}, {chosen.solver}"
            results.append((auto / min(direct, iterative), name, gap(chosen.final, exact.final)))
        (slowest, name, _), worst = max(results), max(result[2] for result in results)
        report(
            f'`solver="auto"`, {", ".join(map(str, case))}',
            f"{slowest:.2f} ×",
            "1.5 ×",
            slowest <= 1.5 and worst < 1e-8,
            f"worst of {len(results)}: {name}; within {worst:.0e} of the direct solve",
        )


def _pulse(space: iw.DeRham, width: float) -> Callable[..., Any]:
    centre = np.ravel(space.geometry.points([[own.mean()] for own in space.breaks]))
    return lambda *x: np.exp(-sum((a - b) ** 2 for a, b in zip(x, centre)) / width**2)


if __name__ == "__main__":
    with _one_thread():
        fit()
