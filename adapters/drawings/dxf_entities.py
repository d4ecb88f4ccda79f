"""The exact curves of DXF entities, in the coordinates of the block that holds them."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from iga_wave.outlines.curves import Curve
from iga_wave.types import Array

_SPLINE_FRAME = 16  # the flag of a polyline's vertex that only steers a fitted spline


def is_curve(entity: Any) -> bool:
    """Whether `curves_of` can read it."""
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)
    return entity.dxftype() in _READERS


def curves_of(entity: Any) -> list[Curve]:
    """The lines, arcs and splines that an entity consists of."""
    return list(_READERS[entity.dxftype()](entity))


def _in_space(entity: Any, curves: Iterable[Curve], height: float) -> Iterator[Curve]:
    """Curves in a flat entity's own axes, placed in space. Mirroring reverses x and z."""
    ocs = entity.ocs()
    axes, shift = np.transpose([ocs.ux.xyz, ocs.uy.xyz]), height * np.array(ocs.uz.xyz)
    return (curve.transformed(axes, shift) for curve in curves)


def _sweep(start: float, end: float) -> float:
    """The angle anticlockwise from one to the other, where a rounded full turn stays full."""
    if abs(abs(end - start) - math.tau) < 2e-5:
        return math.tau
    return (end - start) % math.tau


def _line(entity: Any) -> Iterator[Curve]:
    yield Curve.line(entity.dxf.start.xyz, entity.dxf.end.xyz)


def _arc(entity: Any) -> Iterator[Curve]:
    attributes, start, sweep = entity.dxf, 0.0, math.tau
    if entity.dxftype() == "ARC":
        start = math.radians(attributes.start_angle)
        sweep = _sweep(start, math.radians(attributes.end_angle))
    x, y, height = attributes.center.xyz
    return _in_space(entity, [Curve.arc((x, y), abs(attributes.radius), start, sweep)], height)


def _ellipse(entity: Any) -> Iterator[Curve]:
    attributes = entity.dxf
    sweep = _sweep(attributes.start_param, attributes.end_param) or math.tau
    axes = np.transpose([attributes.major_axis.xyz, entity.minor_axis.xyz])
    yield Curve.conic(attributes.center.xyz, axes, attributes.start_param, sweep)


def _spline(entity: Any) -> Iterator[Curve]:
    spline = entity.construction_tool()  # It interpolates, if the file has fit points alone.
    points = [point.xyz for point in spline.control_points]
    yield Curve.nurbs(spline.knots(), points, spline.weights() or None)


def _light_polyline(entity: Any) -> Iterator[Curve]:
    vertices = np.array(entity.get_points("xyb"), float).reshape(-1, 3)
    return _in_space(entity, _segments(vertices, entity.closed), float(entity.dxf.elevation))


def _polyline(entity: Any) -> Iterator[Curve]:
    vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if entity.is_3d_polyline:
        points = [vertex.location.xyz for vertex in vertices]
        return map(Curve.line, points, points[1:] + points[:1] * entity.is_closed)
    rows = np.array([(*vertex.location.xyz[:2], vertex.bulge) for vertex in vertices])
    height = entity.dxf.elevation.z or (vertices[0].location.z if vertices else 0.0)
    return _in_space(entity, _segments(rows, entity.is_closed), height)


def _segments(vertices: Array, is_closed: bool) -> Iterator[Curve]:
    """The segments between vertices (x, y, bulge)."""
    following = np.roll(vertices, -1, axis=0) if is_closed else vertices[1:]
    for start, end in zip(vertices, following):
        if (start[:2] != end[:2]).any():
            yield _segment(start[:2], end[:2], start[2])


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


_READERS: dict[str, Callable[[Any], Iterator[Curve]]] = {
    "LINE": _line,
    "ARC": _arc,
    "CIRCLE": _arc,
    "ELLIPSE": _ellipse,
    "SPLINE": _spline,
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
}
