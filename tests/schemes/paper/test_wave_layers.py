"""Matched layers in the implicit solver."""

from dataclasses import replace

import numpy as np
import pytest
from open_space import LAYER, RICKER, ground, half_disc, square, trace_error
from support import distance, relative_gap

import iga_wave as iw

THIN = iw.MatchedLayer(0.5)


def gaussian(x):
    return np.exp(-10 * (x - 1) ** 2)


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("order", "dt", "solver"), [(6, 0.1, "direct"), (4, 0.04, "iterative"), (2, 0.005, "iterative")]
)
def test_a_pulse_leaves_an_interval(order, dt, solver):
    wave = iw.Wave(iw.DeRham(iw.box(2).padded(1), 4, size=0.07), 1.0, boundary=LAYER)
    run = wave.solve(wave.initial_state(u1=gaussian), 6, dt, order, solver, receivers=[(1.9,)])
    exact = (gaussian(1.9 - run.times) + gaussian(1.9 + run.times)) / 2
    assert relative_gap(run.traces.phi[:, 0], exact) < 1e-3
    assert run.absorbed[-1] == pytest.approx(run.energy[0], rel=1e-6)
    assert wave.energy(run.final) == pytest.approx(run.energy[-1], rel=1e-6)


SHAPES = {
    "square": (lambda: square(1.8), (0.2, 0.1), [(-0.5, 0.4), (-0.7, -0.7)]),
    "axisymmetric": (
        lambda: half_disc(0.8).axisymmetric("x").padded(1),
        (0.1, 0),
        [(-0.5, 0.6), (0.5, 0.6)],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("domain", "source", "points"), SHAPES.values(), ids=SHAPES)
def test_a_point_source_gives_the_greens_function(domain, source, points):
    space = iw.DeRham(domain(), 4, size=0.09)
    wave = iw.Wave(space, 1.0, boundary=LAYER, source=iw.PointSource(source, RICKER))
    run = wave.solve(wave.initial_state(), 4, 0.05, 4, "iterative", 1e-6, receivers=points)
    assert trace_error(wave, run, source) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
def test_a_lossy_medium_goes_on_into_the_layer(solver):
    def trace(width, boundary):
        medium = {
            "density": lambda x: 1 + x,
            "damping": iw.ConstantQ(lambda x: 20 + 5 * x, (0.2, 3)),
        }
        space, source = (
            iw.DeRham(iw.box(2).padded(width), 4, size=0.08),
            iw.PointSource((1,), RICKER),
        )
        wave = solver(space, lambda x: 1.2 - 0.1 * x, boundary=boundary, source=source, **medium)
        steps = {"order": 4} if solver is iw.Wave else {}
        return wave.solve(wave.initial_state(), 7, 0.05, receivers=[(1.8,)], **steps).traces.phi

    assert relative_gap(trace(1.2, iw.MatchedLayer(1.2)), trace(4.8, "dirichlet")) < 1e-3


def test_a_run_resumes_and_another_solver_warns(tmp_path):
    space = iw.DeRham(iw.quarter_ring(0.2, 1.2), 3, 6)
    source = iw.PointSource((0.3, 0.3), lambda t: np.sin(t) ** 3)
    problem = {"boundary": {"right": THIN}, "source": source, "density": 2.0}
    wave = iw.Wave(space, 1.0, **problem)
    whole = wave.solve(wave.initial_state(), 3, 0.1, 4, "direct")
    iw.save_state(
        wave.solve(wave.initial_state(), 2, 0.1, 4, "direct").final, tmp_path / "state.npz"
    )
    state = iw.load_state(tmp_path / "state.npz", space)
    assert distance(wave.solve(state, 3, 0.1, 4, "direct").final, whole.final) < 1e-11
    with pytest.warns(iw.AccuracyWarning, match="lies in a MatchedLayer"):
        wave.solve(replace(state, memory=None), 2.1, 0.1)
    with pytest.warns(iw.AccuracyWarning, match="lies in a MatchedLayer"):
        iw.ExplicitWave(space, 1.0, **problem).solve(state, 2.1)


LONG_RUNS = {
    "square": (lambda: square(0.8), 0.17, THIN),
    "axisymmetric": (lambda: half_disc(0.3).axisymmetric("x").padded(0.5), 0.19, THIN),
    "topography": (
        lambda: ground(0.8),
        0.5,
        {"left,right,bottom": iw.MatchedLayer(1.6), "top": "neumann"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("domain", "size", "sides"), LONG_RUNS.values(), ids=LONG_RUNS)
@pytest.mark.filterwarnings("ignore:.*starting energy lies in a MatchedLayer")
def test_nothing_grows_over_hundreds_of_crossings(domain, size, sides):
    space = iw.DeRham(domain(), 3, size=size)
    wave = iw.Wave(space, 1.0, boundary=sides)
    noise = space.scalar_field(np.random.default_rng(0).standard_normal(space.scalar_size))
    energy = wave.solve(
        wave.initial_state(phi=noise), 8000 * size, 20 * size, solver="direct"
    ).energy
    assert energy[200:].max() <= energy[10:200].max() <= energy[0]


def test_what_wave_cannot_match_is_refused():
    space = iw.DeRham(square(1), 3, 16)
    with pytest.raises(ValueError, match=r"has an impedance, runs into it.*ExplicitWave"):
        iw.Wave(space, 1.0, boundary={"left": THIN, "top": "absorbing"})
    with pytest.raises(ValueError, match="constant in time if a side has a MatchedLayer"):
        iw.Wave(space, iw.TimeDependent(lambda x, y, t: 1 + t), boundary=THIN)
    with pytest.raises(ValueError, match="lies in a MatchedLayer"):
        iw.Wave(space, 1.0, boundary=THIN, source=iw.PointSource((0.9, 0), RICKER))
