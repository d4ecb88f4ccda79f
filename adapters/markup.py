"""XML as G+Smo accepts it, with line numbers and without entities."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from iga_wave.adapters.text import Word
from iga_wave.guards.errors import GeometryError

# G+Smo's files have comments before the declaration, and "--" inside comments.
_SKIPPED = re.compile(r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


@dataclass
class Node:
    """An XML element."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Node"] = field(default_factory=list)
    pieces: list[tuple[int, str]] = field(default_factory=list)

    def all(self, tag: str) -> list["Node"]:
        """The children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Node":
        """The first of them, which must exist."""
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
        lines = "".join(text for _, text in self.pieces).split("\n")
        start = self.pieces[0][0] if self.pieces else self.line
        return [Word(n, word) for n, line in enumerate(lines, start) for word in line.split()]


def parse_xml(text: str) -> Node:
    """The root element. A document type is refused, so that no entity can be defined or fetched."""
    text = _SKIPPED.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    parser, open_nodes = expat.ParserCreate(), [Node("", {}, 1)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        node = Node(tag, attributes, parser.CurrentLineNumber)
        open_nodes[-1].children.append(node)
        open_nodes.append(node)

    def end(tag: str) -> None:
        open_nodes.pop()

    def characters(data: str) -> None:
        open_nodes[-1].pieces.append((parser.CurrentLineNumber, data))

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
