"""A batch system's SIGTERM saves the last step, and the program's own handlers stay."""

import json
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import iga_wave as iw

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")
SPACE = iw.DeRham(iw.box(1), 2, 4)
SCRIPT = """
import signal, sys
import iga_wave as iw

class Clock:
    every, t = 1, 0.0
    def write(self, state):
        self.t = state.t
        if state.t > 0.25 and sys.argv[2] == "write":
            signal.raise_signal(signal.SIGTERM)

def source(x, t):
    if clock.t > 0.25:
        signal.raise_signal(signal.SIGTERM)
    return 1 + 0 * x

clock = Clock()
wave = iw.Wave(iw.DeRham(iw.box(1), 2, 4), 1, "interpolation", "neumann", iw.TimeDependent(source))
print("started")
try:
    wave.solve(wave.initial_state(), 1, 0.1, outputs=[clock, iw.Checkpoint(sys.argv[1])])
finally:
    print("went on", flush=True)
"""


class Spy:
    every = 1

    def __init__(self, action):
        self.action, self.seen = action, []

    def write(self, state):
        self.seen.append(self.action(state))


def solve(*outputs):
    wave = iw.Wave(SPACE, 1)
    return wave.solve(wave.initial_state(), 0.5, 0.1, outputs=outputs)


@pytest.fixture(autouse=True)
def default_handler():
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGTERM, before)


@pytest.mark.slow
@pytest.mark.parametrize("during", ["step", "write"])
def test_a_script_saves_its_last_step_and_dies_of_the_signal(tmp_path, during):
    command = [sys.executable, "-c", SCRIPT, tmp_path / "state.npz", during]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (-signal.SIGTERM, "started\n")
    assert done.stderr == "iga-wave: stopped by SIGTERM; the outputs keep the finished steps\n"
    saved = iw.load_state(tmp_path / "state.npz", SPACE)
    assert (saved.t, saved.u(0.5)) == pytest.approx((0.3, 0.3**2 / 2))


@pytest.mark.slow
def test_the_command_saves_its_last_record(tmp_path):
    options = "solve --method explicit --elements 8 --time 1e5 --dt 0.1 --checkpoint-every 10000000"
    command = [sys.executable, "-m", "iga_wave", *options.split(), "-o", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        shown = b""
        while not re.search(rb"\b[1-9]\d*/1000000", shown) and process.poll() is None:
            shown += process.stderr.read1()  # the progress bar
        process.terminate()
        process.communicate()
    assert process.returncode == -signal.SIGTERM
    with np.load(tmp_path / "state.npz") as saved:
        assert 0 < json.loads(saved["header"].tobytes())["t"] < 1e5


def test_the_default_comes_back_after_a_run_and_after_an_error():
    solve(spy := Spy(lambda _: signal.getsignal(signal.SIGTERM)))
    assert signal.SIG_DFL not in spy.seen
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    with pytest.raises(ZeroDivisionError):
        solve(Spy(lambda _: 1 / 0))
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_the_program_s_handler_stays():
    calls = []
    for handler in signal.SIG_IGN, lambda *_: calls.append(1):
        signal.signal(signal.SIGTERM, handler)
        assert solve(Spy(lambda _: signal.raise_signal(signal.SIGTERM))).final.t == 0.5
        assert signal.getsignal(signal.SIGTERM) is handler
    assert len(calls) == 6


def test_a_handler_that_is_set_during_a_run_stays():
    solve(Spy(lambda _: signal.signal(signal.SIGTERM, signal.SIG_IGN)))
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_IGN


def test_another_thread_may_solve():
    spy = Spy(lambda _: signal.getsignal(signal.SIGTERM))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(solve, spy).result()
    assert spy.seen == [signal.SIG_DFL] * 6
