"""The shape that a cell would have as a patch, as far as its cost depends on it.

Only arithmetic and square roots are used, as they round alike on every machine.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iga_wave.outlines.search.cells import NONE, corner_count, curve_between
from iga_wave.tensor.compiler import inlined, internal
from iga_wave.types import Array

FOLDED = 1e15
"""The least cost of a folded cell. All others cost far less."""
DISTORTION = 8.0
"""The price of doubling the square of any cell's top frequency, which also harms its accuracy."""
OVERHEAD = 3.0
"""The price of setting up a patch and of joining it to its neighbours in every step."""

SAMPLE = np.dtype([(name, float) for name in ("x", "y", "dx", "dy")])
"""A point of an edge, and the derivative there."""


Shape = tuple[float, float, float, float, float]
"""A cell's penalty, its two widths, and its stiffness in each direction: the square of the top
frequency that one element across the cell would have."""


class Prices(NamedTuple):
    """The terms of the cost, whose unit is the degrees of freedom of a very small patch.

    Attributes:
        length: The side of a square patch that has four units.
        finest: The width below which a strand is thinner than the drawing demands.
        widest_turn: The angle in radians that an edge may turn through.
        samples: The number of points at which a curved edge is examined.
        squared_stiffness: The price of the fourth power of a cell's relative top frequency.
        triangle: The extra price of a triangle.
        longest_row: The most cells in a row that one move may insert or remove.
    """

    length: float
    finest: float
    widest_turn: float
    samples: int
    squared_stiffness: float = 0.0
    triangle: float = 0.0
    longest_row: int = 1


class Costing(NamedTuple):
    """The curves as a table of `ROW`s, the prices, and room for the samples of four edges."""

    table: Array
    prices: Prices
    edges: Array


@internal
def on_curve(
    table: Array, first: int, last: int, t: float
) -> tuple[float, float, float, float, float]:
    """The point at a parameter, its derivative, and the angle turned so far."""
    while first < last:
        middle = (first + last + 1) >> 1
        first, last = (middle, last) if table[middle].start <= t else (first, middle - 1)
    row = table[first]
    s = (t - row.start) / row.width
    return (
        row.x0 + s * (row.x1 + s * (row.x2 + s * row.x3)),
        row.y0 + s * (row.y1 + s * (row.y2 + s * row.y3)),
        (row.x1 + s * (2 * row.x2 + 3 * s * row.x3)) / row.width,
        (row.y1 + s * (2 * row.y2 + 3 * s * row.y3)) / row.width,
        row.turned + s * row.turn,
    )


@inlined
def parameter_step(nodes: Array, node: int) -> float:
    """From a node to the next on its curve. On a closed curve, it may pass from 1 to 0."""
    step = float(nodes[nodes[node].after].t - nodes[node].t)
    return step if step > 0 else step + 1


@inlined
def _bent_node(nodes: Array, start: int, end: int) -> tuple[int, bool]:
    """`curve_between`, for curves other than straight lines."""
    node, is_forward = curve_between(nodes, start, end)
    is_bent = node != NONE and nodes[node].first_row < nodes[node].last_row
    return (node if is_bent else NONE), is_forward


@internal
def _sample_edge(
    nodes: Array, costing: Costing, start: int, end: int, offset: int, count: int
) -> tuple[float, float]:
    """Store `count` samples of an edge from `offset` on. Return its length and its turn."""
    node, is_forward = _bent_node(nodes, start, end)
    if node == NONE:
        x, y = nodes[start].x, nodes[start].y
        dx, dy = nodes[end].x - x, nodes[end].y - y
        for k in range(count):
            sample, s = costing.edges[offset + k], k / (count - 1)
            sample.x, sample.y, sample.dx, sample.dy = x + s * dx, y + s * dy, dx, dy
        return math.sqrt(dx * dx + dy * dy), 0.0
    first, step, table = nodes[node], parameter_step(nodes, node), costing.table
    rate, speed, turn = step if is_forward else -step, 0.0, 0.0
    for k in range(count):
        t = first.t + step * k / (count - 1)
        wraps = t > 1 + 1e-12
        x, y, dx, dy, turned = on_curve(table, first.first_row, first.last_row, t - wraps)
        sample = costing.edges[offset + (k if is_forward else count - 1 - k)]
        sample.x, sample.y, sample.dx, sample.dy = x, y, rate * dx, rate * dy
        speed += math.sqrt(dx * dx + dy * dy) * (0.5 if k == 0 or k == count - 1 else 1.0)
        if k == 0:
            turn = -turned
        elif k == count - 1:
            turn += turned + wraps * (table[first.last_row].turned + table[first.last_row].turn)
    return speed * step / (count - 1), turn


@inlined
def _is_tip(nodes: Array, before: int, vertex: int, after: int, cross: float, dot: float) -> bool:
    """Whether two curves meet here at a sharp angle, which no layout can widen."""
    return (
        -1e-4 * dot < cross < 0.2 * dot
        and curve_between(nodes, before, vertex)[0] != NONE
        and curve_between(nodes, vertex, after)[0] != NONE
    )


@inlined
def _larger(one: float, other: float) -> float:
    """The larger of two lengths, rounded off so that Newton's method can find a minimum."""
    mean, half = (one + other) / 2, (one - other) / 2
    return mean + math.sqrt(half * half + 0.0025 * mean * mean) - 0.05 * mean


@inlined
def _distance(one: Any, other: Any) -> float:
    return math.sqrt((one.x - other.x) ** 2 + (one.y - other.y) ** 2)


@inlined
def _turn_cost(prices: Prices, turn: float) -> float:
    excess = max(turn / prices.widest_turn - 1, 0.0)
    return FOLDED * excess if excess > 0.25 else 100 * DISTORTION * excess * excess


