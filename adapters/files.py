"""Geometry files, recognised by their content."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from iga_wave.adapters.contents import Contents, as_contents, assemble, blaming
from iga_wave.adapters.drawings.cad.shapes import cad_format, read_cad
from iga_wave.adapters.drawings.domain import Options, drawn_domain
from iga_wave.adapters.drawings.dxf import dxf_domain, is_dxf
from iga_wave.adapters.meshes.gmsh_file import is_binary_mesh, is_text_mesh, parse_mesh
from iga_wave.adapters.meshes.patches import mesh_contents
from iga_wave.adapters.patch_files.cursor import Cursor
from iga_wave.adapters.patch_files.geopdes import parse_geopdes
from iga_wave.adapters.patch_files.gismo import parse_gismo
from iga_wave.adapters.patch_files.gotools import is_gotools, parse_gotools
from iga_wave.adapters.patch_files.petiga import index_type, parse_petiga
from iga_wave.adapters.text import decoded
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError
from iga_wave.guards.memory import require_memory
from iga_wave.ranks import Ranks, ranks_of
from iga_wave.topology.multipatch import TOLERANCE, Domain, Multipatch

FileName: TypeAlias = str | os.PathLike[str]

MOST_UNPACKED_BYTES = 100_000_000
_GZIP_MARK = b"\x1f\x8b"
_DWG_MARK = re.compile(rb"AC10\d\d\0")


def read_geometry(
    path: FileName | Iterable[FileName],
    tolerance: float = TOLERANCE,
    *,
    slits: Iterable[Any] = (),
    comm: Any = None,
    layers: str | Iterable[str] | None = None,
    scale: float = 1.0,
    inside: Sequence[float] | None = None,
) -> Domain:
    """The domain in a file, or in a list of files together. Lengths are the file's own numbers.

    The format is recognised by the content, which may be gzipped. Patches come from PetIGA binary,
    GeoPDEs text, G+Smo XML and GoTools .g2, and meshes from Gmsh's .msh. Flat drawings come from
    DXF, STEP, IGES and BREP, which need the optional extra `cad`.

    Text may be UTF-8, UTF-16 or Windows-1252. A gzipped file may unpack to 100 MB. The geometry
    kernel, which reads STEP, IGES and BREP, is stopped after a minute plus ten seconds a megabyte.

    Args:
        path: A file name, or a list of them.
        tolerance: Sides and curves that are closer than this fraction of the diagonal are joined.
        slits: Sides that stay boundaries although they touch another, as for `Multipatch`.
        comm: An mpi4py communicator, whose ranks then share the checks. All must make this call.
        layers: The layers of a DXF file to read, in upper or lower case. By default, those shown.
        scale: A factor on all lengths of a mesh or a drawing: 0.001 takes millimetres to metres.
        inside: A point of a drawing, in scaled lengths. Only the region round it is read, up to
            the nearest curves, such as a room within its walls.

    Returns:
        A `Multipatch`, with the file's names as `.boundaries` and `.subdomains`; or a `NurbsPatch`
        for a file of patches that holds only one.

    Example:
        >>> import pathlib, tempfile
        >>> from iga_wave.adapters import read_geometry
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "rectangle.g2")
        ...     _ = path.write_text("200 1 0 0  2 0  2 2 0 0 1 1  2 2 0 0 1 1  0 0 3 0 0 2 3 2 ")
        ...     read_geometry(path)
        <NurbsPatch: 2D, 1x1 elements, measure 6>
    """
    ranks = ranks_of(comm)
    with ranks.together("read_geometry"):
        if isinstance(tolerance, str | list | tuple):
            raise TypeError(f"tolerance must be a number: did you mean layers={tolerance!r}?")
        files, chosen = _checked_files(path), _checked_layers(layers)
        tolerance = checks.positive(tolerance, "tolerance")
        point = None if inside is None else checks.real_array(inside, "inside")
        if point is not None and point.shape not in ((2,), (3,)):
            raise ValueError(f"inside must be one point, (x, y) or (x, y, z), not {inside!r}")
        options = Options(tolerance, checks.positive(scale, "scale"), point, chosen)
        contents = [_file_data(file) for file in files]
        if chosen is not None and not any(is_dxf(data) for data in contents):
            raise ValueError(f"layers= picks the layers of a DXF file, and {files[0]} is not one")
        parts = []
        for file, data in zip(files, contents):
            # A damaged file's numbers may overflow; the patch then reports what is not finite.
            with blaming(str(file)), np.errstate(all="ignore"):
                parts.append(_parsed(data, options, ranks))
        if len(parts) == 1 and isinstance(parts[0], Multipatch) and not slits:
            return parts[0]
        try:
            return assemble(list(map(as_contents, parts)), tolerance, slits, comm)
        except GeometryError as error:
            others = f" and {len(files) - 1} more" if len(files) > 1 else ""
            raise GeometryError(f"{files[0]}{others}: {error}") from error


def _checked_files(path: Any) -> list[Path]:
    is_one = isinstance(path, str | bytes | os.PathLike) or not isinstance(path, Iterable)
    names = [path] if is_one or isinstance(path, io.IOBase) else list(path)
    for name in names:
        if not isinstance(name, str | os.PathLike):
            raise TypeError(
                f"path must be a file name or a list of them, not a {type(name).__name__}"
            )
    if not names:
        raise ValueError("path is an empty list: name at least one file")
    return [Path(name) for name in names]


def _checked_layers(layers: Any) -> list[str] | None:
    if layers is None:
        return None
    names = (
        list(layers) if isinstance(layers, Iterable) and not isinstance(layers, str) else [layers]
    )
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"layers must be a name or a list of names, such as ['0'], not {layers!r}")
    if not names:
        raise ValueError("layers is an empty list: name at least one, or leave it out")
    return names


def _file_data(file: Path) -> bytes:
    require_memory(30 * file.stat().st_size, f"reading {file}", "is it a geometry file?")
    data = file.read_bytes()
    with blaming(str(file)):
        return _unpacked(data) if data.startswith(_GZIP_MARK) else data


def _parsed(data: bytes, options: Options, ranks: Ranks) -> Contents | Multipatch:
    if is_dxf(data):
        return dxf_domain(data, options)
    if _DWG_MARK.match(data):
        raise GeometryError("it is a DWG drawing: save it as DXF")
    is_binary = index_type(data) or is_binary_mesh(data)
    text = "" if is_binary else decoded(data)
    if kind := cad_format(text):
        return drawn_domain(read_cad(text, kind), options)
    if options.inside is not None:
        raise GeometryError("inside= picks a region of a flat drawing, and this is not one")
    if is_binary_mesh(data) or is_text_mesh(text):
        return mesh_contents(parse_mesh(data if is_binary else text.encode()), options.scale, ranks)
    if options.scale != 1:
        raise GeometryError("scale= is for meshes and drawings, and this is neither")
    if index_type(data):
        return Contents([parse_petiga(data)])
    words = sum(map(text.count, " \t\n<"))
    require_memory(300 * words + 4 * len(text), "its text", "is it a geometry file?")
    if text.lstrip().startswith("<"):
        return parse_gismo(text, ranks)
    cursor = Cursor(text)
    return parse_gotools(cursor, ranks) if is_gotools(cursor) else parse_geopdes(cursor, ranks)


def _unpacked(data: bytes) -> bytes:
    result = bytearray()
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            while len(result) <= MOST_UNPACKED_BYTES and (chunk := stream.read(2**20)):
                result += chunk
    except (OSError, EOFError, zlib.error) as error:
        raise GeometryError(f"its gzip data are damaged or truncated: {error}") from error
    if len(result) > MOST_UNPACKED_BYTES:
        raise GeometryError(
            f"it unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB. If you trust "
            "it, unpack it with gunzip first"
        )
    return bytes(result)
