"""DXF drawings, made with ezdxf, whose areas are known in closed form."""

import gzip
import logging
import sys
from math import pi, sqrt

import numpy as np
import pytest

import iga_wave as iw
from iga_wave.adapters import read_geometry

ezdxf = pytest.importorskip("ezdxf")
BOX = [(0, 0), (4, 0), (4, 3), (0, 3)]


class Sheet:
    def __init__(self, path):
        self.path, self.document = path, ezdxf.new()
        self.space = self.document.modelspace()

    def loop(self, points, target=None, **attributes):
        target = self.space if target is None else target
        return target.add_lwpolyline(points, "xyb", close=True, dxfattribs=attributes)

    def lines(self, points, **attributes):
        for start, end in zip(points, points[1:]):  # noqa: RUF007
            self.space.add_line(start, end, dxfattribs=attributes)

    def read(self, fmt="asc", **options):
        self.document.saveas(self.path, fmt=fmt)
        return read_geometry(self.path, **options)


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path / "drawing")


def points_of(domain, name):
    """Points [i, n] along the sides with a name."""
    columns = []
    for number, axis, end in domain.boundaries[name]:
        patch = domain.patches[number]
        grid = [np.linspace(own[0], own[-1], 5) for own in patch.breaks]
        grid[axis] = grid[axis][[-end]]
        columns.append(patch.points(grid).reshape(-1, 5))
    return np.hstack(columns)


def areas_of(domain):
    return {n: sum(domain.patches[k].measure for k in own) for n, own in domain.subdomains.items()}


