"""Evaluation next to singular points of the map.

A field is a spline divided by det J. Where that vanishes, as at the centre of a polar disc,
values are extrapolated from the Gauss points of the element.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Grid, Sparse
from iga_wave.geometry.mapped import Mapped
from iga_wave.splines.quadrature import element_of, gauss_rule, lagrange
from iga_wave.tensor.grids import apply_axes

if TYPE_CHECKING:
    from iga_wave.spaces.derham import DeRham

ERROR_RULE = 3
"""Errors are integrated with p + ERROR_RULE Gauss points, which are all taken as they are."""


def _stand_ins(space: "DeRham", axis: int, points: Array) -> tuple[Array, Array, Sparse]:
    """Safe points of one direction, the point that each stands for, and the matrix back."""
    breaks, nodes = space.breaks[axis], gauss_rule(space.degree[axis])[0]
    element = element_of(breaks, points)
    start, size = breaks[element], np.diff(breaks)[element]
    local, reach = (points - start) / size, 0.9 * gauss_rule(len(nodes) + ERROR_RULE)[0][0]
    distances = np.abs(points[:, None] - space.geometry.survey.singular[axis])
    near = distances.min(axis=1, initial=np.inf) < reach * size

    origin = np.repeat(np.arange(len(points)), np.where(near, len(nodes), 1))
    safe, weights = points[origin], np.ones(len(origin))
    safe[near[origin]] = (start[near, None] + size[near, None] * nodes).ravel()
    weights[near[origin]] = lagrange(nodes, local[near]).ravel()
    return (
        safe,
        origin,
        sparse.csr_array((weights, (origin, np.arange(len(origin)))), (len(points), len(origin))),
    )


def regular_values(space: "DeRham", mapped: Mapped, values: Callable[[Mapped], Array]) -> Array:
    """`values`, which is never asked for points at a singularity."""
    if space.geometry.survey.is_regular:
        return values(mapped)
    if mapped.scattered:
        points, back = regular_points(space, np.array(mapped.grid))
        return np.asarray(back @ values(space.geometry.at(points)).T).T
    parts = [_stand_ins(space, axis, points) for axis, points in enumerate(mapped.grid)]
    safe: Grid = [part[0] for part in parts]
    if all(np.array_equal(*pair) for pair in zip(safe, mapped.grid)):
        return values(mapped)
    return apply_axes([part[2] for part in parts], values(space.geometry.on(safe)))


def regular_points(space: "DeRham", parameters: Array) -> tuple[Array, Sparse]:
    """Safe scattered points, and the matrix from values there to values at `parameters`."""
    back = sparse.eye_array(parameters.shape[1], format="csr")
    for axis in range(0 if space.geometry.survey.is_regular else space.dim):
        safe, origin, matrix = _stand_ins(space, axis, parameters[axis])
        parameters, back = parameters[:, origin], back @ matrix
        parameters[axis] = safe
    return parameters, back
