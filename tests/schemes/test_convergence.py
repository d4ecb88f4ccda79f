import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from support import (
    PROJECTORS,
    fourth_mode,
    gentle_c,
    largest_errors,
    paper_c,
    paper_space,
    patch,
    rate,
)

import iga_wave as iw


@pytest.mark.slow_but_one
@pytest.mark.parametrize("projector", PROJECTORS)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("dim", "degree"), [(1, 1), (1, 3), (1, 6), (2, 1), (2, 2), (2, 4), (3, 2), (3, 3)]
)
def test_closed_form_on_a_box(dim, degree, periodic, projector):
    """u = Π sin kᵢxᵢ cos ωt."""
    lengths, c, t = np.array([1.0, 0.7, 1.3][:dim]), 1.5, 0.15
    k = (2 if periodic else 1) * np.pi / lengths
    omega = c * np.linalg.norm(k)

    def shape(*x, slope=None):
        return np.prod(
            [k[i] * np.cos(k[i] * x[i]) if i == slope else np.sin(k[i] * x[i]) for i in range(dim)],
            axis=0,
        )

    errors, meshes = [], (8, 12) if dim == 3 else (12, 18)
    for n in meshes:
        wave = iw.Wave(iw.DeRham(iw.box(*lengths), degree, n, range(dim * periodic)), c, projector)
        end = wave.solve(
            wave.initial_state(shape), t, 0.01 if degree > 3 else 0.03, order=6, tol=1e-13
        ).final
        errors.append(
            [
                end.u.l2_error(lambda *x: shape(*x) * np.cos(omega * t)),
                end.phi.l2_error(lambda *x: -omega * shape(*x) * np.sin(omega * t)),
                end.v.l2_error(
                    lambda *x: [c * shape(*x, slope=i) * np.cos(omega * t) for i in range(dim)]
                ),
            ]
        )
    assert np.all(rate(np.array(errors), 1.5) > degree - 0.25)


def moments_error(space, mode):
    wave = iw.Wave(space, gentle_c, "moments")
    run = wave.solve(wave.initial_state(v=mode.v(0)), 0.4, 0.02, order=6, save_every=2)
    return largest_errors(run.states, mode)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("jitter", [0, 0.25])
@pytest.mark.parametrize("degree", [2, 3, 4, 5])
def test_moments_have_order_p(degree, jitter):
    ring, random = iw.quarter_ring(), np.random.default_rng(degree)
    mode = iw.standing_wave(iw.DeRham(ring, 8, 32), gentle_c, 1)

    shifts = random.uniform(-jitter, jitter, (2, 8)) * (np.arange(8) > 0)

    def breaks(n):
        """One random pattern, repeated, so that both meshes are equally uneven."""
        return [(np.arange(n + 1) + np.resize(own, n + 1)) / n for own in shifts]

    errors = [moments_error(iw.DeRham(ring, degree, breaks(n)), mode) for n in (24, 48)]
    assert np.all(rate(errors) > degree - 0.25)


@pytest.mark.slow
def test_moments_have_order_three_in_3d():
    ring = iw.quarter_ring(height=1)
    mode = iw.standing_wave(iw.DeRham(ring, 6, 8), gentle_c, 0)
    assert np.all(rate([moments_error(iw.DeRham(ring, 3, n), mode) for n in (6, 9)], 1.5) > 2.75)


@pytest.mark.slow
def test_order_four_with_dt_equal_h_keeps_order_p():
    mode, errors = fourth_mode("dirichlet"), []
    for n in (32, 64):
        wave = iw.Wave(paper_space("dirichlet", 3, n), paper_c, "moments")
        run = wave.solve(wave.initial_state(v=mode.v(0)), 1, 1 / n, order=4, save_every=1)
        errors.append(largest_errors(run.states, mode))
    assert np.all(rate(errors) > 3)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", ["disc_polar", "disc_four_corners"])
@pytest.mark.parametrize(
    ("kind", "zeros"), [("dirichlet", special.jn_zeros), ("neumann", special.jnp_zeros)]
)
def test_bessel_frequencies(name, kind, zeros):
    exact = np.sort([z for m in range(-4, 5) for z in zeros(abs(m), 2)])[:7]
    space = iw.DeRham(patch(name), 3, 32)
    assert_allclose(iw.Wave(space, 1, boundary=kind).frequencies(7), exact, rtol=1e-5)
    assert iw.standing_wave(space, 1, 0, kind).omega == pytest.approx(exact[0], 1e-6)


def test_no_copy_of_a_multiple_frequency_is_missed():
    exact = np.pi * np.sqrt([3, 6, 6, 6, 9, 9, 9, 11, 11, 11])
    assert_allclose(iw.Wave(iw.DeRham(iw.box(1, 1, 1), 3, 8), 1).frequencies(10), exact, rtol=1e-3)
    torus = iw.DeRham(iw.box(1, 1), 4, 12, periodic=[0, 1])
    assert_allclose(
        iw.Wave(torus, 1).frequencies(8), 2 * np.pi * np.sqrt([1] * 4 + [2] * 4), rtol=1e-6
    )


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("size", "speed", "amplitude"),
    [(1e-6, 343, 1), (1e6, 3e8, 1e-30), (1e-6, 3e8, 1e30), (1e6, 343, 1)],
)
@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("dim", [2, 3])
def test_units_do_not_matter(dim, solver, size, speed, amplitude):
    def outcome(size, speed, amplitude):
        space = iw.DeRham(
            iw.quarter_ring(size, 2 * size, size if dim == 3 else None), 2, 4 if dim == 3 else 12
        )
        c = lambda *x: speed * gentle_c(*np.divide(x, size))  # noqa: E731
        wave, unit = (
            iw.Wave(space, c, boundary={"left": "absorbing", "top": "neumann"}),
            size / speed,
        )
        start = wave.initial_state(lambda x, y, z=0: amplitude * np.sin(2 * x / size) * y / size)
        run = wave.solve(
            start, 0.5 * unit, 0.1 * unit, 4, solver, receivers=[size * np.array([1, 1, 0.5][:dim])]
        )
        assert run.drift < 1e-12
        return np.r_[run.traces.u.ravel() / amplitude, iw.Wave(space, c).frequencies(2) * unit]

    assert_allclose(outcome(size, speed, amplitude), outcome(1, 1, 1), rtol=1e-9)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_zero_data_stay_zero(solver):
    wave = iw.Wave(paper_space("dirichlet", 2, 8), paper_c)
    run = wave.solve(wave.initial_state(), 1, 0.1, solver=solver)
    assert run.drift == 0
    assert not run.final.v.coefficients.any()


def test_dirichlet_values_of_u0_stay():
    """A harmonic u0 is at rest."""
    wave = iw.Wave(iw.DeRham(iw.quarter_ring(), 4, 24), 2)
    end = wave.solve(wave.initial_state(lambda x, y: x * x - y * y), 1, 0.05).final
    assert end.u.l2_error(lambda x, y: x * x - y * y) < 1e-5
