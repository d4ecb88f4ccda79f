"""Files of several patches, in every text format."""

import base64
import gzip
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import DATA
from writers import geopdes_text, gismo_text, gotools_text

import iga_wave as iw
from iga_wave.adapters import files, read_geometry

SAMPLES = {kind: (DATA / f"bend.{kind}").read_text() for kind in ("txt", "xml", "g2")}
TXT, XML, G2 = SAMPLES.values()
WRITERS = (geopdes_text, gismo_text, gotools_text)
DUCT = "2 0 0  2 -3 0  1 0 0  1 -3 0"
ENCODINGS = {
    "as it is": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: f"\n{text}".replace("\n", "\n\t\n").encode(),
    "no last line end": lambda text: text.strip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def packed(text, dtype):
    return base64.b64encode(np.array(text.split(), dtype).tobytes()).decode()


DIALECTS = {
    "version 0.7": TXT.replace("2 2 2 1 2", "2 2 1 2"),
    "version 0.6": re.sub("The .*\n|air\n1\nwater\n2\n", "", TXT.replace("2 2 2 1 2", "2 2 1")),
    "four numbers": TXT.replace("2 2 2 1 2", "2 2 2 1").replace("air\n1\nwater\n2\n", ""),
    "g2 on one line": " ".join(G2.split()),
    "comment first": f"<!-- a -- b -->\n{XML}",
    "comment among numbers": XML.replace("2 -3 0", "2 <!-- 5 --> -3 0"),
    "fractions": XML.replace("2 -3 0", "4/2 -1/0.3333333333333333 0"),
    "doubles": XML.replace(f">{DUCT}", f' format="B64Float64">{packed(DUCT, "<f8")}'),
    "singles": XML.replace(f">{DUCT}", f' format="b64float32">\n{packed(DUCT, "<f4")}'),
    "by coordinate": XML.replace(f">{DUCT}", ' order="coordinates">2 2 1 1 0 -3 0 -3 0 0 0 0'),
    "uniform knots": XML.replace('"2">0 0 0 1 1 1', '"2" mode="uniform" csize="3">'),
    "listed ids": XML.replace("id_range", "id_index"),
    "old interface rows": XML.replace("101 1 1 0 0 1", "101 1 0"),
    "no MultiPatch": XML.partition(" <MultiPatch")[0] + "</xml>",
    "other content": XML.replace("<xml>", '<xml><Function>x>0 && y>0</Function><Geometry id="7"/>'),
}


def assert_is_the_bend(domain):
    assert domain.measure == pytest.approx(3 + 0.75 * np.pi, 1e-13)
    assert domain.interfaces == (((0, 1, 0), (1, 0, 0), (1,), (True,)),)
    assert_allclose(domain.patches[0].points([[0.5], [0.5]]).ravel(), 1.5 * np.sqrt(0.5))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_files_as_users_save_them(kind, encoding, read):
    assert_is_the_bend(read(ENCODINGS[encoding](SAMPLES[kind])))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DIALECTS)
def test_dialects(name, read):
    assert DIALECTS[name] not in SAMPLES.values()
    assert_is_the_bend(read(DIALECTS[name]))


