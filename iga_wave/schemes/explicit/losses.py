"""The energy that is lost inside the domain, by Simpson's rule in each step."""

from collections.abc import Sequence

import numpy as np

from iga_wave.tape.cells import aligned
from iga_wave.tape.operations import combine, dot
from iga_wave.tape.tape import Tape, together
from iga_wave.types import Array

TERMS = 5
"""Of the Taylor series of a step."""
FACTORIALS = np.cumprod([1, *range(1, TERMS)])


class VolumeLosses:
    """For a power Σ a·b over some `pairs` of vectors, which hold each Taylor term in turn."""

    def __init__(self, pairs: Sequence[tuple[Array, Array]], rows: int, tau: float) -> None:
        self._pairs, self._tau = pairs, tau
        self._middles = [(aligned(len(a)), aligned(len(b))) for a, b in pairs]
        self._starts, self._halves = np.zeros((2, rows, len(pairs)))
        self._now, self._counted = np.zeros(len(pairs)), 0.0

    def term(self, j: int) -> Tape:
        """Take term j of a step."""
        factor = 0.5**j / FACTORIALS[j]
        tape = together(
            combine(total, (factor, x), *[(1.0, total)] * (j > 0))
            for pair, middle in zip(self._pairs, self._middles)
            for x, total in zip(pair, middle)
        )
        if j == 0:
            return tape + _powers(self._starts, self._pairs)
        return tape + _powers(self._halves, self._middles) if j == TERMS - 1 else tape

    def measuring(self) -> Tape:
        """Take the power of the present state."""
        return _powers(self._now, self._pairs)

    def in_steps(self, rows: slice) -> float:
        """The loss in these steps, as if each ended with the power at which it starts."""
        return self._tau * float(self._starts[rows].sum() + 2 * self._halves[rows].sum()) / 3

    def remainder(self, is_first: bool) -> float:
        """What that has left out since the last call. Call it after `measuring`."""
        before, self._counted = self._counted, float(self._now.sum())
        return 0.0 if is_first else self._tau * (self._counted - before) / 6


def _powers(results: Array, pairs: Sequence[tuple[Array, Array]]) -> Tape:
    return together(dot(results, index, *pair) for index, pair in enumerate(pairs))
