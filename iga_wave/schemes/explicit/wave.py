"""The explicit solver."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from iga_wave.frequency.modal import solve_modes
from iga_wave.functions.sampler import Sampler
from iga_wave.guards import checks
from iga_wave.problem.boundary import BoundarySpec
from iga_wave.problem.problem import Problem
from iga_wave.ranks.group import collective
from iga_wave.running.marching import (
    March,
    Schedule,
)
from iga_wave.running.receivers import Receivers
from iga_wave.running.recording import Output
from iga_wave.running.run import Run
from iga_wave.running.state import State
from iga_wave.schemes.explicit import sampling
from iga_wave.schemes.explicit.bases.bands import FINEST
from iga_wave.schemes.explicit.pace import spaced, within
from iga_wave.schemes.explicit.pencil import NodalPencil
from iga_wave.schemes.explicit.product.operator import Products
from iga_wave.schemes.explicit.responder import NodalResponder
from iga_wave.schemes.explicit.steps.marching import choose_integrator, march
from iga_wave.schemes.explicit.system import NodalSystem
from iga_wave.schemes.scheme import Scheme
from iga_wave.spaces.batched import alike
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.projection import Projection
from iga_wave.tensor.pools import end_to_end
from iga_wave.threads import serial_blas
from iga_wave.types import Array, Function

_COARSEST = 0.1


class ExplicitWave(Scheme):
    """u_tt = div(c²∇u) + f by explicit steps, for waves that the mesh just resolves.

    It works in nodal bases of the space's splines, in which every mass is a diagonal and nothing is
    solved. Its steps are longest on a space with `wide_ends=True`.

    Args:
        space, c, boundary, source, density, damping: As for `Wave`, but c must be constant in time.
            A table of c or of the density may be finer than the mesh, and is then averaged.
        accuracy: The relative error, from 1e-8 to 0.1, that the time steps and the fitted bands may
            add to a wave. They always stay below the mesh's own error, if that is the larger. The
            default is 1e-8, and a larger value gives longer and cheaper steps.

    Example:
        >>> wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 4, 16), c=1.0)
        >>> run = wave.solve(wave.initial_state(lambda x: np.sin(np.pi * x)), t_end=1.0)
        >>> print(run.final.u(0.5).round(4))
        -1.0
    """

    @collective
    def __init__(
        self,
        space: DeRham,
        c: Function,
        boundary: BoundarySpec = None,
        source: Function = None,
        *,
        density: Function = None,
        damping: Function = None,
        accuracy: float | None = None,
    ) -> None:
        accuracy = FINEST if accuracy is None else checks.positive(accuracy, "accuracy")
        if not FINEST <= accuracy <= _COARSEST:
            raise ValueError(
                f"accuracy is a relative error, from {FINEST:g} to {_COARSEST:g}, not {accuracy:g}"
            )
        problem = Problem(space, c, boundary, source, density, damping, is_nodal=True)
        if problem.is_timed:
            raise ValueError("c must be constant in time for ExplicitWave: use iga_wave.Wave")
        super().__init__(problem)
        with serial_blas():
            self._system = NodalSystem(problem, accuracy)
        problem.check_shapes()

    def _project(self, f: Sequence[Sampler]) -> Array:
        return end_to_end(map(sampling.projected, self.space.patches, self._system.lines, f))

    def _project_rate(self, f: Sequence[Sampler]) -> Array:
        return end_to_end(map(sampling.projected_rough, self.space.patches, self._system.lines, f))

    def _project_displacement(self, u0: Sequence[Sampler], t: float) -> tuple[Array, Array]:
        system, layout = self._system, self._system.operator.layout
        u, y = layout.scalar(), layout.vector()
        for batch in layout.batches:
            nodal = sampling.with_gradient(batch.lines, batch.of(u0))
            for cells, a, values in zip([u, *y], [None, *range(layout.dim)], nodal):
                layout.put(cells, batch, a, values)
        v = system.fields.velocity(Products(system.operator), y)

        # Next to a singular point, N turns even the exact gradient into a rough flux, which would
        # ring there for ever. So the flux itself is projected.
        if system.rough:
            patches, parts = self.space.patches, self.space.vector_parts
            gradient, is_rough = np.zeros(len(v)), np.zeros(len(v), bool)
            for members in alike(patches, system.rough):
                projection = Projection(patches[members[0]], "moments")
                slopes = projection.gradients([u0[k] for k in members])
                for k, slope in zip(members, slopes):
                    gradient[parts[k]], is_rough[parts[k]] = slope, True
            v[is_rough] = system.fields.coupled(gradient)[is_rough]
        return system.fields.scalar(u), v

    def _energy(self, state: State) -> float:
        products = Products(self._system.operator)
        return self._system.energy(products, *self._system.unknowns(products, state))

    def _lowest_frequencies(self, n: int) -> Array:
        return np.array(solve_modes(self._problem, self._pencil, n, None, False)[0].imag)

    def _pencil(self) -> NodalPencil:
        return NodalPencil(self._system)

    def _responder(self, receivers: Receivers | None) -> NodalResponder:
        return NodalResponder(self._system, receivers)

    @collective
    def solve(
        self,
        state: State,
        t_end: float,
        dt: float | None = None,
        *,
        save_every: int | None = None,
        progress: bool = False,
        receivers: Any = None,
        outputs: Sequence[Output] = (),
    ) -> Run:
        """Advance a state to the time `t_end`.

        Args:
            state: The start, from `initial_state`, a run of any solver, or `load_state`.
            t_end: The final time. It is reached exactly.
            dt: The longest time between two records; negative to run backwards. Any value is
                safe, as the solver takes its own steps in between. By default every step is
                recorded if there are receivers, and else about one in 30.
            save_every: Keep one state in so many records, besides the first and the last.
            progress: Show a progress bar.
            receivers: Physical points at which to record φ, u and v.
            outputs: Writers such as `ParaViewSeries` and `Checkpoint`, which count records.

        Example:
            >>> wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 4, 16), c=1.0)
            >>> start = wave.initial_state(lambda x: np.sin(np.pi * x))
            >>> wave.solve(start, t_end=1.0, dt=0.25, receivers=[0.5]).traces.u.shape
            (5, 1)
        """
        schedule, march = self._march(state, t_end, dt, dense=receivers is not None)
        return self._record(schedule, march, save_every, progress, receivers, outputs)

    @collective
    def steps(self, state: State, t_end: float, dt: float | None = None) -> Iterator[State]:
        """Like `solve`, but yield the start and then the state of each record, and keep none.

        Args:
            state, t_end, dt: As in `solve`.

        Example:
            >>> wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
            >>> [state.t for state in wave.steps(wave.initial_state(u1=1.0), 1.0, 0.5)]
            [0.0, 0.5, 1.0]
        """
        return self._states(self._march(state, t_end, dt)[1])

    def _march(
        self, state: State, t_end: float, dt: float | None, dense: bool = False
    ) -> tuple[Schedule, March]:
        state = self._own(state)
        system, whole = (
            self._system.for_state(state),
            checks.finite(t_end, "t_end") - state.t or 1.0,
        )
        schedule = self._schedule(state, t_end, whole if dt is None else dt, system.layers.parts)
        self._problem.check_run(schedule.start, schedule.end)
        integrator, top, longest = choose_integrator(system, schedule)
        steps = spaced(schedule, longest, dense) if dt is None else within(schedule, longest)
        system.pace.check(steps, schedule.dt, top, system.top_frequency)
        return steps.schedule, partial(march, system, integrator, state, steps)
