"""Changes to how the cells are connected.

Each keeps the boundary of every face. So the cells still tile the faces if none is folded, and
no move needs another check. Triangles let a row of cells grow or shrink one cell at a time.
"""

from iga_wave.outlines.search.cells import (
    FREE,
    NONE,
    SLIDING,
    Mesh,
    add_cell,
    add_node,
    corner_count,
    curve_between,
    edit_corner,
    edit_node,
    find_edge,
    remove_cell,
    remove_node,
    touch,
    uniform,
    vertex_after,
)
from iga_wave.outlines.search.relaxation import place
from iga_wave.outlines.search.shapes import parameter_step
from iga_wave.tensor.compiler import inlined, internal
from iga_wave.types import Array


@inlined
def _vertices(corners: Array, corner: int) -> tuple[int, int, int, int]:
    """The vertices of a cell, from this corner on."""
    last = vertex_after(corners, corner, 3) if corner_count(corners, corner) == 4 else NONE
    first = vertex_after(corners, corner, 0)
    return first, vertex_after(corners, corner, 1), vertex_after(corners, corner, 2), last


@inlined
def _is_among(vertex: int, a: int, b: int, c: int) -> bool:
    return (vertex == a) | (vertex == b) | (vertex == c)


@internal
def _across(mesh: Mesh, corner: int) -> int:
    """The corner of the cell beyond a corner's edge; NONE if the edge lies on a curve."""
    a, b, _, _ = _vertices(mesh.corners, corner)
    if curve_between(mesh.nodes, a, b)[0] != NONE:
        return NONE
    return find_edge(mesh.nodes, mesh.corners, b, a)


@internal
def recut(mesh: Mesh, corner: int, turn: int, has_centre: bool) -> bool:
    """Join the two cells at an edge, and cut them anew, from the vertex `turn` steps on."""
    corners, other = mesh.corners, _across(mesh, corner)
    if other == NONE:
        return False
    face = corners[corner].face
    a, b, c, d = _vertices(corners, corner)
    _, _, e, f = _vertices(corners, other)
    if _is_among(e, c, d, NONE) or (f != NONE and _is_among(f, c, d, NONE)):
        return False
    if d == NONE:
        ring, count = (b, c, a, e, f, f), 4 if f == NONE else 5
    else:
        ring, count = (b, c, d, a, e, f), 5 if f == NONE else 6
    remove_cell(mesh, corner)
    remove_cell(mesh, other)
    hub, start, end = ring[turn % count], turn + 1, turn + count - 1
    if has_centre:
        x = y = 0.0
        for k in range(count):
            x, y = x + mesh.nodes[ring[k]].x, y + mesh.nodes[ring[k]].y
        hub, start, end = add_node(mesh, x / count, y / count), turn, turn + count
    while start < end:
        # Four vertices give two triangles if the cut starts from the side of the old edge.
        is_triangle = start + 1 == end or (count == 4 and turn % 2 == 1)
        last = NONE if is_triangle else ring[(start + 2) % count]
        add_cell(mesh, face, (hub, ring[start % count], ring[(start + 1) % count], last))
        start += 1 if is_triangle else 2
    return True


@internal
def merge(mesh: Mesh, table: Array, one: int, other: int) -> int:
    """Make two vertices of a cell one, and return it; NONE if the curves forbid that."""
    nodes, corners = mesh.nodes, mesh.corners
    kept, lost = (one, other) if nodes[one].kind >= nodes[other].kind else (other, one)
    node, gone = edit_node(mesh, kept), nodes[lost]
    if gone.kind != FREE:
        piece = curve_between(nodes, kept, lost)[0]
        if gone.kind != SLIDING or piece == NONE:
            return NONE
        before, after = nodes[gone.before].vertex, nodes[gone.after].vertex
        if before == after or curve_between(nodes, before, after)[0] != NONE:
            return NONE
        if node.kind == SLIDING:
            place(nodes, table, kept, nodes[piece].t + parameter_step(nodes, piece) / 2, 0.0)
    elif node.kind == FREE:
        node.x, node.y = (node.x + gone.x) / 2, (node.y + gone.y) / 2
    # The cells of the vertex that stays change their shape too.
    touch(mesh, kept)
    corner = node.corner
    while corner != NONE:
        edit_corner(mesh, corner & ~3).cost = 0.0
        corner = corners[corner].next
    while gone.corner != NONE:
        _, b, c, d = _vertices(corners, gone.corner)
        face = corners[gone.corner].face
        remove_cell(mesh, gone.corner)
        if not _is_among(kept, b, c, d):
            add_cell(mesh, face, (kept, b, c, d))
        elif d != NONE and kept != c:
            add_cell(mesh, face, (b, c, d, NONE))
    remove_node(mesh, lost)
    return kept


@internal
def remove_row(mesh: Mesh, table: Array, corner: int, length: int) -> bool:
    """Collapse a corner's edge, and the opposite edges of up to `length` cells in a row."""
    for step in range(length):
        a, b, c, d = _vertices(mesh.corners, corner)
        if merge(mesh, table, a, b) == NONE:
            return step > 0
        if d == NONE:
            break
        corner = find_edge(mesh.nodes, mesh.corners, d, c)
        if corner == NONE:
            if step + 1 < length and find_edge(mesh.nodes, mesh.corners, c, d) != NONE:
                merge(mesh, table, c, d)
            break
    return True


