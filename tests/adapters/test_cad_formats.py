"""STEP, IGES and BREP files, which Gmsh writes here."""

import re
import signal
import sys
from math import pi

import numpy as np
import pytest

import iga_wave as iw
from iga_wave.adapters import read_geometry
from iga_wave.adapters.drawings.cad import shapes


@pytest.fixture
def save(gmsh, tmp_path):
    def saved(kind):
        gmsh.model.occ.synchronize()
        gmsh.write(str(path := tmp_path / f"part.{kind}"))
        return path

    return saved


def plate(occ):
    """Its area is 12 - π/2."""
    return occ.cut([(2, occ.addRectangle(0, 0, 0, 4, 3))], [(2, occ.addDisk(2, 1.5, 0, 1, 0.5))])[0]


@pytest.mark.slow_but_one
@pytest.mark.parametrize("kind", ["step", "iges", "brep"])
def test_a_tilted_plate_is_read_in_silence_beside_the_users_model(gmsh, save, kind, capfd):
    gmsh.model.occ.rotate(plate(gmsh.model.occ), 0, 0, 1, 1, 0, 0, 0.7)
    path = save(kind)
    path.write_bytes(path.read_bytes().replace(b"\n", b"  \r\n"))
    path = path.rename(path.with_suffix(".geo"))  # The content decides, and not the name.

    def state():
        handlers = list(map(signal.getsignal, (signal.SIGINT, signal.SIGSEGV)))
        return gmsh.model.list(), gmsh.model.getEntities(), handlers

    before, _ = state(), capfd.readouterr()
    domain = read_geometry(path)
    # Gmsh writes the ellipse into an IGES file with too few digits.
    assert domain.measure == pytest.approx(12 - pi / 2, rel=1e-6 if kind == "iges" else 1e-10)
    assert list(domain.boundaries) == ["outer", "holes"]
    assert (state(), capfd.readouterr()) == (before, ("", ""))


@pytest.mark.slow
def test_splines_stay_exact(gmsh, save):
    """A parabola on a straight spline, and a hole that is a closed rational spline: a circle."""
    occ = gmsh.model.occ
    ends = [occ.addPoint(x, y, 0) for x, y in [(-3, 0), (0, 8), (3, 0), (1, 0)]]
    outline = [occ.addBezier(ends[:3]), occ.addBSpline([ends[2], ends[3], ends[0]])]
    square = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    net, weights = [occ.addPoint(x, y + 2, 0) for x, y in square], [1, 0.5**0.5] * 4 + [1]
    hole = occ.addBSpline([*net[:-1], net[0]], -1, 2, weights, range(5), [2] * 5)
    occ.addPlaneSurface([occ.addCurveLoop(outline), occ.addCurveLoop([hole])])
    path = save("brep")
    edges = shapes.read_cad(path.read_text(), "brep").edges
    assert sorted(edge.curve.spans.shape[:2] for edge in edges) == [(1, 2), (1, 3), (4, 3)]
    assert read_geometry(path).measure == pytest.approx(16 - pi, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["step", "iges", "brep"])
def test_a_narrow_bump_on_a_straight_spline_is_kept(gmsh, save, kind):
    """Here x is the parameter, and y is -0.3 times a B-spline, whose integral is 0.01."""
    occ, breaks = gmsh.model.occ, [0, 0.51, 0.52, 0.53, 0.54, 1]
    knots = np.pad(breaks, 2, "edge")
    heights = -0.3 * (np.arange(7) == 3)
    net = [occ.addPoint(x, y, 0) for x, y in zip((knots[1:-2] + knots[2:-1]) / 2, heights)]
    floor = occ.addBSpline(net, -1, 2, [], breaks, [3, 1, 1, 1, 1, 3])
    apex = occ.addPoint(0, 1, 0)
    loop = occ.addCurveLoop([floor, occ.addLine(net[-1], apex), occ.addLine(apex, net[0])])
    occ.addPlaneSurface([loop])
    assert read_geometry(save(kind)).measure == pytest.approx(0.503, rel=1e-9)


