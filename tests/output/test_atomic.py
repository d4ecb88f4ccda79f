"""Replacing a file."""

import errno
import os
import stat

import pytest
from matplotlib.figure import Figure

from iga_wave.output.atomic import replacing, save_figure

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")


def write(path, text):
    with replacing(path) as temporary:
        temporary.write_text(text)
        return stat.S_IMODE(temporary.stat().st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_and_links_are_kept(mode, tmp_path):
    file, link = tmp_path / "store" / ("long" * 63), tmp_path / "link"
    link.symlink_to(file)
    write(link, "old")
    file.chmod(mode)
    assert write(link, "new") & ~mode == 0  # never more open on the way
    assert link.is_symlink()
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode)) == ("new", mode)


def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write(pipe, "text")
    assert (os.read(reader, 9), pipe.is_fifo()) == (b"text", True)
    os.close(reader)


def test_the_file_and_then_its_folder_are_synced(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    write(tmp_path / "file", "text")
    assert synced == [(tmp_path / "file").stat().st_ino, tmp_path.stat().st_ino]


def test_a_full_disk_leaves_the_earlier_picture_and_names_it(tmp_path):
    class Unlucky(Figure):
        def savefig(self, *args, **options):
            super().savefig(*args, **options)
            raise OSError(errno.ENOSPC, "No space left on device")

    write(path := tmp_path / "wave.png", "old")
    with pytest.raises(OSError, match=r"No space.*wave\.png'"):
        save_figure(Unlucky(), path, 10)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
