"""What a solve keeps of its steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from iga_wave.guards import checks
from iga_wave.guards.memory import require_memory
from iga_wave.running.marching import Plan, Record, Schedule
from iga_wave.running.receivers import Receivers, TraceLog
from iga_wave.running.run import Run
from iga_wave.running.state import State
from iga_wave.running.traces import Traces
from iga_wave.spaces.derham import DeRham

_STATE_OVERHEAD = 1500  # bytes of Python objects


class Output(Protocol):
    """Receives the first state of a run, one state in `every`, and the last one."""

    @property
    def every(self) -> int: ...

    def write(self, state: State, /) -> None: ...


class Recorder:
    """Collects the records of a run. An interruption at any point leaves whole steps."""

    def __init__(
        self,
        space: DeRham,
        schedule: Schedule,
        save_every: int | None,
        receivers: Receivers | None,
        outputs: Sequence[Output],
    ) -> None:
        self._schedule, steps = schedule, schedule.count
        self._every = (
            steps + 1 if save_every is None else checks.integer(save_every, "save_every", 1)
        )
        if not isinstance(outputs, Sequence) or not all(hasattr(o, "every") for o in outputs):
            raise TypeError(
                "outputs must be a list of writers, such as [iga_wave.Checkpoint(path)]"
            )
        self._receivers, self._outputs = receivers, outputs
        width = 5 + (receivers.width if receivers else 0)
        require_memory(
            8 * width * steps, f"the record of {steps} steps", "use a larger dt, or steps()"
        )
        saved = steps // self._every + 2
        require_memory(
            saved * (8 * (space.vector_size + 2 * space.scalar_size) + _STATE_OVERHEAD),
            f"saving {saved} states",
            "raise save_every, or write to disk with outputs=",
        )
        self._table = np.empty((steps + 1, 5))
        self._log: TraceLog | None = None
        self._earlier: Traces | None = None
        self._states: list[State] = []
        self._last: Record | None = None

    @property
    def plan(self) -> Plan:
        """What it needs of a run."""
        strides = [self._every, *(output.every for output in self._outputs)]
        return Plan(self._receivers.located if self._receivers else (), strides)

    def add(self, record: Record) -> None:
        """Take the next records."""
        number, first = record.number, record.number + 1 - len(record.totals)
        times = self._schedule.times(first, number)
        self._table[first : number + 1, 0] = times
        self._table[first : number + 1, 1:] = record.totals
        if self._log:
            self._log.add(record, times)
        elif self._receivers:
            self._log = TraceLog(self._receivers, record.state(), self._schedule)
        elif number == 0:  # A run without receivers must not wipe a checkpoint's traces.
            self._earlier = record.state().traces
        self._last = record
        if number % self._every == 0:
            self._states.append(record.state())
        for output in self._outputs:
            if number % output.every == 0 or number == len(self._table) - 1:
                output.write(self._with_traces(record))

    def _with_traces(self, record: Record) -> State:
        traces = self._log.until(record.number, whole=True) if self._log else self._earlier
        return record.state() if traces is None else replace(record.state(), traces=traces)

    def write_last(self) -> None:
        """Give the outputs the last whole step of an unfinished run."""
        for output in self._outputs if self._last else ():
            output.write(self.run().final)

    @property
    def started(self) -> bool:
        """Whether there is anything to report."""
        return self._last is not None

    def run(self) -> Run:
        """The run so far."""
        if (last := self._last) is None:
            raise RuntimeError("nothing has been recorded")
        table = self._table[: last.number + 1]
        times, energy, put_in, absorbed, totals = table.T.copy()
        states = [state for state in self._states if state is not last.state()]
        states.append(self._with_traces(last))
        traces = self._log.until(last.number, whole=False) if self._log else None
        iterations = np.diff(totals, prepend=0).astype(int)
        return Run(times, energy, put_in, absorbed, iterations, states, traces, last.solver)
