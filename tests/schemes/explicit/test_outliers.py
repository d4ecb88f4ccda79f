"""The penalty at wide ends: longer steps, and the same order."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from scipy.interpolate import BSpline
from support import rate

import iga_wave as iw
from iga_wave.schemes.explicit import directions
from iga_wave.schemes.explicit.spectrum import _MARGIN


def plain_top_frequency(space):
    """Of the mixed Galerkin method on [0, 1], with dense matrices."""
    [breaks], [p] = space.breaks, space.degree
    nodes, weights = np.polynomial.legendre.leggauss(p + 1)
    x = (breaks[:-1, None] + np.diff(breaks)[:, None] * (nodes + 1) / 2).ravel()
    weights = np.outer(np.diff(breaks), weights / 2).reshape(-1, 1)
    basis = BSpline(np.r_[[0] * p, breaks, [1] * p], np.eye(len(breaks) + p - 1), p)
    stiffness, mass = (basis(x, k).T @ (weights * basis(x, k)) for k in (1, 0))
    return np.sqrt(linalg.eigvalsh(stiffness, mass)[-1])


@pytest.mark.parametrize("degree", [3, 4, 6])
def test_only_wide_ends_have_slower_outliers(degree):
    even, wide = (
        iw.ExplicitWave(space, 1.0)._top_frequency / np.sqrt(_MARGIN) / plain_top_frequency(space)
        for space in (iw.DeRham(iw.box(1), degree, 30, wide_ends=own) for own in (False, True))
    )
    assert even == pytest.approx(1, abs=2e-3)  # the quadrature differs
    assert wide < 0.9


@pytest.mark.parametrize("knots", [[0, 0, 1, 1], [0, 0, 0.4, 1, 1]], ids=["smooth", "kinked"])
@pytest.mark.parametrize("degree", [2, 3, 5])
def test_polynomials_stay_exact(degree, knots, monkeypatch):
    """u = (1 - x)xᵏ is at rest under its own load, if the quadrature is exact."""
    monkeypatch.setattr(
        directions, "points_per_element", lambda s, _: np.full(s.elements, s.degree + 1)
    )
    line = iw.NurbsPatch([knots], np.linspace(0, 1, len(knots) - 2)[:, None])
    u = np.polynomial.Polynomial([0] * (degree - 1) + [1, -1])
    space = iw.DeRham(line, degree + 1, 24, wide_ends=True)
    wave = iw.ExplicitWave(space, 1.0, source=lambda x: -u.deriv(2)(x))
    final, x = wave.solve(wave.initial_state(lambda x: u(x)), 0.5).final, np.linspace(0, 1, 41)
    assert_allclose(final.u(x), u(x), atol=1e-10)
    assert_allclose(final.v(x)[0], u.deriv()(x), atol=1e-9)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("degree", [3, 4])
def test_order_on_a_skewed_patch(degree, boundary):
    def u(x, y, t):
        return np.sin(3 * x + 4 * y - 5 * t)

    def v(x, y, t):
        return np.multiply.outer([3, 4], np.cos(3 * x + 4 * y - 5 * t))

    square = np.stack(np.meshgrid(*[[0, 0.5, 1]] * 2, indexing="ij"), axis=-1)
    square[1, 1] += 0.15, -0.1
    sides = iw.Dirichlet(iw.TimeDependent(u))
    if boundary == "neumann":
        sides = {
            "left,bottom,top": sides,
            "right": iw.Neumann(iw.TimeDependent(lambda *x: v(*x)[0])),
        }
    errors, sizes, points = [], [], np.array([[0, 0.01, 0.5, 1, 1], [0, 0.6, 0.5, 0.3, 1]])
    for n in (12, 24):
        space = iw.DeRham(
            iw.NurbsPatch([[0, 0, 0, 1, 1, 1]] * 2, square), degree, n, wide_ends=True
        )
        wave = iw.ExplicitWave(space, 1.0, sides)
        start = wave.initial_state(lambda x, y: u(x, y, 0), lambda x, y: -5 / 3 * v(x, y, 0)[0])
        run = wave.solve(start, 0.6, 0.05, receivers=points.T)
        sizes.append(space.breaks[0][1])
        errors.append([
            run.final.v.l2_error(lambda x, y: v(x, y, 0.6)),
            run.final.u.l2_error(lambda x, y: u(x, y, 0.6)),
            np.abs(run.traces.u - u(*points, run.times[:, None])).max(),
        ])  # fmt: skip
    assert np.all(rate(np.array(errors), sizes[0] / sizes[1]) > degree - 0.25)
