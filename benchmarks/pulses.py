"""Travelling pulses, and the fastest way of each solver to a given error on them."""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from common import duration
from spectral import SpectralElements

import iga_wave as iw
from iga_wave.schemes.explicit.bases import lines, segments
from iga_wave.studies import paper_speed


class Setting(NamedTuple):
    """A degree, the elements across, and for `ExplicitWave` an accuracy."""

    degree: int
    n: int
    accuracy: float | None = None

    def __str__(self) -> str:
        accuracy = f", accuracy {self.accuracy:g}" if self.accuracy else ""
        return f"p = {self.degree}, n = {self.n}{accuracy}"


Solver = Callable[[Any, Setting], Callable[[], Callable[[], Any]]]
"""For a pulse and a setting: sets up, and gives the run, which gives the sampler of φ."""


@dataclass(frozen=True)
class Pulse:
    """u_t starts as a Gaussian on a quarter ring. In 3D, z comes before the angle."""

    dim: int
    width: float
    t_end: float
    reference_mesh: tuple[int, int]
    skew: float = 0.0
    speed: Callable[[Any, Any], Any] = paper_speed
    centre: tuple[float, float] = (1.1, 1.0)
    radii: tuple[float, float] = (1.0, 2.0)
    aspect: float = 2.4
    density = None

    @cached_property
    def geometry(self) -> iw.NurbsPatch:
        """With `skew`, the control points are moved, and the metric is full."""
        ring = iw.quarter_ring(*self.radii, height=1.0 if self.dim == 3 else None)
        order = (0, 1) if self.dim == 2 else (0, 2, 1)
        points = ring.control_points.transpose(*order, self.dim)
        points = points + self.skew * np.random.default_rng(0).uniform(-1, 1, points.shape)
        return iw.NurbsPatch([ring.knots[a] for a in order], points, ring.weights.transpose(order))

    def c(self, x: Any, y: Any, z: Any = 0.5) -> Any:
        """The wave speed."""
        return self.speed(x, y) + 0.2 * (z - 0.5)

    def u1(self, x: Any, y: Any, z: Any = 0.5) -> Any:
        """The start."""
        square = (x - self.centre[0]) ** 2 + (y - self.centre[1]) ** 2 + (z - 0.5) ** 2
        return np.exp(-square / self.width**2)

    def elements(self, n: int) -> tuple[int, ...]:
        """About square ones."""
        return (*[n] * (self.dim - 1), int(self.aspect * n))

    @cached_property
    def grid(self) -> list[Any]:
        """Where the error is taken, in the unit box of `mapping`."""
        counts = (60, 120) if self.dim == 2 else (30, 30, 60)
        return [np.linspace(0.01, 0.99, count) for count in counts]

    @cached_property
    def own_grid(self) -> list[Any]:
        """The same points in the parameters of `geometry`."""
        half_angles = np.tan((self.grid[-1] - 0.5) * np.pi / 4) / np.tan(np.pi / 8)
        return self.grid if self.skew else [*self.grid[:-1], (1 + half_angles) / 2]

    def mapping(self, grid: Sequence[Any]) -> tuple[Any, Any]:
        """For spectral elements, which need no NURBS: the plain ring has equal angles."""
        if self.skew:
            return self.geometry.points(grid), self.geometry.gradients(grid)
        r, *z, turn = np.meshgrid(*grid, indexing="ij")
        cos, sin = np.cos(turn * np.pi / 2), np.sin(turn * np.pi / 2)
        thickness = self.radii[1] - self.radii[0]
        r, jacobian = self.radii[0] + thickness * r, np.zeros((self.dim, self.dim, *r.shape))
        jacobian[2:, 1], jacobian[:2, 0] = 1, (thickness * cos, thickness * sin)
        jacobian[:2, -1] = r * np.pi / 2 * np.array([-sin, cos])
        return np.array([r * cos, r * sin, *z]), jacobian

    @cached_property
    def reference(self) -> Any:
        """φ at the end, from spectral elements on a much finer mesh."""
        return spectral(self, Setting(*self.reference_mesh))()()

    def error(self, phi: Any) -> float:
        """The relative 2-norm."""
        return float(np.linalg.norm(phi - self.reference) / np.linalg.norm(self.reference))


