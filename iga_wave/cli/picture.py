"""The pictures of `iga-wave solve`."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d import proj3d

from iga_wave.geometry.multipatch import Domain
from iga_wave.plots import (
    plot_domain,
    plot_energy,
    plot_gather,
    plot_spectra,
    plot_state,
    plot_traces,
)
from iga_wave.plots.canvas import projection
from iga_wave.running.run import Run
from iga_wave.running.traces import Traces

_MOST_CURVES = 10


def run_picture(run: Run) -> Figure:
    """The last state, large, and the energy, small."""
    figure, dim = Figure((11, 7) if run.final.space.dim > 1 else (11, 4.4)), run.final.space.dim
    if dim == 1:
        plot_state(run.final, figure.add_axes((0.08, 0.13, 0.58, 0.78)))
        plot_energy(run, figure.add_axes((0.76, 0.13, 0.22, 0.5)))
        return figure
    box = (0.07, 0.08, 0.61, 0.85) if dim == 2 else (0.0, 0.03, 0.72, 0.9)
    ax = figure.add_axes(box, projection=projection(dim == 3))
    plot_state(run.final, ax, colorbar=False, **({"arrows": None} if dim == 3 else {}))
    if dim == 3:
        _fill(ax)
    scale = figure.colorbar(ax.collections[0], figure.add_axes((0.79, 0.46, 0.02, 0.43)))
    scale.ax.set_title("φ")
    plot_energy(run, figure.add_axes((0.79, 0.08, 0.19, 0.26))).title.set_fontsize("medium")
    return figure


def _fill(ax: Any) -> None:
    """Zoom until the box fills its place. Matplotlib leaves room for it from every angle."""
    width, height = ax.get_position(original=True).size * ax.figure.bbox.size
    ax.apply_aspect()
    limits = np.reshape(ax.get_w_lims(), (3, 2))
    corners = proj3d.proj_transform(*np.transpose(list(product(*limits))), ax.get_proj())
    extents = np.ptp(ax.transData.transform(np.transpose(corners[:2])), axis=0)
    ax.set_box_aspect(np.ptp(limits, axis=1), zoom=min([0.8 * width, 0.88 * height] / extents))


def traces_picture(traces: Traces) -> Figure:
    """u at the receivers, as curves or as a gather, and its spectra."""
    figure = Figure((11, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    (plot_gather if len(traces.points) > _MOST_CURVES else plot_traces)(traces, left, field="u")
    plot_spectra(traces, right, taper=0.1)
    return figure


def domain_picture(domain: Domain) -> Figure:
    """The numbers of the patches and the names of the sides."""
    figure = Figure((11, 8.5 if domain.dim > 1 else 2.5), layout="constrained")
    ax = plot_domain(domain, figure.add_subplot(projection=projection(domain.dim == 3)))
    if domain.dim == 3:  # the layout leaves square axes no room for a key
        ax.set_anchor("W")
    return figure
