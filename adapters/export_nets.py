"""Geometries and fields as control nets, for the export to igakit and to nutils."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.geometry.pieces import Piece
from iga_wave.geometry.piecewise import PiecewiseMap
from iga_wave.guards.memory import require_memory
from iga_wave.spaces.fields import Field
from iga_wave.splines.basis import Splines
from iga_wave.types import Array, Grid

_HIGHEST_DEGREE = 10  # Bernstein interpolation loses digits beyond it


def original(geometry: Geometry) -> Geometry:
    """The geometry, with the same parameters, of which this is a piece."""
    return original(geometry.whole) if isinstance(geometry, Piece) else geometry


def real_parts(field: Any) -> tuple[Field, ...]:
    """The real and the imaginary part of a complex field, or a real field alone."""
    return (field.real, field.imag) if hasattr(field, "imag") else (field,)


def map_degrees(geometry: Geometry) -> Sequence[int]:
    """The polynomial degrees, per direction, of `homogeneous_values`."""
    geometry = original(geometry)
    if isinstance(geometry, NurbsPatch):
        return geometry.degree
    terms = (
        geometry.terms if isinstance(geometry, PiecewiseMap) else [_HIGHEST_DEGREE] * geometry.dim
    )
    return [min(count - 1, _HIGHEST_DEGREE) for count in terms]


def homogeneous_values(geometry: Geometry, grid: Grid, origin: Array) -> Array:
    """(w (x - origin), w) on a grid, with all three coordinates of space."""
    points = (geometry.frame.points(geometry.on(grid).positions, 3).T - origin).T
    source = original(geometry)
    weight = source.weight(grid) if isinstance(source, NurbsPatch) else np.ones(points.shape[1:])
    return np.concatenate([points * weight, weight[None]])


def bezier_net(
    breaks: Grid, degrees: Sequence[int], values: Callable[[Grid], Array]
) -> tuple[list[Array], Array]:
    """The knots and the coefficients [component, ...] of the C⁰ splines that interpolate."""
    bases = [Splines(knots, p, p) for knots, p in zip(breaks, degrees)]
    size = 400 * np.prod([float(splines.size) for splines in bases])
    require_memory(size, "the exported control net", "export a coarser space")
    grid = [splines.greville() for splines in bases]
    net = values(grid)
    for axis, (splines, points) in enumerate(zip(bases, grid), start=1):
        rows = np.moveaxis(net, axis, 0)
        solved = splu(splines.basis(points).tocsc()).solve(rows.reshape(len(rows), -1))
        net = np.moveaxis(solved.reshape(rows.shape), 0, axis)
    return [splines.knots for splines in bases], net
