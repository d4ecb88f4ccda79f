"""Walls, absorbing sides, sources, Dirichlet data, changing media and receivers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import (
    PROJECTORS,
    SOLVERS,
    coarse_signal,
    distance,
    gentle_c,
    load,
    patch,
    pulse,
    random_state,
    rate,
    skewed,
)

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave


class Manufactured:
    """φ = sin s cos 2t with s = k·x, in a medium c = 2 + (0.3 + growth t) sin s.

    v = β(s, t) cos s k solves v_t = c∇φ with β = ∫ c cos 2t dt, and f = φ_t - div(c v).
    """

    def __init__(self, dim, growth=0.0):
        self.k, self.growth = np.array([1.0, 0.6, -0.4][:dim]), growth
        self.c = iw.TimeDependent(self.speed) if growth else lambda *x: self.speed(*x, 0)

    def split(self, args):
        return sum(k * x for k, x in zip(self.k, args[:-1])), args[-1]

    def speed(self, *args):
        s, t = self.split(args)
        return 2 + (0.3 + self.growth * t) * np.sin(s)

    def beta(self, s, t):
        ramp = 0.15 * np.sin(2 * t) + self.growth * (2 * t * np.sin(2 * t) + np.cos(2 * t) - 1) / 4
        return np.sin(2 * t) + ramp * np.sin(s), ramp * np.cos(s)

    def u(self, *args):
        s, t = self.split(args)
        return np.sin(s) * np.sin(2 * t) / 2

    def source(self, *args):
        s, t = self.split(args)
        c, (beta, beta_slope) = self.speed(*args), self.beta(s, t)
        c_slope = (0.3 + self.growth * t) * np.cos(s)
        flux_slope = (c_slope * beta + c * beta_slope) * np.cos(s) - c * beta * np.sin(s)
        return -2 * np.sin(s) * np.sin(2 * t) - self.k @ self.k * flux_slope

    def run(self, model, space, dt, t_end=0.4, projector=None, **options):
        extra = {"projector": projector} if projector else {}
        wave = model(
            space,
            self.c,
            boundary=iw.Dirichlet(iw.TimeDependent(self.u)),
            source=iw.TimeDependent(self.source),
            **extra,
        )
        run = wave.solve(
            wave.initial_state(u1=lambda *x: np.sin(self.split([*x, 0])[0])), t_end, dt, **options
        )
        assert run.drift < 1e-12
        return run.final

    def errors(self, state):
        def v(*x):
            s = self.split([*x, 0])[0]
            return np.outer(self.k, self.beta(s, state.t)[0] * np.cos(s))

        def phi(*x):
            return np.sin(self.split([*x, 0])[0]) * np.cos(2 * state.t)

        return np.array(
            [
                state.v.l2_error(v),
                state.phi.l2_error(phi),
                state.u.l2_error(lambda *x: self.u(*x, state.t)),
            ]
        )


@pytest.mark.slow_but_one
@pytest.mark.parametrize("growth", [0, 0.8])
@pytest.mark.parametrize("projector", PROJECTORS)
@pytest.mark.parametrize(
    ("geometry", "degree", "meshes"),
    [(skewed(1), 3, (16, 32)), (patch("quarter_ring"), 3, (12, 24)), (skewed(3), 2, (3, 6))],
    ids=["1D", "2D", "3D"],
)
def test_manufactured_order_in_space(geometry, degree, meshes, projector, growth):
    problem = Manufactured(geometry.dim, growth)
    spaces = [iw.DeRham(geometry, degree, n) for n in meshes]
    dt = 0.005 if geometry.dim == 1 else 0.025  # keeps the error in time below that in space
    errors = [problem.errors(problem.run(iw.Wave, s, dt, 0.2, projector, order=4)) for s in spaces]
    # The adjoint of the paper's projector is inaccurate at the boundary, which limits its order.
    assert np.all(rate(errors) > (degree if projector == "moments" else 2) - 0.25)


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("model", "solver", "growth"),
    [*((iw.Wave, s, g) for s in SOLVERS for g in (0, 0.8)), (GalerkinWave, "direct", 0)],
)
@pytest.mark.parametrize("order", [2, 4, 6])
def test_manufactured_order_in_time(order, model, solver, growth):
    problem, space = Manufactured(2, growth), iw.DeRham(iw.quarter_ring(), 2, 2)
    ends = [
        problem.run(model, space, dt, 0.2, order=order, solver=solver, tol=1e-14)
        for dt in (0.02, 0.01, 0.005)
    ]
    assert rate([distance(ends[0], ends[1]), distance(ends[1], ends[2])]) == pytest.approx(
        order, abs=0.2
    )


@pytest.mark.slow
def test_galerkin_converges_to_the_manufactured_solution():
    problem = Manufactured(2)
    spaces = [iw.DeRham(patch("quarter_ring"), 3, n) for n in (8, 16)]
    assert np.all(
        rate([problem.errors(problem.run(GalerkinWave, s, 0.02, order=6)) for s in spaces]) > 2.75
    )


@pytest.mark.parametrize(("solver", "tol"), [("direct", 1e-11), ("iterative", 1e-4)])
@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_changing_medium_conserves_energy(order, solver, tol):
    c = iw.TimeDependent(lambda x, y, t: 2 + np.sin(x + 5 * t) * np.cos(y))
    wave = iw.Wave(iw.DeRham(skewed(2), 2, 6), c, boundary={"left": "neumann"})
    run = wave.solve(random_state(wave), 0.3, 0.02, order, solver, tol)
    assert np.ptp(run.energy) < 1e-12 * run.energy[0]


def everything(dim):
    signal = iw.ricker(2.0)
    boundary = {"left": "absorbing", "right": iw.Dirichlet(iw.Separable(gentle_c, signal))}
    boundary |= {(1, 0): "neumann", "top": "absorbing"} if dim > 1 else {}
    boundary |= {"back": "absorbing"} if dim > 2 else {}
    return {"boundary": boundary, "source": iw.Separable(lambda *x: 30 * np.cos(sum(x)), signal)}


@pytest.mark.slow_but_one
@pytest.mark.parametrize(("solver", "tol"), [("direct", 1e-11), ("iterative", 1e-4)])
@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("projector", PROJECTORS)
@pytest.mark.parametrize("dim", [1, 2, 3])
@coarse_signal
def test_the_energy_budget_closes(dim, projector, order, solver, tol):
    wave = iw.Wave(iw.DeRham(skewed(dim), 2, 3), gentle_c, projector, **everything(dim))
    run = wave.solve(wave.initial_state(), 1.5, 0.05, order, solver, tol)
    assert run.absorbed[-1] > 0.1 * run.energy.max()
    assert np.all(np.diff(run.absorbed) >= 0)
    assert_allclose(run.energy, run.put_in - run.absorbed, atol=1e-12 * run.energy.max(), rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize(
    "geometry",
    [skewed(1), patch("quarter_ring"), pytest.param(skewed(3), marks=pytest.mark.slow)],
    ids=["1D", "2D", "3D"],
)
@coarse_signal
def test_galerkin_agrees_on_walls_absorption_and_sources(geometry, order):
    space, terms = iw.DeRham(geometry, 3, 8 if geometry.dim == 3 else 20), everything(geometry.dim)
    waves = iw.Wave(space, gentle_c, "moments", **terms), GalerkinWave(space, gentle_c, **terms)
    ours, theirs = (wave.solve(wave.initial_state(), 1, 0.05, order) for wave in waves)
    assert theirs.drift < 1e-12
    assert distance(ours.final, theirs.final) < 5e-3
    assert ours.absorbed[-1] == pytest.approx(theirs.absorbed[-1], 1e-3)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_plane_pulse_leaves_through_an_absorbing_side(dim, solver):
    space = iw.DeRham(iw.box(*[2, 0.3, 0.4][:dim]), 3, [50, 2, 1][:dim])
    walls = {(axis, end): "neumann" for axis in range(1, dim) for end in (0, 1)}
    wave = iw.Wave(space, 3, boundary={"right": "absorbing", **walls})

    def u0(x, *_):
        return np.exp(-40 * (x - 1) ** 2)

    run = wave.solve(
        wave.initial_state(u0, lambda x, *_: 240 * (x - 1) * u0(x)), 0.6, 0.01, 4, solver
    )
    assert run.energy[-1] < 1e-4 * run.energy[0]


def test_neumann_frequencies_equal_geopdes():
    row = load("reference/geopdes_frequencies.json")[1]
    wave = iw.Wave(
        iw.DeRham(iw.quarter_ring(), 3, 32), gentle_c, boundary={"right,bottom,top": "neumann"}
    )
    assert_allclose(wave.frequencies(6), row["omega"], rtol=1e-5)


@coarse_signal
def test_separable_and_steady_sources_equal_general_ones():
    space, signal = iw.DeRham(iw.quarter_ring(), 2, 10), iw.ricker(3, delay=0.2)

    def end(source):
        wave = iw.Wave(space, gentle_c, source=source)
        return wave.solve(wave.initial_state(), 0.4, 0.05, 4, "direct").final

    general = iw.TimeDependent(lambda x, y, t: pulse(x, y) * signal(t))
    assert distance(end(iw.Separable(pulse, signal)), end(general)) < 1e-13
    assert distance(end(pulse), end(iw.TimeDependent(lambda x, y, t: pulse(x, y)))) < 1e-13


def test_ricker():
    zero = 0.5 + 1 / (np.pi * 3 * np.sqrt(2))
    assert_allclose(iw.ricker(3)([0, 0.5, zero]), [0, 1, 0], atol=1e-8)


def test_receivers_follow_the_closed_form():
    wave, points = (
        iw.Wave(iw.DeRham(iw.box(1, 1), 5, 16), 1),
        np.array([(0.3, 0.6), (1.0, 0.5), (0.1, 0.1)]),
    )
    start = wave.initial_state(lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y))
    run = wave.solve(start, 1, 0.05, 6, receivers=points)
    (sx, sy), (cx, cy), omega = (
        np.sin(np.pi * points.T),
        np.cos(np.pi * points.T),
        np.pi * np.sqrt(2),
    )
    assert_allclose(run.traces.u, np.outer(np.cos(omega * run.times), sx * sy), atol=1e-5)
    assert_allclose(
        run.traces.phi, np.outer(-omega * np.sin(omega * run.times), sx * sy), atol=1e-5
    )
    assert_allclose(
        run.traces.v[..., 0], np.outer(np.cos(omega * run.times), np.pi * cx * sy), atol=1e-5
    )
    assert_allclose(
        run.traces.v[..., 1], np.outer(np.cos(omega * run.times), np.pi * sx * cy), atol=1e-5
    )
    with pytest.raises(ValueError, match=r"receivers: the point \(1.25, 0.5\) is outside"):
        wave.solve(start, 1, 0.05, receivers=[(0.5, 0.5), (1.25, 0.5)])
