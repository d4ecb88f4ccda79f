"""Warnings for signals and fronts, and whether their advice works."""

import re

import numpy as np
import pytest
from support import paper_c, pulse

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave
from iga_wave.problem.diagnostics.bandwidth import detail_beyond

RICKER = iw.ricker(3000)


def duct(elements, signal=RICKER, degree=3, model=iw.Wave, geometry=None):
    sides = {"left": iw.Dirichlet(iw.Separable(1, signal)), "right": "absorbing"}
    return model(iw.DeRham(geometry or iw.box(0.5), degree, elements), 343.0, boundary=sides)


def begin(wave, *run, t=0.0):
    return wave.steps(wave.initial_state(t=t), *run)


@pytest.mark.parametrize(("degree", "order"), [(2, 4), (3, 2), (3, 4), (5, 6)])
def test_the_advice_carries_the_signal(degree, order):
    with pytest.warns(iw.AccuracyWarning, match="cannot carry the signal") as caught:
        begin(duct(4, degree=degree), 2e-3, 1e-3, order)
    assert caught[0].filename == __file__
    elements, dt = re.search(r"(\d+) elements and dt = (\S+)", str(caught[0].message)).groups()
    wave = duct(int(elements), degree=degree)
    run = wave.solve(wave.initial_state(), 2e-3, float(dt), order, receivers=[(0.3,)])
    assert abs(run.traces.u[:, 0] - RICKER(run.times - 0.3 / 343)).max() < 0.05
    assert int(elements) < 80


@pytest.mark.slow
@pytest.mark.parametrize("model", [iw.Wave, GalerkinWave])
def test_only_what_falls_short_is_named(model):
    with pytest.warns(iw.AccuracyWarning, match=r"use about \d+ elements$"):
        begin(duct(4, model=model), 2e-3, 1e-6)
    with pytest.warns(iw.AccuracyWarning, match=r"use dt = \S+ at order 2$"):
        begin(duct(100, model=model), 2e-3, 1e-3)


def test_a_duct_needs_no_elements_across():
    assert next(begin(duct((40, 1), geometry=iw.box(0.5, 0.5)), 2e-3, 2e-5, 4)).t == 0


@pytest.mark.parametrize(
    "source",
    [
        iw.Separable(pulse, iw.ricker(20, 0.5)),
        iw.TimeDependent(lambda x, y, t: pulse(x, y) * np.sin(100 * t)),
    ],
)
@pytest.mark.parametrize(("start", "end", "dt"), [(0, 1, 1e-3), (1, 0, -1e-3)])
def test_sources_are_checked_in_both_directions_of_time(start, end, dt, source):
    wave = iw.Wave(iw.DeRham(iw.quarter_ring(), 3, 12), 1, source=source)
    with pytest.warns(iw.AccuracyWarning, match=r"signal of source.* \d+x\d+ elements"):
        begin(wave, end, dt, t=start)


@pytest.mark.parametrize("when", [0, 7e-4])
def test_a_jump_is_located(when):
    with pytest.warns(iw.AccuracyWarning, match=f"jumps near t = {when}\\. "):
        begin(duct(100, lambda t: float(t > when)), 2e-3, 1e-5)


def test_no_piece_of_a_resolved_run_warns():
    """Far from its peak a wavelet changes ever faster, relative to its size."""
    signal = iw.ricker(1)
    for length in (0.01, 0.3, 3):
        for start in np.arange(-4, 14, 0.37):
            assert detail_beyond(signal, start, start + length, 0.35, 1000) is None


@pytest.mark.parametrize("limit", [2, 8, 1000])
def test_the_period_of_a_sine_is_found(limit):
    detail = detail_beyond(lambda t: np.sin(2 * np.pi * t), 0, 4096, limit, 4096)
    assert detail.period == pytest.approx(1, rel=0.2)


def test_a_pulse_far_shorter_than_the_step_is_found():
    assert 1 / detail_beyond(RICKER, 0, 10, 1, 4096).period == pytest.approx(4200, rel=0.3)


def test_a_signal_that_fails_late_leaves_the_steps_before():
    wave = duct(40, lambda t: RICKER(t) if t < 1.01e-3 else np.nan)
    with pytest.raises(ValueError, match="must be finite"):
        wave.solve(wave.initial_state(), 2e-3, 2e-5, 4)
    assert wave.partial_run.final.t == pytest.approx(1e-3)


def front(width, height=1.0):
    return lambda x, *_: 1 + height * (1 + np.tanh((x - 2.005) / width)) / 2


