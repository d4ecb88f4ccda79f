"""Reflection, decay, scattering and a muffler, against their textbook solutions."""

import numpy as np
import pytest
from patchwork import annulus, block, pinwheel
from scipy import special
from support import MULTIPATCH_SOLVERS, accurate_run, relative_gap

import iga_wave as iw

pytestmark = pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS)


def bump(x):
    return np.exp(-((x / 0.1) ** 2))


def going_right(wave, c):
    """A bump at x = 0.5."""
    return wave.initial_state(
        lambda x, *_: bump(x - 0.5), lambda x, *_: 200 * c * (x - 0.5) * bump(x - 0.5)
    )


def slanted_duct():
    """[0, 1] × [0, 0.1], as two patches with a slanted interface."""
    nets = [block(ends, (0, 0.1)).control_points.copy() for ends in ((0, 0.5), (0.5, 1))]
    nets[0][1, 1, 0] = nets[1][0, 1, 0] = 0.54
    return [iw.NurbsPatch([[0, 0, 1, 1]] * 2, net) for net in nets]


@pytest.mark.slow
@pytest.mark.parametrize(("c", "density"), [(1480.0, 1000.0), (343.0, 0.4), (686.0, 0.6)])
def test_reflection_at_a_jump_of_impedance(solver, c, density):
    """From air into water, into a lighter gas, and into one of the same impedance."""
    domain = iw.Multipatch([*slanted_duct(), block((1, 1 + c / 343), (0, 0.1))])
    speeds, densities = iw.PerPatch([343, 343, c]), iw.PerPatch([1.2, 1.2, density])
    space = iw.DeRham(domain, 5, (24, 2))
    wave = solver(space, speeds, boundary="neumann", density=densities)
    run = accurate_run(wave, going_right(wave, 343), 1 / 343, 0.025 / 343)
    echo, x = (density * c - 1.2 * 343) / (density * c + 1.2 * 343), np.linspace(0, 1, 41)
    assert np.abs(run.final.u(x, 0.03) - echo * bump(x - 0.5)).max() < 1e-3
    assert np.abs(run.final.u(1 + x * c / 343, 0.03) - (1 + echo) * bump(x - 0.5)).max() < 2e-3
    assert run.energy[0] == pytest.approx(0.1 * np.sqrt(np.pi / 2) / 0.1 / 1.2, rel=1e-4)
    assert run.drift < 1e-9


@pytest.mark.slow_but_one
@pytest.mark.parametrize("medium", [{}, {"density": 1.2}], ids=["plain", "pressure"])
@pytest.mark.parametrize("z", [0, 0.3, 1, 3, 1000])
def test_reflection_at_an_impedance_wall(solver, z, medium):
    sides = {"right": iw.Impedance(z), "left,top,bottom": "neumann"}
    space = iw.DeRham(iw.Multipatch(slanted_duct()), 5, (16, 2))
    wave = solver(space, 343.0, boundary=sides, **medium)
    run = accurate_run(wave, going_right(wave, 343), 1 / 343, 0.025 / 343)
    echo, x = (z - 1) / (z + 1), np.linspace(0, 1, 41)
    assert np.abs(run.final.u(x, 0.03) - echo * bump(x - 0.5)).max() < 1e-3
    assert run.absorbed[-1] / run.energy[0] == pytest.approx(1 - echo**2, abs=1e-4)


@pytest.mark.slow_but_one
def test_a_piston_sends_its_velocity_times_the_impedance(solver):
    """It has the acceleration signal(t), so that the pressure's rate is ρc times that."""
    signal = iw.ricker(900)
    sides = {"left": iw.Neumann(iw.Separable(1.2, signal)), "right": "absorbing"}
    space = iw.DeRham(iw.Multipatch(slanted_duct()), 5, (16, 2))
    wave = solver(space, 343.0, boundary=sides | {"top,bottom": "neumann"}, density=1.2)
    run = accurate_run(wave, wave.initial_state(), 7e-3, 1e-4, receivers=[(0.8, 0.05)])
    assert relative_gap(run.traces.phi[:, 0], 1.2 * 343 * signal(run.times - 0.8 / 343)) < 1e-3
    assert run.absorbed[-1] == pytest.approx(run.put_in[-1], rel=1e-4)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("damping", [0.7, 30.0, 400.0])
