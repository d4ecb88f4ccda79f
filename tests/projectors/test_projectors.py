import numpy as np
import pytest
import strategies
from hypothesis import given
from numpy.testing import assert_allclose
from support import PROJECTORS, gentle_c, rate

import iga_wave as iw
from iga_wave.splines.quadrature import gauss


def uniform(degree, elements=6, periodic=False):
    return iw.Splines(np.linspace(0, 1, elements + 1), degree, periodic=periodic)


@pytest.mark.parametrize(
    ("degree", "row", "start", "printed"),
    [
        (2, 0, 0, [1]),
        (2, 1, 0, [-1 / 2, 2, -1 / 2]),
        (2, 3, 4, [-1 / 2, 2, -1 / 2]),
        (2, -1, 12, [1]),
        (3, 0, 0, [1]),
        (3, 1, 0, [-5 / 18, 20 / 9, -4 / 3, 4 / 9, -1 / 18]),
        (3, 4, 4, [1 / 6, -4 / 3, 10 / 3, -4 / 3, 1 / 6]),
        (3, -2, 8, [-1 / 18, 4 / 9, -4 / 3, 20 / 9, -5 / 18]),
    ],
)
def test_printed_weights(degree, row, start, printed):
    pi = iw.projector_pair(uniform(degree)).pi
    expected = np.zeros(13)
    expected[start : start + len(printed)] = printed
    assert_allclose(pi.points, np.linspace(0, 1, 13), atol=1e-15)
    assert_allclose(pi.weights.toarray()[row], expected, atol=1e-14)


def test_periodic_weights_are_the_interior_ones():
    weights = iw.projector_pair(uniform(3, periodic=True)).pi.weights.toarray()
    stencil = np.r_[1 / 6, -4 / 3, 10 / 3, -4 / 3, 1 / 6, np.zeros(7)]
    assert_allclose(weights, [np.roll(stencil, 2 * i - 4) for i in range(6)], atol=1e-14)


@pytest.mark.parametrize("degree", [2, 3])
def test_commuting_projector_is_pi_of_simpsons_antiderivative(degree):
    pair, x = iw.projector_pair(uniform(degree)), np.linspace(0, 1, 13)
    cells = (np.exp(x[:-1]) + 4 * np.exp((x[1:] + x[:-1]) / 2) + np.exp(x[1:])) / 72
    assert_allclose(
        pair.pi_c(np.exp), np.diff(pair.pi.weights @ np.r_[0, np.cumsum(cells)]), atol=1e-14
    )


@pytest.mark.parametrize("family", PROJECTORS)
@given(splines=strategies.splines())
def test_projector_property(family, splines):
    pair = iw.projector_pair(splines, family)
    for projector, basis in ((pair.pi, splines.basis), (pair.pi_c, splines.derivative_basis)):
        image = (projector.weights @ basis(projector.points)).toarray()
        assert_allclose(image, np.eye(len(image)), atol=1e-11)


@pytest.mark.parametrize("family", PROJECTORS)
@given(splines=strategies.splines())
def test_commutes_on_other_splines(family, splines):
    """Quadratics with simple knots: outside most spaces, with slopes that the rules integrate."""
    other = iw.Splines(splines.breaks, 2, 1, splines.periodic)
    pair, f = iw.projector_pair(splines, family), np.cos(np.arange(other.size))
    slope = pair.pi_c(lambda x: other.derivative_basis(x) @ other.difference() @ f)
    assert_allclose(slope, splines.difference() @ pair.pi(lambda x: other.basis(x) @ f), atol=1e-10)


@pytest.mark.parametrize("family", PROJECTORS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("degree", range(1, 7))
def test_locality(family, periodic, degree):
    splines = uniform(degree, 60, periodic)
    pair = iw.projector_pair(splines, family)
    for projector in (pair.pi, pair.pi_c):
        rows, columns = projector.weights.nonzero()
        gaps = np.abs(projector.points[columns] - splines.greville()[rows])
        assert np.minimum(gaps, 1 - gaps if periodic else 1).max() * 60 <= 2 * degree


@given(strategies.splines().filter(lambda s: not s.periodic))
def test_moments_are_kept(splines):
    pi_c = iw.projector_pair(splines, "moments").pi_c
    points, weights = gauss(splines.breaks, splines.degree + 1)
    powers = (
        np.vander((points - points.mean()) / np.ptp(splines.breaks), splines.degree).T * weights
    )
    projected = splines.derivative_basis(points) @ pi_c(lambda x: np.cos(5 * x))
    assert_allclose(powers @ projected, powers @ np.cos(5 * points), atol=1e-11)


@pytest.mark.parametrize("degree", range(1, 7))
def test_moment_projectors_have_small_norms(degree):
    splines, x = uniform(degree, 32), np.linspace(0, 1, 500)
    assert (
        abs(splines.basis(x) @ iw.projector_pair(splines, "moments").pi.weights).sum(axis=1).max()
        < 5
    )


def hat_family(splines):
    """Interpolation at the knots, and the midpoint rule: degree 1 only."""
    breaks = splines.breaks
    middles = (breaks[1:] + breaks[:-1]) / 2
    return iw.ProjectorPair(
        iw.Projector(breaks, np.eye(len(breaks))), iw.Projector(middles, np.diag(np.diff(breaks)))
    )


def test_a_users_own_family_converges():
    exact = iw.standing_wave(iw.DeRham(iw.quarter_ring(), 5, 16), gentle_c, 0).omega
    waves = [iw.Wave(iw.DeRham(iw.quarter_ring(), 1, n), gentle_c, hat_family) for n in (12, 24)]
    assert rate([abs(wave.frequencies(1)[0] - exact) for wave in waves]) > 1.9


def test_a_faulty_family_is_refused():
    def doubled(splines):
        pair = hat_family(splines)
        return iw.ProjectorPair(pair.pi, iw.Projector(pair.pi_c.points, 2 * pair.pi_c.weights))

    def least_squares(splines):
        x = np.linspace(0, 1, 30)
        pi = iw.Projector(x, np.linalg.pinv(splines.basis(x).toarray()))
        return iw.ProjectorPair(pi, hat_family(splines).pi_c)

    with pytest.raises(ValueError, match="pi_c does not reproduce"):
        iw.projector_pair(uniform(1), doubled)
    with pytest.raises(ValueError, match="interpolate at both ends"):
        iw.projector_pair(uniform(1), least_squares)
    with pytest.raises(ValueError, match="must have shape"):
        iw.projector_pair(uniform(2), hat_family)
