import numpy as np
import pytest
from numpy.testing import assert_allclose
from patchwork import block
from support import PROJECTORS, gentle_c, patch, random_state, rate, relative_gap, skewed

import iga_wave as iw
from iga_wave.functions.patchwise import samplers
from iga_wave.spaces.projection import Projection
from iga_wave.tensor import grids


def test_meshes():
    ring, annulus = iw.quarter_ring(), patch("annulus")
    space = iw.DeRham(ring, (2, 3), (4, 5))
    assert (space.vector_size, space.scalar_size) == (6 * 7 + 5 * 8, 5 * 7)
    assert iw.DeRham(annulus, 2).elements == (4, 1)
    assert iw.DeRham(annulus, 2, 9).elements == (8, 9)
    assert iw.DeRham(ring, 2, [0, 0.3, 1]).elements == (2, 2)
    assert iw.DeRham(ring, 2, ([0, 0.3, 0.4, 1], 5)).elements == (3, 5)
    assert_allclose(iw.DeRham(patch("plate_with_hole"), 2, [0, 0.3, 1]).breaks[1], [0, 0.3, 0.5, 1])


def test_seams_and_kinks_follow_the_map():
    def repeats(geometry, axis, **options):
        return iw.DeRham(geometry, 4, 4, **options).splines[axis].multiplicities.tolist()

    assert repeats(iw.quarter_ring(), 1, periodic=[1]) == [1] * 5
    assert repeats(iw.quarter_ring(), 1, periodic=[1], seam_continuity=0) == [4, 1, 1, 1, 4]
    assert repeats(patch("annulus"), 0, seam_continuity=3) == [3] * 5  # four arcs join C¹
    assert repeats(patch("plate_with_hole"), 1) == [5, 1, 4, 1, 5]
    assert repeats(patch("quarter_ring_graded"), 1)[1:-1] == [1, 1, 1, 1]  # inserted knots
    assert iw.DeRham(patch("annulus"), 2, periodic=()).periodic == ()


@pytest.mark.parametrize("projector", PROJECTORS)
@pytest.mark.parametrize("name", ["line", "annulus", "plate_with_hole", "grid_wrap", "bent_pipe"])
def test_projections_keep_splines_and_commute(name, projector):
    geometry = patch(name)
    space, coarse = iw.DeRham(geometry, 3, 4), iw.DeRham(geometry, 2, 4)
    state = random_state(iw.Wave(space, 1))
    assert (
        relative_gap(space.project_vector(state.v, projector).coefficients, state.v.coefficients)
        < 1e-12
    )
    assert (
        relative_gap(
            space.project_scalar(state.phi, projector).coefficients, state.phi.coefficients
        )
        < 1e-12
    )

    f = random_state(iw.Wave(coarse, 1)).v
    divergence = coarse.scalar_field(iw.Wave(coarse, 1).divergence @ f.coefficients)
    ours = iw.Wave(space, 1).divergence @ space.project_vector(f, projector).coefficients
    assert relative_gap(ours, space.project_scalar(divergence, projector).coefficients) < 1e-12


@pytest.mark.parametrize(
    ("projector", "degree", "order"),
    [("interpolation", 2, 4), ("interpolation", 3, 4), ("interpolation", 5, 6), ("moments", 2, 4)],
)
def test_smooth_functions_commute_at_the_rules_order(projector, degree, order):
    gaps = []
    for n in (8, 16):
        space = iw.DeRham(iw.quarter_ring(), degree, n)
        v = space.project_vector(lambda x, y: (np.sin(3 * x * y), np.exp(x - y)), projector)
        q = space.project_scalar(lambda x, y: 3 * y * np.cos(3 * x * y) - np.exp(x - y), projector)
        gaps.append(space.scalar_field(iw.Wave(space, 1).divergence @ v.coefficients).l2_error(q))
    assert rate(gaps) > order - 0.2


@pytest.mark.parametrize("name", ["quarter_ring", "disc_polar", "plate_with_hole"])
def test_the_gradient_of_u0_loses_no_order(name):
    def exact(x, y):
        return gentle_c(x, y) * np.cos(x + 2 * y), 2 * gentle_c(x, y) * np.cos(x + 2 * y)

    wave = iw.Wave(iw.DeRham(patch(name), 3, 32), gentle_c)
    found = wave.initial_state(lambda x, y: np.sin(x + 2 * y)).v.l2_error(exact)
    assert found < 1.05 * wave.initial_state(v=exact).v.l2_error(exact)