@internal
def _split_edge(mesh: Mesh, table: Array, a: int, b: int, share: float) -> int:
    """A new vertex on an edge, which the cells there do not use yet."""
    nodes = mesh.nodes
    x = (1 - share) * nodes[a].x + share * nodes[b].x
    y = (1 - share) * nodes[a].y + share * nodes[b].y
    vertex = add_node(mesh, x, y)
    piece, is_forward = curve_between(nodes, a, b)
    if piece != NONE:
        t = nodes[piece].t + parameter_step(nodes, piece) * (share if is_forward else 1 - share)
        node, before = nodes[vertex], edit_node(mesh, piece)
        node.kind, node.first_row, node.last_row = SLIDING, before.first_row, before.last_row
        node.before, node.after = piece, before.after
        edit_node(mesh, before.after).before = vertex
        before.after = vertex
        place(nodes, table, vertex, t, 0.0)
    return vertex


@internal
def _end_row(mesh: Mesh, corner: int, middle: int) -> None:
    """Make a cell use the new vertex on a corner's edge, without splitting another edge."""
    a, b, c, d = _vertices(mesh.corners, corner)
    face, is_first_way = mesh.corners[corner].face, uniform(mesh) < 0.5
    remove_cell(mesh, corner)
    if d == NONE and is_first_way and mesh.nodes[middle].kind == FREE:
        add_cell(mesh, face, (a, middle, b, c))
    elif d == NONE or is_first_way:
        add_cell(mesh, face, (middle, b, c, NONE))
        add_cell(mesh, face, (a, middle, c, d))
    else:
        add_cell(mesh, face, (middle, b, c, d))
        add_cell(mesh, face, (a, middle, d, NONE))


@internal
def _extend_row(
    mesh: Mesh, table: Array, corner: int, middle: int, share: float, length: int
) -> bool:
    """From a new vertex on a corner's edge, cut up to `length` cells in a row in two."""
    nodes, corners = mesh.nodes, mesh.corners
    for _ in range(length):
        a, b, c, d = _vertices(corners, corner)
        if d == NONE:
            break
        face, ahead = corners[corner].face, find_edge(nodes, corners, d, c)
        if ahead == NONE and curve_between(nodes, d, c)[0] == NONE:
            return False  # another row of this move has split that edge
        opposite = _split_edge(mesh, table, d, c, share)
        remove_cell(mesh, corner)
        add_cell(mesh, face, (a, middle, opposite, d))
        add_cell(mesh, face, (middle, b, c, opposite))
        if ahead == NONE:
            return True
        corner, middle = ahead, opposite
    _end_row(mesh, corner, middle)
    return True


@internal
def insert_row(mesh: Mesh, table: Array, corner: int, length: int) -> bool:
    """Split a corner's edge, and cut up to `length` cells in a row in two."""
    a, b, _, _ = _vertices(mesh.corners, corner)
    behind, share = find_edge(mesh.nodes, mesh.corners, b, a), 0.25 + 0.5 * uniform(mesh)
    middle = _split_edge(mesh, table, a, b, share)
    if behind != NONE:
        _end_row(mesh, behind, middle)
    return _extend_row(mesh, table, corner, middle, share, length)


@internal
def trisect(mesh: Mesh, table: Array, corner: int, length: int) -> bool:
    """Cut a triangle into three quadrilaterals, and continue the cuts through its neighbours."""
    nodes, corners, face = mesh.nodes, mesh.corners, mesh.corners[corner].face
    v, half = _vertices(corners, corner), 0.5
    remove_cell(mesh, corner)
    m = (
        _split_edge(mesh, table, v[0], v[1], half),
        _split_edge(mesh, table, v[1], v[2], half),
        _split_edge(mesh, table, v[2], v[0], half),
    )
    p, q, r = nodes[m[0]], nodes[m[1]], nodes[m[2]]
    centre = add_node(mesh, (p.x + q.x + r.x) / 3, (p.y + q.y + r.y) / 3)
    for k in range(3):
        add_cell(mesh, face, (v[k], m[k], centre, m[(k + 2) % 3]))
    for k in range(3):
        beyond = find_edge(nodes, corners, v[(k + 1) % 3], v[k])
        if beyond != NONE and not _extend_row(mesh, table, beyond, m[k], half, length):
            return False
    return True


@internal
def tidy(mesh: Mesh, table: Array) -> None:
    """Near the move, remove vertices with only two cells, and join most pairs of triangles."""
    nodes, corners = mesh.nodes, mesh.corners
    for k in range(mesh.state[0].touched):
        vertex = mesh.touched[k]
        corner = nodes[vertex].corner
        if nodes[vertex].kind == FREE and corner != NONE:
            second = corners[corner].next
            if second != NONE and corners[second].next == NONE:
                neighbour = vertex_after(corners, corner, 1)
                node = edit_node(mesh, vertex)
                node.x, node.y = nodes[neighbour].x, nodes[neighbour].y
                merge(mesh, table, neighbour, vertex)
    for k in range(mesh.state[0].touched):
        corner = nodes[mesh.touched[k]].corner
        while corner != NONE:
            other = _across(mesh, corner) if corner_count(corners, corner) == 3 else NONE
            if other != NONE and corner_count(corners, other) == 3:
                is_new = corners[corner & ~3].cost == 0 or corners[other & ~3].cost == 0
                if is_new and uniform(mesh) < 0.6 and recut(mesh, corner, 0, False):
                    break
            corner = corners[corner].next
