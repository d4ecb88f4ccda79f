"""The figures that the named studies write."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from iga_wave.plots import plot_energy, plot_state
from iga_wave.plots.canvas import projection
from iga_wave.studies.measure import ERRORS
from iga_wave.studies.table import Table


def errors_figure(table: Table, slopes: Sequence[float], x: str = "h") -> Figure:
    """The errors of v and φ in both norms."""
    figure = Figure((9, 7.4), layout="constrained")
    for index, key in enumerate(ERRORS, start=1):
        table.plot(figure.add_subplot(2, 2, index), x, key, slopes)
    return figure


def states_figure(table: Table) -> Figure:
    """The first and last states of the first method."""
    states, figure = next(iter(table.ends.values())), Figure((10, 4.3), layout="constrained")
    limit = None
    for index, state in zip(
        (2, 1), reversed(states)
    ):  # φ is zero at first, so the last sets the scale
        ax = figure.add_subplot(1, 2, index, projection=projection(state.space.dim == 3))
        limit = limit or max(abs(state.phi.on_grid(state.space.breaks)).max(), 1e-300)
        plot_state(state, ax, limit=limit)
    return figure


def energy_figure(table: Table) -> Figure:
    """The drift of every run."""
    figure = Figure((6.5, 4.2), layout="constrained")
    ax = figure.add_subplot()
    for name, run in table.runs.items():
        plot_energy(run, ax, label=name)
    return figure


def work_figure(table: Table) -> Figure:
    """Error against seconds."""
    figure = Figure((6.5, 4.6), layout="constrained")
    table.plot(figure.add_subplot(), x="seconds")
    return figure
