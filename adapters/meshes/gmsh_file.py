"""The syntax of Gmsh's mesh files, versions 2.2 and 4.1, text and binary.

meshio cannot read a file of version 4.1 in which only some elements are in physical groups, and
Gmsh itself would run a script that is named like a mesh. So the files are parsed here.
"""

import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from iga_wave.adapters.meshes.elements import ElementType, element_type, node_lattice
from iga_wave.adapters.text import Word, decoded, numbers, words_of
from iga_wave.guards.errors import GeometryError
from iga_wave.types import Array, Indices

_HEADER = re.compile(rb"^[ \t]*\$MeshFormat\s+(\S+)[ \t]+(\S+)[ \t]+(\S+)[ \t\r]*\n", re.M)
_SECTION = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*\n", re.M)
_NAME = re.compile(r'^\s*(\d)\s+-?(\d+)\s+"?(.*?)"?\s*$')
_SAVE_AGAIN = "save it from Gmsh in version 4.1 or 2.2"


class Elements(NamedTuple):
    """Elements of one type, their nodes [element, node], and the physical groups they are in."""

    kind: ElementType
    nodes: Indices
    groups: tuple[str, ...]


class Mesh(NamedTuple):
    """The points [node, 3], and the elements, whose nodes are rows of these."""

    points: Array
    elements: list[Elements]


_Block = tuple[ElementType, Indices, tuple[int, ...]]
"""The fields of `Elements`, with the file's own tags for nodes and groups."""


def is_binary_mesh(data: bytes) -> bool:
    """Whether these bytes start like a binary mesh."""
    header = _HEADER.search(data[:4096])
    return header is not None and header[2] == b"1"


def is_text_mesh(text: str) -> bool:
    """Whether a text is a mesh, of any version."""
    return bool(re.search(r"^[ \t]*\$(MeshFormat|NOD)[ \t]*$", text[:100_000], re.M))


def parse_mesh(data: bytes) -> Mesh:
    """The mesh in a binary file, or in text that is encoded as UTF-8."""
    header = _HEADER.search(data)
    if header is None:
        raise GeometryError(f"its $MeshFormat is missing or damaged: {_SAVE_AGAIN}")
    version = header[1].decode(errors="replace")[:20]
    if not re.fullmatch(r"2(\.[012]0*)?|4\.10*", version):
        raise GeometryError(f"it is a Gmsh mesh of version {version}: {_SAVE_AGAIN}")
    sections = _sections(data, header)
    for name in "Nodes", "Elements":
        if name not in sections:
            raise GeometryError(f"it has no section ${name}: make a mesh, and {_SAVE_AGAIN}")
    if version.startswith("2"):
        tags, points = _old_nodes(sections["Nodes"][0])
        blocks = _old_elements(sections["Elements"][0])
    else:
        groups = {}
        for name in "Entities", "PartitionedEntities":
            for section in sections.get(name, []):
                groups.update(_entities(section))
        tags, points = map(np.concatenate, zip(*map(_nodes, sections["Nodes"])))
        blocks = [block for section in sections["Elements"] for block in _elements(section, groups)]
    names = {
        key: name for section in sections.get("PhysicalNames", []) for key, name in _names(section)
    }
    return _numbered(tags, points, blocks, names)


def _numbered(
    tags: Indices, points: Array, blocks: list[_Block], names: dict[tuple[int, int], str]
) -> Mesh:
    """The mesh with rows in place of the tags of nodes, and names in place of those of groups."""
    order = np.argsort(tags, kind="stable")
    tags, elements = tags[order], []
    if len(twice := tags[1:][np.diff(tags) == 0]):
        raise GeometryError(f"$Nodes lists node {twice[0]} twice")
    if not np.isfinite(points).all():
        raise GeometryError("$Nodes holds a coordinate that is not finite")
    for kind, nodes, block_groups in blocks:
        rows = np.searchsorted(tags, nodes)
        if len(missing := nodes[np.append(tags, -1)[rows] != nodes]):
            raise GeometryError(f"an element has the node {missing[0]}, which $Nodes does not list")
        labels = tuple(
            names.get((kind.dim, abs(tag))) or str(abs(tag)) for tag in block_groups if tag
        )
        if len(rows):
            elements.append(Elements(kind, rows, labels))
    return Mesh(points[order], elements)


