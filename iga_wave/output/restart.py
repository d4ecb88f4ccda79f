"""States on disk. docs/state-file.md describes the format."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from iga_wave.guards import checks
from iga_wave.output.archive import Archive, opened, write_archive
from iga_wave.output.parts import part_path, remove_parts, write_parts
from iga_wave.output.respacing import differ_by_rounding, respaced
from iga_wave.output.saved_space import SavedPatch, described, saved_patches
from iga_wave.running.material_memory import packed, unpacked
from iga_wave.running.memory import flattened, unflattened
from iga_wave.running.state import State, make_state
from iga_wave.running.traces import Traces
from iga_wave.spaces.derham import DeRham, checked_space
from iga_wave.spaces.fields import Field
from iga_wave.spaces.patch import consecutive
from iga_wave.tensor.pools import end_to_end
from iga_wave.types import Array

_FIELDS, _OPTIONAL = ("v", "phi", "u"), ("gradient", "split", "coupling")
_EXTRAS = (*_OPTIONAL, "v_pointwise", "memory", "materials")  # which a file may lack
_TRACES = {f"traces_{field.name}": field.name for field in fields(Traces)}


def save_state(state: State, path: str | Path, notes: Mapping[str, Any] | None = None) -> None:
    """Write a state to one file, under exactly this name, atomically.

    `notes` is anything that JSON can hold; `read_notes` gives it back. Several MPI ranks each
    write their part into a folder beside that file.

    Args:
        state: The state, with its traces if it has any.
        path: The file.
        notes: A dict of your own.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> iw.save_state(wave.initial_state(u1=1.0), "start.npz", {"case": "A"})
    """
    space = checks.instance(state, "state", State, "pass run.final, say").space
    with space.ranks.together("save_state"):
        header = {"t": state.t, "patch_count": len(space.owners), "notes": dict(notes or {})}
        patches, arrays = described(dict(zip(space.numbers, space.patches)))
        arrays |= {name: getattr(state, name).coefficients for name in _FIELDS}
        arrays |= {name: x for name in _OPTIONAL if (x := getattr(state, name)) is not None}
        if space.ranks.any(state.v.pointwise is not state.v.coefficients):
            arrays["v_pointwise"] = state.v.pointwise
        if state.memory is not None:
            arrays["memory"], arrays["memory_sizes"] = flattened(state.memory)
        own_header: dict[str, Any] = {"patches": patches}
        if state.material_memory is not None:
            arrays["materials"], own_header["materials"] = packed(state.material_memory)
        traces = {}
        if state.traces is not None:
            traces = {entry: getattr(state.traces, name) for entry, name in _TRACES.items()}
        if space.ranks.size > 1:
            write_parts(Path(path), space, header, own_header, arrays, traces)
        else:
            write_archive(Path(path), header | own_header, arrays | traces)
            remove_parts(Path(path))


def load_state(path: str | Path, space: DeRham) -> State:
    """Read a state. `space` must be built as the one that it was saved from, on any ranks.

    Args:
        path: A state file of this release or of an earlier one.
        space: The `DeRham`. One that differs is refused, with the difference.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> iw.save_state(wave.initial_state(u1=1.0, t=2.0), "start.npz")
        >>> iw.load_state("start.npz", wave.space).t
        2.0
    """
    with checked_space(space).ranks.together("load_state"):
        with opened(path) as archive:
            t, count = checks.finite(archive.header["t"], "t"), archive.header.get("patch_count", 1)
            parts, traces = archive.header.get("parts"), _traces(archive)
            held = parts["arrays"] if parts else archive
            names = [*_FIELDS, *(name for name in _EXTRAS if name in held)]
            files = [Path(path)] * len(space.owners)
            if parts:
                files = [part_path(Path(path), parts["stamp"], rank) for rank in parts["owners"]]
                if len(files) != count:
                    raise ValueError(f"it lists {len(files)} of {count} patches")
        if count != len(space.owners):
            raise _foreign(path, f"{count} patch{'es' * (count != 1)}")
        found: dict[str, dict[int, Any]] = {name: {} for name in names}
        for file in dict.fromkeys(space.own(files)):
            if not file.exists():
                raise ValueError(f"{path} lacks its part {file}: keep that folder beside it")
            with opened(file) as archive:
                saved = saved_patches(archive)
                if list(saved) != [number for number, holder in enumerate(files) if holder == file]:
                    raise ValueError(f"it holds only {len(saved)} of {count} patches")
                difference = _difference(archive, saved, space.whole)
                for name in () if difference else names:
                    pieces = zip(saved, _by_patch(archive, saved, space.whole, name))
                    found[name] |= {k: copy(piece) for k, piece in pieces if k in space.places}
            if difference:  # It is raised out here, where it is not blamed on the file.
                raise _foreign(path, difference)
        own = {name: tuple(found[name].pop(k) for k in space.numbers) for name in names}
        memory, materials = own.pop("memory", None), own.pop("materials", None)
        arrays = {name: end_to_end(own.pop(name)) for name in list(own)}
        v = Field(space, arrays["v"], True, "v", arrays.pop("v_pointwise", None))
        coupling = arrays.pop("coupling", None)
        state = make_state(space, t, **arrays, memory=memory)
        return replace(state, v=v, traces=traces, coupling=coupling, material_memory=materials)


def _foreign(path: str | Path, difference: str) -> ValueError:
    return ValueError(
        f"space: {path} was saved from another space, with {difference}. Load it into that one, "
        "then project it with initial_state(v=state.v, phi=state.phi, u=state.u, t=state.t)"
    )


def read_notes(path: str | Path) -> dict[str, Any]:
    """The notes that were saved with a state.

    Args:
        path: A state file.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> iw.save_state(wave.initial_state(), "start.npz", {"case": "A"})
        >>> iw.read_notes("start.npz")
        {'case': 'A'}
    """
    with opened(path) as archive:
        return dict(archive.header["notes"])


def read_traces(path: str | Path) -> Traces:
    """The traces that were saved with a state. This needs no space.

    Args:
        path: A state file.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> run = wave.solve(wave.initial_state(u1=1.0), 1.0, 0.1, receivers=[0.5])
        >>> iw.save_state(run.final, "end.npz")
        >>> iw.read_traces("end.npz").u.shape
        (11, 1)
    """
    with opened(path) as archive:
        traces = _traces(archive)
    if traces is None:
        raise ValueError(f"{path} holds no traces: its run had no receivers")
    return traces


def _traces(archive: Archive) -> Traces | None:
    if "traces_times" not in archive:
        return None
    traces = Traces(**{name: checks.real_array(archive[e], e) for e, name in _TRACES.items()})
    shapes = {
        traces.phi.shape,
        traces.u.shape,
        traces.v.shape[:-1],
        traces.times.shape + traces.points.shape[:-1],
    }
    if len(shapes) > 1 or traces.u.ndim != 2 or not traces.u.size:
        raise ValueError("its traces differ in size")
    return traces


def saved_breaks(path: str | Path) -> list[Array]:
    """The mesh of a state on one patch."""
    with opened(path) as archive:
        return [splines.breaks for splines in saved_patches(archive)[0].splines]


class Checkpoint:
    """An output of `solve`: the state and its traces in one file, saved once in `every` steps.

    Args:
        path: The state file. It is replaced atomically, so a crash leaves the last whole one.
        every: Save once in so many records, and at the end of the run.
        notes: Anything that JSON can hold, which `read_notes` gives back.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> checkpoint = iw.Checkpoint("s.npz", every=5)
        >>> run = wave.solve(wave.initial_state(u1=1.0), 1.0, 0.1, outputs=[checkpoint])
        >>> iw.load_state("s.npz", wave.space).t
        1.0
    """

    def __init__(
        self, path: str | Path, every: int = 100, notes: Mapping[str, Any] | None = None
    ) -> None:
        self.path, self.every = Path(path), checks.integer(every, "every", 1)
        self._notes = notes

    def write(self, state: State) -> None:
        """Replace the file.

        Args:
            state: The state to save. A run that has this among its `outputs` passes its own.

        Example:
            >>> state = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0).initial_state(t=2.0)
            >>> iw.Checkpoint("state.npz").write(state)
            >>> iw.load_state("state.npz", state.space).t
            2.0
        """
        save_state(state, self.path, self._notes)

    def __repr__(self) -> str:
        return f"Checkpoint({str(self.path)!r}, every={self.every})"


def _difference(archive: Archive, saved: dict[int, SavedPatch], space: DeRham) -> str | None:
    for number, old in saved.items():
        present = space.patches[number]
        found = old.difference(present)
        if not found and not _needs_respacing(archive, saved, space):
            found = old.mesh_difference(present)
        if found:
            return f"{found} on patch {number}" if len(space.patches) > 1 else found
    return None


def _needs_respacing(archive: Archive, saved: dict[int, SavedPatch], space: DeRham) -> bool:
    present = space.patches[0]
    return (
        archive.header["version"] == 1
        and saved[0].mesh_difference(present) is not None
        and differ_by_rounding(present.geometry, saved[0].splines, present.splines)
    )


def _by_patch(
    archive: Archive, saved: dict[int, SavedPatch], space: DeRham, name: str
) -> Sequence[Any]:
    """One array of a file, cut into a piece for each of the file's patches."""
    array = checks.real_array(archive[name], name)
    if name == "memory":
        return unflattened(array, archive["memory_sizes"], len(saved))
    if name == "materials":
        return unpacked(array, archive.header["materials"], len(saved))
    patches, is_vector = [space.patches[number] for number in saved], name not in ("phi", "u")
    if _needs_respacing(archive, saved, space):
        array = respaced(array, saved[0].splines, patches[0].splines, is_vector)
    parts = consecutive(patch.vector_size if is_vector else patch.scalar_size for patch in patches)
    if array.shape != (parts[-1].stop,):
        raise ValueError(f"its {name} has {array.size} coefficients, not {parts[-1].stop}")
    return [array[part] for part in parts]
