"""From record to record. Only the records whose state is wanted pay for one."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from iga_wave.guards.errors import ConvergenceError
from iga_wave.running.marching import Plan, Record, Schedule, require_representable, single_record
from iga_wave.running.state import State
from iga_wave.schemes.explicit.fields import Unknowns
from iga_wave.schemes.explicit.losses.material_memory import NodalMemory
from iga_wave.schemes.explicit.losses.relaxation import LeapfrogRelaxation
from iga_wave.schemes.explicit.pace import Steps
from iga_wave.schemes.explicit.probes import Probes
from iga_wave.schemes.explicit.product.operator import Products
from iga_wave.schemes.explicit.steps.leapfrog import Leapfrog
from iga_wave.schemes.explicit.steps.stepper import Observation, Origin, Stepper
from iga_wave.schemes.explicit.steps.taylor import Taylor
from iga_wave.schemes.explicit.system import NodalSystem
from iga_wave.types import Array

SOLVER = "explicit"
_STEPS_IN_A_BATCH = 32  # An interruption loses no more steps than these, or those of one record.
_STEPS_BETWEEN_CHECKS = 256
_TAYLOR_PAYS = 0.35  # It costs as much as leapfrog steps that are shorter by this factor.


class Snapshot(NamedTuple):
    """A copy of what a stepper has at one step, from which the state can be made later."""

    t: float
    origin: Origin
    phi: Array
    displacement: Array
    jumps: Array
    layer_memory: tuple[Array, Array] | None
    material_memory: NodalMemory | None


def choose_integrator(
    system: NodalSystem, schedule: Schedule
) -> tuple[type[Stepper], float, float]:
    """The cheaper one that is stable, the top eigenvalue that bounds its step, and that step."""
    damping, pace = system.operator.top_damping, system.pace
    leap = pace.longest_step(schedule, system.top_frequency, Leapfrog.STABLE)
    damped = min(leap, Leapfrog.STRONGEST_DAMPING / damping if damping else math.inf)
    is_stiff = system.materials.medium.strength > LeapfrogRelaxation.STRONGEST
    if system.impedances.exist or is_stiff or damped < _TAYLOR_PAYS * leap:
        return Taylor, system.top_rate, pace.longest_step(schedule, system.top_rate, Taylor.STABLE)
    return Leapfrog, system.top_frequency, damped


def march(
    system: NodalSystem, integrator: type[Stepper], start: State, steps: Steps, plan: Plan
) -> Iterator[Record]:
    """The start, and then the records in batches."""
    products, ranks = Products(system.operator), system.operator.ranks
    with np.errstate(over="ignore", invalid="ignore"):
        unknowns = system.unknowns(products, start)
        first = float(ranks.sum(system.energy(products, *unknowns)))
    require_representable(first, start)
    if steps.count:
        stepper = integrator(system, products, steps, *unknowns)
        first = float(ranks.sum(stepper.observe(0).totals[0]))
    del unknowns
    yield single_record(0, start, first, 0.0, 0.0, 0, SOLVER)
    if not steps.count:
        return

    walls = system.problem.own_boundary.walls
    probes = Probes(system.operator, system.fields, plan.located, walls) if plan.located else None
    schedule, per_record = steps.schedule, steps.per_record
    number, watch = 0, _Watch(stepper, steps, first)
    while number < schedule.count:
        wanted = (number - number % every + every for every in plan.strides)
        step = min(number * per_record + _STEPS_IN_A_BATCH, stepper.timetable.known_steps)
        last = min(max(-int(ranks.max(-step)) // per_record, number + 1), *wanted)
        stepper.kept_step = last * per_record
        observed = range((number + 1) * per_record, last * per_record + 1, per_record)
        with np.errstate(all="ignore"):  # An overflow is reported below.
            table, seen = _batch(stepper, observed, probes)
            totals, readings = np.hsplit(ranks.sum(table), [4])
            watch.check(last * per_record, totals)
        # No sum measures the share of a PML or of a relaxing medium, so it is what has left.
        if system.layers.exist or system.materials.medium.exists:
            totals[:, 2] = first + totals[:, 1] - totals[:, 0]
        snapshot = Snapshot(
            schedule.time(last),
            stepper.origin,
            seen.phi.copy(),
            seen.displacement.copy(),
            products.jumps,
            stepper.layer_memory() if system.layers.exist else None,
            stepper.material_memory() if system.materials.exist else None,
        )
        state = cache(partial(_state, system, products, snapshot))
        yield Record(last, state, totals, readings if probes else None, SOLVER)
        number = last


def _batch(stepper: Stepper, steps: range, probes: Probes | None) -> tuple[Array, Observation]:
    """This rank's totals and readings at some steps, as rows, and the last observation."""
    totals, origin, base = np.zeros((len(steps), 4)), None, np.zeros(0)
    raw = np.zeros((len(steps), probes.width if probes else 0))
    for row, step in enumerate(steps):
        seen = stepper.observe(step)
        totals[row, :3] = seen.totals
        if probes:
            if origin is not stepper.origin:
                origin, base = stepper.origin, probes.raw_displacement(stepper.origin.u)
            probes.read(seen.phi, seen.displacement, stepper.flux, raw[row])
            raw[row] += base
    return np.hstack([totals, probes.readings(raw)]) if probes else totals, seen


def _state(system: NodalSystem, products: Products, snapshot: Snapshot) -> State:
    y, split = system.operator.layout.vector(), None
    y += snapshot.origin.y if snapshot.origin.y.size else 0.0
    products.add_gradient(snapshot.displacement, y)
    if snapshot.layer_memory:
        memory, rest = snapshot.layer_memory
        system.layers.stretch(memory, y)
        split = memory + system.layers.shared_out(rest)
    unknowns = Unknowns(snapshot.phi, snapshot.origin.u + snapshot.displacement, y, split)
    state = system.fields.state(products, snapshot.t, unknowns, snapshot.jumps)
    if snapshot.material_memory is None:
        return state
    return replace(state, material_memory=system.materials.saved(snapshot.material_memory))


class _Watch:
    """Raises if a mode grows, which the bound on the top frequency makes very unlikely."""

    def __init__(self, stepper: Stepper, steps: Steps, energy: float) -> None:
        self._stepper, self._steps, self._energy = stepper, steps, energy
        self._put_in, self._checked, self._was_too_high = 0.0, 0, False

    def check(self, step: int, totals: Array) -> None:
        """Take the totals of the records up to a step."""
        self._put_in = max(self._put_in, float(np.abs(totals[:, 1]).max()))
        is_fine = bool(np.isfinite(totals).all())
        if is_fine and step >= min(self._checked + _STEPS_BETWEEN_CHECKS, self._steps.count):
            # The work of a signal that has only just set in is not yet known well.
            is_too_high = abs(totals[-1, 0]) > 10 * (self._energy + self._put_in) + 1e-280
            is_known = self._was_too_high or (self._energy > 0 and not self._put_in)
            is_fine = self._stepper.is_stable() and not (is_too_high and is_known)
            self._checked, self._was_too_high = step, is_too_high
        if not is_fine:
            raise ConvergenceError(
                f"the explicit steps of {abs(self._steps.tau):.3g} turned out unstable, or "
                f"overflowed, by t = {self._steps.times(np.array(step)):g}: pass a dt below that "
                "step, or use iga_wave.Wave"
            )
