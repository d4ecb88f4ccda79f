"""Where ρc² jumps at a point source, each patch counts with the angle that it fills there."""

import numpy as np
import pytest
from patchwork import annulus

import iga_wave as iw

LINEAR = [0, 0, 1, 1]


def patch(points, knots=None):
    return iw.NurbsPatch(knots or [LINEAR] * (np.ndim(points) - 1), points)


def softness(domain, position, densities, **options):
    """Between rigid walls, ∫ φ/(ρc²) grows by the signal times the mean of 1/(ρc²)."""
    space = iw.DeRham(domain, 2, 2, **options)
    source = iw.PointSource(position, lambda t: 1.0)
    walls = {} if "periodic" in options else "neumann"
    wave = iw.Wave(space, 1, "moments", walls, source, density=iw.PerPatch(densities))
    phi = wave.solve(wave.initial_state(), 1e-9, 1e-9, solver="direct").final.phi
    # Each coefficient is the integral of its share, but for the sign of det J.
    sums = (abs(phi.coefficients[part].sum()) for part in space.scalar_parts)
    return sum(total / rho for total, rho in zip(sums, densities)) / 1e-9


@pytest.mark.parametrize("x", [0.0, 1.0, 2.0])
def test_a_periodic_seam_is_an_interface_too(x):
    found = softness(iw.box(2).split(0, 0.5), x, [1, 5], periodic=[0])
    assert found == pytest.approx(0.6, rel=1e-6)


@pytest.mark.parametrize("position", [(0, 0), (1.5, 1), (2.5, 1)])
def test_all_images_of_a_periodic_corner_count(position):
    halves = patch([[(0, 0), (0.5, 1)], [(2, 0), (2.5, 1)]]).split(0, 0.5)
    assert softness(halves, position, [1, 5], periodic=[0, 1]) == pytest.approx(0.6, rel=1e-6)


@pytest.mark.parametrize("height", [None, 0.0, 0.3])
def test_sectors_count_with_their_angles(height):
    rims = [(1, 0), (1, 1)], [(-1, 1), (1, 1)]
    sectors = [[[(0, 0)] * 2, rim] for rim in rims]
    if height is not None:
        sectors = [[[[(*x, z) for z in (0, 1)] for x in row] for row in own] for own in sectors]
    position = (0, 0) if height is None else (0, 0, height)
    found = softness(iw.Multipatch([patch(own) for own in sectors]), position, [1, 5])
    assert found == pytest.approx((1 + 2 / 5) / 3, rel=1e-6)


def test_a_kink_in_an_interface_gives_one_side_more():
    knots, middle = [LINEAR, [0, 0, 0.5, 1, 1]], [(0, -1), (1, 0), (0, 1)]
    left, right = ([(x, y) for y in (-1, 0, 1)] for x in (-1, 2))
    domain = iw.Multipatch([patch([left, middle], knots), patch([middle, right], knots)])
    assert softness(domain, (1, 0), [1, 5]) == pytest.approx(1 / 4 + 3 / 4 / 5, rel=1e-6)


def test_the_far_side_of_a_slit_does_not_count():
    cells = iw.box(2, 2).split(0, 0.5).split(1, 0.5).patches
    domain = iw.Multipatch(cells, slits=[(0, "right")])
    with pytest.warns(iw.AccuracyWarning, match="lies on the slit"):
        found = softness(domain, (1, 0.5), [1, 1, 5, 5])
    assert min(abs(found - 1), abs(found - 0.2)) < 1e-6


@pytest.mark.parametrize("position", [(1.5, 0), (0, 1.5)])
def test_rings_share_a_point_equally_on_their_seam_too(position):
    """X² holds no constant on a rational map, so the case without a jump sets the scale."""
    jump, even = (softness(annulus().split(0, 0.5), position, [1, rho]) for rho in (5, 1))
    assert jump / even == pytest.approx(0.6, rel=1e-4)


@pytest.mark.slow
def test_a_corner_of_the_cube_in_a_ball_fills_an_octant():
    ball = iw.ball()
    corner = ball.patches[0].points([own[-1:] for own in ball.patches[0].breaks]).ravel()
    assert softness(ball, corner, [1] + [5] * 6) == pytest.approx(1 / 8 + 7 / 8 / 5, rel=1e-4)
