"""States on disk. docs/output.md describes the format."""

from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from iga_wave.base import checks
from iga_wave.base.types import Array
from iga_wave.output.archive import Archive, opened, write_archive
from iga_wave.output.respacing import differ_by_rounding, respaced
from iga_wave.output.saved_space import SavedPatch, described, saved_patches
from iga_wave.running.state import State, make_state
from iga_wave.running.traces import Traces
from iga_wave.spaces.derham import DeRham, checked_space

_FIELDS, _OPTIONAL = ("v", "phi", "u"), ("gradient", "split")
_TRACES = {f"traces_{field.name}": field.name for field in fields(Traces)}


def save_state(state: State, path: str | Path, notes: Mapping[str, Any] | None = None) -> None:
    """Write a state to one file, under exactly this name, atomically.

    `notes` is anything that JSON can hold; `read_notes` gives it back.
    """
    space = checks.instance(state, "state", State, "pass run.final, say").space
    patches, arrays = described(dict(enumerate(space.patches)))
    header = {
        "t": state.t,
        "patch_count": len(space.patches),
        "patches": patches,
        "notes": dict(notes or {}),
    }
    arrays |= {name: getattr(state, name).coefficients for name in _FIELDS}
    arrays |= {name: x for name in _OPTIONAL if (x := getattr(state, name)) is not None}
    if state.traces is not None:
        arrays |= {entry: getattr(state.traces, name) for entry, name in _TRACES.items()}
    write_archive(Path(path), header, arrays)


def load_state(path: str | Path, space: DeRham) -> State:
    """Read a state. `space` must be built as the one that it was saved from."""
    checked_space(space)
    with opened(path) as archive:
        saved = saved_patches(archive)
        difference = _difference(archive, saved, space)
        if difference is None:
            t = checks.finite(archive.header["t"], "t")
            state = make_state(space, t, **_coefficients(archive, saved, space))
            return replace(state, traces=_traces(archive))
    raise ValueError(
        f"space: {path} was saved from another space, with {difference}. Load it into that one, "
        "then project it with initial_state(v=state.v, phi=state.phi, u=state.u, t=state.t)"
    )


def read_notes(path: str | Path) -> dict[str, Any]:
    """The notes that were saved with a state."""
    with opened(path) as archive:
        return dict(archive.header["notes"])


def read_traces(path: str | Path) -> Traces:
    """The traces that were saved with a state. This needs no space."""
    with opened(path) as archive:
        traces = _traces(archive)
    if traces is None:
        raise ValueError(f"{path} holds no traces: its run had no receivers")
    return traces


def _traces(archive: Archive) -> Traces | None:
    if "traces_times" not in archive:
        return None
    own = Traces(**{name: checks.real_array(archive[e], e) for e, name in _TRACES.items()})
    shapes = {own.phi.shape, own.u.shape, own.v.shape[:-1], own.times.shape + own.points.shape[:-1]}
    if len(shapes) > 1 or own.u.ndim != 2 or not own.u.size:
        raise ValueError("its traces differ in size")
    return own


def saved_breaks(path: str | Path) -> list[Array]:
    """The mesh of a state on one patch."""
    with opened(path) as archive:
        return [splines.breaks for splines in saved_patches(archive)[0].splines]


class Checkpoint:
    """An output of `solve`: the state and its traces in one file, saved once in `every` steps."""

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


def _difference(archive: Archive, saved: dict[int, SavedPatch], space: DeRham) -> str | None:
    count = archive.header.get("patch_count", 1)
    if count != len(space.patches):
        return f"{count} patch{'es' * (count != 1)}"
    if list(saved) != list(range(count)):
        raise ValueError(f"it holds only {len(saved)} of {count} patches")
    for (number, old), own in zip(saved.items(), space.patches):
        found = old.difference(own)
        if not found and not _needs_respacing(archive, saved, space):
            found = old.mesh_difference(own)
        if found:
            return f"{found} on patch {number}" if count > 1 else found
    return None


def _needs_respacing(archive: Archive, saved: dict[int, SavedPatch], space: DeRham) -> bool:
    own = space.patches[0]
    return (
        archive.header["version"] == 1
        and saved[0].mesh_difference(own) is not None
        and differ_by_rounding(own.geometry, saved[0].splines, own.splines)
    )


def _coefficients(
    archive: Archive, saved: dict[int, SavedPatch], space: DeRham
) -> dict[str, Array]:
    names = [*_FIELDS, *(name for name in _OPTIONAL if name in archive)]
    arrays = {name: checks.real_array(archive[name], name) for name in names}
    for name in _OPTIONAL:
        if arrays.get(name, arrays["v"]).shape != arrays["v"].shape:
            raise ValueError(f"its {name} and its v differ in size")
    if _needs_respacing(archive, saved, space):
        old, new = saved[0].splines, space.patches[0].splines
        return {name: respaced(array, old, new, name == "v") for name, array in arrays.items()}
    return arrays
