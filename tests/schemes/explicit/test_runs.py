"""Energy, records, restarts and refusals of the explicit solver."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import distance, gentle_c, patch, pulse, random_state, rate, skewed

import iga_wave as iw
from iga_wave.adapters import to_nutils
from iga_wave.schemes.explicit import spectrum
from iga_wave.schemes.explicit.steps.taylor import WEIGHTS, Taylor

RING = iw.DeRham(iw.quarter_ring(), 4, (12, 20), wide_ends=True)
SHAKE = iw.Dirichlet(iw.Separable(lambda x, y: x * y, lambda t: np.sin(2 * t) ** 4))
PROBLEMS = {
    "free": {},
    "source": {"source": iw.Separable(pulse, lambda t: np.sin(3 * t))},
    "driven": {"boundary": {"left": SHAKE, "top": "neumann"}},
    "absorbing": {"boundary": {"right,top": "absorbing", "left": SHAKE}},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("space", "boundary"),
    [
        (iw.DeRham(skewed(1), 5, 20), "neumann"),
        (iw.DeRham(skewed(2), 3, 5), {"left,top": "neumann"}),
        (iw.DeRham(patch("annulus"), 3, (8, 3)), None),
        pytest.param(iw.DeRham(skewed(3), 3, 2), "neumann", marks=pytest.mark.slow),
    ],
    ids=["1D", "2D", "periodic", "3D"],
)
def test_energy_over_100000_steps(space, boundary):
    wave = iw.ExplicitWave(space, gentle_c, boundary)
    longest = np.sqrt(12) / wave._system.top_frequency
    run = wave.solve(random_state(wave), 1e5 * longest, 1e3 * longest)
    assert run.drift < 1e-12
    assert 0.5 < wave.energy(run.final) / wave.energy(run.states[0]) < 2


def test_the_modified_energy_converges_to_the_true_one():
    wave = iw.ExplicitWave(iw.DeRham(iw.box(1, 1), 4, 14), 1.0)

    def mode(x, y):
        return np.sin(np.pi * x) * np.sin(np.pi * y)

    start = wave.initial_state(mode, mode)
    assert wave.energy(start) == pytest.approx((1 + 2 * np.pi**2) / 8, rel=1e-6)
    gaps = [
        abs(wave.solve(start, 0.1, dt).energy[-1] - wave.energy(start)) for dt in (0.005, 0.0025)
    ]
    assert rate(gaps) > 3.9
    assert gaps[0] < 1e-6 * wave.energy(start)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_run_resumes_from_a_file(name, tmp_path):
    wave = iw.ExplicitWave(RING, gentle_c, **PROBLEMS[name])
    start = wave.initial_state(u1=pulse)
    whole = wave.solve(start, 0.6, 0.1)
    wave.solve(start, 0.3, 0.1, outputs=[iw.Checkpoint(tmp_path / "state.npz")])
    rest = iw.ExplicitWave(RING, gentle_c, **PROBLEMS[name]).solve(
        iw.load_state(tmp_path / "state.npz", RING), 0.6, 0.1
    )
    assert distance(rest.final, whole.final) < 1e-11
    assert rest.final.u.l2_error(whole.final.u) < 1e-12
    assert whole.drift < 1e-4


@pytest.mark.parametrize("name", ["free", "source", "driven"])
def test_a_run_reverses(name):
    wave = iw.ExplicitWave(RING, gentle_c, **PROBLEMS[name])
    start = wave.solve(wave.initial_state(u1=pulse), 0.1).final
    back = wave.solve(wave.solve(start, 0.8).final, 0.1).final
    assert back.t == 0.1
    assert distance(back, start) < 1e-11


def test_a_state_of_either_solver_starts_the_other():
    space = iw.DeRham(iw.box(1, 1), 4, 12)
    explicit, implicit = (
        iw.ExplicitWave(space, 2.0, "neumann"),
        iw.Wave(space, 2.0, boundary="neumann"),
    )

    def mode(x, y):
        return np.cos(np.pi * x) * np.cos(np.pi * y)

    state = implicit.solve(
        explicit.solve(explicit.initial_state(mode), 0.2).final, 0.4, 0.01, 4
    ).final
    state = explicit.solve(state, 0.6).final
    assert state.u.l2_error(lambda x, y: mode(x, y) * np.cos(1.2 * np.pi * np.sqrt(2))) < 2e-5


def test_a_changed_state_or_medium_is_taken_at_its_word():
    space = iw.DeRham(iw.quarter_ring(), 4, (14, 24), wide_ends=True)
    wave = iw.ExplicitWave(space, 1.0)
    state = wave.solve(wave.initial_state(u1=pulse), 0.2).final
    doubled = dataclasses.replace(state, v=space.vector_field(2 * state.v.coefficients))
    for solver, own in (wave, doubled), (iw.ExplicitWave(space, 3.0), state):
        expected = (own.v.l2_error(0) ** 2 + own.phi.l2_error(0) ** 2) / 2
        assert solver.energy(own) == pytest.approx(expected, rel=1e-4)


def test_records_receivers_and_outputs(tmp_path):
    wave, points = iw.ExplicitWave(RING, gentle_c), [(1.2, 0.9), (0.0, 1.5)]
    start, series = wave.initial_state(pulse), iw.ParaViewSeries(tmp_path / "wave.pvd", every=2)
    run = wave.solve(start, 0.4, 0.1, save_every=1, receivers=points, outputs=[series])
    assert_allclose(run.times, [0, 0.1, 0.2, 0.3, 0.4])
    assert len(list(tmp_path.glob("*.vtu"))) == 3
    for index, state in enumerate(wave.steps(start, 0.4, 0.1)):
        assert_allclose(state.phi.coefficients, run.states[index].phi.coefficients, atol=1e-14)
        assert_allclose(run.traces.u[index], state.u(*np.transpose(points)), atol=1e-13)
        assert_allclose(run.traces.v[index].T, state.v(*np.transpose(points)), atol=1e-12)
    dense, spaced = (wave.solve(start, 5.0, receivers=own).times for own in (points, None))
    assert len(dense) > 10 * len(spaced)
    assert len(wave.solve(start, 0.0).times) == 1
    out = to_nutils(run.final)
    value = out.topo.locate(out.geom, [points[0]], tol=1e-12).eval(out.u)
    assert_allclose(value, run.traces.u[-1, 0], atol=1e-9)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_bound_on_the_top_frequency_is_safe_and_close(dim):
    space = iw.DeRham(skewed(dim), 3, (150, 11, 3)[dim - 1], wide_ends=True)
    wave = iw.ExplicitWave(space, gentle_c, {"left": "neumann"})
    assert 1 < wave._system.top_frequency / wave.frequencies(space.scalar_size)[-1] < 1.04


def test_the_taylor_steps_are_stable_on_their_half_disc():
    z = Taylor.STABLE * np.outer(np.linspace(0, 1, 200), 1j ** np.linspace(1, 2, 200))
    assert np.abs(np.polyval(WEIGHTS[::-1], z)).max() <= 1 + 1e-14


@pytest.mark.parametrize("boundary", [None, "absorbing"])
@pytest.mark.parametrize("t_end", [1, 300])
def test_an_instability_ends_in_an_error(boundary, t_end, monkeypatch):
    monkeypatch.setattr(spectrum, "_MARGIN", 0.4)
    wave = iw.ExplicitWave(iw.DeRham(iw.box(1, 1), 1, 8), 1.0, boundary)
    with pytest.raises(iw.ConvergenceError, match="unstable"):
        wave.solve(wave.initial_state(u1=lambda x, y: np.sin(3 * x * y)), t_end, t_end)


@pytest.mark.parametrize(
    "signal", [lambda t: t**4, lambda t: t**6, lambda t: np.maximum(t - 0.1, 0) ** 4]
)
@pytest.mark.parametrize("kind", [iw.Dirichlet, iw.Neumann, iw.PointSource])
def test_a_signal_that_sets_in_gently_is_no_instability(kind, signal):
    data = (
        {"source": kind(0.4, signal)}
        if kind is iw.PointSource
        else {"boundary": {"left": kind(iw.Separable(1.0, signal))}}
    )
    wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 4, 16), 1.0, damping=0.1, **data)
    run = wave.solve(wave.initial_state(), 0.3, receivers=[0.5])  # which checks every step
    assert run.final.t == 0.3
    assert 0 < run.energy[-1] < run.put_in[-1]


@pytest.mark.parametrize("sides", ["absorbing", "neumann"])
@pytest.mark.parametrize("dt", [0.1, 10])
def test_the_budget_of_a_point_source_closes_with_any_records(sides, dt):
    """A wavelet s puts ∫ s²/2 into a line, and the open line ends with none of it."""
    wave = iw.ExplicitWave(
        iw.DeRham(iw.box(14), 4, 210), 1.0, sides, iw.PointSource(7, iw.ricker(1))
    )
    run = wave.solve(wave.initial_state(), 12 if sides == "absorbing" else 6, dt)
    assert run.put_in[-1] == pytest.approx(3 / 8 / np.sqrt(2 * np.pi), rel=1e-4)
    assert run.drift < 1e-4


def test_the_drift_is_small_if_the_wave_comes_and_goes_between_two_records():
    source = iw.PointSource(1.0, iw.ricker(1.0))
    wave = iw.ExplicitWave(iw.DeRham(iw.box(4), 4, 60), 1.0, "absorbing", source)
    run = wave.solve(wave.initial_state(), 10, 10)
    assert run.energy[-1] < 1e-6 * run.put_in[-1]
    assert run.drift < 1e-4


def test_tiny_elements_are_announced_before_the_run():
    wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 3, np.r_[0, np.geomspace(1e-5, 1, 40)]), 1.0)
    with pytest.warns(iw.PerformanceWarning, match=r"take \d{6} steps.*iga_wave\.Wave"):
        wave.steps(wave.initial_state(), 1.0)


@pytest.mark.filterwarnings("error::iga_wave.PerformanceWarning")
def test_steps_that_the_records_ask_for_are_not_announced():
    """The elements would allow steps of 0.1, and the damping allows 1.5e-4."""
    wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 3, 4), 1.0, damping=1e4)
    assert len(wave.solve(wave.initial_state(), 1e-3, dt=1e-4).times) == 11
    with pytest.warns(iw.PerformanceWarning, match="strong losses"):
        wave.steps(wave.initial_state(), 1.0, dt=0.1)


def test_a_signal_that_fails_later_leaves_the_steps_before():
    def signal(t):
        if np.max(t) > 0.505:
            raise RuntimeError("no more data")
        return t**2

    wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 3, 16), 1.0, source=iw.Separable(1.0, signal))
    with pytest.raises(RuntimeError, match="no more data"):
        wave.solve(wave.initial_state(), 1.0, 0.1)
    assert wave.partial_run.final.t == pytest.approx(0.5)


def test_it_pickles():
    wave = iw.ExplicitWave(RING, gentle_c, source=iw.Separable(pulse, iw.ricker(1.0)))
    state = wave.solve(wave.initial_state(), 1.0).final
    copy, start = pickle.loads(pickle.dumps((wave, state)))
    assert distance(copy.solve(start, 1.5).final, wave.solve(state, 1.5).final) == 0


def test_refusals():
    with pytest.raises(ValueError, match=r"constant in time.*Wave"):
        iw.ExplicitWave(RING, iw.TimeDependent(lambda x, y, t: 1 + t))
    for accuracy in 0, 1e-12, 3:
        with pytest.raises(ValueError, match=r"accuracy .* not"):
            iw.ExplicitWave(RING, 1.0, accuracy=accuracy)
    wave = iw.ExplicitWave(RING, 1.0, "absorbing")
    with pytest.raises(ValueError, match="cannot return"):
        wave.solve(wave.initial_state(), -1.0)
    with pytest.raises(ValueError, match="must not be zero"):
        wave.solve(wave.initial_state(), 1.0, 0)
    with pytest.raises(ValueError, match="beyond double precision"):
        wave.solve(wave.initial_state(u1=1e200), 1.0)
