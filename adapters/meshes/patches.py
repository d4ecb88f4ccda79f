"""From the elements of a mesh to patches, with the names of its physical groups."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from iga_wave.adapters.contents import DOUBLED_NODES, Contents, blaming
from iga_wave.adapters.meshes.blocks import (
    Blocks,
    face_corners,
    face_vertices,
    find_blocks,
    row_numbers,
    symmetries,
    turned_faces,
)
from iga_wave.adapters.meshes.elements import bezier_matrix, corner_numbers, quadrilateral_parts
from iga_wave.adapters.meshes.gmsh_file import Elements, Mesh
from iga_wave.adapters.rounding import rounding
from iga_wave.geometry.graphs import clusters, components
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.nurbs import DOUBLE, NurbsPatch
from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.guards.memory import require_memory
from iga_wave.ranks import Ranks
from iga_wave.ranks.group import spread
from iga_wave.types import Array, Indices

_MESHER_ERROR = 1e-9  # Gmsh places the nodes of a curve to about this fraction of its length.
_BYTES_PER_PATCH = 8000


class _Cells(NamedTuple):
    """Quadrilaterals or hexahedra, or their faces: vertices [cell, corner], and their groups."""

    vertices: Indices
    groups: tuple[str, ...]


def mesh_contents(mesh: Mesh, scale: float, ranks: Ranks) -> Contents:
    """One patch for each structured block of the mesh. Its map is that of the elements."""
    dim = max((block.kind.dim for block in mesh.elements), default=0)
    if dim < 2:
        raise GeometryError(
            "it holds no triangles, quadrilaterals or hexahedra. If a model has physical groups, "
            "Gmsh saves only their elements: add a Physical Surface or Physical Volume"
        )
    degree = max(block.kind.order for block in mesh.elements if block.kind.dim == dim)
    parts, named_faces, nets = _cells(mesh, dim, degree)
    cells = np.concatenate([part.vertices for part in parts])
    # Version 2.2 lists an element once for each group that it is in.
    _, kept, numbers = np.unique(row_numbers(cells), return_index=True, return_inverse=True)
    kept, numbers = np.sort(kept), np.argsort(np.argsort(kept))[numbers]
    cells, nets = cells[kept], nets[kept]
    members = _members(parts, numbers, len(cells))
    sides = _named_faces(cells, named_faces)

    net = np.arange((degree + 1) ** dim).reshape([degree + 1] * dim)
    corners = nets[:, net[(slice(None, None, degree),) * dim].ravel()]
    shortest = _shortest_edge(corners, dim)
    noise = _noise(mesh.points, nets, shortest)
    welded = _welded(cells, corners, min(10 * noise, 1e-3 * shortest))
    faces = row_numbers(face_vertices(welded))
    sharing = _repeats(faces)
    if (sharing > 2).any():
        centres = corners[:, face_corners(dim)].mean(axis=2).reshape(len(faces), -1)
        place = format_point(centres[sharing > 2][0])
        raise GeometryError(f"more than two elements share a side near {place}")
    if (is_doubled := sharing > _repeats(row_numbers(face_vertices(cells)))).any():
        sides[DOUBLED_NODES] = is_doubled

    # A block ends at named faces, and between cells that are in different groups.
    labels = _labels(sides, len(faces))
    regions = np.repeat(_labels(members, len(cells)), 2 * dim)
    is_cut = (labels > 0) | (np.bincount(faces, regions)[faces] != 2 * regions)
    blocks = find_blocks(welded, faces, corners, is_cut, labels)
    require_memory(_BYTES_PER_PATCH * len(blocks.shapes), "its patches", "use a coarser mesh")
    nets = np.take_along_axis(nets, symmetries(dim, degree + 1)[blocks.turns][..., None], 1)
    widths = _widths(welded, corners, blocks)
    return Contents(
        _patches(blocks, scale * nets, widths, degree, scale * noise, ranks),
        {name: _block_sides(blocks, mask) for name, mask in sides.items() if mask.any()},
        {name: np.unique(blocks.numbers[mask]).tolist() for name, mask in members.items()},
        is_multipatch=True,
        walls=_block_sides(blocks, sharing == 1),
    )


def _cells(mesh: Mesh, dim: int, degree: int) -> tuple[list[_Cells], list[_Cells], Array]:
    """The cells, the faces that are in groups, and the cells' Bézier points [cell, point, i].

    If there are triangles, every element is cut at the middles of its edges, so that all conform.
    """
    solid = [block for block in mesh.elements if block.kind.dim == dim]
    named = [block for block in mesh.elements if block.kind.dim == dim - 1 and block.groups]
    points = mesh.points if dim == 3 or mesh.points[:, 2].any() else mesh.points[:, :2]

    def net(block: Elements, part: Array | None = None) -> Array:
        nodes = points[block.nodes]  # Differences keep their digits far from the origin.
        first = nodes[:, :1]
        return np.asarray(first + bezier_matrix(block.kind, degree, part) @ (nodes - first))

    def whole(block: Elements) -> _Cells:
        return _Cells(block.nodes[:, corner_numbers(block.kind)], block.groups)

    if all(block.kind.shape != "triangle" for block in solid):
        faces = [whole(block) for block in named if block.kind.shape != "triangle"]
        return list(map(whole, solid)), faces, np.concatenate(list(map(net, solid)))

    def middle(block: Elements, first: int, second: int) -> Indices:
        """A number beyond those of the nodes, which depends on the two corners alone."""
        low, high = np.sort(block.nodes[:, [first, second]], axis=1).T
        return np.asarray((low + 1) * len(points) + high)

    # The centres get negative numbers, which are equal where an element is listed twice.
    padded = [block.nodes[:, np.minimum(range(4), block.kind.corners - 1)] for block in solid]
    for rows, block in zip(padded, solid):
        rows[:, block.kind.corners :] = -1
    starts = np.cumsum([len(rows) for rows in padded])[:-1]
    cells, nets = [], []
    for block, centre in zip(solid, np.split(-1 - row_numbers(np.concatenate(padded)), starts)):
        for (before, at, after), part in quadrilateral_parts(block.kind):
            vertices = (
                block.nodes[:, at],
                middle(block, before, at),
                middle(block, at, after),
                centre,
            )
            cells.append(_Cells(np.column_stack(vertices), block.groups))
            nets.append(net(block, part))
    faces = [
        _Cells(np.column_stack([block.nodes[:, end], middle(block, 0, 1)]), block.groups)
        for block in named
        for end in (0, 1)
    ]
    return cells, faces, np.concatenate(nets)


def _members(parts: list[_Cells], numbers: Indices, count: int) -> dict[str, Array]:
    """Which of so many items are in each group, given the item that each row of the parts is."""
    members: dict[str, Array] = defaultdict(lambda: np.zeros(count, bool))
    starts = np.cumsum([len(part.vertices) for part in parts])
    for part, rows in zip(parts, np.split(numbers, starts)):
        for name in part.groups:
            members[name][rows] = True
    return dict(members)


def _named_faces(cells: Indices, named: list[_Cells]) -> dict[str, Array]:
    """Which faces of the cells are in each group."""
    faces = face_vertices(cells)
    numbers = row_numbers(np.concatenate([faces, *(part.vertices for part in named)]))
    members = _members(named, numbers[len(faces) :], numbers.max() + 1)
    return {name: member[numbers[: len(faces)]] for name, member in members.items()}


def _labels(members: dict[str, Array], count: int) -> Indices:
    """A number for each combination of groups, and 0 for none."""
    labels = np.zeros(count + 1, np.int64)
    for member in members.values():
        labels = np.unique(2 * labels + np.append(member, False), return_inverse=True)[1]
    return labels[:-1]


def _repeats(numbers: Indices) -> Indices:
    """How often each of these numbers occurs among them."""
    return np.asarray(np.bincount(numbers)[numbers])


def _edges(corners: Array, dim: int) -> Array:
    """The lengths [cell, axis, k] of the chords of the edges."""
    ends = corners[:, face_corners(dim)]
    return np.asarray(np.linalg.norm(ends[:, 1::2] - ends[:, ::2], axis=-1))


def _shortest_edge(corners: Array, dim: int) -> float:
    lengths = _edges(corners, dim).min(axis=(1, 2))
    if not lengths.min() > 0:
        place = format_point(corners[lengths.argmin()].mean(axis=0))
        raise GeometryError(f"the element near {place} has an edge without length")
    return float(lengths.min())


def _noise(points: Array, nets: Array, shortest: float) -> float:
    """How far the nodes may be from their intended places, so that this counts as no kink."""
    printed = rounding(points[:: len(points) // 200 + 1], 6)
    size = float(np.ptp(nets, axis=(0, 1)).max())
    least = DOUBLE * float(np.abs(nets).max())
    return max(least, min(max(printed, _MESHER_ERROR * size), 1e-5 * shortest))


def _welded(cells: Indices, corners: Array, distance: float) -> Indices:
    """The cells, with one vertex for all those that lie at one place."""
    _, firsts, numbers = np.unique(cells.ravel(), return_index=True, return_inverse=True)
    points = corners.reshape(cells.size, -1)[firsts]
    return clusters(points, distance)[numbers].reshape(cells.shape)


def _widths(cells: Indices, corners: Array, blocks: Blocks) -> Array:
    """The extent [cell, axis of its block] in parameters: the mean length of a layer's edges.

    Each layer runs on through the whole mesh, so neighbours agree on it. The map of a graded
    grid is then as smooth as that of an even one.
    """
    dim = blocks.shapes.shape[1]
    ends = cells[:, face_corners(dim)]
    edges = row_numbers(np.stack([ends[:, ::2], ends[:, 1::2]], axis=-1).reshape(-1, 2))
    firsts = np.repeat(edges[:: 2 ** (dim - 1)], 2 ** (dim - 1))
    layers = components(edges.max() + 1, edges, firsts)[edges]
    means = np.bincount(layers, _edges(corners, dim).ravel()) / np.bincount(layers)
    widths = means[layers[:: 2 ** (dim - 1)]].reshape(-1, dim)
    return np.take_along_axis(widths, turned_faces(dim)[blocks.turns][:, ::2] // 2, 1)


def _patches(
    blocks: Blocks, nets: Array, widths: Array, degree: int, noise: float, ranks: Ranks
) -> list[NurbsPatch]:
    dim = blocks.shapes.shape[1]
    order = np.lexsort([*blocks.places.T[::-1], blocks.numbers])
    starts = np.r_[0, np.cumsum(np.bincount(blocks.numbers))].tolist()
    precision = noise / float(np.abs(nets).max())
    bezier = np.repeat([0.0, 1.0], degree + 1)

    @blaming("an element")
    def patch(number: int) -> NurbsPatch:
        cells, shape = order[starts[number] : starts[number + 1]], blocks.shapes[number].tolist()
        if len(cells) == 1:  # It has no knot at which noise could pass for a kink.
            return NurbsPatch([bezier] * dim, nets[cells[0]].reshape(*[degree + 1] * dim, -1))
        net, knots = nets[cells].reshape(*shape, *[degree + 1] * dim, -1), []
        for axis, count in enumerate(shape):
            if count == 1:
                knots.append(bezier)
                continue
            row = np.moveaxis(cells.reshape(shape), axis, 0).reshape(count, -1)[:, 0]
            breaks = np.r_[0, np.cumsum(widths[row, axis])]
            knots.append(np.r_[0, np.repeat(breaks / breaks[-1], degree), 1])
        owners, local = zip(*(_owners(count, degree) for count in shape))
        points = net[(*np.ix_(*owners), *np.ix_(*local))]
        return NurbsPatch(knots, points, precision=precision, knot_precision=DOUBLE)

    return spread(ranks, patch, range(len(blocks.shapes)))


def _owners(count: int, degree: int) -> tuple[list[int], list[int]]:
    """For each control point of a row of so many cells, a cell and the number of its point."""
    cells = [min(k // degree, count - 1) for k in range(count * degree + 1)]
    return cells, [k - degree * cell for k, cell in enumerate(cells)]


def _block_sides(blocks: Blocks, faces: Array) -> list[PatchSide]:
    """The sides of blocks on which the chosen faces lie."""
    dim = blocks.shapes.shape[1]
    cells, faces_of_cells = np.divmod(np.flatnonzero(faces), 2 * dim)
    sides = (turned_faces(dim)[blocks.turns[cells]] == faces_of_cells[:, None]).argmax(axis=1)
    rows = np.unique(np.column_stack([blocks.numbers[cells], sides // 2, sides % 2]), axis=0)
    return [PatchSide(*row) for row in rows.tolist()]
