"""Live igakit objects. These tests skip where igakit is not installed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import gentle_c

import iga_wave as iw
from iga_wave.adapters import from_igakit, read_geometry, to_igakit
from iga_wave.running.state import make_state


def ring(cad, angle=np.pi / 2):
    return cad.ruled(cad.circle(radius=1, angle=angle), cad.circle(radius=2, angle=angle))


SHAPES = {
    "line": lambda cad: cad.line(0, 2),
    "ring": ring,
    "annulus": lambda cad: ring(cad, 2 * np.pi).elevate(1, 1).refine(0, [0.1]),
    "unclamped": lambda cad: ring(cad).refine(0, [0.5]).unclamp(0).unclamp(1),
    "tilted": lambda cad: ring(cad).rotate(0.7, [1, 2, 3]).translate([1, 2, 3]),
    "disc": lambda cad: cad.revolve(cad.line(0, 1), 0, 2),
    "pipe": lambda cad: cad.extrude(ring(cad), 1, 2),
}


@pytest.mark.parametrize("degree", range(1, 7))
@pytest.mark.parametrize(
    ("breaks", "repeats"), [([0, 0.25, 0.5, 0.75, 1], 1), ([0, 0.01, 0.1, 0.4, 1], 2)]
)
@pytest.mark.parametrize("periodic", [False, True])
def test_bases_equal_igakits(cad, degree, breaks, repeats, periodic):
    splines = iw.Splines(breaks, degree, min(repeats, degree), periodic)
    count, x = len(splines.knots) - degree - 1, np.linspace(0, 1, 23)
    fields = np.eye(splines.size)[np.arange(count) % splines.size]
    curve = cad.NURBS([splines.knots], np.zeros((count, 2)), fields)
    assert_allclose(splines.basis(x).toarray(), curve(x, fields=True)[1], rtol=0, atol=1e-13)


@pytest.mark.parametrize("shape", SHAPES)
def test_round_trip(cad, shape, tmp_path):
    from igakit.io import VTK, PetIGA

    nurbs = SHAPES[shape](cad)
    geometry = from_igakit(nurbs)
    space = iw.DeRham(geometry, 4, 8 if shape == "pipe" else 32)
    assert bool(space.periodic) == (shape in ("annulus", "disc"))
    wave = iw.Wave(space, gentle_c, boundary="neumann" if shape == "disc" else None)
    state = wave.initial_state(
        gentle_c if shape != "disc" else lambda x, y: np.cos(np.pi * (x * x + y * y)), gentle_c
    )
    result, grid = to_igakit(state), [np.linspace(0.03, 0.98, 7)] * geometry.dim
    points, fields = result(*grid, fields=True)
    assert_allclose(points, nurbs(*grid), atol=1e-13)
    v = state.v.on_grid(grid)
    expected = [
        state.phi.on_grid(grid),
        *v,
        *np.zeros((3 - len(v), *v.shape[1:])),
        state.u.on_grid(grid),
    ]
    assert_allclose(np.moveaxis(fields, -1, 0), expected, atol=1e-4)

    VTK().write(tmp_path / "wave.vtk", result, scalars={"phi": 0}, vectors={"v": [1, 2, 3]})
    PetIGA().write(tmp_path / "wave.dat", result, nsd=3)
    for back in (from_igakit(result), read_geometry(tmp_path / "wave.dat")):
        assert back.same_map(geometry)
        assert back.measure == pytest.approx(geometry.measure, 1e-12)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_wrapped_grids_are_periodic(cad, degree):
    grid = cad.grid((4, 5), degree=degree, wrap=(False, True))
    assert iw.DeRham(from_igakit(grid), 2).periodic == (1,)


def test_a_raw_object_is_told_its_adapter(cad):
    with pytest.raises(TypeError, match="from_igakit"):
        iw.DeRham(ring(cad), 2)


def test_several_patches_go_out_as_a_list(cad):
    parts = [ring(cad, (0, 1)), ring(cad, (2.5, 1)).swap(0, 1)]
    domain = from_igakit(parts)
    space = iw.DeRham(domain, 4, 8)
    v, u = space.project_vector(lambda x, y: (y, -x)), space.project_scalar(gentle_c)
    results = to_igakit(make_state(space, 0.0, v.coefficients, -u.coefficients, u.coefficients))
    at = [0.0, 0.3, 1.0]
    for part, plain, meshed, result in zip(
        parts, to_igakit(domain), to_igakit(space), results, strict=True
    ):
        assert_allclose(plain.control, part.control, atol=1e-15)
        assert [len(own) for own in meshed.breaks()] == [9, 9]
        assert_allclose(meshed(at, at), part(at, at), atol=1e-13)
        points, fields = result(at, at, fields=True)
        x, y, z = np.moveaxis(points, -1, 0)
        expected = np.stack([-gentle_c(x, y), y, -x, z, gentle_c(x, y)], axis=-1)
        assert_allclose(fields, expected, atol=3e-3)
