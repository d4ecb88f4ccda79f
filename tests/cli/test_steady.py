"""The commands `modes` and `response`."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import jn_zeros

from iga_wave.cli import main

RECTANGLE = """# nurbs mesh v.2.1
2 2 1 0 1
PATCH 1
1 1
2 2
0 0 1 1
0 0 1 1
0 2 0 2
0 0 1 1
1 1 1 1
"""
DUCT = "--boundary neumann --boundary left=inlet --boundary right=port"


def run(folder, command, options):
    (folder / "duct.txt").write_text(RECTANGLE)
    return main([command, str(folder / "duct.txt"), "--quiet", "-o", str(folder), *options.split()])


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def test_the_modes_of_a_cylinder(tmp_path, capsys):
    assert run(tmp_path, "modes", "--axisymmetric x --speed 2 --damping 0.2 -n 2 --paraview") == 0
    _, omega, _, decay = table(tmp_path / "modes.csv").T
    squares = 4 * (jn_zeros(0, 1) ** 2 + (np.pi / 2 * np.array([1, 2])) ** 2)
    assert omega == pytest.approx(np.sqrt(squares - 0.01), rel=1e-5)
    assert decay == pytest.approx([0.1, 0.1])
    assert f"{omega[0]:.8g}" in capsys.readouterr().out
    assert {"modes.png", "modes.pvd"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.slow
def test_the_response_of_a_duct(tmp_path, capsys):
    assert run(tmp_path, "response", f"{DUCT} --frequencies 0.1:0.3:3 --receiver 1,0.5") == 0
    f, loss, level, phase, *_ = table(tmp_path / "response.csv").T
    assert np.abs([loss, level]).max() < 0.01
    assert phase == pytest.approx(-360 * f, abs=0.1)
    assert (tmp_path / "response.png").exists()
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_a_wavelet_through_the_ports_of_a_run(tmp_path):
    options = f"{DUCT} --method explicit --frequency 1 --receiver 1,0.5 --time 4"
    assert run(tmp_path, "solve", options) == 0
    t, u = table(tmp_path / "traces.csv").T[:2]
    assert (t[u.argmax()], u.max()) == pytest.approx((2.5, 1), abs=0.02)


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("modes", "-n 0", "--count must be at least 1"),
        ("modes", "--elements 1 -n 99", "no more unknowns"),
        ("modes", "--patches 0", "--patches must be at least 1"),
        ("response", f"{DUCT} --receiver 1,1 --receiver 1", "--receiver must be"),
        ("solve", "--boundary left=piston", "a piston is for"),
        ("modes", "--speed air=2", "unknown subdomain"),
        ("modes", "--boundary top=impedance", "needs a number"),
        ("response", DUCT, "give the --frequencies"),
        ("response", "--frequencies 1", "no source"),
        ("response", f"{DUCT} --frequencies -1,2", "must be positive"),
    ],
)
def test_bad_options(tmp_path, capsys, command, options, message):
    assert run(tmp_path, command, options) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_reader_that_goes_away_costs_no_file(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "iga_wave", "modes", "-n", "2", "--output", tmp_path]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "")
    assert len((tmp_path / "modes.csv").read_text("utf-8").splitlines()) == 3
