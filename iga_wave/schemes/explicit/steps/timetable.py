"""The amplitudes of the loads at the steps of a run."""

import warnings
from contextlib import suppress

import numpy as np

from iga_wave.schemes.explicit.loads import Loads
from iga_wave.schemes.explicit.pace import Steps
from iga_wave.splines.quadrature import lagrange
from iga_wave.types import Array

_TABLE_CELLS, _MOST_ROWS = 2**16, 256
_EXTRAPOLATED_FROM = 6


class Timetable:
    """Samples the loads at some `nodes` of [0, 1) in each step, many steps at a time.

    The driven sides count from their values at the start. Data that fail later in the run do not
    cost the steps before that: the error waits until its step is due.
    """

    def __init__(self, loads: Loads, steps: Steps, nodes: Array) -> None:
        self._loads, self._steps, self._nodes = loads, steps, nodes
        self._start = loads.at(steps.times(np.zeros(1)))[0, loads.dirichlet].copy()
        self._batch = max(1, min(_TABLE_CELLS // max(loads.width * len(nodes), 1), _MOST_ROWS))
        self._last = steps.count
        self._error: Exception | None = None
        self._first, self._table = 0, np.zeros((0, loads.width))

    def window(self, step: int, before: int, after: int) -> Array:
        """The sample at the start of a step, with so many before and after it."""
        count = len(self._nodes)
        first, stop = count * step - before, count * step + after + 1
        while self._first + len(self._table) < stop:
            self._extend(first)
        if self._error and step > self._last:
            raise self._error
        if first < self._first:
            self._table = np.vstack([self._beyond(0, -1, self._first - first)[::-1], self._table])
            self._first = first
        return self._table[first - self._first : stop - self._first]

    @property
    def known_steps(self) -> int:
        """The number of steps that need no more samples, and so cannot fail."""
        count, known = len(self._nodes), self._first + len(self._table)
        if not self._loads.width or known > count * self._last:
            return self._last
        return (known - 1) // count - 2

    def _extend(self, first_needed: int) -> None:
        count, known = len(self._nodes), self._first + len(self._table)
        rows = min(self._batch * count, count * self._last + 1 - known)
        while rows > 0:
            whole, node = np.divmod(np.arange(known, known + rows), count)
            try:
                new = self._at(whole + self._nodes[node])
                break
            except Exception as error:
                rows //= 2
                if not rows:
                    self._last, self._error = (known - 1) // count, error
        else:
            if self._error and (self._last < 1 or count > 1):
                raise self._error
            new = self._beyond(self._last, 1, known - self._last + 1)[-2:]
        dropped = min(max(first_needed - self._first, 0), len(self._table))
        self._table, self._first = np.vstack([self._table[dropped:], new]), self._first + dropped

    def _at(self, numbers: Array) -> Array:
        table = self._loads.at(self._steps.times(numbers))
        table[:, self._loads.dirichlet] -= self._start
        return table

    def _beyond(self, end: int, direction: int, count: int) -> Array:
        """The loads for so many steps beyond one end of the run, for central differences there.

        Data that go on smoothly are taken as they are, so that a run can be resumed or reversed
        exactly. Those that stop or fail there are extrapolated from inside.
        """
        nodes = np.arange(_EXTRAPOLATED_FROM)
        spacing = min(self._last / (_EXTRAPOLATED_FROM - 1), 1.0)
        inside, outside = self._at(end - direction * spacing * nodes), np.arange(1.0, count + 1)
        table = lagrange(nodes / nodes[-1], -outside / spacing / nodes[-1]) @ inside
        doubt = 4 * np.abs(np.diff(inside, 4, axis=0)).max(axis=0) / spacing**4
        doubt += 1e-9 * np.abs(inside).max(axis=0)
        with suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            true = self._at(end + direction * outside)
            table = np.where(np.abs(true - table).max(axis=0) <= doubt, true, table)
        return np.asarray(table)
