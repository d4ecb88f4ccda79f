"""DXF drawings, which ezdxf parses: their layers and their nested blocks."""

import io
import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from iga_wave.adapters.drawings.domain import Options, drawn_domain
from iga_wave.adapters.drawings.dxf_entities import curves_of, is_curve
from iga_wave.adapters.drawings.edges import MISSING_EXTRA, MOST_CURVES, SOLID_REMEDY, Drawing, Edge
from iga_wave.adapters.text import decoded, without_trailing_blanks
from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.curves import Curve
from iga_wave.topology.multipatch import Multipatch
from iga_wave.types import Array

_DEEPEST_NESTING = 100
_BINARY_MARK = b"AutoCAD Binary DXF\r\n\x1a\0"
_START = re.compile(rb"\s*([ \t]*999[ \t]*\n.*\n)*[ \t]*0[ \t]*\n\s*SECTION\s")
_GUIDE_LINES = re.compile("CENTER|DASHDOT|PHANTOM|DIVIDE|ACAD_ISO0[4-689]|ACAD_ISO1", re.I)
_NOT_CURVES = {
    "3DSOLID": f"it holds a solid. {SOLID_REMEDY}",
    "REGION": "it holds a REGION, whose outline is not stored as curves: explode it and save again",
}


def is_dxf(data: bytes) -> bool:
    """Whether these bytes start like a DXF file, as binary data or as text in any encoding."""
    letters = data[:100_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return data.startswith(_BINARY_MARK) or bool(_START.match(re.sub(rb"\r\n?", b"\n", letters)))


def dxf_domain(data: bytes, options: Options) -> Multipatch:
    """The domain that the curves of the chosen layers bound, or those of all that are shown."""
    with _quiet_ezdxf():
        collector = _Collector(_document(data), options.layers)
        edges = collector.edges()
    present = sorted(collector.layers_with_curves)
    known = {name.casefold() for name in present}
    if unknown := [name for name in options.layers or () if name.casefold() not in known]:
        raise GeometryError(
            f"it has no curves on the layer {unknown[0]!r}, but on {_listed(present) or 'none'}"
        )
    if not edges:
        others = ", ".join(f"{count} {kind}" for kind, count in collector.skipped.most_common(6))
        raise GeometryError(
            "its model space shows no lines, arcs, polylines or splines"
            + (f", only {others}" if others else "")
            + (f". To read hidden ones, name {_listed(present)} in layers=" if present else "")
        )
    try:
        return drawn_domain(Drawing(edges), options)
    except GeometryError as error:
        if len(present) < 2:
            raise
        raise GeometryError(
            f"{error}. It has curves on the layers {_listed(present)}: choose with layers="
        ) from error


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20])) + ", …" * (len(names) > 20)


@contextmanager
def _quiet_ezdxf() -> Iterator[None]:
    """Keep ezdxf's warnings from being printed, as they are if no logger has a handler."""
    logger, handler = logging.getLogger("ezdxf"), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _damage_in(what: str) -> Iterator[None]:
    """Blame the file for the errors of many kinds that ezdxf raises on a damaged one."""
    try:
        yield
    except (MemoryError, Warning):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200].rstrip(".") or "it ends too early"
        raise GeometryError(f"{what} is damaged or truncated: {cause}") from error


def _document(data: bytes) -> Any:
    try:
        import ezdxf
    except ImportError as error:
        raise ImportError(MISSING_EXTRA.format("DXF files")) from error
    from ezdxf.document import Drawing as Document
    from ezdxf.lldxf.tagger import binary_tags_loader
    from ezdxf.tools.codepage import toencoding

    if data.startswith(_BINARY_MARK):
        with _damage_in("the drawing"):
            return Document.load(binary_tags_loader(data))
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+(\w+)", data)
    text = decoded(data, toencoding(page[1].decode()) if page else "cp1252")
    with _damage_in("the drawing"):
        return ezdxf.read(io.StringIO(without_trailing_blanks(text)))


