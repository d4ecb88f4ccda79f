"""Green's functions, reciprocity, and lists of sources."""

import numpy as np
import pytest
from patchwork import pinwheel, unit_box
from support import MULTIPATCH_SOLVERS, accurate_run, coarse_signal, gentle_c, relative_gap, skewed

import iga_wave as iw
from iga_wave.spaces.deltas import smoothed_deltas

every_solver = pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS)
on_a_fine_mesh = pytest.mark.parametrize(
    "solver", [pytest.param(iw.Wave, marks=pytest.mark.slow), iw.ExplicitWave]
)
"""With a constant c, both projectors give the same scheme."""
C = 1.5


def free_field(dim, signal, r, times):
    """φ in 1D, and else u."""
    if dim == 2:
        angles = (np.arange(2000) + 0.5) * 0.002
        return 0.002 * signal(times[:, None] - r * np.cosh(angles) / C).sum(1) / (2 * np.pi * C**2)
    return signal(times - r / C) / (2 * C if dim == 1 else 4 * np.pi * C**2 * r)


def green_error(solver, space, source, receiver, frequency, images=1, **medium):
    """Until the wavelet has passed, which must be before any echo comes."""
    signal, r = iw.ricker(frequency), np.linalg.norm(np.subtract(source, receiver))
    wave = solver(space, C, boundary="neumann", source=iw.PointSource(source, signal), **medium)
    end = r / C + 2.2 / frequency
    run = accurate_run(wave, wave.initial_state(), end, 0.1 / frequency, receivers=[receiver])
    trace = (run.traces.phi if space.dim == 1 else run.traces.u)[:, 0]
    assert run.drift < (1e-10 if isinstance(wave, iw.Wave) else 1e-3)
    return relative_gap(trace, images * free_field(space.dim, signal, r, run.times))


@pytest.mark.parametrize(("source", "images"), [(0.47, 1), (0.4, 1), (1.0, 2)])
@every_solver
def test_greens_function_in_1d_inside_on_an_interface_and_on_a_wall(solver, source, images):
    space = iw.DeRham(unit_box(1), 5, 50)
    assert green_error(solver, space, source, 0.7, 9.0, images, density=800.0) < 1e-3


@pytest.mark.parametrize(
    ("source", "receiver", "images"),
    [
        pytest.param((0.0, 0.0), (0.4, 0.3), 4, id="a corner"),
        pytest.param((0.5, 0.0), (0.5, 0.3), 2, id="a wall", marks=pytest.mark.slow),
    ],
)
@on_a_fine_mesh
def test_greens_function_in_2d_on_skewed_patches(solver, source, receiver, images):
    space, frequency = iw.DeRham(pinwheel(), 5, size=0.01 * images), 12 / images
    assert green_error(solver, space, source, receiver, frequency, images) < 1e-3


@pytest.mark.parametrize("source", [(1.53, 1.46), (1.5, 1.5)], ids=["inside", "four patches"])
@on_a_fine_mesh
def test_greens_function_in_2d_in_the_open(solver, source):
    space = iw.DeRham(iw.box(3, 3).split(0, 0.5).split(1, 0.5), 5, 20)
    assert green_error(solver, space, source, (2.2, 2.2), 2.0) < 1e-3


@on_a_fine_mesh
def test_greens_function_in_3d(solver):
    space = iw.DeRham(iw.box(1, 1, 1), 4, 24)
    assert green_error(solver, space, (0, 0, 0), (0.4, 0.45, 0.35), 2.9, images=8) < 1e-3


def density(x, y):
    return 2 + np.sin(2 * x + y)


@pytest.mark.slow_but_one
@coarse_signal
@pytest.mark.parametrize("lossy", [False, True])
@pytest.mark.parametrize("first", [(0.52, 0.47), (0.3, 0.25), (1.0, 0.4)])
@every_solver
def test_source_and_receiver_can_trade_places(solver, first, lossy):
    """On a mesh that is far too coarse for the traces themselves to be right."""
    space, second, signal = iw.DeRham(pinwheel(), 3, 3), (0.2, 0.85), iw.ricker(2)
    sides = {iw.Where(lambda x, y: x > 0.999): "neumann"}
    medium = {"density": density}
    if lossy:
        sides[iw.Where(lambda x, y: y < 0.001)] = iw.Impedance(lambda x, y: 0.5 + x)
        sides[iw.Where(lambda x, y: y > 0.999)] = iw.Impedance(lambda x, y: 5 + x)
        medium["damping"] = lambda x, y: x * y

    def trace(here, there):
        source = iw.PointSource(here, signal)
        wave = solver(space, gentle_c, boundary=sides, source=source, **medium)
        run = wave.solve(wave.initial_state(), 1.5, 0.05, receivers=[there])
        return run.traces.u * density(*here) * gentle_c(*here) ** 2

    assert relative_gap(trace(first, second), trace(second, first)) < 1e-9


