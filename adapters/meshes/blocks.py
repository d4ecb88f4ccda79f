"""The structured blocks of a mesh of quadrilaterals or hexahedra.

The corners of a cell are numbered with the last direction fastest, and its face 2·axis + end
is number cell · 2·dim + 2·axis + end of the mesh. A *sheet* is a chain of faces that continue each
other straight on. Blocks are cut along whole sheets, so that they meet side to side.
"""

from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.graphs import components
from iga_wave.types import Array, Indices


def row_numbers(rows: Indices) -> Indices:
    """Numbers from 0 that are equal for rows with the same entries, in any order."""
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(np.r_[False, np.diff(rows[order], axis=0).any(axis=1)])
    return numbers


@cache
def face_corners(dim: int) -> Indices:
    """The corners [face, k] of each face of a cell."""
    cube = np.arange(2**dim).reshape([2] * dim)
    return np.array([cube.take(end, axis).ravel() for axis in range(dim) for end in (0, 1)])


@cache
def symmetries(dim: int, size: int = 2) -> Indices:
    """For each way to turn or mirror a cell, the new order of a grid of size^dim of its points."""
    cube = np.arange(size**dim).reshape([size] * dim)
    return np.array(
        [
            cube.transpose(axes)[tuple(slice(None, None, step) for step in steps)].ravel()
            for axes in permutations(range(dim))
            for steps in product((1, -1), repeat=dim)
        ]
    )


def face_vertices(cells: Indices) -> Indices:
    """The vertices [face, k] of all faces of the mesh."""
    dim = cells.shape[1].bit_length() - 1
    return cells[:, face_corners(dim)].reshape(-1, 2 ** (dim - 1))


class Blocks(NamedTuple):
    """Where each cell lies.

    Attributes:
        numbers: The block of each cell.
        places: Its index [cell, axis] there.
        turns: The row of `symmetries` that aligns its directions with those of the block.
        shapes: The number of cells [block, axis].
    """

    numbers: Indices
    places: Indices
    turns: Indices
    shapes: Indices


def find_blocks(
    cells: Indices, faces: Indices, points: Array, is_cut: Array, labels: Indices
) -> Blocks:
    """The largest blocks that meet side to side.

    Args:
        cells: The vertices [cell, corner].
        faces: A number for each face, which it shares with its neighbour's face alone.
        points: The positions [cell, corner, i], by which blocks are turned to follow x, y and z.
        is_cut: The faces that must be sides of blocks.
        labels: A number for each face. It is the same all over each side of a block.
    """
    dim = cells.shape[1].bit_length() - 1
    order = np.argsort(faces, kind="stable")
    paired = np.flatnonzero(np.diff(faces[order]) == 0)
    across = np.full(len(faces), -1)
    across[order[paired]], across[order[paired + 1]] = order[paired + 1], order[paired]
    sheets, is_irregular = _sheets(cells, faces, across, labels)
    is_cut = is_cut | is_irregular | (across < 0)
    while True:
        is_side = np.isin(sheets, sheets[is_cut])
        blocks, seams = _laid_out(cells, np.where(is_side, -1, across), points, dim)
        if not len(seams):
            return blocks
        is_cut[seams] = True  # A ring of cells is cut open where it met itself.


