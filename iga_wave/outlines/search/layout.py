"""The search for a layout of few, large and well-shaped quadrilaterals.

It starts from grids through the drawing's features, anneals each, and keeps the layout on which a
wave would be cheapest: that with the fewest degrees of freedom and the longest time step.
"""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.curves import cross
from iga_wave.outlines.network import Network
from iga_wave.outlines.search.annealing import LONGEST_ROW, anneal, smooth
from iga_wave.outlines.search.cells import CORNER, FIXED, NODE, NONE, SLIDING, STATE, Mesh
from iga_wave.outlines.search.grid import FeatureGrid
from iga_wave.outlines.search.shapes import FOLDED, OVERHEAD, SAMPLE, Costing, Prices
from iga_wave.outlines.search.triangulation import Cells, triangulate
from iga_wave.outlines.table import Table, rounded
from iga_wave.types import Array

_SWEEPS = 40
_EXTRA_SWEEPS = 30  # in which the last triangles and folds must go, whatever that costs
_CELLS_IN_ALL_STARTS, _MOST_STARTS = 400, 12
_VARIANTS = ((1.0, 0.3), (1.6, 0.3), (1.0, 0.8), (0.0, 0.8), (2.5, 0.3), (1.3, 0.5))
"""For each start, a factor on the grid's spacing (0 for no grid), and the first temperature."""


class _Census(NamedTuple):
    """The state of a mesh.

    Attributes:
        unknowns: Its degrees of freedom, in units of those of a very small patch.
        stiffness: Each quadrilateral's squared top frequency, over that of a rectangle.
    """

    unknowns: float
    stiffness: Array
    triangles: int
    folds: int

    @property
    def faults(self) -> int:
        """The number of cells that cannot become patches."""
        return self.triangles + self.folds

    @property
    def is_perfect(self) -> bool:
        """Whether all cells are nearly rectangles."""
        return not self.faults and bool(self.stiffness.max() < 1.02)

    @property
    def weight(self) -> float:
        """The price of stiffness² at which the top frequency counts as much as the unknowns.

        For this, the 4-norm of the cells' frequencies stands for the highest.
        """
        squares = math.fsum(self.stiffness * self.stiffness) + 16 * self.triangles + 4
        return self.unknowns / (4 * squares)

    @property
    def work(self) -> float:
        """The time step counts less than the unknowns, as memory and implicit steps ignore it."""
        return self.unknowns * math.sqrt(math.sqrt(self.stiffness.max(initial=1.0)))


class _Trial(NamedTuple):
    """A layout that was found. The best sorts first, and `rank` decides between equals."""

    faults: int
    work: float
    rank: int
    layout: Cells


def find_layout(network: Network, table: Table, caution: int) -> Cells:
    """The best layout found. With more `caution`, curved edges are shorter and better sampled."""
    ends = [np.array([0.0, 1.0] if stroke.ends else [0.0]) for stroke in network.strokes]
    stops = [table.stops(number, 0.8 / (1 + caution), tips) for number, tips in enumerate(ends)]
    plain = triangulate(network, table, stops)
    a, b, c = plain.points[plain.cells[:, :3].T]
    area = math.fsum(cross(b - a, c - a)) / 2
    # The layout is priced for a mesh of some thousand elements, and more if the drawing is rich.
    ideal = 600 + 3 * len(plain.cells)
    length = math.sqrt(area / ideal)
    prices = Prices(
        length=length,
        finest=min(length, table.lengths.min() / 4),
        widest_turn=1.9 / (1 + caution / 3),
        samples=5 + 4 * caution,
    )
    found, cells = [], 0
    starts = _starts(network, table, plain, area, prices)
    for number, (start, temperature) in zip(range(_MOST_STARTS), starts):
        mesh = _pack(start, network, table, seed=_MOST_STARTS * caution + number)
        smooth(mesh, _costing(table, prices), 0)
        if (census := _census(mesh, prices)).is_perfect:  # annealing would tilt the rectangles
            found.append(_Trial(0, 0.99 * census.work, -1 - number, start))
        census = _annealed(mesh, table, prices, ideal, temperature)
        found.append(_Trial(census.faults, census.work, number, _unpack(mesh, table)))
        cells += len(start.cells)
        best = min(found).work
        is_settled = number >= 5 and sum(trial.work < 1.005 * best for trial in found) >= 3
        if census.is_perfect or is_settled or cells + len(start.cells) > _CELLS_IN_ALL_STARTS:
            break
    return _upright(_on_knots(min(found).layout, network, table, prices))


