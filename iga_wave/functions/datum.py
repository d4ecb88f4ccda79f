"""Sources and boundary data, in terms of a scheme's coefficients."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from iga_wave.functions.interpolators import as_table
from iga_wave.functions.sampler import Sampler
from iga_wave.functions.timed import Separable, TimeDependent
from iga_wave.guards import checks
from iga_wave.tensor.pools import end_to_end
from iga_wave.types import Array, Function

_COMMON_SIGNAL: ContextVar[Callable[[Any], Any] | None] = ContextVar("signal", default=None)


@contextmanager
def every_signal(signal: Callable[[Any], Any]) -> Iterator[None]:
    """Within the block, and in this thread alone, all data follow one signal, even static ones."""
    token = _COMMON_SIGNAL.set(signal)
    try:
        yield
    finally:
        _COMMON_SIGNAL.reset(token)


class Datum:
    """A source or the data on a side: a function of position and time in any of its forms.

    Attributes:
        sampler: That of the shape of a `Separable`, and of the whole function otherwise.
        changes: Whether it changes in time.
        clock: A number that data share if they have the same signal, or are the same f(x, t).
    """

    def __init__(self, f: Function, sampler: Sampler) -> None:
        self.sampler, self._name = sampler, f"the signal of {sampler.name}"
        self._signal = f.signal if isinstance(f, Separable) else None
        self.changes = isinstance(f, Separable | TimeDependent)
        self.clock = id(f.signal if isinstance(f, Separable) else f) if self.changes else 0
        self._table = None if self._signal is None else as_table(self._signal)
        if self._table and self._table.size != 1:
            raise TypeError(
                f"{self._name} must be a function of time alone, but its table has "
                f"{self._table.size} axes"
            )

    def check_lasts(self, times: Sequence[float]) -> None:
        """Warn if SciPy would make up a signal at these times. A polynomial soon runs wild."""
        if self._table and self._table.extrapolates:
            self._table.check_covers(np.array([times]), self._name)

    def signal(self, t: float) -> float:
        """The factor of the shape at time t, which is 1 unless the datum is `Separable`."""
        return checks.finite(self._unchecked(t), f"{self._name} at t = {t:g}")

    def signals(self, times: Array) -> Array:
        """The signal at many times: in one call, if it treats an array as it does numbers."""
        if len(times) > 3:
            with suppress(Exception), np.errstate(all="ignore"):  # Single calls name any fault.
                values = checks.real_array(self._unchecked(times.copy()), self._name)
                probes = [0, int(np.abs(values).argmax()), -1]
                gap = np.abs(values[probes] - [self.signal(t) for t in times[probes].tolist()])
                if values.shape == times.shape and gap.max() <= 1e-13 * np.abs(values).max():
                    return values
        return np.array([self.signal(t) for t in times.tolist()])

    def _unchecked(self, t: Any) -> Any:
        if (common := _COMMON_SIGNAL.get()) is not None:
            return common(t)
        if self._table is None:
            return 1.0 if self._signal is None else self._signal(t)
        rows = self._table.values(np.reshape(t, (1, -1)).astype(float), self._name)
        if len(rows) != 1:
            raise ValueError(f"{self._name} must have one value at a time, not {len(rows)}")
        return rows.reshape(np.shape(t))

    def discretised(self, linear: Callable[[Sampler, float], Array]) -> Callable[[float], Array]:
        """t ↦ linear(f, t). Only a general f(x, t) is sampled more than once."""
        if self.sampler.timed:
            return lambda t: linear(self.sampler, t)
        shape = linear(self.sampler, 0.0)
        return lambda t: self.signal(t) * shape


def discretised_together(
    data: Sequence[Datum], linears: Sequence[Callable[[Sampler, float], Array]]
) -> Callable[[float], Array]:
    """`Datum.discretised` for several, end to end. A signal that all share is called once."""
    if len({datum.clock for datum in data}) == 1 and not any(datum.sampler.timed for datum in data):
        shape = np.concatenate([linear(datum.sampler, 0.0) for datum, linear in zip(data, linears)])
        return lambda t: data[0].signal(t) * shape
    parts = list(map(Datum.discretised, data, linears))
    return lambda t: end_to_end(part(t) for part in parts)
