import signal

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

matplotlib.use("Agg")
# A shell starts background jobs with Ctrl-C ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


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
