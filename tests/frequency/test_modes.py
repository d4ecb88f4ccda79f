"""Modes against closed forms."""

import pickle

import numpy as np
import pytest
from patchwork import pinwheel
from scipy.optimize import brentq, newton
from scipy.special import j0, j1, jn_zeros, jnp_zeros, spherical_jn
from support import rate, skewed

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave

both = pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
DISC = np.sort([x for m in range(-5, 6) for x in jn_zeros(abs(m), 3)])
RIGID_DISC = np.sort([0, *(x for m in range(-5, 6) for x in jnp_zeros(abs(m), 3))])


def miss(found, exact):
    return np.abs(found / exact - 1).max()


def eigenvalues(modes):
    return 1j * modes.omega - modes.decay


@both
def test_a_disc_with_its_repeated_modes(solver):
    modes = solver(iw.DeRham(iw.disc(), 4, 6), 2.0).modes(8)
    assert miss(modes.omega, 2 * DISC[:8]) < 1e-5
    assert not modes.decay.any()
    exact = lambda x, y: j0(DISC[0] * np.hypot(x, y)) / np.sqrt(np.pi) / j1(DISC[0])  # noqa: E731
    assert modes.shapes[0].l2_error(exact) < 1e-3
    assert modes.shapes[0](0.3, -0.2) == pytest.approx(exact(0.3, -0.2), rel=1e-3)
    assert [own.l2_error(0) for own in modes.shapes] == pytest.approx(np.ones(8))
    assert modes.shapes[1].l2_error(modes.shapes[2]) == pytest.approx(np.sqrt(2), rel=1e-4)


@pytest.mark.slow
@both
def test_a_ball(solver):
    brackets = [(0, 3, 4), (1, 4, 5), (2, 5, 6)]
    roots = [brentq(lambda x, n=n: spherical_jn(n, x), low, high) for n, low, high in brackets]
    count = 9 if solver is iw.ExplicitWave else 4
    modes = solver(iw.DeRham(iw.ball(), 5, 5 if count == 9 else 3), 1.0).modes(count)
    assert miss(modes.omega, np.repeat(roots, [1, 3, 5])[:count]) < 1e-5


@pytest.mark.slow
@both
def test_a_rigid_cylinder_in_3d_and_round_its_axis(solver):
    along = np.pi * np.arange(5) / 2
    space = iw.DeRham(iw.disc().extrude(2.0), 4, size=0.3)
    exact = np.sort(np.hypot.outer(RIGID_DISC, along).ravel())[1:6]
    assert miss(solver(space, 1.0, boundary="neumann").modes(5).omega, exact) < 1e-5
    space = iw.DeRham(iw.box(2, 1).axisymmetric("x"), 4, (16, 8))
    exact = np.sort(np.hypot.outer([0, *jnp_zeros(0, 2)], along).ravel())[1:6]
    modes = solver(space, 1.0, boundary="neumann").modes(5)
    assert miss(modes.omega, exact) < 1e-5
    assert abs(modes.shapes[0](0.0, 0.4)) == pytest.approx(1 / np.sqrt(np.pi), rel=1e-3)


@both
def test_a_damped_drum(solver):
    modes = solver(iw.DeRham(iw.disc(), 4, 5), 1.0, damping=5.0).modes(3)
    assert miss(eigenvalues(modes), -2.5 + 1j * np.sqrt(DISC[1:4] ** 2 - 2.5**2)) < 1e-5


@both
@pytest.mark.parametrize(("z", "first", "elements"), [(3.0, 1.0, 24), (0.3, 0.5, 120)])
def test_a_tube_with_an_impedance_end(solver, z, first, elements):
    sides = {"left": "neumann", "right": iw.Impedance(z)}
    modes = solver(iw.DeRham(iw.box(1), 4, elements), 1.0, boundary=sides).modes(3)
    exact = np.log(abs(z - 1) / (z + 1)) / 2 + 1j * np.pi * (first + np.arange(3))
    assert miss(eigenvalues(modes), exact) < 1e-5
    x, shape = np.linspace(0, 1, 7), modes.shapes[0]
    assert shape(x) / shape(0.0) == pytest.approx(np.cosh(exact[0] * x), abs=2e-4)
    assert shape.l2_error(lambda x: shape(0.0) * np.cosh(exact[0] * x)) < 1e-4
    assert shape.l2_error(0) == pytest.approx(1)


@pytest.mark.slow
@both
def test_eigenvalues_converge_at_twice_the_degree(solver):
    options = {"projector": "moments"} if solver is iw.Wave else {}
    walls = iw.Where(lambda x, y: (x < 1e-9) | (abs(y - 0.5) > 0.5 - 1e-9))
    sides = {walls: "neumann", iw.Where(lambda x, y: x > 1 - 1e-9): iw.Impedance(3.0)}
    drum, tube = [], []
    for elements in 6, 12:
        wave = solver(iw.DeRham(iw.disc(), 3, elements), 1.0, damping=1.0, **options)
        drum.append(miss(eigenvalues(wave.modes(3)), -0.5 + 1j * np.sqrt(DISC[:3] ** 2 - 0.25)))
        wave = solver(iw.DeRham(pinwheel(), 3, elements), 1.0, boundary=sides, **options)
        tube.append(np.abs(eigenvalues(wave.modes(2)) - np.log(0.5) / 2 - 1j * np.pi).min())
    assert rate(drum) > 5.3
    assert rate(tube) > 5.3