@pytest.mark.slow
def test_other_curves_are_fitted(gmsh, save):
    """The parabola y = 4 - x², written in place of an arc with the same ends."""
    occ = gmsh.model.occ
    left, centre, right = (occ.addPoint(x, y, 0) for x, y in [(-2, 0), (0, -1), (2, 0)])
    occ.addCircleArc(left, centre, right), occ.addLine(right, left)
    occ.remove([(0, centre)])
    lines = (path := save("brep")).read_text().split("\n")
    curve = next(k for k, line in enumerate(lines) if line.startswith("Curves")) + 1
    lines[curve : curve + 1 + lines[curve].startswith("8")] = ["4 0 4 0 0 0 1 0 -1 0 1 0 0 0.25"]
    edge = next(k for k, line in enumerate(lines) if line.startswith("1  1 0 "))
    lines[edge] = "1  1 0 -2 2"
    path.write_text("\n".join(lines))
    assert read_geometry(path).measure == pytest.approx(32 / 3, rel=1e-8)


@pytest.mark.slow_but_one
@pytest.mark.parametrize("gap", [0, 1e-3])
def test_unsewn_faces_become_subdomains(gmsh, save, gap):
    gmsh.model.occ.addRectangle(0, 0, 0, 4, 3)
    gmsh.model.occ.addRectangle(4 + gap, 1, 0, 2 - gap, 1)
    if gap:
        with pytest.warns(iw.AccuracyWarning, match=r"a gap of 0.001, near \(4"):
            domain = read_geometry(save("step"))
    else:
        domain = read_geometry(save("step"))
    areas = {n: sum(domain.patches[k].measure for k in own) for n, own in domain.subdomains.items()}
    assert areas == pytest.approx({"face 1": 12, "face 2": 2}, abs=1e-12 + 3 * gap)


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["metre", "inch"])
def test_step_keeps_its_numbers_and_names(gmsh, save, unit):
    gmsh.model.occ.addRectangle(0, 0, 0, 4, 3)
    text = (path := save("step")).read_text()
    millimetre = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
    inch = (
        "( CONVERSION_BASED_UNIT('INCH',#901) LENGTH_UNIT() NAMED_UNIT(#903) );\n"
        f"#901 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54E1),#902);\n#902 = {millimetre}\n"
        "#903 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);"
    )
    assert millimetre in text
    text = text.replace(millimetre, inch if unit == "inch" else millimetre.replace(".MILLI.", "$"))
    text = text.replace("EDGE_CURVE(''", "EDGE_CURVE('inlet'", 1)
    edges = ",".join(re.findall(r"(#\d+) = EDGE_CURVE", text)[2:])
    layer = rf"#904 = PRESENTATION_LAYER_ASSIGNMENT('w\X2\00E4\X0\nde','',({edges}));"
    text = text.replace("DATA;", f"DATA;\n/* it's a layer; */ {layer}")
    path.write_text(text.replace("ADVANCED_FACE(''", "ADVANCED_FACE('air'"))
    domain = read_geometry(path)
    assert domain.measure == pytest.approx(12)
    assert list(domain.subdomains) == ["air"]
    assert list(domain.boundaries) == ["inlet", "wände", "outer"]
    assert len(domain.boundaries["wände"]) == 2
    assert_lies_along_the_x_axis(domain, "inlet")


@pytest.mark.slow
@pytest.mark.parametrize("has_face", [True, False])
def test_iges_keeps_its_numbers_and_names(gmsh, save, has_face):
    """A loose line along y = 0 gets a label and a level, and the face gets a label."""
    occ = gmsh.model.occ
    occ.addRectangle(0, 0, 0, 4, 3)
    if has_face:
        occ.addLine(occ.addPoint(0, 0, 0), occ.addPoint(4, 0, 0))
    else:
        occ.remove([(2, 1)])
    lines = (path := save("iges")).read_text().replace("2,2HMM,", "4,2HFT,").split("\n")
    for kind, label in [("110", "inlet"), ("144", "air")][: 1 + has_face]:
        entries = [k for k, line in enumerate(lines) if line[:8].strip() == kind][::2]
        k = entries[-1 if has_face else 0]
        lines[k] = f"{lines[k][:32]}{7 * (kind == '110'):8}{lines[k][40:]}"
        lines[k + 1] = f"{lines[k + 1][:56]}{label:>8}{lines[k + 1][64:]}"
    path.write_text("\n".join(lines))
    domain = read_geometry(path)
    assert domain.measure == pytest.approx(12)
    assert list(domain.subdomains) == ["air"] * has_face
    assert domain.boundaries["inlet"] == domain.boundaries["level 7"]
    assert_lies_along_the_x_axis(domain, "inlet")


