"""Integrals over a patch and its sides, against closed forms."""

import numpy as np
import pytest

import iga_wave as iw
from iga_wave.geometry.quadrature import Quadrature
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor import grids


def rule_on(patch, side=None):
    return Quadrature(patch, [gauss(knots, 20) for knots in patch.breaks], side)


@pytest.mark.parametrize(
    ("side", "flat", "revolved"),
    [
        (None, 3 * np.pi / 4, 14 * np.pi / 3),
        ((0, 1), np.pi, 8 * np.pi),
        ((1, 1), 1, 3 * np.pi),
    ],
)
def test_measures_add_up_to_the_volume_or_the_area(side, flat, revolved):
    ring = iw.quarter_ring(1, 2)
    assert rule_on(ring, side).measures.sum() == pytest.approx(flat, rel=1e-13)
    assert rule_on(ring.axisymmetric("x"), side).measures.sum() == pytest.approx(revolved, 1e-13)


@pytest.mark.parametrize(("side", "exact"), [(None, 7), ((0, 1), 12), ((2, 0), 7 / 3)])
def test_slabs_cover_each_point_once(side, exact, monkeypatch):
    monkeypatch.setattr(grids, "_SLAB_POINTS", 60)
    rule = rule_on(iw.quarter_ring(1, 2, height=3), side)
    assert rule.integral(lambda mapped: mapped.positions[0]) == pytest.approx(exact, rel=1e-13)


@pytest.mark.parametrize("sense", [1, -1])
def test_normals_point_outwards_in_either_orientation(sense):
    ring = iw.quarter_ring(1, 2)
    patch = iw.NurbsPatch(ring.knots, ring.control_points[:, ::sense], ring.weights)
    for end, factor in (0, -1), (1, 0.5):
        arc = patch.on_side((0, end))
        assert patch.outward_normals((0, end), arc) == pytest.approx(factor * arc.positions)
