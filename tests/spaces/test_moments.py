"""Integrals of data that jump inside elements, against closed forms."""

import math

import numpy as np
import pytest
from scipy.interpolate import BSpline

from iga_wave.spaces.moments import AdaptiveIntegration, rough_moments
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import outer


def adaptive_moments(splines, values):
    return AdaptiveIntegration(splines, values).moments()


def on_grid(f):
    return lambda grid: f(*np.meshgrid(*grid, indexing="ij"))


def integrals_between(splines, low, high):
    """Those of each Curry–Schoenberg spline, from SciPy's antiderivatives."""
    p, knots = splines.degree, splines.knots[1:-1]
    supports = [knots[i : i + p + 1] for i in range(splines.derivative_size)]
    return np.array([
        BSpline.basis_element(t, False).integrate(low, high) * p / np.ptp(t) for t in supports
    ])  # fmt: skip


def total(splines, moments):
    """The integral of the data, as 1 is the derivative of the spline with Greville coefficients."""
    return (outer([np.diff(s.greville()) for s in splines]) * moments).sum()


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("edges", [(0.313, 0.6007), (0.35, 0.425), (0.41, 0.47), (-1, 0.9999)])
def test_a_box_with_its_faces_inside_elements_is_integrated_exactly(dim, edges):
    splines = [Splines(np.linspace(0, 1, 11), p) for p in (3, 1, 2)[:dim]]

    def inside(grid):
        return outer([1.0 * ((x > edges[0]) & (x < edges[1])) for x in grid])

    exact = outer([integrals_between(s, *edges) for s in splines])
    np.testing.assert_allclose(rough_moments(splines, inside), exact, atol=1e-7)


@pytest.mark.parametrize(("dim", "error"), [(2, 3e-4), (3, 2e-3)])
@pytest.mark.parametrize("radius", [0.04, 0.11, 0.3])
def test_a_ball_has_its_true_volume(dim, error, radius):
    splines = [Splines(np.linspace(0, 1, 11), 3)] * dim
    ball = on_grid(lambda *x: 1.0 * (sum((a - 0.47) ** 2 for a in x) < radius**2))
    volume = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1) * radius**dim
    assert total(splines, adaptive_moments(splines, ball)) == pytest.approx(volume, rel=error)


def test_clusters_that_surround_each_other_are_counted_once():
    splines = [Splines(np.linspace(0, 1, 21), 2)] * 2

    def rings(x, y):
        r = np.hypot(x - 0.5, y - 0.51)
        return 1.0 * (r < 0.33) + (r < 0.04) + (np.hypot(x - 0.06, y - 0.07) < 0.03)

    exact = math.pi * (0.33**2 + 0.04**2 + 0.03**2)
    assert total(splines, adaptive_moments(splines, on_grid(rings))) == pytest.approx(exact, 3e-4)


def test_a_peak_far_narrower_than_an_element_has_its_true_integral():
    splines = [Splines(np.linspace(0, 1, 11), 4)] * 2
    peak = on_grid(lambda x, y: np.exp(-((x - 0.43) ** 2 + (y - 0.52) ** 2) / 0.004**2))
    assert total(splines, adaptive_moments(splines, peak)) == pytest.approx(math.pi * 0.004**2)


def test_periodic_splines_take_a_jump_beside_their_seam():
    splines = Splines(np.linspace(0, 1, 9), 3, periodic=True)
    points, weights = gauss(np.array([0, 0.03]), 4)
    found = adaptive_moments([splines], lambda grid: 1.0 * (grid[0] < 0.03))
    np.testing.assert_allclose(found, weights @ splines.derivative_basis(points), atol=1e-7)


@pytest.mark.parametrize(
    ("f", "is_smooth"),
    [
        (lambda x, y: np.sin(9 * x + y), True),
        (lambda x, y: y * (x < 0.3), False),
        (lambda x, y: x * (y < 0.3), False),
    ],
)
def test_smooth_data_and_jumps_on_knots_are_sampled_once(f, is_smooth):
    splines, grids = [Splines(np.linspace(0, 1, 11), 4)] * 2, []
    found = adaptive_moments(splines, lambda grid: grids.append(grid) or on_grid(f)(grid))
    points, weights = gauss(splines[0].breaks, 12)
    rows = splines[0].derivative_basis(points).toarray().T * weights
    np.testing.assert_allclose(found, rows @ on_grid(f)([points] * 2) @ rows.T, atol=1e-6)
    assert len(grids) == 1
    assert (rough_moments(splines, on_grid(f)) is None) == is_smooth


def test_the_end_of_a_line_has_no_directions():
    assert rough_moments([], lambda grid: np.array([2.5])) is None
