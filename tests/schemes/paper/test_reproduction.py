"""The paper's problem against the values of a separate program."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import PAPER, fourth_mode, largest_errors, paper_c, paper_space

import iga_wave as iw
from iga_wave.galerkin import GalerkinWave

MODELS = {"quasi-interpolant": iw.Wave, "galerkin": GalerkinWave}


def name(row):
    return "-".join(str(row[key]) for key in ("method", "boundary", "degree", "dt") if key in row)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("row", PAPER["frequencies"], ids=name)
def test_frequencies(row):
    space = paper_space(row["boundary"], row["degree"], row["elements"], row.get("height"))
    assert_allclose(MODELS[row["method"]](space, paper_c).frequencies(6), row["omega"], rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boundary", "kind"), [("dirichlet", "dirichlet"), ("periodic", "periodic_c0")]
)
def test_exact_omega(boundary, kind):
    modes = [iw.standing_wave(paper_space(kind, 6, 72), paper_c, index) for index in range(6)]
    assert_allclose([mode.omega for mode in modes], PAPER["exact_omega"][boundary], rtol=1e-9)
    assert paper_space(kind, 4, 32).project_scalar(0).l2_error(modes[3].u(0)) == pytest.approx(
        1, 1e-9
    )


@pytest.mark.slow_but_one
@pytest.mark.parametrize("level", [0, 1, 2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("row", PAPER["errors"], ids=name)
def test_errors(row, level):
    n, mode = row["elements"][level], fourth_mode(row["boundary"])
    wave = MODELS[row["method"]](paper_space(row["boundary"], 3, n), paper_c)
    dt, every = (1 / n, 1) if row["dt"] == "h" else (5e-4, 10)
    run = wave.solve(wave.initial_state(v=mode.v(0)), 1, dt, save_every=every)
    assert_allclose(
        largest_errors(run.states, mode), [row["v"][level], row["phi"][level]], rtol=0.02
    )
    assert run.drift < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("elements", [32, pytest.param(64, marks=pytest.mark.slow)])
@pytest.mark.parametrize("degree", [2, 3, pytest.param(4, marks=pytest.mark.slow)])
def test_moments_are_as_accurate_as_galerkin(degree, elements):
    space, mode = paper_space("dirichlet", degree, elements), fourth_mode("dirichlet")
    wave = iw.Wave(space, paper_c, "moments")
    start = wave.initial_state(v=mode.v(0))
    ours, theirs = (
        largest_errors(model.solve(start, 1, 5e-4, save_every=10).states, mode)
        for model in (wave, GalerkinWave(space, paper_c))
    )
    assert np.all(ours < 1.25 * theirs)
