"""What only `Wave` has, on several patches: matrices, linear solvers and a c that changes."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from patchwork import pinwheel, shuffled, unit_box
from support import SOLVERS, coarse_mesh, distance, gentle_c, paper_c, pulse, random_state

import iga_wave as iw
from iga_wave.schemes.paper.solvers import preconditioner as choice
from iga_wave.spaces.joins import flux_constraints


@coarse_mesh
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_step_is_that_of_the_public_matrices(dim):
    wave = iw.Wave(iw.DeRham(unit_box(dim), 2, 3), gentle_c)
    start, dt = random_state(wave), 0.1
    mass, g = wave.mass.toarray(), (wave.divergence @ wave.theta).toarray()
    stiffness = (wave.theta.T @ wave.divdiv @ wave.theta).toarray()
    assert abs(flux_constraints(wave.space)[0] @ wave.theta).max() < 1e-13
    assert abs(wave.projected_divdiv - stiffness).max() < 1e-12 * abs(stiffness).max()
    v, phi = start.v.coefficients, start.phi.coefficients
    force = -g.T @ (wave.pressure_mass @ phi) - dt / 2 * stiffness @ v
    expected = v + dt * np.linalg.solve(mass + dt**2 / 4 * stiffness, force)
    for solver in SOLVERS:
        found = wave.solve(start, dt, dt, solver=solver).final.v.coefficients
        assert_allclose(found, expected, atol=1e-8 * abs(expected).max())


@pytest.mark.slow_but_one
@coarse_mesh
@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize(
    ("dim", "degree", "elements"), [(1, 3, 5), (2, 1, 1), (2, 3, 3), (3, 2, 2)]
)
def test_both_linear_solvers_agree(dim, degree, elements, order, monkeypatch):
    monkeypatch.setattr(choice, "_FEW_COUPLINGS", 0)
    domain = unit_box(dim)
    c = iw.PerPatch([gentle_c, 30.0, 0.5, gentle_c, 1.0][: len(domain.patches)])
    sides = {domain.outer_sides[0]: "neumann", domain.outer_sides[-1]: "absorbing"}
    wave = iw.Wave(iw.DeRham(domain, degree, elements), c, boundary=sides)
    start = random_state(wave)
    for dt in (1e-4, 0.2):
        first, second = (wave.solve(start, 2 * dt, dt, order, own).final for own in SOLVERS)
        assert distance(first, second) < 1e-8


@coarse_mesh
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_preconditioner_is_exact_on_boxes_in_any_orientation(dim):
    patches = iw.box(*[1.0, 1.3, 0.8][:dim]).partition(4).patches
    domain = iw.Multipatch(shuffled(patches, dim)[0])
    c = iw.PerPatch(1.0 + 9 * np.arange(len(patches)))
    walls = {iw.Where(lambda *x: x[0] < 1e-9): "neumann"}
    wave = iw.Wave(iw.DeRham(domain, 2, 3), c, boundary=walls)
    assert (
        wave.solve(random_state(wave), 0.3, 0.3, solver="iterative", tol=1e-7).iterations[-1] == 1
    )


@pytest.mark.parametrize("elements", [8, 24])
def test_iterations_are_those_of_one_patch(elements):
    ring, dt, counts = iw.quarter_ring(), 0.5 / elements, []
    for domain, n in ((ring, 2 * elements), (ring.split(0, 0.5).split(1, 0.5), elements)):
        wave = iw.Wave(iw.DeRham(domain, 3, n), paper_c)
        run = wave.solve(wave.initial_state(pulse), 4 * dt, dt, solver="iterative")
        counts.append(run.iterations.sum())
    assert counts[1] <= 2 * counts[0]


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_speed_that_changes_in_time_and_jumps(solver):
    """With c(x) s(t), v and φ follow the steady problem in the time ∫ s dt."""

    def steady(x, y):
        return np.where(x < 0.4, 1.0, 2.0)

    space = iw.DeRham(iw.box(1, 1).split(0, 0.4), 2, 4)
    wave = iw.Wave(space, steady)
    start = wave.initial_state(phi=lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y))
    expected = wave.solve(start, 0.2 + 0.2**2 / 2, 0.005, 6).final
    timed = iw.Wave(space, iw.TimeDependent(lambda x, y, t: steady(x, y) * (1 + t)))
    run = timed.solve(start, 0.2, 0.005, 6, solver)
    assert distance(run.final, expected) < 1e-6
    assert run.drift < 1e-12


def test_a_wave_on_several_patches_is_pickled():
    wave = iw.Wave(iw.DeRham(pinwheel(), 2, 2), iw.PerPatch([1, gentle_c, 2, 3, 4]))
    assert_allclose(pickle.loads(pickle.dumps(wave)).frequencies(2), wave.frequencies(2))


def test_what_needs_a_single_patch_says_so():
    space = iw.DeRham(pinwheel(), 2, 2)
    with pytest.raises(ValueError, match="takes a single patch"):
        iw.standing_wave(space, 1.0, 0)
