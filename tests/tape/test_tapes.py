"""Every kind of task, against SciPy's matrices."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from strategies import splines

from iga_wave.operators.forms import gram
from iga_wave.splines.quadrature import gauss
from iga_wave.tape import tape, weighted
from iga_wave.tape.blocks import solve_blocks
from iga_wave.tape.boxes import Box, rounded_up
from iga_wave.tape.cells import aligned
from iga_wave.tape.operations import SparseRows, combine, dot, multiply
from iga_wave.tape.weighted import WeightedMass, Weights

RANDOM = np.random.default_rng(0)


def boxed(shape, count=1):
    """A box that starts past the start of its vectors, three of those, and a view of each."""
    box = Box(32, (*shape[:-1], rounded_up(shape[-1], 8)))
    vectors = [aligned(count * (box.size + 64)) for _ in range(3)]
    views = [
        x.reshape(count, -1)[:, 32 : 32 + np.prod(box.shape)].reshape(count, *box.shape)
        for x in vectors
    ]
    return box, vectors, [view[..., : shape[-1]] for view in views]


def kron(matrices):
    return reduce(sparse.kron, matrices).tocsr()


@settings(max_examples=25)
@given(st.lists(splines(), min_size=1, max_size=3))
def test_kronecker_products_and_solves(directions):
    rules = [gauss(s.breaks, s.degree + 1) for s in directions]
    masses = [gram(s.basis(x), w) for s, (x, w) in zip(directions, rules)]
    box, (x, y, spare), (xs, ys, _) = boxed([s.size for s in directions])
    xs[:] = RANDOM.standard_normal(xs.shape)
    box.product([box.factor(*pair) for pair in enumerate(masses)], y, x, spare).play()
    expected = xs[0]
    for mass in masses:
        expected = np.tensordot(expected, mass.toarray(), (0, 1))
    assert_allclose(ys[0], expected, atol=1e-13)
    box.solve([solve_blocks(mass) for mass in masses], y, y).play()
    condition = np.prod([np.linalg.cond(mass.toarray()) for mass in masses])
    assert_allclose(ys, xs, atol=1e-14 * condition)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize(
    ("shape", "count"), [((37,), 1), ((70, 9), 1), ((70, 9), 2), ((45, 5, 11), 3), ((3, 2, 2), 1)]
)
def test_weighted_masses(shape, count, threads, monkeypatch):
    monkeypatch.setattr(weighted, "most_threads", lambda: threads)
    grids = [2 * n + 1 for n in shape]

    def banded(points, n):
        near = np.abs(np.arange(points)[:, None] / 2 - np.arange(n)) < 2.2
        return sparse.csr_array(near * RANDOM.standard_normal((points, n)))

    bases = [[banded(*pair) for pair in zip(grids, shape)] for _ in range(count)]
    box, (x, y, _), (xs, ys, _) = boxed(shape, count)
    xs[:], weights = RANDOM.standard_normal(xs.shape), Weights(grids, count)
    at_points = [kron(basis) @ part.ravel() for basis, part in zip(bases, xs)]
    fluxes = np.zeros_like(at_points)
    for a, b in zip(*np.triu_indices(count)):
        w = RANDOM.standard_normal(grids)
        for start in range(0, grids[0], 16):
            weights.set(a, b, start, w[start : start + 16])
        for i, j in {(a, b), (b, a)}:
            fluxes[i] += w.ravel() * at_points[j]
    WeightedMass(box, bases, weights).add(y, x, len(x) // count).play()
    for basis, flux, part in zip(bases, fluxes, ys):
        assert_allclose(part.ravel(), kron(basis).T @ flux, atol=1e-11)
    assert np.count_nonzero(y) == ys.size


def test_vector_operations_and_tables():
    x, y, z = RANDOM.standard_normal((3, 64))
    matrix = sparse.random_array((64, 3), density=0.2, random_state=RANDOM)
    table, seen, sums = RANDOM.standard_normal((4, 3)), np.zeros((4, 3)), np.zeros(1)
    expected, observed = y.copy(), []
    for row in table[1:]:
        expected = (0.5 * expected - 2 * x) * z + 3 * matrix @ row
        observed.append(matrix.T @ expected)
    (
        combine(y, (0.5, y), (-2, x))
        + multiply(y, y, z)
        + SparseRows(matrix).add(y, table, 3)
        + SparseRows(matrix.T).write(seen, y)
        + dot(sums, 0, x, y)
    ).play(1, 4)
    assert_allclose(y, expected)
    assert_allclose(seen, [np.zeros(3), *observed])
    assert_allclose(sums, x @ expected)


def test_what_does_not_fit_is_refused():
    x = np.zeros(64)
    with pytest.raises(ValueError, match="one length"):
        combine(x, (1, x[:32]))
    with pytest.raises(ValueError, match="contiguous"):
        combine(x[::2], (1, x[:32]))
    with pytest.raises(ValueError, match="do not fit"):
        SparseRows(sparse.eye_array(5)).add(x, x)
    with pytest.raises(ValueError, match="does not fit"):
        Box(32, (8, 8)).of(x)
    with pytest.raises(ValueError, match="no room"):
        tape.task(0, 1, 1, [0] * 30)


def test_steps_beyond_a_table_are_refused():
    x, table = np.zeros(64), np.zeros((3, 64))
    for recorded in SparseRows(sparse.eye_array(64)).write(table, x), dot(table, 0, x, x):
        for first, last in (0, 4), (-1, 2):
            with pytest.raises(ValueError, match="tables of 3 rows"):
                (combine(x) + recorded).play(first, last)
    with pytest.raises(ValueError, match="doubles"):
        combine(x, (1, np.arange(64)))


def test_factors_beyond_a_box_are_refused():
    box, (x, y, _), _ = boxed((4, 8))
    small, large = (sparse.eye_array(n, format="csr") for n in (4, 9))
    for axis in 0, 1:
        factors = [large if a == axis else small for a in range(2)]
        with pytest.raises(ValueError, match="does not fit an axis"):
            box.factor(axis, large)
        with pytest.raises(ValueError, match="does not fit an axis"):
            box.solve(list(map(solve_blocks, factors)), y, x)
        with pytest.raises(ValueError, match="does not fit the weights or the box"):
            WeightedMass(box, [factors], Weights([m.shape[0] for m in factors], 1))
    with pytest.raises(ValueError, match="does not fit the weights or the box"):
        WeightedMass(box, [[small, small]], Weights((4, 3), 1))
    with pytest.raises(ValueError, match="do not fit 2 components"):
        WeightedMass(box, [[small, small]] * 2, Weights((4, 4), 3))
