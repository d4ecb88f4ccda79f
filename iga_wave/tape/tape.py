"""Tapes: stages that run one after another, each made of tasks that may run side by side."""

import itertools
import math
import struct
import threading
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from iga_wave.tape.cells import aligned, cell_of
from iga_wave.tape.player import TASK_SIZE, WORK, WORK_BEFORE, WORK_TO_SHARE, play, play_threaded
from iga_wave.tensor.lanes import TILE
from iga_wave.tensor.parallel import threads
from iga_wave.types import Array, Indices


class _Task(NamedTuple):
    cells: bytes
    scratch: int
    kept: Any
    steps: float = math.inf
    call: Callable[[], None] | None = None


class Tape:
    """`a + b` plays a and then b. A tape keeps alive all the arrays that it names."""

    def __init__(self, stages: Sequence[Sequence[_Task]] = ()) -> None:
        self.stages = list(stages)

    def __add__(self, other: "Tape") -> "Tape":
        return Tape(self.stages + other.stages)

    def play(self, first: int = 0, last: int = 1) -> None:
        """Once for each of the steps from `first` to `last`."""
        if first < 0 or last > self._steps:
            raise ValueError(f"steps {first} to {last} do not fit tables of {self._steps} rows")
        if self._pieces:
            for step, piece in itertools.product(range(first, last), self._pieces):
                if isinstance(piece, Tape):
                    piece.play(step, step + 1)
                else:
                    piece()
            return
        stages, scratch_size, _ = self._table
        with threads.granted(self.work * (last - first)) as parts:
            scratch = _scratch.cells(scratch_size, parts)
            if parts > 1 and stages[:, 2].max() >= WORK_TO_SHARE:
                play_threaded(stages, first, last, scratch)
            else:
                play(stages, first, last, scratch[0])

    @cached_property
    def work(self) -> int:
        """About the multiply-adds of one step."""
        if self._pieces:
            return sum(piece.work for piece in self._pieces if isinstance(piece, Tape))
        return int(self._table[0][:, 2].sum())

    @cached_property
    def _steps(self) -> float:
        return min((one.steps for stage in self.stages for one in stage), default=math.inf)

    @cached_property
    def _pieces(self) -> "list[Tape | Callable[[], None]]":
        """The calls, and the tapes between them. A tape without calls has no pieces."""
        pieces: list[Tape | Callable[[], None]] = []
        stretch: list[Sequence[_Task]] = []
        for stage in self.stages:
            if calls := [one.call for one in stage if one.call]:
                pieces += [Tape(stretch), *calls] if stretch else calls
                stretch = []
            if tasks := [one for one in stage if not one.call]:
                stretch.append(tasks)
        return pieces and [*pieces, Tape(stretch)]

    @cached_property
    def _table(self) -> tuple[Indices, int, Array]:
        """The stages for the player, the scratch cells that they need, and their tasks."""
        tasks = [task for stage in self.stages for task in stage]
        table = np.frombuffer(bytearray().join(task.cells for task in tasks), np.int64)
        table = table.reshape(-1, TASK_SIZE)
        counts = np.array([len(stage) for stage in self.stages], np.int64)
        starts, done = np.cumsum(counts) - counts, np.r_[0, np.cumsum(table[:, WORK])]
        table[:, WORK_BEFORE] = done[:-1] - np.repeat(done[starts], counts)
        work = done[starts + counts] - done[starts]
        stages = np.column_stack([cell_of(table) + TASK_SIZE * starts, counts, work])
        return stages, max((task.scratch for task in tasks), default=0), table


def task(
    kind: int,
    units: int,
    work: float,
    arguments: Sequence[Any],
    scratch: int = 0,
    kept: Any = None,
    steps: float = math.inf,
) -> Tape:
    """A tape of one task. An array among the `arguments` stands for its first cell.

    `steps` is the length of its shortest table.
    """
    values = [cell_of(x) if isinstance(x, np.ndarray) else x for x in arguments]
    layout = "".join("d" if isinstance(x, float) else "q" for x in values)
    cells = struct.pack(f"4q{layout}", kind, units, 0, max(int(work), 1), *values)
    if len(cells) > 8 * TASK_SIZE:
        raise ValueError(f"a task has no room for {len(values)} arguments")
    return Tape([[_Task(cells.ljust(8 * TASK_SIZE, b"\0"), scratch, (arguments, kept), steps)]])


def call(action: Callable[[], None]) -> Tape:
    """A tape that leaves the compiled loop for a Python function, as to talk to other ranks."""
    return Tape([[_Task(b"", 0, None, call=action)]])


def in_turn(tapes: Iterable[Tape]) -> Tape:
    """The tapes one after another."""
    return Tape([stage for tape in tapes for stage in tape.stages])


def together(tapes: Iterable[Tape]) -> Tape:
    """Tapes that do not depend on each other, side by side."""
    stages = itertools.zip_longest(*(tape.stages for tape in tapes), fillvalue=())
    return Tape([[one for part in parts for one in part] for parts in stages])


class _Scratch(threading.local):
    """The kernels' working memory, which all the tapes of one Python thread share."""

    def __init__(self) -> None:
        self._size, self._parts = 0, [aligned(0)]
        self._cells = np.zeros(0, np.int64)

    def cells(self, size: int, parts: int) -> Indices:
        if size > self._size or parts > len(self._cells):
            self._size = max(size, self._size, TILE)
            self._parts = [aligned(self._size) for _ in range(max(parts, len(self._parts)))]
            self._cells = np.array([cell_of(part) for part in self._parts])
        return self._cells[:parts]


_scratch = _Scratch()
