"""Matched layers round any shape and medium, against Green's functions and larger domains."""

import numpy as np
import pytest
from open_space import (
    LAYER,
    RICKER,
    SHAPES,
    cylinder,
    ground,
    half_disc,
    square,
    torus,
    trace_error,
)
from scipy.special import erf
from support import distance, relative_gap

import iga_wave as iw


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", SHAPES)
def test_a_point_source_gives_the_greens_function(name):
    domain, source, points = SHAPES[name]
    space = iw.DeRham(domain().padded(1.0, "outer"), 5, size=0.11)
    wave = iw.ExplicitWave(space, 1.0, {"outer": LAYER}, iw.PointSource(source, RICKER))
    assert (
        trace_error(wave, wave.solve(wave.initial_state(), 6, 0.05, receivers=points), source)
        < 1e-3
    )


@pytest.mark.slow
def test_a_point_source_in_a_ball():
    # The mesh is coarse where the wave varies little, along the sphere.
    source, points = (0.1, 0.05, 0.0), [(0.0, -0.55, 0.1), (-0.3, 0.3, 0.35), (0.55, 0.1, -0.1)]
    elements = (
        {0: 9} | dict.fromkeys(range(1, 7), (5, 9, 9)) | dict.fromkeys(range(7, 13), (10, 9, 9))
    )
    space = iw.DeRham(iw.ball(0.6).padded(1.0), 5, elements)
    wave = iw.ExplicitWave(space, 1.0, LAYER, iw.PointSource(source, RICKER), accuracy=1e-4)
    assert (
        trace_error(wave, wave.solve(wave.initial_state(), 5, 0.05, receivers=points), source)
        < 1e-3
    )


@pytest.mark.slow
def test_the_error_in_a_disc_falls_at_the_order_of_the_scheme():
    domain, source, points = SHAPES["disc"]
    errors = []
    for size in 0.14, 0.07:
        space = iw.DeRham(domain().padded(1.0), 4, size=size)
        wave = iw.ExplicitWave(space, 1.0, LAYER, iw.PointSource(source, RICKER))
        errors.append(
            trace_error(wave, wave.solve(wave.initial_state(), 6, 0.05, receivers=points), source)
        )
    assert errors[0] / errors[1] > 2**3.7


@pytest.mark.slow
@pytest.mark.parametrize("echo", [1e-1, 1e-2])
def test_echo_is_the_share_that_returns(echo):
    sides = {"left": "neumann", "right": iw.MatchedLayer(1.0, echo=echo)}
    wave = iw.ExplicitWave(iw.DeRham(iw.box(3), 5, 400), 1.0, sides)
    run = wave.solve(
        wave.initial_state(u1=lambda x: np.exp(-((x / 0.6) ** 2))), 12, 0.01, receivers=[(0.0,)]
    )
    assert -run.traces.phi.min() == pytest.approx(echo, rel=0.02)


HILL = ground(1.5, (0, 0, 0, 1, 0, 0, 0))


@pytest.mark.slow
@pytest.mark.parametrize("is_padded", [False, True])
def test_under_topography(is_padded):
    """Until the ground's echo arrives, the field is that of free space."""
    domain = ground(0.8).padded(1.0, "left,right,bottom") if is_padded else HILL
    source, points = (0, -1.2), [(1.9, -1.9), (-1.9, -1.5), (0.8, -1.9)]
    sides = {"left,right,bottom": LAYER, "top": "neumann"}
    wave = iw.ExplicitWave(
        iw.DeRham(domain, 5, size=0.1), 1.0, sides, iw.PointSource(source, RICKER)
    )
    assert (
        trace_error(wave, wave.solve(wave.initial_state(), 8, 0.05, receivers=points), source)
        < 1e-3
    )


def rough_table():
    x = np.linspace(-2, 2, 41)
    noise = np.random.default_rng(1).uniform(-1, 1, (41, 41))
    return iw.Gridded([x, x], 1.3 - 0.08 * x + 0.15 * noise)


@pytest.mark.slow
@pytest.mark.parametrize("is_padded", [True, False])
def test_a_raw_table_is_continued_as_in_a_far_larger_domain(is_padded):
    table, edge, points = rough_table(), 2 - 1.25 * (not is_padded), [(0.7, -0.7), (-0.6, 0.1)]

    def traces(domain, c, sides):
        source = iw.PointSource((0.2, 0.3), RICKER)
        wave = iw.ExplicitWave(iw.DeRham(domain, 4, size=0.0625), c, sides, source)
        return wave.solve(wave.initial_state(), 8, 0.05, receivers=points).traces.u

    def clipped(x, y):
        return table(np.clip(x, -edge, edge), np.clip(y, -edge, edge))

    layer = iw.MatchedLayer(1.25)
    ours = traces(square(2).padded(1.25) if is_padded else square(2), table, layer)
    assert relative_gap(ours, traces(square(2).padded(4), clipped, "dirichlet")) < 1e-3


@pytest.mark.slow
def test_an_evanescent_wave_decays_as_in_an_endless_duct():
    omega = 0.98 * np.pi
    decay = np.sqrt(np.pi**2 - omega**2)

    def signal(t):
        return np.sin(omega * t) * (1 + erf((t - 240) / 80)) / 2

    piston = iw.Neumann(iw.Separable(lambda x, y: np.cos(np.pi * y), signal))
    sides = {"left": piston, "right": iw.MatchedLayer(2.05), "top,bottom": "neumann"}
    wave = iw.ExplicitWave(iw.DeRham(iw.box(2.5, 1), 4, size=0.2), 1.0, sides)
    run = wave.solve(wave.initial_state(), 520, 0.25, receivers=[(0.4, 0)])
    assert np.abs(run.traces.u[-200:]).max() == pytest.approx(
        np.exp(-0.4 * decay) / decay, rel=5e-3
    )


