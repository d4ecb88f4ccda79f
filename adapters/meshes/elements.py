"""Gmsh's types of element: where their nodes lie, and the Bézier nets of their maps."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from iga_wave.guards.errors import GeometryError
from iga_wave.outlines.curves import bernstein
from iga_wave.types import Array, Indices


class ElementType(NamedTuple):
    """A shape and a polynomial order. A serendipity element has nodes on its edges alone."""

    shape: str
    order: int
    is_serendipity: bool = False

    @property
    def dim(self) -> int:
        """0 for a point, up to 3 for a solid."""
        return len(_CORNERS[self.shape][0])

    @property
    def corners(self) -> int:
        """The number of corners, which are the first nodes."""
        return len(_CORNERS[self.shape])


_CORNERS: dict[str, list[tuple[int, ...]]] = {
    "point": [()],
    "line": [(0,), (1,)],
    "triangle": [(0, 0), (1, 0), (0, 1)],
    "quadrilateral": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "hexahedron": [(*xy, z) for z in (0, 1) for xy in [(0, 0), (1, 0), (1, 1), (0, 1)]],
}
# Each word lists the corners of an edge or of a face, in the order of the file format.
_EDGES = {
    "line": "01",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67",
}
_HEXAHEDRON_FACES = "0321 0154 0473 1265 2376 4567"

_COMPLETE = {  # the numbers of the types of order 1, 2, 3 and so on
    "point": [15],
    "line": [1, 8, 26, 27, 28, *range(62, 67)],
    "triangle": [2, 9, 21, 23, 25, *range(42, 47)],
    "quadrilateral": [3, 10, 36, 37, 38, *range(47, 52)],
    "hexahedron": [5, 12, *range(92, 99)],
}
_SERENDIPITY = {  # from order 2
    "quadrilateral": [16, 39, 40, 41, *range(57, 62)],
    "hexahedron": [17, *range(99, 106)],
}
TYPES = {
    number: ElementType(shape, order, first == 2)
    for first, table in ((1, _COMPLETE), (2, _SERENDIPITY))
    for shape, numbers in table.items()
    for order, number in enumerate(numbers, start=first)
}
_OTHER_SOLIDS = {
    "tetrahedra": [4, 11, *range(29, 34), *range(71, 76), *range(79, 84), 137],
    "prisms": [6, 13, 18, 90, 91, *range(106, 118)],
    "pyramids": [7, 14, 19, *range(118, 132)],
}


def element_type(number: int) -> ElementType:
    """The type with this number in a file, or an error that says what to do."""
    if number in TYPES:
        return TYPES[number]
    for name, numbers in _OTHER_SOLIDS.items():
        if number in numbers:
            raise GeometryError(
                f"it holds {name}, but a solid needs hexahedra. In Gmsh, use transfinite volumes "
                "or an extrusion with Recombine, or set Mesh.SubdivisionAlgorithm = 2, which cuts "
                "any mesh into hexahedra"
            )
    if number in (20, 22, 24, *range(52, 57)):
        raise GeometryError(
            "it holds triangles of high order without inner nodes: mesh again with "
            "Mesh.SecondOrderIncomplete = 0"
        )
    raise GeometryError(f"it holds elements of the unknown type {number}")


@cache
def node_lattice(kind: ElementType) -> Indices:
    """The places [node, direction] of the nodes in their order, as integers from 0 to the order."""
    shape, order, dim = kind.shape, kind.order, kind.dim
    corners = np.array(_CORNERS[shape], int).reshape(kind.corners, dim)
    if order == 0 or dim == 0:
        return np.zeros((1, dim), int)
    parts, steps = [order * corners], np.arange(1, order)[:, None]
    for edge in _EDGES[shape].split():
        first, last = corners[list(map(int, edge))]
        parts.append(order * first + steps * (last - first))
    if kind.is_serendipity or dim == 1 or order == 1:
        return np.concatenate(parts)
    if dim == 3:
        inner = 1 + node_lattice(ElementType("quadrilateral", order - 2))
        for face in _HEXAHEDRON_FACES.split():
            first, second, _, last = corners[list(map(int, face))]
            parts.append(order * first + inner @ [second - first, last - first])
    # The inner nodes are numbered like a smaller element of the same shape.
    if (smaller := order - (3 if shape == "triangle" else 2)) >= 0:
        parts.append(1 + node_lattice(ElementType(shape, smaller)))
    return np.concatenate(parts)


def corner_numbers(kind: ElementType) -> list[int]:
    """The nodes at the corners of a line, quadrilateral or hexahedron, last direction fastest."""
    return [_CORNERS[kind.shape].index(corner) for corner in product((0, 1), repeat=kind.dim)]


def bezier_matrix(kind: ElementType, degree: int, corners: Array | None = None) -> Array:
    """From the nodes to the Bézier points of the element's map, last direction fastest.

    With `corners`, it is the map of that quadrilateral part of the reference element.
    """
    dim, along = kind.dim, np.linspace(0, 1, degree + 1)
    points = np.array(list(product(along, repeat=dim)))
    if corners is not None:
        points = np.kron(*[bernstein(1, along)] * 2) @ corners
    nodal = _polynomials(kind, node_lattice(kind) / kind.order)
    values = np.linalg.solve(nodal.T, _polynomials(kind, points).T).T
    net = values.reshape(*[degree + 1] * dim, -1)
    to_bezier = np.linalg.inv(bernstein(degree, along))
    for axis in range(dim):
        net = np.moveaxis(np.tensordot(to_bezier, net, (1, axis)), 0, axis)
    return np.where(np.abs(net) < 1e-13, 0.0, net).reshape(values.shape)


def _polynomials(kind: ElementType, points: Array) -> Array:
    """A basis [point, function] of the polynomials that the element's nodes determine."""
    powers = np.array(list(product(range(kind.order + 1), repeat=kind.dim)))
    if kind.shape == "triangle":
        powers = powers[powers.sum(axis=1) <= kind.order]
    elif kind.is_serendipity:
        powers = powers[(powers > 1).sum(axis=1) <= 1]
    factors = [
        legvander(2 * x - 1, kind.order)[:, exponents] for x, exponents in zip(points.T, powers.T)
    ]
    return np.asarray(np.prod(factors, axis=0))


def quadrilateral_parts(kind: ElementType) -> list[tuple[tuple[int, int, int], Array]]:
    """The part of a triangle or a quadrilateral at each corner, up to the middles of its edges.

    Each is the previous, own and next corner's number, and its corners in the reference element.
    """
    corners, count = np.array(_CORNERS[kind.shape], float), kind.corners
    parts = []
    for corner in range(count):
        before, after = (corner - 1) % count, (corner + 1) % count
        middles = (corners[corner] + corners[[before, after]]) / 2
        parts.append(
            ((before, corner, after), np.vstack([corners[corner], middles, corners.mean(0)]))
        )
    return parts
