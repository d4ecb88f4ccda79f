"""The tables of docs/meshes.md, against runs and against the rules behind the warnings."""

import re
import runpy
from pathlib import Path

import pytest

import iga_wave as iw
from iga_wave.problem.diagnostics.resolution import elements_needed, steps_needed

ROOT = Path(__file__).parents[2]
BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "resolution.py"))
ROWS = re.findall(r"\| (p =|order) (\d) \| (.*) \|", (ROOT / "docs/meshes.md").read_text("utf-8"))


def cells(kind):
    return [
        pytest.param(
            int(key), *target, [float(n) for n in cell.split("/")],
            marks=[pytest.mark.slow] * (target[1] > 10),
        )
        for label, key, row in ROWS
        for target, cell in zip(BENCHMARK["TARGETS"], row.split("|"), strict=True)
        if label == kind
    ]  # fmt: skip


def test_the_tables_are_found():
    assert (len(cells("p =")), len(cells("order"))) == (20, 12)


@pytest.mark.slow_but_one
@pytest.mark.parametrize(("degree", "error", "wavelengths", "counts"), cells("p ="))
def test_elements(degree, error, wavelengths, counts):
    assert counts[0] == pytest.approx(elements_needed(degree, error, wavelengths), rel=0.05)
    for scheme, count in (iw.Wave, counts[0]), (iw.ExplicitWave, counts[-1]):
        assert error / 2 < BENCHMARK["mesh_run"](scheme, degree, count, error, wavelengths) <= error


@pytest.mark.slow_but_one
@pytest.mark.parametrize(("order", "error", "periods", "counts"), cells("order"))
def test_steps(order, error, periods, counts):
    assert counts[0] == pytest.approx(steps_needed(order, error, periods), rel=0.05)
    if counts[0] * periods < 5000:
        assert 0.8 * error < BENCHMARK["step_run"](order, counts[0], periods) <= error
