"""Text files as editors and other programs save them, and the numbers in them."""

import codecs
import math
import re
from typing import NamedTuple

import numpy as np

from iga_wave.guards.errors import GeometryError
from iga_wave.types import Array

UNKNOWN_FORMAT = (
    "it is neither a PetIGA file, GeoPDEs text, G+Smo XML, GoTools .g2, a Gmsh mesh, DXF, STEP, "
    "IGES nor BREP"
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eEdDqQ]([+-]?[0-9]+)|([+-][0-9]{3}))?"
)


class Word(NamedTuple):
    """A run of characters between blanks."""

    line: int
    text: str

    @property
    def is_number(self) -> bool:
        """Whether `number` can read it."""
        return bool(_NUMBER.fullmatch(self.text.replace("−", "-")))

    def number(self) -> float:
        """The word's value, in C's notation or Fortran's (1.5D+00, 1.5-100)."""
        if not self.text.strip("0123456789+-.eE"):  # The usual case is quicker without a pattern.
            try:
                return float(self.text)
            except ValueError:
                pass
        if match := _NUMBER.fullmatch(self.text.replace("−", "-")):
            return float(f"{match[1]}e{match[2] or match[3] or 0}")
        if "," in self.text:
            raise GeometryError(
                f"line {self.line}: {self.text[:40]!r} has a comma. Write decimal points, not "
                "decimal commas, and separate numbers with blanks"
            )
        raise GeometryError(f"line {self.line}: {self.text[:40]!r} is not a number")

    def integer(self, what: str, least: int, most: float = math.inf) -> int:
        """The word's value, if that is a whole number in the range."""
        value = self.number()
        if not (value.is_integer() and least <= value <= most):
            raise GeometryError(f"line {self.line}: {what} cannot be {self.text[:40]}")
        return int(value)


def decoded(data: bytes, code_page: str = "cp1252") -> str:
    """The text, in Unicode or else in this code page, with plain line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # only comments and names leave ASCII, so a wrong guess is safe
        fallback = code_page if encoding == "utf-8" else encoding
        text = data.removeprefix(codecs.BOM_UTF8).decode(fallback, errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise GeometryError(f"{UNKNOWN_FORMAT}: line {line} holds a zero byte, as no text does")
    return re.sub(r"\r\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def without_trailing_blanks(text: str) -> str:
    """The text for a strict parser: no blanks end its lines, and no empty lines surround it."""
    return "\n".join(line.rstrip() for line in text.split("\n")).strip("\n") + "\n"


def words_of(text: str, first_line: int) -> list[Word]:
    """The words of a part of a file, which starts on this line."""
    lines = enumerate(text.split("\n"), start=first_line)
    return [Word(number, word) for number, line in lines for word in line.split()]


def numbers(words: list[Word]) -> Array:
    """The values of the words."""
    return np.array([word.number() for word in words])
