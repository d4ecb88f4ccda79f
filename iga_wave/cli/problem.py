"""From the options of `iga-wave solve` to a solver. What they leave open is filled in."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from iga_wave.adapters import read_geometry
from iga_wave.base.types import Array
from iga_wave.cli.pulse import Pulse, located
from iga_wave.cli.sides import boundary_argument, side_key
from iga_wave.functions.patchwise import speeds
from iga_wave.functions.timed import ricker
from iga_wave.geometry.multipatch import Domain
from iga_wave.geometry.shapes import quarter_ring
from iga_wave.problem.diagnostics.resolution import STEPS_PER_PERIOD, elements_per_wavelength
from iga_wave.problem.diagnostics.signals import shortest_period
from iga_wave.problem.sources import PointSource
from iga_wave.running.run import Run
from iga_wave.schemes.explicit.wave import ExplicitWave
from iga_wave.schemes.implicit import DEFAULT_TOL
from iga_wave.schemes.paper.wave import Wave
from iga_wave.schemes.scheme import Scheme
from iga_wave.spaces.derham import DeRham
from iga_wave.studies import paper_speed

_DEGREE = {"implicit": 3, "explicit": 4}
_CHECKPOINT_EVERY = {"implicit": 200, "explicit": 20}
_MOST_UNKNOWNS = {1: 400, 2: 12_000, 3: 25_000}  # of X²
_COURANT = {2: 0.2, 4: 0.6, 6: 1.5}  # the default c dt / h of each order
_MOST_JOINED_STEPS = 40  # implicit ones in 3D, where interfaces make each take many iterations
_SKETCH_TOL = 1e-5  # far below the errors of the default mesh and step
_RECORDS_PER_FRAME, _MOST_TRIALS = 2, 5
_RICKER_TOP = 1.5  # a wavelet's highest frequency that matters, over its peak frequency
_RICKER_DELAY, _RECORDS_PER_PERIOD = 1.5, 20  # in periods of the peak frequency


class Problem(NamedTuple):
    """`solve` is the wave's, with the options of its method."""

    wave: Scheme
    solve: Callable[..., Run]
    pulse: Pulse
    u0: Callable[..., Array] | None


def domain_of(options: Namespace) -> Domain:
    """The geometry files' content, or the paper's ring."""
    if options.geometry is None:
        if options.slit:
            raise ValueError("--slit needs a geometry file with several patches")
        domain: Domain = quarter_ring()
    else:
        slits = [side_key(text) for text in options.slit]
        domain = read_geometry(options.geometry, options.tolerance, slits=slits)
    return domain.partition(options.patches) if options.patches else domain


def build(options: Namespace, comm: Any = None) -> Problem:
    """The problem. Its degree, mesh, time and step are noted in the options."""
    domain = domain_of(options)
    pulse = Pulse(
        domain, options.source or options.pulse, "--source" if options.source else "--pulse"
    )
    if options.receiver:
        located(domain, options.receiver, "--receiver")
    is_sketch = not (options.elements or options.size or options.dt)
    is_papers = options.geometry is None and options.speed is None
    c: Any = paper_speed if is_papers else options.speed or 1.0
    typical = 2.0 if is_papers else c
    space = _space(options, domain, pulse, c, comm)
    h = options.size or pulse.element_size(space.whole)
    source = _source(options, space, c)
    u0 = None if source else pulse.shape(h, options.degree)
    period = 1 / options.frequency if source else 4 * h / typical
    shortest = min(h, 2 * pulse.room)  # waves also cross a wall that is thinner than an element
    if options.time is None:
        distance = pulse.distance()
        if (
            is_sketch
            and options.method == "implicit"
            and domain.dim == 3
            and space.whole.interfaces
        ):
            distance = min(distance, _MOST_JOINED_STEPS * _COURANT[2] * shortest)
        if options.receiver:
            offsets = domain.frame.local_points(np.transpose(options.receiver)) - pulse.centre
            distance = max(distance, 1.3 * np.linalg.norm(offsets, axis=0).max() + typical * period)
        options.time = _rounded(distance / typical + _RICKER_DELAY * period * bool(source), 2)
    options.checkpoint_every = options.checkpoint_every or _CHECKPOINT_EVERY[options.method]
    boundary = boundary_argument(options.boundary, space)
    if options.method == "explicit":
        records = _RECORDS_PER_FRAME * options.frames
        if options.receiver:
            records = max(records, round(_RECORDS_PER_PERIOD * options.time / period))
        options.dt = options.dt or options.time / records
        explicit = ExplicitWave(space, c, boundary, source)
        return Problem(explicit, explicit.solve, pulse, u0)
    step = _COURANT[options.order] * shortest / typical
    if source:
        step = min(step, period / _RICKER_TOP / STEPS_PER_PERIOD[options.order].advised)
    options.dt = options.dt or _rounded(step, 2)
    if options.tol is None:
        options.tol = _SKETCH_TOL if is_sketch else DEFAULT_TOL
    wave = Wave(space, c, options.projector, boundary, source)
    solve = partial(wave.solve, order=options.order, solver=options.solver, tol=options.tol)
    return Problem(wave, solve, pulse, u0)


