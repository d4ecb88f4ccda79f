"""From the edges of a flat drawing to patches, with names for their sides and faces."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from iga_wave.adapters.drawings.edges import Drawing
from iga_wave.adapters.drawings.gaps import closed_graph
from iga_wave.adapters.drawings.regions import Regions, faces_of, find_regions, region_around
from iga_wave.adapters.drawings.sewing import Graph, labelled
from iga_wave.guards.errors import warn_accuracy
from iga_wave.outlines.curves import Plane
from iga_wave.outlines.faces import Face, fill_faces
from iga_wave.outlines.network import OUTSIDE
from iga_wave.topology.multipatch import Multipatch
from iga_wave.topology.patch_sets import body_numbers
from iga_wave.types import Array


class Options(NamedTuple):
    """The arguments of `read_geometry` that say how a drawing is taken."""

    tolerance: float
    scale: float
    inside: Array | None
    layers: list[str] | None


def drawn_domain(drawing: Drawing, options: Options) -> Multipatch:
    """The domain that a drawing shows."""
    drawing, tolerance = drawing.scaled(options.scale), options.tolerance
    plane = drawing.plane(10 * tolerance)
    graph = closed_graph([edge.flattened(plane) for edge in drawing.edges], plane, tolerance)
    for label in drawing.labels:
        graph = labelled(graph, label.flattened(plane), 10 * tolerance * plane.size)
    regions = find_regions(graph, plane)
    material = _material(drawing, graph, regions, plane, options.inside)

    faces = []
    for region, number in sorted(material.items(), key=lambda item: item[1]):
        loops, names = regions.loops[region], list(drawing.faces.get(number, ()))
        if len(material) > 1:  # A single face keeps only the names that the file gave to it.
            names += [] if drawing.faces else _shared_names(graph, loops[0])
            names.append(f"face {number}")
        faces.append(Face(loops, names))
    curves = [edge.curve for edge in graph.edges]
    domain = fill_faces(curves, faces, _boundaries(graph, regions, material), plane)
    if (bodies := body_numbers(len(domain.patches), domain.interfaces).max() + 1) > 1:
        warn_accuracy(
            f"the drawing shows {bodies} separate bodies. If you want a region between them, such "
            "as a room within its walls, give a point of it with inside="
        )
    return domain


def _material(
    drawing: Drawing, graph: Graph, regions: Regions, plane: Plane, inside: Array | None
) -> dict[int, int]:
    """The regions that make up the domain, each with the number of its face."""
    if inside is not None:
        region = region_around(regions, plane, inside)
        return {region: faces_of(regions, graph, plane).get(region, 0)}
    if drawing.faces:
        return faces_of(regions, graph, plane)
    # Loops bound material and holes in turn, from the outside inwards.
    material = [region for region, depth in enumerate(regions.depths) if depth % 2 == 0]
    return {region: number for number, region in enumerate(material, start=1)}


def _shared_names(graph: Graph, loop: list[int]) -> list[str]:
    """The layers on which a whole loop is drawn."""
    return sorted(frozenset.intersection(*(graph.edges[number].names for number in loop)))


def _boundaries(graph: Graph, regions: Regions, material: Collection[int]) -> dict[str, list[int]]:
    """The file's names, and then "outer" and "holes" unless the file uses those words itself."""
    named, general = defaultdict(list), defaultdict(list)
    # A single face may lie within others, whose regions are then outside it too.
    rim = {*regions.loops[min(material)][0]} if len(material) == 1 else set()
    for number, (edge, sides) in enumerate(zip(graph.edges, regions.beside.tolist())):
        if len(empty := {side for side in sides if side not in material}) == 1:
            general["outer" if OUTSIDE in empty or number in rim else "holes"].append(number)
            for name in edge.names:
                named[name].append(number)
    rest = {name: general[name] for name in ("outer", "holes") if general[name]}
    return dict(sorted(named.items())) | {k: edges for k, edges in rest.items() if k not in named}
