"""From record to record."""

from collections.abc import Iterator

import numpy as np

from iga_wave.running.marching import Record, require_representable
from iga_wave.running.state import State
from iga_wave.schemes.explicit.fields import Fields
from iga_wave.schemes.explicit.stepper import Stepper
from iga_wave.schemes.explicit.steps import Steps

SOLVER = "explicit"


def march(state: State, steps: Steps, stepper: Stepper, fields: Fields) -> Iterator[Record]:
    """The start, and then every record."""
    layout, schedule = stepper.layout, steps.schedule
    if stepper.split is not None and state.split is not None:
        stepper.split[:] = layout.vector(state.split)
    stepper.start(*fields.unknowns(state))
    first = stepper.measure()[0]
    require_representable(first, state)
    yield Record(0, state, first, 0.0, 0.0, 0, SOLVER)
    for number in range(1, schedule.count + 1):
        stepper.advance(steps.per_record)
        energy, y, phi, u = stepper.measure()
        state = fields.state(schedule.time(number), y, phi, u, stepper.split)
        put_in, absorbed = stepper.ranks.sum(np.array([stepper.put_in, stepper.absorbed])).tolist()
        yield Record(number, state, energy, put_in, absorbed, 0, SOLVER)
