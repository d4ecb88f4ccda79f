"""First guesses for the next step, by polynomial extrapolation of adaptive degree."""

import numpy as np

from iga_wave.base.types import Array
from iga_wave.tensor.compiler import compiled

DEPTH = 8
_CHUNK = 1024


class Extrapolator:
    """Keeps the backward differences of a sequence of vectors."""

    def __init__(self, size: int) -> None:
        self._differences = np.zeros((DEPTH, size))
        self._count, self._terms = 0, 0

    def guess(self) -> Array:
        """The next vector, by the degree that would have predicted the last one best."""
        return np.asarray(self._differences[: self._terms].sum(axis=0))

    def record(self, vector: Array) -> None:
        """Append a vector to the sequence."""
        errors = _push(self._differences, vector)
        self._count += 1
        self._terms = int(errors[: self._count].argmin()) if self._count > 1 else 1


@compiled(fastmath={"reassoc", "contract"})
def _push(differences: Array, vector: Array) -> Array:
    """Update the table. Difference j is also the error of extrapolating with j terms."""
    squares = np.zeros(len(differences) + 1)
    for start in range(0, len(vector), _CHUNK):
        carried = vector[start : start + _CHUNK].copy()
        for j in range(len(differences)):
            row, total = differences[j, start : start + _CHUNK], 0.0
            for i in range(len(carried)):
                total += carried[i] ** 2
                row[i], carried[i] = carried[i], carried[i] - row[i]
            squares[j] += total
        for i in range(len(carried)):
            squares[-1] += carried[i] ** 2
    return squares