def _upright(layout: Cells) -> Cells:
    """Start each quadrilateral at its lower left corner, so that its directions follow x and y."""
    turns = np.stack([np.roll(layout.cells, -k, axis=1) for k in range(4)])
    a, b, c, d = np.moveaxis(layout.points[turns], 2, 0)
    scores = (b - a + c - d)[..., 0] + (d - a + c - b)[..., 1]
    best = np.where(layout.cells[:, 3] == NONE, 0, scores.argmax(axis=0))
    return layout._replace(cells=turns[best, np.arange(len(best))])


def _on_knots(layout: Cells, network: Network, table: Table, prices: Prices) -> Cells:
    """Move vertices onto nearby knots of splines while that costs little, and relax the others."""
    splines = [number for number, stroke in enumerate(network.strokes) if stroke.has_knots]
    if not splines:
        return layout
    mesh = _pack(layout, network, table, seed=0)
    smooth(mesh, _costing(table, prices), 0)
    before = _census(mesh, prices)
    costing = _costing(table, prices._replace(squared_stiffness=before.weight))
    for reach in (0.1, 0.2, 0.3, 0.4, 0.4):
        has_moved = False
        for number in splines:
            stroke, (vertices, old) = network.strokes[number], layout.chains[number]
            new = stroke.snapped(old, reach)
            is_pinned = np.isin(new, stroke.curve.breaks[1:-1])
            _pin(mesh, table, number, vertices[is_pinned], rounded(new[is_pinned]))
            has_moved |= bool((np.abs(new - old) > 1e-9).any())
        if has_moved:
            smooth(mesh, costing, 30)
            after = _census(mesh, prices)
            if not after.faults and after.work < 1.3 * before.work:
                layout = _unpack(mesh, table)
        mesh = _pack(layout, network, table, seed=0)
    return layout


def _costing(table: Table, prices: Prices) -> Costing:
    return Costing(table.rows, prices, np.zeros(4 * prices.samples, SAMPLE))


def _starts(
    network: Network, table: Table, plain: Cells, area: float, prices: Prices
) -> Iterator[tuple[Cells, float]]:
    """Meshes to start from, each with a temperature."""
    grid, spacing = FeatureGrid(network, table), prices.finest
    most = (1.5 * len(plain.cells) + 30) * min(grid.area / area, 20)
    while math.prod(map(len, grid.lines(spacing))) > most:
        spacing *= 1.2
    known = {0.0: plain}
    for factor, temperature in cycle(_VARIANTS):
        if factor not in known:
            seeds = grid.seeds(grid.lines(factor * spacing), 0.9 * prices.widest_turn)
            try:
                known[factor] = triangulate(network, table, *seeds)
            except GeometryError:  # the drawing is sound, so a point of the grid is in the way
                known[factor] = plain
        yield known[factor], temperature


