"""Matched layers, against pulses in free space."""

import numpy as np
import pytest
from scipy.special import j0
from support import distance, random_state, skewed

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave

WIDTH = 0.3
"""Of the Gaussian. Its strongest wavelength, π WIDTH √2 in 1D, is a little above 1."""


def gaussian(*x):
    return np.exp(-sum(own**2 for own in x) / WIDTH**2)


def free_space(dim, r, t):
    """u_t for u0 = 0 and u1 = gaussian: d'Alembert, a Hankel transform, or Kirchhoff."""
    if dim == 1:
        return (gaussian(r - t) + gaussian(r + t)) / 2
    if dim == 3:
        return ((r - t) * gaussian(r - t) + (r + t) * gaussian(r + t)) / (2 * r)
    k, weights = np.polynomial.legendre.leggauss(300)
    k, weights = 20 * (k + 1), 20 * weights
    spectrum = weights * k * WIDTH**2 / 2 * np.exp(-((k * WIDTH) ** 2) / 4)
    return np.einsum("k,...k,...k->...", spectrum, j0(r[..., None] * k), np.cos(t[..., None] * k))


def block(lows, highs, turn=0.0, stretch=0.0):
    """A box that may be turned about the origin, and whose parameters may run unevenly."""
    axes = [[a, (a + b) / 2 + stretch * (b - a), b] for a, b in zip(lows, highs)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    if turn:
        points = points @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    return iw.NurbsPatch([[0, 0, 0, 1, 1, 1]] * len(lows), points)


CORNER = block([-2, -2], [3, 2])
CASES = {
    "1D": (block([-2], [3]), None, [(0.9,), (-0.8,)]),
    "2D": (CORNER, None, [(1.9, -0.9), (-0.9, -0.9), (0.5, 0.2)]),
    "turned": (block([-2, -2], [3, 2], 0.5, 0.06), None, [(1.0, 0.5), (-0.6, -0.6)]),
    "patches": (CORNER.split(0, [0.1, 0.8]), None, [(1.9, -0.9), (-0.9, -0.9)]),
    "3D": pytest.param(
        block([0, 0, 0], [2, 2, 2]),
        "left,bottom,front",
        [(0.9, 0.9, 0.9), (0.8, 0.1, 0.2)],
        marks=pytest.mark.slow,
    ),
}


@pytest.mark.slow_but_one
@pytest.mark.parametrize(("geometry", "walls", "points"), list(CASES.values()), ids=list(CASES))
def test_traces_are_those_of_free_space(geometry, walls, points):
    layer = iw.MatchedLayer(1.0)
    sides = {walls: "neumann", "right,top,back": layer} if walls else layer
    wave = iw.ExplicitWave(iw.DeRham(geometry, 4, size=0.08), 1.0, sides)
    run = wave.solve(wave.initial_state(u1=gaussian), 5.0, 0.1, receivers=points)
    exact = free_space(geometry.dim, *np.meshgrid(np.linalg.norm(points, axis=1), run.times))
    assert np.all(np.abs(run.traces.phi - exact) < 1e-3 * np.abs(exact).max(axis=0))
    assert run.absorbed[-1] == pytest.approx(run.energy[0], rel=1e-3)


def strata(x, y):
    return 1.5 + 0.5 * np.tanh(4 * np.clip(y, -0.5, 0.5))


LAYER = iw.MatchedLayer(0.5)
SQUARE = block([-1, -1], [1, 1])
LONG_RUNS = {
    "1D": (block([-1], [1]), 1.0, LAYER),
    "corners": (block([-1, -1], [1, 1], 0.3, 0.05), 1.0, LAYER),
    "strata": (SQUARE, strata, {"left,right,bottom": LAYER, "top": "neumann"}),
    "duct": (SQUARE, 1.0, {"left,right": LAYER, "top": "absorbing", "bottom": "neumann"}),
    "patches": (SQUARE.split(0, [0.15, 0.75]), 1.0, LAYER),
    "a patch inside the layer": (SQUARE.split(0, [0.08, 0.17]), 1.0, LAYER),
    "3D": (block([0, 0, 0], [0.8] * 3), 1.0, {"right,top,back": LAYER, "left,bottom": "neumann"}),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [name if name == "1D" else pytest.param(name, marks=pytest.mark.slow) for name in LONG_RUNS],
)
@pytest.mark.filterwarnings("ignore:.*starting energy lies in a MatchedLayer")
def test_nothing_grows_over_100000_steps(name):
    (geometry, c, sides), accuracy = LONG_RUNS[name], 1e-3 if name == "strata" else None
    wave = iw.ExplicitWave(iw.DeRham(geometry, 3, size=0.17), c, sides, accuracy=accuracy)
    wave._system.pace._accurate_step = lambda _: np.inf  # for the longest stable steps
    t_end, random = 3.47e5 / wave._system.top_frequency, np.random.default_rng(0)
    if name == "duct":
        t_end = 3e5 / wave._system.top_rate
    noise = wave.space.scalar_field(random.standard_normal(wave.space.scalar_size))
    run = wave.solve(wave.initial_state(phi=noise), t_end, t_end / 10, save_every=1)
    assert np.all(run.energy[2:] <= 1.01 * run.energy[1:-1] + 1e-20 * run.energy[0])
    assert run.energy[1] < 0.01 * run.energy[0]
    sizes = [state.u.l2_error(0) for state in run.states]
    assert sizes[-1] < 1.5 * sizes[1] + 1e-10


@pytest.mark.parametrize("sides", [LAYER, {"left,right": LAYER, "top": "absorbing"}])
def test_a_run_resumes(sides, tmp_path):
    space = iw.DeRham(SQUARE, 3, 12)
    wave = iw.ExplicitWave(
        space, strata, sides, iw.Separable(gaussian, lambda t: np.sin(2 * t) ** 3)
    )
    whole = wave.solve(wave.initial_state(), 1.5, 0.01)
    iw.save_state(wave.solve(wave.initial_state(), 1.0, 0.01).final, tmp_path / "state.npz")
    resumed = wave.solve(iw.load_state(tmp_path / "state.npz", space), 1.5, 0.01)
    assert distance(resumed.final, whole.final) < 1e-12


@pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
def test_a_wave_in_the_layers_of_another_problem_is_named(solver):
    space = iw.DeRham(block([-2], [2]), 4, 40)
    wave, other = iw.ExplicitWave(space, 1.0, iw.MatchedLayer(1.0)), solver(space, 1.0)
    early, late = (wave.solve(wave.initial_state(u1=gaussian), t).final for t in (0.2, 1.3))
    other.solve(early, 0.3, 0.1)
    with pytest.warns(iw.AccuracyWarning, match="a problem with other layers"):
        other.solve(late, 1.4, 0.1)


def test_layers_may_be_added_or_widened_before_the_wave_gets_there():
    space, x = iw.DeRham(block([-3], [3]), 4, 75), np.array([-0.5, 0.8])
    first, second = (iw.ExplicitWave(space, 1.0, iw.MatchedLayer(w)) for w in (0.6, 1.2))
    early = first.solve(first.initial_state(u1=gaussian), 0.4).final
    run = second.solve(early, 8.0, 0.1, receivers=x)
    assert np.abs(run.traces.phi - free_space(1, *np.meshgrid(abs(x), run.times))).max() < 2e-4


SHEARED = iw.NurbsPatch([[0, 0, 1, 1]] * 2, [[(0, 0), (1.5, 2)], [(2, 0), (3.5, 2)]])


@pytest.mark.parametrize(
    ("geometry", "c", "sides", "cause"),
    [
        (iw.quarter_ring(), 1, {"left": LAYER}, "concave"),
        (iw.disc(), 1, LAYER, r"right angles to it\. Pad the domain"),
        (skewed(2), 1, LAYER, "not flat"),
        (SHEARED, 1, {"top": LAYER}, r"near \(.* 37° off right angles"),
        (SQUARE, 1, {"left": iw.MatchedLayer(2.5)}, "more than the domain"),
        (SQUARE, 1, {"left": iw.MatchedLayer(0.1)}, "spans 0.8 elements"),
        (SQUARE.split(0, [0.5]), 1, {(0, "top"): LAYER}, "into patch 1"),
    ],
)
def test_what_cannot_be_matched_is_refused(geometry, c, sides, cause):
    with pytest.raises(ValueError, match=f"{cause}.*'absorbing'"):
        iw.ExplicitWave(iw.DeRham(geometry, 3, 16), c, sides)


def test_other_refusals():
    space = iw.DeRham(SQUARE, 3, 16)
    with pytest.raises(ValueError, match=r"'absorbing', or iga_wave\.Wave"):
        GalerkinWave(space, 1.0, boundary=LAYER)
    with pytest.raises(ValueError, match="width must be positive"):
        iw.MatchedLayer(0)
    with pytest.raises(ValueError, match="echo is a share"):
        iw.MatchedLayer(1, echo=2)
    wave = iw.ExplicitWave(space, 1.0, LAYER)
    with pytest.raises(ValueError, match="cannot return"):
        wave.solve(random_state(wave), -1.0)
    with pytest.raises(ValueError, match="absorbing"):
        wave.frequencies(1)
