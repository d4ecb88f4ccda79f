"""Fields of X¹ and X²."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from iga_wave import above
from iga_wave.functions.grid_function import GridFunction
from iga_wave.functions.patchwise import samplers
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards.memory import require_memory
from iga_wave.ranks.group import collective
from iga_wave.spaces.patch_field import PatchField
from iga_wave.topology.locate import locate_in_patches, point_columns
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array, Function

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from iga_wave.spaces.derham import DeRham


GATHER = "use .gathered() of the field or state, which holds all of it on every rank"


class _Elsewhere(GridFunction):
    """A field's part on a patch of another rank."""

    def __init__(self, geometry: Geometry, is_vector: bool) -> None:
        self.geometry, self.is_vector = geometry, is_vector

    def local_values(self, mapped: Mapped) -> Array:
        raise ValueError(f"a field is needed on a patch that another MPI rank holds: {GATHER}")


def whole_coefficients(space: "DeRham", coefficients: Array, is_vector: bool) -> Array:
    """The coefficients of `space.whole`, from every rank's."""
    whole = space.whole
    parts = whole.vector_parts if is_vector else whole.scalar_parts
    require_memory(32.0 * parts[-1].stop, "gathering a field", "write a ParaViewSeries instead")
    owners = np.repeat(space.owners, [part.stop - part.start for part in parts])
    result = np.empty(len(owners))
    result[np.argsort(owners, kind="stable")] = np.concatenate(space.ranks.gathered(coefficients))
    return result


class Field(GridFunction):
    """A vector field of X¹ or a scalar field of X². It is usable wherever a function is.

    Call it with physical coordinates, `field(x, y)`, which may be arrays. Vectors have their
    components first. Fields come from states, modes and responses, or from `DeRham.project_scalar`.

    Attributes:
        space: Its `DeRham`.
        coefficients: A flat, read-only array, numbered as the matrices are.
        pointwise: The coefficients that give the values at points. They differ only for the v
            of `Wave` beside an interface, where they leave out the jump of its flux.

    Example:
        >>> u = iw.DeRham(iw.box(1, 1), 3, 4).project_scalar(lambda x, y: x + y)
        >>> print(u(np.array([0.1, 0.2]), 0.5).round(6))
        [0.6 0.7]
    """

    def __init__(
        self,
        space: "DeRham",
        coefficients: Array,
        is_vector: bool,
        name: str = "",
        pointwise: Array | None = None,
    ) -> None:
        size = space.vector_size if is_vector else space.scalar_size
        if coefficients.shape != (size,):
            raise ValueError(f"coefficients must have shape ({size},), not {coefficients.shape}")
        self.space = space
        self.geometry: Any = space.geometry  # Here it may also be a Multipatch.
        self.is_vector, self.name = is_vector, name
        self.coefficients = coefficients.view()
        self.coefficients.flags.writeable = False
        self.pointwise = self.coefficients if pointwise is None else pointwise

    @cached_property
    def patches(self) -> tuple[PatchField, ...]:
        """The field on each patch."""
        space = self.space
        parts = space.vector_parts if self.is_vector else space.scalar_parts
        return tuple(
            PatchField(patch, self.coefficients[part], self.is_vector, self.pointwise[part])
            for patch, part in zip(space.patches, parts)
        )

    def parts_on(self, domain: Domain, name: str) -> list[GridFunction]:
        """What stands for the field on each patch of a domain, as the argument `name`."""
        if not domain.same_map(self.geometry):
            self.space.ranks.require_alone(f"{name}, a field on another geometry,", GATHER)
            return [self] * len(domain.patches)
        local = dict[int, GridFunction](zip(self.space.numbers, self.patches))
        return [local.get(k) or _Elsewhere(p, self.is_vector) for k, p in enumerate(domain.patches)]

    @collective
    def gathered(self) -> "Field":
        """The field of `space.whole`: all of it, on every rank.

        Example:
            >>> u = iw.DeRham(iw.box(1), 2, 4).project_scalar(1.0)
            >>> u.gathered().coefficients.size
            5
        """
        if self.space.whole is self.space:
            return self
        coefficients = whole_coefficients(self.space, self.coefficients, self.is_vector)
        pointwise = None
        if self.space.ranks.any(self.pointwise is not self.coefficients):
            pointwise = whole_coefficients(self.space, self.pointwise, self.is_vector)
        return Field(self.space.whole, coefficients, self.is_vector, self.name, pointwise)

    def _only_part(self, attribute: str) -> PatchField:
        self.space.only_patch(attribute, "field")
        self.space.ranks.require_alone(f"field.{attribute}", GATHER)
        return self.patches[0]

    def local_values(self, mapped: Mapped) -> Array:
        """Values, with local components (one for a scalar) first."""
        return self._only_part("local_values").local_values(mapped)

    def on_grid(self, grid: Sequence[Sequence[float] | Array]) -> Array:
        """Values on a tensor grid of parameters. A vector has its components first.

        Args:
            grid: A list of the patch's parameters for each direction. On several patches, use
                `field.patches[k].on_grid(grid)`.

        Example:
            >>> u = iw.DeRham(iw.box(2, 1), 3, 4).project_scalar(lambda x, y: x)
            >>> u.on_grid([[0, 0.5, 1], [0, 1]]).shape
            (3, 2)
        """
        return self._only_part("on_grid").on_grid(grid)

    @collective
    def __call__(self, *coordinates: Any) -> Array:
        """Values at physical points: f(x, y). A vector has its components first."""
        points, shape = point_columns(self.geometry, coordinates)
        if not self.space.ranks.agree(points.tobytes()):
            raise ValueError(
                f"every MPI rank must ask a field for the same points, or else {GATHER}"
            )
        values = np.zeros((self.geometry.frame.size if self.is_vector else 1, points.shape[1]))
        located = locate_in_patches(self.geometry, points, open_seams=self.space.open_seams)
        for index, columns, parameters in self.space.own_points(located):
            values[:, columns] = self.patches[index].scattered_values(parameters)
        return self._physical(self.space.ranks.sum(values).reshape(len(values), *shape))

    @collective
    def l2_error(self, f: Function) -> float:
        """The L² norm of the difference from a function; `l2_error(0)` is the field's norm.

        Args:
            f: A function of position, or another field.

        Example:
            >>> round(iw.DeRham(iw.box(4), 2, 4).project_scalar(3.0).l2_error(0), 6)
            6.0
        """
        shortcut = self.space.ranks.size == 1 and getattr(f, "l2_distance", None)
        if shortcut and f.is_vector == self.is_vector and self.geometry.same_map(f.geometry):
            return float(shortcut(self))
        parts = samplers(f, self.geometry, "f", self.is_vector)
        if any(sampler.timed for sampler in parts):
            raise TypeError("f must be a function of position alone: fix its time first")
        squares = map(PatchField.squared_error, self.patches, self.space.own(parts))
        return math.sqrt(self.space.ranks.sum(sum(squares)))

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the field; see `iga_wave.plots.plot_field`.

        Args:
            ax: Matplotlib's axes, or None for a new figure.
            options: Those of `plot_field`.

        Example:
            >>> ax = iw.DeRham(iw.quarter_ring(), 2, 4).project_scalar(lambda x, y: x - y).plot()
        """
        return above.plots.plot_field(self, ax, **options)

    def __repr__(self) -> str:
        kind = "vector" if self.is_vector else "scalar"
        return f"<Field{' ' * bool(self.name)}{self.name}: {kind}, on {self.space!r}>"
