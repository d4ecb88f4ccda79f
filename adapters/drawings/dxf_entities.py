"""The exact curves of DXF entities, in the coordinates of the block that holds them."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from iga_wave.adapters.drawings.edges import Stroke
from iga_wave.outlines.curves import Curve
from iga_wave.types import Array

_SPLINE_FRAME = 16  # the flag of a polyline's vertex that only steers a fitted spline


def is_curve(entity: Any) -> bool:
    """Whether `strokes_of` can read it."""
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)
    return entity.dxftype() in _READERS


def strokes_of(entity: Any) -> list[Stroke]:
    """The lines, arcs and splines that an entity consists of."""
    return list(_READERS[entity.dxftype()](entity))


def _object_axes(entity: Any) -> Array:
    """Flat entities have coordinates of their own. In mirrored ones, z and x point backwards."""
    ocs, matrix = entity.ocs(), np.eye(4)
    matrix[:3, :3] = [ocs.ux.xyz, ocs.uy.xyz, ocs.uz.xyz]
    return matrix


def _sweep(start: float, end: float) -> float:
    """The angle anticlockwise from one to the other, where a rounded full turn stays full."""
    if abs(abs(end - start) - math.tau) < 2e-5:
        return math.tau
    return (end - start) % math.tau


def _line(entity: Any) -> Iterator[Stroke]:
    yield Stroke.line(entity.dxf.start.xyz, entity.dxf.end.xyz)


def _arc(entity: Any) -> Iterator[Stroke]:
    attributes, start, sweep = entity.dxf, 0.0, math.tau
    if entity.dxftype() == "ARC":
        start = math.radians(attributes.start_angle)
        sweep = _sweep(start, math.radians(attributes.end_angle))
    first, second, _ = abs(attributes.radius) * np.eye(3)
    yield Stroke.conic(attributes.center.xyz, first, second, start, sweep).transformed(
        _object_axes(entity)
    )


def _ellipse(entity: Any) -> Iterator[Stroke]:
    attributes = entity.dxf
    sweep = _sweep(attributes.start_param, attributes.end_param) or math.tau
    axes = attributes.major_axis.xyz, entity.minor_axis.xyz
    yield Stroke.conic(attributes.center.xyz, *axes, attributes.start_param, sweep)


def _spline(entity: Any) -> Iterator[Stroke]:
    spline = entity.construction_tool()  # It interpolates, if the file has fit points alone.
    points = np.array([point.xyz for point in spline.control_points])
    knots, weights = spline.knots(), spline.weights() or None
    xy, yz = (Curve.nurbs(knots, points[:, k : k + 2], weights) for k in (0, 1))
    yield Stroke(xy.breaks, np.concatenate([xy.spans[..., :1], yz.spans], axis=-1))


def _light_polyline(entity: Any) -> Iterator[Stroke]:
    vertices = np.array(entity.get_points("xyb"), float).reshape(-1, 3)
    return _bulged(entity, vertices, entity.closed, float(entity.dxf.elevation))


def _polyline(entity: Any) -> Iterator[Stroke]:
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if entity.is_3d_polyline:
        points = [vertex.location.xyz for vertex in vertices]
        return map(Stroke.line, points, points[1:] + points[:1] * entity.is_closed)
    rows = np.array([(*vertex.location.xyz[:2], vertex.bulge) for vertex in vertices]).reshape(
        -1, 3
    )
    height = entity.dxf.elevation.z or (vertices[0].location.z if vertices else 0.0)
    return _bulged(entity, rows, entity.is_closed, height)


def _bulged(entity: Any, vertices: Array, is_closed: bool, height: float) -> Iterator[Stroke]:
    """The segments between vertices (x, y, bulge)."""
    axes = _object_axes(entity)
    following = np.roll(vertices, -1, axis=0) if is_closed else vertices[1:]
    for start, end in zip(vertices, following):
        if (start[:2] != end[:2]).any():
            yield Stroke.lifted(_segment(start[:2], end[:2], start[2]), height).transformed(axes)


def _segment(start: Array, end: Array, bulge: float) -> Curve:
    """The bulge is the tangent of a quarter of the arc's angle, which is positive anticlockwise."""
    if abs(bulge) < 1e-12:
        return Curve.line(start, end)
    sweep, middle = 4 * math.atan(bulge), (start + end) / 2
    left = np.array([start[1] - end[1], end[0] - start[0]]) / 2
    if abs(sweep) < 1:  # The centre of a flat arc is too far away to be of use.
        points = [start, middle - math.tan(sweep / 2) * left, end]
        return Curve.nurbs([0, 0, 0, 1, 1, 1], points, [1, math.cos(sweep / 2), 1])
    centre = middle + left / math.tan(sweep / 2)
    x, y = start - centre
    return Curve.arc(centre, math.hypot(x, y), math.atan2(y, x), sweep).with_ends(start, end)


_READERS: dict[str, Callable[[Any], Iterator[Stroke]]] = {
    "LINE": _line,
    "ARC": _arc,
    "CIRCLE": _arc,
    "ELLIPSE": _ellipse,
    "SPLINE": _spline,
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
}
