"""Fields of X¹ and X²."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from iga_wave.base.types import Array, Function
from iga_wave.functions.grid_function import GridFunction
from iga_wave.functions.patchwise import samplers
from iga_wave.geometry.locate import locate_in_patches, point_columns
from iga_wave.geometry.mapped import Mapped
from iga_wave.spaces.patch_field import PatchField

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from iga_wave.spaces.derham import DeRham

_BATCH = 20_000  # scattered points at a time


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

    @cached_property
    def patches(self) -> tuple[PatchField, ...]:
        """The field on each patch."""
        space = self.space
        parts = space.vector_parts if self.is_vector else space.scalar_parts
        return tuple(
            PatchField(patch, self.coefficients[part], self.is_vector)
            for patch, part in zip(space.patches, parts)
        )

    def local_values(self, mapped: Mapped) -> Array:
        """Values, with local components (one for a scalar) first."""
        self.space.only_patch("local_values", "field")
        return self.patches[0].local_values(mapped)

    def on_grid(self, grid: Sequence[Sequence[float] | Array]) -> Array:
        """Values on a tensor grid of parameters. A vector has its components first."""
        self.space.only_patch("on_grid", "field")
        return self.patches[0].on_grid(grid)

    def __call__(self, *coordinates: Any) -> Array:
        """Values at physical points: f(x, y). A vector has its components first."""
        points, shape = point_columns(self.geometry, coordinates)
        values = np.empty((self.space.dim if self.is_vector else 1, points.shape[1]))
        for index, columns, parameters in locate_in_patches(self.geometry, points):
            part = self.patches[index]
            for start in range(0, len(columns), _BATCH):
                batch = slice(start, start + _BATCH)
                values[:, columns[batch]] = part.local_values(
                    part.geometry.at(parameters[:, batch])
                )
        return self._physical(values.reshape(len(values), *shape))

    def l2_error(self, f: Function) -> float:
        """The L² norm of the difference from a function; `l2_error(0)` is the field's norm."""
        shortcut = getattr(f, "l2_distance", None)
        if shortcut and f.is_vector == self.is_vector and self.geometry.same_map(f.geometry):
            return float(shortcut(self))
        parts = samplers(f, self.geometry, "f", self.is_vector)
        if any(sampler.timed for sampler in parts):
            raise TypeError("f must be a function of position alone: fix its time first")
        return math.sqrt(sum(map(PatchField.squared_error, self.patches, parts)))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the field; see `iga_wave.plots.plot_field`."""
        from iga_wave.plots import plot_field

        return plot_field(self, ax, **options)

    def __repr__(self) -> str:
        kind = "vector" if self.is_vector else "scalar"
        return f"<Field{' ' * bool(self.name)}{self.name}: {kind}, on {self.space!r}>"
