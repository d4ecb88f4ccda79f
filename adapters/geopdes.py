"""GeoPDEs' text files ("nurbs mesh" 2.1, and the older versions with a shorter header).

After the header and an optional PATCH line come the degrees, the numbers of control points, the
knot vectors, the weighted coordinates one after another with the first direction fastest, and
the weights. Rows may be wrapped, so the numbers are read as one stream, which must end exactly.
"""

import itertools
import math
import re

import numpy as np

from iga_wave.adapters.nets import DOUBLE, homogeneous_patch
from iga_wave.adapters.text import Word, content_lines
from iga_wave.base.errors import GeometryError
from iga_wave.geometry.nurbs import NurbsPatch


def parse_geopdes(data: bytes) -> NurbsPatch:
    """The patch in the bytes of a GeoPDEs file."""
    lines = content_lines(data)
    if not lines or lines[0][0].is_name or len(lines[0]) > 5:
        found = f"line {lines[0][0].line} is no header" if lines else "it is empty"
        raise GeometryError(f"it is neither a PetIGA file nor GeoPDEs text: {found}")
    header, body = lines[0], lines[1:]
    patches = [line[0] for line in body if line[0].text.upper().startswith("PATCH")]
    if len(patches) > 1:
        raise _several_patches(len(patches), patches[1].line)
    if body and body[0][0].is_name:
        body = body[1:]
    numeric = list(itertools.takewhile(lambda line: not _is_section(line[0]), body))
    words = [word for line in numeric for word in line]

    dim = _integer(header[0], "the dimension", 1, 3)
    if len(words) < 2 * dim:
        raise GeometryError("it is truncated: the degrees and sizes are missing")
    degrees = [_integer(word, "a degree", 1) for word in words[:dim]]
    shape = [_integer(word, "a number of control points", 2) for word in words[dim : 2 * dim]]
    ends = list(itertools.accumulate((n + p + 1 for n, p in zip(shape, degrees)), initial=2 * dim))
    values = np.array([word.number() for word in words])
    width = _coordinate_count(header) + 1
    expected = ends[-1] + width * math.prod(shape)
    if len(words) != expected:
        cause = (
            "it is truncated, or its sizes are wrong"
            if len(words) < expected
            else "its sizes are wrong"
        )
        raise GeometryError(
            f"{cause}: those on line {words[dim].line} call for {expected} numbers, but the patch "
            f"has {len(words)}, up to line {words[-1].line}"
        )
    _require_whole_last_number(data, words)
    knots = [values[start:stop] for start, stop in itertools.pairwise(ends)]
    control = values[ends[-1] :].reshape(width, *shape[::-1]).T
    return homogeneous_patch(knots, control, _precision(words[ends[-1] :]))


def _is_section(word: Word) -> bool:
    return word.text.upper().startswith(("SUBDOMAIN", "BOUNDARY", "INTERFACE"))


def _several_patches(count: int, line: int) -> GeometryError:
    return GeometryError(
        f"it holds several patches ({count}, see line {line}), and only a single patch is supported"
    )


def _integer(word: Word, what: str, least: int, most: float = math.inf) -> int:
    value = word.number()
    if not (value.is_integer() and least <= value <= most):
        raise GeometryError(f"line {word.line}: {what} cannot be {word.text[:40]}")
    return int(value)


def _coordinate_count(header: list[Word]) -> int:
    """Version 2.1 starts "dim coordinates patches"; older ones start "dim patches"."""
    dim, second, third, *_ = [_integer(word, "a header entry", 0) for word in header] + [1, 1]
    is_new = len(header) == 5 or (len(header) in (2, 3) and second >= dim)
    if (patches := third if is_new else second) > 1:
        raise _several_patches(patches, header[0].line)
    return _integer(header[1], "the number of coordinates", dim, 3) if is_new else dim


def _require_whole_last_number(data: bytes, words: list[Word]) -> None:
    """A file cut inside its last weight has the right count of numbers, and the wrong shape."""
    last, others = words[-1].text, {len(word.text) for word in words[-4:-1]}
    at_the_very_end = data.replace(b"\0", b"").endswith(last.encode())
    if at_the_very_end and len(others) == 1 and len(last) < others.pop():
        raise GeometryError(
            f"it looks truncated: it stops at {last!r}, on line {words[-1].line}, with fewer "
            "digits than the other weights. If that number is whole, end the line"
        )


def _precision(words: list[Word]) -> float:
    """The relative rounding of the text, so that it is not mistaken for a kink or a gap.

    Numbers of fewer than six digits are taken as exact.
    """
    mantissas = (re.split("[eEdDqQ]", word.text)[0] for word in words)
    count = max(len(re.sub(r"\D", "", text).strip("0")) for text in mantissas)
    return max(DOUBLE, 10.0**-count) if count >= 6 else DOUBLE
