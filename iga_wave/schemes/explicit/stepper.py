"""What the two time integrators share: the vectors of a run, and the tables of its loads."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from iga_wave.guards.errors import ConvergenceError
from iga_wave.schemes.explicit.loads import Loads
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.schemes.explicit.steps import Steps
from iga_wave.tape.tape import Tape
from iga_wave.types import Array

_TABLE_CELLS, _MOST_ROWS = 2**16, 256
_WORK_BETWEEN_INTERRUPTS = 10**9


class Stepper(ABC):
    """Takes the steps of a run, and sums the energy that is put in and absorbed on this rank."""

    STABLE: ClassVar[float]
    """The largest stable product of the step and the operator's top eigenvalue."""
    split: Array | None = None
    """The parts of φ, if there are matched layers."""
    _observed = 0  # further entries in a row of the tables
    _step: Tape

    def __init__(self, operators: Operators, loads: Loads, steps: Steps, top: float) -> None:
        self.products, self.layout = Products(operators), operators.layout
        self.ranks = operators.space.ranks
        self._loads, self._steps, self._tau = loads, steps, steps.tau
        self._top = top * abs(steps.tau)
        self.put_in = self.absorbed = 0.0
        self._forced = bool(loads.source.width or loads.boundary.width)
        width = loads.source.width + loads.boundary.width + self._observed
        self._rows = max(1, min(_TABLE_CELLS // max(width, 1), _MOST_ROWS, steps.count))
        self._done, self._tabled = 0, range(0)

    @abstractmethod
    def start(self, y: Array, phi: Array, u: Array) -> None:
        """Take these vectors, and record the tapes."""

    @abstractmethod
    def _tabulate(self, times: Array) -> None:
        """Fill the first rows of the tables, for the steps between these times."""

    @abstractmethod
    def _account(self, rows: slice) -> None:
        """Add the steps of these rows to `put_in` and `absorbed`."""

    @abstractmethod
    def measure(self) -> tuple[float, Array, Array, Array]:
        """The energy, y, φ and u, with N y left in `products.flux`. The vectors are on loan."""

    def advance(self, steps: int) -> None:
        """Take so many steps."""
        stop = self._done + steps
        while self._done < stop:
            self._look_ahead()
            most = 1 + _WORK_BETWEEN_INTERRUPTS // max(self._step.work, 1)
            first = self._done - self._tabled.start
            count = min(stop - self._done, len(self._tabled) - first, most)
            self._step.play(first, first + count)
            self._account(slice(first, first + count))
            self._done += count

    def _look_ahead(self) -> None:
        """Have the next step in the tables."""
        if self._done in self._tabled:
            return
        rows = min(self._rows, self._steps.count - self._done)
        while self._forced:
            try:
                self._tabulate(self._steps.times(self._done, self._done + rows))
                break
            except Exception:  # data that fail later must not cost the steps before that
                if rows <= 1:
                    raise
                rows //= 2
        self._tabled = range(self._done, self._done + rows)

    def _require_stable(self, is_bounded: bool, quotient: float, size: float) -> None:
        """Raise if a mode grows. Given τ² x·M₂Kx and x·M₂x for a high derivative x of the state,
        that is seen while the mode is still small.
        """
        if self._done and (quotient > self.STABLE**2 * size > 1e-280 or not is_bounded):
            raise ConvergenceError(
                f"the explicit steps of {abs(self._tau):.3g} turned out unstable, or overflowed, "
                f"by t = {self._steps.times(self._done, self._done)[0]:g}: pass a dt below that "
                "step, or use iga_wave.Wave"
            )

    def _table(self, slots: int, width: int) -> Array:
        """Zeros [slot][step, shape]."""
        return np.zeros((self._rows, slots, width)).swapaxes(0, 1)
