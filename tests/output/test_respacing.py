"""States that were saved on the false kinks and slivers of a rounded geometry file."""

import numpy as np
import pytest
from support import DATA

import iga_wave as iw
from iga_wave.adapters import read_geometry
from iga_wave.output.respacing import differ_by_rounding, respaced
from iga_wave.splines.basis import Splines

MESHES = {
    "kinks": (12, 3),
    "slivers": [np.linspace(0, 1, 7), np.linspace(0, 1, 4)],
    "ties": (9, 3),
}


def saved_splines(name):
    archive = np.load(DATA / "rounded" / f"{name}.npz")
    return archive, [
        Splines(archive[f"breaks_{a}"], 2, archive[f"multiplicities_{a}"]) for a in (0, 1)
    ]


def ring():
    return read_geometry(DATA / "rounded" / "ring.txt")


@pytest.mark.parametrize("name", MESHES)
def test_the_fields_carry_over(name):
    """The release that saved them measured the errors 0.1694 and 0.0651."""
    space, (archive, saved) = iw.DeRham(ring(), 2, MESHES[name]), saved_splines(name)
    assert differ_by_rounding(space.geometry, saved, space.splines)
    v = space.vector_field(respaced(archive["v"], saved, space.splines, True))
    phi = space.scalar_field(respaced(archive["phi"], saved, space.splines, False))
    assert v.l2_error(lambda x, y: (x * y, x - y)) == pytest.approx(0.1694, 1e-3)
    assert phi.l2_error(lambda x, y: np.sin(x) * y) == pytest.approx(0.0651, 1e-3)


@pytest.mark.parametrize("elements", [(6, 3), (18, 3), (12, 4)])
def test_another_mesh_is_no_rounding(elements):
    space = iw.DeRham(ring(), 2, elements)
    assert not differ_by_rounding(space.geometry, saved_splines("kinks")[1], space.splines)


def test_an_exact_geometry_excuses_nothing():
    rough, smooth = ([Splines([0, 0.5, 1], 2, m)] for m in (2, 1))
    line = iw.NurbsPatch([[0, 0, 0.5, 1, 1]], [[0], [0.5], [1]])
    assert not differ_by_rounding(line, rough, smooth)
