"""The steps of a run: within the CFL limit, and short enough for the accuracy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from iga_wave.guards.errors import PerformanceWarning, warn
from iga_wave.running.marching import MOST_STEPS, Schedule
from iga_wave.schemes.explicit.bases.batches import Batch, batches_of, stacked
from iga_wave.schemes.explicit.bases.lines import Line
from iga_wave.schemes.explicit.medium import PatchWeights
from iga_wave.spaces.derham import DeRham
from iga_wave.types import Array

_FEWEST_RECORDS, _STEPS_PER_RECORD = 10, 32
_LOOKED_AT = 12  # nodes across, on the lines along which sizes are measured
_TINY = 10  # a top frequency this far above the usual one comes from tiny elements
_BY_ELEMENTS = "tiny elements", "avoid poles and strong grading"
_BY_LOSSES = "strong losses", "lower the damping, or the top of its band"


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

    def times(self, numbers: Array) -> Array:
        """The times after these numbers of steps, which need not be whole."""
        schedule = self.schedule
        return np.where(numbers == self.count, schedule.end, schedule.start + numbers * self.tau)


def within(schedule: Schedule, longest: float) -> Steps:
    """The fewest steps, none longer than `longest`, that meet every record."""
    return Steps(schedule, math.ceil(abs(schedule.dt) / longest))


def spaced(whole: Schedule, longest: float, dense: bool) -> Steps:
    """The fewest steps for a run whose records are ours to choose: all steps, if `dense`."""
    count = within(whole, longest).per_record
    per_record = 1 if dense else max(min(count // _FEWEST_RECORDS, _STEPS_PER_RECORD), 1)
    return Steps(Schedule(whole.start, whole.end, whole.dt / -(-count // per_record)), per_record)


class Pace:
    """How long waves take to cross the elements, and the steps that follow from it.

    The steps depend on no data, so a run that is resumed or reversed takes the same ones.
    """

    def __init__(
        self,
        space: DeRham,
        lines: Sequence[Sequence[Line]],
        weights: Sequence[PatchWeights],
        accuracy: float,
    ) -> None:
        self._accuracy = accuracy
        self._degree = min(min(patch.degree) for patch in space.whole.patches)
        # The slowest elements rule the error, and a wave may run along the finest direction.
        power, ours = 2 * self._degree, list[tuple[float, float]]()
        for batch in batches_of(lines):
            times = [_crossing_times(batch, batch.of(weights), axis) for axis in range(space.dim)]
            least = np.min([_mean(x.reshape(len(x), -1), power) for x in times], axis=0)
            longest = np.max([x.sum(axis=-1).mean(axis=-1) for x in times], axis=0)
            ours += zip(least.tolist(), longest.tolist())
        finest, lengths = zip(*sorted(chain(*space.ranks.gathered(ours))))
        self._element = float(_mean(np.array(finest), power))
        self._domain = max(lengths) * len(lengths) ** (1 / space.dim)
        self._usual_top = math.sqrt(space.dim) * (3 + self._degree**2 / 2) / self._element

    def _accurate_step(self, duration: float) -> float:
        """The longest step whose error stays below the mesh's, or else below the accuracy.

        A wave with κ radians per element has the error √2 rᵖ + ωT r²ᵖ from the mesh, where
        r = κ / (2π - κ), and (ωT / 720 + 0.02)(ωτ)⁴ from the steps.
        """
        crossings = max(duration / self._domain / 2, 1.0)
        duration = 2 * self._domain * 16 ** math.ceil(math.log(crossings, 16))
        kappa = np.geomspace(min(math.pi * self._element / self._domain, 1.5), 1.5, 50)
        omega, alias = kappa / self._element, (kappa / (2 * math.pi - kappa)) ** self._degree
        mesh = np.maximum(math.sqrt(2) * alias + omega * duration * alias**2, self._accuracy)
        return float(np.min((mesh / (omega * duration / 720 + 0.02)) ** 0.25 / omega))

    def longest_step(self, schedule: Schedule, top: float, stable: float) -> float:
        """For an integrator that is stable up to `stable` / `top`."""
        # Counted from t = 0, the duration is the same when the run is resumed or reversed.
        span = abs(schedule.end - schedule.start)
        duration = min(max(abs(schedule.start), abs(schedule.end), span), 4096 * span)
        return min(stable / top if top else math.inf, self._accurate_step(duration))

    def check(self, steps: Steps, asked: float, top: float, frequency: float) -> None:
        """Say what makes the steps of a run far shorter than the dt that was `asked` for.

        `frequency` is `top` without the losses.
        """
        if steps.count > MOST_STEPS:
            raise ValueError(
                f"this run would take {steps.count:.1e} explicit steps: use iga_wave.Wave"
            )
        excess = min(top / self._usual_top, abs(asked / steps.tau))
        if excess > _TINY and steps.count and abs(steps.tau) * top > 1:
            cause, remedy = _BY_LOSSES if top > 2 * frequency else _BY_ELEMENTS
            warn(
                f"{cause} make this run take {steps.count} steps of {abs(steps.tau):.2g}, "
                f"{excess:.0f} times as many as its usual elements need. "
                f"iga_wave.Wave takes steps of any size. Or {remedy}",
                PerformanceWarning,
            )


def _crossing_times(batch: Batch, weights: Sequence[PatchWeights], axis: int) -> Array:
    """The time [patch, line, element] across each element of an axis, on a few lines of nodes."""
    line, shape = batch.lines[axis], weights[0].mass.shape
    steps = [1, *(1 if a == axis else 1 + n // _LOOKED_AT for a, n in enumerate(shape))]
    few = tuple(slice(None, None, step) for step in steps)
    masses = stacked([medium.mass for medium in weights])[few]
    stiffness = stacked([medium.stiffness[axis] for medium in weights])[few]
    scalar, flux = line.middle_nodes
    squares = np.moveaxis(
        masses.take(scalar, axis + 1) * stiffness.take(flux, axis + 1), axis + 1, -1
    )
    return np.asarray(
        np.diff(line.splines.breaks) / np.sqrt(squares).reshape(len(weights), -1, len(flux))
    )


def _mean(values: Array, power: int) -> Array:
    """The power mean along the last axis."""
    largest = values.max(axis=-1, keepdims=True)
    return np.asarray(
        largest[..., 0] * np.mean((values / largest) ** power, axis=-1) ** (1 / power)
    )