@pytest.mark.parametrize(
    "geometry",
    [
        skewed(1),
        skewed(2),
        skewed(3),
        patch("annulus"),
        patch("disc_polar"),
        patch("disc_four_corners"),
        patch("plate_with_hole"),
    ],
    ids=repr,
)
def test_values_at_physical_points_and_on_grids(geometry):
    """The grid has the corners, seams and singular points."""
    space = iw.DeRham(geometry, 4, 8 if geometry.dim == 3 else 48)
    grid = [np.linspace(0, 1, 5)] * geometry.dim
    points = geometry.points(grid)
    scalar = space.project_scalar(gentle_c, "moments")
    vector = space.project_vector(lambda *x: [np.sin(own) for own in x], "moments")
    for field, exact in ((scalar, gentle_c(*points)), (vector, np.sin(points))):
        assert_allclose(field.on_grid(grid), exact, atol=2e-4)
        assert_allclose(field(*points), exact, atol=2e-4)


def test_l2_error_is_the_integral():
    zero = iw.DeRham(iw.quarter_ring(), 2, 8).project_scalar(0)
    assert zero.l2_error(lambda x, y: np.hypot(x, y)) == pytest.approx(
        np.sqrt(15 * np.pi / 8), 1e-12
    )


def test_the_shortcut_for_standing_waves_equals_the_integral():
    mode = iw.standing_wave(iw.DeRham(patch("quarter_ring"), 5, 12), gentle_c, 1)
    state = iw.Wave(iw.DeRham(patch("quarter_ring"), 2, 6), gentle_c).initial_state(
        v=mode.v(0.2), phi=mode.phi(0.2)
    )
    for field, f in ((state.v, mode.v(0.21)), (state.phi, mode.phi(0.21))):
        assert field.l2_error(f) == pytest.approx(field.l2_error(lambda x, y, f=f: f(x, y)), 1e-10)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_results_do_not_depend_on_the_slabs(dim, monkeypatch):
    def everything():
        wave = iw.Wave(iw.DeRham(skewed(dim), 2, 5), gentle_c)
        state = wave.solve(wave.initial_state(gentle_c), 0.1, 0.05, solver="iterative").final
        return np.r_[state.v.coefficients, state.phi.l2_error(1)]

    whole = everything()
    monkeypatch.setattr(grids, "_SLAB_POINTS", 7)
    assert_allclose(everything(), whole, atol=1e-11)


@pytest.mark.slow_but_one
@pytest.mark.filterwarnings("ignore:the mesh cannot resolve")
@pytest.mark.parametrize("projector", PROJECTORS)
@pytest.mark.parametrize("degree", [1, 2, 6])
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("kind", ["dirichlet", "neumann", "absorbing", "periodic"])
def test_a_single_element(kind, dim, degree, projector):
    periodic = kind == "periodic"
    space = iw.DeRham(iw.box(*[1] * dim), degree, 1, range(dim * periodic))
    wave = iw.Wave(space, 2, projector, None if periodic else kind)
    start = wave.initial_state(u1=gentle_c)
    direct, iterative = (wave.solve(start, 0.2, 0.1, 4, s) for s in ("direct", "iterative"))
    assert max(direct.drift, iterative.drift) < 1e-11
    assert direct.final.phi.l2_error(iterative.final.phi) < 1e-9


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_gradients_are_exact_on_several_patches_and_in_slabs(dim, monkeypatch):
    monkeypatch.setattr(grids, "_SLAB_POINTS", 10)
    patches = [block(*[ends, (0, 1), (0, 3)][:dim]) for ends in ((0, 2), (2, 3))]
    space = iw.DeRham(iw.Multipatch(patches), 3, 2)
    u = samplers(lambda x, y=0, z=0: x**2 + x * y + z, space.geometry, "u")
    c = samplers(lambda x, y=0, z=0: 1 + x, space.geometry, "c")
    found = Projection(space.patches[0], "moments").gradients(u, c)
    exact = space.project_vector(lambda x, y=0, z=0: [(1 + x) * g for g in (2 * x + y, x, 1)[:dim]])
    assert found.ravel() == pytest.approx(exact.coefficients, abs=1e-10)