def _source(options: Namespace, space: DeRham, c: Any) -> PointSource | None:
    if not options.source:
        return None
    if options.frequency is None:
        top = 1 / shortest_period(space.whole, speeds(c, space.geometry))
        options.frequency = _rounded(top / _RICKER_TOP, 2)
    return PointSource(options.source, ricker(options.frequency))


def _space(options: Namespace, domain: Domain, pulse: Pulse, c: Any, comm: Any) -> DeRham:
    # Wide elements would set the frequency that a source may have.
    wide_ends = options.method == "explicit" and not options.source
    space_of = partial(DeRham, domain, wide_ends=wide_ends, comm=comm)
    most, is_degree_free = _affordable(domain, options.method), options.degree is None
    if is_degree_free:
        options.degree = _DEGREE[options.method]
    if elements := options.elements:
        return space_of(options.degree, elements[0] if len(elements) == 1 else elements)
    if options.size:
        return space_of(options.degree, size=options.size)

    if options.frequency:
        probes = [np.linspace(0, 1, 17)] * domain.dim
        slowest = min(own(own.geometry.on_unit(probes)).min() for own in speeds(c, domain))
        count = _RICKER_TOP * elements_per_wavelength(options.degree).advised
        options.size = _rounded(min(slowest / options.frequency / count, pulse.room), 2)
        return space_of(options.degree, size=options.size)

    # Each kink of a CAD model costs more unknowns at a higher degree, on any mesh.
    coarsest = partial(
        space_of, comm=None, size=10 * max(patch.lengths.max() for patch in domain.patches)
    )
    while is_degree_free and options.degree > 2 and coarsest(options.degree).scalar_size > most / 2:
        options.degree -= 1
    # Fine enough for the pulse, as far as that is affordable.
    size = max(pulse.room / 20, (domain.measure / most) ** (1 / domain.dim))
    for _ in range(_MOST_TRIALS):
        options.size = _rounded(size, 2)
        space = space_of(options.degree, size=options.size)
        if space.whole.scalar_size < 1.15 * most:
            break
        size *= (space.whole.scalar_size / most) ** (1.2 / domain.dim)
    return space


def _affordable(domain: Domain, method: str) -> float:
    """The unknowns of X² with which a run takes seconds."""
    most = float(_MOST_UNKNOWNS[domain.dim])
    surveys = [patch.survey for patch in domain.patches]
    if method == "explicit":  # whose steps shrink with the elements at a pole
        return most * (0.3 if any(survey.collapsed for survey in surveys) else 1)
    # Interfaces and singular points cost iterations.
    return (
        most
        * (0.45 if len(surveys) > 1 else 1)
        * (1 if all(s.is_regular for s in surveys) else 0.4)
    )


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
