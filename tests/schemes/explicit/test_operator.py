"""The tuned product against the plain one, and what makes it keep an energy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patchwork import annulus, pinwheel, shuffled, twisted_ring, unit_box
from scipy import sparse
from support import coarse_mesh, gentle_c, relative_gap, skewed

import iga_wave as iw
from iga_wave.schemes.explicit import plain
from iga_wave.schemes.explicit.bases import lines
from iga_wave.schemes.explicit.medium import all_weights
from iga_wave.schemes.explicit.product import operator, slabs
from iga_wave.schemes.explicit.product.operator import Products

pytestmark = coarse_mesh


def tuned(wave, u):
    layout = wave._system.operator.layout
    x, zero, out = layout.scalar(), layout.scalar(), layout.scalar()
    for k, own in enumerate(u):
        layout.nodes(x, k)[...] = own
    Products(wave._system.operator)(x, 1.0, zero, out)
    return [layout.nodes(out, k) for k in range(len(u))]


def weights_of(wave):
    return all_weights(wave._system.lines, wave._problem.own_materials, 1e-10)


def assert_equals_plain(wave):
    weights, random = weights_of(wave), np.random.default_rng(0)
    u = [random.standard_normal(own.mass.shape) for own in weights]
    parts = wave._system.lines, weights, wave.space.interfaces, wave._problem.own_boundary.walls
    for found, expected in zip(tuned(wave, u), plain.acceleration(u, *parts), strict=True):
        assert relative_gap(found, expected) < 1e-12


KINKED = iw.NurbsPatch(
    [[0, 0, 0.4, 1, 1], [0, 0, 1, 1]], [[(0, 0), (0, 1)], [(0.5, 0.1), (0.4, 1)], [(1, 0), (1, 1)]]
)
SPACES = {
    "a line of patches": lambda: iw.DeRham(unit_box(1), 4, 40),
    "a ring": lambda: iw.DeRham(iw.quarter_ring(), 4, (30, 41), wide_ends=True),
    "skewed": lambda: iw.DeRham(skewed(2), 3, (35, 7)),
    "kinked": lambda: iw.DeRham(KINKED, 3, 9),
    "periodic": lambda: iw.DeRham(iw.box(1, 2), 3, (30, 5), periodic=(0, 1)),
    "closed": lambda: iw.DeRham(annulus(), 4, (5, 16)),
    "five patches": lambda: iw.DeRham(iw.Multipatch(shuffled(pinwheel().patches, 1)[0]), 2, 5),
    "patches in lanes": lambda: iw.DeRham(skewed(2).partition(14), 3, 3),
    "a solid": lambda: iw.DeRham(iw.quarter_ring(height=1), 2, (5, 20, 4)),
    "a ball": lambda: iw.DeRham(iw.ball(), 2, 3),
    "twisted": lambda: iw.DeRham(iw.Multipatch([twisted_ring()]), 2, (2, 2, 9)),
}


@pytest.mark.parametrize("walls", ["dirichlet", "neumann"])
@pytest.mark.parametrize("name", SPACES)
def test_the_tuned_product_is_the_plain_one(name, walls):
    is_periodic = name == "periodic"
    medium = (lambda x, y: 2 + np.sin(2 * np.pi * x)) if is_periodic else gentle_c
    wave = iw.ExplicitWave(SPACES[name](), medium, None if is_periodic else walls, density=medium)
    assert_equals_plain(wave)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("is_skewed", [True, False])
def test_slabs_and_threads_change_nothing(dim, is_skewed, monkeypatch):
    monkeypatch.setattr(slabs, "_FEWEST_ROWS", {False: 16, True: 16})
    monkeypatch.setattr(slabs, "_SLAB_CELLS", 1)
    monkeypatch.setattr(operator, "_FEWEST_CELLS_FOR_THREADS", 1)
    geometry = skewed(dim) if is_skewed else iw.box(*[1] * dim)
    wave = iw.ExplicitWave(iw.DeRham(geometry, 3, (90, 24, 3)[:dim]), gentle_c, "neumann")
    assert len(wave._system.operator.volume.slabs) > 4
    assert_equals_plain(wave)


def test_the_tuned_step_is_the_plain_one():
    wave = iw.ExplicitWave(iw.DeRham(skewed(2), 3, 5), gentle_c, {"left": "neumann"})
    system, weights, tau = wave._system, weights_of(wave), 1e-3
    parts, shape = (system.lines, weights, [], wave._problem.boundary.walls), weights[0].mass.shape

    def force(u):
        return plain.acceleration([u.reshape(shape)], *parts)[0].ravel()

    def nodal(state):
        unknowns = system.unknowns(Products(system.operator), state)[0]
        return [system.operator.layout.nodes(x, 0).ravel() for x in (unknowns.phi, unknowns.u)]

    start = wave.initial_state(u1=lambda x, y: np.sin(2 * x) * np.cos(y))
    one = np.eye(np.prod(shape))
    # From u = 0, φ is the central difference of 2ũ - u, which is p - τ²F(p)/12.
    p = np.linalg.solve(one - tau**2 / 12 * np.transpose(list(map(force, one))), nodal(start)[0])
    smooth = 0 * p
    for state in wave.steps(start, 20 * tau, tau):
        u, smooth, p = plain.leapfrog(force, smooth, p, tau)
        assert_allclose(nodal(state)[1], u, rtol=0, atol=1e-15)
    assert np.abs(u).max() > 1e-3


def random_patch(dim, seed, shear):
    random = np.random.default_rng(seed)
    points = np.stack(np.meshgrid(*[[0, 0.5, 1]] * dim, indexing="ij"), axis=-1)
    points += random.uniform(-0.08, 0.08, points.shape)
    points[..., 0] += shear * points[..., 1:].sum(axis=-1)
    return iw.NurbsPatch([[0, 0, 0, 1, 1, 1]] * dim, points[:: random.choice([-1, 1])])


@pytest.mark.slow
@pytest.mark.parametrize("shear", [30, 0, 3])
@pytest.mark.parametrize(
    ("degree", "elements"), [(4, (26, 3)), (2, (22, 20)), (6, (28, 4)), (3, (24, 2, 2))]
)
def test_it_is_symmetric_and_positive_on_random_patches(degree, elements, shear):
    """With a shear of 30, the grid lines meet at less than two degrees."""
    patch = random_patch(len(elements), degree, shear)
    wave = iw.ExplicitWave(iw.DeRham(patch, degree, elements), 1.0, {"left": "neumann"})
    layout, products, weights = wave._system.operator.layout, Products(wave._system.operator), []
    cells, columns = np.flatnonzero(wave._system.operator.diagonal()), []
    for cell in cells:
        y = layout.vector()
        y.flat[cell] = 1
        columns.append(products.flux_of(y).take(cells))
    roots = np.sqrt(np.diag(columns))
    weights = columns / np.outer(roots, roots)
    assert_allclose(weights, weights.T, atol=1e-13)
    assert np.linalg.eigvalsh(weights)[0] > 0

    mass = weights_of(wave)[0].mass
    x, y = np.random.default_rng(0).standard_normal((2, *mass.shape))
    first, second = (np.sum(a * tuned(wave, [b])[0] / mass) for a, b in ((x, y), (y, x)))
    assert abs(first - second) < -1e-13 * np.sum(x * tuned(wave, [x])[0] / mass)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("accuracy", [None, 1e-2])
@pytest.mark.parametrize(
    "space", [iw.DeRham(pinwheel(), 4, 30), iw.DeRham(KINKED, 5, 60)], ids=["five", "kinked"]
)
def test_a_constant_stays_constant_in_a_rigid_room(space, accuracy):
    wave = iw.ExplicitWave(space, gentle_c, "neumann", accuracy=accuracy)
    start = wave.initial_state(u0=3.0, u1=2.0)
    run = wave.solve(start, 1.0, receivers=[(0.3, 0.4), (0, 0.5)])
    assert run.final.v.l2_error(0) < 1e-9
    assert run.final.phi.l2_error(start.phi) < 1e-9
    assert_allclose(run.traces.u, np.outer(3 + 2 * run.times, [1, 1]), atol=1e-6)
    assert run.drift < 1e-12


MESHES = {
    "a sliver": np.sort(np.r_[np.arange(61), 30.01]),
    "a step": np.r_[np.arange(30), 30 + 3 * np.arange(31)],
    "random": np.cumsum(np.r_[0, np.random.default_rng(0).uniform(0.5, 1.5, 60)]),
    "graded": 1.05 ** np.arange(61) - 1,
    "long": np.arange(401),
}


@pytest.mark.slow_but_one
@pytest.mark.parametrize("degree", [4, 6, 2])
@pytest.mark.parametrize("name", MESHES)
def test_an_uneven_mesh_brings_no_false_mode_and_no_floor(name, degree):
    breaks = MESHES[name] / MESHES[name][-1]
    wave = iw.ExplicitWave(iw.DeRham(iw.box(1), degree, breaks), 1.0, {"left": "neumann"})
    exact = np.pi * (np.arange(12) + 0.5)
    kappa = exact * np.diff(breaks).max()
    allowed = 1e-8 + 10 * (kappa / (2 * np.pi - kappa)) ** (2 * min(degree, 4))
    assert (np.abs(wave.frequencies(12) / exact - 1) < allowed).all()


def test_the_norm_of_a_shift_whose_singular_values_are_all_equal():
    """A line that is cut into two like segments has such clusters."""
    for seed in range(200):
        block = np.linalg.qr(np.random.default_rng(seed).standard_normal((13, 12)))[0].T
        shift = sparse.csr_array(sparse.block_diag([block, block[::-1, ::-1]]))
        assert lines._norm(shift) == pytest.approx(1, rel=1e-13)
