import io
import re
import shutil
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
from support import DATA, distance

import iga_wave as iw
from iga_wave.cli import main
from iga_wave.cli.study import _Worker

SMALL = ["--elements", "12", "--degree", "2", "--quiet"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_solve_with_every_output(tmp_path, capsys):
    shutil.copy(DATA / "igakit" / "annulus.dat", "mon anneau é.dat")
    options = (
        "--elements 32,6 --order 4 --projector moments --boundary neumann --boundary top=absorbing"
    )
    assert (
        main(
            [
                "solve",
                "mon anneau é.dat",
                *options.split(),
                "--gif",
                "--paraview",
                "--frames",
                "3",
                "-o",
                "là bas",
            ]
        )
        == 0
    )
    out, err = capsys.readouterr()
    assert "100%" in err
    assert "absorbed" in out
    assert float(re.search(r"drift (\S+)", out)[1]) < 1e-12
    assert {"wave.png", "wave.gif", "wave.pvd", "state.npz"} <= {
        p.name for p in (tmp_path / "là bas").iterdir()
    }


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("name", "elements"),
    [("line", "20"), ("flat_xz", "10"), ("millimetres_far", "10"), ("bent_pipe", "16,3,10")],
)
def test_solve_on_other_geometries(name, elements, capsys):
    assert (
        main(
            [
                "solve",
                str(DATA / "igakit" / f"{name}.dat"),
                "--elements",
                elements,
                "--solver",
                "iterative",
                "--quiet",
            ]
        )
        == 0
    )
    assert "iterative solver" in capsys.readouterr().out


@pytest.mark.slow
def test_resume(capsys):
    assert main(["solve", *SMALL, "--time", "0.2", "--dt", "0.01", "-o", "whole"]) == 0
    assert main(["solve", *SMALL, "--time", "0.1", "--dt", "0.01", "-o", "parts"]) == 0
    assert main(["solve", "--resume", "--time", "0.2", "--speed", "3", "-o", "parts"]) == 1
    assert "--speed differs" in capsys.readouterr().err
    assert main(["solve", "--resume", "--time", "0.2", "-o", "parts"]) == 0
    space = iw.DeRham(iw.quarter_ring(), 2, 12)
    assert (
        distance(*(iw.load_state(f"{name}/state.npz", space) for name in ("whole", "parts")))
        < 1e-10
    )
    assert main(["solve", *SMALL, "--time", "0.01", "-o", "parts"]) == 0
    assert iw.load_state("parts/state.previous.npz", space).t == 0.2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve missing.dat", "missing.dat: No such file"),
        ("solve .", "directory"),
        ("solve --degree 0", "degree"),
        ("solve --degree three", "--degree"),
        ("solve --elements 0", "elements"),
        ("solve --elements 1000000", "GB"),
        ("solve --dt 0", "--dt"),
        ("solve --time nan", "--time"),
        ("solve --speed -1", "--speed"),
        ("solve --order 3", "--order"),
        ("solve --boundary up=neumann", "unknown side"),
        ("solve --boundary soft", "--boundary"),
        ("solve --resume", "no iga-wave-output"),
        ("study everything", "NAME must be one of"),
        ("", "command"),
    ],
)
def test_errors_take_one_line(command, message, capsys):
    try:
        status = main(command.split())
    except SystemExit as stop:
        status = stop.code
    lines = capsys.readouterr().err.splitlines()
    assert status != 0
    assert len(lines) == 1
    assert message in lines[0]


@pytest.mark.slow
def test_study(capsys, tmp_path):
    assert main(["study", "dirichlet", "--quick", "--quiet", "-o", "."]) == 0
    assert re.search(r"Galerkin +16x16", capsys.readouterr().out)
    assert (tmp_path / "dirichlet-states.png").exists()


@pytest.mark.slow
def test_a_refused_command_leaves_the_checkpoint():
    assert main(["solve", *SMALL, "--time", "0.01"]) == 0
    assert main(["solve", *SMALL, "--tol", "1"]) == 1
    assert not Path("iga-wave-output/state.previous.npz").exists()
    assert main(["solve", "--resume", "--time", "0.02", "--quiet"]) == 0


@pytest.mark.slow
def test_the_papers_studies_together(capsys):
    assert main(["study", "--quick", "--quiet"]) == 0
    titles = re.findall(r"^([a-z-]+)\nmethod", capsys.readouterr().out, re.M)
    assert titles[::2] == ["dirichlet", "time-dirichlet", "energy-dirichlet"]


def frame_times(folder):
    return [float(t) for t in re.findall(r'timestep="(.*?)"', Path(folder, "wave.pvd").read_text())]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [KeyboardInterrupt, OSError], ids=["Ctrl-C", "no last save"])
def test_resuming_keeps_the_times_of_the_frames(stop, monkeypatch):
    write, options = iw.Checkpoint.write, "--time 0.2 --dt 0.01 --frames 5 --checkpoint-every 7"

    def write_or_stop(self, state):
        if state.t > 0.1 and stop is OSError:
            raise stop
        write(self, state)
        if state.t > 0.1:
            raise stop

    with monkeypatch.context() as unlucky:
        unlucky.setattr(iw.Checkpoint, "write", write_or_stop)
        assert main(["solve", *SMALL, *options.split(), "--paraview", "-o", "."]) != 0
    assert main(["solve", "--resume", "--quiet", "-o", "."]) == 0
    assert frame_times(".") == pytest.approx(0.04 * np.arange(6))
    assert main(["solve", "--resume", "--quiet", "--time", "0.32", "-o", "."]) == 0
    assert frame_times(".") == pytest.approx(0.04 * np.arange(9))


@pytest.mark.slow
def test_resuming_a_finished_run_only_draws_a_missing_picture(capsys, tmp_path):
    assert main(["solve", *SMALL, "--time", "0.01", "-o", "."]) == 0
    assert main(["solve", "--resume", "-o", "."]) == 0
    assert "the run is finished, at t = 0.01" in capsys.readouterr().out
    (tmp_path / "wave.png").unlink()
    assert main(["solve", "--resume", "-o", "."]) == 0
    assert (tmp_path / "wave.png").exists()


@pytest.mark.slow
def test_a_path_outside_the_code_page_is_escaped(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", console)
    assert main(["solve", *SMALL, "--time", "0.01", "-o", "płyta"]) == 0
    assert rb"p\u0142yta" in console.buffer.getvalue()
    assert console.errors == "strict"


def test_a_study_whose_process_dies_is_reported():
    with _Worker("energy", Namespace(output=None, quick=True)) as worker:
        worker._process.kill()
        with pytest.raises(ChildProcessError, match="energy study died"):
            worker.report()
