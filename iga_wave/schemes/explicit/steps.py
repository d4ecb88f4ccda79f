"""The equal steps between the records of a run."""

import math
from dataclasses import dataclass

import numpy as np

from iga_wave.running.marching import Schedule
from iga_wave.types import Array

_FEWEST_RECORDS, _STEPS_PER_RECORD = 10, 32


@dataclass(frozen=True)
class Steps:
    """So many equal steps for each record of a schedule."""

    schedule: Schedule
    per_record: int

    @property
    def tau(self) -> float:
        """Their size, with its sign."""
        return self.schedule.dt / self.per_record

    @property
    def count(self) -> int:
        """Their number."""
        return self.schedule.count * self.per_record

    def times(self, first: int, last: int) -> Array:
        """The times after `first` to `last` steps."""
        numbers, schedule = np.arange(first, last + 1), self.schedule
        return np.where(numbers == self.count, schedule.end, schedule.start + numbers * self.tau)


def within(schedule: Schedule, longest: float) -> Steps:
    """The fewest steps, none longer than that, which meet every record."""
    return Steps(schedule, math.ceil(abs(schedule.dt) / longest))


def spaced(whole: Schedule, longest: float, dense: bool) -> Steps:
    """The same for a run whose records are ours to choose. Each costs about two steps."""
    count = within(whole, longest).per_record
    per_record = 1 if dense else max(min(count // _FEWEST_RECORDS, _STEPS_PER_RECORD), 1)
    return Steps(Schedule(whole.start, whole.end, whole.dt / -(-count // per_record)), per_record)