def test_the_decay_of_a_mode(solver, damping):
    def mode(x, y):
        return np.sin(np.pi * x) * np.sin(np.pi * y)

    wave = solver(iw.DeRham(pinwheel(), 4, 5), 1.0, density=2.0, damping=damping)
    run = accurate_run(wave, wave.initial_state(mode), 1.5, 0.03, receivers=[(0.4, 0.6)])
    a, b = np.roots([1, damping, 2 * np.pi**2]).astype(complex)
    exact = ((b * np.exp(a * run.times) - a * np.exp(b * run.times)) / (b - a)).real
    assert relative_gap(run.traces.u[:, 0], mode(0.4, 0.6) * exact) < 1e-4
    assert run.drift < 1e-4


def scattered(is_rigid, signal, r, angle, times):
    """By the unit cylinder from signal(t - x), as a Bessel series for each frequency."""
    step, n = 0.05, np.arange(25)[:, None]
    spectrum = np.fft.rfft(signal(step * np.arange(-200, 3896)))[1:500]
    k = 2 * np.pi * np.fft.rfftfreq(4096, step)[1:500]
    regular, outgoing = (special.jvp, special.h2vp) if is_rigid else (special.jv, special.hankel2)
    terms = (2 - (n == 0)) * (-1j) ** n * np.cos(n * angle) * regular(n, k) / outgoing(n, k)
    response = -(terms * special.hankel2(n, k * r)).sum(axis=0)
    return (np.exp(1j * np.outer(times + 200 * step, k)) @ (spectrum * response)).real / 2048


@pytest.mark.slow_but_one
@pytest.mark.parametrize("is_rigid", [True, False], ids=["rigid", "soft"])
def test_scattering_by_a_cylinder(solver, is_rigid):
    signal, ring = iw.ricker(0.5, 3.8), annulus()
    wide = iw.NurbsPatch(ring.knots, ring.control_points * [[[1]], [[2.5]]], ring.weights)

    def incident_slope(x, y, t):  # away from the axis, by a complex step
        return -x * signal(t - x + 1e-20j).imag / 1e-20

    cylinder = iw.Dirichlet(iw.TimeDependent(lambda x, y, t: -signal(t - x)))
    if is_rigid:
        cylinder = iw.Neumann(iw.TimeDependent(incident_slope))
    space = iw.DeRham(wide.split(1, 0.5), 4, (24, 34))
    wave, angles = solver(space, 1.0, boundary={"left": cylinder}), np.array([0, 1.2, np.pi])
    points = 1.5 * np.c_[np.cos(angles), np.sin(angles)]
    run = accurate_run(wave, wave.initial_state(), 8.0, 0.2, receivers=points)
    exact = np.transpose([scattered(is_rigid, signal, 1.5, angle, run.times) for angle in angles])
    assert relative_gap(run.traces.u, exact) < 1e-3


@pytest.mark.slow_but_one
def test_the_transmission_loss_of_an_expansion_chamber(solver):
    """The theory of plane waves leaves out the two steps' own inertia, of the order kh."""
    h, ratio, signal = 0.005, 3, iw.ricker(0.35)
    pipe = [block(ends, (0, h)) for ends in ((-0.5, 0), (0, 1), (1, 1.5))]
    space = iw.DeRham(iw.Multipatch([*pipe, block((0, 1), (h, ratio * h))]), 2, (40, 1))
    sides = {(k, "bottom"): "neumann" for k in range(3)}
    sides |= dict.fromkeys(
        [(0, "top"), (2, "top"), (3, "top"), (3, "left"), (3, "right")], "neumann"
    )
    sides |= dict.fromkeys([(0, "left"), (2, "right")], "absorbing")
    wave = solver(
        space, 1.0, boundary=sides, source=iw.PointSource((-0.3, h / 2), signal), density=1.2
    )
    run = accurate_run(wave, wave.initial_state(), 20.0, 0.2, receivers=[(1.3, h / 2)])
    k = np.linspace(0.8, 3.6, 15)
    waves = np.exp(1j * np.outer(k, run.times))
    loss = 20 * np.log10(
        np.abs(waves @ signal(run.times) / (2 * h) / (waves @ run.traces.phi[:, 0]))
    )
    exact = 10 * np.log10(1 + ((ratio - 1 / ratio) / 2 * np.sin(k)) ** 2)
    assert np.abs(loss - exact).max() < 0.1
