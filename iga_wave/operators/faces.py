"""Integrals over one side of the patch, in terms of the flux Π¹(c v)·n through it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Grid, Side, Sparse
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.survey import side_grid
from iga_wave.spaces.projection import Projection
from iga_wave.tensor.grids import apply_axes
from iga_wave.tensor.sampled import SampledForm, SampledOperator


class Face:
    """One side. Its vectors have one entry per coefficient of X¹ with flux through it."""

    def __init__(self, projection: Projection, side: Side) -> None:
        space, (axis, end) = projection.space, side
        self._axis = axis
        self._outwards = (2 * end - 1) * space.geometry.survey.orientation
        unknowns = space.side_unknowns(side)
        self._select = sparse.eye_array(space.vector_size, format="csr")[unknowns]

        def across(matrices: list[Sparse]) -> list[Sparse]:
            return [*matrices[:axis], sparse.csr_array([[1.0]]), *matrices[axis + 1 :]]

        # π interpolates at the ends, so on a side Θ is a product of the πᶜ alone.
        factors = projection.factors(None)
        self._samples = side_grid([p.points for p in factors], space.breaks, side)
        self._theta = SampledForm(
            across([p.weights for p in factors]), across(space.bases(self._samples, None))
        )
        grid, weights = space.quadrature()
        bases = space.bases(grid, None)
        self._integrals = across([b.T @ sparse.diags_array(w) for b, w in zip(bases, weights)])
        self._mass = SampledForm(self._integrals, across(bases))
        self._mapped = space.geometry.on(side_grid(grid, space.breaks, side))

    def flux(self, c: Callable[[Grid], Array]) -> Sparse:
        """The rows of Θ that belong to the side."""
        return _assembled(self._theta, c(self._samples)) @ self._select

    def damping(self, c: Callable[[Grid], Array]) -> Sparse:
        """∫ Π¹(c v)·n Π¹(c w)·n / c: the term of φ = -v·n, which is u_t + c ∂ₙu = 0."""
        area = np.linalg.norm(self._mapped.normal(self._axis), axis=0)
        flux = self.flux(c)
        return flux.T @ _assembled(self._mass, 1 / (area * c(self._mapped.grid))) @ flux

    def moments(self, g: Sampler, t: float) -> Array:
        """∫ g b·n for the basis functions b of the side."""
        return self._outwards * apply_axes(self._integrals, g(self._mapped, t)).ravel()


def _assembled(form: SampledForm, values: Array) -> Sparse:
    operator = SampledOperator(form)
    operator.set_values(slice(0, len(values)), values)
    return operator.matrix()
