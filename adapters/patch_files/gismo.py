"""G+Smo's XML files.

A <Geometry> holds nested <Basis> elements, with <KnotVector>s and perhaps <weights>, and <coefs>:
the control points, not weighted, with the first direction fastest. A <MultiPatch> picks
geometries by their ids, and lists interfaces and boundaries.
"""

import base64
import math
import re
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from iga_wave.adapters.contents import Contents, blaming, numbered_side
from iga_wave.adapters.rounding import Net, rounded_patches
from iga_wave.adapters.text import Word, words_of
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.ranks import Ranks
from iga_wave.types import Array

_SPLINE = re.compile(r"(?:Tensor)?(BSpline|Nurbs)([123]?)")
_BINARY = {"b64float64": "<f8", "b64float32": "<f4"}
# G+Smo's files have comments before the declaration, and "--" inside comments.
_SKIPPED = re.compile(r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


@dataclass
class _Node:
    """An XML element. Its text arrives in `pieces`, and starts on the line `text_line`."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Node"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)
    text_line: int = 0

    def all(self, tag: str) -> list["_Node"]:
        """The children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "_Node":
        """The first child with this tag, which must exist."""
        if not (found := self.all(tag)):
            raise GeometryError(f"line {self.line}: <{self.tag}> has no <{tag}>")
        return found[0]

    def attribute(self, name: str) -> Word:
        """An attribute that must exist."""
        if name not in self.attributes:
            raise GeometryError(f"line {self.line}: <{self.tag}> has no attribute {name}")
        return Word(self.line, self.attributes[name].strip())

    @property
    def words(self) -> list[Word]:
        """The words of the element's own text."""
        return words_of("".join(self.pieces), self.text_line)


def _parse_xml(text: str) -> _Node:
    """The root element. A document type is refused, so that no entity can be defined or fetched."""
    text = _SKIPPED.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    parser, open_nodes = expat.ParserCreate(), [_Node("", {}, 1)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        node = _Node(tag, attributes, parser.CurrentLineNumber)
        open_nodes[-1].children.append(node)
        open_nodes.append(node)

    def end(tag: str) -> None:
        open_nodes.pop()

    def characters(data: str) -> None:
        node = open_nodes[-1]
        node.text_line = node.text_line or parser.CurrentLineNumber
        node.pieces.append(data)

    def refuse(*_: object) -> None:
        raise GeometryError(
            f"line {parser.CurrentLineNumber}: a <!DOCTYPE> is not allowed, as its entities could "
            "expand without limit. Remove it"
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, refuse
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", text), True)
    except expat.ExpatError as error:
        raise GeometryError(
            f"line {error.lineno}: the XML is damaged or truncated "
            f"({expat.ErrorString(error.code)})"
        ) from error
    return open_nodes[0].children[0]


def parse_gismo(text: str, ranks: Ranks) -> Contents:
    """The first <MultiPatch> of a file, as G+Smo takes it; without one, every <Geometry>."""
    root = _parse_xml(text)
    geometries, groups = root.all("Geometry"), root.all("MultiPatch")
    if not geometries:
        found = ", ".join(sorted({f"<{child.tag}>" for child in root.children})[:6]) or "nothing"
        raise GeometryError(f"it is XML without a G+Smo <Geometry>: <{root.tag}> holds {found}")
    if not groups:
        return Contents(_patches(geometries, ranks))
    if len(groups) > 1:
        warn_accuracy(
            f"the file has {len(groups)} <MultiPatch> elements, and only the first, on line "
            f"{groups[0].line}, is read: remove those that you do not want"
        )
    members = _members(groups[0].first("patches"), geometries)
    contents = Contents(_patches(list(members.values()), ranks))
    places, dim = {key: place for place, key in enumerate(members)}, contents.patches[0].dim
    for node in groups[0].all("boundary"):
        if name := node.attributes.get("name"):
            contents.boundaries.setdefault(name, []).extend(_sides(node.words, places, dim))
    for node in groups[0].all("interfaces"):
        contents.interfaces += _interfaces(node, places, dim)
    return contents


def _members(node: _Node, geometries: list[_Node]) -> dict[int, _Node]:
    known = {
        geometry.attribute("id").integer("an id", -1): geometry
        for geometry in reversed(geometries)
        if "id" in geometry.attributes
    }
    kind, ids = node.attribute("type").text, [word.integer("an id", 0) for word in node.words]
    if kind == "id_range" and len(ids) == 2:
        ids = list(range(ids[0], min(ids[1], ids[0] + len(known)) + 1))
    elif kind != "id_index":
        ids = []
    if not ids or len(set(ids)) < len(ids):
        raise GeometryError(
            f'line {node.line}: <patches> must hold the first and last id (type="id_range"), or '
            'distinct ids (type="id_index")'
        )
    if missing := [key for key in ids if key not in known]:
        raise GeometryError(f"line {node.line}: no <Geometry> has the id {missing[0]}")
    return {key: known[key] for key in ids}


def _sides(words: list[Word], places: dict[int, int], dim: int) -> list[PatchSide]:
    if len(words) % 2:
        raise GeometryError(f"line {words[-1].line}: a side needs a patch's id and its own number")
    sides = []
    for patch, side in zip(words[::2], words[1::2]):
        if (key := patch.integer("an id", 0)) not in places:
            raise GeometryError(f"line {patch.line}: no patch of the <MultiPatch> has the id {key}")
        sides.append(numbered_side(places[key], side.integer("a side number", 1, 2 * dim)))
    return sides


def _interfaces(node: _Node, places: dict[int, int], dim: int) -> list[tuple[PatchSide, PatchSide]]:
    """Rows hold two sides and then 2 dim numbers for the orientation; in old files, dim - 1."""
    words = node.words
    for width in (4 + 2 * dim, 3 + dim):
        rows = [words[at : at + width] for at in range(0, len(words), width)]
        try:
            if len(words) % width == 0 and all(w.number() <= 2 for row in rows for w in row[4:]):
                sides = _sides([word for row in rows for word in row[:4]], places, dim)
                return list(zip(sides[::2], sides[1::2]))
        except GeometryError:
            continue
    warn_accuracy(
        f"the <interfaces> on line {node.line} do not fit the file's patches, so those found from "
        "the geometry are not checked against them"
    )
    return []


def _patches(nodes: list[_Node], ranks: Ranks) -> list[NurbsPatch]:
    nets = []
    for number, node in enumerate(nodes):
        with blaming(f"patch {number}, from line {node.line}"):
            nets.append(_net(node))
    return rounded_patches(nets, ranks)


def _net(node: _Node) -> Net:
    kind = node.attribute("type").text
    if not (match := _SPLINE.fullmatch(kind)):
        what = "hierarchical" if "HB" in kind else "no tensor-product spline in 1D to 3D"
        raise GeometryError(
            f"it is {what} ({kind[:40]}). Only BSpline, Nurbs, TensorBSpline and TensorNurbs "
            "geometries are supported"
        )
    if node.all("transform"):
        raise GeometryError("it has a <transform>, which is not supported: apply it to the <coefs>")
    is_rational, dim = match[1] == "Nurbs", int(match[2] or 1)
    outer, coefs = node.first("Basis"), node.first("coefs")
    basis = outer.first("Basis") if is_rational else outer
    factors = basis.all("Basis") or [basis]
    if len(factors) != dim:
        raise GeometryError(f"line {basis.line}: a {kind} needs {dim} bases, not {len(factors)}")

    points = _values(coefs)
    knots, shape = zip(*(_knots(factor.first("KnotVector"), len(points)) for factor in factors))
    width = coefs.attribute("geoDim").integer("geoDim", dim, 3)
    count, by_coordinate = math.prod(shape), coefs.attributes.get("order") == "coordinates"
    _require_count(coefs, points, count * width)
    weights = np.ones(count)
    if is_rational:
        weights = _values(outer.first("weights"))
        _require_count(outer.first("weights"), weights, count)
    control = np.column_stack(
        [points.reshape(count, width, order="F" if by_coordinate else "C"), weights]
    )
    return Net(node.line, knots, control.reshape(*shape, -1, order="F"), weighted=False)


def _knots(node: _Node, most: int) -> tuple[Array, int]:
    """The knots, and the number of their B-splines."""
    degree = node.attribute("degree").integer("the degree", 1)
    if node.attributes.get("mode") == "uniform":
        count = node.attribute("csize").integer("csize", degree + 1, most)
        return np.pad(np.linspace(0, 1, count - degree + 1), degree, "edge"), count
    knots = _values(node)
    if len(knots) < 2 * degree + 2:
        raise GeometryError(
            f"line {node.line}: degree {degree} needs {2 * degree + 2} knots or more, not "
            f"{len(knots)}"
        )
    return knots, len(knots) - degree - 1


def _require_count(node: _Node, values: Array, count: int) -> None:
    if len(values) != count:
        raise GeometryError(
            f"line {node.line}: the knots call for {count} numbers in <{node.tag}>, but there are "
            f"{len(values)}"
        )


def _values(node: _Node) -> Array:
    encoding = node.attributes.get("format", "ascii").lower()
    if encoding == "ascii":
        return np.array([_number(word) for word in node.words])
    if encoding not in _BINARY:
        raise GeometryError(
            f"line {node.line}: the format must be ASCII, B64Float64 or B64Float32, not "
            f"{encoding[:40]!r}"
        )
    try:
        data = base64.b64decode("".join(word.text for word in node.words), validate=True)
        return np.frombuffer(data, _BINARY[encoding]).astype(float)
    except ValueError as error:
        raise GeometryError(
            f"line {node.line}: <{node.tag}> is no base64 array: {error}"
        ) from error


def _number(word: Word) -> float:
    """A decimal number, or a fraction such as 1/3."""
    top, slash, bottom = word.text.partition("/")
    if not slash:
        return word.number()
    if not (divisor := word._replace(text=bottom).number()):
        raise GeometryError(f"line {word.line}: {word.text[:40]!r} divides by zero")
    return word._replace(text=top).number() / divisor
