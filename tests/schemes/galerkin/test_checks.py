"""`GalerkinWave` against closed forms, and against `Wave`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patchwork import pinwheel, twisted_ring
from scipy.linalg import eigh
from scipy.sparse.linalg import spsolve
from scipy.special import jn_zeros, jnp_zeros
from support import distance, gentle_c, rate

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave

pytestmark = pytest.mark.filterwarnings("error::iga_wave.AccuracyWarning")
BASE = iw.Where(lambda x, y: x < 1e-9)


def amplitude(wave, omega, *points):
    u = spsolve(*wave.harmonic_system(omega))[-wave.space.scalar_size :]
    real, imag = (wave.space.scalar_field(part)(*points) for part in (u.real, u.imag))
    return real + 1j * imag


@pytest.mark.slow
def test_the_matrices_of_several_patches_give_the_frequencies_of_a_square():
    wave = GalerkinWave(iw.DeRham(pinwheel(), 3, 3), 1.0, "neumann")
    b, mass, pressure_mass = (m.toarray() for m in (wave.coupling, wave.mass, wave.pressure_mass))
    squares, shapes = eigh(b @ np.linalg.solve(mass, b.T), pressure_mass)
    assert_allclose(squares[:4] / np.pi**2, [0, 1, 1, 2], 1e-3, 1e-10)
    assert_allclose(wave.frequencies(3) ** 2, squares[1:4], 1e-9)
    # The mode cos πx cos πy has the norm 1, so its gradient has the norm ω.
    v = wave.space.vector_field(wave.expansion @ np.linalg.solve(mass, b.T @ shapes[:, 3]))
    assert v.l2_error(0) == pytest.approx(np.sqrt(2) * np.pi, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("body", ["disc", "cylinder", "shell"])
def test_frequencies_converge_at_twice_the_order(body):
    domain, boundary, exact = {
        "disc": (iw.disc(), None, [*jn_zeros(0, 1), *jn_zeros(1, 1), *jn_zeros(1, 1)]),
        "cylinder": (pinwheel().axisymmetric("y"), "neumann", [np.pi, *jnp_zeros(0, 1)]),
        # The first mode of half a spherical shell is sin π(r - 1) / r.
        "shell": (iw.quarter_ring(1, 2).axisymmetric("x"), {BASE: "neumann"}, [np.pi]),
    }[body]
    waves = (GalerkinWave(iw.DeRham(domain, 3, n), 1.0, boundary) for n in (5, 10))
    errors = [np.abs(wave.frequencies(len(exact)) / exact - 1).max() for wave in waves]
    assert errors[-1] < 1e-6
    assert rate(errors) > 5.5


@pytest.mark.slow
def test_transmission_through_a_slab_between_ports():
    space = iw.DeRham(iw.box(3).split(0, [1 / 3, 2 / 3]), 5, 24)
    ports = {"left": iw.Port(iw.ricker(0.5)), "right": iw.Port()}
    wave = GalerkinWave(space, iw.PerPatch([1, 2, 1]), ports, density=iw.PerPatch([1, 3, 1]))
    omega, ratio = 2.5, 6
    through = 1 / (np.cos(omega / 2) + 0.5j * (ratio + 1 / ratio) * np.sin(omega / 2))
    assert amplitude(wave, omega, 3.0) == pytest.approx(through * np.exp(-2j * omega), 1e-4)


def test_a_point_source_and_a_piston_in_a_damped_tube_with_an_impedance():
    omega, gamma, c, z, at = 3.0, 0.7, 1.5, 2.5, 0.8
    wave = GalerkinWave(
        iw.DeRham(iw.box(2).split(0, at / 2), 5, 20),
        c,
        {"left": iw.Neumann(0.4), "right": iw.Impedance(z)},
        iw.PointSource(at, iw.ricker(0.5)),
        density=7.0,
        damping=gamma,
    )
    k = np.sqrt(omega**2 - 1j * omega * gamma) / c
    slope = -1j * omega / (z * c)

    def green(x, y):
        def right(x):
            return np.cos(k * (x - 2)) + slope / k * np.sin(k * (x - 2))

        wronskian = -k * np.sin(2 * k) - slope * np.cos(2 * k)
        return np.cos(k * np.minimum(x, y)) * right(np.maximum(x, y)) / wronskian

    x = np.array([0, 0.2, 1.5, 1.8, 2])  # The mesh cannot hold the kink at the source itself.
    assert_allclose(amplitude(wave, omega, x), green(x, at) / c**2 + 0.4 * green(x, 0), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("radius", [0.0, 0.13])
def test_a_ring_source_sends_a_plane_wave_down_a_pipe(radius):
    space = iw.DeRham(iw.box(4, 0.3).axisymmetric("x"), 4, (40, 4))
    source = iw.PointSource((2, radius), iw.ricker(0.2))
    wave = GalerkinWave(space, 1.0, {"left,right": iw.Port(), "top": "neumann"}, source)
    expected = np.exp(-1.5 * 1.9j) / (2j * 1.5 * np.pi * 0.3**2)
    assert_allclose(amplitude(wave, 1.5, [0.1, 3.9], [0.0, 0.3]), expected, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 6])
def test_wave_agrees_with_everything_at_once(order):
    signal = iw.ricker(0.5)
    problem = {
        "c": iw.PerPatch([1.0, gentle_c, 1.3, 1.0, gentle_c]),
        "boundary": {
            iw.Where(lambda x, y: x < 1e-9): iw.Port(signal),
            iw.Where(lambda x, y: y < 1e-9): iw.Neumann(iw.Separable(lambda x, y: x, signal)),
            iw.Where(lambda x, y: y > 1 - 1e-9): iw.Impedance(lambda x, y: 2 + x),
            iw.Where(lambda x, y: x > 1 - 1e-9): "dirichlet",
        },
        "source": iw.PointSource((0.5, 0.5), signal),
        "density": iw.PerPatch([1.0, 1.2, 1.0, lambda x, y: 1 + x * y, 1.1]),
        "damping": iw.PerPatch([0.0, 0.5, lambda x, y: x, 0.0, 0.0]),
    }
    space = iw.DeRham(pinwheel(), 3, 8)
    ours, theirs = (
        wave.solve(wave.initial_state(), 3.5, 0.1, order, receivers=[(0.1, 0.5), (0.6, 0.9)])
        for wave in (iw.Wave(space, projector="moments", **problem), GalerkinWave(space, **problem))
    )
    assert theirs.drift < 1e-12
    for name in ("energy", "put_in", "absorbed"):
        first, second = getattr(ours, name), getattr(theirs, name)
        assert_allclose(first, second, atol=1e-3 * second.max())
    assert_allclose(ours.traces.u, theirs.traces.u, atol=1e-3 * np.abs(theirs.traces.u).max())


@pytest.mark.slow
def test_a_state_of_wave_is_joined_first():
    space = iw.DeRham(pinwheel(), 3, 6)
    ours, theirs = iw.Wave(space, gentle_c, "moments"), GalerkinWave(space, gentle_c)
    start = ours.initial_state(u1=lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y))
    middle = ours.solve(start, 0.2, 0.05).final
    run = theirs.solve(middle, 1.0, 0.05)
    assert run.drift < 1e-13
    assert run.energy[0] == pytest.approx(theirs.energy(middle), 1e-13)
    assert distance(run.final, ours.solve(middle, 1.0, 0.05).final) < 3e-3


@pytest.mark.slow
def test_periodic_patches_and_a_patch_that_meets_itself_turned():
    rod = iw.DeRham(iw.box(2, 0.1).split(0, 0.3), 4, (12, 1), periodic=0)
    assert_allclose(GalerkinWave(rod, 1.0, "neumann").frequencies(2), np.pi, 1e-6)
    ring = iw.DeRham(iw.Multipatch([twisted_ring()]), 2, (2, 2, 12))
    ours, theirs = (model(ring, 1.0, boundary="neumann") for model in (iw.Wave, GalerkinWave))
    assert_allclose(theirs.frequencies(2), ours.frequencies(2), 1e-3)


def test_what_has_no_steady_state_is_refused():
    wave = GalerkinWave(iw.DeRham(iw.box(1), 2, 4), 1.0, source=iw.TimeDependent(lambda x, t: t))
    with pytest.raises(ValueError, match="source must be Separable"):
        wave.harmonic_system(1.0)
    with pytest.raises(ValueError, match="omega"):
        wave.harmonic_system(-1.0)


def test_modes_are_left_to_the_other_solvers():
    with pytest.raises(ValueError, match="GalerkinWave has only `frequencies`"):
        GalerkinWave(iw.DeRham(iw.box(1), 2, 4), 1.0).modes(1)
