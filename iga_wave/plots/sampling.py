"""The points at which a picture samples a space."""

import math
from collections.abc import Sequence

import numpy as np

from iga_wave.domains.cutting import domain_interfaces
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.geometry.mapped import determinant
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.splines.breaks import split
from iga_wave.tensor.grids import grid_shape, slabs
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array, Grid

_CELLS = {1: 800, 2: 50_000, 3: 250_000}
_BULK, _SPIKE = 0.95, 1.6  # a spike exceeds by this factor the values that hold this share of ∫|f|


def fine_grids(space: DeRham) -> list[tuple[int, Grid]]:
    """Each patch's number and grid. All elements are split alike, so the grids meet."""
    elements = sum(math.prod(patch.elements) for patch in space.patches)
    parts = max(math.ceil((_CELLS[space.dim] / elements) ** (1 / space.dim)), 4 - space.dim)
    return list(enumerate([split(x, parts) for x in patch.breaks] for patch in space.patches))


def open_sides(space: DeRham) -> list[PatchSide]:
    """The sides that bound the body: all but those that are collapsed, on the axis or joined."""
    touching = joined_sides(domain_interfaces(space.geometry))
    joined = joined_sides(space.interfaces)
    return [
        side
        for number, patch in enumerate(space.patches)
        for side in (PatchSide(number, *side) for side in np.ndindex(space.dim, 2))
        if side.side not in patch.geometry.survey.collapsed | patch.geometry.on_axis
        and not (side in touching and (side in joined or side.axis in patch.periodic))
    ]


class Samples:
    """The nodes of some grids, each on a numbered patch, in one list.

    Attributes:
        points: Their local coordinates [node, i].
        numbers: Per grid, the numbers of its nodes, in its shape.
    """

    def __init__(self, domain: Domain, grids: Sequence[tuple[int, Grid]]) -> None:
        self._slabs = [
            (number, domain.patches[number].on(slab))
            for number, grid in grids
            for _, slab in slabs(grid)
        ]
        self.points = _rows([mapped.positions for _, mapped in self._slabs])
        shapes = [grid_shape(grid) for _, grid in grids]
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        parts = np.split(np.arange(ends[-1]), ends[:-1])
        self.numbers = [part.reshape(shape) for part, shape in zip(parts, shapes)]

    def sizes(self) -> Array:
        """The length, area or volume that each node stands for."""
        grids = [self.points[numbers.squeeze()] for numbers in self.numbers]
        steps = (np.array([np.gradient(x, axis=a) for a in range(x.ndim - 1)]) for x in grids)
        if self.points.shape[1] >= grids[0].ndim:  # They are curved surfaces.
            return np.concatenate([np.linalg.norm(np.cross(*x), axis=-1).ravel() for x in steps])
        return np.concatenate([np.abs(determinant(np.moveaxis(x, -1, 0))).ravel() for x in steps])

    def values(self, field: Field) -> Array:
        """A field's local components [node, i]."""
        return _rows([field.patches[n].local_values(mapped) for n, mapped in self._slabs])


def _rows(parts: list[Array]) -> Array:
    return np.concatenate([part.reshape(len(part), -1).T for part in parts])


def colour_values(values: Array, is_vector: bool) -> Array:
    """A scalar's values, or a vector's lengths, from components on the last axis."""
    return np.asarray(np.linalg.norm(values, axis=-1) if is_vector else values[..., 0])


def scale_top(values: Array, sizes: Array) -> float:
    """The largest magnitude, unless that is a spike: as at a corner where a CAD map degenerates.

    `sizes` are the areas or volumes that the values stand for.
    """
    order = np.argsort(magnitudes := np.abs(values))
    totals = np.cumsum((magnitudes * sizes)[order])
    usual = magnitudes[order[np.searchsorted(totals, _BULK * totals[-1])]]
    return float(min(magnitudes.max(), _SPIKE * usual))
