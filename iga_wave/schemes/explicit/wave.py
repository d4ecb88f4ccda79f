"""The explicit solver."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from iga_wave.functions.sampler import Sampler
from iga_wave.guards import checks
from iga_wave.problem.boundary import BoundarySpec
from iga_wave.problem.diagnostics import check_start_outside
from iga_wave.problem.layers import check_receivers, find_layer_parts, require_outside
from iga_wave.ranks.group import collective
from iga_wave.running.marching import Record, Schedule
from iga_wave.running.receivers import Receivers
from iga_wave.running.recording import Output
from iga_wave.running.run import Run
from iga_wave.running.state import State
from iga_wave.schemes.explicit import projection, spectrum
from iga_wave.schemes.explicit.absorption import Absorption, Impedances
from iga_wave.schemes.explicit.fields import Conversions, Fields
from iga_wave.schemes.explicit.layers import Layers
from iga_wave.schemes.explicit.leapfrog import Leapfrog
from iga_wave.schemes.explicit.loads import build_loads
from iga_wave.schemes.explicit.marching import march
from iga_wave.schemes.explicit.modes import lowest_squares
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.pace import Pace
from iga_wave.schemes.explicit.products import Products
from iga_wave.schemes.explicit.steps import spaced, within
from iga_wave.schemes.explicit.taylor import Taylor
from iga_wave.schemes.explicit.velocity import Velocity
from iga_wave.schemes.scheme import Scheme
from iga_wave.spaces.derham import DeRham
from iga_wave.tensor.pools import end_to_end
from iga_wave.types import Array, Function


class ExplicitWave(Scheme):
    """u_tt = div(c²∇u) + f by explicit steps, for waves that the mesh just resolves.

    It solves y′ = -DᵀM₂φ and φ′ = D N y + Πf, where N needs only banded univariate solves. The
    arguments are those of `Wave`, but c must be constant in time, and a side may be a
    `MatchedLayer`. Its steps are longest on a space with `wide_ends=True`.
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
    ) -> None:
        super().__init__(space, c, boundary, source, density, damping)
        if self._timed:
            raise ValueError("c must be constant in time for ExplicitWave: use iga_wave.Wave")
        sides, materials = self._own_boundary, self._own_materials
        self._layer_parts = layer_parts = find_layer_parts(
            space.whole, self._whole_boundary.layers, [m.functions for m in self._whole_materials]
        )
        require_outside(space.whole, layer_parts, self._sources.located)
        impedances = Impedances(space, materials, sides.absorbing)
        walls = [*sides.walls, *sides.pushed, *impedances.hard]
        self._operators = operators = Operators(space, self._whole_materials, walls)
        self._layers = Layers(operators, layer_parts)
        self._absorption = Absorption(operators, impedances)
        self._loads, pushes = build_loads(operators, self._pressure, self._sources, sides)
        parts = Velocity(operators), self._pressure, pushes, self._absorption, self._free
        self._conversions = Conversions(*parts)
        self._check_shapes()

    @cached_property
    def _top_frequency(self) -> float:
        return spectrum.top_frequency(self._operators)

    @cached_property
    def _top_rate(self) -> float:
        """A bound on the size of every eigenvalue, those of absorption included."""
        parts = self._operators, self._absorption, self._top_frequency, self._layers.strength
        return spectrum.top_rate(*parts)

    @cached_property
    def _pace(self) -> Pace:
        return Pace(self._operators)

    def _check_receivers(self, receivers: Receivers) -> None:
        check_receivers(self.space.whole, self._layer_parts, receivers.located)

    def _fields(self) -> Fields:
        return Fields(Products(self._operators), self._conversions)

    def _project(self, f: Sequence[Sampler]) -> Array:
        return end_to_end(map(projection.project, self._operators.directions, f))

    def _project_velocity(self, u0: Sequence[Sampler], t: float) -> Array:
        parts = map(projection.gradient_of, self._operators.directions, u0)
        return self._fields().first_velocity(end_to_end(parts))

    def _lowest_squares(self, count: int) -> Array:
        return lowest_squares(self._operators, count, self._top_frequency)

    @collective
    def energy(self, state: State) -> float:
        """(‖v‖² + ‖φ‖²) / 2, where a density gives φ² the weight 1 / (ρc²)."""
        return self._fields().energy(self._own(state))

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
        """
        schedule, records = self._march(state, t_end, dt, dense=receivers is not None)
        return self._record(schedule, records, save_every, progress, receivers, outputs)

    @collective
    def steps(self, state: State, t_end: float, dt: float | None = None) -> Iterator[State]:
        """Like `solve`, but yield the start and then the state of each record, and keep none."""
        return self._states(self._march(state, t_end, dt)[1])

    def _march(
        self, state: State, t_end: float, dt: float | None, dense: bool = False
    ) -> tuple[Schedule, Iterator[Record]]:
        whole = checks.finite(t_end, "t_end") - self._own(state).t or 1.0
        schedule = self._schedule(state, t_end, whole if dt is None else dt)
        self._check_data(schedule)
        if self._layer_parts and state.split is None:
            check_start_outside(state.v, state.phi, self._own_materials, self._layer_parts)
        kind = Taylor if self._absorbs else Leapfrog
        longest = self._pace.longest_step(schedule, self._top_rate, kind.STABLE)
        steps = spaced(schedule, longest, dense) if dt is None else within(schedule, longest)
        self._pace.check(steps, self._top_rate, self._top_frequency)
        parts = self._operators, self._loads, steps, self._top_rate
        stepper = (
            Taylor(*parts, self._layers, self._absorption) if kind is Taylor else Leapfrog(*parts)
        )
        return steps.schedule, march(
            state, steps, stepper, Fields(stepper.products, self._conversions)
        )