class _Section:
    """Reads numbers in order. No count in a file can make it allocate more than the file holds.

    A `code` is "i" for an int, "s" for a size and "d" for a double, and matters in binary files.
    """

    def __init__(self, name: str, body: bytes, line: int, types: dict[str, str] | None) -> None:
        self.name, self.body, self.line, self.types = name, body, line, types
        self._position = 0
        self._text: Array | None = None

    def read(self, code: str, count: int) -> Any:
        """The next numbers. Those that are not doubles must be whole."""
        if self.types:
            return self.records(np.dtype(self.types[code]), count).astype(code.replace("s", "q"))
        if self._text is None:
            self._text = self._parsed()
        values = self._text[self._advance(count, len(self._text)) : self._position]
        return values if code == "d" else self.whole(values)

    def one(self, code: str) -> int:
        """The next whole number."""
        return int(self.read(code, 1)[0])

    def records(self, dtype: Any, count: int) -> Any:
        """The next binary records."""
        start = self._advance(count * dtype.itemsize, len(self.body))
        return np.frombuffer(self.body, dtype, count, start)

    def leading_count(self) -> int:
        """The count with which a section of version 2 starts. It is text in binary files too."""
        if not self.types:
            return self.one("s")
        line = self.body[:40].partition(b"\n")[0]
        self._position = len(line) + 1
        return Word(self.line, line.decode(errors="replace").strip()).integer("a count", 0)

    def remaining(self) -> int:
        """How many more ints there are."""
        if self._text is None:
            return (len(self.body) - self._position) // 4
        return len(self._text) - self._position

    def finish(self) -> None:
        """Raise if numbers are left."""
        if self.remaining():
            raise self.damage("holds more numbers than its counts call for")

    def whole(self, values: Array) -> Indices:
        """Numbers that must be whole, as integers."""
        if len(bad := values[(values != np.rint(values)) | ~(np.abs(values) < 2**53)]):
            raise self.damage(f"has {bad[0]:g} where its counts call for a whole number")
        return values.astype(np.int64)

    def damage(self, fault: str) -> GeometryError:
        """The error for a fault of this section."""
        where = "" if self.types else f", from line {self.line},"
        return GeometryError(f"it is damaged: ${self.name}{where} {fault}")

    def _advance(self, count: int, size: int) -> int:
        if not 0 <= count <= size - self._position:
            raise self.damage("holds fewer numbers than its counts call for")
        self._position += count
        return self._position - count

    def _parsed(self) -> Array:
        try:
            return np.array(self.body.split(), float)
        except ValueError:  # Word reads Fortran's exponents, and names the line of anything else.
            return numbers(words_of(self.body.decode(errors="replace"), self.line))


def _sections(data: bytes, header: re.Match[bytes]) -> dict[str, list[_Section]]:
    types = None
    if header[2] == b"1":
        order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(data[header.end() : header.end() + 4])
        if order is None or header[3] not in (b"4", b"8"):
            raise GeometryError(f"the header of its binary data is damaged: {_SAVE_AGAIN}")
        types = {"i": f"{order}i4", "s": f"{order}u{int(header[3])}", "d": f"{order}f8"}
    sections, position, line = defaultdict(list), 0, 1
    while start := _SECTION.search(data, position):
        name, end = start[1].decode(), data.find(b"$End" + start[1], start.end())
        if end < 0:
            raise GeometryError(f"it is truncated: ${name} has no $End{name}")
        line += data.count(b"\n", position, start.end())
        sections[name].append(_Section(name, data[start.end() : end], line, types))
        position = end + len(b"$End")
        line += data.count(b"\n", start.end(), position)
    return sections


