"""The longest step: stable, and short enough that the mesh's error is the larger."""

import math
from itertools import chain

import numpy as np

from iga_wave.guards.errors import PerformanceWarning, warn
from iga_wave.running.marching import MOST_STEPS, Schedule
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.steps import Steps
from iga_wave.splines.quadrature import element_points
from iga_wave.types import Array

_SMALLEST_ERROR = 1e-8
_LOOKED_AT = 12  # elements across, on the lines along which sizes are measured
_TINY = 10  # a top frequency this far above the usual one comes from tiny elements
_BY_ELEMENTS = "tiny elements", "avoid poles and strong grading"
_BY_LOSSES = (
    "strong losses",
    "lower the damping, and split a side whose impedance runs from far below 1 to far above",
)


class Pace:
    """How long waves take to cross the elements, and the steps that follow from it.

    The steps depend on no data, so a run that is resumed or reversed takes the same ones.
    """

    def __init__(self, operators: Operators) -> None:
        space = operators.space
        self._degree, times = min(min(patch.degree) for patch in space.whole.patches), []
        for patch, c in zip(space.patches, (material.c for material in operators.materials)):
            centres = [element_points(own, np.array([0.5])) for own in patch.breaks]
            few = [x[:: 1 + len(x) // _LOOKED_AT] for x in centres]
            own = []
            for axis, breaks in enumerate(patch.breaks):
                mapped = patch.geometry.on([*few[:axis], centres[axis], *few[axis + 1 :]])
                speeds = (
                    np.linalg.norm(mapped.normal(axis), axis=0) / np.abs(mapped.det) * c(mapped)
                )
                own.append(np.diff(breaks) / np.moveaxis(speeds, axis, -1))
            times.append(own)
        # The slowest elements rule the error, and a wave may run along the finest direction.
        power = 2 * self._degree
        ours = [
            (min(_mean(x, power) for x in own), max(x.sum(axis=-1).mean() for x in own))
            for own in times
        ]
        finest, lines = zip(*sorted(chain(*space.ranks.gathered(ours))))
        self._element = _mean(np.array(finest), power)
        self._domain = max(lines) * len(lines) ** (1 / space.dim)
        self._usual_top = math.sqrt(space.dim) * (3 + self._degree**2 / 2) / self._element

    def _accurate_step(self, duration: float) -> float:
        """The longest step whose error stays below the mesh's, for every wave that it resolves.

        A wave with κ radians per element has the error √2 rᵖ + ωT r²ᵖ from the mesh, where
        r = κ / (2π - κ), and (ωT / 720 + 0.02)(ωτ)⁴ from the steps.
        """
        crossings = max(duration / self._domain / 2, 1.0)
        duration = 2 * self._domain * 16 ** math.ceil(math.log(crossings, 16))
        kappa = np.geomspace(min(math.pi * self._element / self._domain, 1.5), 1.5, 50)
        omega, alias = kappa / self._element, (kappa / (2 * math.pi - kappa)) ** self._degree
        mesh = np.maximum(math.sqrt(2) * alias + omega * duration * alias**2, _SMALLEST_ERROR)
        return float(np.min((mesh / (omega * duration / 720 + 0.02)) ** 0.25 / omega))

    def longest_step(self, schedule: Schedule, top: float, stable: float) -> float:
        """For an integrator that is stable up to `stable` / `top`."""
        # Counted from t = 0, the duration is the same when the run is resumed or reversed.
        span = abs(schedule.end - schedule.start)
        duration = min(max(abs(schedule.start), abs(schedule.end), span), 4096 * span)
        return min(stable / top if top else math.inf, self._accurate_step(duration))

    def check(self, steps: Steps, top: float, frequency: float) -> None:
        """Say, before a run, what makes its steps tiny. `frequency` is `top` without the losses."""
        if steps.count > MOST_STEPS:
            raise ValueError(
                f"this run would take {steps.count:.1e} explicit steps: use iga_wave.Wave"
            )
        if top > _TINY * self._usual_top and steps.count and abs(steps.tau) * top > 1:
            cause, remedy = _BY_LOSSES if top > 2 * frequency else _BY_ELEMENTS
            warn(
                f"{cause} make this run take {steps.count} steps of {abs(steps.tau):.2g}, "
                f"{top / self._usual_top:.0f} times as many as its usual elements need. "
                f"iga_wave.Wave takes steps of any size. Or {remedy}",
                PerformanceWarning,
            )


def _mean(values: Array, power: int) -> float:
    largest = values.max()
    return float(largest * np.mean((values / largest) ** power) ** (1 / power))
