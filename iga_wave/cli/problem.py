"""From the options of `iga-wave solve` to a solver. What they leave open is filled in."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

from iga_wave.cli.domain import boundary_argument, domain_of, kinds, located
from iga_wave.cli.mesh import RICKER_TOP, pulse_space, rounded
from iga_wave.cli.options import has_wavelet
from iga_wave.cli.pulse import Pulse
from iga_wave.functions.patchwise import speeds
from iga_wave.functions.timed import ricker
from iga_wave.problem.diagnostics import shortest_period
from iga_wave.problem.diagnostics.resolution import steps_per_period
from iga_wave.problem.sources import PointSource
from iga_wave.schemes.explicit.wave import ExplicitWave
from iga_wave.schemes.implicit import DEFAULT_TOL
from iga_wave.schemes.paper.wave import Wave
from iga_wave.studies import paper_speed
from iga_wave.types import Array

_COURANT = {2: 0.2, 4: 0.6, 6: 1.5}  # the default c dt / h of each order
_MOST_JOINED_STEPS = 40  # implicit ones in 3D, where interfaces make each take many iterations
_SKETCH_TOL = 1e-5  # far below the errors of the default mesh and step
_RECORDS_PER_FRAME = 2
_RICKER_DELAY, _RECORDS_PER_PERIOD = 1.5, 20  # in periods of the peak frequency


class Problem:
    """The solver that the options describe. The defaults that it chooses are noted in them.

    Attributes:
        pulse: The place of the pulse or of the source.
        u0: The pulse, or None if a wavelet takes its place.
        settings: The arguments of `wave.solve` that only its method takes.
    """

    def __init__(self, options: Namespace, comm: Any = None) -> None:
        if "piston" in kinds(options.boundary):
            raise ValueError("--boundary: a piston is for `iga-wave response`: use inlet")
        domain = domain_of(options, comm)
        flag = "--source" if options.source else "--pulse"
        self.pulse = pulse = Pulse(domain, options.source or options.pulse, flag)
        located(domain, options.receiver, "--receiver")
        self._options, self._domain = options, domain
        self._is_sketch = not (options.elements or options.size or options.dt)
        is_papers = options.geometry is None and options.speed is None
        c: Any = paper_speed if is_papers else options.speed or 1.0
        self._speed = 2.0 if is_papers else c

        self._space = space = pulse_space(options, domain, pulse.room, c, comm)
        h = options.size or pulse.element_size(space.whole)
        self._shortest = min(h, 2 * pulse.room)  # Waves also cross a wall thinner than an element.
        self.u0: Callable[..., Array] | None = None
        if has_wavelet(options):
            if options.frequency is None:
                top = 1 / shortest_period(space.whole, speeds(c, space.geometry))
                options.frequency = rounded(top / RICKER_TOP)
            signal, self._period = ricker(options.frequency), 1 / options.frequency
        else:
            signal, self._period = None, 4 * h / self._speed
            self.u0 = pulse.shape(h, options.degree)
        if options.time is None:
            options.time = self._duration()
        options.dt = options.dt or self._step()

        source = PointSource(options.source, signal) if signal and options.source else None
        boundary = boundary_argument(options.boundary, space, signal)
        self.wave: ExplicitWave | Wave
        self.settings: dict[str, Any] = {}
        if options.method == "explicit":
            self.wave = ExplicitWave(space, c, boundary, source)
        else:
            if options.tol is None:
                options.tol = _SKETCH_TOL if self._is_sketch else DEFAULT_TOL
            self.wave = Wave(space, c, options.projector, boundary, source)
            self.settings = {"order": options.order, "solver": options.solver, "tol": options.tol}

    def _duration(self) -> float:
        """The time in which the wave spreads, and passes all receivers."""
        options, domain = self._options, self._domain
        distance = self.pulse.distance() * (4 if "inlet" in kinds(options.boundary) else 1)
        is_joined_solid = domain.dim == 3 and self._space.whole.interfaces
        if self._is_sketch and options.method == "implicit" and is_joined_solid:
            distance = min(distance, _MOST_JOINED_STEPS * _COURANT[2] * self._shortest)
        if options.receiver:
            offsets = domain.frame.local_points(np.transpose(options.receiver)) - self.pulse.centre
            farthest = np.linalg.norm(offsets, axis=0).max()
            distance = max(distance, 1.3 * farthest + self._speed * self._period)
        delay = _RICKER_DELAY * self._period if has_wavelet(options) else 0
        return rounded(distance / self._speed + delay)

    def _step(self) -> float:
        """The implicit step, or the time between explicit records."""
        options = self._options
        if options.method == "explicit":
            records = _RECORDS_PER_FRAME * options.frames
            if options.receiver:
                records = max(records, round(_RECORDS_PER_PERIOD * options.time / self._period))
            return float(options.time / records)
        step = _COURANT[options.order] * self._shortest / self._speed
        if has_wavelet(options):
            step = min(step, self._period / RICKER_TOP / steps_per_period(options.order).advised)
        return rounded(step)
