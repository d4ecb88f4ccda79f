"""Attenuation by a power law and by a constant Q, against closed forms."""

from functools import partial

import numpy as np
import pytest
from patchwork import block, pinwheel
from scipy.linalg import expm
from support import accurate_run, rate

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave
from iga_wave.materials.attenuation import Law
from iga_wave.materials.relaxation_fit import fit_relaxation

SOLVERS = [iw.Wave, iw.ExplicitWave]
BAND = (0.1, 10**0.5)
CENTRE = np.sqrt(np.prod(BAND))


def constant_q(q):
    """The medium, and its attenuation and phase speed for c = 1."""

    def law(f):
        speed = (f / CENTRE) ** (2 / np.pi * np.arctan(0.5 / q))
        return np.pi * f / (q * speed), speed

    return iw.ConstantQ(q, BAND), law


def power_law(power, coefficient=0.03):
    def law(f):
        if power == 1:
            lag = -2 / np.pi * np.log(f / CENTRE)
        else:
            lag = np.tan(np.pi * power / 2) * (f ** (power - 1) - CENTRE ** (power - 1))
        return coefficient * f**power, 1 / (1 + coefficient / (2 * np.pi) * lag)

    return iw.Attenuation(coefficient, power, BAND), law


MEDIA = {f"q{q}": constant_q(q) for q in (10, 40, 200)}
MEDIA |= {f"power{power}": power_law(power) for power in (0.5, 1, 1.5, 1.9)}


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in MEDIA for method in ("gauss", "taylor")]
    + [(name, "leapfrog") for name in ("q10", "power0.5", "power1.9")],
)
def test_attenuation_and_phase_speed_over_a_decade_and_a_half(name, method):
    """Whatever returns from the ends, u(x - d) + u(x + d) = 2 cos(kd) u(x)."""
    medium, law = MEDIA[name]
    f, gap, signal = np.geomspace(*BAND, 13), 0.125, iw.ricker(1.4)
    ends = {"left": iw.Dirichlet(iw.Separable(1, signal))}
    if method != "leapfrog":
        ends = {"left": iw.Port(signal), "right": iw.Port()}
    solver = iw.Wave if method == "gauss" else partial(iw.ExplicitWave, accuracy=1e-4)
    wave = solver(iw.DeRham(iw.box(0.5), 6, 16), 1, boundary=ends, damping=medium)
    points = [[0.25 - gap], [0.25], [0.25 + gap]]
    run = accurate_run(
        wave, wave.initial_state(), 150 if method == "leapfrog" else 20, 0.025, receivers=points
    )

    # A window exp(-σt) moves the frequencies off the axis, where the laws continue analytically.
    f = f - 0.13j / (2 * np.pi) * (method == "leapfrog")
    before, here, after = (np.exp(-2j * np.pi * np.outer(f, run.times)) @ run.traces.u).T
    k = np.arccos((before + after) / (2 * here)) / gap
    exact = wavenumber(medium, law, f)
    assert k.real == pytest.approx(exact.real, rel=1e-3)
    assert np.abs((k - exact).imag / law(f.real)[0]).max() < 0.02


def wavenumber(medium, law, f):
    loss, speed = law(f)
    return 2 * np.pi * f / speed - 1j * loss


def oscillator(medium, strength, k):
    """The matrix of (u, φ, y) for one standing wave, and the weights of its energy."""
    fit = fit_relaxation(Law(None, *medium.band), strength)
    instant, *weights = fit.weights(np.array(strength))
    matrix = np.zeros((2 + len(weights),) * 2)
    matrix[0, 1], matrix[1, 0] = 1, -(k**2) / instant
    for j, (weight, time) in enumerate(zip(weights, fit.times), 2):
        matrix[j, 1], matrix[j, j] = 1 / time, -1 / time
        matrix[1] -= weight / instant * matrix[j]
    return matrix, np.array([k**2, instant, *weights])


