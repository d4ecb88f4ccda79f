"""A field of X¹ or X² on one patch."""

from functools import partial

import numpy as np
from scipy import sparse

from iga_wave.functions.grid_function import GridFunction
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.spaces.local_fit import regular_rows, regular_values
from iga_wave.spaces.patch import PatchSpace
from iga_wave.tensor.grids import row_products
from iga_wave.types import Array, Sparse

ERROR_RULE = 3
"""Errors are integrated with p + ERROR_RULE Gauss points."""


class PatchField(GridFunction):
    """One patch's part of a `Field`."""

    def __init__(
        self,
        space: PatchSpace,
        coefficients: Array,
        is_vector: bool,
        pointwise: Array | None = None,
    ) -> None:
        self.space, self.geometry = space, space.geometry
        self.coefficients, self.is_vector = coefficients, is_vector
        self._pointwise = coefficients if pointwise is None else pointwise

    def local_values(self, mapped: Mapped) -> Array:
        """Values, with local components (one for a scalar) first."""
        field = PatchField(self.space, self._pointwise, self.is_vector)
        return regular_values(self.space, mapped, field.pushed_forward)

    def pushed_forward(self, mapped: Mapped) -> Array:
        """The Piola transform J v̂ / det J, or φ̂ / det J.

        It serves integrals, but its point values are no guide next to a singular point.
        """
        space = self.space

        def spline(component: int | None, coefficients: Array) -> Array:
            bases = space.bases(mapped.grid, component)
            return mapped.combine(bases, coefficients.reshape(space.shape(component))) / mapped.det

        if not self.is_vector:
            return spline(None, self.coefficients)[None]
        parts = enumerate(space.components)
        return np.asarray(
            sum(mapped.jacobian[:, a] * spline(a, self.coefficients[s]) for a, s in parts)
        )

    def squared_error(self, f: Sampler) -> float:
        """The integral of the squared difference from a function."""
        other = f.given
        is_alike = isinstance(other, PatchField) and self.geometry.same_map(other.geometry)
        values = other.pushed_forward if is_alike else f

        def squares(mapped: Mapped) -> Array:
            difference = self.pushed_forward(mapped) - values(mapped)
            return inner(difference, difference)

        return self.space.gauss_points(ERROR_RULE).integral(squares)


def evaluation_matrix(space: PatchSpace, is_vector: bool, parameters: Array) -> Sparse:
    """From coefficients to values at scattered parameters, one local component after another."""

    def rows(component: int | None, mapped: Mapped) -> Sparse:
        def block(a: int | None, factor: Array | float) -> Sparse:
            return sparse.diags_array(factor / mapped.det) @ row_products(
                space.bases(mapped.grid, a)
            )

        if component is None:
            return block(None, 1.0)
        return sparse.hstack(
            [block(*pair) for pair in enumerate(mapped.jacobian[component])], "csr"
        )

    components = range(space.geometry.frame.size) if is_vector else [None]
    blocks = [regular_rows(space, parameters, partial(rows, component)) for component in components]
    return sparse.vstack(blocks, format="csr")
