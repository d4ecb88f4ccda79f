"""A mesh of triangles and quadrilaterals that compiled code can change, and change back.

Cell c has the corners 4c to 4c + 3, anticlockwise; a triangle's last has no vertex. So
`corner & ~3` is the first corner of its cell, and `corner ^ 2` the opposite one. A corner also
stands for the edge that leads from it to the next. An edge is curved if its two vertices follow
each other on a curve, and straight otherwise.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from iga_wave.tensor.compiler import inlined, internal
from iga_wave.types import Array

NONE = cast(int, np.int64(-1))  # as a plain integer, it would make Numba compile functions twice
FREE, SLIDING, FIXED = 0, 1, 2
"""The kinds of node: one inside a face, one on a curve, and one at the end of a curve."""

NODE = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("t", float),  # the parameter on its curve
        ("move", np.int64),  # the last move that logged this node
        ("number", np.int64),
        ("kind", np.int64),
        ("corner", np.int64),  # the first of the corners at this vertex
        ("first_row", np.int64),  # its curve's rows in the table
        ("last_row", np.int64),
        ("before", np.int64),  # its neighbours on the curve
        ("after", np.int64),
        # Where curves meet, each has a node of its own. Cells use the first of these twins.
        ("vertex", np.int64),
        ("twin", np.int64),  # the next twin, or for an unused node the next unused one
    ],
    align=True,
)
CORNER = np.dtype(
    [
        ("cost", float),  # the cell's, in its first corner; 0 until it is known
        ("penalty", float),  # the part of that cost which no other cell affects
        # The first two corners describe the two directions of a quadrilateral.
        ("width", float),
        ("stiffness", float),
        ("span", float),  # the greatest width in the strand
        ("pull", float),  # what a wider cell would cost its strand
        ("visit", np.int64),  # the last search for strands that passed here
        ("move", np.int64),  # the last move that logged this corner
        ("number", np.int64),
        ("vertex", np.int64),
        ("next", np.int64),  # the next corner at the vertex, or the next unused cell
        ("face", np.int64),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("move", np.int64),
        ("random", np.int64),
        ("visit", np.int64),
        ("unused_node", np.int64),
        ("unused_cell", np.int64),
        ("cell_limit", np.int64),  # no cell from this one on has been used
        ("logged_nodes", np.int64),
        ("logged_corners", np.int64),
        ("touched", np.int64),
    ]
)


class Mesh(NamedTuple):
    """The cells, with logs of what the present move has overwritten.

    Attributes:
        state: The counters, and a copy of them from before the move.
        touched: The vertices whose cells the move has changed.
        strand: Room for the corners of one strand.
    """

    nodes: Array
    corners: Array
    state: Array
    node_log: Array
    corner_log: Array
    touched: Array
    strand: Array


@inlined
def uniform(mesh: Mesh) -> float:
    """A pseudo-random number in [0, 1), the same on every machine."""
    state = mesh.state[0]
    state.random = state.random * 6364136223846793005 + 1442695040888963407
    return float((state.random >> 33) & 0x3FFFFFFF) / 0x40000000


@internal
def edit_node(mesh: Mesh, number: int) -> Any:
    """A node's record, after it has been logged."""
    state = mesh.state[0]
    if mesh.nodes[number].move != state.move:
        mesh.node_log[state.logged_nodes] = mesh.nodes[number]
        mesh.nodes[number].move = state.move
        state.logged_nodes += 1
    return mesh.nodes[number]


@internal
def edit_corner(mesh: Mesh, number: int) -> Any:
    """A corner's record, after it has been logged."""
    state = mesh.state[0]
    if mesh.corners[number].move != state.move:
        mesh.corner_log[state.logged_corners] = mesh.corners[number]
        mesh.corners[number].move = state.move
        state.logged_corners += 1
    return mesh.corners[number]


@internal
def begin(mesh: Mesh) -> None:
    """Keep all changes so far, and start a move."""
    state = mesh.state[0]
    state.logged_nodes = state.logged_corners = state.touched = 0
    state.move += 1
    mesh.state[1] = state


@internal
def undo(mesh: Mesh) -> None:
    """Take back the move."""
    state = mesh.state[0]
    for k in range(state.logged_nodes):
        mesh.nodes[mesh.node_log[k].number] = mesh.node_log[k]
    for k in range(state.logged_corners):
        mesh.corners[mesh.corner_log[k].number] = mesh.corner_log[k]
    mesh.state[1].random, mesh.state[1].visit = state.random, state.visit
    mesh.state[0] = mesh.state[1]


