"""Every solver on several patches, against waves that are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patchwork import annulus, block, moved, pinwheel, shuffled, twisted_ring, unit_box
from scipy import special
from support import (
    MULTIPATCH_SOLVERS,
    accurate_run,
    coarse_mesh,
    gentle_c,
    random_state,
    rate,
    skewed,
)

import iga_wave as iw

pytestmark = pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("seed", [0, 1])
def test_order_and_orientation_of_patches_change_no_frequency(solver, dim, seed):
    patches = skewed(dim).partition(4).patches
    found = []
    for own in (patches, shuffled(patches, seed)[0]):
        space = iw.DeRham(iw.Multipatch(own), 2, 6 // dim)
        found.append(solver(space, gentle_c, boundary="neumann" if seed else None).frequencies(3))
    assert_allclose(*found, rtol=1e-9)


def errors_of_a_mode(solver, dim, degree, elements):
    """L² errors of φ and v, and the largest errors at points, interfaces and corners included."""
    omega, end = np.pi * np.sqrt(dim), 0.3

    def mode(*x):
        return np.prod(np.sin(np.pi * np.array(x)), axis=0)

    def phi(*x):
        return -omega * np.sin(omega * end) * mode(*x)

    def v(*x):
        shifted = (mode(*x[:a], x[a] + 0.5, *x[a + 1 :]) for a in range(dim))
        return [np.pi * np.cos(omega * end) * own for own in shifted]

    domain = unit_box(dim)
    # Knots of every mesh: elsewhere the error depends on the place within the element.
    grid = [np.array([0, 0.25, 0.5, 1])] * dim
    points = np.hstack([p.on_unit(grid).positions.reshape(dim, -1) for p in domain.patches])
    wave = solver(iw.DeRham(domain, degree, elements), 1.0)
    dt = 0.0125 if dim == 1 else 0.05  # The meshes in 1D are fine enough to show the step's error.
    run = accurate_run(wave, wave.initial_state(mode), end, dt, receivers=points.T)
    return (
        run.final.phi.l2_error(phi),
        run.final.v.l2_error(v),
        abs(run.traces.phi[-1] - phi(*points)).max(),
        abs(run.traces.v[-1].T - v(*points)).max(),
    )


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("dim", "degree", "elements"), [(1, 2, 64), (1, 3, 64), (2, 2, 8), (2, 3, 12), (3, 2, 4)]
)
def test_order_p_on_skewed_patches(solver, dim, degree, elements):
    ratio = 4 if dim == 1 else 2  # so few points make a noisy rate
    if dim == 1 and solver is iw.ExplicitWave:
        elements //= 4  # Finer meshes would reach the floor of its bands, below 1e-8.
    errors = np.array([errors_of_a_mode(solver, dim, degree, k * elements) for k in (1, ratio)])
    assert (rate(errors, ratio) > degree - 0.3).all()


@pytest.mark.slow_but_one
@coarse_mesh
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_energy_is_kept(solver, dim):
    domain = unit_box(dim)
    c = iw.PerPatch([gentle_c, 3.0, 0.5, gentle_c, 1.0][: len(domain.patches)])
    walls = {iw.Where(lambda *x: x[0] < 1e-9): "neumann"}
    wave = solver(iw.DeRham(domain, 2, 3), c, boundary=walls)
    assert wave.solve(random_state(wave), 2.0, 0.02).drift < 1e-12


@pytest.mark.slow_but_one
@pytest.mark.parametrize("contrast", [3, 100])
@pytest.mark.parametrize("dim", [1, 2])
def test_reflection_and_transmission(solver, dim, contrast):
    """u and c²∂ₓu are continuous, so R = (1 - c) / (1 + c) and T = 1 + R."""

    def pulse(x):
        return np.exp(-((x / 0.1) ** 2))

    across = [(0, 0.3)] * (dim - 1)
    domain = iw.Multipatch([block((-1, 0), *across), block((0, contrast), *across)])
    space = iw.DeRham(domain, 5, (80, 1)[:dim])
    walls = {(1, 0): "neumann", (1, 1): "neumann"} if dim == 2 else None
    wave = solver(space, lambda x, y=0: np.where(x < 0, 1.0, contrast), boundary=walls)
    start = wave.initial_state(
        lambda x, y=0: pulse(x + 0.5), lambda x, y=0: 200 * (x + 0.5) * pulse(x + 0.5)
    )
    u = accurate_run(wave, start, 1.0, 0.0125).final.u
    x, reflected = np.linspace(0, 1, 41), (1 - contrast) / (1 + contrast)
    y = [0.1] * (dim - 1)
    assert_allclose(u(-x, *y), reflected * pulse(x - 0.5), atol=1e-4 * abs(reflected))
    transmitted = 1 + reflected
    assert_allclose(u(contrast * x, *y), transmitted * pulse(x - 0.5), atol=1e-4 * transmitted)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("gap", [0, 3e-7, -3e-7])
def test_a_jump_on_a_blurred_interface(solver, gap):
    ring = iw.quarter_ring()
    inner, outer = ring.split(0, 0.4).patches
    space = iw.DeRham(iw.Multipatch([inner, moved(outer, lambda x: x * (1 + gap))]), 3, 4)

    def outside(x, y):
        return 3 * gentle_c(x, y)

    def c(x, y):
        return np.where(np.hypot(x, y) < 1.4, gentle_c(x, y), outside(x, y))

    expected = solver(space, iw.PerPatch([gentle_c, outside])).frequencies(3)
    assert_allclose(solver(space, c).frequencies(3), expected, rtol=1e-9)


def test_bessel_zeros_on_the_disc(solver):
    zeros = [
        special.jn_zeros(n, k)[-1] for n, k in ((0, 1), (1, 1), (1, 1), (2, 1), (2, 1), (0, 2))
    ]
    assert_allclose(solver(iw.DeRham(iw.disc(2), 4, 6), 2.0).frequencies(6), zeros, rtol=1e-4)


@pytest.mark.slow
def test_bessel_zeros_on_the_ball(solver):
    found = solver(iw.DeRham(iw.ball(), 3, 6), 1.0).frequencies(2)
    assert_allclose(found, [np.pi, 4.493409457909064], rtol=1e-4)  # the latter has tan x = x


@pytest.mark.slow_but_one
@pytest.mark.parametrize("periodic", [False, True])
def test_cuts_change_no_frequency_of_a_closed_or_periodic_domain(solver, periodic):
    whole, axes = (iw.quarter_ring(), [1]) if periodic else (annulus(), None)
    expected = solver(iw.DeRham(whole, 4, (6, 32), axes), 1.0).frequencies(3)
    for domain, elements in ((whole.split(0, 0.5), (3, 32)), (whole.split(1, 0.5), (6, 16))):
        found = solver(iw.DeRham(domain, 4, elements, axes), 1.0).frequencies(3)
        assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.slow_but_one
def test_a_patch_that_meets_itself_with_a_twist(solver):
    """Cut in two, it is glued by ordinary interfaces. The lowest mode runs once round the ring."""
    ring = iw.Multipatch([twisted_ring()])
    whole, halves = (
        solver(iw.DeRham(domain, 2, (2, 2, around)), 1.0, boundary="neumann").frequencies(2)
        for domain, around in ((ring, 24), (ring.split(2, 0.5), 12))
    )
    assert_allclose(whole, halves, rtol=1e-3)
    assert_allclose(whole, 1 / 3, rtol=0.03)


def test_separate_bodies_each_have_a_state_of_rest(solver):
    domain = iw.Multipatch([block((0, 1)), block((1, 2.5))], slits=[(0, "right")])
    found = solver(iw.DeRham(domain, 4, 12), 1.0, boundary="neumann").frequencies(2)
    assert_allclose(found, [np.pi / 1.5, np.pi], rtol=1e-6)


@pytest.mark.slow
def test_sources_and_every_kind_of_side(solver):
    """A plane wave is driven in at x = 0 and absorbed at x = 1, above a forced oscillation."""

    def exact(x, y, t):
        return np.sin(2 * (x - t)) + bump(x, y) * np.sin(t)

    def bump(x, y):
        return (1 - x) ** 2 * np.cos(np.pi * y)

    def shape(x, y):
        return (np.pi**2 - 1) * bump(x, y) - 2 * np.cos(np.pi * y)

    boundary = {
        iw.Where(lambda x, y: x < 1e-9): iw.Dirichlet(iw.TimeDependent(exact)),
        iw.Where(lambda x, y: x > 1 - 1e-9): "absorbing",
        iw.Where(lambda x, y: abs(y - 0.5) > 0.499): "neumann",
    }
    space = iw.DeRham(pinwheel(), 4, 8)
    wave = solver(space, 1.0, boundary=boundary, source=iw.Separable(shape, np.sin))
    start = wave.initial_state(
        lambda x, y: exact(x, y, 0), lambda x, y: bump(x, y) - 2 * np.cos(2 * x)
    )
    # The explicit budget closes at order 4, and not to round-off.
    run = accurate_run(wave, start, 1.0, 0.1 if isinstance(wave, iw.Wave) else 0.002)
    assert run.final.u.l2_error(lambda x, y: exact(x, y, 1.0)) < 1e-4
    assert abs(run.imbalance).max() < 1e-10
