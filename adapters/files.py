"""Geometry files, recognised by their content."""

import os
from pathlib import Path

from iga_wave.adapters.geopdes import parse_geopdes
from iga_wave.adapters.petiga import index_type, parse_petiga
from iga_wave.base.errors import GeometryError
from iga_wave.base.memory import require_memory
from iga_wave.geometry.nurbs import NurbsPatch


def read_geometry(path: str | os.PathLike[str]) -> NurbsPatch:
    """The patch in a PetIGA binary file or a single-patch GeoPDEs text file."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not a {type(path).__name__}")
    file = Path(path)
    require_memory(30 * file.stat().st_size, f"reading {file}", "is it a geometry file?")
    data = file.read_bytes()
    try:
        return parse_petiga(data) if index_type(data) else parse_geopdes(data)
    except ValueError as error:
        raise GeometryError(f"{file}: {error}") from error