@internal
def change_of_cost(mesh: Mesh) -> float:
    """What the move has added to the cost of all cells."""
    change = 0.0
    for k in range(mesh.state[0].logged_corners):
        old = mesh.corner_log[k]
        change += mesh.corners[old.number].cost - old.cost
    return change


@inlined
def corner_count(corners: Array, corner: int) -> int:
    """3 or 4, for the cell of a corner."""
    return 3 if corners[corner | 3].vertex == NONE else 4


@inlined
def vertex_after(corners: Array, corner: int, steps: int) -> int:
    """The vertex that lies up to three steps further round a corner's cell."""
    count, place = corner_count(corners, corner), (corner & 3) + steps
    return int(corners[(corner & ~3) + (place - count if place >= count else place)].vertex)


@internal
def find_edge(nodes: Array, corners: Array, start: int, end: int) -> int:
    """The corner from which a cell's edge runs from `start` to `end`, or NONE."""
    corner = int(nodes[start].corner)
    while corner != NONE and vertex_after(corners, corner, 1) != end:
        corner = corners[corner].next
    return corner


@inlined
def curve_between(nodes: Array, start: int, end: int) -> tuple[int, bool]:
    """The earlier node of the piece of curve between two vertices, and whether it is at `start`.

    The node is NONE if no curve joins them.
    """
    node = start if nodes[start].kind != FREE and nodes[end].kind != FREE else NONE
    while node != NONE:
        before, after = nodes[node].before, nodes[node].after
        if after != NONE and nodes[after].vertex == end:
            return node, True
        if before != NONE and nodes[before].vertex == end:
            return int(before), False
        node = nodes[node].twin
    return NONE, False


@internal
def touch(mesh: Mesh, vertex: int) -> None:
    """Note that the cells round a vertex have changed."""
    state = mesh.state[0]
    for k in range(state.touched):
        if mesh.touched[k] == vertex:
            return
    mesh.touched[state.touched] = vertex
    state.touched += 1


@internal
def add_cell(mesh: Mesh, face: int, vertices: tuple[int, int, int, int]) -> None:
    """Add a cell, whose cost is still to be found. A triangle's last vertex is NONE."""
    state = mesh.state[0]
    cell = state.unused_cell
    state.unused_cell = mesh.corners[4 * cell].next
    state.cell_limit = max(state.cell_limit, cell + 1)
    for k in range(4):
        corner = edit_corner(mesh, 4 * cell + k)
        corner.vertex, corner.face = vertices[k], face
        if vertices[k] != NONE:
            node = edit_node(mesh, vertices[k])
            corner.next, node.corner = node.corner, corner.number
            touch(mesh, vertices[k])


@internal
def remove_cell(mesh: Mesh, any_corner: int) -> None:
    """Remove the cell of a corner."""
    corners, state, first = mesh.corners, mesh.state[0], any_corner & ~3
    for number in range(first, first + corner_count(corners, first)):
        vertex, following = corners[number].vertex, corners[number].next
        previous = mesh.nodes[vertex].corner
        if previous == number:
            edit_node(mesh, vertex).corner = following
            continue
        while corners[previous].next != number:
            previous = corners[previous].next
        edit_corner(mesh, previous).next = following
    corner = edit_corner(mesh, first)
    corner.vertex, corner.cost, corner.next = NONE, 0.0, state.unused_cell
    state.unused_cell = first // 4


@internal
def add_node(mesh: Mesh, x: float, y: float) -> int:
    """Add a free vertex, and return its number."""
    state = mesh.state[0]
    number = int(state.unused_node)
    node = edit_node(mesh, number)
    state.unused_node = node.twin
    node.x, node.y, node.kind, node.vertex = x, y, FREE, number
    node.corner = node.twin = node.before = node.after = NONE
    touch(mesh, number)
    return number


@internal
def remove_node(mesh: Mesh, number: int) -> None:
    """Remove a free or sliding vertex that no cell uses."""
    node, state = edit_node(mesh, number), mesh.state[0]
    if node.kind == SLIDING:
        edit_node(mesh, node.before).after = node.after
        edit_node(mesh, node.after).before = node.before
    node.kind, node.twin = FREE, state.unused_node
    state.unused_node = number
