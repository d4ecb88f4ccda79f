import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import PAPER, gentle_c, patch

import iga_wave as iw
from iga_wave import studies


@pytest.mark.slow
def test_convergence_on_a_users_problem():
    table = studies.convergence(
        patch("disc_four_corners"),
        gentle_c,
        (8, 16),
        lambda h: h / 2,
        degree=2,
        t_end=0.25,
        methods=[studies.MOMENTS],
    )
    assert table.column("dt") == [1 / 16, 1 / 32]
    assert table.rows[1]["v_max_rate"] > 1.75
    assert "rate" in repr(table)


def test_norms_against_crank_nicolsons_known_phase_error():
    line, dt = iw.box(1), 0.1
    mode = iw.standing_wave(iw.DeRham(line, 6, 64), 1, 0)
    row = studies.convergence(
        line, 1, [64], dt, degree=6, methods=[studies.PAPER], reference=mode
    ).rows[0]
    t = np.linspace(0, 1, 11)
    errors = np.pi * abs(np.cos(np.pi * t) - np.cos(2 / dt * np.arctan(np.pi * dt / 2) * t))
    assert row["v_max"] == pytest.approx(errors.max(), 1e-8)
    assert row["v_l2"] == pytest.approx(
        np.sqrt(dt * (errors[1:] ** 2 + errors[:-1] ** 2).sum() / 2), 1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        n if n in ("time", "energy") else pytest.param(n, marks=pytest.mark.slow)
        for n in studies.STUDIES
    ],
)
def test_quick_studies_write_tables_and_figures(name, tmp_path):
    for title, table in studies.run_study(name, tmp_path, quick=True).items():
        with (tmp_path / f"{title}.csv").open() as file:
            assert [float(row["dt"]) for row in csv.DictReader(file)] == table.column("dt")
        assert list(tmp_path.glob(f"{title}-*.png"))
        assert all(run.drift < 1e-12 for run in table.runs.values())


@pytest.mark.slow
def test_the_time_study_matches_the_reference():
    tables = studies.run_study("time")
    for row in PAPER["errors"]:
        if row["dt"] == "h" and row["boundary"] != "periodic_c0":
            table, method = tables[f"time-{row['boundary']}"], row["method"].replace("gal", "Gal")
            assert_allclose(table.column("v_max", method), row["v"], rtol=0.02)
            assert_allclose(table.column("phi_max", method), row["phi"], rtol=0.02)
