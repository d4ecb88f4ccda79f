"""The direct solver on several patches in 3D, against dense solves."""

import numpy as np
import pytest
from patchwork import shuffled, skewed_cube, twisted_ring
from scipy import sparse

import iga_wave as iw
from iga_wave.linalg.multifrontal import multifrontal_solver
from iga_wave.schemes.paper.shifted import ShiftedMatrix
from iga_wave.schemes.paper.solvers import dissection


@pytest.mark.parametrize("factor", [1, 1 + 0.5j])
def test_fronts_solve_an_indefinite_system_on_some_unknowns(factor):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((40, 40)) * (random.random((40, 40)) < 0.05)
    matrix = factor * (matrix + matrix.T) + np.diag(random.choice([-9, 9], 40))
    kept, b, expected = random.permutation(40)[:35], random.random(40), np.zeros(40, matrix.dtype)
    expected[kept] = np.linalg.solve(matrix[np.ix_(kept, kept)], b[kept])
    solve = multifrontal_solver(sparse.csr_array(matrix), np.split(kept, [1, 1, 9, 12, 30]))
    assert solve(b) == pytest.approx(expected, abs=1e-14)


def cubes():
    return iw.Multipatch(shuffled(iw.box(1, 1, 1).partition(8).patches, 0)[0])


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("make", "elements", "tau", "options"),
    [
        (cubes, 1, 0.1, {"boundary": "neumann"}),
        (cubes, 1, 30.0, {}),
        (skewed_cube, 2, 0.1 + 0.05j, {"boundary": "absorbing", "damping": iw.PerPatch([1, 5])}),
        (lambda: iw.Multipatch([twisted_ring()]), 1, 1.0, {}),
    ],
)
def test_the_solution_is_that_of_the_assembled_matrix(make, elements, tau, options, monkeypatch):
    monkeypatch.setattr(dissection, "_SLAB", 50)  # several blocks in each of these small patches
    wave = iw.Wave(iw.DeRham(make(), 2, elements), lambda x, y, z: 1 + x / 20, **options)
    system, operators = wave._system, wave._system.operators_at(0.0)
    assert system.dissection
    free = np.sort(system.band_order)
    shifted = ShiftedMatrix(system, operators, tau)
    matrix = shifted.assembled().toarray()[np.ix_(free, free)]
    b = tau * np.random.default_rng(0).standard_normal(system.size)
    expected = np.zeros_like(b)
    expected[free] = np.linalg.solve(matrix, b[free])
    error = np.abs(shifted.factorised()(b) - expected).max()
    assert error < 1e-15 * np.linalg.cond(matrix) * np.abs(expected).max()


def test_long_direct_steps_conserve_the_energy():
    wave = iw.Wave(iw.DeRham(cubes(), 2, 2), 1.0, boundary="neumann")
    start = wave.initial_state(lambda x, y, z: np.cos(np.pi * x) * np.cos(np.pi * z))
    run = wave.solve(start, 20, 1.0, solver="direct")
    assert run.solver == "direct"
    assert np.ptp(run.energy) < 1e-12 * run.energy[0]
