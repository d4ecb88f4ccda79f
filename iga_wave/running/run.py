"""The result of a solve."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from iga_wave import above
from iga_wave.running.state import State
from iga_wave.running.traces import Traces
from iga_wave.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from iga_wave.plots import Movie


@dataclass(frozen=True, eq=False)
class Run:
    """A finished solve. Its arrays have one entry per record, and one for the start.

    The implicit solvers record every step.

    Attributes:
        times: The times.
        energy: The stored energy, (‖v‖² + ‖φ‖²) / 2, where a density gives φ² the weight 1 / (ρc²).
        put_in: The work of the sources and of the boundary data since the start.
        absorbed: The energy that sides, matched layers and lossy media have taken. With matched
            layers, or a relaxing medium in `ExplicitWave`, it is the energy that has left, so
            that the budget closes by itself.
        iterations: Those of conjugate gradients in each step.
        states: The first state, the last one, and those that `save_every` asked for.
        traces: What the receivers saw, or None without any. For the whole record of a resumed
            run, see `final.traces`.
        solver: The linear solver of the last step, "direct" or "iterative"; or "explicit".

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0, damping=1.0)
        >>> run = wave.solve(wave.initial_state(u1=1.0), t_end=1.0, dt=0.1)
        >>> np.allclose(run.energy + run.absorbed, run.energy[0])
        True
    """

    times: Array
    energy: Array
    put_in: Array
    absorbed: Array
    iterations: Array
    states: list[State]
    traces: Traces | None
    solver: str

    @property
    def final(self) -> State:
        """The last state."""
        return self.states[-1]

    @property
    def imbalance(self) -> Array:
        """stored - stored at the start - put in + absorbed, over the largest stored energy.

        A wave may come and go between two records, so what is put in between them counts too.
        """
        balance = self.energy - self.energy[0] - self.put_in + self.absorbed
        largest = np.diff(self.put_in).max(initial=self.energy.max())
        return np.asarray(balance / (largest or 1.0))

    @property
    def drift(self) -> float:
        """The largest `imbalance`: without sources or absorption, the relative energy drift."""
        return float(np.abs(self.imbalance).max())

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the energy history; see `iga_wave.plots.plot_energy`.

        Args:
            ax: Matplotlib's axes, or None for a new figure.
            options: Those of `plot_energy`.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
            >>> ax = wave.solve(wave.initial_state(u1=1.0), 1.0, 0.1).plot()
        """
        return above.plots.plot_energy(self, ax, **options)

    def animate(self, path: str | Path | None = None, **options: Any) -> "Movie":
        """A GIF of the saved states, which a notebook shows; see `iga_wave.plots.animate`.

        Args:
            path: The file to write, or None.
            options: Those of `animate`.

        Example:
            >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
            >>> run = wave.solve(wave.initial_state(u1=1.0), 0.2, 0.1, save_every=1)
            >>> movie = run.animate("wave.gif")
        """
        return above.plots.animate(self, path, **options)

    def __repr__(self) -> str:
        return (
            f"<Run: {len(self.times) - 1} steps from t = {self.times[0]:.6g} to "
            f"{self.times[-1]:.6g}, {self.solver} solver, {len(self.states)} states saved, "
            f"energy drift {self.drift:.1e}>"
        )