@pytest.mark.slow
def test_a_grazing_wave_runs_30_wavelengths_between_two_layers():
    space = iw.DeRham(iw.box(34, 4), 4, size=0.125)
    wave = iw.ExplicitWave(space, 1.0, LAYER, iw.PointSource((2, 2), RICKER))
    run = wave.solve(wave.initial_state(), 34, 0.1, receivers=[(32, 2)])
    assert trace_error(wave, run, (2, 2)) < 0.02


THIN = iw.MatchedLayer(0.5)
GROUND = {"left,right,bottom": iw.MatchedLayer(1.6), "top": "neumann"}
LONG_RUNS = {
    "disc": (lambda: iw.disc(0.4).padded(0.5), 0.17, 1.0, THIN),
    "ball": (lambda: iw.ball(0.1).padded(0.5), None, 1.0, THIN),
    "half disc": (lambda: half_disc(0.4).axisymmetric("x").padded(0.5), 0.17, 1.0, THIN),
    "cylinder": (lambda: cylinder(0.4).padded(0.5, "outer"), 0.17, 1.0, THIN),
    "table": (lambda: square(0.5).padded(0.5), 0.17, rough_table(), THIN),
    "topography": (lambda: ground(0.8), 0.5, 1.0, GROUND),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LONG_RUNS)
@pytest.mark.filterwarnings("ignore:.*starting energy lies in a MatchedLayer")
def test_nothing_grows_over_100000_steps(name):
    domain, size, c, sides = LONG_RUNS[name]
    mesh = {"size": size} if size else {"elements": dict.fromkeys(range(7, 13), (3, 1, 1))}
    wave = iw.ExplicitWave(iw.DeRham(domain(), 3 if size else 2, **mesh), c, sides)
    wave._system.pace._accurate_step = lambda _: np.inf  # for the longest stable steps
    t_end, random = 3.47e5 / wave._system.top_frequency, np.random.default_rng(0)
    noise = wave.space.scalar_field(random.standard_normal(wave.space.scalar_size))
    run = wave.solve(wave.initial_state(phi=noise), t_end, t_end / 10, save_every=1)
    # The roughest modes sit in the corners of a disc's patches, and hardly reach the layer.
    early, late = run.energy[1:6].max(), run.energy[6:].max()
    assert late <= early + 1e-20 * run.energy[0] < 0.5 * run.energy[0]
    sizes = [state.u.l2_error(0) for state in run.states]
    assert max(sizes[6:]) < 1.5 * max(sizes[:6]) + 1e-10


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", ["half disc", "disc", "topography"])
def test_a_run_resumes(name, tmp_path):
    domain, size, c, sides = LONG_RUNS[name]
    space = iw.DeRham(domain(), 3, size=size)
    source = iw.PointSource((0.1, 0), lambda t: np.sin(t) ** 3)
    wave = iw.ExplicitWave(space, c, sides, source)
    whole = wave.solve(wave.initial_state(), 4, 0.01)
    iw.save_state(wave.solve(wave.initial_state(), 3, 0.01).final, tmp_path / "state.npz")
    resumed = wave.solve(iw.load_state(tmp_path / "state.npz", space), 4, 0.01)
    assert distance(resumed.final, whole.final) < 1e-11


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*starting energy lies in a MatchedLayer")
def test_nothing_grows_over_100000_steps_with_everything_at_once():
    """A round layer about an axis, a rough and lossy medium, and a lined wall that runs into it."""
    quarter = iw.quarter_ring(0.2, 0.5).split(1, 0.5).axisymmetric("x").padded(0.5, "right")
    lining = iw.Impedance.from_absorption([0.1, 0.3, 0.6], [1, 2, 4])
    sides = {"right": THIN, "top,left": lining}
    medium = {"density": rough_table(), "damping": iw.ConstantQ(100, (0.5, 5))}
    wave = iw.ExplicitWave(iw.DeRham(quarter, 2, size=0.17), rough_table(), sides, **medium)
    wave._system.pace._accurate_step = lambda _: np.inf
    start = wave.initial_state(u1=lambda x, y: np.exp(-(((np.hypot(x, y) - 0.3) / 0.12) ** 2)) * x)
    t_end = 3e5 / wave._system.top_rate
    energy = wave.solve(start, t_end, t_end / 10).energy
    assert energy[6:].max() <= energy[1:6].max() + 1e-20 * energy[0] < 1e-3 * energy[0]


def test_a_layer_that_faces_the_axis_is_refused():
    with pytest.raises(ValueError, match="faces the axis"):
        iw.ExplicitWave(iw.DeRham(torus().padded(0.5), 2, 3), 1.0, THIN)


@pytest.mark.slow
def test_a_round_layer_off_the_axis_is_like_a_far_larger_domain():
    ring = iw.quarter_ring(0.3, 1.0)
    moved = iw.NurbsPatch(ring.knots, ring.control_points + np.array([0, 0.5]), ring.weights)

    def traces(width, outer):
        elements = {0: (8, 48), 1: (10 * width, 48)}
        space = iw.DeRham(moved.axisymmetric("x").padded(width, "right"), 4, elements)
        sides = {"right": outer, "left,top,bottom": "neumann"}
        wave = iw.ExplicitWave(space, 1.0, sides, iw.PointSource((0.4, 0.9), RICKER))
        return wave.solve(
            wave.initial_state(), 7, 0.05, receivers=[(0.9, 0.7), (0.1, 1.4)]
        ).traces.u

    assert relative_gap(traces(1, LAYER), traces(4, "neumann")) < 1e-3
