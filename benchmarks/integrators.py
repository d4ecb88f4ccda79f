"""Gauss–Legendre steps against compositions of Crank–Nicolson of the same order."""

from functools import partial

from common import duration, gap, mode, race, report, ring_space

import iga_wave as iw
from iga_wave.running.gauss import GaussScheme
from iga_wave.running.state import make_state
from iga_wave.schemes.paper.stepper import VelocityStepper
from iga_wave.studies import paper_speed

# The outer fractions of Yoshida's symmetric compositions; the middle one completes the step.
_OUTER = {4: [1 / (2 - 2 ** (1 / 3))], 6: [0.784513610477560, 0.235573213359357, -1.17767998417887]}


def _composed(wave: iw.Wave, start: iw.State, order: int, steps: int) -> iw.State:
    fractions = [*_OUTER[order], 1 - 2 * sum(_OUTER[order]), *_OUTER[order][::-1]]
    steppers = [
        VelocityStepper(
            wave._system, GaussScheme(2, f / steps), wave._forcing, "iterative", 1e-11, steps
        )
        for f in fractions
    ]
    v, phi, energy = start.v.coefficients.copy(), start.phi.coefficients.copy(), wave.energy(start)
    for stepper in steppers * steps:
        change = stepper.step(0.0, v, phi, energy)
        v, phi = v + change.v, phi + change.phi
    return make_state(wave.space, 1.0, v, phi, 0 * phi)


def _gauss(wave: iw.Wave, start: iw.State, order: int, steps: int) -> iw.State:
    return wave.solve(start, 1, 1 / steps, order, "iterative").final


def compositions() -> None:
    """The seconds to a relative error in time of 1e-4 at T = 1, with moments, p = 4, on 48²."""
    wave = iw.Wave(ring_space(48, degree=4), paper_speed, "moments")
    start = wave.initial_state(v=mode().v(0))
    exact = _gauss(wave, start, 6, 200)
    for order in (4, 6):
        found = []
        for method in (_gauss, _composed):
            steps = 12
            while gap(method(wave, start, order, steps), exact) > 1e-4:
                steps = round(1.3 * steps)
            found.append((race(partial(method, wave, start, order, steps))[0][0], steps))
        detail = " against ".join(
            f"{duration(seconds)} ({steps} steps)" for seconds, steps in found
        )
        report(
            f"Gauss against a composition, order {order}",
            f"{found[1][0] / found[0][0]:.1f} ×",
            detail=detail,
        )
