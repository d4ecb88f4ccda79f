"""What all schemes have in common: the problem, initial data, and the record of a run."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from iga_wave.frequency.accuracy import check_modes
from iga_wave.frequency.modal import solve_modes
from iga_wave.frequency.modes import Modes
from iga_wave.frequency.pencil import Pencil
from iga_wave.frequency.ports import PortWatch
from iga_wave.frequency.responder import Responder
from iga_wave.frequency.response import Response
from iga_wave.frequency.steady import solve_response
from iga_wave.functions import patchwise
from iga_wave.functions.sampler import Sampler
from iga_wave.guards import checks
from iga_wave.problem import diagnostics
from iga_wave.problem.layers import LayerPart
from iga_wave.problem.problem import Problem
from iga_wave.problem.scales import typical_frequency
from iga_wave.ranks.group import collective
from iga_wave.ranks.termination import sigterm
from iga_wave.running.marching import March, Plan, Schedule
from iga_wave.running.receivers import Receivers
from iga_wave.running.recording import Output, Recorder
from iga_wave.running.run import Run
from iga_wave.running.starts import check_start
from iga_wave.running.state import State, make_state
from iga_wave.schemes.pickling import Rebuildable
from iga_wave.spaces.fields import Field
from iga_wave.spaces.greville import greville_values
from iga_wave.spaces.spline_product import SplineProduct
from iga_wave.types import Array, Function


class Scheme(Rebuildable, ABC):
    """u_tt = div(c²∇u) + f, as v_t = c∇φ and φ_t = div(c v) + f, with v = c∇u and φ = u_t.

    Attributes:
        space: The `DeRham` of the fields.
        partial_run: If a `solve` was cut short, by Ctrl-C or an error: its finished steps.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self.space = problem, problem.space
        self.partial_run: Run | None = None
        self._coupling: Array | None = None

    @abstractmethod
    def _project(self, f: Sequence[Sampler]) -> Array:
        """The coefficients of initial data, from their sampler on each patch."""

    def _project_rate(self, f: Sequence[Sampler]) -> Array:
        """The coefficients of the initial φ, which may jump inside elements."""
        return self._project(f)

    @abstractmethod
    def _project_displacement(self, u0: Sequence[Sampler], t: float) -> tuple[Array, Array]:
        """The coefficients of u0 and of c∇u0."""

    @abstractmethod
    def _energy(self, state: State) -> float:
        """This rank's share of the energy."""

    @collective
    def energy(self, state: State) -> float:
        """(‖v‖² + ‖φ‖²) / 2, where a density gives φ² the weight 1 / (ρc²).

        Media and walls that depend on frequency add what they store.

        Args:
            state: A state on this solver's space.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
            >>> round(wave.energy(wave.initial_state(u1=2.0)), 6)
            2.0
        """
        return float(self.space.ranks.sum(self._energy(self._own(state))))

    @collective
    def initial_state(
        self,
        u0: Function = None,
        u1: Function = None,
        *,
        v: Function = None,
        phi: Function = None,
        u: Function = None,
        t: float = 0.0,
    ) -> State:
        """The state at time t from u = u0 and u_t = u1, or from v = c∇u, φ = u_t and u.

        What is left out is zero. The gradient of u0 is found numerically, without loss of order.
        On a Dirichlet side, u keeps the values of u0.

        Args:
            u0, u1: u and u_t, as functions of position. u0 must be continuous.
            v, phi, u: The fields of the state, in place of u0 and u1. With a density, v is ∇u/√ρ.
            t: The time of the state.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=2.0)
            >>> print(wave.initial_state(u0=lambda x: x * (1 - x)).v(0.25).round(6))
            [1.]
        """
        direct = any(f is not None for f in (v, phi, u))
        if direct and (u0 is not None or u1 is not None):
            raise ValueError("give initial data as u0 and u1, or as v, phi and u, not a mixture")
        space, t = self.space, checks.finite(t, "t")
        displacement = self._samplers(u if direct else u0, "u" if direct else "u0")
        if u0 is None:
            values, velocity = self._initial(u, "u"), self._initial(v, "v", vector=True)
        else:
            values, velocity = self._project_displacement(space.own(displacement), t)
            values = self._initial(u0, "u0") if self._is_own_field(u0) else values
            fields = Field(space, values, False), Field(space, velocity, True)
            diagnostics.check_gradient(*fields, displacement, self._problem.couplings, t)
        rate = self._initial(phi if direct else u1, "phi" if direct else "u1", rate=True)
        sides = self._problem.boundary
        if (sides.dirichlet or sides.neumann) and not direct:
            duration = 2 * math.pi / typical_frequency(self._problem.speeds, t)
            diagnostics.check_side_data(space, sides, displacement, t, duration)
        state = make_state(space, t, velocity * self._problem.free, rate, values)
        return state if u0 is None else replace(state, coupling=self._coupling_at(t))

    def _samplers(self, f: Function, name: str, vector: bool = False) -> list[Sampler]:
        samplers = patchwise.samplers(0.0 if f is None else f, self.space.geometry, name, vector)
        if any(sampler.timed for sampler in samplers):
            raise TypeError(f"{name} must be a function of position alone, not TimeDependent")
        return samplers

    def _is_own_field(self, f: Function) -> bool:
        return isinstance(f, Field) and self.space.same_as(f.space)

    def _initial(self, f: Function, name: str, vector: bool = False, rate: bool = False) -> Array:
        space = self.space
        if f is None:
            return np.zeros(space.vector_size if vector else space.scalar_size)
        samplers = self._samplers(f, name, vector)
        if self._is_own_field(f):
            return np.array(f.coefficients)
        coefficients = (self._project_rate if rate else self._project)(space.own(samplers))
        diagnostics.check_resolved(Field(space, coefficients, vector), samplers)
        return coefficients

    def _coupling_at(self, t: float) -> Array:
        if self._problem.is_timed or self._coupling is None:
            self._coupling = greville_values(self.space, self._problem.couplings, t)
        return self._coupling

    def _schedule(
        self, state: State, t_end: float, dt: float, layers: Sequence[LayerPart]
    ) -> Schedule:
        """The times of a run, if this problem, with these parts of PMLs, can take the state."""
        schedule = Schedule(state.t, t_end, dt)
        if dt < 0 and self._problem.absorbs:
            raise ValueError(
                "dt must be positive with absorbing sides or damping: what has left cannot return"
            )
        check_start(self._problem, layers, state)
        return schedule

    def _receivers(self, points: Any) -> Receivers | None:
        if points is None:
            return None
        receivers = Receivers(self.space, points)
        diagnostics.check_receivers(self.space.whole, self._problem.layers, receivers.located)
        return receivers

    def _record(
        self,
        schedule: Schedule,
        march: March,
        save_every: int | None,
        progress: bool,
        receivers: Any,
        outputs: Sequence[Output],
    ) -> Run:
        ranks = self.space.ranks
        with ranks.together("the start of a run"):  # so that all ranks reach the handler, or none
            points = self._receivers(receivers)
            recorder = Recorder(self.space, schedule, save_every, points, outputs)
        self.partial_run = None
        ports = PortWatch(self._problem, schedule)
        is_quiet = not progress or ranks.rank > 0
        with sigterm.postponed(ranks, march(recorder.plan), needed=bool(outputs)) as steps:
            try:
                bar = tqdm(total=schedule.count, unit="step", disable=is_quiet)
                with bar, ranks.together("a run"):
                    for record in ranks.each("a step", steps):
                        recorder.add(record)
                        ports.add(record)
                        bar.update(len(record.totals) * (record.number > 0))
            except BaseException as error:
                with ranks.together("the end of a run"):
                    run = recorder.run() if recorder.started else None
                    if ranks.agree(run and len(run.times)):
                        self.partial_run = run
                        if not isinstance(error, OSError):  # which would come from the outputs
                            recorder.write_last()
                raise
        run = recorder.run()
        ports.check(max(run.energy.max(), run.energy[0] + run.put_in.max() / 2))
        return run

    def _states(self, march: March) -> Iterator[State]:
        return (record.state() for record in self.space.ranks.each("a step", march(Plan())))

    def _own(self, state: State) -> State:
        """The state as this problem takes it: a start from u0 gets the v of this medium."""
        checks.instance(state, "state", State, "make one with initial_state")
        if not all(self.space.same_as(field.space) for field in (state.v, state.phi, state.u)):
            raise ValueError(
                f"state belongs to another space or geometry, {state.space!r}: project it with "
                "initial_state(v=state.v, phi=state.phi, u=state.u, t=state.t)"
            )
        if state.coupling is None:
            return state
        coupling = self._coupling_at(state.t)
        if not self.space.ranks.any(not np.array_equal(coupling, state.coupling)):
            return state
        product = SplineProduct(self.space.patches, coupling / state.coupling, is_vector=True)
        v = product(state.v.coefficients)
        return replace(state, v=Field(self.space, v, True, "v"), coupling=coupling)

    def _require_alone(self, what: str) -> None:
        self.space.ranks.require_alone(what, "build the problem on space.whole for that")

    def frequencies(self, n: int) -> Array:
        """The n lowest non-zero angular frequencies ω of the semi-discrete scheme.

        The problem must have no losses. `modes` takes those too, and gives the shapes.

        Args:
            n: How many. They are in radians per unit time.

        Example:
            >>> print(iw.Wave(iw.DeRham(iw.box(np.pi), 4, 16), c=1.0).frequencies(3).round(4))
            [1. 2. 3.]
        """
        self._require_alone("frequencies")
        if self._problem.is_timed or self._problem.absorbs:
            raise ValueError(
                "frequencies need a c that is constant in time, and no absorbing sides or damping"
            )
        at_rest = self._problem.boundary.free_bodies  # φ = constant
        size = self.space.scalar_size
        if checks.integer(n, "n", 1) > size - at_rest:
            raise ValueError(f"n must be at most {size - at_rest} on this space, not {n}")
        return self._lowest_frequencies(n)

    @abstractmethod
    def _lowest_frequencies(self, n: int) -> Array:
        """The n lowest non-zero ω."""

    @abstractmethod
    def _pencil(self) -> Pencil:
        """T(s), for a problem without matched layers."""

    @abstractmethod
    def _responder(self, receivers: Receivers | None) -> Responder:
        """This solver's part in a response."""

    def _steady_problem(self, what: str) -> Problem:
        if self._problem.is_timed:
            raise ValueError(f"{what}: c must be constant in time")
        return self._problem

    @collective
    def modes(self, n: int, near: float | None = None, *, progress: bool | None = None) -> Modes:
        """The n lowest non-zero modes, or those nearest to an ω. Sources and data play no part.

        A repeated mode counts as often as it is repeated. With losses, a mode goes with exp(st),
        where s = -decay + iω, and the modes are those with the least |s|, or |s - i·near|.
        Motions that only decay are no modes.

        Args:
            n: How many.
            near: An angular frequency ω, in radians per unit time.
            progress: Show a progress bar. By default, one appears if the work is long.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.disc(), degree=4, elements=6), c=1.0)
            >>> print(wave.modes(3).omega.round(4))
            [2.4048 3.8317 3.8317]
        """
        problem = self._steady_problem("modes")
        values, shapes = solve_modes(problem, self._pencil, n, near, progress)
        check_modes(problem.errors, values)
        diagnostics.check_in_bands(problem.bands, values.imag / math.tau, "a mode")
        return Modes(self.space, values, shapes, self.initial_state)

    @collective
    def response(
        self,
        frequencies: Any,
        *,
        receivers: Any = None,
        fields: Any = (),
        method: str = "auto",
        progress: bool | None = None,
    ) -> Response:
        """The steady state if every signal were exp(2πift). Data without a signal are amplitudes.

        There is a warning for a frequency that the mesh cannot carry, for a resonance that is too
        sharp for the mesh, and for cross modes at a `Port`.

        Args:
            frequencies: One or a list, in cycles per unit time.
            receivers: Physical points at which to give u and v.
            fields: Those of the frequencies at which to keep u everywhere.
            method: "run" for one run with a pulse, "solves" for solves in frequency (in `Wave`
                alone), or "auto" for the one that should finish first.
            progress: Show a progress bar. By default, one appears if the work is long.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Impedance(3.0)}
            >>> wave = iw.ExplicitWave(iw.DeRham(iw.box(1.0), 4, 32), 1.0, sides)
            >>> print(abs(wave.response([0.5, 1.0]).mean("right")).round(4))
            [1.5 1.5]
        """
        problem = self._steady_problem("response")
        solver = self._responder(points := self._receivers(receivers))
        response = solve_response(problem, solver, frequencies, points, fields, method, progress)
        diagnostics.check_in_bands(problem.bands, response.frequencies, "the response")
        return response

    def __repr__(self) -> str:
        boundary = self._problem.boundary
        counts = {
            "Dirichlet": set(boundary.fixed) - boundary.matched.keys(),
            "rigid": boundary.walls,
            "Neumann": boundary.neumann,
            "absorbing": boundary.absorbing,
            "matched": boundary.matched,
        }
        sides = (
            ", ".join(f"{len(members)} {kind}" for kind, members in counts.items() if members)
            or "no"
        )
        source = ", with a source" if self._problem.sources else ""
        return f"<{type(self).__name__}: {sides} sides{source}, on {self.space!r}>"