@internal
def _quadrilateral(nodes: Array, costing: Costing, v: tuple[int, int, int, int]) -> Shape:
    """The cost of the Coons patch, from its Jacobian on a grid."""
    prices, edges, many = costing.prices, costing.edges, costing.prices.samples
    is_u_bent = _bent_node(nodes, v[0], v[1])[0] != NONE or _bent_node(nodes, v[3], v[2])[0] != NONE
    is_v_bent = _bent_node(nodes, v[0], v[3])[0] != NONE or _bent_node(nodes, v[1], v[2])[0] != NONE
    nu, nv = many if is_u_bent else 2, many if is_v_bent else 2
    bottom, turn0 = _sample_edge(nodes, costing, v[0], v[1], 0, nu)
    top, turn1 = _sample_edge(nodes, costing, v[3], v[2], many, nu)
    left, turn2 = _sample_edge(nodes, costing, v[0], v[3], 2 * many, nv)
    right, turn3 = _sample_edge(nodes, costing, v[1], v[2], 3 * many, nv)
    # Opposite sides get as many elements as the longer of them needs.
    width, height = _larger(bottom, top), _larger(left, right)
    for k in range(1, many - 1):
        if is_u_bent:
            height = max(height, _distance(edges[k], edges[many + k]))
        if is_v_bent:
            width = max(width, _distance(edges[2 * many + k], edges[3 * many + k]))

    p, q, r, s = nodes[v[0]], nodes[v[1]], nodes[v[2]], nodes[v[3]]
    along = across = count = fold = 0.0
    for i in range(nu):
        a, low, high = i / (nu - 1), edges[i], edges[many + i]
        across_x = high.x - low.x - (1 - a) * (s.x - p.x) - a * (r.x - q.x)
        across_y = high.y - low.y - (1 - a) * (s.y - p.y) - a * (r.y - q.y)
        for j in range(nv):
            b, first, last = j / (nv - 1), edges[2 * many + j], edges[3 * many + j]
            ux = last.x - first.x + (1 - b) * (low.dx - q.x + p.x) + b * (high.dx - r.x + s.x)
            uy = last.y - first.y + (1 - b) * (low.dy - q.y + p.y) + b * (high.dy - r.y + s.y)
            vx = across_x + (1 - a) * first.dx + a * last.dx
            vy = across_y + (1 - a) * first.dy + a * last.dy
            det, uu, vv = ux * vy - uy * vx, ux * ux + uy * uy, vx * vx + vy * vy
            is_end_u, is_end_v = i == 0 or i == nu - 1, j == 0 or j == nv - 1
            if is_end_u and is_end_v:
                k = (3 if i == 0 else 2) if j else (0 if i == 0 else 1)
                dot = (ux * vx + uy * vy) * (-1 if k & 1 else 1)
                if _is_tip(nodes, v[(k + 3) & 3], v[k], v[(k + 1) & 3], det, dot):
                    continue
            if det <= 1e-7 * math.sqrt(uu * vv):
                fold += 1 - det / (width * height + 1e-100)
                continue
            inverse = 1 / (det * det)
            inverse += 1.5 * (inverse - 1 / (uu * vv))  # skew adds to the stiffness
            along += (vv * inverse) ** 2
            across += (uu * inverse) ** 2
            count += 1
    turn = _turn_cost(prices, max(turn0, turn1, turn2, turn3))
    if fold > 0 or count == 0:
        return FOLDED * (1 + fold) + turn, width, height, 0.0, 0.0
    return turn, width, height, math.sqrt(along / count), math.sqrt(across / count)


@internal
def _triangle_cost(nodes: Array, costing: Costing, v: tuple[int, int, int, int]) -> float:
    """An estimate from its angles and its size, as a triangle is only a step on the way."""
    prices, edges, many = costing.prices, costing.edges, costing.prices.samples
    perimeter = turn = fold = shape = area = 0.0
    for k in range(3):
        length, edge_turn = _sample_edge(nodes, costing, v[k], v[(k + 1) % 3], k * many, 3)
        perimeter, turn = perimeter + length, max(turn, edge_turn)
    for k in range(3):
        back, out = edges[(k + 2) % 3 * many + 2], edges[k * many]
        cross, dot = back.dx * out.dy - back.dy * out.dx, -back.dx * out.dx - back.dy * out.dy
        if _is_tip(nodes, v[(k + 2) % 3], v[k], v[(k + 1) % 3], cross, dot):
            continue
        norm = math.sqrt(cross * cross + dot * dot)
        if cross <= 1e-7 * norm:
            fold += 1 - cross / (perimeter * perimeter + 1e-100)
        else:
            area = max(area, cross / 2)
            shape += (norm / cross - 1) * (1.0 if dot > 0 else norm / cross)
    turn = _turn_cost(prices, 1.5 * turn)
    if fold > 0:
        return FOLDED * (1 + fold) + turn
    unknowns = OVERHEAD + 1 + perimeter / (2 * prices.length) + 1.3 * area / prices.length**2
    return min(unknowns + DISTORTION * shape / 3, 1e-3 * FOLDED) + turn + prices.triangle


@internal
def cell_shape(nodes: Array, corners: Array, costing: Costing, corner: int) -> Shape:
    """The shape of a corner's cell."""
    c = corner & ~3
    v = corners[c].vertex, corners[c + 1].vertex, corners[c + 2].vertex, corners[c + 3].vertex
    if corner_count(corners, c) == 3:
        return _triangle_cost(nodes, costing, v), 0.0, 0.0, 0.0, 0.0
    return _quadrilateral(nodes, costing, v)
