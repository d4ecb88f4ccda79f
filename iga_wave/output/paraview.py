"""Time series for ParaView: one VTU file per state, and a PVD file that lists them."""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from iga_wave.guards import checks
from iga_wave.guards.memory import require_memory
from iga_wave.output.atomic import replacing, require_shared
from iga_wave.running.state import State
from iga_wave.splines.breaks import split
from iga_wave.types import Array

_CELLS: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", [(0, 0), (1, 0), (1, 1), (0, 1)]),
    3: ("hexahedron", [(i, j, k) for k in (0, 1) for i, j in [(0, 0), (1, 0), (1, 1), (0, 1)]]),
}
_FIELDS = ("phi", "u", "v")


class _Entry(NamedTuple):
    t: float
    file: str


class ParaViewSeries:
    """An output of `solve` that writes φ, u and v as the run goes.

    Args:
        path: The PVD file to open in ParaView. The VTU files go beside it: with MPI, one for each
            rank, and a PVTU file that joins them.
        every: Write one state in so many steps.
        subdivisions: Cells per element and direction.
        names: Other names for the arrays "phi", "u" and "v".
        append: Continue the series in an existing file, as a resumed run does. If the run goes
            the same way in time, it replaces the entries from its first time on. Without
            `append` a new series starts.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1, 1), 2, 4), c=1.0)
        >>> series = iw.ParaViewSeries("wave.pvd", every=2)
        >>> run = wave.solve(wave.initial_state(u1=1.0), 0.4, 0.1, outputs=[series])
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
        self._earlier = _read_index(self.path) if append and self.path.exists() else []
        self._entries: list[_Entry] = []

    def write(self, state: State) -> None:
        """Add one state. The series on disk is complete after every call.

        Args:
            state: Any state. Its time is that of the entry.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1, 1), 2, 4), c=1.0)
            >>> iw.ParaViewSeries("start.pvd").write(wave.initial_state(u1=1.0))
        """
        if self._entries and self._entries[-1].t == state.t:
            return
        space, is_first = state.space, state.space.ranks.rank == 0
        with space.ranks.together("ParaViewSeries"):
            if not self._entries:
                require_shared(space.ranks, self.path.parent, self.path.name)
            if self._earlier and len(self._entries) == 1:  # only now is the run's direction known
                self._earlier = _not_superseded(self._earlier, self._entries[0].t, state.t)
                if is_first:
                    self._write_index()  # which frees their files
            entry = _Entry(state.t, self._file_name(state.t, space.ranks.size > 1))
            file = self.path.with_name(entry.file)
            pieces = [file]
            if space.ranks.size > 1:
                busy = range(space.owners.max() + 1)
                pieces = [file.with_name(f"{file.stem}_{rank}.vtu") for rank in busy]
            with space.ranks.together("writing the pieces"):
                if space.patches:
                    with replacing(pieces[space.ranks.rank]) as temporary:
                        self._write_state(state, temporary)
            if is_first and space.ranks.size > 1:
                _write_xml(self._listing(pieces, len(space.owners) > 1), file)
            self._entries.append(entry)
            if is_first:
                self._write_index()

    def _file_name(self, t: float, in_pieces: bool) -> str:
        """The name of the frame at which an appended run starts, or a free one."""
        suffix = ".pvtu" if in_pieces else ".vtu"
        for entry in () if self._entries else reversed(self._earlier):
            if math.isclose(entry.t, t, rel_tol=1e-13) and entry.file.startswith(self.path.stem):
                return Path(entry.file).stem + suffix
        taken = {Path(entry.file).stem for entry in self._earlier + self._entries}
        names = (f"{self.path.stem}_{i:06d}" for i in itertools.count(len(taken)))
        return next(name for name in names if name not in taken) + suffix

    def _listing(self, pieces: list[Path], has_patches: bool) -> ElementTree.Element:
        """The PVTU file that makes one grid of the ranks' pieces."""
        root, add = ElementTree.Element("VTKFile", type="PUnstructuredGrid"), ElementTree.SubElement
        grid = add(root, "PUnstructuredGrid", GhostLevel="0")
        add(add(grid, "PPoints"), "PDataArray", type="Float64", NumberOfComponents="3")
        arrays = add(grid, "PPointData")
        for name, count in zip(self._names.values(), ("1", "1", "3")):
            add(arrays, "PDataArray", type="Float64", Name=name, NumberOfComponents=count)
        if has_patches:
            add(add(grid, "PCellData"), "PDataArray", type="Int64", Name="patch")
        for piece in pieces:
            add(grid, "Piece", Source=piece.name)
        return root

    def _write_index(self) -> None:
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        # A frame that was written again is listed once.
        latest = {Path(entry.file).stem: entry for entry in self._earlier + self._entries}
        for t, file in latest.values():
            ElementTree.SubElement(collection, "DataSet", timestep=repr(float(t)), file=file)
        _write_xml(root, self.path)

    def _write_state(self, state: State, path: Path) -> None:
        import meshio  # slow to import

        patches = state.space.patches
        count = sum(math.prod(n * self._subdivisions + 1 for n in p.elements) for p in patches)
        require_memory(700 * count, "a ParaView file", "lower subdivisions")
        parts, cells, first = [], [], 0
        for number, patch in enumerate(patches):
            geometry = patch.geometry
            mapped = geometry.on([split(breaks, self._subdivisions) for breaks in patch.breaks])
            phi, u, v = (getattr(state, f).patches[number].local_values(mapped) for f in _FIELDS)
            rows = geometry.frame.points(mapped.positions, 3), phi, u, geometry.frame.vectors(v, 3)
            parts.append([x.reshape(len(x), -1).T.squeeze() for x in rows])
            cells.append(first + _connectivity(mapped.shape, geometry.survey.orientation))
            first += math.prod(mapped.shape)
        points, *values = map(np.concatenate, zip(*parts))
        owners = np.repeat(np.array(state.space.numbers, np.int64), list(map(len, cells)))
        mesh = meshio.Mesh(
            points,
            [(_CELLS[state.space.dim][0], np.concatenate(cells))],
            point_data={_escaped(self._names[f]): x for f, x in zip(_FIELDS, values)},
            cell_data={"patch": [owners]} if len(state.space.owners) > 1 else {},
        )
        meshio.write(path, mesh, file_format="vtu")

    def __repr__(self) -> str:
        return f"ParaViewSeries({str(self.path)!r}, every={self.every})"


def _write_xml(root: ElementTree.Element, path: Path) -> None:
    with replacing(path) as temporary:
        ElementTree.ElementTree(root).write(temporary, "utf-8", xml_declaration=True)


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


def _not_superseded(entries: list[_Entry], first: float, second: float) -> list[_Entry]:
    """A series without the part that a run through these two times is about to redo."""
    direction, kept = math.copysign(1, second - first), list(entries)
    if len(kept) < 2 or direction * (kept[-1].t - kept[-2].t) > 0:
        while kept and direction * (kept[-1].t - first) > 0:
            kept.pop()
    return kept


def _read_index(path: Path) -> list[_Entry]:
    try:
        entries = ElementTree.parse(path).iter("DataSet")
        return [_Entry(float(e.attrib["timestep"]), e.attrib["file"]) for e in entries]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise ValueError(
            f"cannot append to {path}, which is not a ParaView series: {error}"
        ) from error