def spectral(pulse: Pulse, setting: Setting) -> Callable[[], Callable[[], Any]]:
    """Spectral elements."""
    mesh = setting.degree, pulse.elements(setting.n)
    solver = SpectralElements(pulse.mapping, pulse.c, pulse.u1, *mesh)

    def run() -> Callable[[], Any]:
        phi = solver.solve(pulse.t_end)
        return lambda: solver.on_grid(phi, pulse.grid)

    return run


def _of_ours(pulse: Any, wave: Any, *options: Any) -> Callable[[], Callable[[], Any]]:
    start = wave.initial_state(u1=pulse.u1)
    first_step = options[0] if options else 1e-6 * pulse.t_end
    wave.solve(start, first_step, *options)  # It builds what all later runs share.

    def run() -> Callable[[], Any]:
        phi = wave.solve(start, pulse.t_end, *options).final.phi
        return lambda: phi.on_grid(pulse.own_grid)

    return run


def explicit(pulse: Any, setting: Setting) -> Callable[[], Callable[[], Any]]:
    """`ExplicitWave`, with its default records. It finds no bands from an earlier run."""
    lines._line.cache_clear()
    segments.full_matrices.cache_clear()
    space = iw.DeRham(pulse.geometry, setting.degree, pulse.elements(setting.n), wide_ends=True)
    return _of_ours(
        pulse, iw.ExplicitWave(space, pulse.c, density=pulse.density, accuracy=setting.accuracy)
    )


def implicit(pulse: Pulse, setting: Setting) -> Callable[[], Callable[[], Any]]:
    """`Wave`, with moments and order 6, and a step and a tolerance that suit an error of 1e-3."""
    space = iw.DeRham(pulse.geometry, setting.degree, pulse.elements(setting.n))
    return _of_ours(
        pulse, iw.Wave(space, pulse.c, "moments"), pulse.width / 6, 6, "iterative", 1e-6
    )


class Trial(NamedTuple):
    """One solver on one mesh. Times are the least processor time of its thread in some runs."""

    setting: Setting
    error: float
    set_up: float
    stepping: float

    def __str__(self) -> str:
        times = f"{duration(self.stepping)}, after {duration(self.set_up)}"
        return f"{self.setting}: {self.error:.1e} in {times}"


def trial(solver: Solver, pulse: Any, setting: Setting) -> Trial:
    """Set up, run, and measure the error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iw.AccuracyWarning)  # the search tries coarse meshes
        began = time.thread_time()
        run = solver(pulse, setting)
    ready = time.thread_time()
    sample = run()
    stepping = time.thread_time() - ready
    return Trial(setting, pulse.error(sample()), ready - began, stepping)


def repeated(solver: Solver, pulse: Any, before: Trial) -> Trial:
    """One more run of a trial."""
    now = trial(solver, pulse, before.setting)
    return now._replace(
        set_up=min(now.set_up, before.set_up), stepping=min(now.stepping, before.stepping)
    )


def fastest(solver: Solver, pulse: Any, error: float, guesses: Sequence[Sequence[Any]]) -> Trial:
    """The best of the coarsest meshes that reach the error, searched from some settings."""

    def moved(found: Trial, steps: int) -> Trial:
        n = found.setting.n
        return trial(solver, pulse, found.setting._replace(n=n + steps * (1 + n // 50)))

    best = []
    for guess in guesses:
        found = trial(solver, pulse, Setting(*guess))
        while found.error <= error and (less := moved(found, -1)).error <= error:
            found = less
        while found.error > error and found.setting.n < 1.3 * guess[1]:
            found = moved(found, 1)
        if found.error <= error:  # With too low an accuracy, no mesh reaches it.
            best.append(repeated(solver, pulse, found) if found.stepping < 2 else found)
    return min(best, key=lambda found: found.stepping)


def stepping_bytes(solver: Solver, pulse: Pulse, found: Trial) -> int:
    """The most memory that the solver and its results hold while it steps."""
    tracemalloc.start()
    run = solver(pulse, found.setting)
    tracemalloc.reset_peak()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
