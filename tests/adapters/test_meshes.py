"""Gmsh meshes: those that Gmsh itself makes here, and small ones that are written out."""

import gzip
from itertools import product

import numpy as np
import pytest

import iga_wave as iw
from iga_wave.adapters import read_geometry
from iga_wave.adapters.meshes.elements import TYPES, node_lattice

FORMATS = list(product((2.2, 4.1), (0, 1)))
SQUARES = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)]


def written(path, points, elements, names=()):
    """A file of version 2.2. An element is its type, its group, and its nodes, counted from 1."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", len(names)]
    lines += [f'{dim} {tag} "{name}"' for dim, tag, name in names]
    lines += ["$EndPhysicalNames", "$Nodes", len(points)]
    lines += [" ".join(map(str, (k, *x, 0)[:4])) for k, x in enumerate(points, start=1)]
    lines += ["$EndNodes", "$Elements", len(elements)]
    for k, (kind, group, *nodes) in enumerate(elements, start=1):
        lines.append(" ".join(map(str, [k, kind, 2, group, 1, *nodes])))
    (path := path / "mesh.msh").write_text(
        "\n".join(map(str, [*lines, "$EndElements", ""])), "utf-8"
    )
    return path


def saved(gmsh, folder, dim, version=4.1, binary=0, **options):
    for name, value in {"MshFileVersion": version, "Binary": binary, **options}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(dim)
    gmsh.write(str(folder / "mesh.msh"))
    return folder / "mesh.msh"


def gmsh_measure(gmsh, dim):
    total = 0.0
    for kind in gmsh.model.mesh.getElementTypes(dim):
        points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss12")
        dets = gmsh.model.mesh.getJacobians(kind, points)[1]
        total += np.abs(dets.reshape(-1, len(weights)) @ weights).sum()
    return total


def sides_at(domain, name):
    """The points [i, n] of the corners and middles of the sides with a name."""
    columns = []
    for patch, axis, end in domain.boundaries[name]:
        grid = [[end] if a == axis else [0, 0.5, 1] for a in range(domain.dim)]
        columns.append(domain.patches[patch].points(grid).reshape(domain.dim, -1))
    return np.hstack(columns)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("start", range(4))
def test_the_usual_names_are_true_or_unknown(tmp_path, start, sense):
    cells = [(3, 0, *np.roll(nodes, start)[::sense]) for nodes in ([1, 2, 5, 4], [2, 3, 6, 5])]
    domain = read_geometry(written(tmp_path, SQUARES, cells))
    for name, axis, level in ("left", 0, 0), ("right", 0, 2), ("bottom", 1, 0), ("top", 1, 1):
        (side,) = domain.named_sides(name)
        assert domain.patches[0].on_side(side.side).positions[axis] == pytest.approx(level)
    tilted = read_geometry(written(tmp_path, [(x - y, x + y) for x, y in SQUARES], cells))
    assert not any(map(tilted.named_sides, ["left", "right", "bottom", "top"]))


def test_nodes_lie_where_gmsh_puts_them(gmsh):
    for number, kind in TYPES.items():
        if kind.dim:
            places = gmsh.model.mesh.getElementProperties(number)[4].reshape(-1, kind.dim)
            places = places if kind.shape == "triangle" else (places + 1) / 2
            assert np.allclose(node_lattice(kind), kind.order * places), kind


@pytest.mark.parametrize(("version", "binary"), FORMATS)
@pytest.mark.slow_but_one
def test_formats_and_names(gmsh, tmp_path, version, binary):
    """Two rectangles, whose groups overlap. One group has a number only."""
    occ, model = gmsh.model.occ, gmsh.model
    occ.fragment([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addRectangle(1, 0, 0, 2, 1))])
    occ.synchronize()
    left = model.getEntitiesInBoundingBox(-0.1, -0.1, -0.1, 0.1, 1.1, 0.1, 1)[0][1]
    model.addPhysicalGroup(1, [left], name="Einlaß links")
    model.addPhysicalGroup(1, [left], tag=77)
    for name, faces in {"air": [1], "water": [2], "all": [1, 2]}.items():
        model.addPhysicalGroup(2, faces, name=name)
    domain = read_geometry(saved(gmsh, tmp_path, 2, version, binary, MeshSizeMax=0.6))
    areas = {n: sum(domain.patches[k].measure for k in own) for n, own in domain.subdomains.items()}
    assert areas == pytest.approx({"air": 1, "water": 2, "all": 3}, rel=1e-13)
    assert domain.boundaries["77"] == domain.boundaries["Einlaß links"]
    x, y = sides_at(domain, "77")
    assert (abs(x).max(), y.min(), y.max()) == pytest.approx((0, 0, 1))


@pytest.mark.parametrize(
    "options",
    [{"SaveAll": 1}, {"SaveParametric": 1}, {"partitions": 3}, {"partitions": 2, "Binary": 1}],
    ids=str,
)
@pytest.mark.slow_but_one
def test_ways_of_saving(gmsh, tmp_path, options):
    gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(1, [2], name="end")
    gmsh.model.addPhysicalGroup(2, [1], name="duct")
    options = dict(options)
    partitions = options.pop("partitions", 0)
    path = saved(gmsh, tmp_path, 2, RecombineAll=1, MeshSizeMax=0.4, **options)
    if partitions:
        gmsh.model.mesh.partition(partitions)
        gmsh.write(str(path))
    domain = read_geometry(path)
    assert domain.measure == pytest.approx(2)
    assert (list(domain.boundaries), list(domain.subdomains)) == (["end"], ["duct"])
    assert sides_at(domain, "end")[0] == pytest.approx(2)


@pytest.mark.parametrize(
    ("order", "recombine", "serendipity"), [(2, 1, 0), (2, 1, 1), (4, 1, 1), (3, 0, 0), (5, 1, 0)]
)
@pytest.mark.slow_but_one
def test_curved_elements_keep_their_shape(gmsh, tmp_path, order, recombine, serendipity):
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    options = {"RecombineAll": recombine, "SecondOrderIncomplete": serendipity}
    path = saved(gmsh, tmp_path, 2, ElementOrder=order, MeshSizeMax=0.5, **options)
    domain = read_geometry(path)
    assert domain.measure == pytest.approx(gmsh_measure(gmsh, 2), rel=1e-12)
    assert domain.measure == pytest.approx(np.pi, rel=5e-4)


@pytest.mark.slow
def test_frequencies_of_a_disc_converge_on_curved_triangles(gmsh, tmp_path):
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    domain = read_geometry(
        saved(
            gmsh,
            tmp_path,
            2,
            ElementOrder=6,
            MeshSizeMax=0.8,
            MeshSizeMin=0.8,
            MinimumCirclePoints=4,
        )
    )
    first_zero_of_j0 = 2.404825557695773
    found = [iw.Wave(iw.DeRham(domain, 2, n), 1.0).frequencies(1)[0] for n in (2, 4)]
    errors = np.abs(np.array(found) / first_zero_of_j0 - 1)
    assert errors[1] < min(1e-5, errors[0] / 7)


@pytest.mark.parametrize(("order", "serendipity"), [(1, 0), (2, 1), (3, 0)])
@pytest.mark.slow_but_one
def test_hexahedra_of_a_bend(gmsh, tmp_path, order, serendipity):
    geo = gmsh.model.geo
    line = geo.extrude([(0, geo.addPoint(1, 0, 0))], 1, 0, 0, [2])[1]
    face = geo.extrude([line], 0, 0, 1, [2], recombine=True)[1]
    solid = geo.revolve([face], 0, 0, 0, 0, 0, 1, np.pi / 2, [3], recombine=True)[1]
    geo.synchronize()
    gmsh.model.addPhysicalGroup(2, [face[1]], name="inlet")
    gmsh.model.addPhysicalGroup(3, [solid[1]])
    options = {"ElementOrder": order, "SecondOrderIncomplete": serendipity}
    domain = read_geometry(saved(gmsh, tmp_path, 3, **options))
    assert (len(domain.patches), sorted(iw.DeRham(domain, 2).elements)) == (1, [2, 2, 3])
    assert domain.measure == pytest.approx(gmsh_measure(gmsh, 3), rel=1e-12)
    assert sides_at(domain, "inlet")[1] == pytest.approx(0, abs=1e-14)


def grid(xs, ys, keep=lambda i, j: True, seed=0):
    """Quadrilaterals in any order, each starting at any corner and running either way."""
    random, elements = np.random.default_rng(seed), []
    for i, j in product(range(len(xs) - 1), range(len(ys) - 1)):
        corners = [1 + (i + a) * len(ys) + j + b for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
        if keep(i, j):
            elements.append(
                [3, 0, *np.roll(corners, random.integers(4))[:: random.choice([1, -1])]]
            )
    return list(product(xs, ys)), random.permutation(elements).tolist()


def test_a_graded_grid_is_one_smooth_patch(tmp_path):
    xs, ys = (1.3 ** np.arange(7) - 1).tolist(), [0, 0.5, 0.6, 1]
    domain = read_geometry(written(tmp_path, *grid(xs, ys)))
    assert iw.DeRham(domain, 3).elements == (6, 3)
    assert iw.DeRham(domain, 3).scalar_size == (6 + 2) * (3 + 2)  # No knot is a kink.
    assert iw.DeRham(domain, 3, size=10).elements == (1, 1)
    sides = {"left": "neumann", "top": "neumann"}
    wave = iw.Wave(iw.DeRham(domain, 3, size=0.3), 1.0, boundary=sides)
    assert wave.frequencies(1) == pytest.approx(np.hypot(1 / xs[-1], 1) * np.pi / 2, rel=1e-4)


def test_blocks_meet_side_to_side(tmp_path):
    steps = list(range(7))
    corner = read_geometry(written(tmp_path, *grid(steps, steps, lambda i, j: i < 2 or j < 3)))
    frame = read_geometry(written(tmp_path, *grid(steps, steps, lambda i, j: (i, j) != (2, 3))))
    assert (len(corner.patches), len(corner.interfaces), corner.measure) == (
        3,
        2,
        pytest.approx(24),
    )
    assert (len(frame.patches), len(frame.interfaces), frame.measure) == (8, 8, pytest.approx(35))


def test_a_ring_is_cut_open_once(tmp_path):
    angles = np.arange(12) * np.pi / 6
    points = [(r * np.cos(a), r * np.sin(a)) for a in angles for r in (1, 1.5, 2)]
    elements = [
        [3, 0, *(1 + (3 * (i + a) + j + b) % 36 for a, b in ((0, 0), (1, 0), (1, 1), (0, 1)))]
        for i, j in product(range(12), range(2))
    ]
    domain = read_geometry(written(tmp_path, points, elements))
    assert (len(domain.patches), len(domain.interfaces)) == (1, 1)
    assert domain.measure == pytest.approx(12 * (4 - 1) * np.sin(np.pi / 6) / 2)


def test_a_name_on_part_of_a_side_cuts_the_block_and_overrules_the_usual_sense(tmp_path):
    elements = [[3, 0, 1, 2, 5, 4], [3, 0, 2, 3, 6, 5], [1, 1, 3, 2]]
    domain = read_geometry(written(tmp_path, SQUARES, elements, [(1, 1, "left")]))
    assert domain.named_sides("left") == list(domain.boundaries["left"])
    assert sides_at(domain, "left") == pytest.approx(np.array([[1, 1.5, 2], [0, 0, 0]]))


def test_triangles_beside_quadrilaterals(tmp_path):
    elements = [[3, 0, 1, 2, 5, 4], [2, 0, 2, 3, 6], [2, 0, 2, 5, 6]]
    domain = read_geometry(written(tmp_path, SQUARES, elements))
    assert domain.measure == pytest.approx(2)
    omega = iw.Wave(iw.DeRham(domain, 3, 2), 1.0).frequencies(1)
    assert omega == pytest.approx(np.pi * np.hypot(1 / 2, 1), rel=1e-4)


def test_a_named_inner_line_can_be_a_slit(tmp_path):
    elements = [[3, 0, 1, 2, 5, 4], [3, 0, 2, 3, 6, 5], [1, 1, 2, 5]]
    path = written(tmp_path, SQUARES, elements, [(1, 1, "baffle")])
    assert len(read_geometry(path).interfaces) == 1
    assert not read_geometry(path, slits=["baffle"]).interfaces


def test_doubled_nodes_are_joined_with_a_warning(tmp_path):
    elements = [[3, 0, 1, 2, 5, 4], [3, 0, 7, 3, 6, 8]]
    path = written(tmp_path, [*SQUARES, (1, 0), (1, 1)], elements)
    with pytest.warns(iw.AccuracyWarning, match="without sharing their nodes"):
        assert len(read_geometry(path).interfaces) == 1
    assert not read_geometry(path, slits=["doubled nodes"]).interfaces


def test_a_narrow_slot_stays_open(tmp_path):
    path = written(tmp_path, *grid([0, 1, 1.001, 2], [0, 1, 2], lambda i, j: (i, j) != (1, 0)))
    with pytest.warns(iw.AccuracyWarning, match=r"narrow gap near \(1"):
        domain = read_geometry(path)
    assert (domain.measure, len(domain.interfaces)) == (pytest.approx(3.999), 4)
    assert domain.slits == ()


def test_other_encodings_and_planes(tmp_path):
    points = [(x + 1e6, 2.0, y) for x, y in SQUARES]
    path = written(tmp_path, points, [[3, 1, 1, 2, 5, 4], [3, 1, 2, 3, 6, 5]], [(2, 1, "é")])
    path.write_bytes(gzip.compress(path.read_text("utf-8").replace("\n", "\r\n").encode("utf-16")))
    domain = read_geometry(path)
    assert read_geometry(path, scale=0.1).measure == pytest.approx(0.02)
    assert (domain.measure, domain.subdomains) == (pytest.approx(2), {"é": (0,)})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.2 0 8", "4 0 8", "version 4: save it"),
        ("$EndElements", "", r"truncated: \$Elements has no"),
        ("$Nodes\n6", "$Nodes\n999999999999", "fewer numbers than its counts"),
        ("$Nodes\n6", "$Nodes\n5", "more numbers than its counts"),
        ("$Elements\n2", "$Elements\n3", "does not hold the elements"),
        ("6 2 1 0", "6 2,0 1 0", "line 14: '2,0' has a comma"),
        ("6 2 1 0", "6 nan 1 0", "not finite"),
        ("6 2 1 0", "5 2 1 0", "node 5 twice"),
        ("6 2 1 0", "6 1 1 0", "edge without length"),
        ("2 3 6 5", "2 3 6 9", "node 9, which"),
        ("2 3 6 5", "2 3 5 6", "folded|degenerate"),
        ("2 3 2 0", "2 4 2 0", "tetrahedra.*SubdivisionAlgorithm"),
        ("2 3 2 0", "2 300 2 0", "unknown type 300"),
    ],
)
def test_damaged_files(tmp_path, old, new, message):
    path = written(tmp_path, SQUARES, [[3, 0, 1, 2, 5, 4], [3, 0, 2, 3, 6, 5]])
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(iw.GeometryError, match=message):
        read_geometry(path)


def test_meshes_that_are_no_domain(tmp_path):
    with pytest.raises(iw.GeometryError, match="add a Physical Surface"):
        read_geometry(written(tmp_path, SQUARES, [[1, 1, 1, 2]]))
    hanging = [[3, 0, 1, 2, 5, 4], [3, 0, 2, 3, 8, 7], [3, 0, 7, 8, 6, 5], [1, 1, 3, 8]]
    with pytest.raises(iw.GeometryError, match=r"T-junction|part of"):
        read_geometry(written(tmp_path, [*SQUARES, (1, 0.5), (2, 0.5)], hanging))


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.slow_but_one
def test_every_damaged_binary_file_is_refused(gmsh, tmp_path, version):
    gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    path = saved(gmsh, tmp_path, 2, version, 1, RecombineAll=1, MeshSizeMin=1)
    data = path.read_bytes()
    for end in range(20, len(data) - 2, 37):
        for damaged in data[:end], data[:end] + data[end + 7 :]:
            path.write_bytes(damaged)
            with pytest.raises(iw.GeometryError):
                read_geometry(path)
