"""What sources and boundary data do in a step of the paper's scheme."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from iga_wave.functions.datum import discretised_together
from iga_wave.linalg.cg import conjugate_gradients
from iga_wave.problem.problem import Problem
from iga_wave.problem.sources import Sources
from iga_wave.running.gauss import Forces, GaussScheme
from iga_wave.schemes.paper.system import SpeedOperators, WaveSystem
from iga_wave.spaces.projection import Projection
from iga_wave.types import Array

_FEW_SIGNALS = 8


class Forcing:
    """The data of a problem, as functions of time with values in the scheme's coefficients."""

    def __init__(
        self, problem: Problem, system: WaveSystem, projections: Sequence[Projection]
    ) -> None:
        self._system, sides, sources = system, problem.own_boundary, problem.sources
        self._dirichlet, self._neumann = system.faces(sides.dirichlet), system.faces(sides.neumann)
        moments = [partial(self._dirichlet.moments, side) for side in sides.dirichlet]
        velocities = [
            partial(self._neumann.velocities, side, system.materials[side.patch].coupling)
            for side in sides.neumann
        ]
        self._values, self._velocities = (
            discretised_together(list(data.values()), linears) if data else None
            for data, linears in ((sides.dirichlet, moments), (sides.neumann, velocities))
        )
        loads = [projection.load for projection in projections]
        self._shapes = [discretised_together(system.space.own(f), loads) for f in sources.shapes]
        self._points = self._point_load(sources) if sources.signals else None

    def _point_load(self, sources: Sources) -> Callable[[Array], Array]:
        """M₂⁻¹ of a few columns is kept. With more, one solve at each time costs less."""
        system = self._system
        moments = sources.point_moments(system.pressure)

        def solved(rows: Array) -> Array:
            solve = partial(conjugate_gradients, system.pressure_mass, system.pressure_guess)
            scales = np.abs(rows).max(1, keepdims=True, initial=0) + 1e-300  # a tail is tiny
            return np.asarray(scales * [solve(row, 1e-14)[0] for row in rows / scales])

        if len(sources.signals) > _FEW_SIGNALS:
            return lambda times: solved(sources.amplitudes(times) @ moments.T)
        shapes = solved(moments.T.toarray())
        return lambda times: np.einsum("ts,sn->tn", sources.amplitudes(times), shapes)

    def __call__(
        self, scheme: GaussScheme, t: float, v: Array, at_stages: Sequence[SpeedOperators]
    ) -> Forces:
        pushes = given = None
        if self._values:
            rates = zip(at_stages, scheme.rate_at_nodes(t, self._values))
            pushes = scheme.modes(
                np.array([m.boundary_force(self._dirichlet, x) for m, x in rates])
            )
        if self._velocities:
            # From the state's own values: data that it does not meet are then met in one step.
            unknowns = self._neumann.unknowns
            changes = scheme.dt * scheme.rate_at_nodes(t, self._velocities, v[unknowns])
            given = unknowns, scheme.modes(changes)
        loads = [self._points(scheme.node_times(t))] if self._points else []
        if self._shapes:
            loads.append(scheme.at_nodes(t, self._shaped_load))
        return Forces(pushes, scheme.modes(sum(loads[1:], loads[0])) if loads else None, given)

    def _shaped_load(self, t: float) -> Array:
        first, *others = (shape(t) for shape in self._shapes)
        return self._system.pressure.to_q(sum(others, first))
