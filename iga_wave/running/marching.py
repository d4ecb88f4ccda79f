"""The schedule and the records of any run."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.guards import checks
from iga_wave.guards.errors import ConvergenceError
from iga_wave.running.state import State
from iga_wave.topology.locate import Located
from iga_wave.types import Array

MOST_STEPS = 10**12


class Record(NamedTuple):
    """Some consecutive records, up to the one with this `number`.

    Attributes:
        state: Gives the state of the last. It may be costly, and needs no other rank.
        totals: For each, the energy, and the run's work, losses and iterations so far.
        readings: For each, what the receivers saw; or None for a single record, whose state tells.
    """

    number: int
    state: Callable[[], State]
    totals: Array
    readings: Array | None
    solver: str


def single_record(
    number: int,
    state: State,
    energy: float,
    put_in: float,
    absorbed: float,
    iterations: int,
    solver: str,
) -> Record:
    """The record of one state."""
    totals = np.array([[energy, put_in, absorbed, iterations]])
    return Record(number, lambda: state, totals, None, solver)


class Plan(NamedTuple):
    """What a run is to give: the readings at some points, and states at multiples of strides."""

    located: Sequence[Located] = ()
    strides: Sequence[int] = (1,)


March = Callable[[Plan], Iterator[Record]]


class Schedule:
    """Equal steps, no longer than dt, that end exactly at t_end."""

    def __init__(self, start: float, t_end: float, dt: float) -> None:
        self.start, self.end = start, checks.finite(t_end, "t_end")
        if checks.finite(dt, "dt") == 0:
            raise ValueError(
                "dt must not be zero: give a positive step, or a negative one to go back"
            )
        ratio = (self.end - start) / dt
        if ratio < -1e-9:
            raise ValueError(
                f"dt = {dt:g} leads away from t_end = {t_end:g}, as the state is at t = {start:g}: "
                "t_end is a time, not a duration, and running backwards needs a negative dt"
            )
        if ratio > MOST_STEPS or start + dt == start:
            raise ValueError(f"dt = {dt:g} is too small to get from t = {start:g} to {t_end:g}")
        self.count = max(math.ceil(ratio * (1 - 1e-12) - 1e-9), int(ratio > 0))
        self.dt = (self.end - start) / self.count if self.count else float(dt)

    def time(self, step: int) -> float:
        """The time after so many steps."""
        return self.end if step == self.count else self.start + step * self.dt

    def times(self, first: int, last: int) -> Array:
        """The times after `first` to `last` steps."""
        return np.append(self.start + np.arange(first, last) * self.dt, self.time(last))


def require_representable(energy: float, state: State) -> None:
    """Raise if the energy of a start is too large or too small to be followed."""
    if not 1e-250 < energy < 1e250 and (state.v.coefficients.any() or state.phi.coefficients.any()):
        raise ValueError(
            f"state: its energy, {energy:g}, is beyond double precision: rescale the data"
        )


def require_finite(energy: float, step: int) -> None:
    """Raise if a step has overflowed."""
    if not math.isfinite(energy):
        raise ConvergenceError(f"the solution overflowed in step {step}: rescale the data")
