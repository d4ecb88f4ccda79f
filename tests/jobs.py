"""Real MPI jobs, with a time limit, whose traffic stays on this machine."""

import contextlib
import os
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

PROGRAMS = Path(__file__).parent / "ranks"
_LOOPBACK = "lo0" if sys.platform == "darwin" else "lo"
_LOCAL = ["-launcher", "fork", "-iface", _LOOPBACK, "-hosts", "127.0.0.1"]


def _wheel():
    """The launcher and the library of the mpich wheel, whatever other MPI this machine has."""
    try:
        files = {file.name: file for file in metadata.files("mpich")}
    except metadata.PackageNotFoundError:
        pytest.skip("the mpich wheel is not installed")
    library = next(name for name in ("libmpi.so.12", "libmpi.12.dylib") if name in files)
    return (os.path.normpath(files[name].locate()) for name in ("mpiexec.hydra", library))


def job(ranks, *arguments, limit=300, **environment):
    """Run Python with these arguments. The limit allows for compiling the kernels."""
    launcher, library = _wheel()
    paths = filter(None, [str(PROGRAMS.parent), os.environ.get("PYTHONPATH")])
    environment |= {
        "UCX_TLS": "self,sm",
        "MPI4PY_LIBMPI": library,
        "MPIEXEC_TIMEOUT": str(limit + 10),
        "PYTHONPATH": os.pathsep.join(paths),
    }
    command = [launcher, *_LOCAL, "-n", str(ranks), sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command,
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            out, errors = process.communicate(timeout=limit)
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)  # which the launcher passes on
            raise
    return subprocess.CompletedProcess(command, process.returncode, out, errors)


def succeeds(ranks, *arguments, **options):
    done = job(ranks, *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done
