"""Point values where det J vanishes, against waves that are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import patch

import iga_wave as iw

HALF = np.sqrt(0.5)
CIRCLE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
CIRCLE_WEIGHTS = np.resize([1, HALF], 9)
LINEAR = [0, 0, 1, 1]


def revolved(knots, section, weights):
    """The body that a net of points (distance from the z-axis, z) sweeps out."""
    around = section[:, :, None, :1] * CIRCLE
    heights = np.broadcast_to(section[:, :, None, 1:], (*around.shape[:3], 1))
    turn = np.r_[0, np.repeat(np.arange(5), 2), 4] / 4
    return iw.NurbsPatch(
        [*knots, turn], np.concatenate([around, heights], 3), weights[..., None] * CIRCLE_WEIGHTS
    )


def polar_ball():
    arc = CIRCLE[[6, 7, 0, 1, 2]]
    knots = [LINEAR, [0, 0, 0, 0.5, 0.5, 1, 1, 1]]
    return revolved(knots, np.array([0 * arc, arc]), np.tile(CIRCLE_WEIGHTS[:5], (2, 1)))


def cone():
    return revolved([LINEAR] * 2, np.array([[(0, 0)] * 2, [(0, 1), (0.7, 1)]]), np.ones((2, 2)))


def errors(geometry, degree, elements):
    """Of φ, u and v in a plane wave, where det J is below a tenth of its peak."""
    k, end = np.array([1.2, 0.9, 1.3])[: geometry.dim], 0.3
    omega = np.linalg.norm(k)

    def phase(*arguments):
        return sum(a * x for a, x in zip([*k, -omega], arguments)) + 0.6

    data = iw.Dirichlet(iw.TimeDependent(lambda *x: np.sin(phase(*x[: len(k)], x[-1]))))
    wave = iw.Wave(iw.DeRham(geometry, degree, elements), 1.0, boundary=data)
    start = wave.initial_state(
        lambda *x: np.sin(phase(*x, 0)), lambda *x: -omega * np.cos(phase(*x, 0))
    )
    final = wave.solve(start, end, 0.05, tol=1e-8).final
    near = np.array([0, 0.04, 0.1, 0.3, 0.7, 0.99, 1.01, 1.5, 2.01, 3.01, 4.01]) / elements
    grid = [np.unique(np.r_[near, 0.5, 1 - near].clip(0, 1))] * geometry.dim
    exact = phase(*geometry.points(grid), end)
    volumes = abs(geometry.on(grid).det)
    gaps = (
        abs(final.phi.on_grid(grid) / omega + np.cos(exact)),
        abs(final.u.on_grid(grid) - np.sin(exact)),
        abs(final.v.on_grid(grid) - np.multiply.outer(k, np.cos(exact))).max(axis=0) / omega,
    )
    return np.array([gap[volumes <= 0.1 * volumes.max()].max() for gap in gaps])


def nearly_flat_corner():
    return iw.NurbsPatch([LINEAR] * 2, [[(0, 0), (0, 1)], [(1, 0), (0.5001, 0.5001)]])


SHAPES = {
    "nearly flat corner": nearly_flat_corner,
    "polar disc": lambda: patch("disc_polar"),
    "singular corners": lambda: patch("disc_four_corners"),
    "cone": cone,
    "ball": polar_ball,
}


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", SHAPES)
def test_ten_quadratic_elements_are_within_five_per_cent(name):
    assert errors(SHAPES[name](), 2, 10).max() < 0.05


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("name", "degree", "coarse", "fine"),
    [
        ("polar disc", 1, 10, 80),
        ("polar disc", 2, 40, 160),
        ("polar disc", 3, 10, 40),
        ("singular corners", 1, 10, 80),
        ("singular corners", 3, 10, 40),
        pytest.param("cone", 2, 8, 24, marks=pytest.mark.slow),
        pytest.param("ball", 2, 8, 24, marks=pytest.mark.slow),
    ],
)
def test_values_converge(name, degree, coarse, fine):
    geometry = SHAPES[name]()
    assert errors(geometry, degree, fine).max() < errors(geometry, degree, coarse).max() / 3


@pytest.mark.parametrize("name", ["polar disc", "cone"])
def test_receivers_read_what_fields_give(name):
    geometry = SHAPES[name]()
    points = geometry.points([[0, 0.03, 0.6]] * geometry.dim).reshape(geometry.dim, -1)
    wave = iw.Wave(iw.DeRham(geometry, 2, 6), 1.0)
    run = wave.solve(wave.initial_state(lambda *x: np.cos(sum(x))), 0.1, 0.1, receivers=points.T)
    assert_allclose(run.traces.phi[-1], run.final.phi(*points), atol=1e-9)
    assert_allclose(run.traces.v[-1].T, run.final.v(*points), atol=1e-9)
