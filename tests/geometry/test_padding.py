"""Collars round domains, and the medium in them."""

import numpy as np
import pytest
from support import skewed

import iga_wave as iw
from iga_wave.functions import patchwise
from iga_wave.geometry.pieces import Piece

PI = np.pi
HILL = iw.NurbsPatch(
    [[0, 0, 0, 1, 1, 1], [0, 0, 1, 1]], [[(0, 0), (0, 1)], [(1, 0), (1, 1.9)], [(2, 0), (2, 1.4)]]
)
RING = iw.quarter_ring()
UPRIGHT = iw.NurbsPatch([[0, 0, 1, 1]] * 2, [[(0, 0, 0), (0, 0, 1)], [(3, 4, 0), (3, 4, 1)]])
MEASURES = {
    "interval": (lambda: iw.box(2), None, 3),
    "rectangle": (lambda: iw.box(2, 1), None, 3 * 2),
    "box": (lambda: iw.box(2, 1, 3), None, 3 * 2 * 4),
    "two sides": (lambda: iw.box(2, 1).split(0, 0.3), ["left", (1, 1)], 2.5 * 1.5),
    "by position": (lambda: iw.box(2, 1), iw.Where(lambda x, y: y > 0.999), 2 * 1.5),
    "in another plane": (lambda: UPRIGHT, None, 6 * 2),
    "disc": (iw.disc, None, PI * 1.5**2),
    "ball": (iw.ball, "outer", 4 / 3 * PI * 1.5**3),
    "ring": (lambda: RING, None, PI / 4 * (2.5**2 - 0.5**2) + 2 * 2 * 0.5),
    "no NURBS": (lambda: Piece(RING, [(0, 1)] * 2, RING.frame), "right,top", PI / 4 * 5.25 + 0.75),
    "pole": (lambda: iw.quarter_ring(0, 1), "right", PI / 4 * 1.5**2),
    "cylinder": (lambda: iw.quarter_ring(1, 2, 1), "right,front,back", PI / 4 * 5.25 * 2),
    "hill": (lambda: HILL, "left,right,bottom", 2 * 4.3 / 3 + 0.5 * (1 + 1.4 + 3)),
    "axisymmetric": (lambda: iw.box(2, 1).axisymmetric("x"), None, PI * 1.5**2 * 3),
}


@pytest.mark.parametrize(("domain", "sides", "measure"), MEASURES.values(), ids=MEASURES)
def test_the_collar_has_its_width_and_fills_the_corners(domain, sides, measure):
    assert domain().padded(0.5, sides).measure == pytest.approx(measure, rel=1e-10)


def side_points(domain, name):
    points = []
    for patch, axis, end in domain.named_sides(name):
        grid = [[end] if a == axis else [0, 0.4, 1] for a in range(domain.dim)]
        points.append(domain.patches[patch].on_unit(list(map(np.array, grid))).positions)
    return np.hstack([own.reshape(domain.dim, -1) for own in points])


def test_names_move_outwards_and_run_on_along_the_flanks():
    domain = HILL.padded(0.5, "left,right,bottom")
    assert np.allclose(side_points(domain, "left")[0], -0.5)
    assert np.ptp(side_points(domain, "left")[1]) == pytest.approx(1.5)
    assert np.ptp(side_points(domain, "top")[0]) == pytest.approx(3)
    assert np.allclose(np.hypot(*side_points(iw.disc().padded(0.5).partition(20), "outer")), 1.5)


def test_a_padded_box_has_the_frequencies_of_the_larger_box():
    wave = iw.Wave(iw.DeRham(iw.box(2, 1).padded(0.5), 4, size=0.25), 1.0)
    assert wave.frequencies(1)[0] == pytest.approx(PI * np.hypot(1 / 3, 1 / 2), rel=1e-8)


def test_the_medium_goes_on_along_the_normals():
    x, y = np.linspace(-1, 1, 5), np.linspace(-1, 1, 4)
    table = iw.Gridded([x, y], 3 + np.add.outer(x, 0.5 * y))
    domain = iw.disc().padded(0.5).partition(12)
    for patch, material in zip(domain.patches, patchwise.materials(table, table, table, domain)):
        mapped = patch.on_unit([np.linspace(0, 1, 3)] * 2)
        feet = mapped.positions / np.maximum(np.hypot(*mapped.positions), 1)
        for values in material.c(mapped), material.damping(mapped), material.coupling(mapped) ** -2:
            assert values == pytest.approx(3 + feet[0] + 0.5 * feet[1], rel=1e-7)


def test_a_collar_takes_the_entry_of_the_patch_that_it_continues():
    halves = iw.Multipatch(iw.box(2).split(0, 0.5), subdomains={"slow": [0], "fast": [1]})
    domain = halves.padded(0.5)
    middles = [patch.points([[patch.breaks[0].mean()]]).item() for patch in domain.patches]
    for c in iw.PerPatch([1, 2]), iw.PerPatch({"slow": 1, "fast": 2}), iw.PerPatch({0: 1, 1: 2}):
        assert c.parts(domain, "c") == [1 + (x > 1) for x in middles]


SHEARED = iw.NurbsPatch([[0, 0, 1, 1]] * 2, [[(0, 0), (1, 1)], [(2, 0), (3, 1)]])


@pytest.mark.parametrize(
    ("domain", "width", "sides", "cause"),
    [
        (HILL, 1, None, "'top' of patch 0 is neither flat nor round"),
        (skewed(2), 1, None, "neither flat nor round"),
        (SHEARED, 1, None, r"meet at (45|135)° near"),
        (RING, 1, None, "hole of radius 1"),
        (RING, 1, "outer", "unknown side 'outer'"),
        (RING, 0, None, "width must be positive"),
        (iw.disc(), 1, (0, "left"), "is an interface"),
        (iw.box(1, 1).axisymmetric("x"), 1, "bottom", "on the axis"),
    ],
)
def test_what_cannot_be_padded_is_refused(domain, width, sides, cause):
    with pytest.raises(ValueError, match=cause):
        domain.padded(width, sides)


@pytest.mark.parametrize("key", ["right", (0, 1), (0, "right"), (0, 0, 1), (0, (0, 1))])
def test_one_patch_is_padded_by_any_key_of_boundary(key):
    domain = iw.box(2, 1).padded(0.5, key)
    assert np.allclose(side_points(domain, "right")[0], 2.5)