@pytest.mark.slow_but_one
@coarse_signal
@pytest.mark.parametrize(
    "geometry", [iw.box(1, 1), skewed(2), pinwheel()], ids=["box", "skewed", "five"]
)
@pytest.mark.parametrize(
    "medium", [{}, {"density": density, "damping": 0.5}], ids=["plain", "lossy"]
)
@every_solver
def test_a_list_gives_the_sum_of_its_sources(solver, geometry, medium):
    space, shared = iw.DeRham(geometry, 2, 4), iw.ricker(1.5)
    places = np.random.default_rng(0).uniform(0.15, 0.85, (14, 2))
    sources = [iw.PointSource(x, iw.ricker(2, 0.6 + 0.02 * k)) for k, x in enumerate(places[:12])]
    sources += [iw.PointSource(x, shared) for x in places[12:]]
    sources += [iw.Separable(lambda x, y: x * y, shared), iw.TimeDependent(lambda x, y, t: t * x)]

    def run(source):
        wave = solver(space, gentle_c, source=source, **medium)
        return wave.solve(wave.initial_state(), 1.0, 0.05 if isinstance(wave, iw.Wave) else 0.0125)

    whole, parts = run(sources), [run(sources[k::6]).final for k in range(6)]
    for name in ("u", "phi", "v"):
        total = sum(getattr(part, name).coefficients for part in parts)
        assert relative_gap(getattr(whole.final, name).coefficients, total) < 1e-9
    assert whole.drift < 1e-3


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
@every_solver
def test_a_source_on_a_jump_is_shared_by_both_sides(solver, order):
    """δ/κ is the mean over the two sides, and their admittances add."""
    speeds, densities = np.array([1.0, 2.0]), np.array([1.0, 3.0])
    halves = iw.box(2).split(0, 0.5).patches
    space, signal = iw.DeRham(iw.Multipatch([halves[k] for k in order]), 4, 60), iw.ricker(4)
    c, rho = (iw.PerPatch(values[list(order)].tolist()) for values in (speeds, densities))
    wave = solver(space, c, source=iw.PointSource(1.0, signal), density=rho)
    run = accurate_run(wave, wave.initial_state(), 1.0, 0.02, receivers=[0.5])
    size = np.mean(1 / (densities * speeds**2)) / np.sum(1 / (densities * speeds))
    assert relative_gap(run.traces.phi[:, 0], size * signal(run.times - 0.5)) < 1e-3


@pytest.mark.parametrize("solver", [pytest.param(iw.Wave, marks=pytest.mark.slow), iw.ExplicitWave])
@pytest.mark.parametrize(("depth", "images"), [(0.0, 2), (2.5, 1)], ids=["wall", "open"])
def test_a_point_source_leaves_no_trail_along_the_grid_lines(solver, depth, images):
    """Eight elements away, at p = 6, with 4.2 elements a wavelength at the top frequency."""
    signal, r = iw.ricker(C), 8 * 5 / 52
    source = iw.PointSource((2.5, depth), signal)
    wave = solver(iw.DeRham(iw.box(5, 5), 6, 52), C, boundary="neumann", source=source)
    run = accurate_run(wave, wave.initial_state(), 2.3, 0.05, receivers=[(2.5 + r, depth)])
    near, u, far = (images * free_field(2, signal, r + d, run.times) for d in (-1e-4, 0, 1e-4))
    assert relative_gap(run.traces.u[:, 0], u) < 0.004
    assert relative_gap(run.traces.v[:, 0, 0], C * (far - near) / 2e-4) < 0.02


@pytest.mark.slow_but_one
@pytest.mark.parametrize("degree", [4, 6, 9])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"periodic": True},
        {"multiplicities": np.where(np.arange(31) == 14, 2, 1)},
        {"multiplicities": np.where(np.arange(31) == 14, 4, 1)},
        {"breaks": np.r_[0, np.linspace(0.06, 0.94, 28), 1]},
    ],
)
def test_the_smoothed_delta_acts_on_resolved_waves_as_a_delta_does(degree, options):
    splines = iw.Splines(**{"breaks": np.linspace(0, 1, 31), "degree": degree, **options})
    x, points = np.linspace(0, 1, 400), np.linspace(0, 1, 23)
    rows = smoothed_deltas(splines, points)
    for k, error in (0, 1e-9), (8 * np.pi, 0.02 if "breaks" in options else 2e-3):
        fit = np.linalg.lstsq(splines.derivative_basis(x).toarray(), np.cos(k * x + 1), None)[0]
        assert abs(rows @ fit - np.cos(k * points + 1)).max() < error


@on_a_fine_mesh
def test_at_high_degrees_source_and_receiver_trade_places_to_the_accuracy_of_the_mesh(solver):
    space, points = iw.DeRham(skewed(2), 5, 20), [(0.3, 0.2), (0.7, 0.75)]

    def trace(here, there):
        source = iw.PointSource(here, iw.ricker(1.5))
        wave = solver(space, gentle_c, source=source, density=density)
        run = wave.solve(wave.initial_state(), 2, 0.01, receivers=[there])
        return run.traces.u * density(*here) * gentle_c(*here) ** 2

    assert relative_gap(trace(*points), trace(*points[::-1])) < 1e-3