def assert_lies_along_the_x_axis(domain, name):
    ((number, axis, end),) = domain.boundaries[name]
    grid = [
        own[[-end]] if a == axis else own for a, own in enumerate(domain.patches[number].breaks)
    ]
    assert domain.patches[number].points(grid)[1] == pytest.approx(0)


def test_nested_assemblies_are_refused_unread(read):
    usage = "#{}=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',#{},#{},$);"
    usages = "".join(usage.format(100 + k, k // 2, k // 2 + 1) for k in range(80))
    with pytest.raises(iw.GeometryError, match="limit of 500,000 parts"):
        read(f"ISO-10303-21;DATA;{usages}ENDSEC;END-ISO-10303-21;")


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("shape", "kind", "message"),
    [
        ("solid", "step", "holds a solid.*hexahedra"),
        ("solid", "iges", "hexahedra"),
        ("dome", "brep", "not flat"),
        ("overlap", "brep", "faces overlap near"),
        ("truncated", "step", "truncated"),
        ("truncated", "brep", "damaged"),
        ("truncated", "iges", "truncated"),
    ],
)
def test_refusals(gmsh, save, shape, kind, message, capfd):
    occ = gmsh.model.occ
    if shape == "solid":
        occ.addBox(0, 0, 0, 1, 2, 3)
    elif shape == "dome":
        net = [occ.addPoint(i, j, i == j == 1) for i, j in np.ndindex(3, 3)]
        occ.addBezierSurface(net, 3)
    else:
        occ.addRectangle(0, 0, 0, 4, 3), occ.addDisk(2, 1, 0, 0.5, 0.5)
    path = save(kind)
    if shape == "truncated":
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5])
    capfd.readouterr()
    with pytest.raises(iw.GeometryError, match=message):
        read_geometry(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow_but_one
@pytest.mark.parametrize("start", ["", "CASCADE Topology V1\n", "$MeshFormat\n"])
def test_a_script_is_never_run(gmsh, tmp_path, start):
    script = f'{start}Printf("ran") > "{tmp_path / "evidence"}";\nPoint(1) = {{0, 0, 0}};\n'
    for name in "part.geo", "part.step":
        (tmp_path / name).write_text(script)
        (tmp_path / f"{name}.opt").write_text(script.removeprefix(start))
        with pytest.raises(iw.GeometryError):
            read_geometry(tmp_path / name)
    assert not (tmp_path / "evidence").exists()


@pytest.mark.slow
def test_a_kernel_that_takes_too_long_is_ended(read, tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text(
        "import time\nfrom types import SimpleNamespace as Group\ninitialize = print\n"
        "option = Group(setNumber=print)\n"
        "model = Group(occ=Group(importShapes=lambda *_: time.sleep(60)))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(shapes, "_SECONDS", 0.1)
    with pytest.raises(iw.GeometryError, match="within the limit"):
        read("CASCADE Topology V1")


def test_what_is_missing_is_named(read, tmp_path, monkeypatch):
    failure = "libGLU.so.1: cannot open shared object file: No such file or directory"
    (tmp_path / "gmsh.py").write_text(f"raise OSError({failure!r})")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"system library libGLU\.so\.1.*libglu1-mesa"):
        read("CASCADE Topology V1")
    monkeypatch.setitem(sys.modules, "gmsh", None)
    with pytest.raises(ImportError, match=r"iga-wave\[cad\]"):
        read("CASCADE Topology V1")
