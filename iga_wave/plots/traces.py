"""What receivers saw: traces, spectra and gathers. Each takes a run, or `Traces`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from iga_wave.guards import checks
from iga_wave.guards.errors import distinct_labels
from iga_wave.plots.canvas import MOST_IN_A_LEGEND, axes
from iga_wave.plots.responses import decibels
from iga_wave.running.run import Run
from iga_wave.running.traces import Traces
from iga_wave.types import Array

_SYMBOLS = {"phi": "φ", "u": "u"}
_DECIBELS = 80


def plot_traces(run: Run | Traces, ax: Axes | None = None, *, field: str = "phi") -> Axes:
    """Draw what each receiver saw, against time.

    Args:
        run: A run with receivers, or its `Traces`.
        ax: Matplotlib's axes, or None for a new figure.
        field: "phi" or "u".

    Example:
        >>> from iga_wave.plots import plot_traces
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> ax = plot_traces(wave.solve(wave.initial_state(u1=1.0), 1, 0.1, receivers=[0.3]))
    """
    traces = _traces(run)
    drawn = _curves(traces, traces.times, traces.of(field), ax)
    drawn.set(xlabel="t", ylabel=_SYMBOLS[field])
    return drawn


def plot_spectra(
    run: Run | Traces, ax: Axes | None = None, *, field: str = "u", taper: float = 0.0
) -> Axes:
    """The level of each receiver's spectrum, over the band that holds nearly all of its power.

    Args:
        run: A run with receivers, or its `Traces`.
        ax: Matplotlib's axes, or None for a new figure.
        field: "u" or "phi".
        taper: As in `Traces.spectrum`.

    Example:
        >>> from iga_wave.plots import plot_spectra
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> ax = plot_spectra(wave.solve(wave.initial_state(u1=1.0), 4, 0.1, receivers=[0.3]))
    """
    traces = _traces(run)
    frequencies, spectra = traces.spectrum(field, taper=taper, padding=4)
    sizes = np.abs(spectra) / (np.abs(spectra).max() or 1.0)
    power = np.cumsum((sizes**2).sum(axis=1))
    band = slice(max(int(1.5 * np.searchsorted(power, 0.999 * power[-1])), 16))
    levels = decibels(sizes[band])
    drawn = _curves(traces, frequencies[band], levels, ax)
    drawn.set(xlabel="frequency", ylabel=f"spectrum of {_SYMBOLS[field]}, dB from the peak")
    drawn.set_ylim(max(levels.min(), -_DECIBELS) - 3, 3)
    drawn.grid(alpha=0.3)
    return drawn


def plot_gather(
    run: Run | Traces,
    ax: Axes | None = None,
    *,
    field: str = "u",
    limit: float | None = None,
    normalise: bool = False,
) -> Axes:
    """Draw the traces side by side as colours, with time running down.

    Args:
        run: A run with receivers, or its `Traces`.
        ax: Matplotlib's axes, or None for a new figure.
        field: "u" or "phi".
        limit: The top of the colour scale. By default, 1% of the values exceed it.
        normalise: Divide each trace by its own peak.

    Example:
        >>> from iga_wave.plots import plot_gather
        >>> wave = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0)
        >>> ax = plot_gather(wave.solve(wave.initial_state(u1=1.0), 1, 0.1, receivers=[0.2, 0.4]))
    """
    traces = _traces(run)
    values, drawn = traces.of(field), axes(ax)
    if normalise:
        values = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    peak = np.abs(values).max()
    if limit is None:
        limit = max(np.quantile(np.abs(values), 0.99), peak / 100) or 1.0
    top, (name, places) = checks.positive(limit, "limit"), _places(traces.points)
    mesh = drawn.pcolormesh(
        _edges(places),
        _edges(traces.times),
        values,
        cmap="RdBu_r",
        vmin=-top,
        vmax=top,
        rasterized=True,
    )
    drawn.set(xlabel=name, ylabel="t")
    drawn.yaxis.set_inverted(True)
    if name == "receiver":
        drawn.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label = _SYMBOLS[field] + " over each trace's peak" * normalise
    drawn.figure.colorbar(mesh, ax=drawn, label=label, extend="both" if peak > top else "neither")
    return drawn


def _traces(run: Run | Traces) -> Traces:
    if isinstance(run, Traces):
        return run
    if (traces := checks.instance(run, "run", Run, "pass the result of solve").traces) is None:
        raise ValueError("run has no traces: pass receivers= to solve")
    return traces


def _curves(traces: Traces, x: Array, values: Array, ax: Any) -> Axes:
    drawn = axes(ax)
    lines = drawn.plot(x, values, linewidth=1.2)
    for line, label in zip(lines, distinct_labels(traces.points)):
        line.set_label(label)
    if len(lines) <= MOST_IN_A_LEGEND:
        drawn.legend(frameon=False, fontsize="small", title="receiver")
    else:
        scale = ScalarMappable(Normalize(0, len(lines) - 1), "viridis")
        for line, colour in zip(lines, scale.to_rgba(np.arange(len(lines)))):
            line.set(color=colour, linewidth=0.8)
        drawn.figure.colorbar(scale, ax=drawn, label="receiver", ticks=MaxNLocator(integer=True))
    return drawn


def _places(points: Array) -> tuple[str, Array]:
    """The coordinate along which the receivers are lined up, or else their numbers."""
    axis = int(np.ptp(points, axis=0).argmax())
    steps = np.diff(points[:, axis])
    if len(steps) and ((steps > 0).all() or (steps < 0).all()):
        return "xyz"[axis], points[:, axis]
    return "receiver", np.arange(len(points), dtype=float)


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]))
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)
