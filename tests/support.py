"""Problems and data that several test modules use."""

import json
import os
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import iga_wave as iw
from iga_wave.adapters import read_geometry

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PROJECTORS = ("interpolation", "moments")
SOLVERS = ("direct", "iterative")
coarse_mesh = pytest.mark.filterwarnings("ignore:the mesh cannot resolve")
coarse_signal = pytest.mark.filterwarnings("ignore:the run cannot carry")


def load(name):
    return json.loads((DATA / name).read_text())


PAPER = load("reference/paper.json")


def output_of(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def patch(name):
    return read_geometry(DATA / "igakit" / f"{name}.dat")


def geopdes_file(name):
    path = Path(os.environ.get("GEOPDES_EXAMPLES", ROOT.parent / "shared" / "geopdes")) / name
    if not path.exists():
        pytest.skip("GeoPDEs' example files are not here")
    return path


def paper_c(x, y, z=0):
    return np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) + 2


def gentle_c(x, y=0, z=0):
    return 1 + 0.25 * np.sin(x) * np.cos(y) + 0.1 * z


def pulse(x, y):
    return np.exp(-20 * ((x - 1.1) ** 2 + (y - 1.0) ** 2))


def paper_space(boundary, degree, elements, height=None):
    periodic = () if boundary == "dirichlet" else (1,)
    seam = 0 if boundary == "periodic_c0" else None
    return iw.DeRham(iw.quarter_ring(height=height), degree, elements, periodic, seam)


@cache
def fourth_mode(boundary):
    kind = "dirichlet" if boundary == "dirichlet" else "periodic_c0"
    return iw.standing_wave(paper_space(kind, 6, 96), paper_c, 3)


def largest_errors(states, mode):
    return np.max(
        [(s.v.l2_error(mode.v(s.t)), s.phi.l2_error(mode.phi(s.t))) for s in states], axis=0
    )


def skewed(dim):
    """A curved patch whose metric is neither diagonal nor separable."""
    points = np.stack(np.meshgrid(*[[0, 0.5, 1]] * dim, indexing="ij"), axis=-1)
    points += np.random.default_rng(dim).uniform(-0.08, 0.08, points.shape)
    return iw.NurbsPatch([[0, 0, 0, 1, 1, 1]] * dim, points)


def random_state(wave, seed=0):
    """Rough data, which excite every frequency."""
    space, random = wave.space, np.random.default_rng(seed)
    elements = max(space.patches[0].elements)
    v = space.vector_field(random.standard_normal(space.vector_size))
    phi = space.scalar_field(random.standard_normal(space.scalar_size) / elements)
    return wave.initial_state(v=v, phi=phi)


def distance(first, second):
    """The relative L² distance between two states."""
    gap = np.hypot(first.v.l2_error(second.v), first.phi.l2_error(second.phi))
    return gap / np.hypot(second.v.l2_error(0), second.phi.l2_error(0))


def rate(errors, ratio=2):
    return np.log(errors[-2] / errors[-1]) / np.log(ratio)


def relative_gap(first, second):
    return abs(first - second).max() / abs(second).max()


MULTIPATCH_SOLVERS = [
    pytest.param(iw.Wave, id="interpolation"),
    pytest.param(partial(iw.Wave, projector="moments"), id="moments"),
    pytest.param(iw.ExplicitWave, id="explicit"),
]
"""Each is called as solver(space, c, boundary=..., source=...)."""


def accurate_run(wave, state, t_end, dt, **options):
    """A run whose error in time is negligible."""
    if isinstance(wave, iw.Wave):
        options["order"] = 6
    return wave.solve(state, t_end, dt, **options)
