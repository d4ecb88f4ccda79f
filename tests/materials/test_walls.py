"""Walls that depend on frequency, against their data and against closed forms."""

import pickle

import numpy as np
import pytest
from patchwork import pinwheel
from scipy.integrate import quad
from support import accurate_run, rate

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave

SOLVERS = [iw.Wave, iw.ExplicitWave]
DECADE, OCTAVES = np.geomspace(200, 2000, 40), 125.0 * 2 ** np.arange(6)
TABLES = {
    "carpet": [0.02, 0.06, 0.14, 0.37, 0.6, 0.65],
    "panel": [0.28, 0.22, 0.17, 0.09, 0.1, 0.11],
    "wool": [0.2, 0.55, 0.9, 0.95, 0.92, 0.85],
    "peak": [0.2, 0.8, 0.3, 0.15, 0.1, 0.1],
    "plaster": [0.01, 0.01, 0.02, 0.02, 0.02, 0.03],
}


def resonant(f, centre=600):
    return 0.5 + 3j * (f / centre - centre / f)


def miki(f, resistivity=1e4, depth=0.05):
    """A porous layer on a rigid wall."""
    x = 1e3 * f / resistivity
    k = 2 * np.pi * f / 343 * (1 + (7.81 - 11.41j) * x**-0.618)
    return -1j * (1 + (5.5 - 8.43j) * x**-0.632) / np.tan(k * depth)


def soft(f):
    """A heavy sheet with holes, which stays softer than air at high frequencies."""
    return 1 / (2 + 1 / (0.3 + 1j * f / 500))


def factor(z):
    return (z - 1) / (z + 1)


def measured_factors(solver, wall, frequencies, elements=40):
    """The echo of a pulse in a tube, over that pulse."""
    length, signal = 0.8, iw.ricker(frequencies[-1] / 2.5)
    sides = {"left": iw.Port(signal), "right": wall}
    wave = solver(iw.DeRham(iw.box(length), 5, elements), 343, boundary=sides, density=1.2)
    run = accurate_run(wave, wave.initial_state(), 0.035, 0.1 / frequencies[-1], receivers=[[0]])
    assert run.drift < (1e-10 if solver is iw.Wave else 2e-4)
    phases = np.exp(-2j * np.pi * np.outer(frequencies, run.times))
    echo = phases @ run.traces.u[:, 0] / (phases @ signal(run.times)) - 1
    return echo * np.exp(4j * np.pi * frequencies * length / 343)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("z", [resonant, miki, soft])
def test_the_reflection_factor_over_a_decade(solver, z):
    wall = iw.Impedance(z(DECADE), frequencies=DECADE)
    assert measured_factors(solver, wall, DECADE) == pytest.approx(factor(z(DECADE)), abs=5e-3)


def paris(z):
    def absorbed(angle):
        return (1 - abs(factor(z * np.cos(angle))) ** 2) * np.sin(2 * angle)

    return quad(absorbed, 0, np.pi / 2)[0]


