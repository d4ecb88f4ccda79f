"""The checks of the options, and those of a run: as given, as saved, or else the defaults."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from iga_wave.cli.domain import kinds
from iga_wave.guards import checks
from iga_wave.output.restart import read_notes, saved_breaks
from iga_wave.running.marching import Schedule
from iga_wave.topology.multipatch import TOLERANCE

# A resumed run must keep the problem, and may change how it is run. None is "to suit the shape".
_PROBLEM: dict[str, Any] = {
    "method": "implicit",
    "tolerance": TOLERANCE,
    "slit": [],
    "layer": [],
    "scale": None,
    "inside": None,
    "axisymmetric": None,
    "patches": None,
    "degree": None,
    "elements": None,
    "size": None,
    "pulse": None,
    "source": None,
    "frequency": None,
    "receiver": [],
    "speed": None,
    "boundary": [],
    "projector": "interpolation",
}
_RUNNING = {
    "geometry": None,
    "time": None,
    "dt": None,
    "order": 2,
    "solver": "auto",
    "tol": None,
    "paraview": False,
    "wav": False,
    "frames": 30,
    "checkpoint_every": None,
}
_IMPLICIT_ONLY = ("projector", "order", "solver", "tol")
_ALWAYS_SAVED = {"geometry", "degree", "elements", "time", "dt", "frames"}
_CHECKPOINT_EVERY = {"implicit": 200, "explicit": 20}
_POSITIVE = ("tolerance", "size", "frequency", "dt")
_LEAST = {"degree": 1, "count": 1, "frames": 2, "patches": 1, "checkpoint_every": 1}


def check(options: Namespace) -> None:
    """Refuse the values of any command's flags that are wrong whatever the geometry."""
    given = _given(options)
    for key, value in given.items():
        flag = f"--{key.replace('_', '-')}"
        if key in _LEAST:
            checks.integer(value, flag, _LEAST[key])
        elif key in _POSITIVE or (key, options.command) == ("speed", "solve"):
            checks.positive(value, flag)
        elif key == "frequencies":
            for frequency in value:
                checks.positive(frequency, flag)
        elif key in ("time", "pulse", "source", "receiver"):
            checks.real_array(value, flag)
    if {"pulse", "source"} <= given.keys():
        raise ValueError("--source takes the place of the pulse: give it or --pulse")
    if {"elements", "size"} <= given.keys():
        raise ValueError("--elements and --size both set the mesh: give one of them")


def _given(options: Namespace) -> dict[str, Any]:
    return {k: x for k, x in vars(options).items() if x is not False and x not in (None, [])}


def settled(given: Namespace, saved: Path) -> Namespace:
    """All options of `iga-wave solve`, and the `frame_spacing` that a resumed run keeps."""
    fallback: dict[str, Any] = _PROBLEM | _RUNNING | {"frame_spacing": None}
    chosen = {key: value for key, value in _given(given).items() if key in fallback}
    if files := [str(Path(name).absolute()) for name in chosen.get("geometry", ())]:
        chosen["geometry"] = files[0] if len(files) == 1 else files
    if has_wavelet(given):
        fallback["order"] = 4  # Order 2 needs ten times the steps to carry a wavelet.
    if given.resume:
        fallback |= _saved_options(saved)
        for key in sorted(_PROBLEM.keys() & chosen.keys()):
            if chosen[key] != fallback[key]:
                raise ValueError(f"--resume: --{key} differs from the saved run's; leave it out")
        if "frames" in chosen and chosen["frames"] != fallback["frames"]:
            fallback["frame_spacing"] = None
    options = Namespace(**fallback | chosen)
    options.checkpoint_every = options.checkpoint_every or _CHECKPOINT_EVERY[options.method]
    if options.frequency and not has_wavelet(options):
        raise ValueError("--frequency needs a --source, or a --boundary SIDE=inlet")
    if options.wav and not options.receiver:
        raise ValueError("--wav needs a --receiver")
    if options.method == "explicit" and (idle := [k for k in _IMPLICIT_ONLY if k in chosen]):
        raise ValueError(
            f"--method explicit takes no {', '.join(f'--{key}' for key in idle)}: it solves no "
            "system, and chooses its own steps. Leave that out, or use --method implicit"
        )
    return options


def has_wavelet(options: Namespace) -> bool:
    """Whether a wavelet comes from a source or through a side, in place of the pulse."""
    return bool(options.source) or "inlet" in kinds(options.boundary)


def frame_spacing(end: float, dt: float, frames: int) -> float:
    """The time between frames of a run from t = 0: a whole number of its steps."""
    schedule = Schedule(0.0, end, dt)
    return math.ceil(schedule.count / frames) * schedule.dt


def _saved_options(saved: Path) -> dict[str, Any]:
    if not saved.exists():
        raise ValueError(f"--resume: there is no {saved}; name the earlier run's --output")
    notes = read_notes(saved)
    if not notes.keys() >= _ALWAYS_SAVED:
        raise ValueError(f"--resume: {saved} was not written by iga-wave solve")
    # Release 0.1.0 saved neither its default mesh nor the spacing.
    if notes["elements"] is None and notes.get("size") is None:
        notes["elements"] = [breaks.tolist() for breaks in saved_breaks(saved)]
    if notes.get("frame_spacing") is None:
        notes["frame_spacing"] = frame_spacing(notes["time"], notes["dt"], notes["frames"])
    return notes