@pytest.mark.slow_but_one
@both
def test_modes_near_a_frequency(solver):
    exact = np.pi * np.hypot.outer(*[np.arange(1, 12)] * 2).ravel()
    exact = np.sort(exact[np.argsort(np.abs(exact - 25.4))[:4]])  # 65 = 1 + 64 = 16 + 49
    modes = solver(iw.DeRham(iw.box(1, 1), 5, 24), 1.0).modes(4, near=25.4)
    assert miss(modes.omega, exact) < 1e-5
    assert np.ptp(exact) < 1e-12


@both
@pytest.mark.filterwarnings("ignore:the patches form 2")
def test_two_rigid_bodies_and_a_skewed_patch_give_their_frequencies(solver):
    lines = iw.Multipatch([iw.NurbsPatch([[0, 0, 1, 1]], [[a], [a + 1.0]]) for a in (0.0, 2.0)])
    modes = solver(iw.DeRham(lines, 3, 70), 1.0, boundary="neumann").modes(4)
    assert miss(modes.omega, np.pi * np.array([1, 1, 2, 2])) < 1e-6
    wave = solver(iw.DeRham(skewed(2), 3, 10), lambda x, y: 1 + x, density=lambda x, y: 2 + y)
    assert miss(wave.modes(4).omega, wave.frequencies(4)) < 1e-9


@both
def test_a_resonant_wall_splits_a_mode_and_adds_no_other(solver):
    f = np.geomspace(0.2, 4, 40)
    impedance = lambda s: 0.5 + 3 * s / np.pi + 12 * np.pi / s  # noqa: E731
    sides = {"left": "neumann", "right": iw.Impedance(impedance(2j * np.pi * f), frequencies=f)}
    modes = solver(iw.DeRham(iw.box(1), 5, 24), 1.0, boundary=sides).modes(4)
    starts = 1j * np.array([3.0, 5.4, 7.3, 9.6]) - 0.05
    exact = [newton(lambda s: impedance(s) * np.sinh(s) + np.cosh(s), s) for s in starts]
    assert miss(eigenvalues(modes), np.array(exact)) < 1e-3  # which is the error of the fit


@both
def test_a_medium_of_constant_q(solver):
    wave = solver(iw.DeRham(iw.box(1, 0.7), 4, 10), 1.0, damping=iw.ConstantQ(40, (0.3, 3)))
    modes = wave.modes(3)
    assert miss(modes.decay, modes.omega / 80) < 0.02
    speeds = (modes.frequencies / np.sqrt(0.9)) ** (1 / (40 * np.pi))  # Kjartansson's dispersion
    assert miss(modes.omega, speeds * np.pi * np.hypot([1, 2, 1], np.array([1, 1, 2]) / 0.7)) < 1e-3


@both
def test_the_echo_of_the_mesh_makes_no_mode(solver):
    sides = {"left": "neumann", "right": iw.Port()}
    with pytest.raises(ValueError, match="only 0 of the 2 modes exist"):
        solver(iw.DeRham(iw.box(1), 4, 30), 1.0, boundary=sides).modes(2)


def test_a_mode_starts_a_run_and_goes_to_paraview(tmp_path):
    wave = iw.Wave(iw.DeRham(iw.quarter_ring(), 4, 8), 1.0, boundary={"right": iw.Impedance(4.0)})
    modes = pickle.loads(pickle.dumps(wave.modes(2)))
    final = wave.solve(modes.states[0], 1.0, 0.1, order=6).final
    exact = (modes.shapes[0](1.0, 1.2) * np.exp(eigenvalues(modes)[0])).real
    assert final.u(1.0, 1.2) == pytest.approx(exact, abs=1e-4)
    series = iw.ParaViewSeries(tmp_path / "modes")
    for state in modes.states:
        series.write(state)
    assert len(list(tmp_path.glob("*.vtu"))) == 2
    assert [f"{f:.5g}" in ax.get_title() for f, ax in zip(modes.frequencies, modes.plot())] == [
        1,
        1,
    ]


def test_modes_that_the_mesh_cannot_carry_are_reported():
    with pytest.warns(iw.AccuracyWarning, match="too coarse for . of the 9 modes"):
        iw.Wave(iw.DeRham(iw.box(1), 2, 8), 1.0).modes(9)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((0,), ValueError, "n must be at least 1"),
        ((2.5,), TypeError, "n must be an integer"),
        ((11,), ValueError, "at most 10, as this space has no more unknowns"),
        ((2, -1.0), ValueError, "must not be negative"),
        ((2, 1j), TypeError, "near must be a real number"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        iw.ExplicitWave(iw.DeRham(iw.box(1), 3, 8), 1.0).modes(*arguments)


def test_problems_without_modes():
    space = iw.DeRham(iw.box(1), 3, 8)
    with pytest.raises(ValueError, match="c must be constant in time"):
        iw.Wave(space, iw.TimeDependent(lambda x, t: 1 + t + 0 * x)).modes(1)
    with pytest.raises(ValueError, match="GalerkinWave"):
        GalerkinWave(space, 1.0).modes(1)


@pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
def test_the_rest_of_a_very_thin_duct_is_no_mode(solver):
    """Round-off from the modes across the duct can lift that zero to a twentieth of the first ω."""
    wave = solver(iw.DeRham(iw.box(1e6, 1), 3, (20, 2)), 1.0, boundary="neumann")
    for omega in wave.modes(2).omega, wave.frequencies(2):
        np.testing.assert_allclose(omega, np.pi * np.array([1e-6, 2e-6]), rtol=1e-5)
