import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from support import (
    PROJECTORS,
    SOLVERS,
    distance,
    fourth_mode,
    gentle_c,
    paper_c,
    paper_space,
    patch,
    pulse,
    random_state,
    rate,
    skewed,
)

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave
from iga_wave.linalg import cg

SETTINGS = [("direct", 1e-11), ("iterative", 1e-11), ("iterative", 1e-4)]


@pytest.mark.slow_but_one
@pytest.mark.parametrize(("solver", "tol"), SETTINGS)
@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("projector", PROJECTORS)
@pytest.mark.parametrize(("dim", "dt"), [(1, 0.01), (2, 1e-3), (2, 0.3), (3, 0.05)])
def test_energy_is_conserved(dim, dt, projector, order, solver, tol):
    wave = iw.Wave(iw.DeRham(skewed(dim), 2, 3 if dim == 3 else 8), gentle_c, projector)
    start = random_state(wave)
    run = wave.solve(start, 25 * dt, dt, order, solver, tol)
    assert run.solver == solver
    assert np.ptp(run.energy) < 1e-12 * run.energy[0]
    assert wave.energy(run.final) == pytest.approx(wave.energy(start), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "tol"), [*SETTINGS, ("galerkin", 1e-11)])
@pytest.mark.parametrize("order", [2, 4, 6])
def test_energy_over_ten_thousand_steps(order, solver, tol):
    space = paper_space("dirichlet", 3, 8)
    wave = (
        GalerkinWave(space, paper_c) if solver == "galerkin" else iw.Wave(space, paper_c, "moments")
    )
    run = wave.solve(
        random_state(wave), 300, 0.03, order, solver.replace("galerkin", "direct"), tol
    )
    assert len(run.times) == 10_001
    assert run.drift < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("dt", [5e-4, pytest.param(1 / 24, marks=pytest.mark.slow)])
def test_solvers_agree_after_2000_steps(dt):
    wave = iw.Wave(paper_space("dirichlet", 3, 24), paper_c)
    direct, iterative = (
        wave.solve(wave.initial_state(pulse), 2000 * dt, dt, solver=s) for s in SOLVERS
    )
    assert distance(iterative.final, direct.final) < 1e-8
    assert max(direct.drift, iterative.drift) < 1e-12


@pytest.mark.slow
def test_a_loose_tolerance_still_follows_the_wave():
    wave = iw.Wave(paper_space("dirichlet", 3, 24), paper_c)
    exact, loose = (
        wave.solve(wave.initial_state(pulse), 0.5, 5e-4, solver="iterative", tol=t)
        for t in (1e-12, 1e-4)
    )
    assert distance(loose.final, exact.final) < 1e-2


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("order", [2, 4, 6])
def test_backwards_returns_to_the_start(order, solver):
    wave = iw.Wave(paper_space("periodic", 3, 12), paper_c)
    start = wave.initial_state(pulse)
    there = wave.solve(start, 0.5, 0.013, order, solver).final
    back = wave.solve(there, 0, -0.013, order, solver).final
    assert back.t == 0
    assert distance(there, start) > 0.5
    assert distance(back, start) < 1e-9
    assert back.u.l2_error(start.u) < 1e-9


@pytest.mark.slow_but_one
@pytest.mark.parametrize("model", [*SOLVERS, "galerkin"])
@pytest.mark.parametrize("order", [2, 4, 6])
def test_order_against_the_matrix_exponential(order, model):
    space = iw.DeRham(iw.quarter_ring(), 2, 3)
    if model == "galerkin":
        wave, solver = GalerkinWave(space, gentle_c), "direct"
        b = wave.coupling.toarray()
    else:
        wave, solver = iw.Wave(space, gentle_c), model
        b = (wave.pressure_mass @ wave.divergence @ wave.theta).toarray()
    masses = linalg.block_diag(wave.mass.toarray(), wave.pressure_mass.toarray())
    skew = np.block([[np.zeros((b.shape[1],) * 2), -b.T], [b, np.zeros((len(b),) * 2)]])
    start = random_state(wave)
    exact = (
        linalg.expm(0.2 * linalg.solve(masses, skew))
        @ np.r_[start.v.coefficients, start.phi.coefficients]
    )
    ends = [wave.solve(start, 0.2, dt, order, solver, 1e-14).final for dt in (0.01, 0.005)]
    errors = [linalg.norm(np.r_[s.v.coefficients, s.phi.coefficients] - exact) for s in ends]
    assert rate(errors) == pytest.approx(order, abs=0.1)


