"""States on disk. docs/output.md describes the format."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from iga_wave.base import checks
from iga_wave.base.types import Array
from iga_wave.output.atomic import replacing
from iga_wave.running.state import State, make_state
from iga_wave.spaces.derham import DeRham, checked_space

FORMAT, VERSION = "iga-wave state", 1


def save_state(state: State, path: str | Path, notes: Mapping[str, Any] | None = None) -> None:
    """Write a state to one file, under exactly this name, atomically.

    `notes` is anything that JSON can hold; `read_notes` gives it back.
    """
    space = checks.instance(state, "state", State, "pass run.final, say").space
    header = {
        "format": FORMAT,
        "version": VERSION,
        "t": state.t,
        "degree": space.degree,
        "periodic": space.periodic,
        "notes": dict(notes or {}),
    }
    grid, points = space.geometry.fingerprint
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "v": state.v.coefficients,
        "phi": state.phi.coefficients,
        "u": state.u.coefficients,
        "probe_points": points,
    }
    for axis, splines in enumerate(space.splines):
        arrays[f"breaks_{axis}"] = splines.breaks
        arrays[f"multiplicities_{axis}"] = splines.multiplicities
        arrays[f"probe_{axis}"] = grid[axis]
    with replacing(Path(path)) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def load_state(path: str | Path, space: DeRham) -> State:
    """Read a state. `space` must be built as the one that it was saved from."""
    checked_space(space)
    with _opened(path) as (header, archive):
        difference = _difference(header, archive, space)
        if difference is None:
            v, phi, u = (checks.real_array(_array(archive, n), n) for n in ("v", "phi", "u"))
            return make_state(space, checks.finite(header["t"], "t"), v, phi, u)
    raise ValueError(
        f"space: {path} was saved from another space, with {difference}. Load it into that one, "
        "then project it with initial_state(v=state.v, phi=state.phi, u=state.u, t=state.t)"
    )


def read_notes(path: str | Path) -> dict[str, Any]:
    """The notes that were saved with a state."""
    with _opened(path) as (header, _):
        return dict(header["notes"])


class Checkpoint:
    """An output of `solve` that keeps the latest state in one file, saved once in `every` steps."""

    def __init__(
        self, path: str | Path, every: int = 100, notes: Mapping[str, Any] | None = None
    ) -> None:
        self.path, self.every = Path(path), checks.integer(every, "every", 1)
        self._notes = notes

    def write(self, state: State) -> None:
        """Replace the file."""
        save_state(state, self.path, self._notes)

    def __repr__(self) -> str:
        return f"Checkpoint({str(self.path)!r}, every={self.every})"


@contextmanager
def _opened(path: str | Path) -> Iterator[tuple[dict[str, Any], zipfile.ZipFile]]:
    with Path(path).open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            header = json.loads(_array(archive, "header").tobytes())
            if header["format"] != FORMAT:
                raise ValueError("it has another format")
            if header["version"] == VERSION:
                yield header, archive
                return
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            TypeError,
            ValueError,
            NotImplementedError,
            RuntimeError,
            OSError,
        ) as error:
            raise ValueError(f"{path} is not a whole iga-wave state file: {error}") from error
    raise ValueError(
        f"{path} has format version {header['version']}, and this release reads version "
        f"{VERSION}: upgrade iga-wave"
    )


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    """An array, no larger than its entry whatever its header claims, with its checksum tested."""
    with archive.open(f"{name}.npy") as entry:
        np.lib.format.read_magic(entry)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(entry)
        flat = np.frombuffer(entry.read(), dtype, math.prod(shape))
    return flat.reshape(shape, order="F" if fortran else "C")


def _difference(header: dict[str, Any], archive: zipfile.ZipFile, space: DeRham) -> str | None:
    if tuple(header["degree"]) != space.degree:
        return f"degree {tuple(header['degree'])}"
    if tuple(header["periodic"]) != space.periodic:
        return f"periodic directions {tuple(header['periodic'])}"
    for axis, splines in enumerate(space.splines):
        breaks = _array(archive, f"breaks_{axis}")
        if len(breaks) != len(splines.breaks):
            return f"{len(breaks) - 1} elements in direction {axis}"
        if not np.abs(breaks - splines.breaks).max() <= 1e-12 * np.ptp(breaks):
            return f"other breakpoints in direction {axis}"
        if not np.array_equal(_array(archive, f"multiplicities_{axis}"), splines.multiplicities):
            return f"another continuity in direction {axis}"
    grid = [_array(archive, f"probe_{axis}") for axis in range(space.dim)]
    return (
        None
        if space.geometry.matches(grid, _array(archive, "probe_points"))
        else "another geometry"
    )