def standing(x, y=0.5):
    return np.sin(np.pi * x) * np.sin(np.pi * y)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_order_in_time_and_the_stored_energy(solver):
    medium = iw.ConstantQ(40, BAND)
    matrix, weights = oscillator(medium, 1 / 80, 3 * np.pi)
    exact = expm(matrix)[:, 0]
    options = {} if solver is iw.Wave else {"accuracy": 0.1}
    wave = solver(iw.DeRham(iw.box(1), 7, 24), 1, damping=medium, **options)
    start, errors = wave.initial_state(lambda x: np.sin(3 * np.pi * x)), []
    for dt in 0.005, 0.0025:
        run = wave.solve(start, 1, dt, **{"order": 4} if solver is iw.Wave else {})
        errors.append(abs(run.final.phi(0.5) + exact[1]))
    assert rate(errors) > 3.7
    assert run.energy[-1] == pytest.approx(weights @ exact**2 / 4, rel=1e-6)
    assert run.absorbed[-1] == pytest.approx((weights[0] - weights @ exact**2) / 4, rel=1e-5)
    assert wave.energy(run.final) == pytest.approx(run.energy[-1], rel=1e-12)
    assert run.drift < 1e-11


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_order_on_skewed_patches(solver):
    medium = iw.ConstantQ(10, BAND)
    exact, errors = expm(oscillator(medium, 0.05, np.sqrt(2) * np.pi)[0])[0, 0], []
    for elements in 5, 10:
        wave = solver(iw.DeRham(pinwheel(), 3, elements), 1, damping=medium, density=2.0)
        u = accurate_run(wave, wave.initial_state(standing), 1, 0.02).final.u
        errors.append(u.l2_error(lambda x, y: exact * standing(x, y)))
    assert rate(errors) > 2.8
    assert u(0.3, 0.6) == pytest.approx(exact * standing(0.3, 0.6), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("is_point", [True, False])
def test_a_source_in_a_medium_that_varies(solver, is_point):
    """The loss is the integral of the coefficient along the path, and zero where that is zero."""
    table = iw.Gridded([[0, 2, 4, 5]], [0, 0, 0.1, 0.1])
    signal, f = iw.ricker(1.0), np.array([0.8, 1.2, 1.6])
    source = iw.PointSource([1.0], signal)
    if not is_point:
        source = iw.Separable(lambda x: np.exp(-50 * (x - 1) ** 2), signal)
    medium = iw.Attenuation(table, 1.2, (0.5, 2))
    space = iw.DeRham(iw.box(5), 5, 100)
    wave = solver(space, 1, boundary="absorbing", source=source, damping=medium)
    run = accurate_run(wave, wave.initial_state(), 12, 0.04, receivers=[[1.9], [4]])
    near, far = np.abs(np.exp(-2j * np.pi * np.outer(f, run.times)) @ run.traces.phi).T
    assert np.log(near / far) == pytest.approx(0.1 * f**1.2, abs=0.012)
    assert run.drift < 1e-8


@pytest.mark.parametrize("solver", SOLVERS)
def test_patches_may_mix_laws_and_sources_keep_their_strength(solver):
    """Green's function is exp(-ik|x|) / 2ikc², at the centre of the band."""
    signal, band = iw.ricker(1.0), (0.5, 2)
    domain = iw.Multipatch([block((0, 1)), block((1, 9)), block((9, 10)), block((10, 11))])
    losses = iw.PerPatch([0.3, iw.ConstantQ(10, band), iw.Attenuation(0.1, 1.5, BAND), 0])
    width = 0.12
    bump = iw.Separable(lambda x: np.exp(-(((x - 5) / width) ** 2)) / width / np.pi**0.5, signal)
    k = np.pi * (2 - 0.1j)
    for source, share in (
        (iw.PointSource([5.0], signal), 1),
        (bump, np.exp(-((k * width) ** 2) / 4)),
    ):
        wave = solver(iw.DeRham(domain, 5, size=0.07), 1, source=source, damping=losses)
        run = accurate_run(wave, wave.initial_state(), 7, 0.04, receivers=[[5.8]])
        phases = np.exp(-2j * np.pi * run.times)
        found = phases @ run.traces.u[:, 0] / (phases @ signal(run.times))
        assert found == pytest.approx(share * np.exp(-0.8j * k) / (2j * k), rel=6e-3)


def test_a_narrow_band_needs_fewer_terms():
    counts = [len(fit_relaxation(Law(None, 1, high), 0.01).times) for high in (1.2, 3, 10, 1000)]
    assert counts[0] == 1
    assert counts[1] == 2
    assert counts[2] == 3
    assert counts[3] <= 7


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_loss_is_the_lossless_medium(solver):
    space = iw.DeRham(iw.box(1), 4, 12)
    finals = []
    for damping in None, iw.ConstantQ(np.inf, BAND), iw.Attenuation(0, 1, BAND):
        wave = solver(space, 1, damping=damping)
        finals.append(wave.solve(wave.initial_state(standing), 0.7, 0.05).final.u(0.3))
    assert finals[1:] == pytest.approx([finals[0]] * 2, abs=1e-13)


def test_bad_input_is_named():
    space = iw.DeRham(iw.box(1), 3, 6)
    for make, words in [
        (lambda: iw.ConstantQ(30, (5, 1)), r"band must be \(low, high\)"),
        (lambda: iw.ConstantQ(30, (0, 1)), "positive"),
        (lambda: iw.ConstantQ(30, 5), "two frequencies"),
        (lambda: iw.Attenuation(1, 2.5, BAND), "power must lie between 0 and 2"),
        (lambda: iw.ConstantQ(0, BAND), "q must be positive"),
        (lambda: iw.Attenuation(lambda x: x - 0.5, 1, BAND), "attenuation must be zero or posi"),
        (lambda: iw.Attenuation(50, 1, BAND), "too strong.*Check the units"),
        (lambda: iw.ConstantQ(iw.TimeDependent(lambda x, t: 9), BAND), "position alone"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            iw.ExplicitWave(space, 1, damping=make())
    with pytest.warns(iw.AccuracyWarning, match="miss the attenuation by up to"):
        iw.Wave(space, 1, damping=iw.Attenuation(0.1, 2, BAND))
    medium = iw.ConstantQ(30, BAND)
    with pytest.raises(ValueError, match="depend on frequency"):
        GalerkinWave(space, 1, damping=medium)
    wave = iw.ExplicitWave(space, 1, damping=medium)
    with pytest.raises(ValueError, match="dt must be positive"):
        wave.solve(wave.initial_state(standing), -1, -0.1)


@pytest.mark.parametrize("solver", SOLVERS)
def test_frequencies_beyond_a_band_are_named(solver):
    space, ends = iw.DeRham(iw.box(1), 4, 30), {"left": iw.Port(iw.ricker(2)), "right": "neumann"}
    wave = solver(space, 1, boundary=ends, damping=iw.ConstantQ(40, (0.003, 0.03)))
    with pytest.warns(iw.AccuracyWarning, match="response at f = 2 lies beyond.* 0.003 to 0.03"):
        wave.response(2)
    with pytest.warns(iw.AccuracyWarning, match=r"signal that peaks at f = 2\.\d* lies beyond"):
        accurate_run(wave, wave.initial_state(), 2, 0.05)
    wall = iw.Impedance.from_absorption([0.1, 0.3, 0.5], [250, 500, 1000])
    with pytest.warns(
        iw.AccuracyWarning, match="a mode at f = 0.25 lies beyond the data of a wall"
    ):
        solver(space, 1, boundary={"right": wall}).modes(1)
