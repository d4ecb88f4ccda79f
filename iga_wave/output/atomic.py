"""Files that are either whole or untouched, in a folder that all MPI ranks see."""

import csv
import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from iga_wave.ranks import Ranks


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` once it is safely on disk.

    As with `open`, a symbolic link is followed, and an existing file keeps its permissions.
    """
    if path.exists() and not path.is_file():  # a device or a pipe must stay what it is
        yield path
        return
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.part")
    try:
        if target.exists():
            if not os.access(target, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            temporary.touch(0o600)  # private, in case the target is
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        _copy_permissions(target, temporary)
        temporary.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def save_figure(figure: Any, path: Path, dpi: float) -> None:
    """Write a Matplotlib figure, in the format that the suffix names."""
    with replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:], dpi=dpi)


def write_table(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write a CSV file. No digit is lost."""
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def require_shared(ranks: Ranks, folder: Path, name: str) -> None:
    """Raise `OSError` on all ranks, unless they mean the same file by this name in this folder."""
    if ranks.size == 1:
        return
    with ranks.together("looking for a shared folder"):
        # A network file system may remember that a name was absent, so the marker's is new.
        marker = folder / f".{ranks.gathered(uuid.uuid4().hex[:12])[0]}.part"
        try:
            with ranks.together("leaving a marker"):
                folder.mkdir(parents=True, exist_ok=True)
                if ranks.rank == 0:
                    marker.touch()
            apart = ranks.first(None if marker.exists() else (ranks.rank, str(folder.absolute())))
        finally:
            with suppress(OSError):
                if ranks.rank == 0:
                    marker.unlink()
        if apart:
            raise OSError(
                f"{name} cannot be written, as MPI rank {apart[0]} does not see the files of rank "
                f"0 in {apart[1]}: give all ranks the same path, on a file system that they share"
            )
        if not ranks.agree(name):
            raise OSError(f"{name} cannot be written: all MPI ranks must give the same file name")


def _copy_permissions(source: Path, target: Path) -> None:
    """As far as the source exists, and the file system and the user's rights allow."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            status = source.stat()
            os.chown(target, -1, status.st_gid)
            os.chown(target, status.st_uid, -1)
    with suppress(OSError):
        shutil.copymode(source, target)


def _sync_folder(folder: Path) -> None:
    """A renaming survives a power cut only once its folder is on disk. Windows has no such call."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