def _names(section: _Section) -> list[tuple[tuple[int, int], str]]:
    matches = map(_NAME.match, decoded(section.body).split("\n"))
    return [((int(match[1]), int(match[2])), match[3].strip()) for match in matches if match]


def _entities(section: _Section) -> dict[tuple[int, int], tuple[int, ...]]:
    """The physical groups of each point, curve, surface and volume."""
    is_partitioned, groups = section.name != "Entities", {}
    if is_partitioned:
        section.one("s")
        section.read("i", 2 * section.one("s"))  # the ghost entities
    for dim, count in enumerate(section.read("s", 4).tolist()):
        for _ in range(count):
            tag, parent_dim = section.one("i"), dim
            if is_partitioned:
                parent_dim = section.read("i", 2)[0]
                section.read("i", section.one("s"))
            section.read("d", 6 if dim else 3)  # the bounding box
            physical = tuple(section.read("i", section.one("s")).tolist())
            groups[dim, tag] = physical if parent_dim == dim else ()
            if dim:
                section.read("i", section.one("s"))  # the entities on its boundary
    section.finish()
    return groups


def _nodes(section: _Section) -> tuple[Indices, Array]:
    tags, points = [np.zeros(0, np.int64)], [np.zeros((0, 3))]
    for _ in range(section.read("s", 4)[0]):
        dim, _, is_parametric = section.read("i", 3).tolist()
        count, width = section.one("s"), 3 + (min(max(dim, 0), 3) if is_parametric else 0)
        tags.append(section.read("s", count))
        points.append(section.read("d", count * width).reshape(count, width)[:, :3])
    section.finish()
    return np.concatenate(tags), np.concatenate(points)


def _elements(section: _Section, groups: dict[tuple[int, int], tuple[int, ...]]) -> list[_Block]:
    blocks = []
    for _ in range(section.read("s", 4)[0]):
        dim, entity, number = section.read("i", 3).tolist()
        kind, count = element_type(number), section.one("s")
        width = 1 + len(node_lattice(kind))
        rows = section.read("s", count * width).reshape(count, width)
        blocks.append((kind, rows[:, 1:], groups.get((dim, entity), ())))
    section.finish()
    return blocks


def _old_nodes(section: _Section) -> tuple[Indices, Array]:
    count = section.leading_count()
    if types := section.types:
        rows = section.records(np.dtype([("tag", types["i"]), ("x", types["d"], 3)]), count)
        tags, points = rows["tag"].astype(np.int64), rows["x"].astype(float)
    else:
        rows = section.read("d", 4 * count).reshape(count, 4)
        tags, points = section.whole(rows[:, 0]), rows[:, 1:]
    section.finish()
    return tags, points


def _old_elements(section: _Section) -> list[_Block]:
    """The elements of version 2. In text each states its type, and in binary each run does."""
    left, rows, at = section.leading_count(), defaultdict(list), 0
    values = section.read("i", section.remaining()).tolist()
    while left > 0 and at + 3 <= len(values):
        first, second, tags = values[at : at + 3]
        number, run, own_tag = (first, second, 1) if section.types else (second, 1, 0)
        kind, at = element_type(number), at + 3
        width = own_tag + tags + len(node_lattice(kind))
        if tags < 0 or not 0 <= run * width <= len(values) - at:
            break
        for start in range(at + own_tag, at + run * width, width):
            nodes = values[start + tags : start + width - own_tag]
            rows[kind, values[start] if tags else 0].append(nodes)
        at, left = at + run * width, left - run
    if left or at != len(values):
        raise section.damage("does not hold the elements that its counts call for")
    return [(kind, np.array(nodes), (group,)) for (kind, group), nodes in rows.items()]
