"""Spectra, files and pictures of traces, and their way through checkpoints."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.io import wavfile

import iga_wave as iw
from iga_wave import plots

RECEIVERS = [0.5, 0.8]


def duct(solver=iw.Wave):
    space = iw.DeRham(iw.box(1).split(0, 0.6), 5, 20)
    return solver(space, 1, boundary="absorbing", source=iw.PointSource(0.1, iw.ricker(2)))


def made_up(times, *columns):
    u = np.column_stack(columns)
    return iw.Traces(np.c_[: len(columns)] / 3, 2 * u, u, 3 * u[:, :, None], times)


def test_the_spectrum_is_greens_function_even_if_the_step_changes():
    wave = duct()
    first = wave.solve(wave.initial_state(t=-0.2), 1.1, 0.01, 6, receivers=RECEIVERS)
    run = wave.solve(first.final, 3, 0.017, 6, receivers=RECEIVERS)
    f, spectra = run.final.traces.spectrum("phi", taper=0.1, padding=2)
    wavelet = f**2 / (4 * np.sqrt(np.pi)) * np.exp(-(f**2) / 4 - 2j * np.pi * f * 0.75)
    exact = wavelet[:, None] / 2 * np.exp(-2j * np.pi * np.outer(f, [0.4, 0.7]))
    assert abs(spectra - exact).max() < 1e-3 * abs(exact).max()


def test_csv_keeps_every_digit(tmp_path):
    times = np.linspace(0, 1, 7)
    traces = made_up(times, np.sin(times), np.exp(times))
    traces.to_csv(path := tmp_path / "a.csv")
    assert path.read_text().startswith("t,u(0),u(0.33333333),phi(0),phi(0.33333333),vx(0),")
    expected = np.c_[times, traces.u, traces.phi, traces.v[..., 0]]
    assert np.array_equal(np.loadtxt(path, delimiter=",", skiprows=1), expected)


@pytest.mark.parametrize(("count", "hiss"), [(301, 0), (30001, 1)])
def test_wav_keeps_pitch_and_level_and_drops_what_it_cannot_carry(tmp_path, count, hiss):
    times = np.linspace(0, 0.1, count)
    tone = np.sin(2 * np.pi * 440 * times)
    traces = made_up(times, 5 * tone + hiss * np.sin(2 * np.pi * 40000 * times), tone)
    scale = traces.to_wav(tmp_path / "a.wav")
    rate, sound = wavfile.read(tmp_path / "a.wav")
    exact = np.outer(np.sin(2 * np.pi * 440 * np.arange(4411) / 44100), [5, 1])
    assert rate == 44100
    assert abs(sound).max() == pytest.approx(0.9)
    assert abs(scale * sound - exact)[50:-50].max() < 2e-3


KILLED = """
import os, pickle, signal, sys
import iga_wave as iw

class Killer:
    every = 1
    def write(self, state):
        if state.t > 0.93:
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

wave = pickle.load(sys.stdin.buffer)
outputs = [iw.Checkpoint(sys.argv[1], 10), Killer()]
wave.solve(wave.initial_state(), 2, 0.02, receivers=[0.5, 0.8], outputs=outputs)
"""


@pytest.mark.slow
@pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
def test_a_killed_run_resumes_to_the_whole_record(tmp_path, solver):
    wave, path = duct(solver), tmp_path / "state.npz"
    whole = wave.solve(wave.initial_state(), 2, 0.02, receivers=RECEIVERS).traces
    assert subprocess.run([sys.executable, "-c", KILLED, path], input=pickle.dumps(wave)).returncode
    assert iw.read_traces(path).times == pytest.approx(whole.times[:41])
    run = wave.solve(iw.load_state(path, wave.space), 2, 0.02, receivers=RECEIVERS)
    assert np.array_equal(run.traces.times, run.times)
    for name in "times", "u", "phi", "v":
        assert getattr(run.final.traces, name) == pytest.approx(getattr(whole, name), abs=1e-9)


def test_only_the_same_receivers_add_to_a_record(tmp_path):
    wave, saver = iw.Wave(iw.DeRham(iw.box(1), 2, 4), 1), iw.Checkpoint(tmp_path / "a.npz")
    wave.solve(wave.initial_state(), 1, 0.5, outputs=[saver])
    with pytest.raises(ValueError, match="holds no traces"):
        iw.read_traces(saver.path)
    state = wave.solve(wave.initial_state(), 1, 0.5, receivers=RECEIVERS).final
    assert wave.solve(state, 2, 1, receivers=[0.1, 0.2]).final.traces.times.tolist() == [1, 2]
    assert wave.solve(state, 0, -1, receivers=RECEIVERS).final.traces.times.tolist() == [1, 0]
    later = wave.solve(state, 2, 1, outputs=[saver]).final
    assert iw.read_traces(saver.path).times.tolist() == [0, 0.5, 1]
    assert wave.solve(later, 3, 1, receivers=RECEIVERS).final.traces.times.tolist() == [2, 3]


@pytest.mark.parametrize("count", [1, 60])
def test_pictures(count):
    times = np.linspace(0, 4, 200)
    traces = made_up(times, *[iw.ricker(2)(times - k / 30) for k in range(count)])
    curves, spectra, gather = Figure().subplots(3)
    assert (plots.plot_traces(traces, curves).get_legend() is None) == (count > 10)
    f, level = plots.plot_spectra(traces, spectra).lines[0].get_data()
    assert f[level.argmax()] == pytest.approx(2, abs=0.07)
    assert np.array_equal(plots.plot_gather(traces, gather).collections[0].get_array(), traces.u)
    assert gather.yaxis_inverted()
