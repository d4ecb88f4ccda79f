"""Energy histories and convergence plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from iga_wave.guards import checks
from iga_wave.plots.canvas import axes
from iga_wave.running.run import Run
from iga_wave.types import Array

_MARKERS = "osD^v<>P"


def plot_energy(
    run: Run, ax: Axes | None = None, *, budget: bool | None = None, **style: Any
) -> Axes:
    """Draw the relative drift of a run's energy, or the energy stored, put in and absorbed.

    Args:
        run: A `Run`.
        ax: Matplotlib's axes, or None for a new figure.
        budget: Whether to draw the three energies. By default, it does so if any came or went.
        style: Matplotlib's options for the line of the drift.

    Example:
        >>> from iga_wave.plots import plot_energy
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0, damping=1.0)
        >>> ax = plot_energy(wave.solve(wave.initial_state(u1=1.0), 1.0, 0.1))
    """
    checks.instance(run, "run", Run, "pass the result of solve")
    drawn = axes(ax)
    if bool(run.put_in.any() or run.absorbed.any()) if budget is None else budget:
        for name, values in (
            ("stored", run.energy),
            ("put in", run.put_in),
            ("absorbed", run.absorbed),
        ):
            drawn.plot(run.times, values, label=name)
        drawn.set(ylabel="energy", title=f"the budget closes to {run.drift:.1e}")
    else:
        # The envelope over short windows: exact zeros have no logarithm, and noise hides the trend.
        starts = np.arange(0, len(run.times), 1 + len(run.times) // 400)
        drift = np.maximum.reduceat(np.abs(run.imbalance), starts)
        drawn.semilogy(run.times[starts], np.maximum(drift, 1e-16), **{"linewidth": 1, **style})
        drawn.set(ylabel="relative energy drift", ylim=(7e-17, max(1e-11, 10 * run.drift)))
    drawn.set_xlabel("t")
    drawn.grid(alpha=0.3)
    if drawn.get_legend_handles_labels()[0]:
        drawn.legend(frameon=False, fontsize="small")
    return drawn


def plot_convergence(
    curves: Mapping[str, tuple[Sequence[float], Sequence[float]]],
    ax: Axes | None = None,
    *,
    slopes: Sequence[float] = (),
    xlabel: str = "h",
    ylabel: str = "error",
    colours: Mapping[str, Any] | None = None,
) -> Axes:
    """Named (x, error) curves on logarithmic axes, with a triangle for each of the `slopes`.

    Args:
        curves: A dict from names to pairs of lists.
        ax: Matplotlib's axes, or None for a new figure.
        slopes: The orders to mark.
        xlabel, ylabel: The labels of the axes.
        colours: A dict from names to Matplotlib's colours.

    Example:
        >>> from iga_wave.plots import plot_convergence
        >>> ax = plot_convergence({"p = 2": ([0.2, 0.1], [4e-2, 1e-2])}, slopes=[2])
    """
    drawn = axes(ax)
    for index, (name, curve) in enumerate(curves.items()):
        drawn.loglog(
            *curve,
            marker=_MARKERS[index % len(_MARKERS)],
            fillstyle="none",
            linewidth=1.2,
            label=name,
            color=(colours or {}).get(name),
        )
    logs = [np.log(curve) for curve in curves.values() if len(curve[0]) > 1]
    if logs and len(slopes) == 1:  # under the end of the lowest curve
        _draw_triangle(
            drawn, slopes[0], *min((curve[:, -2:] for curve in logs), key=lambda s: s[1, 1])
        )
    elif logs and len(slopes) > 1:  # each under the segment that it fits best
        segments = [curve[:, i : i + 2] for curve in logs for i in range(curve.shape[1] - 1)]
        rates = np.array([(y[1] - y[0]) / (x[1] - x[0]) for x, y in segments])
        for slope in slopes:
            _draw_triangle(drawn, slope, *segments[np.abs(rates - slope).argmin()])
    if xlabel in ("h", "dt"):
        ticks = sorted({x for xs, _ in curves.values() for x in xs})
        drawn.set_xticks([], minor=True)
        drawn.set_xticks(ticks, [f"1/{1 / x:.4g}" for x in ticks])
    drawn.xaxis.set_minor_formatter(NullFormatter())
    drawn.set(xlabel=xlabel, ylabel=ylabel)
    drawn.grid(alpha=0.3)
    drawn.legend(frameon=False, fontsize="small")
    return drawn


def _draw_triangle(ax: Any, slope: float, log_x: Array, log_y: Array) -> None:
    low, high = np.exp(log_x.min() + np.array([0.15, 0.75]) * np.ptp(log_x))
    base = 0.7 * np.exp(log_y.min())
    top = base * (high / low) ** slope
    ax.plot([low, high, high, low], [base, base, top, base], color="0.3", linewidth=0.8)
    middle = high, np.sqrt(base * top)
    ax.annotate(f"{slope:g}", middle, (3, 0), textcoords="offset points", va="center")
