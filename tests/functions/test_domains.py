"""Users' functions are called only where, and when, they are defined."""

import numpy as np
import pytest
from nutils import mesh
from scipy.interpolate import RegularGridInterpolator, interp1d
from support import PROJECTORS, patch

import iga_wave as iw
from iga_wave.adapters import from_nutils
from iga_wave.functions.patchwise import samplers
from iga_wave.galerkin import GalerkinWave

LENGTHS = (3000.0, 1000 / 3, 700.1)


def linear(*x):
    return 1500 + sum((i + 1) * own / 10 for i, own in enumerate(x))


def tabulated(lengths, **options):
    axes = [np.linspace(0, length, 4) for length in lengths]
    table = RegularGridInterpolator(axes, linear(*np.meshgrid(*axes, indexing="ij")), **options)
    return lambda *x: table(np.stack(x, axis=-1))


@pytest.mark.parametrize("options", [{}, {"bounds_error": False, "fill_value": 1.0}])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_table_on_exactly_the_box(dim, options):
    space, table = iw.DeRham(iw.box(*LENGTHS[:dim]), 2, 3), tabulated(LENGTHS[:dim], **options)
    for projector in PROJECTORS:
        ours, exact = (iw.Wave(space, c, projector).theta for c in (table, linear))
        assert abs(ours - exact).max() < 1e-13 * abs(exact).max()
        assert space.project_scalar(table, projector).l2_error(linear) < 1e-6
    ours, exact = (iw.standing_wave(space, c, 0).omega for c in (table, linear))
    assert ours == pytest.approx(exact, rel=1e-12)


def test_a_table_on_a_nutils_box_with_galerkin():
    geometry = from_nutils(*mesh.rectilinear([np.linspace(0, x, 4) for x in LENGTHS[:2]]))
    space, table = iw.DeRham(geometry, 2), tabulated(LENGTHS[:2])
    ours, exact = (GalerkinWave(space, c).frequencies(1) for c in (table, linear))
    assert ours == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("height", [None, 0.7])
def test_curved_sides_are_not_overstepped(height):
    def inside(x, y, z=0):
        r = np.hypot(x, y)
        return 1 + 0 * np.sqrt([r - 0.3, 1.7 - r, x, y, z + 0 * x, 0.7 - z + 0 * x]).sum(axis=0)

    space = iw.DeRham(iw.quarter_ring(0.3, 1.7, height), 2, 5)
    ours, exact = (iw.Wave(space, c).theta for c in (inside, 1))
    assert abs(ours - exact).max() == 0


@pytest.mark.parametrize("name", ["disc_polar", "disc_four_corners"])
def test_points_on_singular_sides_move_by_round_off_alone(name):
    disc, grid = patch(name), [np.linspace(0, 1, 11)] * 2
    [radius] = samplers(np.hypot, disc, "r")
    mapped = disc.on_unit(grid)
    assert radius(mapped).max() <= 1 + 3e-16
    assert radius(mapped) == pytest.approx(np.hypot(*mapped.positions), abs=2e-12)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("model", [iw.Wave, GalerkinWave])
@pytest.mark.parametrize(("start", "end", "dt"), [(0, 0.7, 0.01), (0, 1.5, 0.1), (1.5, 0.1, -0.1)])
def test_data_are_asked_only_for_the_times_of_the_run(start, end, dt, model):
    asked = []

    def signal(t):
        asked.append(t)
        return np.sin(t - start) ** 3

    data = iw.Separable(1.0, signal)
    wave = model(iw.DeRham(iw.box(1), 3, 8), 1, boundary=iw.Dirichlet(data), source=data)
    for order in (2, 4, 6):
        final = wave.solve(wave.initial_state(t=start), end, dt, order).final
    assert min(start, end) <= min(asked) < max(asked) <= max(start, end)
    assert final.u(0) == pytest.approx(np.sin(end - start) ** 3, abs=0.01)


def test_c_is_asked_only_for_the_times_of_the_run():
    table = interp1d([1, 1.7], [1, 1.1])
    wave = iw.Wave(iw.DeRham(iw.box(1), 2, 8), iw.TimeDependent(lambda x, t: table(t) + 0 * x))
    for solver in ("auto", "direct", "iterative"):
        start = wave.initial_state(lambda x: np.sin(np.pi * x), t=1)
        assert wave.solve(start, 1.7, 0.07, 4, solver).drift < 1e-12


@pytest.mark.parametrize("start", [0, 0.1])
def test_a_short_recording_starts_a_run_from_either_end(start):
    times = np.linspace(0, 0.1, 50)
    recording = interp1d(times, iw.ricker(1)(np.abs(times - start)))
    wave = iw.Wave(iw.DeRham(iw.box(1), 2, 8), 1, boundary=iw.Dirichlet(iw.Separable(1, recording)))
    assert wave.initial_state(t=start).t == start
