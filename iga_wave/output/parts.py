"""A state that several ranks save: a part from each in a folder, and a small index beside it.

Every save gives its parts a new stamp, and replaces the index only once all are on disk. So the
index names a whole state at every moment.
"""

import os
import re
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from iga_wave.output.archive import write_archive
from iga_wave.output.atomic import replacing, require_shared
from iga_wave.spaces.derham import DeRham

_PART = re.compile(r"\.?([0-9a-f]{12})-\d+\.npz(\.[0-9a-f]+\.part)?")


def part_path(index: Path, stamp: str, rank: int) -> Path:
    """Where a rank's part lies."""
    if not _PART.fullmatch(name := f"{stamp}-{rank}.npz"):
        raise ValueError(f"it names a part {name!r}")
    return _folder(index) / name


def _folder(index: Path) -> Path:
    return Path(f"{os.path.realpath(index)}.parts")


def write_parts(
    index: Path,
    space: DeRham,
    header: Mapping[str, Any],
    part_header: Mapping[str, Any],
    arrays: Mapping[str, Any],
    common: Mapping[str, Any],
) -> None:
    """This rank's part gets both headers and the `arrays`; the index, `header` and `common`."""
    ranks = space.ranks
    require_shared(ranks, _folder(index), index.name)
    stamp = ranks.gathered(uuid.uuid4().hex[:12])[0]
    with ranks.together("writing the parts"):
        if space.patches:
            write_archive(part_path(index, stamp, ranks.rank), {**header, **part_header}, arrays)
    if ranks.rank == 0:
        listing = {"stamp": stamp, "owners": space.owners.tolist(), "arrays": list(arrays)}
        write_archive(index, {**header, "parts": listing}, common)
        remove_parts(index, but=stamp)


def remove_parts(index: Path, but: str | None = None) -> None:
    """Remove the parts of earlier saves, finished or not, and nothing else in the folder."""
    with suppress(OSError):
        for file in _folder(index).iterdir():
            if (match := _PART.fullmatch(file.name)) and match[1] != but:
                file.unlink()
        _folder(index).rmdir()  # if it is empty


def copy_state(source: Path, target: Path) -> None:
    """With its parts, if it has any. Those never change, so a link will do."""
    parts = [file for file in _folder(source).glob("*.npz") if _PART.fullmatch(file.name)]
    for file in parts:
        with replacing(_folder(target) / file.name) as temporary:
            try:
                os.link(file, temporary)
            except OSError:
                shutil.copy(file, temporary)
    with replacing(target) as temporary:
        shutil.copy(source, temporary)
    for file in _folder(target).glob("*.npz"):
        if _PART.fullmatch(file.name) and not (_folder(source) / file.name).exists():
            file.unlink()
