"""The compiled loop over steps, stages and tasks.

Numba's cache of it does not notice changes in the kernels' files: touch this one after them.
"""

from typing import Any

import numpy as np
from numba import prange

from iga_wave.tape import kernels
from iga_wave.tape.cells import integer
from iga_wave.tape.quadrature_kernel import weighted_mass
from iga_wave.tensor.compiler import compiled, internal
from iga_wave.types import Indices

COMBINE, MULTIPLY, SPARSE, DOT, ACROSS, ALONG, WEIGHTED = range(7)
KIND, UNITS, WORK_BEFORE, WORK, ARGUMENTS = range(5)
"""The cells of a task."""
TASK_SIZE = 20
WORK_TO_SHARE = 60_000  # in a stage; less does not repay the threads' meeting


@internal
def _play_stage(stage: Indices, step: int, scratch: int, part: Any, parts: Any) -> None:
    """A stage is (first task, number of tasks, work). Each part takes an equal share of work."""
    low, high = stage[2] * part // parts, stage[2] * (part + 1) // parts
    for task in range(stage[0], stage[0] + stage[1] * TASK_SIZE, TASK_SIZE):
        units, before, work = (
            integer(task + UNITS),
            integer(task + WORK_BEFORE),
            integer(task + WORK),
        )
        first = round(min(max(low - before, 0), work) / work * units)
        last = round(min(max(high - before, 0), work) / work * units)
        if first == last:
            continue
        kind, arguments = integer(task + KIND), task + ARGUMENTS
        if kind == COMBINE:
            kernels.combine(arguments, first, last)
        elif kind == MULTIPLY:
            kernels.multiply(arguments, first, last)
        elif kind == SPARSE:
            kernels.sparse_product(arguments, first, last, step)
        elif kind == DOT:
            kernels.dot(arguments, scratch, step)
        elif kind == ACROSS:
            kernels.across_lines(arguments, first, last)
        elif kind == ALONG:
            kernels.along_lines(arguments, first, last, scratch)
        else:
            weighted_mass(arguments, first, last, scratch)


@compiled(nogil=True)
def play(stages: Indices, first: int, last: int, scratch: int) -> None:
    """Every stage, for each of the steps from `first` to `last`."""
    for step in range(first, last):
        for stage in stages:
            _play_stage(stage, step, scratch, np.int64(0), np.int64(1))


@compiled(parallel=True)
def play_threaded(stages: Indices, first: int, last: int, scratches: Indices) -> None:
    """The same on one thread for each of the `scratches`, with the same sums."""
    parts = len(scratches)
    for step in range(first, last):
        for stage in stages:
            if stage[2] < WORK_TO_SHARE:
                _play_stage(stage, step, scratches[0], np.int64(0), np.int64(1))
                continue
            for part in prange(parts):
                _play_stage(stage, step, scratches[part], np.int64(part), parts)