def test_times_and_saved_states():
    wave = iw.Wave(iw.DeRham(iw.box(1), 2, 8), 1)
    start = wave.initial_state(lambda x: np.sin(np.pi * x), t=0.1)
    run = wave.solve(start, 1.1, 0.3, save_every=3)
    assert_allclose(run.times, [0.1, 0.35, 0.6, 0.85, 1.1], rtol=1e-15)
    assert [state.t for state in run.states] == [0.1, run.times[3], 1.1]
    assert len(wave.solve(start, 0.4, 0.1).times) == 4
    assert wave.solve(start, 0.1, 0.3).states == [start]
    streamed = list(wave.steps(start, 1.1, 0.3))
    assert [state.t for state in streamed] == list(run.times)
    assert np.array_equal(streamed[-1].v.coefficients, run.final.v.coefficients)


def test_no_convergence_raises_and_auto_recovers(monkeypatch):
    monkeypatch.setattr(cg, "MOST_ITERATIONS", 3)
    wave = iw.Wave(paper_space("dirichlet", 3, 32), paper_c)
    start = wave.initial_state(pulse)
    with pytest.raises(iw.ConvergenceError, match="solver='direct'"):
        wave.solve(start, 0.2, 0.1, solver="iterative")
    assert wave.partial_run.final is start
    assert (
        distance(
            wave.solve(start, 0.2, 0.1).final, wave.solve(start, 0.2, 0.1, solver="direct").final
        )
        < 1e-12
    )


def test_auto_weighs_size_and_steps():
    def choice(elements, dt, steps):
        wave = iw.Wave(paper_space("dirichlet", 3, elements), paper_c)
        return wave.solve(wave.initial_state(pulse), steps * dt, dt).solver

    assert choice(12, 0.2, 500) == "direct"
    assert choice(48, 0.2, 2) == "iterative"
    assert choice(48, 5e-4, 100) == "iterative"


@pytest.mark.filterwarnings("ignore::iga_wave.AccuracyWarning")
def test_auto_abandons_a_first_solve_that_drags_on():
    wave = iw.Wave(paper_space("dirichlet", 3, 4, height=1.0), paper_c)
    start = random_state(wave)
    auto, direct = (wave.solve(start, 250, 2.5, solver=s) for s in ("auto", "direct"))
    assert not auto.iterations.any()
    assert distance(auto.final, direct.final) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("elements", [16, 64, 128])
def test_iterations_at_dt_equal_h_are_bounded(elements):
    wave = iw.Wave(paper_space("dirichlet", 3, elements), paper_c)
    start = wave.initial_state(v=fourth_mode("dirichlet").v(0))
    assert (
        wave.solve(
            start, 8 / elements, 1 / elements, solver="iterative", tol=1e-12
        ).iterations.max()
        <= 30
    )


@pytest.mark.parametrize(
    "name", ["disc_polar", "disc_four_corners", "plate_with_hole", "bent_pipe"]
)
def test_large_steps_on_awkward_patches(name):
    wave = iw.Wave(iw.DeRham(patch(name), 2, 4 if name == "bent_pipe" else 16), gentle_c)
    direct, iterative = (wave.solve(random_state(wave), 1, 0.5, solver=s).final for s in SOLVERS)
    assert distance(iterative, direct) < 1e-8