@pytest.mark.parametrize("name", TABLES)
def test_tabulated_absorption_is_met_in_each_band_and_at_its_centre(name):
    wall = iw.Impedance.from_absorption(TABLES[name], OCTAVES)
    frequencies = np.outer(OCTAVES, 2 ** (np.arange(-4, 5) / 9))
    alpha = np.vectorize(paris)(wall.fitted(frequencies))
    assert alpha.mean(axis=1) == pytest.approx(TABLES[name], abs=0.015)
    assert alpha[:, 4] == pytest.approx(TABLES[name], abs=0.015)
    assert wall.absorption(frequencies) == pytest.approx(alpha, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_run_meets_tabulated_absorption(solver):
    wall = iw.Impedance.from_absorption(TABLES["carpet"], OCTAVES)
    found = measured_factors(solver, wall, OCTAVES, 80)
    assert [paris((1 + r) / (1 - r)) for r in found] == pytest.approx(TABLES["carpet"], abs=0.015)


def test_noisy_octave_bands_give_a_passive_wall_near_the_truth():
    noise = np.random.default_rng(1).normal(0, 0.05, 6)
    with pytest.warns(iw.AccuracyWarning, match=r"misses its reflection factor by 0\.0\d+, at f"):
        wall = iw.Impedance(miki(OCTAVES) * (1 + 2 * noise), frequencies=OCTAVES)
    assert factor(wall.fitted(OCTAVES)) == pytest.approx(factor(miki(OCTAVES)), abs=0.08)
    assert (wall.fitted(np.geomspace(1e-3, 1e9, 3000)).real >= 0).all()


def test_bad_data_are_named():
    z = miki(DECADE)
    for arguments, words in [
        ((z - 1, DECADE), "creates energy at f = 200"),
        ((z[1:], DECADE), "39 values, but there are 40"),
        ((z, DECADE[::-1]), "increas"),
        ((z, DECADE - 200), "positive"),
        ((z * np.nan, DECADE), "finite"),
    ]:
        with pytest.raises(ValueError, match=words):
            iw.Impedance(*arguments)
    with pytest.raises(TypeError, match="frequencies=f"):
        iw.Impedance(z)
    with pytest.raises(TypeError, match="one complex for each"):
        iw.Impedance(miki, DECADE)
    with pytest.warns(iw.AccuracyWarning, match="conjugates fit far better"):
        iw.Impedance(z.conj(), DECADE)
    for alpha, words in ([-0.1, 0.2], "creates energy at f = 250"), ([0.5, 1.2], "exceeds 1"):
        with pytest.raises(ValueError, match=words):
            iw.Impedance.from_absorption(alpha, [250, 500])
    with pytest.warns(iw.AccuracyWarning, match="misses alpha by 0.05.*more than 0.951"):
        iw.Impedance.from_absorption([0.7, 1.0], [250, 500])
    space, wall = iw.DeRham(iw.box(1), 2, 4), iw.Impedance(z, DECADE)
    with pytest.raises(ValueError, match="no walls or media that depend on frequency"):
        GalerkinWave(space, 343, wall)
    with pytest.raises(ValueError, match="constant in time"):
        iw.Wave(space, iw.TimeDependent(lambda x, t: 343 + t), boundary=wall)


def test_the_plot_shows_the_data_and_the_fit():
    wall = pickle.loads(pickle.dumps(iw.Impedance(resonant(DECADE), DECADE)))
    fit, data = wall.plot().lines[:2]
    assert data.get_ydata() == pytest.approx(abs(factor(resonant(DECADE))))
    assert fit.get_ydata() == pytest.approx(abs(factor(resonant(fit.get_xdata()))), abs=1e-3)
    table = iw.Impedance.from_absorption(TABLES["panel"], OCTAVES)
    assert list(table.plot().lines[1].get_ydata()) == TABLES["panel"]


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("z", [lambda f: resonant(f, 1.5), lambda f: soft(400 * f)])
def test_the_order_on_skewed_patches(solver, z):
    signal, end, f = iw.ricker(1.5, 1.1), 1.8, np.arange(0.005, 9, 0.01)
    spectrum = np.exp(-2j * np.pi * np.outer(f, t := np.arange(0, 2.2, 0.01))) @ signal(t) / 100

    def exact(x, y):
        x = np.asarray(x)[..., None]
        echo = factor(z(f)) * spectrum * np.exp(2j * np.pi * f * (end - (2 - x) / 2))
        return signal(end - x[..., 0] / 2) + 0.02 * echo.sum(axis=-1).real

    sides = {
        iw.Where(lambda x, y: x < 1e-9): iw.Port(signal),
        iw.Where(lambda x, y: x > 1 - 1e-9): iw.Impedance(z(DECADE / 400), DECADE / 400),
        iw.Where(lambda x, y: np.abs(y - 0.5) > 0.5 - 1e-9): "neumann",
    }
    errors = []
    for elements in 8, 16:
        wave = solver(iw.DeRham(pinwheel(), 3, elements), 2.0, boundary=sides)
        u = accurate_run(wave, wave.initial_state(), end, 0.02).final.u
        errors.append(u.l2_error(exact))
    assert rate(errors) > 2.8
    assert u(0.93, 0.41) == pytest.approx(exact(0.93, 0.41), abs=1e-3)


def test_data_far_above_the_mesh_do_not_shorten_the_steps():
    wall = iw.Impedance.from_absorption(TABLES["carpet"], OCTAVES)
    counts = []
    for side in wall, iw.Impedance(20):
        wave = iw.ExplicitWave(iw.DeRham(iw.box(4), 4, 16), 343, {"right": side})
        start = wave.initial_state(u1=lambda x: np.sin(np.pi * x / 8))
        counts.append(len(wave.solve(start, 0.1, receivers=[[1]]).times))
    assert counts[0] < 1.3 * counts[1]
    low = np.array([40.0, 80, 160, 250])
    found = measured_factors(iw.ExplicitWave, wall, low, 5)
    assert found == pytest.approx(factor(wall.fitted(low)), abs=5e-3)
