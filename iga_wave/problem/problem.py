"""A wave problem as a user states it, checked, and in the form that all solvers take."""

import math
from functools import cache, cached_property
from itertools import chain
from typing import Any

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.functions import patchwise
from iga_wave.materials.wall_model import WallModel
from iga_wave.problem import diagnostics
from iga_wave.problem.boundary import Boundary, BoundarySpec
from iga_wave.problem.layer_finder import find_layer_parts
from iga_wave.problem.layers import medium_limits
from iga_wave.problem.relaxation import find_relaxations
from iga_wave.problem.scales import typical_frequency
from iga_wave.problem.sources import Part, Sources
from iga_wave.problem.stretch import tuned
from iga_wave.spaces.derham import DeRham, checked_space
from iga_wave.spaces.joins import free_unknowns
from iga_wave.types import Function


class Problem:
    """The medium, the sides and the sources on a space. `functions.material` gives the equation.

    A solver that `is_nodal` averages fine tables of the medium, and has errors of its own at walls.

    Attributes:
        boundary, materials, speeds, layers: The conditions, the medium and c of each patch, and
            the parts of the PMLs. With MPI, they cover the whole geometry.
        own_boundary, own_materials, couplings, relaxations: The same for this rank's patches, with
            the coupling a of each, and its terms if it relaxes.
        free: The mask of the coefficients of v that lie on no rigid wall.
        is_timed: Whether c changes in time.
        absorbs: Whether any side or medium takes energy.
        has_memory: Whether any wall or medium depends on frequency.
        bands: The frequencies for which those were fitted.
    """

    def __init__(
        self,
        space: DeRham,
        c: Function,
        boundary: BoundarySpec,
        source: Function,
        density: Function,
        damping: Function,
        is_nodal: bool = False,
    ) -> None:
        self.space, self._is_nodal = checked_space(space), is_nodal
        self.boundary = sides = Boundary(space.whole, boundary)
        self.own_boundary = sides.share(space)
        parts = find_layer_parts(space.whole, sides.matched)
        limits = medium_limits(parts, len(space.owners))
        self.materials = materials = patchwise.materials(
            c, density, damping, space.geometry, limits
        )
        self.own_materials = space.own(materials)
        self.speeds = [material.c for material in materials]
        self.couplings = [material.coupling for material in self.own_materials]
        self.is_timed = any(speed.timed for speed in self.speeds)
        self.layers = tuned(space.whole, parts, [m.functions for m in materials], sides.absorbing)
        for kind, exists in (
            ("a side has Neumann data", sides.neumann),
            ("a wall depends on frequency", sides.wall_models),
            ("a side has a MatchedLayer", parts),
        ):
            if self.is_timed and exists:
                raise ValueError(f"c must be constant in time if {kind}")
        self.has_memory = bool(sides.wall_models) or any(m.attenuation for m in materials)
        self.absorbs = sides.absorbs or any(material.is_lossy for material in materials)
        self.relaxations = find_relaxations(space, materials)
        self.bands = diagnostics.material_bands(materials, sides)
        self.sources = Sources(space, source, materials, sides.soft)
        self.free = free_unknowns(space, self.own_boundary.walls)
        if not self.is_timed:
            diagnostics.check_medium(space, materials, is_nodal)
        diagnostics.check_impedances(space.whole, sides.absorbing)
        diagnostics.require_outside(space.whole, self.layers, self.sources.located)

    @cached_property
    def _data(self) -> list[list[Part]]:
        """Each source that is no point, and the data on the sides, as a list of their parts."""
        driven = self.boundary.dirichlet | self.boundary.neumann
        on_sides = [Part(side.patch, side.side, g) for side, g in driven.items()]
        shapes = [[Part(k, None, f) for k, f in enumerate(data)] for data in self.sources.shapes]
        return [*shapes, on_sides] if on_sides else shapes

    def check_shapes(self) -> None:
        """Warn of a source or of side data that the mesh misses, or that lie in a matched layer.

        This samples the whole mesh, so solvers call it after their memory guards.
        """
        for parts in self._data:
            diagnostics.check_seen(self.space, parts)
            if self.layers and not any(part.datum.sampler.timed for part in parts):
                diagnostics.check_data_outside(self.space, self.layers, parts, np.zeros(1))

    def check_run(self, start: float, end: float, step: tuple[float, int] | None = None) -> None:
        """Warn of what changes too fast between two times, for the mesh or for a (dt, order)."""
        space, times = self.space, (start, end)
        for t in times if self.is_timed else ():
            diagnostics.check_speed(space, self.speeds, t)
        for parts in self._data if self.layers else ():
            if any(part.datum.sampler.timed for part in parts):
                diagnostics.check_data_outside(space, self.layers, parts, np.linspace(*times, 9))
        parts = list(chain(*self._data))
        data = [*self.sources.signals, *(part.datum for part in parts)]
        for datum in data:
            datum.check_lasts(times)

        @cache
        def errors() -> diagnostics.MeshErrors:
            return self._errors_at(start) if self.is_timed else self.errors

        diagnostics.check_signals(space, self.speeds, parts, self.sources, times, step, errors)
        if self.bands:
            period = diagnostics.shortest_period(space, self.speeds)
            diagnostics.check_signals_in_bands(self.bands, data, *times, period)

    @cached_property
    def errors(self) -> diagnostics.MeshErrors:
        """The errors of a wave on this mesh, by its frequency."""
        return self._errors_at(0.0)

    def _errors_at(self, t: float) -> diagnostics.MeshErrors:
        sides = self.boundary
        nodal_walls = self._is_nodal and bool(sides.walls or sides.neumann or sides.absorbing)
        return diagnostics.MeshErrors(self.space, self.materials, t, sides.absorbs, nodal_walls)

    @cached_property
    def typical(self) -> float:
        """About the lowest ω."""
        return typical_frequency(self.speeds)

    def wall_models(self) -> list[WallModel]:
        """The different walls that depend on frequency, in one order on all ranks."""
        return list(dict.fromkeys(self.boundary.wall_models.values()))

    def relaxation_times(self) -> list[float]:
        """The relaxation times of the media, on all ranks."""
        ours = {time for terms in self.relaxations if terms for time in terms.times.tolist()}
        return sorted(set().union(*self.space.ranks.gathered(ours)))

    def modes_below(self, omega: Any) -> Any:
        """About how many there are, by Weyl's law, or in a thin duct by its length."""
        dim = self.space.dim
        ball = {1: 1, 2: math.pi / 4, 3: math.pi / 6}[dim]
        in_volume = ball * (omega * math.sqrt(dim) / self.typical) ** dim
        return np.maximum(in_volume, omega * self.errors.transit / math.pi)

    def omega_of_mode(self, number: float) -> float:
        """The inverse of `modes_below`."""
        top = math.pi * (number + 1) / self.errors.transit
        found = scipy.optimize.brentq(
            lambda x: self.modes_below(x) - number, 0, top, xtol=top / 1e9
        )
        return float(found)
