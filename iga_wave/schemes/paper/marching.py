"""The time loop of the paper's scheme."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from iga_wave.running.marching import (
    Record,
    Schedule,
    require_finite,
    require_representable,
    single_record,
)
from iga_wave.running.state import State, make_state
from iga_wave.schemes.paper.material_memory import Memory
from iga_wave.schemes.paper.pml.stepper import LayeredStepper
from iga_wave.schemes.paper.stepper import VelocityStepper
from iga_wave.schemes.paper.system import WaveSystem
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array

_DEFECT_LET_STAND = 2e-14


def own_energy(system: WaveSystem, v: Array, q: Array, memory: Memory | None) -> float:
    """This rank's share of (v·Mv + q·M₂q) / 2, and of what the materials store."""
    fields = (dot(v, system.mass(v)) + dot(q, system.pressure_mass(q))) / 2
    return float(fields + memory.energy(q) if memory else fields)


def march(
    system: WaveSystem,
    stepper: VelocityStepper,
    memory: Memory | None,
    start: State,
    schedule: Schedule,
    finished: Callable[[State], State],
) -> Iterator[Record]:
    """The start, and then every step. `finished` turns the scheme's own v into that of users."""
    ranks, pressure = system.ranks, system.pressure
    (v, q), u = system.unknowns(start), pressure.to_q(start.u.coefficients.copy())
    first = energy = float(ranks.sum(own_energy(system, v, q, memory)))
    put_in = absorbed = defect = 0.0
    require_representable(energy, start)
    yield single_record(0, start, energy, put_in, absorbed, 0, stepper.solver)
    for number in range(1, schedule.count + 1):
        change = stepper.step(schedule.time(number - 1), v, q, energy)
        v, q, u = v + change.v, q + change.phi, u + change.u
        put_in, absorbed = put_in + change.put_in, absorbed + change.absorbed
        energy, defect = float(ranks.sum(own_energy(system, v, q, memory))), defect + change.defect
        require_finite(energy, number)

        # Take out the energy that the linear solver's residuals put in, and only that: any other
        # leak stays in sight. Below round-off a rescaling would do nothing, so it is carried over.
        if _DEFECT_LET_STAND * energy < abs(defect) < energy / 2:
            factor = math.sqrt(1 - defect / energy)
            v *= factor
            q *= factor
            if memory:
                memory.scale(factor)
            removed = (1 - factor) * (1 + factor) * energy
            energy, defect = energy - removed, defect - removed

        fields = v, pressure.from_q(q), pressure.from_q(u)
        state = finished(make_state(start.space, schedule.time(number), *fields))
        if memory:
            state = replace(state, material_memory=memory.saved())
        if isinstance(stepper, LayeredStepper):  # No sum measures what PMLs take.
            state, absorbed = replace(state, memory=stepper.saved(state)), first + put_in - energy
        yield single_record(
            number, state, energy, put_in, absorbed, stepper.iterations, stepper.solver
        )
