"""What the paper's scheme and Galerkin's share: runs of Gauss–Legendre steps."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from iga_wave.guards import checks
from iga_wave.problem.layers import LayerPart
from iga_wave.ranks.group import collective
from iga_wave.running.gauss import ORDERS, SOLVERS, GaussScheme
from iga_wave.running.marching import March, Record, Schedule
from iga_wave.running.recording import Output
from iga_wave.running.run import Run
from iga_wave.running.state import State
from iga_wave.schemes.scheme import Scheme

DEFAULT_TOL = 1e-11


class ImplicitScheme(Scheme):
    """A scheme that solves a linear system in every step, and is stable for any dt."""

    _layers: Sequence[LayerPart] = ()

    @abstractmethod
    def _records(
        self, state: State, schedule: Schedule, scheme: GaussScheme, solver: str, tol: float
    ) -> Iterator[Record]:
        """The start, and then every step."""

    @collective
    def solve(
        self,
        state: State,
        t_end: float,
        dt: float,
        order: int = 2,
        solver: str = "auto",
        tol: float = DEFAULT_TOL,
        save_every: int | None = None,
        progress: bool = False,
        *,
        receivers: Any = None,
        outputs: Sequence[Output] = (),
    ) -> Run:
        """Advance a state to the time `t_end`.

        Args:
            state: The start, from `initial_state`, a run or `load_state`.
            t_end: The final time. It is reached exactly, in equal steps.
            dt: The longest step; negative to run backwards.
            order: In time: 2 (Crank–Nicolson), 4 or 6 (Gauss–Legendre).
            solver: "direct", "iterative", or "auto" for the one that should finish first.
            tol: The error of an iterative solve, relative to the state, in each step. The
                energy is kept at any tolerance, so it says nothing of this error.
            save_every: Keep one state in so many steps, besides the first and the last.
            progress: Show a progress bar.
            receivers: Physical points at which to record φ, u and v at every step.
            outputs: Writers such as `ParaViewSeries` and `Checkpoint`.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1), 4, 16), c=1.0)
            >>> start = wave.initial_state(lambda x: np.sin(np.pi * x))
            >>> run = wave.solve(start, 1.0, dt=0.1, order=4)
            >>> print(run.final.u(0.5).round(4))
            -1.0
        """
        schedule, steps = self._march(state, t_end, dt, order, solver, tol)
        return self._record(schedule, steps, save_every, progress, receivers, outputs)

    @collective
    def steps(
        self,
        state: State,
        t_end: float,
        dt: float,
        order: int = 2,
        solver: str = "auto",
        tol: float = DEFAULT_TOL,
    ) -> Iterator[State]:
        """Like `solve`, but yield the start and then each new state, and keep none.

        Args:
            state, t_end, dt, order, solver, tol: As in `solve`.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
            >>> [state.t for state in wave.steps(wave.initial_state(u1=1.0), 1.0, 0.5)]
            [0.0, 0.5, 1.0]
        """
        return self._states(self._march(state, t_end, dt, order, solver, tol)[1])

    def _march(
        self, state: State, t_end: float, dt: float, order: int, solver: str, tol: float
    ) -> tuple[Schedule, March]:
        state = self._own(state)
        schedule = self._schedule(state, t_end, dt, self._layers)
        scheme = GaussScheme(checks.one_of(order, "order", ORDERS), schedule.dt, schedule.end)
        checks.one_of(solver, "solver", SOLVERS)
        if not 1e-16 <= checks.finite(tol, "tol") <= 1e-2:
            raise ValueError(f"tol must lie between 1e-16 and 1e-2, not {tol:g}")
        self._problem.check_run(schedule.start, schedule.end, (schedule.dt, order))
        records = self._records(state, schedule, scheme, solver, tol)
        return schedule, lambda _: records