@pytest.mark.parametrize("text", [TXT, XML], ids=["txt", "xml"])
def test_names(text, read):
    domain = read(text)
    assert domain.named_sides("inlet") == [(1, 0, 1)]
    assert domain.named_sides("outer wall") == [(0, 0, 1), (1, 1, 0)]
    assert domain.subdomains == ({"air": (0,), "water": (1,)} if text is TXT else {})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TXT.replace("2 2 2 1 2", "2 2 3 1 2"), "line 2[0-9]"),
        (TXT.replace("2 2 2 1 2", "2 2 1 0 0"), "line 14"),
        (TXT.replace("water\n2", "water\n3"), "line 27.*patch number cannot be 3"),
        (TXT.replace("2 2 1 1\n0 -3", "2 1 1 2\n0 -3"), "patch 1, from line 12.*folded"),
        (G2.replace("200 1 0 4", "210 1 0 4"), "patch 1, from line 14.*trimmed"),
        (G2.replace("200 1 0 4", "250 1 0 4"), "no plain spline.*250"),
        (G2.replace("0 2 1\n", "0 2 1 1\n"), "line 12.*sizes before it"),
        (G2.replace("0.7", "0,7"), "line 9.*decimal commas"),
        (G2.rpartition("1.0")[0], "truncated"),
        (XML.replace("TensorBSpline2", "THBSpline2"), "patch 1, from line 14.*hierarchical"),
        (XML.replace(DUCT, DUCT + " 0"), "line 19.*12 numbers.*13"),
        (XML.replace("2 -3 0", "2\n-3x 0"), "line 20.*'-3x' is not a number"),
        (XML.replace("2 -3 0", "2 -3/0 0"), "divides by zero"),
        (XML.replace(f">{DUCT}", ' format="B64Float64">AAAA'), "no base64 array"),
        (XML.replace(f">{DUCT}", ' format="hex">AA'), "format must be"),
        (XML.replace("100 101<", "100 9999999999999<"), "no <Geometry> has the id 102"),
        (XML.replace('"2">0 0 0 1 1 1', '"2" mode="uniform" csize="1e12">'), "csize cannot be"),
        (XML.replace('">101 2<', '">1 2<'), "line 24.*has the id 1"),
        (XML.replace(' geoDim="3"', ""), "no attribute geoDim"),
        (XML.replace("</coefs>", "</coefs><transform/>"), "transform"),
        (XML[:-30], "damaged or truncated"),
        ("<svg><path/></svg>", "without a G.Smo <Geometry>"),
        (gzip.compress(XML.encode())[:-20], "gzip data are damaged"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_bad_files(text, message, read):
    with pytest.raises(iw.GeometryError, match=f"(?s)pièce.*{message}"):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_expanded(encoding, read):
    with pytest.raises(iw.GeometryError, match="DOCTYPE"):
        read(XML.replace("<xml>", '<!DOCTYPE xml [<!ENTITY a "1">]><xml>&a;').encode(encoding))
    with pytest.raises(iw.GeometryError, match="undefined entity"):
        read(XML.replace("<xml>", "<xml>&a;").encode(encoding))


def test_unpacking_stops_at_the_limit(read, monkeypatch):
    monkeypatch.setattr(files, "MOST_UNPACKED_BYTES", 10**6)
    data = gzip.compress(b" " * 10**6) * 200
    tracemalloc.start()
    with pytest.raises(iw.GeometryError, match="limit of 1 MB"):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


def test_a_list_of_interfaces_is_only_a_cross_check(read):
    with pytest.warns(
        iw.AccuracyWarning, match=r"1 listed but not joined.*1 joined but not listed"
    ):
        assert_is_the_bend(read(TXT.replace("1 3\n2 1", "1 4\n2 1")))
    with pytest.warns(iw.AccuracyWarning, match="line 23 do not fit"):
        assert_is_the_bend(read(XML.replace("100 3 101 1", "0 3 1 1")))


def test_only_the_first_multipatch_is_read(read):
    other = '<MultiPatch><patches type="id_index">100</patches></MultiPatch></xml>'
    with pytest.warns(iw.AccuracyWarning, match="only the first"):
        assert_is_the_bend(read(XML.replace("</xml>", other)))


@pytest.mark.filterwarnings("error")
def test_tolerance_and_slits(read):
    apart = TXT.replace("0 -3 0 -3", "-1e-4 -3 -1e-4 -3")
    with pytest.raises(iw.GeometryError, match=r"pièce.*gap.*raise the tolerance"):
        read(apart)
    assert len(read(apart, tolerance=1e-4).interfaces) == 1
    assert read(TXT + "crack\n1\n2 1\n", slits=["crack"]).interfaces == ()
    with pytest.raises(ValueError, match=r"^tolerance must be positive"):
        read(TXT, -1)


def test_one_patch_stays_a_patch_unless_the_tolerance_closes_it(read):
    square = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, -1e-4)])
    ring = iw.NurbsPatch([[0, 0, 1, 1], [0, 0, 1, 2, 3, 4, 4]], np.multiply.outer([1, 2], square))
    assert isinstance(read(gismo_text([iw.quarter_ring()]), 1e-3), iw.NurbsPatch)
    assert read(gismo_text([ring])).survey.closed == ()
    assert read(gismo_text([ring]), 1e-3).closed == (1,)


