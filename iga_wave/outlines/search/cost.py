"""The cost of the cells, which depends on the strands that they lie in.

A strand is a row of quadrilaterals that meet in opposite edges. All get as many elements across
as the widest needs. So each has that many degrees of freedom, and the narrowest has the smallest
elements and sets the time step.
"""

from iga_wave.outlines.search.cells import (
    NONE,
    Mesh,
    corner_count,
    edit_corner,
    find_edge,
    vertex_after,
)
from iga_wave.outlines.search.shapes import (
    DISTORTION,
    FOLDED,
    OVERHEAD,
    Costing,
    Prices,
    Shape,
    cell_shape,
)
from iga_wave.tensor.compiler import inlined, internal
from iga_wave.types import Array


@inlined
def _price(prices: Prices, spans: tuple[float, float], stiffness: tuple[float, float]) -> float:
    """The price of a quadrilateral in strands of these widths."""
    unknowns = (1 + spans[0] / prices.length) * (1 + spans[1] / prices.length)
    x = (spans[0] * spans[0] * stiffness[0] + spans[1] * spans[1] * stiffness[1]) / 2
    harm = DISTORTION * (x - 1) + prices.squared_stiffness * x * x
    return OVERHEAD + unknowns + min(harm, 1e-3 * FOLDED)


@inlined
def _slope(prices: Prices, corners: Array, corner: int) -> float:
    """The derivative of a cell's price by the logarithm of one strand's width."""
    here, other = corners[corner], corners[corner ^ 1]
    part = float(here.span * here.span * here.stiffness)
    x = (part + other.span * other.span * other.stiffness) / 2
    rate = DISTORTION + 2 * prices.squared_stiffness * x
    return float(here.span / prices.length * (1 + other.span / prices.length) + rate * part)


@inlined
def _eighth_power(x: float) -> float:
    x *= x
    x *= x
    return x * x


@inlined
def local_cost(prices: Prices, corners: Array, corner: int, shape: Shape) -> float:
    """What a cell would cost with a slightly different shape, with its effect on its strands.

    For this, a strand's width is the 8-norm of its cells' widths, which is smooth.
    """
    if corner_count(corners, corner) == 3 or shape[0] >= FOLDED:
        return shape[0]
    u, v = corners[corner & ~3], corners[(corner & ~3) + 1]
    pulls = u.pull * _eighth_power(shape[1] / u.span) + v.pull * _eighth_power(shape[2] / v.span)
    return float(shape[0] + _price(prices, (u.span, v.span), shape[3:]) + min(pulls, FOLDED / 99))


@inlined
def stored_shape(corners: Array, corner: int) -> Shape:
    """The shape of a corner's cell, when it was last measured."""
    u, v = corners[corner & ~3], corners[(corner & ~3) + 1]
    return u.penalty, u.width, v.width, u.stiffness, v.stiffness


@inlined
def _store_cost(mesh: Mesh, prices: Prices, first: int) -> None:
    u, v = edit_corner(mesh, first), mesh.corners[first + 1]
    u.cost = u.penalty
    if corner_count(mesh.corners, first) == 4:
        u.cost += _price(prices, (u.span, v.span), (u.stiffness, v.stiffness))


@internal
def measure(mesh: Mesh, costing: Costing, corner: int) -> None:
    """Store the shape of a corner's cell. A new cell counts as alone in its strands."""
    u, v = edit_corner(mesh, corner & ~3), edit_corner(mesh, (corner & ~3) + 1)
    shape = cell_shape(mesh.nodes, mesh.corners, costing, corner)
    u.penalty, u.width, v.width, u.stiffness, v.stiffness = shape
    if u.cost == 0:
        u.span, v.span = max(u.width, costing.prices.finest), max(v.width, costing.prices.finest)
    _store_cost(mesh, costing.prices, corner & ~3)


@internal
def update_strands(mesh: Mesh, prices: Prices, corner: int) -> None:
    """Price the two strands through a corner's cell, unless the present visit has done so."""
    corners, visit = mesh.corners, mesh.state[0].visit
    if corner_count(corners, corner) == 3:
        return
    for start in range(corner & ~3, (corner & ~3) + 2):
        if corners[start].visit == visit:
            continue
        count = _trace(mesh, start)
        span = prices.finest
        for k in range(count):
            span = max(span, corners[mesh.strand[k]].width)
        slope, shares = 0.0, _eighth_power(prices.finest / span)
        for k in range(count):
            member = mesh.strand[k]
            if corners[member].span != span:
                edit_corner(mesh, member).span = span
                _store_cost(mesh, prices, member & ~3)
            slope += _slope(prices, corners, member)
            shares += _eighth_power(corners[member].width / span)
        for k in range(count):
            corners[mesh.strand[k]].pull = slope / (8 * shares)


@inlined
def _trace(mesh: Mesh, start: int) -> int:
    """List the strand that crosses a corner's edge in `mesh.strand`, and return its length."""
    corners, visit, count = mesh.corners, mesh.state[0].visit, 1
    mesh.strand[0], corners[start].visit = start, visit
    for edge in range(start, start + 3, 2):
        while True:
            ends = vertex_after(corners, edge, 1), corners[edge].vertex
            edge = find_edge(mesh.nodes, corners, ends[0], ends[1])
            if (
                edge == NONE
                or corner_count(corners, edge) == 3
                or corners[edge & ~2].visit == visit
            ):
                break
            mesh.strand[count], corners[edge & ~2].visit = edge & ~2, visit
            edge, count = edge ^ 2, count + 1
    return count
