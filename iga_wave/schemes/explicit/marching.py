"""From record to record."""

from collections.abc import Iterator

from iga_wave.running.marching import Record, require_representable
from iga_wave.running.state import State, make_state
from iga_wave.schemes.explicit.fields import Fields
from iga_wave.schemes.explicit.stepper import Stepper
from iga_wave.schemes.explicit.steps import Steps

SOLVER = "explicit"


def march(state: State, steps: Steps, stepper: Stepper, fields: Fields) -> Iterator[Record]:
    """The start, and then every record."""
    layout, schedule = stepper.layout, steps.schedule
    y = layout.vector(fields.gradient_of(state))
    if stepper.split is not None and state.split is not None:
        stepper.split[:] = layout.vector(state.split)
    stepper.start(y, layout.scalar(state.phi.coefficients), layout.scalar(state.u.coefficients))
    first = stepper.measure()[0]
    require_representable(first, state)
    yield Record(0, state, first, 0.0, 0.0, 0, SOLVER)
    for number in range(1, schedule.count + 1):
        stepper.advance(steps.per_record)
        energy, y, phi, u = stepper.measure()
        scalars = layout.coefficients(phi, False), layout.coefficients(u, False)
        v, t = fields.velocity(), schedule.time(number)
        split = None if stepper.split is None else layout.coefficients(stepper.split, True)
        state = make_state(state.space, t, v, *scalars, layout.moments(y), split)
        yield Record(number, state, energy, stepper.put_in, stepper.absorbed, 0, SOLVER)
