"""What the geometry kernel does not report of a STEP file: its unit, its names and its layers."""

import re
from collections import defaultdict
from typing import NamedTuple

from iga_wave.adapters.drawings.cad.colour_codes import ColourCodes, real_names
from iga_wave.adapters.drawings.edges import MOST_CURVES
from iga_wave.guards.errors import GeometryError

_STRING = r"'[^']*'"
_TOKEN = re.compile(rf"{_STRING}|/\*.*?(?:\*/|\Z)|;", re.S)
_MILLIMETRES = {"KILO": 1e6, "$": 1e3, "DECI": 100, "CENTI": 10, "MICRO": 1e-3, "NANO": 1e-6}
_FACES = {"ADVANCED_FACE", "FACE_SURFACE"}
_CURVE_SETS = {"GEOMETRIC_CURVE_SET", "GEOMETRIC_SET"}
_LAYER = "PRESENTATION_LAYER_ASSIGNMENT"
_GROUPS = [{_LAYER}, {"SHELL_BASED_SURFACE_MODEL"}, {"OPEN_SHELL", *_CURVE_SETS}]  # outermost first
_STYLES = re.compile(r"\w*STYLED_ITEM|MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_\w+|INVISIBILITY")


class _Entity(NamedTuple):
    """One numbered statement of a file.

    Attributes:
        kind: Its type, which is empty if it has several at once.
        code: Its `text` from the type on, without blanks and strings.
    """

    kind: str
    code: str
    text: str

    @property
    def references(self) -> list[int]:
        return list(map(int, re.findall(r"#(\d{1,18})", self.code)))

    @property
    def name(self) -> str:
        match = re.search(rf"(?:{_STRING})+", self.text)
        name = match[0][1:-1].replace("''", "'").replace("\n", "") if match else ""
        name = re.sub(r"\\X\\([0-9A-F]{2})", lambda match: chr(int(match[1], 16)), name)
        return re.sub(
            r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\",
            lambda match: bytes.fromhex(match[1]).decode("utf-16-be", "replace"),
            name,
        )


def prepared_step(text: str) -> tuple[bytes, ColourCodes, float]:
    """The file for the kernel, the names that its colours stand for, and its unit in mm."""
    if "END-ISO-10303-21" not in text:
        raise GeometryError("it is truncated: it has no END-ISO-10303-21")
    entities = _entities(text)
    _require_few_parts(entities)
    names = _names(entities)
    if len(codes := ColourCodes(names.values())) > 1:
        text = _coloured(text, entities, names, codes)
    if len(faces := [name for k, name in names.items() if entities[k].kind in _FACES]) == 1:
        codes.of_only_face = sorted(faces[0])
    return text.encode(), codes, _unit(entities)


def _entities(text: str) -> dict[int, _Entity]:
    entities, start = {}, 0
    for token in _TOKEN.finditer(text):
        if token[0] == ";":
            statement, start = text[start : token.end()], token.end()
            if "/*" in statement:
                statement = _TOKEN.sub(lambda m: "" if m[0].startswith("/*") else m[0], statement)
            code = "".join(_TOKEN.sub("", statement).split())
            if match := re.match(r"#(\d{1,18})=(\w*)", code):
                entities[int(match[1])] = _Entity(match[2], code[match.start(2) :], statement)
    return entities


def _require_few_parts(entities: dict[int, _Entity]) -> None:
    """Raise if assemblies of assemblies make too many copies, as a short file can."""
    usages = (
        entity for entity in entities.values() if entity.kind == "NEXT_ASSEMBLY_USAGE_OCCURRENCE"
    )
    links = [pair for usage in usages if len(pair := usage.references) == 2]
    copies = {parent: 1 for parent, _ in links}
    for _ in range(100):
        inner: dict[int, int] = defaultdict(int)
        for parent, child in links:
            inner[child] += copies.get(parent, 0)
        copies = inner
        if not any(copies.values()):
            return
        if max(copies.values()) > MOST_CURVES:
            raise GeometryError(f"its assemblies hold more than the limit of {MOST_CURVES:,} parts")
    raise GeometryError("its assemblies are nested more than 100 deep, or hold themselves")


