import os
import signal

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import iga_wave as iw

matplotlib.use("Agg")
# A shell starts background jobs with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compile_apart():
    """On a fresh clone, two workers would each compile every kernel. This gives each its share."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker == "gw0":
        wave = iw.Wave(iw.DeRham(iw.disc(), 2, 2), 1.0)
        wave.solve(wave.initial_state(u1=1.0), 1.0, 0.5, order=4, solver="iterative")
        wave = iw.ExplicitWave(wave.space, 1.0, "neumann")
        wave.solve(wave.initial_state(u1=1.0), 0.1, receivers=[(0, 0)])
    if worker == "gw1":
        iw.fill([(0, 0), (2, 0), (2, 1), (1, 2), (0, 1)])


@pytest.fixture
def cad(monkeypatch):
    """igakit.cad, where igakit is installed. It still calls np.in1d, which NumPy 2.4 dropped."""
    monkeypatch.setattr(np, "in1d", np.isin, raising=False)
    return pytest.importorskip("igakit.cad")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is `slow_but_one`, the first case that is not marked slow stays quick."""
    seen = set()
    for item in items:
        if item.get_closest_marker("slow_but_one") and not item.get_closest_marker("slow"):
            if item.function in seen:
                item.add_marker(pytest.mark.slow)
            seen.add(item.function)
