"""The spaces of several patches, and the projection that joins their fluxes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import skewed

import iga_wave as iw
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.spaces.joins import flux_constraints, lift
from iga_wave.splines.quadrature import gauss


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("elements", [1, 2, 13])
@pytest.mark.parametrize("degree", [1, 2, 3, 6, 10])
def test_the_lift_is_one_at_its_end_and_has_no_moments(degree, elements, end):
    splines = iw.Splines(np.linspace(0, 1, elements + 1) ** 1.3, degree)
    profile = lift(splines, end)
    coefficients = np.r_[profile, np.zeros(splines.size - len(profile))][:: 1 - 2 * end]
    assert_allclose(splines.basis([end, 1 - end]) @ coefficients, [1, 0], atol=1e-11)
    points, weights = gauss(splines.breaks, degree + 1)
    powers = np.vander(points, degree - (elements == 1))
    assert_allclose((weights * (splines.basis(points) @ coefficients)) @ powers, 0, atol=1e-12)


@pytest.mark.parametrize("domain", [iw.disc(), iw.ball(), skewed(1).split(0, 0.4)], ids=repr)
def test_a_smooth_field_has_no_jumps_and_p_is_a_projection(domain):
    space = iw.DeRham(domain, 2, 2)
    field = space.project_vector(lambda *x: [np.sin(1 + own + 2 * x[0]) for own in x])
    jumps, lifts = flux_constraints(space)
    assert_allclose(jumps @ field.coefficients, 0, atol=1e-13)
    walls = [side for side in domain.outer_sides if side != PatchSide(0, 0, 0)]
    jumps, lifts = flux_constraints(space, walls)
    assert_allclose((jumps @ lifts).toarray(), np.eye(jumps.shape[0]), atol=1e-14)


@pytest.mark.parametrize("domain", [iw.disc(), skewed(2).partition(6)], ids=repr)
def test_fields_at_physical_points(domain):
    field = iw.DeRham(domain, 4, 10).project_scalar(lambda x, y: np.sin(x + 2 * y), "moments")
    grid = [np.array([0, 0.3, 1])] * 2
    x, y = np.hstack([own.on_unit(grid).positions.reshape(2, -1) for own in domain.patches])
    assert_allclose(field(x, y), np.sin(x + 2 * y), atol=1e-4)
    assert field.l2_error(lambda x, y: np.sin(x + 2 * y)) < 0.1**4
    with pytest.raises(ValueError, match="outside the domain"):
        field(1.2, 0.0)


def test_attributes_of_one_patch_name_their_replacement():
    space = iw.DeRham(iw.disc(), 2, 2)
    assert space.degree == (2, 2)
    for name in ("splines", "elements", "breaks", "periodic"):
        with pytest.raises(ValueError, match=rf"use space.patches\[k\].{name}"):
            getattr(space, name)
    with pytest.raises(ValueError, match=r"use field.patches\[k\].on_grid"):
        space.project_scalar(1.0).on_grid([[0.5], [0.5]])
