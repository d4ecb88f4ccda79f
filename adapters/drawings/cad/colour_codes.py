"""Names of edges and faces, carried through the geometry kernel as colours.

The kernel drops most names and all layers of a STEP or IGES file, but it keeps colours. So its
copy of the file gets a colour for each set of names.
"""

import re
from collections.abc import Iterable, Sequence

# The names that programs write where the user gave none.
_NO_NAME = re.compile(
    r"Open CASCADE .*|NONE|COMPOUND|SHELL|FACE|WIRE|EDGE|VERTEX|SOLID|ASSEMBLY|Shapes|=>.*|\d*"
)
_LEVELS = 64  # per channel, so that rounding to 8 bits cannot mix them up


def real_names(names: Iterable[str]) -> list[str]:
    """The names that a person chose, without those that programs generate."""
    return [name.strip() for name in names if not _NO_NAME.fullmatch(name.strip())]


class ColourCodes:
    """A number, and with it a colour, for each set of names. The empty set has the number 0.

    Attributes:
        of_only_face: The names of a file's only face, whose colour the kernel may lose.
    """

    def __init__(self, sets: Iterable[frozenset[str]] = ()) -> None:
        self._sets = list(dict.fromkeys([frozenset(), *sets]))
        self.numbers = {names: number for number, names in enumerate(self._sets)}
        self.of_only_face: list[str] = []

    def __len__(self) -> int:
        return len(self._sets)

    @staticmethod
    def colour(number: int) -> list[float]:
        """Red, green and blue, from 0 to 1."""
        return [(number // _LEVELS**k % _LEVELS + 0.5) / _LEVELS for k in range(3)]

    def names(self, rgba: Sequence[int]) -> list[str]:
        """The names that a colour from the kernel stands for, with channels from 0 to 255."""
        number = sum(rgba[k] * _LEVELS // 256 * _LEVELS**k for k in range(3))
        return sorted(self._sets[number]) if rgba[3] and number < len(self) else []
