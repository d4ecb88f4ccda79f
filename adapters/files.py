"""Geometry files, recognised by their content."""

import os
from pathlib import Path

from iga_wave.adapters.geopdes import parse_geopdes
from iga_wave.adapters.petiga import index_type, parse_petiga
from iga_wave.adapters.text import decoded
from iga_wave.base.errors import GeometryError
from iga_wave.base.memory import require_memory
from iga_wave.geometry.nurbs import NurbsPatch


def read_geometry(path: str | os.PathLike[str]) -> NurbsPatch:
    """The patch in a PetIGA binary file or a single-patch GeoPDEs text file."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not a {type(path).__name__}")
    file = Path(path)
    require_memory(100 * file.stat().st_size, f"reading {file}", "is it a geometry file?")
    data = file.read_bytes()
    try:
        if index_type(data):
            return parse_petiga(data)
        contents = parse_geopdes(decoded(data))
        if len(contents.patches) > 1:
            raise GeometryError("it holds several patches, and only a single patch is supported")
        patch = contents.patches[0]
        patch.side_names = {n: [s[1:] for s in sides] for n, sides in contents.boundaries.items()}
        return patch
    except ValueError as error:
        raise GeometryError(f"{file}: {error}") from error
