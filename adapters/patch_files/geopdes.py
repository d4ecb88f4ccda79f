"""GeoPDEs' text files: "nurbs mesh" 2.1, and versions 0.6 and 0.7 with their shorter headers.

After the header come the patches. Each has an optional name, the degrees, the numbers of control
points, the knot vectors, the weighted coordinates one after another with the first direction
fastest, and the weights; rows may be wrapped. Then come the records of interfaces, subdomains and
boundaries, each under a line that names it freely.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

from iga_wave.adapters.contents import Contents, numbered_side
from iga_wave.adapters.patch_files.cursor import Cursor, Line
from iga_wave.adapters.rounding import Net, rounded_patches
from iga_wave.adapters.text import UNKNOWN_FORMAT, numbers
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards.errors import GeometryError
from iga_wave.ranks import Ranks


class _Header(NamedTuple):
    dim: int
    coordinates: int
    patches: int = 1
    interfaces: int = 0
    subdomains: int = 0


def parse_geopdes(cursor: Cursor, ranks: Ranks) -> Contents:
    """The contents of a GeoPDEs file, under the first reading of its header that fits the rest."""
    lines = list(cursor.lines.values())
    if not lines or lines[0].words[0].text[0].isalpha() or len(lines[0].words) > 5:
        found = f"line {lines[0].number} is no header" if lines else "it is empty"
        raise GeometryError(f"{UNKNOWN_FORMAT}: {found}")
    misfits = []
    for header in _readings(lines):
        cursor.position = len(lines[0].words)
        try:
            nets = [_net(cursor, header) for _ in range(header.patches)]
            contents = _records(cursor, header)
        except GeometryError as error:
            misfits.append((cursor.position, error))
            continue
        return replace(contents, patches=rounded_patches(nets, ranks))
    raise max(misfits, key=lambda misfit: misfit[0])[1]


def _readings(lines: list[Line]) -> list[_Header]:
    """What the header may mean. Only version 2.1 counts the coordinates, and none is marked."""
    first, *rest = lines[0].words
    dim = first.integer("the dimension", 1, 3)
    counts = [word.integer("a header entry", 0) for word in rest]
    headers = [_Header(dim, *counts)] if counts else []
    if len(counts) < 4:
        headers.append(_Header(dim, dim, *counts))
    headers = [
        header for header in headers if dim <= header.coordinates <= 3 and header.patches > 0
    ]
    if not headers:
        raise GeometryError(
            f"line {lines[0].number}: the header must give the dimension, {dim} to 3 coordinates "
            f"and at least one patch, not {lines[0].name[:40]!r}"
        )
    # Headers that were edited by hand miscount the records; their usual names still tell.
    names = [line.words[0].text.upper() for line in lines]
    interfaces, subdomains = (
        sum(name.startswith(word) for name in names) for word in ("INTERFACE", "SUBDOMAIN")
    )
    recounted = [
        header._replace(interfaces=interfaces, subdomains=subdomains)
        for header in headers
        if interfaces + subdomains
    ]
    return list(dict.fromkeys(headers + recounted))


def _net(cursor: Cursor, header: _Header) -> Net:
    dim, first = header.dim, cursor.line(f"{header.patches} patches, as the header says,")
    if all(word.is_number for word in first.words):  # no name, but the degrees
        cursor.position -= len(first.words)
    sizes = cursor.rows(2 * dim, "the degrees and sizes")
    degrees = [word.integer("a degree", 1) for word in sizes[:dim]]
    shape = [word.integer("a number of control points", 2) for word in sizes[dim:]]
    ends = list(itertools.accumulate((n + p + 1 for n, p in zip(shape, degrees)), initial=0))
    width, count = header.coordinates + 1, math.prod(shape)
    words = cursor.rows(ends[-1] + width * count, f"those on line {sizes[dim].line}")
    values = numbers(words)
    cursor.require_whole(words[-count:])
    knots = [values[start:stop] for start, stop in itertools.pairwise(ends)]
    return Net(first.number, knots, values[ends[-1] :].reshape(width, *shape[::-1]).T)


def _records(cursor: Cursor, header: _Header) -> Contents:
    contents = Contents([])
    if cursor.done and header.patches == 1:
        return contents
    for _ in range(header.interfaces):
        cursor.line("an interface")
        contents.interfaces.append((_side(cursor, header), _side(cursor, header)))
        if header.dim > 1:
            cursor.row(2 * header.dim - 3, "an interface's orientation numbers")
    for _ in range(header.subdomains):
        name = cursor.line("a subdomain").name
        words = cursor.line(f"the patches of {name[:40]!r}").words
        members = [word.integer("a patch number", 1, header.patches) - 1 for word in words]
        contents.subdomains.setdefault(name, []).extend(members)
    while not cursor.done:
        name = cursor.line("a boundary").name
        what = f"the number of sides of the boundary {name[:40]!r}"
        if name.upper().startswith("PATCH") and not cursor.done:
            what += f" (the header counts {header.patches} patches)"
        count = cursor.row(1, what)[0].integer(what, 0)
        contents.boundaries.setdefault(name, []).extend(_side(cursor, header) for _ in range(count))
    return contents


def _side(cursor: Cursor, header: _Header) -> PatchSide:
    patch, side = cursor.row(2, "the numbers of a patch and a side")
    return numbered_side(
        patch.integer("a patch number", 1, header.patches) - 1,
        side.integer("a side number", 1, 2 * header.dim),
    )
