"""What the geometry kernel does not report of an IGES file: its unit, its names and its levels."""

import re
from collections import defaultdict

from iga_wave.adapters.drawings.cad.colour_codes import ColourCodes, real_names
from iga_wave.guards.errors import GeometryError

# These are the units of the flags from 1. The flag 3 means that the unit's name decides.
_UNIT_NAMES = ["INCH", "MM", "IN", "FT", "MI", "M", "KM", "MIL", "UM", "CM", "UIN"]
_MILLIMETRES = [25.4, 1.0, 25.4, 304.8, 1609344.0, 1e3, 1e6, 0.0254, 1e-3, 10.0, 2.54e-5]
_CURVES = {"100", "102", "104", "106", "110", "112", "126", "130"}
_FACES = {"108", "114", "118", "120", "122", "128", "143", "144", "510"}
_GROUP, _PROPERTY, _NAME_FORM, _COLOUR = "402", "406", "15", 314


def prepared_iges(text: str) -> tuple[bytes, ColourCodes, float]:
    """The file for the kernel, the names that its colours stand for, and its unit in mm."""
    sections: dict[str, list[str]] = defaultdict(list)
    for number, line in enumerate(text.split("\n"), start=1):
        # Columns count bytes, so each byte of a letter that took several becomes a character.
        line = line if len(line) >= 80 else line.encode().decode("latin-1")
        if line and not sections["T"] and not re.fullmatch(r".{72}[SGDPT][ \d]{7}", line):
            raise GeometryError(
                f"it is damaged or truncated: line {number} does not have the 80 columns of IGES"
            )
        sections[line[72:73]].append(line[:72])
    if not sections["T"]:
        raise GeometryError("it is truncated: it lacks the last line, with a T in column 73")
    settings = "".join(sections["G"])
    comma = settings[2] if settings.startswith("1H") else ","
    fields = [*_fields(settings, comma), *[""] * 15]
    end, unit = fields[1] or ";", _unit(*fields[13:15])
    names = _names(sections["D"], sections["P"], comma)
    if len(codes := ColourCodes(names.values())) > 1:
        _colour(sections["D"], sections["P"], names, codes, comma, end)
    sections["T"] = ["".join(f"{key}{len(sections[key]):7}" for key in "SGDP")]
    lines = (
        f"{section:72}{key}{k:7}\n" for key in "SGDPT" for k, section in enumerate(sections[key], 1)
    )
    return "".join(lines).encode("latin-1", "replace"), codes, unit


def _unit(flag: str, name: str) -> float:
    """The unit of length in millimetres. Without a flag it is the inch."""
    if flag == "3":
        return dict(zip(_UNIT_NAMES, _MILLIMETRES)).get(name, 1.0)
    return dict(zip(map(str, range(1, 12)), _MILLIMETRES)).get(flag or "1", 1.0)


def _fields(record: str, comma: str) -> list[str]:
    """The fields of a record. A string may hold commas, so it states its length, as in 3Ha,b."""
    fields, start = [], 0
    while start < len(record):
        string = re.match(r" *(\d{1,6})H", record[start : start + 80])
        first = start + (string.end() if string else 0)
        last = first + (int(string[1]) if string else 0)
        start = record.find(comma, last) + 1 or len(record) + 1
        fields.append(record[first:last] if string else record[first : start - 1].strip(" ;"))
    return fields


def _names(directory: list[str], parameters: list[str], comma: str) -> dict[int, frozenset[str]]:
    """The label, name and level of each curve and face, by its first line in `directory`."""
    records: dict[str, str] = defaultdict(str)
    for line in parameters:
        records[line[64:].strip().lstrip("0")] += line[:64]
    entries = {2 * k: pair for k, pair in enumerate(zip(directory[::2], directory[1::2]))}
    given = {
        str(k + 1): _fields(records[str(k + 1)], comma)[2:3]
        for k, (first, second) in entries.items()
        if (first[:8].strip(), second[32:40].strip()) == (_PROPERTY, _NAME_FORM)
    }
    names = {}
    for k, (first, second) in entries.items():
        if first[:8].strip() in _CURVES | _FACES:
            # The pointers to an entity's properties come last, after their count.
            tail = _fields(records[str(k + 1)], comma)[::-1] if given else []
            count = next((n for n in range(1, len(tail[:9])) if tail[n] == str(n)), 0)
            found = [name for pointer in tail[:count] for name in given.get(pointer, [])]
            level = first[32:40].strip().lstrip("0")
            levels = [f"level {level}"] if level.isdigit() else []
            names[k] = frozenset([*real_names(found or [second[56:64]]), *levels])
    return names


def _colour(
    directory: list[str],
    parameters: list[str],
    names: dict[int, frozenset[str]],
    codes: ColourCodes,
    comma: str,
    end: str,
) -> None:
    """Add an entity for each colour, and point to it from the curves and faces."""
    first = len(directory) + 1
    for k in range(0, len(directory) - 1, 2):
        if directory[k][:8].strip() == _GROUP:  # The kernel drops the colours of its members.
            directory[k : k + 2] = (f"{0:8}{line[8:]}" for line in directory[k : k + 2])
        pointer = -(first + 2 * codes.numbers[names[k]]) if k in names else 0
        directory[k + 1] = f"{directory[k + 1][:16]}{pointer:8}{directory[k + 1][24:]}"
    for number in range(len(codes)):
        record = comma.join(map(str, [_COLOUR, *(100 * x for x in codes.colour(number))])) + end
        parameters.append(f"{record:64}{len(directory) + 1:8}")
        directory.append(
            "".join(f"{x:8}" for x in [_COLOUR, len(parameters), *[0] * 6, "00000200"])
        )
        directory.append("".join(f"{x:8}" for x in [_COLOUR, 0, 0, 1, 0]))
