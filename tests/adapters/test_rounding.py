"""A file's rounding is no kink, sliver, gap or fold, and a real feature is no rounding."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.special import jn_zeros
from support import patch
from writers import geopdes_text

import iga_wave as iw
from iga_wave.adapters import read_geometry
from iga_wave.adapters.rounding import rounding


@pytest.fixture
def saved(tmp_path):
    def through_a_file(geometry, knots, points):
        (tmp_path / "g.txt").write_text(geopdes_text([geometry], knots=knots, points=points))
        return read_geometry(tmp_path / "g.txt")

    return through_a_file


def refined(geometry, count):
    """The same map on `count` equal elements per direction."""
    net = np.concatenate([geometry.control_points, np.ones((*geometry.weights.shape, 1))], -1)
    net, knots = net * geometry.weights[..., None], []
    for axis, (own, p) in enumerate(zip(geometry.knots, geometry.degree)):
        knots.append(np.sort(np.r_[own, np.arange(1, count) / count]))
        x = np.linspace(0, 1, 5 * count)
        new, old = (BSpline.design_matrix(x, k, p).toarray() for k in (knots[-1], own))
        net = np.moveaxis(np.tensordot(np.linalg.pinv(new) @ old, net, (1, axis)), 0, axis)
    return iw.NurbsPatch(knots, net[..., :-1] / net[..., -1:], net[..., -1])


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ([0, 0.5, 1, 2.5, 100], 0),
        (np.arange(321) / 320, 0),
        ([0, 0.3333333, 0.6666667, 1], 5e-8),
        ([0.0123457, 12.3457, 100], 5e-5),
        ([6.12323e-17, 0.707107], 5e-7),
        (np.float32([1 / 3, 1]), 2.0**-24),
    ],
)
def test_rounding_is_read_off_the_numbers(values, error):
    assert rounding(np.array(values, float), 4) == pytest.approx(error, rel=1e-12, abs=0)


@pytest.mark.parametrize("height", [None, 0.7])
@pytest.mark.parametrize("formats", [("%.7f", "%.15f"), ("%g", "%g"), ("%.5f", "%.5f")], ids=str)
def test_rounding_makes_no_kinks(formats, height, saved):
    exact = refined(iw.quarter_ring(height=height), 6 if height else 12)
    spaces = [iw.DeRham(geometry, 3) for geometry in (exact, saved(exact, *formats))]
    assert spaces[0].vector_size == spaces[1].vector_size
    assert spaces[0].scalar_size == (exact.breaks[0].size + 1) ** exact.dim


def test_a_slight_kink_outlives_rounded_knots(saved):
    line = iw.NurbsPatch([[0, 0, 1 / 3, 1, 1]], [[0], [1 / 3], [1.0001]])
    assert iw.DeRham(saved(line, "%.7f", "%.15f"), 3, 3).scalar_size == 3 + 2 + 2


@pytest.mark.parametrize("decimals", [4, 5, 7])
def test_a_rounded_pole_is_a_pole(decimals, saved):
    disc = patch("disc_polar")
    moved = iw.NurbsPatch(disc.knots, disc.control_points[..., :2] + (0.37, 0.11), disc.weights)
    geometry = saved(moved, *[f"%.{decimals}f"] * 2)
    assert geometry.survey.collapsed == disc.survey.collapsed
    assert geometry.survey.closed == disc.survey.closed
    omega = iw.Wave(iw.DeRham(geometry, 3, 12), 1.0).frequencies(1)[0]
    assert omega == pytest.approx(jn_zeros(0, 1)[0] * np.sqrt(np.pi / disc.measure), 2e-4)


def test_a_small_hole_and_a_thin_bar_outlive_rounding(saved):
    assert not saved(iw.quarter_ring(0.002, 1), "%.4f", "%.4f").survey.collapsed
    assert not saved(iw.box(10000.1, 0.01), "%g", "%g").survey.collapsed


def test_a_rounded_tilted_surface_is_flat(saved):
    ring = iw.quarter_ring()
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 2)))[0]
    tilted = iw.NurbsPatch(ring.knots, ring.control_points @ axes.T, ring.weights)
    assert saved(tilted, "%.5f", "%.5f").measure == pytest.approx(0.75 * np.pi, 1e-4)


def test_rounded_periodic_knots_stay_closed(saved):
    angles = 2 * np.pi * np.arange(9) / 7
    points = np.multiply.outer([1, 2], np.c_[np.cos(angles), np.sin(angles)])
    ring = iw.NurbsPatch([[0, 0, 1, 1], np.arange(-2, 10) / 7], points)
    spaces = [iw.DeRham(g, 2) for g in (ring, saved(ring, "%.5f", "%.15f"))]
    assert spaces[1].periodic == (1,)
    assert spaces[0].vector_size == spaces[1].vector_size


def test_knots_that_rounding_parted_are_one_and_graded_knots_are_not():
    def breaks(*inner):
        knots = np.r_[0, 0, 0, inner, 1, 1, 1]
        points = (knots[1:-2] + knots[2:-1])[:, None] / 2
        return iw.NurbsPatch([knots], points, knot_precision=5e-8).breaks[0].tolist()

    assert breaks(0.0039062, 0.0039063) == [0, 0.0039062, 1]
    assert len(breaks(*0.5 ** np.arange(26, 0, -1))) == 28


@pytest.mark.parametrize("knots", ["%.7f", "%.4f"])
@pytest.mark.parametrize("elements", [9, [np.linspace(0, 1, 13)] * 2], ids=["count", "breakpoints"])
def test_rounded_knots_give_the_mesh_and_frequency_of_exact_ones(knots, elements, saved):
    exact = refined(iw.quarter_ring(), 6)
    spaces = [iw.DeRham(g, 3, elements) for g in (exact, saved(exact, knots, "%.15f"))]
    assert spaces[0].elements == spaces[1].elements
    assert spaces[0].vector_size == spaces[1].vector_size
    first, second = (iw.Wave(space, 1.0).frequencies(1)[0] for space in spaces)
    assert second == pytest.approx(first, 10 * abs(float(knots % (1 / 6)) - 1 / 6))
