"""Moving one vertex to where its cells cost least."""

import math

from iga_wave.outlines.search.cells import (
    FIXED,
    FREE,
    NONE,
    Mesh,
    corner_count,
    edit_node,
    uniform,
    vertex_after,
)
from iga_wave.outlines.search.cost import local_cost, measure, stored_shape
from iga_wave.outlines.search.shapes import (
    FOLDED,
    Costing,
    Prices,
    cell_shape,
    on_curve,
    parameter_step,
)
from iga_wave.tensor.compiler import inlined, internal
from iga_wave.types import Array

_PROBE = 2e-3  # the step of the finite differences, as a fraction of the shortest edge


@internal
def place(nodes: Array, table: Array, vertex: int, x: float, y: float) -> None:
    """Put a free vertex at (x, y), or a sliding one at the parameter x."""
    node = nodes[vertex]
    if node.kind == FREE:
        node.x, node.y = x, y
    else:
        node.t = x - math.floor(x)
        node.x, node.y = on_curve(table, node.first_row, node.last_row, node.t)[:2]


@internal
def measure_round(mesh: Mesh, costing: Costing, vertex: int, only_new: bool) -> None:
    """Store the shapes of the cells round a vertex."""
    corner = mesh.nodes[vertex].corner
    while corner != NONE:
        if not only_new or mesh.corners[corner & ~3].cost == 0:
            measure(mesh, costing, corner)
        corner = mesh.corners[corner].next


@internal
def _cost_at(
    nodes: Array, corners: Array, costing: Costing, vertex: int, x: float, y: float
) -> float:
    place(nodes, costing.table, vertex, x, y)
    total, corner = 0.0, nodes[vertex].corner
    while corner != NONE:
        shape = cell_shape(nodes, corners, costing, corner)
        total += local_cost(costing.prices, corners, corner, shape)
        corner = corners[corner].next
    return total


@inlined
def _surroundings(mesh: Mesh, prices: Prices, vertex: int) -> tuple[float, float, float, float]:
    """The cost of a vertex's cells, its shortest edge, and the way to its neighbours' mean."""
    nodes, corners, node = mesh.nodes, mesh.corners, mesh.nodes[vertex]
    cost, shortest, x, y, count, corner = 0.0, math.inf, 0.0, 0.0, 0, node.corner
    while corner != NONE:
        cost += local_cost(prices, corners, corner, stored_shape(corners, corner))
        for steps in (1, corner_count(corners, corner) - 1):
            other = nodes[vertex_after(corners, corner, steps)]
            dx, dy = other.x - node.x, other.y - node.y
            shortest, x, y, count = min(shortest, dx * dx + dy * dy), x + dx, y + dy, count + 1
        corner = corners[corner].next
    return cost, math.sqrt(shortest), x / count, y / count


@internal
def relax(mesh: Mesh, costing: Costing, vertex: int) -> None:
    """Take one step of Newton's method. While a cell is folded, try a few places instead."""
    nodes, corners, node = mesh.nodes, mesh.corners, mesh.nodes[vertex]
    if node.kind == FIXED or node.corner == NONE:
        return
    cost, reach, to_mean_x, to_mean_y = _surroundings(mesh, costing.prices, vertex)
    edit_node(mesh, vertex)
    is_free, x, y, back, ahead = node.kind == FREE, node.x, node.y, math.inf, math.inf
    if not is_free:
        x, back, ahead = node.t, parameter_step(nodes, node.before), parameter_step(nodes, vertex)
        reach, to_mean_x, to_mean_y = min(back, ahead), (ahead - back) / 2, 0.0

    dx, dy, h = to_mean_x, to_mean_y, _PROBE * reach
    if cost < FOLDED:
        east = _cost_at(nodes, corners, costing, vertex, x + h, y) - cost
        west = _cost_at(nodes, corners, costing, vertex, x - h, y) - cost
        gx, gy, xx, xy, yy = (east - west) / 2, 0.0, east + west, 0.0, 1.0
        if is_free:
            north = _cost_at(nodes, corners, costing, vertex, x, y + h) - cost
            south = _cost_at(nodes, corners, costing, vertex, x, y - h) - cost
            xy = _cost_at(nodes, corners, costing, vertex, x + h, y + h) - cost - east - north
            gy, yy = (north - south) / 2, north + south
        det = xx * yy - xy * xy
        if xx > 0 and det > 0:
            dx, dy = h * (xy * gy - yy * gx) / det, h * (xy * gx - xx * gy) / det
        else:
            scale = 0.3 * reach / (math.sqrt(gx * gx + gy * gy) + 1e-100)
            dx, dy = -scale * gx, -scale * gy

    best, best_x, best_y = cost, x, y
    for attempt in range(3 if cost < FOLDED else 5):
        dx = min(max(dx, -0.8 * back), 0.8 * ahead)
        trial = _cost_at(nodes, corners, costing, vertex, x + dx, y + dy)
        if trial < best:
            best, best_x, best_y = trial, x + dx, y + dy
            if best < FOLDED:
                break
        if cost < FOLDED or attempt == 0:
            dx, dy = 0.3 * dx, 0.3 * dy
        else:
            dx, dy = reach * (uniform(mesh) - 0.5), reach * (uniform(mesh) - 0.5)
    place(nodes, costing.table, vertex, best_x, best_y)
    if best < cost:
        measure_round(mesh, costing, vertex, False)
