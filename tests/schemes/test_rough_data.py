"""Sources, side data and starts that jump inside elements have their true strength."""

import numpy as np
import pytest
from support import accurate_run, relative_gap

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave

SOLVERS = [iw.Wave, iw.ExplicitWave]


def bump(t):
    return np.exp(-(((t - 2) / 0.5) ** 2))


@pytest.mark.parametrize("solver", [*SOLVERS, GalerkinWave])
def test_a_top_hat_on_an_open_line_leaves_half_its_integral(solver):
    source = iw.Separable(lambda x: 1.0 * (abs(x - 1.02) < 0.11), bump)
    steps = {} if solver is iw.ExplicitWave else {"order": 4}
    wave = solver(iw.DeRham(iw.box(4), 3, 40), 1.0, boundary="absorbing", source=source)
    run = wave.solve(wave.initial_state(), 8, 0.1, **steps, receivers=[(2.0,)])
    assert run.traces.u[-1, 0] == pytest.approx(0.11 * 0.5 * np.sqrt(np.pi), rel=1e-4)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", ["Neumann", "Dirichlet", "source"])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_piston_sends_the_plane_wave_of_its_area(solver, kind, dim):
    """Below the duct's first cut-off, only the mean over the cross-section travels."""
    share = 0.13 if dim == 2 else np.pi * 0.21**2

    def piston(x, y, z=None):
        inside = y < 0.013 if z is None else np.hypot(y - 0.04, z - 0.055) < 0.021
        return 1.0 * inside * (x < 0.01) / (0.01 if kind == "source" else 1)

    data = iw.Separable(piston, iw.ricker(1.0))
    sides = {"right": "absorbing", ",".join(["top,bottom", "front,back"][: dim - 1]): "neumann"}
    sides["left"] = "neumann" if kind == "source" else getattr(iw, kind)(data)
    space = iw.DeRham(iw.box(*(1.5, 0.1, 0.1)[:dim]), (4, 2, 2)[:dim], (24, 3, 2)[:dim])
    wave = solver(space, 1.0, boundary=sides, source=data if kind == "source" else None)
    run = accurate_run(wave, wave.initial_state(), 3.5, 0.07, receivers=[(1, 0.05, 0.05)[:dim]])
    trace = run.traces.u if kind == "Dirichlet" else run.traces.phi
    assert relative_gap(trace[:, 0], share * iw.ricker(1.0)(run.times - 1)) < 3e-3


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", ["Neumann", "Dirichlet", "source"])
def test_a_general_function_of_time_is_integrated_as_a_separable_one(solver, kind):
    def final(data):
        place = {"source": data} if kind == "source" else {"boundary": getattr(iw, kind)(data)}
        wave = solver(iw.DeRham(iw.box(1, 1), 2, 4), 1.0, **place)
        return wave.solve(wave.initial_state(), 0.1, 0.05).final.phi.coefficients

    general = final(iw.TimeDependent(lambda x, y, t: t * (y < 0.33)))
    separable = final(iw.Separable(lambda x, y: y < 0.33, lambda t: 1.0 * t))
    assert relative_gap(general, separable) < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_disc_on_curved_patches_puts_in_its_area(solver):
    """Between rigid walls, ∫ φ grows by ∫ f. Each coefficient is the integral of its share."""
    space = iw.DeRham(iw.quarter_ring().split(0, 0.5), 3, 5)
    source = iw.Separable(lambda x, y: 1.0 * (np.hypot(x - 1.1, y - 1) < 0.12), lambda t: 1.0)
    wave = solver(space, 1.0, boundary="neumann", source=source)
    phi = wave.solve(wave.initial_state(), 0.1, 0.05).final.phi
    assert abs(phi.coefficients.sum()) == pytest.approx(0.1 * np.pi * 0.12**2, rel=1e-3)


@pytest.mark.parametrize("edge", [1.13, 1.1])
def test_a_hammer_gives_a_string_its_true_momentum(edge):
    wave = iw.Wave(iw.DeRham(iw.box(4), 3, 40), 1.0)
    start = wave.initial_state(u1=lambda x: 1.0 * (x < edge))
    assert start.phi.coefficients.sum() == pytest.approx(edge, rel=1e-6)


def test_a_smooth_source_is_projected_as_the_paper_does():
    space, shape = iw.DeRham(iw.quarter_ring(), 3, 8), lambda x, y: np.exp(-20 * (x - y) ** 2)
    wave = iw.Wave(space, 1.0, source=shape)
    phi = wave.solve(wave.initial_state(), 1e-9, 1e-9).final.phi
    assert relative_gap(1e9 * phi.coefficients, space.project_scalar(shape).coefficients) < 1e-12


def test_a_piston_that_falls_between_all_samples_is_named():
    piston = iw.Neumann(iw.Separable(lambda x, y: 1.0 * (abs(y - 0.3) < 1e-3), iw.ricker(1)))
    with pytest.warns(iw.AccuracyWarning, match=r"side 'left' near \(0, 0.299"):
        iw.Wave(iw.DeRham(iw.box(1, 1), 3, 4), 1.0, boundary={"left": piston})
    iw.Wave(iw.DeRham(iw.box(1, 1), 3, 4), 1.0, source=lambda x, y: 0 * x)
