"""GoTools' .g2 files, as IFEM and Splipy write them too.

A file is one stream of numbers. Each object has its class, a major and a minor version, and a
count of auxiliary numbers with those numbers. A spline goes on with the number of coordinates
and whether it is rational; per direction the number of control points, the order and the knots;
and the control points, weighted and followed by their weights if rational, first direction fastest.
"""

import math

import numpy as np

from iga_wave.adapters.contents import Contents, blaming
from iga_wave.adapters.patch_files.cursor import Cursor
from iga_wave.adapters.rounding import Net, rounded_patches
from iga_wave.adapters.text import numbers
from iga_wave.guards.errors import GeometryError
from iga_wave.ranks import Ranks

_DIMENSIONS = {100: 1, 200: 2, 700: 3}
_OTHER_CLASSES = {
    210: "a trimmed surface",
    293: "a locally refined surface",
    710: "a trimmed volume",
    793: "a locally refined volume",
}


def is_gotools(cursor: Cursor) -> bool:
    """Whether the text starts with a class number, which no GeoPDEs dimension reaches."""
    first = "" if cursor.done else cursor.next_word.text
    return len(first) == 3 and first.isdecimal() and first >= "100"


def parse_gotools(cursor: Cursor, ranks: Ranks) -> Contents:
    """The splines of a .g2 file. The format has no names and lists no interfaces."""
    nets: list[Net] = []
    while not cursor.done:
        line = cursor.next_word.line
        with blaming(f"patch {len(nets)}, from line {line}"):
            nets.append(_spline(cursor, line, _header(cursor)))
    return Contents(rounded_patches(nets, ranks))


def _header(cursor: Cursor) -> int:
    """The dimension of the spline that follows."""
    kind, major, minor, extras = cursor.words(4, "the class and version")
    code = kind.integer("an object's class (are the sizes before it right?)", 100, 9999)
    if code not in _DIMENSIONS:
        raise GeometryError(
            f"it is {_OTHER_CLASSES.get(code, 'no plain spline')} (class {code}). Only whole "
            "spline curves, surfaces and volumes are supported (classes 100, 200 and 700)"
        )
    major.integer("the major version", 1, 1)
    minor.integer("the minor version", 0)
    numbers(cursor.words(extras.integer("the count of auxiliary numbers", 0), "the colours"))
    return _DIMENSIONS[code]


def _spline(cursor: Cursor, line: int, dim: int) -> Net:
    coordinates, flag = cursor.words(2, "the coordinates and the rational flag")
    rational = flag.integer("the rational flag", 0, 1)
    width = coordinates.integer("the number of coordinates", dim, 3) + rational
    knots, shape = [], []
    for axis in range(dim):
        count, order = cursor.words(2, f"the size and order of direction {axis}")
        shape.append(count.integer("a number of control points", 2))
        size = shape[-1] + order.integer("an order (degree + 1)", 2)
        knots.append(numbers(cursor.words(size, f"the knots of direction {axis}")))
    words = cursor.words(width * math.prod(shape), "the control points")
    control = numbers(words).reshape(-1, width)
    cursor.require_whole(words[width - 1 :: width])
    if not rational:
        control = np.concatenate([control, np.ones((len(control), 1))], axis=1)
    return Net(line, knots, control.reshape(*shape, -1, order="F"))