def test_the_advice_resolves_a_front():
    with pytest.warns(iw.AccuracyWarning, match=r"cannot resolve c.* near \(2.00") as caught:
        iw.Wave(iw.DeRham(iw.box(4), 3, 100), front(0.003))
    elements = int(re.search(r"about (\d+)", str(caught[0].message))[1])
    wave = iw.Wave(iw.DeRham(iw.box(4), 3, elements), front(0.003), boundary="absorbing")

    def g(x):
        return np.exp(-40 * (x - 1) ** 2)

    start = wave.initial_state(g, lambda x: 80 * (x - 1) * g(x))
    run = wave.solve(start, 2.6, 0.04, 4, "direct", receivers=[(1.0,)])
    sharp_echo = g(1 - run.times) - g(2 * 2.005 - 1 - run.times) / 3
    assert abs(run.traces.u[:, 0] - sharp_echo).max() < 0.02


@pytest.mark.parametrize("height", [0.1, 1])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_front_is_found_in_any_direction(dim, height):
    space = iw.DeRham(iw.box(*[1] * (dim - 1), 4), 2, [2] * (dim - 1) + [20])
    with pytest.warns(iw.AccuracyWarning, match=f"elements in direction {dim - 1}"):
        iw.standing_wave(space, lambda *x: front(1e-3, height)(x[dim - 1]), 0)


@pytest.mark.parametrize(
    "c", [paper_c, lambda x, y: np.exp(3 * x), lambda x, y: 3 + np.sqrt(y) / 9]
)
def test_slopes_on_graded_meshes_are_no_fronts(c):
    breaks = np.r_[0, 1e-4, np.linspace(0.01, 1, 9)]
    assert iw.Wave(iw.DeRham(iw.quarter_ring(), 3, [breaks, breaks]), c).theta.nnz


def long_line(length, per_wavelength, **options):
    sides = {"left": iw.Dirichlet(iw.Separable(1, iw.ricker(1))), "right": "absorbing"}
    space = iw.DeRham(iw.box(length), 3, round(per_wavelength * length))
    return iw.Wave(space, 1.0, boundary=sides, **options)


def test_a_long_path_is_judged_by_the_error_that_it_gathers():
    def error(per_wavelength, dt):
        wave = long_line(30, per_wavelength)
        run = wave.solve(wave.initial_state(), 33, dt, 6, "direct", receivers=[(30,)])
        exact = iw.ricker(1)(run.times - 30)
        return np.linalg.norm(run.traces.u[:, 0] - exact) / np.linalg.norm(exact)

    with pytest.warns(iw.AccuracyWarning, match="cannot carry") as caught:
        assert error(5.2, 0.1) > 0.2
    elements = int(re.search(r"about (\d+) elements", str(caught[0].message))[1])
    assert 0.01 < error(elements / 30, 0.1) < 0.03


def test_a_path_ends_with_the_run_the_domain_or_the_damping():
    begin(long_line(30, 5.2), 4, 0.1, 6)
    begin(long_line(3, 5.2), 300, 0.1, 6)
    begin(long_line(30, 5.2, damping=1.0), 33, 0.1, 6)


def test_steps_that_suit_a_short_path_are_too_long_for_a_long_one():
    begin(long_line(3, 12), 6, 1 / 40, 2)
    with pytest.warns(iw.AccuracyWarning, match=r"use dt = \S+ at order 2$"):
        begin(long_line(30, 12), 33, 1 / 40, 2)


def test_a_small_slow_region_does_not_rule_the_advice():
    """A lens with a third of the speed fills 0.5% of the domain, away from the source."""

    def c(x, y):
        return 1 - 0.67 * np.exp(-((x - 8) ** 2 + (y - 8) ** 2) / 0.4**2)

    def shot(position):
        source = iw.PointSource(position, iw.ricker(0.8))
        return begin(iw.Wave(iw.DeRham(iw.box(10, 10), 4, 56), c, source=source), 6, 0.1, 6)

    shot((3, 3))
    with pytest.warns(iw.AccuracyWarning, match="cannot carry"):
        shot((8, 8))


def test_a_mesh_that_is_a_thousand_times_too_coarse_points_at_the_units():
    wave = iw.Wave(iw.DeRham(iw.box(3000), 4, 100), 2.0, source=iw.PointSource(900, iw.ricker(8)))
    with pytest.warns(iw.AccuracyWarning, match="cannot carry.*check the units of c") as caught:
        begin(wave, 1.0, 1e-3, 4)
    assert len(caught) == 1
