"""`iga-wave solve` on several patches, with either method, and on the files of release 0.1.0."""

import shutil

import numpy as np
import pytest
from support import DATA, distance

import iga_wave as iw
from iga_wave.adapters import read_geometry
from iga_wave.cli import main
from iga_wave.cli.domain import boundary_argument
from iga_wave.cli.pulse import Pulse

BEND = str(DATA / "bend.txt")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(options, *words):
    return main(["solve", *words, "--quiet", *options.split()])


@pytest.mark.slow
@pytest.mark.parametrize(("method", "degree"), [("implicit", 3), ("explicit", 4)])
def test_the_command_agrees_with_the_library_across_a_resume(method, degree):
    options = f"--method {method} --size 0.25 --pulse 1.5,-1 --dt 0.05 --time 0.2 --paraview -o ."
    assert solve(options, BEND, "--boundary", "outer wall=neumann") == 0
    assert solve("--resume --time 0.4 -o .") == 0
    space = iw.DeRham(read_geometry(BEND), degree, size=0.25, wide_ends=method == "explicit")
    scheme = iw.ExplicitWave if method == "explicit" else iw.Wave
    wave = scheme(space, 1, boundary={"outer wall": "neumann"})
    start = wave.initial_state(lambda x, y: np.exp(-((x - 1.5) ** 2 + (y + 1) ** 2) / 0.325**2))
    assert distance(iw.load_state("state.npz", space), wave.solve(start, 0.4, 0.05).final) < 1e-9


def test_a_state_of_the_released_command_resumes():
    """That release saved it at t = 0.1 on its default mesh, and went on to this norm."""
    shutil.copy(DATA / "command-v1.npz", "state.npz")
    shutil.copy(DATA / "igakit" / "line.dat", ".")
    assert solve("--resume --time 0.15 -o .") == 0
    assert solve("--resume --time 0.2 -o .") == 0
    state = iw.load_state("state.npz", iw.DeRham(read_geometry("line.dat"), 3, 40))
    assert state.phi.l2_error(0) == pytest.approx(1.89545193471, 1e-9)


def test_names_of_sides():
    space = iw.DeRham(read_geometry(BEND), 1, 1)
    given = boundary_argument(["inlet,0:top=absorbing", "neumann", "1:top=dirichlet"], space)
    assert given == {
        (0, 0, 0): "neumann",
        (0, 0, 1): "neumann",
        (0, 1, 1): "absorbing",
        (1, 0, 1): "absorbing",
        (1, 1, 0): "neumann",
        (1, 1, 1): "dirichlet",
    }


def test_the_pulse_starts_deep_inside():
    pulse = Pulse(iw.disc(2), None)
    assert (*pulse.centre.ravel(), pulse.room) == pytest.approx((0, 0, 2), abs=1e-12)


def test_a_gap_is_closed_by_the_tolerance_or_kept_as_a_slit(capsys, tmp_path):
    for name, x in (("a.txt", "0 1"), ("b.txt", "1.0001 2")):
        text = f"2 2 1\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n{x} {x}\n0 0 1 1\n1 1 1 1\n"
        (tmp_path / name).write_text(text)
    assert solve("a.txt b.txt --show-sides") == 1
    assert "tolerance" in capsys.readouterr().err
    for remedy, interfaces in (("--tolerance 1e-3", 1), ("--slit 0:right", 0)):
        assert solve(f"a.txt b.txt --show-sides {remedy} -o .") == 0
        assert f"2 patches, {interfaces} interfaces" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {"a.txt", "b.txt", "domain.png"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method explicit --order 2 --tol 1e-6", "takes no --order, --tol"),
        ("--method explicit --solver auto --projector moments", "takes no --projector, --solver"),
        ("--pulse -1,0", "--pulse: the point (-1, 0) is outside"),
        ("--pulse 1", "--pulse needs 2 coordinates"),
        ("--pulse nan,1", "--pulse must be finite"),
        ("--size 0.5 --elements 4", "give one"),
        ("--size 0", "--size must be positive"),
        ("--tolerance -1", "--tolerance must be positive"),
        ("--size 1 --boundary 2:left=neumann", "'inlet', 'outer wall', PATCH:SIDE"),
        ("--size 1 --boundary 0:bottom=neumann", "is joined to"),
    ],
)
def test_refusals(options, message, capsys):
    assert solve(options, BEND) == 1
    assert message in capsys.readouterr().err