def _names(entities: dict[int, _Entity]) -> dict[int, frozenset[str]]:
    """The names of each face, edge and loose curve, with those of its layers and its groups."""
    inherited: dict[int, set[str]] = defaultdict(set)
    shapes = {
        number for number, entity in entities.items() if entity.kind in {*_FACES, "EDGE_CURVE"}
    }
    for kinds in _GROUPS:
        for number, group in entities.items():
            if group.kind in kinds:
                names = [group.name] if group.kind == _LAYER else real_names([group.name])
                for member in group.references:
                    inherited[member] |= {*filter(None, names), *inherited[number]}
                if group.kind in _CURVE_SETS:
                    shapes.update(entities.keys() & group.references)
    return {k: frozenset([*real_names([entities[k].name]), *inherited[k]]) for k in sorted(shapes)}


def _coloured(
    text: str, entities: dict[int, _Entity], names: dict[int, frozenset[str]], codes: ColourCodes
) -> str:
    """The file with our colours. Unnamed shapes get one too, or they may take a neighbour's."""
    lines = [entity.text for entity in entities.values() if not _STYLES.fullmatch(entity.kind)]
    offset = max(entities) - len(lines)

    def add(entity: str) -> str:
        lines.append(f"\n#{offset + len(lines) + 1}={entity};")
        return f"#{offset + len(lines)}"

    font, styles = add("DRAUGHTING_PRE_DEFINED_CURVE_FONT('continuous')"), []
    for number in range(len(codes)):
        colour = add(f"COLOUR_RGB('',{','.join(map(str, codes.colour(number)))})")
        line = add(f"CURVE_STYLE('',{font},POSITIVE_LENGTH_MEASURE(0.1),{colour})")
        area = add(f"FILL_AREA_STYLE_COLOUR('',{colour})")
        area = add(f"FILL_AREA_STYLE('',({area}))")
        area = add(f"SURFACE_STYLE_FILL_AREA({area})")
        area = add(f"SURFACE_SIDE_STYLE('',({area}))")
        area = add(f"SURFACE_STYLE_USAGE(.BOTH.,{area})")
        styles.append([add(f"PRESENTATION_STYLE_ASSIGNMENT(({style}))") for style in (line, area)])
    items = [
        add(f"STYLED_ITEM('',({styles[codes.numbers[name]][entities[k].kind in _FACES]}),#{k})")
        for k, name in names.items()
    ]
    context = next(
        (k for k, entity in entities.items() if "REPRESENTATION_CONTEXT" in entity.code), 0
    )
    add(
        f"MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',({','.join(items)}),#{context})"
    )
    return (
        f"{text.partition('ENDSEC')[0]}ENDSEC;\nDATA;{''.join(lines)}\nENDSEC;\nEND-ISO-10303-21;\n"
    )


def _unit(entities: dict[int, _Entity]) -> float:
    """The unit of length of the first geometric context."""
    codes = {number: entity.code for number, entity in entities.items()}
    contexts = (e.references for e in entities.values() if "UNIT_ASSIGNED_CONTEXT" in e.code)
    units = (codes.get(number, "") for number in next(contexts, []))
    unit, factor = next((unit for unit in units if "LENGTH_UNIT(" in unit), ""), 1.0
    for _ in range(5):  # A foot may be defined by the inch, and that by the millimetre.
        if base := re.search(r"CONVERSION_BASED_UNIT\(,#(\d{1,18})", unit):
            pattern = r"\((\d+\.?\d*(?:E[-+]?\d+)?)\)?,#(\d{1,18})"
            measure = re.search(pattern, codes.get(int(base[1]), ""), re.I)
            if measure and float(measure[1]) > 0:
                unit, factor = codes.get(int(measure[2]), ""), factor * float(measure[1])
    prefix = re.search(r"SI_UNIT\(\.?([A-Z$]+)\.?,\.METRE", unit)
    return factor * (_MILLIMETRES.get(prefix[1], 1.0) if prefix else 1.0)
