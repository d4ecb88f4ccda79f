"""The Galerkin scheme's integrals over sides: data, impedances, and what joins the patches.

On a side, w·n ds is ± the parametric spline μ of one coefficient, times dξ.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iga_wave.adapters.nutils.splines import Block
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.geometry.mapped import Mapped
from iga_wave.schemes.galerkin.integrals import Integrals, Linear
from iga_wave.schemes.galerkin.quadrature import Quadrature
from iga_wave.spaces.joins import side_layers, side_unknowns
from iga_wave.spaces.rough import RoughIntegrals
from iga_wave.types import Array, Indices, Side, Sparse

_NEGLIGIBLE = 1e-12


class SideIntegrals:
    """Sides with the same place in their patches are integrated together."""

    def __init__(self, integrals: Integrals) -> None:
        self._integrals, self._splines = integrals, integrals.splines
        self._space, self._materials = integrals.splines.space, integrals.materials

    def _groups(self, sides: Collection[PatchSide]) -> Iterator[tuple[Side, Quadrature, Block]]:
        patches = defaultdict(list)
        for side in sorted(sides):
            patches[side.side].append(side.patch)
        for place, members in patches.items():
            rule = Quadrature(self._splines, members, place, self._integrals.verbose)
            yield place, rule, self._splines.vector[place[0]]

    def _coupling(self, k: int, mapped: Mapped) -> Array:
        return self._materials[k].coupling(mapped)

    def _area(self, axis: int) -> Any:
        """ds/dξ on the faces across an axis, without the weight of an axisymmetric domain."""
        if self._space.dim == 1:
            return 1.0
        along = np.take(self._splines.tangents, np.delete(range(self._space.dim), axis), 1)
        return np.sqrt(np.linalg.det(along.T @ along))

    def _mass(
        self, sides: Collection[PatchSide], weight: Callable[[Side, Quadrature], Any]
    ) -> Sparse:
        """∫ μᵢ μⱼ weight dξ, on the coefficients of X¹."""
        matrix = sparse.csr_array((self._space.vector_size,) * 2)
        for place, rule, block in self._groups(sides):
            term = block, block, weight(place, rule) * self._integrals.weight
            matrix = matrix + rule.matrices([term])[0]
        return matrix

    def damping(self, impedances: Mapping[PatchSide, Sampler]) -> Sparse:
        """C = ∫ z c (v·n)(w·n) ds, which is the term of a φ = -z c v·n."""

        def resistance(place: Side, k: int, mapped: Mapped) -> Array:
            return impedances[PatchSide(k, *place)](mapped) * self._materials[k].c(mapped)

        def weight(place: Side, rule: Quadrature) -> Any:
            return rule.function(partial(resistance, place)) / self._area(place[0])

        return self._mass(impedances, weight)

    def _flux_mass(self, sides: Collection[PatchSide]) -> Sparse:
        """∫ a μᵢ μⱼ dξ, which gives the moments of the flux a v·n."""
        return self._mass(sides, lambda _, rule: rule.function(self._coupling))

    def dirichlet_loads(self, sides: Collection[PatchSide]) -> dict[PatchSide, Linear]:
        """(g, t) ↦ ∫ g a w·n ds, for the coefficients on each side."""
        return self._loads(sides, is_flux=False)

    def neumann_values(self, sides: Collection[PatchSide]) -> dict[PatchSide, Linear]:
        """(g, t) ↦ the coefficients on each side for which a v·n has the moments of a²g."""
        mass = self._flux_mass(sides)

        def values(side: PatchSide, load: Linear) -> Linear:
            unknowns = side_unknowns(self._space, [side])
            solve = splu(sparse.csc_array(mass[unknowns][:, unknowns])).solve
            return lambda g, t: solve(load(g, t))

        return {side: values(side, load) for side, load in self._loads(sides, True).items()}

    def _loads(self, sides: Collection[PatchSide], is_flux: bool) -> dict[PatchSide, Linear]:
        """(g, t) ↦ ± ∫ g a μ dξ, or for a flux ± ∫ g a² μ ds. The sign is that of w·n."""

        def load(side: PatchSide, rule: Quadrature, integrate: Callable[[Array], Array]) -> Linear:
            patch, a = self._space.patches[side.patch], self._materials[side.patch].coupling
            rough = RoughIntegrals(patch, side.side, repeated=True)

            def weight(x: Mapped) -> Array:
                return a(x) ** 2 * x.area(side.axis) if is_flux else x.weighted(a(x))

            def moments(g: Sampler, t: float) -> Array:
                found = rough.moments(lambda x: weight(x) * g(x, t))
                found = integrate(g(rule.mapped[side.patch], t)) if found is None else found
                return patch.outwards(side.side) * found

            return moments

        loads = {}
        for place, rule, block in self._groups(sides):
            a = rule.function(self._coupling)
            weight = self._integrals.weight * (a * a * self._area(place[0]) if is_flux else a)
            for k, integrate in rule.integrators(block, weight, partial(self._rows, place)).items():
                loads[PatchSide(k, *place)] = load(PatchSide(k, *place), rule, integrate)
        return loads

    def _rows(self, place: Side, k: int) -> Indices:
        return side_unknowns(self._space, [PatchSide(k, *place)])

    def expansion(self) -> Sparse:
        """E, which gives the flux on the second side of each interface from that on the first.

        The fluxes a v·n of both sides have equal moments. They are then equal if the ratio of the
        two a is constant along the interface, and otherwise as near as the splines allow.
        """
        space = self._space
        mass, kept = self._flux_mass(joined_sides(space.interfaces)), np.ones(space.vector_size)
        entries = []
        for join in space.interfaces:
            first = side_layers(space, join.first)[0].ravel()
            second = join.laid(side_layers(space, join.second))[0].ravel()
            here = self._outward_scale(join.first) * mass[first][:, first]
            there = self._outward_scale(join.second) * mass[second][:, second]
            block = -splu(sparse.csc_array(there)).solve(here.toarray())
            rows, columns = np.nonzero(np.abs(block) > _NEGLIGIBLE * np.abs(block).max())
            entries.append((block[rows, columns], second[rows], first[columns]))
            kept[second] = 0
        diagonal = np.flatnonzero(kept)
        values, rows, columns = map(
            np.concatenate, zip((kept[diagonal], diagonal, diagonal), *entries)
        )
        return sparse.csr_array((values, (rows, columns)), mass.shape)

    def _outward_scale(self, side: PatchSide) -> float:
        """The splines μ have unit integrals, so their values depend on the parameters' ranges."""
        patch = self._space.patches[side.patch]
        ranges = (float(np.ptp(patch.breaks[axis])) for axis in side.tangents(patch.dim))
        return patch.outwards(side.side) * math.prod(ranges)
