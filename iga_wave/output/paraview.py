"""Time series for ParaView: one VTU file per state, and a PVD file that lists them."""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from iga_wave.base import checks
from iga_wave.base.memory import require_memory
from iga_wave.base.types import Array
from iga_wave.output.atomic import replacing
from iga_wave.running.state import State
from iga_wave.splines.quadrature import split

_CELLS: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", [(0, 0), (1, 0), (1, 1), (0, 1)]),
    3: ("hexahedron", [(i, j, k) for k in (0, 1) for i, j in [(0, 0), (1, 0), (1, 1), (0, 1)]]),
}
_FIELDS = ("phi", "u", "v")


class ParaViewSeries:
    """An output of `solve` that writes φ, u and v as the run goes.

    Args:
        path: The PVD file to open in ParaView. The VTU files go beside it.
        every: Write one state in so many steps.
        subdivisions: Cells per element and direction.
        names: Other names for the arrays "phi", "u" and "v".
        append: Continue the series in an existing file, as a resumed run does. Its entries from
            the new run's first time on are replaced. Otherwise a new series starts.
    """

    def __init__(
        self,
        path: str | Path,
        every: int = 1,
        subdivisions: int = 2,
        names: Mapping[str, str] | None = None,
        append: bool = False,
    ) -> None:
        self.path = Path(path) if Path(path).suffix == ".pvd" else Path(f"{path}.pvd")
        self.every = checks.integer(every, "every", 1)
        self._subdivisions = checks.integer(subdivisions, "subdivisions", 1)
        for key in names or {}:
            checks.one_of(key, "each key of names", _FIELDS)
        self._names = {field: (names or {}).get(field, field) for field in _FIELDS}
        texts = [*self._names.values(), self.path.name]
        if not all(isinstance(text, str) and text.isprintable() and text for text in texts):
            raise ValueError("names and the file name must be printable text")
        if len(set(self._names.values())) < len(_FIELDS):
            raise ValueError("names must differ from each other")
        self._entries = _read_index(self.path) if append and self.path.exists() else []
        self._resuming = bool(self._entries)

    def write(self, state: State) -> None:
        """Add one state. The series on disk is complete after every call."""
        if self._resuming:
            self._entries, self._resuming = [e for e in self._entries if e[0] < state.t], False
        if self._entries and self._entries[-1][0] == state.t:
            return
        taken = {name for _, name in self._entries}
        names = (f"{self.path.stem}_{i:06d}.vtu" for i in itertools.count(len(taken)))
        name = next(name for name in names if name not in taken)
        with replacing(self.path.with_name(name)) as temporary:
            self._write_state(state, temporary)
        self._entries.append((state.t, name))

        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        for t, name in self._entries:
            ElementTree.SubElement(collection, "DataSet", timestep=repr(float(t)), file=name)
        with replacing(self.path) as temporary:
            ElementTree.ElementTree(root).write(temporary, "utf-8", xml_declaration=True)

    def _write_state(self, state: State, path: Path) -> None:
        import meshio  # slow to import

        geometry = state.space.geometry
        count = np.prod([float(n * self._subdivisions + 1) for n in state.space.elements])
        require_memory(700 * count, "a ParaView file", "lower subdivisions")
        mapped = geometry.on([split(breaks, self._subdivisions) for breaks in state.space.breaks])
        values = {field: getattr(state, field).local_values(mapped) for field in _FIELDS}
        values["v"] = geometry.frame.vectors(values["v"], 3)
        data = {
            _escaped(self._names[f]): x.reshape(len(x), -1).T.squeeze() for f, x in values.items()
        }
        points = geometry.frame.points(mapped.positions, 3).reshape(3, -1).T
        cells = [
            (_CELLS[geometry.dim][0], _connectivity(mapped.shape, geometry.survey.orientation))
        ]
        meshio.write(path, meshio.Mesh(points, cells, point_data=data), file_format="vtu")

    def __repr__(self) -> str:
        return f"ParaViewSeries({str(self.path)!r}, every={self.every})"


def _escaped(name: str) -> str:
    """meshio copies names into its XML as they are, in the locale's encoding."""
    return "".join(x if x.isascii() and x not in "<>&\"'" else f"&#{ord(x)};" for x in name)


def _connectivity(shape: tuple[int, ...], orientation: int) -> Array:
    """The corners of every cell, ordered so that volumes are positive."""
    numbers = np.arange(math.prod(shape)).reshape(shape)[::orientation]
    corners = [
        numbers[tuple(slice(i, n - 1 + i) for i, n in zip(corner, shape))].ravel()
        for corner in _CELLS[len(shape)][1]
    ]
    return np.stack(corners, axis=1)


def _read_index(path: Path) -> list[tuple[float, str]]:
    try:
        entries = ElementTree.parse(path).iter("DataSet")
        return [(float(e.attrib["timestep"]), e.attrib["file"]) for e in entries]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise ValueError(
            f"cannot append to {path}, which is not a ParaView series: {error}"
        ) from error
