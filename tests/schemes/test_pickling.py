import inspect
import pickle

import numpy as np
import pytest
from nutils import mesh
from support import distance, gentle_c, pulse

import iga_wave as iw
from iga_wave.adapters import from_nutils
from iga_wave.galerkin import GalerkinWave

SPACE = iw.DeRham(iw.quarter_ring(), 3, 10)


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.slow_but_one
@pytest.mark.parametrize("model", [iw.Wave, GalerkinWave])
def test_a_used_wave_gives_the_same_run(model):
    sides = {"left": iw.Dirichlet(iw.Separable(1.0, iw.ricker(0.5))), "right": "absorbing"}
    wave = model(SPACE, gentle_c, boundary=sides, source=iw.Separable(pulse, np.sin))
    start = wave.initial_state(u1=pulse)
    run = wave.solve(start, 0.2, 0.05, solver="direct")
    sides["right"], wave.label = "neumann", "first"
    twin = copied(wave)
    assert distance(twin.solve(start, 0.2, 0.05, solver="direct").final, run.final) < 1e-13
    assert twin.label == "first"
    assert "boundary" in inspect.signature(model).parameters


def test_a_wave_on_nutils_functions():
    topo, geom = mesh.rectilinear([3, 3])
    wave = iw.Wave(iw.DeRham(from_nutils(topo, geom), 2), 1 + 0.1 * geom[0], "moments")
    assert abs(copied(wave).theta - wave.theta).max() < 1e-14


def test_a_used_standing_wave_and_its_fields():
    mode = iw.standing_wave(SPACE, gentle_c, 1)
    field = SPACE.project_vector(mode.v(0.3))
    error = field.l2_error(mode.v(0.3))
    assert copied(mode).omega == mode.omega
    for twin in (copied(mode).v(0.3), copied(mode.v(0.3))):
        assert field.l2_error(twin) == pytest.approx(error, rel=1e-6)


def test_ricker():
    assert copied(iw.ricker(2, 1))([1, 1 + 1 / (2 * np.pi)]) == pytest.approx([1, -1 / np.e])