@pytest.mark.filterwarnings("error")
def test_a_list_of_files(tmp_path):
    below = iw.NurbsPatch([[0, 0, 1, 1]] * 2, iw.box(1, 1).control_points + np.array([1, -4]))
    (tmp_path / "more").write_text(geopdes_text([below], "outer wall\n1\n1 2\n"))
    domain = read_geometry([tmp_path / "more", str(DATA / "bend.txt")])
    assert domain.measure == pytest.approx(4 + 0.75 * np.pi, 1e-13)
    assert len(domain.interfaces) == 2
    assert domain.named_sides("outer wall") == [(0, 0, 1), (1, 0, 1), (2, 1, 0)]
    assert domain.subdomains["water"] == (2,)
    with pytest.raises(ValueError, match="empty list"):
        read_geometry([])
    with pytest.raises(TypeError, match="file name or a list of them, not a int"):
        read_geometry([1])


@pytest.mark.parametrize("write", [gismo_text, gotools_text])
def test_six_digits_leave_no_gap_between_patches(write, read):
    ring = iw.quarter_ring()
    moved = iw.NurbsPatch(ring.knots, ring.control_points + 100 / 3, ring.weights)
    left, right = moved.split(0, [1 / 3]).patches
    scaled = iw.NurbsPatch(right.knots, right.control_points, right.weights * 1.7)
    assert len(read(write([left, scaled], form="%g")).interfaces) == 1


@settings(max_examples=25)
@given(dim=st.integers(1, 3), seed=st.integers(0, 10**6), write=st.sampled_from(WRITERS))
def test_any_patch_survives_any_format(dim, seed, write, read):
    random = np.random.default_rng(seed)
    degrees, inner = random.integers(1, 4, dim), random.integers(0, 3, dim)
    knots = [
        np.pad(np.cumsum(random.uniform(1, 2, n + 2)), p, "edge") for p, n in zip(degrees, inner)
    ]
    axes = [np.convolve(k[1:-1], np.ones(p) / p, "valid") for k, p in zip(knots, degrees)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    points += random.uniform(-0.02, 0.02, points.shape)
    weights = 1 + random.uniform(0, 0.02, points.shape[:-1]) * (seed % 2)
    patch = iw.NurbsPatch(knots, points, weights)
    back = read(write([patch]))
    assert all(np.array_equal(*pair) for pair in zip(back.knots, patch.knots, strict=True))
    assert_allclose(back.control_points, points, rtol=1e-15)
    assert np.array_equal(back.weights, weights)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::iga_wave.AccuracyWarning")
@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=150)
@given(
    at=st.integers(0, 1500),
    length=st.sampled_from([0, 1, 2, 9, 2000]),
    new=st.sampled_from(["", "9", "0", "-", " ", "e99", "e-300", "\n", "/", "<", '"', "é", " 1 "]),
)
def test_damaged_files_give_a_domain_or_a_clear_error(kind, at, length, new, read):
    text = SAMPLES[kind]
    try:
        domain = read(text[: at % len(text)] + new + text[at % len(text) + length :])
    except iw.GeometryError:
        return
    assert 0 < domain.measure < np.inf


def test_a_name_from_the_file_takes_a_condition(read):
    """Between rigid walls, a duct of length 3 that is held at one end has ω = π/6."""
    duct = iw.box(3, 1).split(0, [0.4]).patches
    text = geopdes_text(duct, "walls, all\n5\n1 3\n1 4\n2 2\n2 3\n2 4\n")
    wave = iw.Wave(iw.DeRham(read(text), 4, 4), 1.0, boundary={"walls, all": "neumann"})
    assert wave.frequencies(1)[0] == pytest.approx(np.pi / 6, 1e-7)
