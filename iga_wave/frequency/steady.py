"""`wave.response`: its checks, and the choice of its method."""

import math
from typing import Any

import numpy as np

from iga_wave.frequency.accuracy import check_carried, check_steady, listed
from iga_wave.frequency.broadband import UNSETTLED, broadband, most_samples
from iga_wave.frequency.complex_field import ComplexField
from iga_wave.frequency.exterior import needs_fields
from iga_wave.frequency.ports import check_ports
from iga_wave.frequency.progress import Report, progress_bar
from iga_wave.frequency.pulse import Pulse
from iga_wave.frequency.responder import Amplitudes, Responder, require_excited
from iga_wave.frequency.response import Response, number_of
from iga_wave.frequency.sides import on_all_ranks
from iga_wave.frequency.sweep import sweep
from iga_wave.functions.datum import every_signal
from iga_wave.guards import checks
from iga_wave.guards.errors import warn_accuracy
from iga_wave.guards.memory import require_memory
from iga_wave.problem.problem import Problem
from iga_wave.running.receivers import Receivers
from iga_wave.tensor.vectors import by_parts
from iga_wave.threads import serial_blas
from iga_wave.types import Array, Indices

METHODS = ("auto", "run", "solves")
_SPARE_BYTES = 2e8  # Fields that only a far field would need are kept up to this size.


def solve_response(
    problem: Problem,
    solver: Responder,
    given: Any,
    receivers: Receivers | None,
    fields: Any,
    method: str,
    progress: bool | None,
) -> Response:
    """The arguments are those of `wave.response`."""
    space, frequencies = problem.space, _checked_frequencies(given)
    if not space.ranks.agree(frequencies.tobytes()):
        raise ValueError("every MPI rank must ask for the same frequencies")
    checks.one_of(method, "method", METHODS)
    _require_signals(problem)
    distinct, places = np.unique(frequencies, return_inverse=True)
    wanted = np.ravel(checks.real_array(fields, "fields")).tolist()
    kept = np.unique([number_of(distinct, f, "fields", "frequencies") for f in wanted]).astype(int)
    if 16 * len(distinct) * space.whole.scalar_size <= _SPARE_BYTES and needs_fields(problem):
        kept = np.arange(len(distinct))
    size = 48.0 * (len(distinct) * solver.width + len(kept) * space.scalar_size)
    require_memory(size, "this response", "ask for fewer frequencies or fields")

    is_lost = check_carried(problem.errors, distinct)
    with progress_bar(space.ranks, progress, "frequency", len(distinct)) as report, serial_blas():
        found = _amplitudes(problem, solver, 2 * math.pi * distinct, kept, method, report)
        report(len(distinct))
    if (is_open := (found.errors > UNSETTLED) & ~is_lost).any():
        warn_accuracy(
            f"the response at {listed(distinct, is_open)} did not settle, and may be off by "
            f"{min(found.errors.max(), 1):.1%} or more: too many sharp resonances lie near. Add "
            "the losses that limit them, or use iga_wave.Wave with method='solves'"
        )
    check_steady(distinct, found.changes * ~(is_lost | is_open))

    at_receivers, sides = solver.decode(found.readings[places])
    waves = on_all_ranks(space, sides)
    check_ports(problem, waves, frequencies)
    shapes = {
        float(distinct[k]): ComplexField(space, by_parts(solver.coefficients, field))
        for k, field in zip(kept, found.fields)
    }
    points = (
        None if receivers is None else receivers.traces(frequencies, space.ranks.sum(at_receivers))
    )
    return Response(problem, frequencies, points, waves, shapes)


def _amplitudes(
    problem: Problem,
    solver: Responder,
    omega: Array,
    kept: Indices,
    method: str,
    report: Report,
) -> Amplitudes:
    # Far below the lowest mode a pulse would last for ever, and the filters need none.
    pulse = Pulse(omega[0], max(omega[-1], math.pi / problem.errors.transit))
    if method == "solves":
        problem.space.ranks.require_alone("method='solves'", "use method='run'")
        if problem.layers:
            raise ValueError("method='solves' takes no MatchedLayer: use method='run'")
    elif problem.layers or problem.space.ranks.size > 1:
        method = "run"
    if method == "solves" or (method == "auto" and solver.favours_solves(pulse, omega)):
        driven = solver.driven()
        require_excited(driven.load.any())
        return sweep(problem, driven, omega, kept, report)
    with every_signal(pulse):
        recording = solver.recording(pulse, most_samples(problem, pulse))
        return broadband(problem, recording, pulse, omega, kept, report)


def _checked_frequencies(given: Any) -> Array:
    frequencies = np.atleast_1d(checks.real_array(given, "frequencies"))
    if frequencies.ndim != 1 or not len(frequencies):
        raise ValueError("frequencies must be a flat list of at least one number")
    if (lowest := frequencies.min()) <= 0:
        cause = "is negative" if lowest else "has no steady state in general: start above it"
        raise ValueError(f"frequencies must be positive, but {lowest:g} {cause}")
    return frequencies


def _require_signals(problem: Problem) -> None:
    sides = problem.boundary
    data = [*sides.dirichlet.values(), *sides.neumann.values()]
    data += [datum for source in problem.sources.shapes for datum in source]
    require_excited(bool(data or problem.sources))
    for sampler in (datum.sampler for datum in data if datum.sampler.timed):
        raise ValueError(
            f"response: {sampler.name} is TimeDependent, and so has no signal to replace. Give "
            "its amplitude as a function of position, or as Separable(shape, signal)"
        )
