"""Text files as editors and other programs save them, read as numbered lines of words."""

import codecs
import re
from typing import NamedTuple

from iga_wave.base.errors import GeometryError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eEdDqQ]([+-]?[0-9]+)|([+-][0-9]{3}))?"
)


class Word(NamedTuple):
    """A run of characters between blanks."""

    line: int
    text: str

    def number(self) -> float:
        """Its value, in C's notation or Fortran's (1.5D+00, 1.5-100)."""
        if match := _NUMBER.fullmatch(self.text.replace("−", "-")):
            return float(f"{match[1]}e{match[2] or match[3] or 0}")
        if "," in self.text:
            raise GeometryError(
                f"line {self.line}: {self.text[:40]!r} has a comma. Write decimal points, not "
                "decimal commas, and separate numbers with blanks"
            )
        raise GeometryError(f"line {self.line}: {self.text[:40]!r} is not a number")

    @property
    def is_name(self) -> bool:
        """Whether it starts with a letter."""
        return self.text[0].isalpha()


def content_lines(data: bytes) -> list[list[Word]]:
    """The words of every line, without comments and empty lines."""
    text = _decoded(data).replace("\ufeff", "").rstrip("\x1a")
    lines = [
        [Word(number, word) for word in re.split("[#%]", line)[0].split()]
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1)
    ]
    return [line for line in lines if line]


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    # Only comments may leave ASCII, so a legacy code page needs no guess.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise GeometryError("it is neither a PetIGA file nor GeoPDEs text")
    return text
