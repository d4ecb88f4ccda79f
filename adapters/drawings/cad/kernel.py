"""Gmsh's geometry kernel, OpenCASCADE, in a process of its own.

There it can print, set signal handlers and crash, and the user's own Gmsh model is out of reach.
"""

import pickle
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from iga_wave.adapters.drawings.edges import MISSING_EXTRA
from iga_wave.guards.errors import GeometryError

_WHAT = "STEP, IGES and BREP files"
_SYSTEM_PACKAGES = "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"


class Kernel:
    """Calls Gmsh's functions by name, as in kernel("model.getEntities", 2).

    Attributes:
        folder: A temporary one, for the files that the kernel reads and writes.
    """

    def __init__(self, process: "subprocess.Popen[bytes]", folder: Path) -> None:
        self._process, self.folder = process, folder
        self._send(sys.path)

    def __call__(self, function: str, *arguments: Any) -> Any:
        """The function's result. Its errors are taken for faults of the file."""
        assert self._process.stdout is not None
        try:
            self._send((function, arguments))
            error, result = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if function != "initialize":
                raise GeometryError("it is damaged: the geometry kernel stopped on it") from None
            error, result = ("", f"its process ended with the status {self._process.wait()}"), None
        if error is None:
            return result
        if function == "initialize":
            raise ImportError(_load_failure(*error))
        cause = re.sub(rf"\s*'{re.escape(str(self.folder))}[^']*'", "", error[1])
        raise GeometryError(f"it is damaged or truncated: the geometry kernel says {cause!r}")

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Ends the process if the calls take longer."""
        is_late = threading.Event()

        def stop() -> None:
            is_late.set()
            self._process.kill()

        timer = threading.Timer(seconds, stop)
        timer.start()
        try:
            yield
        except GeometryError:
            if not is_late.is_set():
                raise
            raise GeometryError(
                f"the geometry kernel could not read it within the limit of {seconds:.0f} s"
            ) from None
        finally:
            timer.cancel()

    def _send(self, message: Any) -> None:
        assert self._process.stdin is not None
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()


@contextmanager
def running_kernel() -> Iterator[Kernel]:
    """A new kernel with an empty model, which has read none of the user's settings."""
    if find_spec("gmsh") is None:
        raise ImportError(MISSING_EXTRA.format(_WHAT))
    command = [sys.executable, str(Path(__file__).with_name("kernel_process.py"))]
    pipe = subprocess.PIPE
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        try:
            kernel = Kernel(process, Path(folder))
            kernel("initialize", [], False)
            kernel("option.setNumber", "General.Terminal", 0)
            yield kernel
        finally:
            process.kill()
            with suppress(OSError), process:  # Leaving this block closes the pipes and waits.
                pass


def _load_failure(kind: str, message: str) -> str:
    if kind == "ModuleNotFoundError":
        return MISSING_EXTRA.format(_WHAT)
    if library := re.match(r"(\S+): cannot open shared object", message):
        return (
            f"reading {_WHAT} needs Gmsh, which cannot load the system library {library[1]}. On "
            f"Debian or Ubuntu: apt-get install {_SYSTEM_PACKAGES}"
        )
    return f"reading {_WHAT} needs Gmsh, which does not start: {message}"
