import signal
import subprocess
import sys
import tracemalloc
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DATA, SOLVERS, coarse_signal, distance, gentle_c, patch, pulse, random_state

import iga_wave as iw


def ring_wave(**options):
    return iw.Wave(iw.DeRham(iw.quarter_ring(), 2, 10), gentle_c, **options)


def series(path):
    return [
        (float(e.get("timestep")), path.with_name(e.get("file")))
        for e in ElementTree.parse(path).iter("DataSet")
    ]


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    "name", ["line", "quarter_ring", "flat_xz", "disc_polar", "thick_quarter_ring"]
)
def test_vtk_reads_the_series(name, tmp_path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    wave, label = iw.Wave(iw.DeRham(patch(name), 3, 8), 1), "φ <\"a\" & 'b'>"
    path = tmp_path / "é dir" / "a&b.pvd"
    writer = iw.ParaViewSeries(path, every=2, names={"phi": label})
    run = wave.solve(
        wave.initial_state(gentle_c, gentle_c), 0.3, 0.1, save_every=2, outputs=[writer]
    )
    assert (
        [t for t, _ in series(path)]
        == [state.t for state in run.states]
        == pytest.approx([0, 0.2, 0.3])
    )
    for state, (_, file) in zip(run.states, series(path)):
        reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
        reader.SetFileName(str(file))
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        grid = sizes.GetOutput()
        points = vtk_to_numpy(grid.GetPoints().GetData())
        regular = np.linalg.norm(points, axis=1) > 0.01
        for key, field in ((label, state.phi), ("u", state.u), ("v", state.v)):
            values, expected = (
                vtk_to_numpy(grid.GetPointData().GetArray(key))[regular].T,
                field(*points[regular].T),
            )
            assert_allclose(values[: len(expected)], expected, atol=1e-9)
        cells = vtk_to_numpy(
            grid.GetCellData().GetArray(["Length", "Area", "Volume"][wave.space.dim - 1])
        )
        assert cells.sum() == pytest.approx(wave.space.geometry.measure, 0.03)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("start", "end", "times"),
    [
        (3, 5, [0, 1, 2, 3, 4, 5]),
        (1, 2, [0, 1, 2]),
        (1.5, 3.5, [0, 1, 1.5, 2.5, 3.5]),
        (0, -2, [0, 1, 2, 3, -1, -2]),
    ],
)
def test_appending_replaces_only_what_is_redone(sign, start, end, times, tmp_path):
    wave, path = iw.Wave(iw.DeRham(iw.box(1), 2, 2), 1, boundary="neumann"), tmp_path / "w.pvd"
    for first, last in ((0, 3 * sign), (start * sign, end * sign)):
        state = wave.initial_state(first, 1, t=first)  # u = t
        writer = iw.ParaViewSeries(path, append=True)
        wave.solve(state, last, np.sign(last - first), outputs=[writer])
    assert [sign * t for t, _ in series(path)] == times
    for t, file in series(path):
        assert_allclose(meshio.read(file).point_data["u"], t, atol=1e-9)


