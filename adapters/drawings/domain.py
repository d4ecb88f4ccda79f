"""From the strokes of a flat drawing to patches, with names for their sides and faces."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.adapters.drawings.edges import Plane, Stroke, flattened
from iga_wave.adapters.drawings.gaps import closed_graph
from iga_wave.adapters.drawings.regions import (
    OUTSIDE,
    Regions,
    faces_of,
    find_regions,
    region_around,
)
from iga_wave.adapters.drawings.sewing import Graph, labelled
from iga_wave.guards.errors import AccuracyWarning, warn_accuracy
from iga_wave.outlines.curves import Curve
from iga_wave.outlines.faces import Face, fill_faces
from iga_wave.topology.multipatch import Multipatch
from iga_wave.topology.patch_sets import body_numbers
from iga_wave.types import Array


class Drawing(NamedTuple):
    """What a file holds.

    Attributes:
        faces: The names of each face, by its number. If the file has none, its loops make them.
        inner_points: Points [k, 3] on the faces, which show whether those are flat.
        labels: Curves that bound nothing. They give their names to the sides on which they lie.
    """

    strokes: Sequence[Stroke]
    faces: Mapping[int, Sequence[str]] = {}
    inner_points: Array = np.zeros((0, 3))
    labels: Sequence[Stroke] = ()

    def scaled(self, factor: float) -> "Drawing":
        """The drawing with all lengths multiplied."""
        matrix = np.diag([factor] * 3 + [1])
        strokes, labels = (
            [s.transformed(matrix) for s in kind] for kind in (self.strokes, self.labels)
        )
        return Drawing(strokes, self.faces, self.inner_points * factor, labels)


class Layout(NamedTuple):
    """The arguments of `fill_faces`."""

    curves: list[Curve]
    faces: list[Face]
    boundaries: dict[str, list[int]]
    plane: Plane


class Options(NamedTuple):
    """The arguments of `read_geometry` that say how a drawing is taken."""

    tolerance: float
    scale: float = 1.0
    inside: Array | None = None


def filled(drawing: Drawing, options: Options) -> Multipatch:
    """The domain that a drawing shows."""
    curves, faces, boundaries, plane = laid_out(
        drawing.scaled(options.scale), options.tolerance, options.inside
    )
    origin, axes = (None, None) if plane.is_standard else (plane.origin, plane.axes)
    with warnings.catch_warnings():  # For a drawing, separate bodies have another remedy.
        warnings.filterwarnings("ignore", r"the patches form \d+ separate bodies", AccuracyWarning)
        domain = fill_faces(curves, faces, boundaries, origin=origin, axes=axes)
    if (bodies := body_numbers(len(domain.patches), domain.interfaces).max() + 1) > 1:
        warn_accuracy(
            f"the drawing shows {bodies} separate bodies. If you want a region between them, such "
            "as a room within its walls, give a point of it with inside="
        )
    domain.subdomains = {name: domain.subdomains[name] for face in faces for name in face.names}
    return domain


def laid_out(drawing: Drawing, tolerance: float, inside: Array | None = None) -> Layout:
    """The faces of a drawing, sewn together. `tolerance` is a fraction of its diagonal."""
    edges, plane = flattened(drawing.strokes, drawing.inner_points, 10 * tolerance)
    graph = closed_graph(edges, plane, tolerance)
    for label in drawing.labels:
        graph = labelled(graph, plane.edge(label), 10 * tolerance * plane.size)
    regions = find_regions(graph, plane)
    if inside is not None:
        region = region_around(regions, plane, inside)
        number = faces_of(regions, graph, plane).get(region, 0) if drawing.faces else 0
        numbers, names = {region: number}, {region: list(drawing.faces.get(number, ()))}
    elif drawing.faces:
        numbers = faces_of(regions, graph, plane)
        names = {region: list(drawing.faces[number]) for region, number in numbers.items()}
    else:  # Loops bound material and holes in turn, from the outside inwards.
        material = [region for region, depth in enumerate(regions.depths) if depth % 2 == 0]
        numbers = {region: number for number, region in enumerate(material, start=1)}
        names = {region: _shared_names(graph, regions.loops[region][0]) for region in material}
    faces = [
        Face(regions.loops[region], [*names[region], f"face {numbers[region]}"])
        for region in sorted(numbers, key=numbers.__getitem__)
    ]
    if len(faces) == 1:  # Only a name that the file gave to the face is worth keeping.
        faces = [faces[0]._replace(names=faces[0].names[:-1] if drawing.faces else ())]
    boundaries = _boundaries(graph, regions, set(numbers))
    return Layout([edge.curve for edge in graph.edges], faces, boundaries, plane)


def _shared_names(graph: Graph, loop: list[int]) -> list[str]:
    """The layers on which a whole loop is drawn."""
    return sorted(frozenset.intersection(*(graph.edges[number].names for number in loop)))


def _boundaries(graph: Graph, regions: Regions, material: set[int]) -> dict[str, list[int]]:
    """The file's names, and then "outer" and "holes" unless the file uses those words itself."""
    named, general = defaultdict(list), defaultdict(list)
    # A single face may lie within others, whose regions are then outside it too.
    rim = {*regions.loops[min(material)][0]} if len(material) == 1 else set()
    for number, (edge, sides) in enumerate(zip(graph.edges, regions.beside.tolist())):
        if len(empty := set(sides) - material) == 1:
            general["outer" if OUTSIDE in empty or number in rim else "holes"].append(number)
            for name in edge.names:
                named[name].append(number)
    rest = {name: general[name] for name in ("outer", "holes") if general[name]}
    return dict(sorted(named.items())) | {k: edges for k, edges in rest.items() if k not in named}