def _sheets(
    cells: Indices, faces: Indices, across: Indices, labels: Indices
) -> tuple[Indices, Array]:
    """The sheet of each face, and which faces end at a ridge where no grid continues.

    A ridge is where two faces of a cell meet: a vertex in 2D, and an edge in 3D.
    """
    count, dim = len(cells), cells.shape[1].bit_length() - 1
    pairs = np.array([p for p in combinations(range(2 * dim), 2) if p[0] // 2 != p[1] // 2])
    shared = np.array([np.intersect1d(*face_corners(dim)[pair]) for pair in pairs])
    ridges = row_numbers(cells[:, shared].reshape(-1, shared.shape[1]))
    both = (2 * dim * np.arange(count)[:, None, None] + pairs).reshape(-1, 2)
    # Each row is a ridge of a cell with one of its two faces there, and then the other.
    ridges, near, other = np.tile(ridges, 2), both.T.ravel(), both.T[::-1].ravel()
    is_outer = across[near] < 0
    cells_around, outer_faces = np.bincount(ridges) // 2, np.bincount(ridges, is_outer)
    is_regular = (cells_around == 4) & (outer_faces == 0) | (cells_around == 2) & (outer_faces == 2)
    is_regular[ridges[is_outer & (across[other] < 0)]] = False  # Two corners touch.

    # At a regular ridge, the two cells beside a face have other faces that continue each other.
    rows = np.flatnonzero(is_regular[ridges] & ~is_outer)
    rows = rows[np.lexsort((faces[near[rows]], ridges[rows]))]
    first, second = other[rows[::2]], other[rows[1::2]]
    is_regular[ridges[rows[::2]][labels[first] != labels[second]]] = False
    is_irregular = np.zeros(len(faces), bool)
    is_irregular[near[~is_regular[ridges]]] = True
    return components(faces.max() + 1, faces[first], faces[second])[faces], is_irregular


def _laid_out(cells: Indices, across: Indices, points: Array, dim: int) -> tuple[Blocks, Indices]:
    """The blocks that the faces with a neighbour join, and the faces at which they do not fit."""
    count, linked = len(cells), np.flatnonzero(across >= 0)
    numbers = components(count, linked // (2 * dim), across[linked] // (2 * dim))
    front = np.unique(numbers, return_index=True)[1]
    places, turns = np.zeros((count, dim), np.int64), np.full(count, -1)
    turns[front] = _upright(points[front], dim)
    seams = [np.zeros(0, np.int64)]
    while len(front):
        reached = []
        for side in range(2 * dim):
            exits = 2 * dim * front + turned_faces(dim)[turns[front], side]
            sources, exits = front[across[exits] >= 0], exits[across[exits] >= 0]
            targets = across[exits] // (2 * dim)
            new_turns = _continued(cells, sources, turns[sources], side, across[exits])
            new_places = places[sources] + (2 * (side % 2) - 1) * (np.arange(dim) == side // 2)
            is_new = turns[targets] < 0
            turns[targets[is_new]], places[targets[is_new]] = new_turns[is_new], new_places[is_new]
            misfits = (turns[targets] != new_turns) | (places[targets] != new_places).any(axis=1)
            seams.append(exits[misfits])
            reached.append(targets[is_new])
        front = np.unique(np.concatenate(reached))
    lowest, highest = np.zeros((2, numbers.max() + 1, dim), np.int64)
    np.minimum.at(lowest, numbers, places)
    np.maximum.at(highest, numbers, places)
    blocks = Blocks(numbers, places - lowest[numbers], turns, highest - lowest + 1)
    return blocks, np.concatenate(seams)


@cache
def turned_faces(dim: int) -> Indices:
    """The face of a cell that becomes each side, as [turn, side]."""
    faces = face_corners(dim)
    turned = np.sort(symmetries(dim)[:, faces], axis=-1)
    return np.asarray((turned[:, :, None] == faces).all(axis=-1).argmax(axis=-1))


def _continued(
    cells: Indices, sources: Indices, turns: Indices, side: int, entries: Indices
) -> Indices:
    """The turns with which the neighbours continue the sources' directions beyond a side."""
    dim = cells.shape[1].bit_length() - 1
    table, faces = symmetries(dim), face_corners(dim)
    vertices = cells[sources[:, None], table[turns][:, faces[side]]]
    offered = cells[entries // (2 * dim)][:, table[:, faces[side ^ 1]]]
    return np.asarray((offered == vertices[:, None]).all(axis=-1).argmax(axis=-1))


def _upright(points: Array, dim: int) -> Indices:
    """The turn of each cell with which its directions follow x, y and z best."""
    faces = face_corners(dim)
    centres = points[:, faces, :dim].mean(axis=2)
    outwards = centres - centres[:, np.arange(2 * dim) ^ 1]
    outwards /= np.maximum(np.linalg.norm(outwards, axis=-1, keepdims=True), 1e-300)
    scores = outwards[:, turned_faces(dim)[:, 1::2], np.arange(dim)].sum(axis=-1)
    return np.asarray(scores.round(6).argmax(axis=1))
