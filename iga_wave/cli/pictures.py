"""The pictures of the commands."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from iga_wave.frequency.modes import Modes
from iga_wave.frequency.response import Response
from iga_wave.output.atomic import save_figure
from iga_wave.plots import (
    plot_domain,
    plot_energy,
    plot_gather,
    plot_spectra,
    plot_state,
    plot_traces,
)
from iga_wave.plots.canvas import MOST_IN_A_LEGEND, projection
from iga_wave.plots.modes import MOST_PANELS, panels_in
from iga_wave.plots.responses import draw_levels
from iga_wave.plots.scene import on_screen
from iga_wave.running.run import Run
from iga_wave.running.traces import Traces
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array

_DPI = 130


def save(figure: Figure, path: Path) -> None:
    """Write a picture."""
    save_figure(figure, path, _DPI)


def save_run(run: Run, path: Path) -> None:
    """Draw the last state, large, and the energy, small."""
    dim = run.final.space.geometry.frame.size
    figure = Figure((11, 7) if dim > 1 else (11, 4.4))
    if dim == 1:
        plot_state(run.final, figure.add_axes((0.08, 0.13, 0.58, 0.78)))
        plot_energy(run, figure.add_axes((0.76, 0.13, 0.22, 0.5)))
        return save(figure, path)
    box = (0.07, 0.08, 0.61, 0.85) if dim == 2 else (0.0, 0.03, 0.72, 0.9)
    ax = figure.add_axes(box, projection=projection(dim))
    plot_state(run.final, ax, colorbar=False, **({"arrows": None} if dim == 3 else {}))
    if dim == 3:
        _fill(ax)
    scale = figure.colorbar(ax.collections[0], figure.add_axes((0.79, 0.46, 0.02, 0.43)))
    scale.ax.set_title("φ")
    plot_energy(run, figure.add_axes((0.79, 0.08, 0.19, 0.26))).title.set_fontsize("medium")
    save(figure, path)


def _fill(ax: Any) -> None:
    """Zoom until the box fills its place. Matplotlib leaves room for it from every angle."""
    width, height = ax.get_position(original=True).size * ax.figure.bbox.size
    ax.apply_aspect()
    limits = np.reshape(ax.get_w_lims(), (3, 2))
    extents = np.ptp(on_screen(ax, np.array(list(product(*limits)))), axis=0)
    ax.set_box_aspect(np.ptp(limits, axis=1), zoom=min([0.8 * width, 0.88 * height] / extents))


def save_traces(traces: Traces, path: Path) -> None:
    """Draw u at the receivers, as curves or as a gather, and its spectra."""
    figure = Figure((11, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    (plot_gather if len(traces.points) > MOST_IN_A_LEGEND else plot_traces)(traces, left, field="u")
    plot_spectra(traces, right, taper=0.1)
    save(figure, path)


def save_domain(domain: Domain, path: Path) -> None:
    """Draw the numbers of the patches and the names of the sides."""
    figure = Figure((11, 8.5 if domain.dim > 1 else 2.5), layout="constrained")
    ax = plot_domain(domain, figure.add_subplot(projection=projection(domain.frame.size)))
    if domain.frame.size == 3:  # the layout leaves square axes no room for a key
        ax.set_anchor("W")
    save(figure, path)


def save_modes(modes: Modes, path: Path) -> None:
    """Draw the first shapes."""
    figure = Figure(layout="constrained")
    modes.plot(ax=panels_in(figure, modes, min(len(modes), MOST_PANELS)))
    save(figure, path)


def response_figure(
    response: Response, curves: Mapping[str, Array], loss: Array | None, is_open: bool
) -> Figure:
    """The levels and phases of the curves, beside a transmission loss or a polar pattern."""
    has_more = loss is not None or is_open
    figure = Figure((11.5 if has_more else 7, 5), layout="constrained")
    grid = figure.add_gridspec(2, 1 + has_more, height_ratios=(2, 1))
    level = figure.add_subplot(grid[0, 0])
    draw_levels([level, figure.add_subplot(grid[1, 0], sharex=level)], response.frequencies, curves)
    if loss is not None:
        ax, order = figure.add_subplot(grid[:, 1]), np.argsort(response.frequencies)
        ax.plot(response.frequencies[order], loss[order], marker="o" * (len(loss) < 20))
        ax.set(xlabel="frequency", ylabel="transmission loss (dB)")
        ax.grid(alpha=0.3)
    elif is_open:
        response.plot_pattern(ax=figure.add_subplot(grid[:, 1], projection="polar"))
    return figure
