"""Data and values on sides, on interfaces and in layers."""

import numpy as np
import pytest
from scipy.linalg import eigh
from support import accurate_run, relative_gap

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave

both = pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
SIGNAL = iw.ricker(0.5)
SPACE = iw.DeRham(iw.box(2, 1).split(0, 0.5), 3, 8)


@pytest.mark.parametrize("timed", [False, True])
def test_v_on_an_interface_is_as_good_as_inside(timed):
    k, space = 2 * np.pi, iw.DeRham(iw.box(4).split(0, 0.5), 4, size=1 / 6.7, periodic=(0,))
    wave = iw.Wave(space, iw.TimeDependent(lambda x, t: 1.0) if timed else 1.0)
    start = wave.initial_state(lambda x: np.sin(k * x), lambda x: -k * np.cos(k * x))
    x = 2 + np.array([-0.05, -1e-6, 0, 1e-6, 0.02, 0.15])
    for state in wave.solve(start, 1.0, 1 / 40, 4, save_every=5).states:
        assert abs(state.v(x)[0] / k - np.cos(k * (x - state.t))).max() < 5e-3


@pytest.mark.parametrize("densities", [(1, 4), (1, 800), (800, 1)])
def test_v_is_right_on_both_sides_of_a_jump(densities):
    def pulse(s):
        return np.exp(-20 * (s - 1) ** 2)

    def slope(s):
        return -40 * (s - 1) * pulse(s)

    space = iw.DeRham(iw.box(4, 0.2).split(0, 0.5), (4, 2), (44, 1))
    wave = iw.Wave(space, 1.0, boundary="neumann", density=iw.PerPatch(densities))
    start = wave.initial_state(lambda x, y: pulse(x), lambda x, y: -slope(x))
    echo = (densities[1] - densities[0]) / sum(densities)
    for state in wave.solve(start, 1.4, 0.02, 4, save_every=5).states:
        exact = slope(2 - state.t) * np.array([1 - echo, 1 + echo]) / np.sqrt(densities)
        found = state.v([2 - 1e-5, 2 + 1e-5], 0.1)[0]
        assert abs(found - exact).max() < 0.01 * 3.8 / np.sqrt(densities[0])


@pytest.mark.slow_but_one
@both
@pytest.mark.parametrize(
    ("position", "boundary"),
    [
        ((0.3, 1), None),
        ((1, 0), {(0, "bottom"): "neumann"}),
        ((1, 0), {(1, "bottom"): "neumann"}),
        ((2, 0.4), {"right": iw.Impedance(0)}),
    ],
)
def test_a_point_source_on_a_soft_side_is_named_and_silent(solver, position, boundary):
    with pytest.warns(iw.AccuracyWarning, match="point source at .* no effect"):
        wave = solver(SPACE, 1.0, boundary=boundary, source=iw.PointSource(position, SIGNAL))
    assert not wave.solve(wave.initial_state(t=2.8), 3, 0.1).final.u.coefficients.any()


@pytest.mark.parametrize("form", [iw.Separable, iw.TimeDependent, iw.Neumann])
def test_data_in_a_layer_are_named(form):
    def run(centre):
        def spot(x, y):
            return np.exp(-(((x - centre) / 0.1) ** 2))

        sides, source = {"right": iw.MatchedLayer(0.5)}, iw.Separable(spot, SIGNAL)
        if form is iw.TimeDependent:
            source = iw.TimeDependent(lambda x, y, t: spot(x, y) * SIGNAL(t))
        if form is iw.Neumann:
            sides["top"], source = iw.Neumann(source), None
        wave = iw.ExplicitWave(SPACE, 1.0, sides, source)
        return wave.steps(wave.initial_state(), 4.0)

    with pytest.warns(iw.AccuracyWarning, match="lies in a MatchedLayer"):
        run(1.8)
    run(1.3)


@both
@pytest.mark.parametrize("g", [1.0, iw.Separable(lambda x, y: y, np.cos)])
def test_neumann_data_that_do_not_start_from_u0_are_named(solver, g):
    wave = solver(SPACE, 1.0, boundary={"left": iw.Neumann(g)})
    with pytest.warns(iw.AccuracyWarning, match="Neumann data differ by .* side 'left'"):
        wave.initial_state()
    with pytest.warns(iw.AccuracyWarning, match="Neumann data differ by"):
        wave.initial_state(lambda x, y: x)
    wave.initial_state(lambda x, y: -x if g == 1.0 else -x * y)


def test_neumann_data_on_a_curved_side_are_set_against_the_normal_derivative():
    sides = {"left": iw.Neumann(lambda x, y: -2 * x * y), "right": iw.Neumann(lambda x, y: x * y)}
    wave = iw.Wave(iw.DeRham(iw.quarter_ring(), 3, 4), 2.0, boundary=sides, density=3.0)
    wave.initial_state(lambda x, y: x * y)
    with pytest.warns(iw.AccuracyWarning, match="Neumann data differ by"):
        wave.initial_state(lambda x, y: 1.1 * x * y)


@pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave, GalerkinWave])
def test_an_infinite_impedance_is_a_rigid_wall(solver):
    wave = solver(iw.DeRham(iw.box(1), 4, 12), 1.0, boundary={"right": iw.Impedance(np.inf)})
    np.testing.assert_allclose(wave.frequencies(2), [np.pi / 2, 3 * np.pi / 2], rtol=1e-5)


@both
@pytest.mark.filterwarnings("ignore::iga_wave.PerformanceWarning")
def test_an_impedance_may_be_infinite_on_a_part_of_a_side(solver):
    def final(top):
        wave = solver(SPACE, 1.0, boundary=top)
        start = wave.initial_state(u1=lambda x, y: np.exp(-8 * ((x - 1) ** 2 + (y - 0.5) ** 2)))
        return accurate_run(wave, start, 0.6, 0.05).final.u.coefficients

    cut = final({(0, "top"): iw.Impedance(3.0), (1, "top"): "neumann"})
    for z in iw.PerPatch([3, np.inf]), lambda x, y: np.where(x < 1, 3, np.inf):
        assert relative_gap(final({"top": iw.Impedance(z)}), cut) < 1e-4


@pytest.mark.parametrize("boundary", ["neumann", {"left": iw.Neumann(0), "top": "neumann"}])
@pytest.mark.parametrize("domain", [iw.box(1, 0.7), iw.box(1, 0.7).split(0, 0.4)], ids=repr)
def test_the_matrices_are_those_of_the_problem(domain, boundary):
    wave = iw.Wave(iw.DeRham(domain, 3, 4), lambda x, y: 1 + 0.2 * x * y, boundary=boundary)
    squares = eigh(wave.projected_divdiv.toarray(), wave.mass.toarray(), eigvals_only=True)
    np.testing.assert_allclose(np.sqrt(squares[squares > 1e-6][:3]), wave.frequencies(3), 1e-8)
    assert relative_gap(wave.theta.T @ wave.divdiv @ wave.theta, wave.projected_divdiv) < 1e-12


def test_galerkins_matrices_have_the_rigid_walls_too():
    wave = GalerkinWave(iw.DeRham(iw.box(1), 4, 12), 1.0, "neumann")
    b, mass, pressure_mass = (m.toarray() for m in (wave.coupling, wave.mass, wave.pressure_mass))
    squares = eigh(b @ np.linalg.solve(mass, b.T), pressure_mass, eigvals_only=True)
    np.testing.assert_allclose(squares[:3], [0, np.pi**2, 4 * np.pi**2], 1e-5, 1e-9)


def test_receivers_and_files_keep_the_joined_v_and_the_medium_of_a_start(tmp_path):
    wave, path = iw.Wave(SPACE, 1.0), tmp_path / "state.npz"
    start = wave.initial_state(lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y))
    iw.save_state(start, path)
    energy = iw.Wave(SPACE, 2.0).energy(iw.load_state(path, SPACE))
    assert energy == pytest.approx(2 * np.pi**2, rel=1e-2)
    run = wave.solve(start, 0.3, 0.1, receivers=[(1, 0.4)])
    iw.save_state(run.final, path)
    for state in run.final, iw.load_state(path, SPACE):
        np.testing.assert_allclose(state.v(1, 0.4), run.traces.v[-1, 0], rtol=1e-12)


def test_the_ellipsis_stands_for_the_sides_that_are_left():
    """A rigid tube of length 2, with one soft end, is a quarter of a wave long."""
    wave = iw.Wave(
        iw.DeRham(iw.box(2, 1), 4, 6), 1.0, boundary={...: "neumann", "right": "dirichlet"}
    )
    assert wave.frequencies(1) == pytest.approx(np.pi / 4)
    with pytest.raises(ValueError, match="two conditions, by 'left,top' and by 'top'"):
        iw.Wave(wave.space, 1.0, boundary={"left,top": "neumann", "top": "dirichlet"})


def test_the_floor_of_a_rigid_room_is_not_left_soft_in_silence():
    space = iw.DeRham(iw.fill([(0, 0), (5, 0), (5, 4), (0, 4)]).extrude(2.5), 4, 2)
    with pytest.warns(iw.AccuracyWarning, match="'front' is no part of it"):
        iw.Wave(space, 1.0, boundary={"outer": "neumann"})
    iw.Wave(space, 1.0, boundary={"outer": "absorbing"})
    rigid = iw.Wave(space, 1.0, boundary={"outer": "neumann", ...: "neumann"})
    assert rigid.frequencies(1) == pytest.approx(np.pi / 5, rel=1e-3)


@pytest.mark.parametrize("boundary", ["neumann", {"left": "neumann"}, iw.Impedance(2.0)])
def test_a_boundary_in_the_place_of_the_projector_is_recognised(boundary):
    with pytest.raises(ValueError, match="pass it as boundary="):
        iw.Wave(SPACE, 1.0, boundary)


def test_a_forgotten_time_is_noticed_in_a_function_that_is_also_a_shape():
    def f(x, y, t=0):
        return x * np.cos(t)

    with pytest.warns(iw.AccuracyWarning, match=r"source\[1\] is taken as constant in time"):
        iw.Wave(SPACE, 1.0, source=[iw.Separable(f, np.sin), f])
