"""What needs no second rank."""

import sys

import numpy as np
import pytest
from patchwork import shuffled
from support import output_of

import iga_wave as iw
from iga_wave.cli import main
from iga_wave.output.parts import copy_state
from iga_wave.spaces.share import cuts_of, patch_owners


def owners_and_cuts(geometry, ranks, elements=2):
    space = iw.DeRham(geometry, 1, elements)
    owners = patch_owners(space.patches, space.interfaces, ranks)
    return owners, [cuts_of(space.patches, space.interfaces, owners, k) for k in range(ranks)]


@pytest.mark.parametrize(("ranks", "faces"), [(2, 4), (4, 8), (16, 24)])
def test_a_square_falls_into_blocks_in_any_numbering(ranks, faces):
    patches = shuffled(iw.box(1, 1).partition(16).patches, 3)[0]
    owners, cuts = owners_and_cuts(iw.Multipatch(patches), ranks)
    assert np.bincount(owners).tolist() == [16 // ranks] * ranks
    assert sum(map(len, cuts)) == 2 * faces


def test_patches_go_by_their_work():
    elements = {0: 30, 1: 10, 2: 10, 3: 10}
    owners = owners_and_cuts(iw.box(4).partition(4), 2, elements)[0]
    assert (owners == owners[0]).tolist() == [True, False, False, False]


def test_ranks_beyond_the_patches_get_none():
    owners, cuts = owners_and_cuts(iw.box(2).partition(2), 5)
    assert sorted(owners) == [0, 1]
    assert list(map(len, cuts)) == [1, 1, 0, 0, 0]


def test_comm_must_be_a_communicator():
    with pytest.raises(TypeError, match="comm must be an mpi4py communicator"):
        iw.DeRham(iw.box(1), 2, 4, comm=4)


@pytest.mark.slow
def test_nothing_needs_mpi4py(monkeypatch, capsys):
    script = "import sys, iga_wave as iw; iw.DeRham(iw.box(1), 2); print('mpi4py' in sys.modules)"
    assert output_of(script) == "False"
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert main(["solve", "--mpi"]) == 1
    assert 'pip install "iga-wave[mpi]"' in capsys.readouterr().err


def test_a_copied_state_keeps_its_own_parts(tmp_path):
    for name, stamp in ("new", "a" * 12), ("old", "b" * 12):
        (tmp_path / name).write_text(name)
        (tmp_path / f"{name}.parts").mkdir()
        (tmp_path / f"{name}.parts" / f"{stamp}-0.npz").write_text(name)
    copy_state(tmp_path / "new", tmp_path / "old")
    assert [x.read_text() for x in (tmp_path / "old", *tmp_path.glob("old.parts/*"))] == ["new"] * 2


@pytest.mark.slow
def test_kernels_that_are_cached_at_once_keep_their_own_code(tmp_path):
    """The second writer has read the index before the first wrote it, and its own is then lost."""
    (tmp_path / "kernel.py").write_text("def twice(x):\n    return x + x\n")
    script = f"""
import pathlib, sys
sys.path.insert(0, {str(tmp_path)!r})
from kernel import twice
from iga_wave.tensor.compiler import compiled
compiled()(twice)(1)
(index,) = pathlib.Path({str(tmp_path)!r}).glob("**/*.nbi")
first = index.read_bytes()
index.unlink()
compiled()(twice)(0.25)
index.write_bytes(first)
again = compiled()(twice)
print(again(3), len(again.stats.cache_hits), again(0.25))
"""
    assert output_of(script, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == "6 1 0.5"
