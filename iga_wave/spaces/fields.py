"""Fields of X¹ and X²."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Function, Grid, Sparse
from iga_wave.functions.grid_function import GridFunction
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.spaces.singular import ERROR_RULE, regular_points, regular_values
from iga_wave.tensor.grids import contract, row_products

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from iga_wave.spaces.derham import DeRham


class Field(GridFunction):
    """A vector field of X¹ or a scalar field of X². It is usable wherever a function is.

    Attributes:
        space: Its `DeRham`.
        coefficients: A flat, read-only array, numbered as the matrices are.
    """

    def __init__(
        self, space: "DeRham", coefficients: Array, is_vector: bool, name: str = ""
    ) -> None:
        size = space.vector_size if is_vector else space.scalar_size
        if coefficients.shape != (size,):
            raise ValueError(f"coefficients must have shape ({size},), not {coefficients.shape}")
        self.space, self.geometry = space, space.geometry
        self.is_vector, self.name = is_vector, name
        self.coefficients = coefficients.view()
        self.coefficients.flags.writeable = False

    def local_values(self, mapped: Mapped) -> Array:
        """Values, with local components (one for a scalar) first."""
        return regular_values(self.space, mapped, self._pushed_forward)

    def _pushed_forward(self, mapped: Mapped) -> Array:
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

    def l2_error(self, f: Function) -> float:
        """The L² norm of the difference from a function; `l2_error(0)` is the field's norm."""
        shortcut = getattr(f, "l2_distance", None)
        if shortcut and f.is_vector == self.is_vector and self.geometry.same_map(f.geometry):
            return float(shortcut(self))
        sampler = Sampler(f, self.geometry, "f", self.is_vector)
        if sampler.timed:
            raise TypeError("f must be a function of position alone: fix its time first")

        def squares(slab: Grid) -> Array:
            mapped = self.geometry.on(slab)
            difference = self._pushed_forward(mapped) - sampler(mapped)
            return np.asarray(inner(difference, difference) * np.abs(mapped.det))

        grid, weights = self.space.quadrature(ERROR_RULE)
        return float(np.sqrt(contract([w[None] for w in weights], grid, squares)[0]))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the field; see `iga_wave.plots.plot_field`."""
        from iga_wave.plots import plot_field

        return plot_field(self, ax, **options)

    def __repr__(self) -> str:
        kind = "vector" if self.is_vector else "scalar"
        return f"<Field{' ' * bool(self.name)}{self.name}: {kind}, on {self.space!r}>"


def evaluation_matrix(space: "DeRham", is_vector: bool, parameters: Array) -> Sparse:
    """From coefficients to values at scattered parameters, one local component after another."""
    safe, back = regular_points(space, parameters)
    mapped = space.geometry.at(safe)
    jacobian, det = mapped.jacobian, mapped.det

    def block(factor: Array, basis: Sparse) -> Sparse:
        return back @ sparse.diags_array(factor / det) @ basis

    if not is_vector:
        return sparse.csr_array(
            block(np.ones_like(det), row_products(space.bases(list(safe), None)))
        )
    bases = [row_products(space.bases(list(safe), a)) for a in range(space.dim)]
    blocks = [[block(entry, basis) for entry, basis in zip(row, bases)] for row in jacobian]
    return sparse.block_array(blocks, format="csr")
