"""The patches that meet in a point, and how much of the space round it each fills."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import Interface, PatchSide
from iga_wave.geometry.mapped import inner
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import outer, replaced
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array

_ON_SIDE, _NEAR = 1e-7, 1e-4  # of a patch's size
_GAUSS_POINTS = 20


class Place(NamedTuple):
    """A point of one patch."""

    patch: int
    parameters: Array


def places_of(domain: Domain, joins: Sequence[Interface], start: Place) -> list[Place]:
    """A point in every patch that the joins lead to: across seams, but not across slits."""
    patches, places = domain.patches, [start]
    for place in places:  # The list grows as it is walked.
        for side, on_side in sides_through(patches[place.patch], place):
            for k, parameters in _across(patches, joins, side, on_side):
                known = (place for patch, place in places if patch == k)
                if not any(_coincide(patches[k], parameters, seen, 100) for seen in known):
                    places.append(Place(k, parameters))
    return places


def _limits(geometry: Geometry) -> Array:
    """The first and the last parameter of each direction, as [end, axis]."""
    return np.array([[knots[end] for knots in geometry.breaks] for end in (0, -1)])


def _reach(geometry: Geometry) -> float:
    return float(max(_ON_SIDE * geometry.survey.size, geometry.survey.tolerance))


def _coincide(geometry: Geometry, first: Array, second: Array, slack: float = 1) -> bool:
    gap = np.diff(geometry.at(np.column_stack([first, second])).positions)
    return bool(np.linalg.norm(gap) <= slack * _reach(geometry))


def sides_through(geometry: Geometry, place: Place) -> Iterator[tuple[PatchSide, Array]]:
    """The sides that hold a point, each with the point's parameters there.

    Positions are compared, as a pole lies on sides that are far from its parameters.
    """
    sides = list(product(range(geometry.dim), (0, 1)))
    moved, limits = np.tile(place.parameters, (len(sides) + 1, 1)), _limits(geometry)
    for row, (axis, end) in zip(moved, sides):
        row[axis] = limits[end, axis]
    points = geometry.at(moved.T).positions
    distances = np.linalg.norm(points[:, :-1] - points[:, -1:], axis=0)
    for row in np.flatnonzero(distances <= _reach(geometry)):
        yield PatchSide(place.patch, *sides[row]), moved[row]


def _across(
    patches: Sequence[Geometry], joins: Sequence[Interface], side: PatchSide, parameters: Array
) -> Iterator[Place]:
    """A point of a side, as a point of the side that is joined to it."""
    for join in (join for join in joins if side in (join.first, join.second)):
        is_first = side == join.first
        other = join.second if is_first else join.first
        here, there = _limits(patches[side.patch]), _limits(patches[other.patch])
        unit, moved = (parameters - here[0]) / (here[1] - here[0]), there[other.end].copy()
        for first, second, flip in join.pairs:
            a, b = (first, second) if is_first else (second, first)
            moved[b] = np.interp(1 - unit[a] if flip else unit[a], (0, 1), there[:, b])
        yield Place(other.patch, moved)


def solid_angle(geometry: Geometry, parameters: Array) -> float:
    """The angle that a patch fills at a point, at kinks and poles too; in 1D, 1 at an end.

    It is the flux of r / |r|ᵈ through the far faces of small boxes of parameters.
    """
    dim, centre, angle = geometry.dim, geometry.at(parameters[:, None]), 0.0
    rates = np.linalg.norm(centre.jacobian[..., 0], axis=0)
    spans = (_spans(geometry, axis, parameters[axis], rates[axis]) for axis in range(dim))
    for box in product(*spans):
        grid, weights = zip(*(gauss(cuts, _GAUSS_POINTS) for cuts, _ in box))
        for axis, (_, far) in enumerate(box):
            if far is not None:
                face = geometry.on(replaced(grid, axis, [far]))
                normal = face.normal(axis).reshape(face.columns.shape)
                r = face.columns - centre.positions
                flux = np.abs(inner(r, normal)) / np.linalg.norm(r, axis=0) ** dim
                angle += flux @ outer(replaced(weights, axis, [1])).ravel()
    return float(angle)


def _spans(
    geometry: Geometry, axis: int, x: float, rate: float
) -> list[tuple[Array, float | None]]:
    """A short way from x in each sense, with its far end; or along a pole, the whole direction."""
    breaks, near = geometry.breaks[axis], _NEAR * geometry.survey.size
    low, high = breaks[[0, -1]]
    if rate * (high - low) <= near:
        return [(breaks, None)]
    step = near / rate
    spans: list[tuple[Array, float | None]] = []
    for sense, room, seam in (-1, x - low, high), (1, high - x, low):
        if room > step or axis in geometry.survey.closed:
            start = x if room > step else seam
            spans.append((np.sort([start, start + sense * step]), start + sense * step))
    return spans
