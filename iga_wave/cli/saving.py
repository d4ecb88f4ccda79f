"""The outputs of `iga-wave solve`, which behave the same whether or not a run was interrupted."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from iga_wave.output.parts import copy_state
from iga_wave.output.restart import Checkpoint
from iga_wave.running.marching import Schedule
from iga_wave.running.recording import Output
from iga_wave.running.state import State


def frame_spacing(end: float, dt: float, frames: int) -> float:
    """The time between frames of a run from t = 0: a whole number of its steps."""
    schedule = Schedule(0.0, end, dt)
    return math.ceil(schedule.count / frames) * schedule.dt


class Frames:
    """Passes on the step nearest to each multiple of `spacing`, and the last step."""

    every = 1

    def __init__(self, output: Output, spacing: float, schedule: Schedule) -> None:
        self._output, self._spacing, self._schedule = output, spacing, schedule

    def write(self, state: State) -> None:
        """Write the state if a frame is due."""
        before, after = ((state.t + s * self._schedule.dt) // self._spacing for s in (-0.5, 0.5))
        if before < after or state.t == self._schedule.end:
            self._output.write(state)


class FreshCheckpoint(Checkpoint):
    """Sets an earlier run's file aside before replacing it, as --resume is easily forgotten."""

    def __init__(self, path: Path, every: int, notes: Mapping[str, Any]) -> None:
        super().__init__(path, every, notes)
        self._in_the_way = path.is_file()

    def write(self, state: State) -> None:
        """Replace the file."""
        if self._in_the_way and state.space.ranks.rank == 0:
            copy_state(self.path, self.path.with_suffix(".previous.npz"))
        self._in_the_way = False
        super().write(state)
