"""STEP, IGES and BREP files, as the geometry kernel reads them."""

import re
from collections import defaultdict

import numpy as np

from iga_wave.adapters.drawings.cad.colour_codes import ColourCodes, real_names
from iga_wave.adapters.drawings.cad.edge_curves import edge_curve
from iga_wave.adapters.drawings.cad.iges import prepared_iges
from iga_wave.adapters.drawings.cad.kernel import Kernel, running_kernel
from iga_wave.adapters.drawings.cad.step import prepared_step
from iga_wave.adapters.drawings.edges import MOST_CURVES, SOLID_REMEDY, Drawing, Edge
from iga_wave.adapters.text import without_trailing_blanks
from iga_wave.guards.errors import GeometryError
from iga_wave.types import Array

_MARKS = {
    "step": re.compile(r"\s*(/\*.*?\*/\s*)?ISO-10303-21\s*;", re.S),
    "brep": re.compile(r"\s*(DBRep_DrawableShape\s+)?CASCADE Topology V"),
    "iges": re.compile(r"\n*.{36,72}[SG][ 0]{6}1 *\n"),
}
_SECONDS, _SECONDS_PER_BYTE = 60, 1e-5


def cad_format(text: str) -> str | None:
    """The kernel's name for the format of this text, if it is one of its formats."""
    return next((name for name, mark in _MARKS.items() if mark.match(text[:100_000])), None)


def read_cad(text: str, kind: str) -> Drawing:
    """The faces of the file, or its curves if it has no face, in the file's own unit of length."""
    text = without_trailing_blanks(text)
    prepare = {"step": prepared_step, "iges": prepared_iges}.get(kind)
    data, codes, unit = prepare(text) if prepare else (text.encode(), ColourCodes(), 1.0)
    with running_kernel() as kernel:
        # The kernel gets a copy under a name of ours, and only through its importer of shapes.
        path = kernel.folder / f"drawing.{kind}"
        path.write_bytes(data)
        with kernel.within(_SECONDS + _SECONDS_PER_BYTE * len(text)):
            kernel("model.occ.importShapes", str(path), False, kind)
            kernel("model.occ.synchronize")
        drawing = _drawing(kernel, codes)
    # The kernel converts all lengths to millimetres.
    return drawing.scaled(1 / unit)


def _drawing(kernel: Kernel, codes: ColourCodes) -> Drawing:
    entities = kernel("model.getEntities")
    curves, faces, solids = (
        [tag for dimension, tag in entities if dimension == dim] for dim in (1, 2, 3)
    )
    if solids:
        raise GeometryError(f"it holds a solid, and only flat drawings are read. {SOLID_REMEDY}")
    if not 0 < len(curves) <= MOST_CURVES:
        fault = f"more than the limit of {MOST_CURVES:,} curves" if curves else "no curve or face"
        raise GeometryError(f"it holds {fault}")
    owners: dict[int, set[int]] = defaultdict(set)
    for face in faces:
        for _, tag in kernel("model.getBoundary", [(2, face)], False, False):
            owners[abs(tag)] ^= {face}  # An edge that bounds a face twice is a seam inside it.
    kernel("option.setNumber", "Geometry.OCCExportOnlyVisible", 1)
    kernel("model.setVisibility", entities, 0)

    def names(dim: int, tag: int) -> list[str]:
        """An entity's names; or for a face or a loose curve, those of the part that holds it."""
        coded = codes.names(kernel("model.getColor", dim, tag))
        if dim == 2 and not coded:
            coded = codes.of_only_face
        if coded or (dim == 1 and owners[tag]):
            return coded
        return real_names(kernel("model.getEntityName", dim, tag).split("/"))[-1:]

    edges: list[Edge] = []
    labels: list[Edge] = []
    for tag in curves:
        entity_names, is_loose = frozenset(names(1, tag)), bool(faces and not owners[tag])
        if entity_names or not is_loose:
            edge = Edge(edge_curve(kernel, tag), entity_names, frozenset(owners[tag]))
            (labels if is_loose else edges).append(edge)
    if not edges:
        raise GeometryError(f"its faces have no outline, as they enclose a solid. {SOLID_REMEDY}")
    points = np.concatenate([np.zeros((0, 3)), *(_inner_points(kernel, face) for face in faces)])
    return Drawing(edges, {face: names(2, face) for face in faces}, points, labels)


def _inner_points(kernel: Kernel, face: int) -> Array:
    """Points on a face, which can bulge although its edges lie in one plane."""
    if kernel("model.getType", 2, face) == "Plane":
        return np.zeros((0, 3))
    low, high = map(np.array, kernel("model.getParametrizationBounds", 2, face))
    grid = low + (high - low) * (np.indices((7, 7)).reshape(2, -1).T + 0.5) / 7
    inside = [uv for uv in grid if kernel("model.isInside", 2, face, uv, True)]
    return np.reshape(kernel("model.getValue", 2, face, np.ravel(inside)), (-1, 3))
