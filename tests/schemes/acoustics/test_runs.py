"""Real media in every kind of run: orders, linear solvers, restarts and frequencies."""

import pickle

import numpy as np
import pytest
from patchwork import pinwheel, unit_box
from support import (
    MULTIPATCH_SOLVERS,
    coarse_signal,
    distance,
    gentle_c,
    random_state,
    rate,
    skewed,
)

import iga_wave as iw

pytestmark = coarse_signal
every_solver = pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS)


def density(x, y=0):
    return 2 + np.sin(2 * x + y)


def sponge(x, y=0):
    return 20 * np.maximum(x - 0.5, 0) ** 3


def swell(t):
    return np.sin(2 * t) ** 6


def problem(solver, lossy, degree=2, elements=4):
    sides = {"left": iw.Neumann(iw.Separable(density, swell)), "top": "neumann"}
    if lossy:
        sides |= {"right": iw.Impedance(density), "bottom": iw.Impedance(0.5)}
    space = iw.DeRham(skewed(2).split(0, 0.4), degree, elements)
    source, damping = iw.PointSource((0.6, 0.4), swell), sponge if lossy else None
    return solver(space, gentle_c, boundary=sides, source=source, density=density, damping=damping)


@pytest.mark.slow
@pytest.mark.parametrize(("order", "steps"), [(2, 80), (4, 40), (6, 20)])
def test_every_order_in_time_holds_with_both_linear_solvers(order, steps):
    wave = problem(iw.Wave, lossy=True, elements=2)

    def final(count, solver, order=order):
        run = wave.solve(wave.initial_state(), 1.0, 1 / count, order, solver, tol=1e-13)
        assert run.drift < 1e-11
        return run.final

    coarse, fine = final(steps, "direct"), final(2 * steps, "direct")
    assert distance(final(steps, "iterative"), coarse) < 1e-9
    exact = final(120, "direct", order=6)
    assert rate([distance(coarse, exact), distance(fine, exact)]) > order - 0.4


@pytest.mark.slow_but_one
@every_solver
@pytest.mark.parametrize("lossy", [False, True])
def test_a_run_goes_on_from_a_file_and_a_pickled_solver(solver, lossy, tmp_path):
    wave = problem(solver, lossy)
    whole = wave.solve(wave.initial_state(), 1.0, 0.05, save_every=10)
    iw.save_state(whole.states[1], tmp_path / "half.npz")
    again = pickle.loads(pickle.dumps(wave))
    rest = again.solve(iw.load_state(tmp_path / "half.npz", again.space), 1.0, 0.05)
    assert distance(rest.final, whole.final) < 1e-8
    assert rest.final.u.l2_error(whole.final.u) < 1e-8 * whole.final.u.l2_error(0)
    assert wave.energy(whole.final) == pytest.approx(whole.energy[-1], rel=1e-3)


@every_solver
def test_a_run_without_losses_can_be_reversed(solver):
    wave = problem(solver, lossy=False)
    there = wave.solve(wave.initial_state(), 1.0, 0.05).final
    assert wave.energy(wave.solve(there, 0.0, -0.05).final) < 1e-14 * wave.energy(there)


@every_solver
def test_a_density_of_one_over_c_squared_is_the_plain_equation(solver):
    space = iw.DeRham(skewed(2), 3, 5)
    media = {}, {"density": lambda x, y: gentle_c(x, y) ** -2}
    sides = {"left": "absorbing", "top": iw.Impedance(4.0)}
    waves = [solver(space, gentle_c, boundary=sides, **medium) for medium in media]
    assert distance(*(w.solve(w.initial_state(density), 0.5, 0.05).final for w in waves)) < 1e-9


@pytest.mark.slow_but_one
@every_solver
def test_frequencies_in_an_exponential_horn(solver):
    """With ρ = exp(2bx), ω² = π²(m² + n²) + b². Data on a wall do not change them."""
    sides = {iw.Where(lambda x, y: y < 1e-9): iw.Neumann(1.0)}
    wave = solver(
        iw.DeRham(pinwheel(), 4, 6), 1.0, boundary=sides, density=lambda x, y: np.exp(3 * x)
    )
    exact = np.sqrt(np.pi**2 * np.array([1.25, 3.25, 4.25]) + 1.5**2)
    assert wave.frequencies(3) == pytest.approx(exact, rel=1e-4)


@every_solver
@pytest.mark.parametrize("loss", [{"damping": sponge}, {"boundary": iw.Impedance(9.0)}])
def test_losses_rule_out_frequencies_and_running_backwards(solver, loss):
    wave = solver(iw.DeRham(unit_box(1), 2, 8), 1.0, **loss)
    with pytest.raises(ValueError, match="no absorbing sides or damping"):
        wave.frequencies(1)
    with pytest.raises(ValueError, match="cannot return"):
        wave.solve(wave.initial_state(), -1.0, -0.1)


@pytest.mark.slow_but_one
@every_solver
@pytest.mark.parametrize("geometry", [pinwheel(), iw.quarter_ring(0, 1)], ids=["skewed", "pole"])
@pytest.mark.filterwarnings("ignore::iga_wave.PerformanceWarning")
def test_strong_damping_and_hard_walls_never_add_energy(solver, geometry):
    space, walls = iw.DeRham(geometry, 3, 3), iw.Impedance(lambda x, y: 0.1 + 50 * x * x)
    wave = solver(space, 1.0, boundary=walls, density=density, damping=lambda x, y: 200 * x**4)
    run = wave.solve(random_state(wave), 1.0, 0.1)
    assert (np.diff(run.energy) < 0).all()


def test_a_matched_layer_takes_a_density_a_damping_and_a_point_source():
    def trace(width, boundary):
        space = iw.DeRham(iw.box(width, width), 4, int(8 * width))
        sides = {"left,bottom": "neumann", "right,top": boundary}
        source = iw.PointSource((0.1, 0.2), iw.ricker(1))
        wave = iw.ExplicitWave(space, 1.0, sides, source, density=900.0, damping=0.3)
        return wave.solve(wave.initial_state(), 6.0, 0.1, receivers=[(1.3, 0.9)]).traces.u

    free = trace(4.5, "neumann")
    assert np.abs(trace(2.5, iw.MatchedLayer(1.0)) - free).max() < 1e-3 * np.abs(free).max()