@pytest.mark.slow
def test_writing_does_not_pile_up_states(tmp_path):
    wave = iw.Wave(iw.DeRham(iw.box(1), 2, 3000), 1)
    held = []

    class Gauge:
        every = 10

        def write(self, state):
            held.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    wave.solve(
        wave.initial_state(np.sin),
        1,
        0.025,
        solver="direct",
        outputs=[iw.ParaViewSeries(tmp_path / "w"), Gauge()],
    )
    tracemalloc.stop()
    assert held[-1] - held[1] < 5 * 3 * 8 * 3000  # five states, where thirty were written


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("order", [2, 6])
@coarse_signal
def test_an_interrupted_run_resumes(order, solver, tmp_path):
    wave = ring_wave(source=iw.Separable(pulse, iw.ricker(2)), boundary={"top": "absorbing"})
    start, state_file, index = wave.initial_state(pulse), tmp_path / "state", tmp_path / "wave.pvd"

    class CtrlC:
        every, armed = 7, True

        def write(self, state):
            if state.t > 0 and self.armed:
                self.armed = False
                signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        wave.solve(
            start,
            1,
            0.047,
            order,
            solver,
            outputs=[CtrlC(), iw.Checkpoint(state_file, 5), iw.ParaViewSeries(index, 5)],
        )
    saved = iw.load_state(state_file, ring_wave().space)
    assert len(wave.partial_run.times) == 8
    assert saved.t == wave.partial_run.final.t
    resumed = wave.solve(
        saved, 1, 0.047, order, solver, outputs=[iw.ParaViewSeries(index, 5, append=True)]
    )
    whole = wave.solve(start, 1, 0.047, order, solver)
    assert distance(resumed.final, whole.final) < 1e-10
    assert resumed.final.u.l2_error(whole.final.u) < 1e-10
    assert_allclose([t for t, _ in series(index)], whole.times[[0, 5, 7, 12, 17, 22]])
    assert len({file for _, file in series(index) if file.exists()}) == 6


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_kill_while_saving_leaves_the_earlier_file(tmp_path):
    script = """
import os, signal, sys
import numpy as np
import iga_wave as iw
wave = iw.Wave(iw.DeRham(iw.box(1), 2, 2000), 1)
iw.save_state(wave.initial_state(u1=3), sys.argv[1])
write, written = np.lib.format.write_array, []
def die_midway(*args, **options):
    written.append(write(*args, **options))
    if len(written) == 2:
        os.kill(os.getpid(), signal.SIGKILL)
np.lib.format.write_array = die_midway
iw.save_state(wave.initial_state(u1=4), sys.argv[1])
"""
    path = tmp_path / "state.npz"
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL
    assert iw.load_state(path, iw.DeRham(iw.box(1), 2, 2000)).phi(0.5) == pytest.approx(3)


def test_format_version_one_still_loads():
    """Saved from initial_state(u0=x y, u1=x + 2 y, t=0.25) with c = 2, which the space holds."""
    state = iw.load_state(DATA / "state-v1.npz", iw.DeRham(iw.box(2, 1), (2, 3), (3, 2)))
    assert state.t == 0.25
    assert state.u.l2_error(lambda x, y: x * y) < 1e-13
    assert state.phi.l2_error(lambda x, y: x + 2 * y) < 1e-13
    assert state.v.l2_error(lambda x, y: (2 * y, 2 * x)) < 1e-12
    assert iw.read_notes(DATA / "state-v1.npz") == {"purpose": "fixture"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((iw.quarter_ring(), 3, 4, [1]), "degree"),
        ((iw.quarter_ring(), 2, 4), "periodic"),
        ((iw.quarter_ring(), 2, 5, [1]), "4 elements"),
        ((iw.quarter_ring(), 2, [0, 0.2, 0.5, 0.75, 1], [1]), "other breakpoints"),
        ((iw.quarter_ring(), 2, 4, [1], 0), "continuity"),
        ((iw.quarter_ring(1, 2.001), 2, 4, [1]), "another geometry"),
    ],
)
def test_another_space_is_refused(arguments, message, tmp_path):
    iw.save_state(
        iw.Wave(iw.DeRham(iw.quarter_ring(), 2, 4, [1]), 1).initial_state(), tmp_path / "s"
    )
    with pytest.raises(ValueError, match=f"another space.*{message}"):
        iw.load_state(tmp_path / "s", iw.DeRham(*arguments))


def test_damage_is_never_silent(tmp_path):
    wave, path = ring_wave(), tmp_path / "s"
    state = random_state(wave)
    iw.save_state(state, path)
    whole = path.read_bytes()
    for at in range(0, len(whole), 37):
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(data)
            try:
                loaded = iw.load_state(path, wave.space)
            except ValueError:
                continue
            assert all(
                np.array_equal(getattr(loaded, f).coefficients, getattr(state, f).coefficients)
                for f in ("v", "phi", "u")
            )


def test_a_newer_format_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr("iga_wave.output.archive.VERSION", 4)
        iw.save_state(ring_wave().initial_state(), tmp_path / "s")
    with pytest.raises(ValueError, match=r"version 4.*upgrade"):
        iw.load_state(tmp_path / "s", ring_wave().space)
