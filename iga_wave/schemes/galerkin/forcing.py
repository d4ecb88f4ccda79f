"""What sources and boundary data do in the Galerkin scheme."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from iga_wave.functions.datum import Datum, discretised_together
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.problem.sources import Sources
from iga_wave.running.gauss import Forces, GaussScheme
from iga_wave.schemes.galerkin.integrals import Integrals, Linear
from iga_wave.schemes.galerkin.sides import SideIntegrals
from iga_wave.spaces.joins import side_unknowns
from iga_wave.types import Array


class _Data:
    """Data on some patches or sides, with the map from each to its coefficients, end to end."""

    def __init__(self, data: Sequence[Datum], linears: Sequence[Linear]) -> None:
        self._parts, self.at = list(zip(data, linears)), discretised_together(data, linears)

    @cached_property
    def amplitude(self) -> Array:
        """The coefficients without their signals."""
        for datum, _ in self._parts:
            if datum.sampler.timed:
                raise ValueError(
                    f"{datum.sampler.name} must be Separable or a function of position to have an "
                    "amplitude, not TimeDependent"
                )
        return np.concatenate([linear(datum.sampler, 0.0) for datum, linear in self._parts])


class Forcing:
    """The loads g on v and f on φ, and the coefficients of v that Neumann data prescribe."""

    def __init__(
        self,
        integrals: Integrals,
        dirichlet: Mapping[PatchSide, Datum],
        neumann: Mapping[PatchSide, Datum],
        sources: Sources,
    ) -> None:
        self._space = space = integrals.splines.space
        sides, self._sources = SideIntegrals(integrals), sources
        self._dirichlet = _on_sides(dirichlet, sides.dirichlet_loads(dirichlet))
        self._neumann = _on_sides(neumann, sides.neumann_values(neumann))
        self._loaded, self._given = side_unknowns(space, dirichlet), side_unknowns(space, neumann)
        self._shapes = [_Data(data, integrals.source_loads) for data in sources.shapes]
        self._points = None
        if sources.signals:
            self._points = (sources.strengths() @ integrals.point_values(sources.located)).T

    def __call__(self, scheme: GaussScheme, t: float, v: Array) -> Forces:
        """The Legendre modes of all three in the step from t and v."""
        on_v = given = None
        if self._dirichlet:
            on_v = np.zeros((scheme.stages, len(v)))
            on_v[:, self._loaded] = scheme.modes(scheme.rate_at_nodes(t, self._dirichlet.at))
        if self._neumann:
            # The step starts from the state's own values, so it meets data that the state missed.
            rates = scheme.rate_at_nodes(t, self._neumann.at, v[self._given])
            given = self._given, scheme.modes(scheme.dt * rates)
        loads = [scheme.at_nodes(t, shape.at) for shape in self._shapes]
        if self._points is not None:
            loads.append((self._points @ self._sources.amplitudes(scheme.node_times(t)).T).T)
        return Forces(on_v, scheme.modes(sum(loads[1:], loads[0])) if loads else None, given)

    @cached_property
    def amplitudes(self) -> tuple[Array, Array, Array]:
        """With every signal set to 1: the load of the Dirichlet data, f, and the prescribed v."""
        on_v, given = np.zeros((2, self._space.vector_size))
        if self._dirichlet:
            on_v[self._loaded] = self._dirichlet.amplitude
        if self._neumann:
            given[self._given] = self._neumann.amplitude
        on_phi = sum((shape.amplitude for shape in self._shapes), np.zeros(self._space.scalar_size))
        if self._points is not None:
            on_phi += self._points.sum(axis=1)
        return on_v, on_phi, given


def _on_sides(data: Mapping[PatchSide, Datum], linears: Mapping[PatchSide, Linear]) -> _Data | None:
    return _Data(list(data.values()), [linears[side] for side in data]) if data else None
