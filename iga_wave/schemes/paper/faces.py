"""Integrals over sides of patches, in terms of the flux Π¹(c v)·n through them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.survey import side_grid
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import side_unknowns
from iga_wave.spaces.projection import Projection
from iga_wave.spaces.rough import RoughIntegrals
from iga_wave.tensor.assembly import Entries, tensor_matrix
from iga_wave.tensor.grids import apply_axes
from iga_wave.tensor.sampled import SampledForm, SampledOperator
from iga_wave.types import Array, Grid, Sparse

Speeds = Sequence[Callable[[Grid], Array]]
"""c at one time, on any grid of each patch. With a density, the coupling 1/√ρ takes its place."""


class _Forms:
    """What the sides across one direction share, in all patches with the same splines."""

    def __init__(self, projection: Projection, axis: int) -> None:
        self._space, self._axis = projection.space, axis
        # π interpolates at the ends, so on a side Θ is a product of the πᶜ alone.
        factors = projection.factors(None)
        self.samples = [p.points for p in factors]
        self.theta = SampledForm(
            self._across([p.weights for p in factors]),
            self._across(self._space.bases(self.samples, None)),
        )

    def _across(self, matrices: list[Sparse]) -> list[Sparse]:
        return [*matrices[: self._axis], sparse.csr_array([[1.0]]), *matrices[self._axis + 1 :]]

    @cached_property
    def mass(self) -> SampledForm:
        grid, weights = self._space.quadrature()
        bases = self._space.bases(grid, None)
        integrals = [b.T @ sparse.diags_array(w) for b, w in zip(bases, weights)]
        return SampledForm(self._across(integrals), self._across(bases))


class Faces:
    """Some sides. Their vectors have one entry per coefficient of X¹ with flux through them."""

    def __init__(
        self, space: DeRham, projections: Sequence[Projection], sides: Sequence[PatchSide]
    ) -> None:
        self._space, self.unknowns = space, side_unknowns(space, sides)
        keys = {side: (projections[side.patch].kind, side.axis) for side in sides}
        examples = {key: side for side, key in keys.items()}
        forms = {key: _Forms(projections[s.patch], s.axis) for key, s in examples.items()}
        self._forms = {side: forms[key] for side, key in keys.items()}
        self._samples: dict[PatchSide, tuple[Mapped, Array]] = {}
        self._rough: dict[PatchSide, RoughIntegrals] = {}

    @cached_property
    def mapped(self) -> dict[PatchSide, Mapped]:
        """The Gauss points of each side."""
        patches = self._space.patches
        return {
            side: patches[side.patch].gauss_points(side=side.side).mapped for side in self._forms
        }

    def flux(self, speeds: Speeds) -> Sparse:
        """The rows and columns of Θ that belong to the sides."""
        blocks = []
        for side, forms in self._forms.items():
            grid = side_grid(forms.samples, self._space.patches[side.patch].breaks, side.side)
            blocks.append(_entries(forms.theta, speeds[side.patch](grid)))
        return tensor_matrix(*blocks)

    def embedded(self, matrix: Sparse) -> Sparse:
        """A CSR matrix on the sides' vectors, with its columns numbered as in X¹."""
        entries = (matrix.data, self.unknowns[matrix.indices], matrix.indptr)
        return sparse.csr_array(entries, (matrix.shape[0], self._space.vector_size))

    def mass(self, speeds: Speeds, resistances: Mapping[PatchSide, Array]) -> Sparse:
        """∫ r b·n b′·n / a for the sides' basis functions, with r at the `mapped` points."""
        blocks = []
        for side, mapped in self.mapped.items():
            area, a = mapped.area(side.axis), speeds[side.patch]
            weight = resistances[side] / (area * a(mapped.grid))
            blocks.append(_entries(self._forms[side].mass, weight))
        return tensor_matrix(*blocks)

    def damping(self, speeds: Speeds, resistances: Mapping[PatchSide, Array]) -> Sparse:
        """∫ r Π¹(a v)·n Π¹(a w)·n / a: the Robin term of φ = -r v·n."""
        flux = self.embedded(self.flux(speeds))
        return sparse.csr_array(flux.T @ (self.mass(speeds, resistances) @ flux))

    def velocities(self, side: PatchSide, a: Sampler, g: Sampler, t: float) -> Array:
        """The coefficients of v on one side, for v·n = a g."""
        forms, patch = self._forms[side], self._space.patches[side.patch]

        def scales(mapped: Mapped) -> Array:
            return np.asarray(patch.outwards(side.side) * mapped.area(side.axis) * a(mapped))

        if side not in self._samples:
            mapped = patch.geometry.on_side(side.side, forms.samples)
            self._samples[side] = mapped, scales(mapped)
        (mapped, scale), rough = self._samples[side], self._rough_on(side, g)
        values, found = g(mapped, t), None
        if not (g.timed and rough.looks_smooth(mapped.grid, values)):
            found = rough.projection(lambda points: scales(points) * g(points, t))
        return apply_axes(forms.theta.left, scale * values).ravel() if found is None else found

    def moments(self, side: PatchSide, g: Sampler, t: float) -> Array:
        """∫ g b·n for the basis functions b of one side."""
        mapped, rough = self.mapped[side], self._rough_on(side, g)
        values, found = g(mapped, t), None
        if not (g.timed and rough.looks_smooth(mapped.grid, values)):
            found = rough.moments(lambda points: g(points, t))
        integrals = apply_axes(self._forms[side].mass.left, values) if found is None else found
        return self._space.patches[side.patch].outwards(side.side) * integrals.ravel()

    def _rough_on(self, side: PatchSide, g: Sampler) -> RoughIntegrals:
        if side not in self._rough:
            self._rough[side] = RoughIntegrals(self._space.patches[side.patch], side.side, g.timed)
        return self._rough[side]


def _entries(form: SampledForm, values: Array) -> Entries:
    operator = SampledOperator(form)
    operator.set_values(slice(0, len(values)), values)
    return operator.entries()
