import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import PROJECTORS, paper_c

import iga_wave as iw

RING = iw.quarter_ring()


@pytest.fixture(scope="module")
def lowest():
    """From the primal problem, which has no projector."""
    return iw.standing_wave(iw.DeRham(RING, 4, 28), paper_c, 0).omega


@pytest.mark.slow_but_one
@pytest.mark.parametrize(("degree", "elements"), [(5, 12), (8, 14), (10, 14), ((3, 8), 16)])
def test_no_spurious_mode_lies_below_the_first(degree, elements, lowest):
    wave = iw.Wave(iw.DeRham(RING, degree, elements), paper_c)
    coupling = (wave.divergence @ wave.theta).toarray()
    stiffness = coupling @ np.linalg.solve(wave.mass.toarray(), coupling.T)
    squares = np.linalg.eigvals(stiffness @ wave.pressure_mass.toarray()).real
    assert np.sqrt(squares.min()) == pytest.approx(lowest, rel=3e-3)


@pytest.mark.parametrize("family", PROJECTORS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("degree", [7, 10])
def test_high_degrees_commute_and_have_small_norms(degree, periodic, family):
    splines = iw.Splines(np.linspace(0, 1, 25) ** 1.1, degree, periodic=periodic)
    pair, k = iw.projector_pair(splines, family), 2 * np.pi
    slopes = splines.difference() @ pair.pi(lambda x: np.sin(k * x))
    assert_allclose(slopes, pair.pi_c(lambda x: k * np.cos(k * x)), atol=1e-9)
    assert abs(splines.basis(np.linspace(0, 1, 500)) @ pair.pi.weights).sum(axis=1).max() < 10


def test_a_constant_c_gives_one_scheme_however_it_is_written():
    space = iw.DeRham(RING, 6, 5)
    number, function = (iw.Wave(space, c).theta for c in (2, lambda x, y: 2))
    assert abs(number - function).max() < 1e-11