class _Collector:
    """Walks through the model space and the blocks that it inserts.

    Attributes:
        layers_with_curves: Their names, whether they were chosen or not.
        skipped: The number of each type of entity that is no curve.
    """

    def __init__(self, document: Any, layers: Sequence[str] | None) -> None:
        self._document = document
        self._chosen = None if layers is None else {name.casefold() for name in layers}
        self._layers = {layer.dxf.name.casefold(): layer for layer in document.layers}
        self._sizes: dict[str, tuple[int, int]] = {}
        self._curves: dict[int, list[Curve]] = {}
        self.layers_with_curves: set[str] = set()
        self.skipped = Counter[str]()

    def edges(self) -> list[Edge]:
        """The curves that are chosen, in world coordinates."""
        with _damage_in("the drawing"):
            space = self._document.modelspace()
        self._size(space, ())
        return list(self._placed(space, np.eye(4), "0", False))

    def _size(self, entities: Any, path: tuple[str, ...]) -> tuple[int, int]:
        """The number of entities and vertices, and the depth, found without making any copy."""
        count = depth = 0
        for entity in entities:
            if entity.dxftype() != "INSERT":
                count += max(len(entity), 1) if entity.dxftype().endswith("POLYLINE") else 1
                continue
            name = str(entity.dxf.name).casefold()
            if name in path:
                raise GeometryError(f"the block {entity.dxf.name!r} inserts itself")
            if name not in self._sizes and len(path) < _DEEPEST_NESTING:
                self._sizes[name] = self._size(self._block(entity), (*path, name))
            inner_count, inner_depth = self._sizes.get(name, (0, _DEEPEST_NESTING))
            copies = max(entity.dxf.row_count, 1) * max(entity.dxf.column_count, 1)
            count, depth = count + copies * (1 + inner_count), max(depth, 1 + inner_depth)
        if depth > _DEEPEST_NESTING:
            raise GeometryError(f"its blocks are nested more than {_DEEPEST_NESTING} deep")
        if count > MOST_CURVES:
            raise GeometryError(
                f"with its blocks, it holds more than the limit of {MOST_CURVES:,} entities"
            )
        return count, depth

    def _block(self, insert: Any) -> Any:
        block = self._document.blocks.get(str(insert.dxf.name))
        if block is None:
            raise GeometryError(f"it inserts the block {insert.dxf.name!r}, but does not define it")
        return block

    def _placed(self, entities: Any, matrix: Array, parent: str, is_frozen: bool) -> Iterator[Edge]:
        """The edges of a block on the layer `parent`. Its points go to (x, y, z, 1) @ matrix."""
        for entity in entities:
            kind = entity.dxftype()
            if not (kind == "INSERT" or kind in _NOT_CURVES or is_curve(entity)):
                self.skipped[kind] += 1
                continue
            if entity.dxf.invisible:
                continue
            # What a block draws on layer 0 takes the layer on which the block is inserted.
            name = parent if entity.dxf.layer == "0" else entity.dxf.layer
            layer = self._layers.get(name.casefold())
            name = name if layer is None else layer.dxf.name
            frozen = is_frozen or (layer is not None and layer.is_frozen())
            if self._chosen is None:
                is_chosen = not frozen and self._is_part_of_the_shape(entity, name, layer)
            else:
                is_chosen = _label(name).casefold() in self._chosen
            if kind == "INSERT":
                block = self._block(entity)
                if is_chosen and block.block.is_xref:
                    raise GeometryError(f"the block {block.name!r} is in another file: bind it")
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    with _damage_in(f"an INSERT of {block.name!r}"):
                        placement = np.array(list(copy.matrix44().rows()))
                    yield from self._placed(block, placement @ matrix, name, frozen)
            elif kind in _NOT_CURVES:
                if is_chosen:
                    raise GeometryError(_NOT_CURVES[kind])
            else:
                self.layers_with_curves.add(_label(name))
                for curve in self._curves_of(entity) if is_chosen else ():
                    placed = curve.transformed(matrix[:3, :3].T, matrix[3, :3])
                    yield Edge(placed, frozenset([_label(name)]))

    def _curves_of(self, entity: Any) -> list[Curve]:
        if id(entity) not in self._curves:
            with _damage_in(f"the {entity.dxftype()} with the handle {entity.dxf.handle}"):
                self._curves[id(entity)] = curves_of(entity)
        return self._curves[id(entity)]

    @staticmethod
    def _is_part_of_the_shape(entity: Any, name: str, layer: Any) -> bool:
        """Whether it is shown and printed, and is no centre line."""
        linetype = entity.dxf.linetype
        if layer is not None and linetype.casefold() == "bylayer":
            linetype = layer.dxf.linetype
        is_off = layer is not None and layer.is_off()
        return not (is_off or name.casefold() == "defpoints" or _GUIDE_LINES.match(linetype))


def _label(name: str) -> str:
    r"""A layer's name. Old files write a letter that their code page lacks as \U+XXXX."""
    return re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), name)