def test_loose_segments_in_any_order_with_their_layers(sheet, capfd):
    sheet.lines([(4, 3), (0, 3)], layer="wall")
    sheet.lines([(0, 0), (0, 3)], layer="Einlaß")
    sheet.space.add_circle((2, 1), 0.5, {"layer": "pillar"})
    sheet.lines([(4, 0), (0, 0)], layer="wall")
    sheet.space.add_arc((4, 1.5), 1.5, -90, 90, dxfattribs={"layer": "wall"})
    domain = sheet.read()
    assert domain.measure == pytest.approx(12 + pi * 1.5**2 / 2 - pi / 4, rel=1e-10)
    assert set(domain.boundaries) == {"wall", "Einlaß", "pillar", "outer", "holes"}
    assert points_of(domain, "Einlaß")[0] == pytest.approx(0, abs=1e-13)
    x, y = points_of(domain, "pillar")
    assert np.hypot(x - 2, y - 1) == pytest.approx(0.5, rel=1e-13)
    assert domain.boundaries["holes"] == domain.boundaries["pillar"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_the_frequency_of_a_drawn_disc(sheet):
    sheet.loop([(1, 0, 1), (-1, 0, 1)])
    omega = iw.Wave(iw.DeRham(sheet.read(), 3, size=0.2), 1.0).frequencies(1)
    assert omega == pytest.approx(2.404825557695773, rel=1e-5)


@pytest.mark.parametrize("bulge", [1e-7, -0.2, 0.7, 2.0])
@pytest.mark.slow_but_one
def test_bulges(sheet, bulge):
    sheet.loop([(0, 0), (4, 0, bulge), (4, 3), (0, 3)])
    angle = 4 * np.arctan(bulge)
    segment = (1.5 / np.sin(angle / 2)) ** 2 * (angle - np.sin(angle)) / 2
    assert sheet.read().measure == pytest.approx(12 + segment, rel=1e-9)


@pytest.mark.slow
def test_mirrored_arcs_and_old_polylines(sheet):
    """With the extrusion (0, 0, -1), an entity's own x axis points to the left."""
    mirrored = {"extrusion": (0, 0, -1)}
    sheet.space.add_polyline2d([(-4, 0), (0, 0), (0, 3), (-4, 3)], dxfattribs=mirrored)
    sheet.space.add_arc((-4, 1.5), 1.5, 90, 270, dxfattribs=mirrored)
    sheet.space.add_circle((-1, 1), 0.5, mirrored)
    domain = sheet.read()
    assert domain.measure == pytest.approx(12 + pi * 1.5**2 / 2 - pi / 4, rel=1e-10)
    assert np.hypot(*(points_of(domain, "holes") - 1)) == pytest.approx(0.5)


@pytest.mark.slow
def test_splines_and_ellipses(sheet):
    sheet.space.add_open_spline([(-3, 0), (0, 8), (3, 0)], degree=2)  # a parabola of height 4
    sheet.lines([(-3, 0), (-1, 0)])
    weights = [1, sqrt(0.5), 1]
    sheet.space.add_rational_spline([(-1, 0), (-1, -1), (0, -1)], weights, degree=2)
    sheet.space.add_spline([(0, -1), (1.5, -0.5), (3, 0)])  # fit points on a line
    sheet.space.add_ellipse((0, 2), (0.8, 0.6), 0.5, 0, 6.28318)
    assert sheet.read().measure == pytest.approx(16 + pi / 4 + 1.5 - pi / 2, rel=1e-9)


@pytest.mark.slow
def test_nested_blocks_with_scales_arrays_and_layers(sheet):
    hole = sheet.document.blocks.new("hole", base_point=(5, 5))
    hole.add_circle((5, 5), 0.1)
    row = sheet.document.blocks.new("row")
    row.add_blockref("hole", (0, 0)).grid(size=(1, 2), spacing=(1, 0.5))
    sheet.document.blocks.new("unused").add_line((0, 0), (1, 1))
    placing = {"xscale": -2, "yscale": 3, "rotation": 90, "layer": "bolts"}
    sheet.space.add_blockref("row", (2, 2), placing)
    sheet.loop(BOX)
    domain = sheet.read()
    assert domain.measure == pytest.approx(12 - 2 * pi * 0.2 * 0.3, rel=1e-10)
    x, y = points_of(domain, "bolts")
    assert np.hypot((x - 2) / 0.3, (np.abs(y - 1.5) - 0.5) / 0.2) == pytest.approx(1)


@pytest.mark.slow
def test_annotations_and_hidden_layers_are_left_out(sheet):
    sheet.loop(BOX)
    sheet.space.add_linear_dim((0, -1), (0, 0), (4, 0)).render()
    sheet.space.add_text("plate")
    sheet.space.add_point((1, 1))
    sheet.space.add_hatch().paths.add_polyline_path([(1, 1), (2, 1), (2, 2)])
    sheet.lines([(-1, 1.5), (5, 1.5)], linetype="CENTER2")
    sheet.lines([(1, 1), (1, 1)])
    sheet.document.layout().add_circle((1, 1), 0.5)
    sheet.document.layers.add("off").off()
    sheet.document.layers.add("Frozen").freeze()
    sheet.space.add_circle((1, 1), 0.5, {"layer": "off"})
    sheet.space.add_circle((3, 1), 0.5, {"layer": "FROZEN"})
    assert sheet.read().measure == pytest.approx(12)
    chosen = sheet.read(layers="frozen")
    assert (chosen.measure, list(chosen.boundaries)) == (
        pytest.approx(pi / 4),
        ["Frozen", "outer"],
    )
    with pytest.raises(iw.GeometryError, match="no curves on the layer 'of', but on '0', 'Frozen'"):
        sheet.read(layers=["of"])


@pytest.mark.slow
def test_faces_that_touch_become_subdomains(sheet):
    """The water shares part of a side, and a loose line divides the air."""
    sheet.loop([(4, 1), (6, 1), (6, 2), (4, 2)], layer="water")
    sheet.loop(BOX, layer="air")
    sheet.lines([(1, 0), (1, 3)], layer="air")
    domain = sheet.read()
    expected = {"air": 12, "water": 2, "face 1": 3, "face 2": 9, "face 3": 2}
    assert areas_of(domain) == pytest.approx(expected)
    assert points_of(domain, "water")[0].min() == pytest.approx(4)


@pytest.mark.slow
def test_lines_that_are_drawn_twice_or_overlap(sheet):
    sheet.lines([(0, 0), (3, 0)])
    sheet.lines([(1, 0), (4, 0), (4, 3), (0, 3), (0, 0), (0, 3)])
    sheet.space.add_circle((2, 1), 0.5)
    sheet.space.add_arc((2, 1), 0.5, 30, 390)
    domain = sheet.read()
    assert (domain.measure, domain.subdomains) == (pytest.approx(12 - pi / 4), {})


@pytest.mark.slow
def test_an_island_in_a_hole_is_a_body_of_its_own(sheet):
    for size in 1, 2, 3:
        sheet.loop(size * (np.array(BOX) - 1))
    with pytest.warns(iw.AccuracyWarning, match=r"2 separate bodies.*inside="):
        assert sheet.read().measure == pytest.approx(12 * (9 - 4 + 1))


@pytest.mark.parametrize("normal", [(0, 0, 1), (0, 1, 0), (1, 2, 2)])
@pytest.mark.slow
def test_other_planes_far_from_the_origin(sheet, normal):
    sheet.loop(np.add(BOX, 1e6), extrusion=normal, elevation=7)
    sheet.space.add_circle((1e6 + 2, 1e6 + 1, 7), 0.5, {"extrusion": normal})
    domain = sheet.read()
    assert domain.measure == pytest.approx(12 - pi / 4, rel=1e-8)
    if normal[1]:
        heights = normal @ points_of(domain, "outer") / np.linalg.norm(normal)
        assert heights == pytest.approx(7, abs=1e-6)


def test_a_room_within_its_walls_in_millimetres(sheet):
    sheet.loop(1000 * np.array(BOX), layer="inner face")
    sheet.loop([(-200, -200), (4200, -200), (4200, 3200), (-200, 3200)], layer="outer face")
    sheet.loop([(1000, 1000), (1500, 1000), (1500, 1500), (1000, 1500)])
    room = sheet.read(scale=1e-3, inside=(3, 2))
    assert room.measure == pytest.approx(12 - 0.25)
    assert list(room.boundaries) == ["0", "inner face", "outer", "holes"]
    assert room.boundaries["outer"] == room.boundaries["inner face"]
    with pytest.raises(iw.GeometryError, match=r"surrounds the point \(3000, 2000\)"):
        sheet.read(scale=1e-3, inside=(3000, 2000))


def test_gaps_by_their_size(sheet):
    sheet.lines([(0, 0), (4, 0), (4, 3), (0, 3)])
    last = sheet.space.add_line((0, 3), (0, 2e-5))
    assert sheet.read().measure == pytest.approx(12, rel=1e-12)
    for miss in 0.01, -0.01:
        last.dxf.end = 0, miss
        with pytest.warns(iw.AccuracyWarning, match=r"a gap of 0.01, near \(0, 0\)"):
            assert sheet.read().measure == pytest.approx(12, rel=1e-12)
    last.dxf.end = 0, 0.5
    with pytest.raises(iw.GeometryError, match=r"open.*end at \(0, 0\).*0.5 away, at \(0, 0.5\)"):
        sheet.read()


def test_a_dividing_line_that_stops_short(sheet):
    sheet.loop(BOX)
    sheet.lines([(1, 0.002), (1, 3.001)])
    with pytest.warns(iw.AccuracyWarning, match=r"2 gaps of up to 0.002, near \(1, 0\)"):
        assert areas_of(sheet.read())["face 1"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("loops", "message"),
    [
        ([[(0, 0), (4, 4), (4, 0), (0, 4)]], r"cross.*\(2, 2\)"),
        ([BOX, [(3, 1), (5, 1), (5, 2), (3, 2)]], r"cross.*\(4, [12]\)"),
        ([BOX, [(4, 1), (3, 1), (3, 2)]], r"touches.*\(4, 1\)"),
    ],
)
def test_crossings_are_refused_with_the_place(sheet, loops, message):
    for points in loops:
        sheet.loop(points)
    with pytest.raises(iw.GeometryError, match=message):
        sheet.read()


def test_dividing_lines_that_cross(sheet):
    sheet.loop(BOX)
    sheet.lines([(2, 0), (2, 3)])
    sheet.lines([(0, 1), (4, 1)])
    with pytest.raises(iw.GeometryError, match=r"crosses itself at \(2, 1\)"):
        sheet.read()


def test_refusals_name_the_cause(sheet):
    sheet.space.add_text("empty")
    with pytest.raises(iw.GeometryError, match=r"shows no lines.*only 1 TEXT"):
        sheet.read()
    sheet.loop(BOX, layer="plate")
    sheet.space.add_circle((2, 1, 1), 0.5, {"layer": "lid"})
    with pytest.raises(iw.GeometryError, match=r"not flat.*layers 'lid', 'plate': choose"):
        sheet.read()
    sheet.space.add_blockref("absent", (0, 0))
    with pytest.raises(iw.GeometryError, match="block 'absent', but does not define"):
        sheet.read()


@pytest.mark.parametrize(
    ("depth", "copies", "message"), [(30, 4, "limit of 500,000"), (150, 1, "more than 100 deep")]
)
def test_limits_of_blocks(sheet, depth, copies, message):
    sheet.loop(BOX, sheet.document.blocks.new("0"))
    for level in range(1, depth):
        block = sheet.document.blocks.new(str(level))
        for _ in range(copies):
            block.add_blockref(str(level - 1), (0, 0))
    sheet.space.add_blockref(str(depth - 1), (0, 0))
    with pytest.raises(iw.GeometryError, match=message):
        sheet.read()


def test_endless_blocks(sheet):
    block = sheet.document.blocks.new("ring")
    sheet.space.add_blockref("ring", (0, 0)).grid(size=(30_000, 30_000))
    with pytest.raises(iw.GeometryError, match="limit of"):
        sheet.read()
    block.add_blockref("ring", (0, 0))
    with pytest.raises(iw.GeometryError, match="'ring' inserts itself"):
        sheet.read()


def test_ways_of_saving(sheet, read):
    sheet.document = ezdxf.new("R2000")
    sheet.document.encoding = "cp1251"
    sheet.loop(BOX, sheet.document.modelspace(), layer="стена Ω")
    assert sheet.read("bin").measure == pytest.approx(12)
    assert "стена Ω" in sheet.read().boundaries
    text = sheet.path.read_text("cp1251")
    for data in (
        text.replace("\n", " \r\n").encode("utf-16"),
        gzip.compress(f"999\nremark\n{text}\n\n".encode("utf-8-sig")),
    ):
        assert "стена Ω" in read(data).boundaries
    with pytest.raises(iw.GeometryError, match="damaged or truncated"):
        read(text[: text.index("LWPOLYLINE") + 90])
    with pytest.raises(iw.GeometryError, match="DWG drawing: save it as DXF"):
        read(b"AC1032\0\0\0\0\0")


def test_the_warnings_of_ezdxf_are_not_printed(sheet, read, capfd, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    handles = [line.dxf.handle for line in (sheet.loop(BOX), sheet.space.add_point((0, 0)))]
    sheet.read()
    text = sheet.path.read_text().replace(f"  5\n{handles[1]}\n", f"  5\n{handles[0]}\n")
    assert read(text).measure == pytest.approx(12)
    assert capfd.readouterr() == ("", "")


def test_arguments_and_the_missing_extra(sheet, read, monkeypatch):
    sheet.loop(BOX)
    assert sheet.read().same_map(sheet.read())
    with pytest.raises(TypeError, match=r"did you mean layers=\['0'\]"):
        read_geometry(sheet.path, ["0"])
    with pytest.raises(TypeError, match="layers must be a name"):
        sheet.read(layers=[0])
    with pytest.raises(ValueError, match="is not one"):
        read("<xml/>", layers="0")
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    with pytest.raises(ImportError, match=r"iga-wave\[cad\]"):
        read_geometry(sheet.path)


@pytest.mark.slow
def test_two_drawings_side_by_side(sheet, tmp_path):
    other = Sheet(tmp_path / "other")
    sheet.loop(BOX, layer="first")
    other.loop(np.add(BOX, (4, 0)), layer="second")
    sheet.read(), other.read()
    domain = read_geometry([sheet.path, other.path])
    assert (domain.measure, len(domain.interfaces)) == (pytest.approx(24), 1)


@pytest.mark.parametrize("slits", [(), [(0, "left")]])
def test_the_usual_names_are_true_or_unknown(sheet, slits):
    box = sheet.loop(BOX[::-1])
    domain = sheet.read(slits=slits)
    for name, axis, level in ("left", 0, 0), ("right", 0, 4), ("bottom", 1, 0), ("top", 1, 3):
        (side,) = domain.named_sides(name)
        assert domain.patches[0].on_side(side.side).positions[axis] == pytest.approx(level)
    box.rotate_z(pi / 4)
    assert not any(map(sheet.read(slits=slits).named_sides, ["left", "right", "bottom", "top"]))
