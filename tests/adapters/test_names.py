"""What a user has named survives the way in and out."""

import numpy as np
import pytest
from nutils import function, mesh

import iga_wave as iw
from iga_wave.adapters import from_nutils, read_geometry, to_nutils

ROOM = (
    "2 2 1 0 1\nroom\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n0 5 0 5\n0 0 3 3\n1 1 1 1\nair\n1\ndoor\n1\n1 2\n"
)


def measure(topo, geom):
    return topo.integrate(function.J(geom), degree=2)


def test_groups_of_a_multipatch_come_in_and_go_out():
    corners = [[0, 0], [0, 3], [1, 0], [1, 3], [5, 0], [5, 3]]
    topo, geom = mesh.multipatch([[0, 1, 2, 3], [2, 3, 4, 5]], 2, corners)
    topo = topo.withboundary(inlet="patch0-left", half=topo.boundary["patch1-top"].take([0]))
    domain = from_nutils(topo.withsubdomain(air="patch0", water="patch1"), geom)
    assert domain.boundaries == {"inlet": ((0, 0, 0),)}
    assert domain.subdomains == {"air": (0,), "water": (1,)}
    for source in iw.DeRham(domain, 2, 3), domain.split(1, 0.3):
        out = to_nutils(source)
        assert measure(out.topo.boundary["inlet"], out.geom) == pytest.approx(3)
        assert measure(out.topo["water"], out.geom) == pytest.approx(12)


@pytest.mark.parametrize("origin", ["file", "nutils"])
def test_names_of_a_single_patch_come_in_and_go_out(origin, tmp_path):
    if origin == "file":
        (tmp_path / "room.txt").write_text(ROOM)
        room = read_geometry(tmp_path / "room.txt")
    else:
        topo, geom = mesh.rectilinear([[0, 2.5, 5], [0, 1.5, 3]])
        room = from_nutils(topo.withboundary(door="right").withsubdomain(air=topo), geom)
    assert room.subdomains == {"air": (0,)}
    omega = iw.Wave(iw.DeRham(room, 3, 8), iw.PerPatch({"air": 343})).frequencies(1)
    assert omega == pytest.approx(343 * np.pi * np.hypot(1 / 5, 1 / 3), rel=1e-5)
    assert room.partition(2).subdomains == {"air": (0, 1)}
    assert iw.Multipatch([room]).subdomains == {"air": (0,)}
    for domain in room, room.partition(2), iw.Multipatch([room]):
        out = to_nutils(iw.DeRham(domain, 2, 3))
        assert measure(out.topo.boundary["door"], out.geom) == pytest.approx(3)
        assert measure(out.topo["air"], out.geom) == pytest.approx(15)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_normal_is_that_of_each_side(dim):
    topo, x = mesh.rectilinear([2, 3, 1][:dim])
    geom = x + 0.02 * x[::-1] ** 2
    patch = from_nutils(topo, geom)
    values = patch.adopt(function.normal(geom), "the data")
    for axis, end in np.ndindex(dim, 2):
        mapped = patch.on([np.array([end] if a == axis else [0.1, 0.8], float) for a in range(dim)])
        normals = (2 * end - 1) * mapped.normal(axis).reshape(dim, -1)
        assert values(mapped) == pytest.approx(normals / np.linalg.norm(normals, axis=0))


def test_a_normal_serves_in_neumann_data_but_not_inside():
    topo, geom = mesh.rectilinear([4, 4])
    space, signal, normal = (
        iw.DeRham(from_nutils(topo, geom), 3),
        iw.ricker(0.1),
        function.normal(geom),
    )

    def final(shapes):
        sides = {side: iw.Neumann(iw.Separable(shape, signal)) for side, shape in shapes.items()}
        wave = iw.Wave(space, 1.0, boundary=sides)
        return wave.solve(wave.initial_state(), 4, 0.5).final.u.coefficients

    expected = final({"left": -1.0, "top": 2.0})
    assert np.abs(expected).max() > 0
    assert final({"left,top": normal @ [1, 2]}) == pytest.approx(expected, rel=1e-8)
    with pytest.raises(ValueError, match="c uses a normal"):
        iw.Wave(space, 2 + normal[0])
