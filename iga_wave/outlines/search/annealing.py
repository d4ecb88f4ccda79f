"""Simulated annealing of the cells: random moves, kept if they cost little more or less."""

from iga_wave.outlines.search.cells import (
    NONE,
    Mesh,
    begin,
    change_of_cost,
    corner_count,
    find_edge,
    undo,
    uniform,
    vertex_after,
)
from iga_wave.outlines.search.cost import measure, update_strands
from iga_wave.outlines.search.moves import insert_row, merge, recut, remove_row, tidy, trisect
from iga_wave.outlines.search.relaxation import measure_round, relax
from iga_wave.outlines.search.shapes import FOLDED, Costing
from iga_wave.tensor.compiler import compiled, internal

LONGEST_ROW = 60
_RELAXATIONS = 5
_HOPE = 3.0  # a move is given up unless this many times the last gain would save it


@internal
def _random_move(mesh: Mesh, costing: Costing, corner: int) -> bool:
    """Change the cells at a corner's edge. False if the move that was drawn is not worth trying."""
    corners, table, kind, detail = mesh.corners, costing.table, uniform(mesh), uniform(mesh)
    a, b = vertex_after(corners, corner, 0), vertex_after(corners, corner, 1)
    beyond, length = find_edge(mesh.nodes, corners, b, a), costing.prices.longest_row
    if kind < 0.35:
        return recut(mesh, corner, int(60 * detail), kind < 0.08)
    if corner_count(corners, corner) == 3:
        if kind < 0.45:
            return trisect(mesh, table, corner, length)
        # Most rows lead away from the triangle.
        corner = beyond if beyond != NONE and uniform(mesh) < 0.7 else corner
        length = length if detail < 0.3 else int(5 * (detail - 0.3))
    elif kind < 0.45:
        return merge(mesh, table, a, vertex_after(corners, corner, 2)) != NONE
    elif beyond == NONE and (kind < 0.7 or kind > 0.95):
        length = LONGEST_ROW
    elif detail < 0.3:
        length = length if detail < 0.05 else int(12 * (detail - 0.05))
    else:
        return False  # a row that starts inside leaves a triangle behind, which seldom pays
    if kind < 0.8:
        return remove_row(mesh, table, corner, length + 1)
    return insert_row(mesh, table, corner, length)


@internal
def _change(mesh: Mesh, costing: Costing) -> float:
    """What the move has added to the cost, along all the strands that it has touched."""
    mesh.state[0].visit += 1
    for k in range(mesh.state[0].touched):
        corner = mesh.nodes[mesh.touched[k]].corner
        while corner != NONE:
            update_strands(mesh, costing.prices, corner)
            corner = mesh.corners[corner].next
    return change_of_cost(mesh)


@internal
def _attempt(mesh: Mesh, costing: Costing, corner: int, temperature: float) -> None:
    """Make a move and relax the vertices near it. Undo it if that does not pay."""
    begin(mesh)
    if not _random_move(mesh, costing, corner):
        undo(mesh)
        return
    tidy(mesh, costing.table)
    count, allowed = mesh.state[0].touched, 4 * temperature * uniform(mesh) * uniform(mesh)
    for k in range(count):
        measure_round(mesh, costing, mesh.touched[k], True)
    change = _change(mesh, costing)
    for _ in range(_RELAXATIONS):
        if change < allowed:
            return
        for k in range(count):
            if change < FOLDED / 2 or _is_folded(mesh, mesh.touched[k]):
                relax(mesh, costing, mesh.touched[k])
        before, change = change, _change(mesh, costing)
        if change - allowed > _HOPE * (before - change):
            break
    if not change < allowed:
        undo(mesh)


@internal
def _is_folded(mesh: Mesh, vertex: int) -> bool:
    """Whether a cell at the vertex is folded."""
    corner = mesh.nodes[vertex].corner
    while corner != NONE and mesh.corners[corner & ~3].cost < FOLDED:
        corner = mesh.corners[corner].next
    return bool(corner != NONE)


@compiled(_nrt=False, nogil=True)
def smooth(mesh: Mesh, costing: Costing, sweeps: int) -> None:
    """Relax every vertex a few times, and price every cell."""
    corners, state = mesh.corners, mesh.state[0]
    for first in range(0, 4 * state.cell_limit, 4):
        if corners[first].vertex != NONE:
            begin(mesh)
            measure(mesh, costing, first)
    for sweep in range(sweeps + 1):
        for vertex in range(len(mesh.nodes) if sweep else 0):
            if mesh.nodes[vertex].corner != NONE:
                begin(mesh)
                relax(mesh, costing, vertex)
        state.visit += 1
        for first in range(0, 4 * state.cell_limit, 4):
            if corners[first].vertex != NONE:
                update_strands(mesh, costing.prices, first)


@compiled(_nrt=False, nogil=True)
def anneal(mesh: Mesh, costing: Costing, temperature: float, moves: int, focus: int) -> None:
    """Try `moves` moves at every cell, or `focus` at a triangle or a folded cell."""
    corners, state = mesh.corners, mesh.state[0]
    most_new_cells = 3 * max(LONGEST_ROW, costing.prices.longest_row) + 99
    for first in range(0, 4 * state.cell_limit, 4):
        for attempt in range(focus):
            has_room = state.cell_limit + most_new_cells < len(corners) // 4
            if corners[first].vertex == NONE or not has_room:
                break
            count = corner_count(corners, first)
            if attempt >= moves and count == 4 and corners[first].cost < FOLDED:
                break
            _attempt(mesh, costing, first + int(count * uniform(mesh)), temperature)
