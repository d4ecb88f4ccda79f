"""Sides and functions on several patches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patchwork import block, pinwheel

import iga_wave as iw
from iga_wave.problem.boundary import Boundary

LAYERS = iw.Multipatch(
    [block((0, 1), (0, 1)), block((1, 2), (0, 1))],
    boundaries={"lid, outer": [(0, "top"), (1, "top")]},
    subdomains={"rock": [1]},
)
SPACE = iw.DeRham(LAYERS, 2, 4)


@pytest.mark.parametrize(
    ("key", "sides"),
    [
        ((1, "top"), [(1, 1, 1)]),
        ((1, (1, 1)), [(1, 1, 1)]),
        ("lid, outer", [(0, 1, 1), (1, 1, 1)]),
        ((1, 1), [(0, 1, 1), (1, 1, 1)]),
        ("left, right", [(0, 0, 0), (1, 0, 1)]),
        (iw.Where(lambda x, y: x == 2), [(1, 0, 1)]),
        (iw.Where(lambda x, y: x < 0.1), [(0, 0, 0)]),
    ],
)
def test_keys(key, sides):
    assert Boundary(SPACE, {key: "neumann"}).walls == sides


@pytest.mark.parametrize("key", [(0, "top"), (0, (1, 1)), (1, 1), iw.Where(lambda x, y: y > 0.99)])
def test_keys_on_one_patch(key):
    assert list(Boundary(iw.DeRham(iw.box(1, 1), 2), {key: "absorbing"}).absorbing) == [(0, 1, 1)]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ((0, "right"), "joined to side 'left' of patch 1"),
        ((2, "left"), "no patch 2"),
        ("floor", "unknown side 'floor'. Use 'lid, outer'"),
        (iw.Where(lambda x, y: x < 0.5), "part of side 'bottom' of patch 0"),
        (iw.Where(lambda x, y: x > 5), "no whole outer side"),
        (iw.Where(lambda x, y: x - 2), "True or False"),
    ],
)
def test_bad_keys(key, message):
    with pytest.raises(ValueError, match=message):
        iw.Wave(SPACE, 1.0, boundary={key: "neumann"})


@pytest.mark.parametrize("key", ["left", (0, 0)])
def test_directions_name_no_side_of_turned_patches(key):
    with pytest.raises(ValueError, match=r"\(patch, side\)"):
        iw.Wave(iw.DeRham(pinwheel(), 1, 1), 1.0, boundary={key: "neumann"})


def test_per_patch_goes_wherever_a_function_does():
    x, y = np.array([0.5, 1.5]), 0.5
    for f in (iw.PerPatch([2, lambda x, y: x]), iw.PerPatch({0: 2, "rock": lambda x, y: x})):
        assert_allclose(SPACE.project_scalar(f)(x, y), [2, 1.5])
        assert_allclose(SPACE.project_vector((f, 1))(x, y), [[2, 1.5], [1, 1]])
        assert SPACE.project_scalar(f).l2_error(f) < 1e-13
    # Between rigid walls, the integral of φ gains that of the source.
    sources = [
        iw.Separable(iw.PerPatch([0, 1]), np.cos),
        iw.PerPatch([0, iw.Separable(1, np.cos)]),
        iw.PerPatch([0, iw.TimeDependent(lambda x, y, t: np.cos(t))]),
    ]
    for source in sources:
        wave = iw.Wave(SPACE, 1.0, boundary="neumann", source=source)
        phi = wave.solve(wave.initial_state(), 0.5, 0.1, 6).final.phi
        assert phi.coefficients.sum() == pytest.approx(np.sin(0.5), 1e-9)


def test_fields_pass_between_a_patch_and_its_pieces():
    def f(x, y):
        return x * y

    whole = iw.DeRham(iw.box(2, 1), 2, 3)
    assert SPACE.project_scalar(whole.project_scalar(f)).l2_error(f) < 1e-9
    assert whole.project_scalar(SPACE.project_scalar(f)).l2_error(f) < 1e-9


@pytest.mark.parametrize(
    ("c", "message"),
    [
        (iw.PerPatch([1]), "1 entries in PerPatch, but the geometry has 2 patches"),
        (iw.PerPatch({0: 1}), "no entry for patch 1"),
        (iw.PerPatch({0: 1, "sand": 2}), "no patch 'sand'. Use 'rock'"),
        (iw.PerPatch({0: 1, 1: 2, "rock": 2}), "patch 1 twice"),
        (iw.PerPatch([1, -1]), "positive"),
        ([1, 2], "use iga_wave.PerPatch"),
    ],
)
def test_bad_speeds(c, message):
    with pytest.raises((TypeError, ValueError), match=message):
        iw.Wave(SPACE, c)


def test_a_jump_inside_a_patch_names_the_cut_that_mends_it():
    def c(x, y):
        return np.where(x < 1.3, 1.0, 2.0)

    with pytest.warns(iw.AccuracyWarning, match=r"in patch 1, c jumps.*split\(0, 0.3\)"):
        iw.Wave(SPACE, c)
    iw.Wave(iw.DeRham(LAYERS.split(0, 0.3), 2, 4), c)


def test_u0_must_not_jump_between_patches():
    with pytest.warns(iw.AccuracyWarning, match="u0 jumps by 1 between"):
        iw.Wave(SPACE, 1.0).initial_state(iw.PerPatch([0, 1]))


def test_a_fast_signal_is_reported_once():
    wave = iw.Wave(SPACE, 1.0, source=iw.Separable(lambda x, y: x, iw.ricker(10)))
    with pytest.warns(iw.AccuracyWarning, match="times smaller") as seen:
        wave.solve(wave.initial_state(), 0.3, 0.01)
    assert len(seen) == 1
