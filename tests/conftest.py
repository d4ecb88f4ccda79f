import matplotlib
import numpy as np
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def cad(monkeypatch):
    """igakit.cad, where igakit is installed. It still calls np.in1d, which NumPy 2.4 dropped."""
    monkeypatch.setattr(np, "in1d", np.isin, raising=False)
    return pytest.importorskip("igakit.cad")