def _annealed(
    mesh: Mesh, table: Table, prices: Prices, ideal: float, temperature: float
) -> _Census:
    """Cool a mesh down, while triangles become dearer until none is left."""
    for sweep in range(_SWEEPS + _EXTRA_SWEEPS):
        census, progress = _census(mesh, prices), sweep / _SWEEPS
        if progress > 1 and not census.faults:
            break
        count, unknowns = len(census.stiffness) + census.triangles, max(census.unknowns, ideal)
        mean_cost = unknowns / (count + 10)
        dearness = 1 + 100 * progress * progress * progress
        prices = prices._replace(
            squared_stiffness=census._replace(unknowns=unknowns).weight,
            triangle=mean_cost * dearness if progress <= 1 else min(3 * prices.triangle, 1e13),
            longest_row=12 if progress < 1 else LONGEST_ROW + 20 * (sweep - _SWEEPS),
        )
        costing, moves = _costing(table, prices), max(2, 60 // (count + 5))
        smooth(mesh, costing, 2)
        heat = mean_cost * temperature * max(1 - progress, 0.0)
        focus = 3 * moves + sweep // _SWEEPS * 20
        anneal(mesh, costing, heat, moves if progress <= 1 else 0, focus)
    smooth(mesh, costing, 20)
    return _census(mesh, prices)


def _census(mesh: Mesh, prices: Prices) -> _Census:
    cells = mesh.corners[: 4 * mesh.state["cell_limit"][0]].reshape(-1, 4)
    is_used, is_quadrilateral = (cells["vertex"][:, k] != NONE for k in (0, 3))
    spans, stiffness = (
        cells[name][is_used & is_quadrilateral, :2] for name in ("span", "stiffness")
    )
    return _Census(
        math.fsum(OVERHEAD + (1 + spans / prices.length).prod(axis=1)),
        (spans * spans * stiffness).sum(axis=1) / 2,
        int(np.count_nonzero(is_used & ~is_quadrilateral)),
        int(np.count_nonzero(cells["cost"] >= FOLDED)),
    )


def _pack(cells: Cells, network: Network, table: Table, seed: int) -> Mesh:
    """The linked records of a mesh, which the annealing changes, with room for it to grow."""
    room = 3 * len(cells.cells) + 2500
    used = len(cells.points)
    nodes = np.zeros(used + 2 * len(cells.chains) + 2 * room, NODE)
    nodes["number"] = nodes["vertex"] = np.arange(len(nodes))
    for name in ("corner", "before", "after", "twin"):
        nodes[name] = NONE
    nodes["x"][:used], nodes["y"][:used] = cells.points.T
    for number, (vertices, parameters) in enumerate(cells.chains):
        chain, ends = vertices.copy(), network.strokes[number].ends
        nodes["kind"][chain[1:-1] if ends else chain] = SLIDING
        for place, corner in zip((0, -1), ends):
            if nodes["kind"][corner] == FIXED:
                nodes["vertex"][used], nodes["twin"][used] = corner, nodes["twin"][corner]
                nodes["twin"][corner] = chain[place] = used
                used += 1
            nodes["kind"][chain[place]] = FIXED
        nodes["t"][chain] = parameters
        nodes["first_row"][chain] = table.starts[number]
        nodes["last_row"][chain] = table.starts[number + 1] - 1
        chain = chain if ends else np.append(chain, chain[0])
        nodes["after"][chain[:-1]], nodes["before"][chain[1:]] = chain[1:], chain[:-1]
    nodes["twin"][used:-1] = nodes["number"][used + 1 :]

    corners, count = np.zeros(4 * room, CORNER), cells.cells.size
    corners["number"], corners["vertex"] = np.arange(4 * room), NONE
    corners["vertex"][:count], corners["face"][:count] = cells.cells.ravel(), cells.faces.repeat(4)
    corners["next"][::4] = np.arange(1, room + 1)
    following, first = corners["next"], nodes["corner"]
    for corner, vertex in enumerate(cells.cells.ravel().tolist()):
        if vertex != NONE:
            following[corner], first[vertex] = first[vertex], corner

    state = np.zeros(2, STATE)
    state["random"], state["unused_node"] = seed, used
    state["unused_cell"] = state["cell_limit"] = len(cells.cells)
    return Mesh(
        nodes, corners, state, nodes.copy(), corners.copy(), *np.zeros((2, len(nodes)), np.int64)
    )


def _pin(mesh: Mesh, table: Table, stroke: int, vertices: Array, parameters: Array) -> None:
    """Fix some sliding vertices of a stroke at these parameters."""
    nodes, points = mesh.nodes, table.at(np.full(len(vertices), stroke), parameters)[0]
    nodes["x"][vertices], nodes["y"][vertices] = points.T
    nodes["t"][vertices], nodes["kind"][vertices] = parameters, FIXED


def _unpack(mesh: Mesh, table: Table) -> Cells:
    """The plain arrays of a mesh. Some of its points are unused."""
    nodes, cells = mesh.nodes, mesh.corners["vertex"].reshape(-1, 4).astype(np.int64)
    on_strokes = nodes[nodes["kind"] >= SLIDING]
    on_strokes = on_strokes[np.lexsort([on_strokes["t"], on_strokes["first_row"]])]
    parts = np.split(on_strokes, np.searchsorted(on_strokes["first_row"], table.starts[1:-1]))
    chains = [(part["vertex"].astype(np.int64), part["t"].copy()) for part in parts]
    is_used = cells[:, 0] != NONE
    points = np.column_stack([nodes["x"], nodes["y"]])[: cells.max() + 1]
    return Cells(points, cells[is_used], mesh.corners["face"][::4][is_used], chains)
