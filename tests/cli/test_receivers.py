"""The command's point source and receivers."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.io import wavfile

import iga_wave as iw
from iga_wave.cli import main


def solve(folder, options):
    return main(["solve", "--quiet", "-o", str(folder), *options.split()])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["--method explicit", "--order 4"])
def test_a_resumed_run_records_greens_function(tmp_path, method):
    problem = "--speed 1 --source 1.06,1.06 --frequency 6 --receiver 0.86,1.26:1.26,0.86:2"
    assert solve(tmp_path, f"{problem} {method} --time 0.45") == 0
    assert solve(tmp_path, "--resume --time 0.7 --wav") == 0
    t, *u = np.loadtxt(tmp_path / "traces.csv", delimiter=",", skiprows=1).T[:3]
    signal, r = iw.ricker(6), np.hypot(0.2, 0.2)
    exact = [quad(lambda s, t=t: signal(t - r * np.cosh(s)), 0, 2)[0] / (2 * np.pi) for t in t]
    assert t[[0, -1]].tolist() == [0, 0.7]
    assert abs(np.array(u) - exact).max() < 0.03 * max(exact)
    assert wavfile.read(tmp_path / "traces.wav")[1].shape == (30871, 2)
    assert (tmp_path / "traces.png").exists()


def test_the_default_frequency_suits_the_mesh(tmp_path, capsys):
    assert solve(tmp_path, "--elements 12 --speed 1 --source 1,1") == 0
    assert not capsys.readouterr().err
    shortest = 1 / (1.5 * iw.read_notes(tmp_path / "state.npz")["frequency"])
    assert shortest / (np.pi / 12) == pytest.approx(6, rel=0.1)  # elements on the outer arc


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--source 0,0", "--source: the point"),
        ("--receiver 1,1 --receiver 3,3", "--receiver: the point"),
        ("--receiver 1", "--receiver needs 2 coordinates"),
        ("--source 1,1 --pulse 1,1", "takes the place of the pulse"),
        ("--frequency 2", "needs a --source"),
        ("--wav", "needs a --receiver"),
    ],
)
def test_bad_options(tmp_path, capsys, options, message):
    assert solve(tmp_path, options) == 1
    assert message in capsys.readouterr().err
