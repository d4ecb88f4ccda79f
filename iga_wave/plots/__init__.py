"""Matplotlib pictures of domains, fields, runs and studies. Every function accepts `ax=`."""

from iga_wave.plots.curves import plot_convergence, plot_energy
from iga_wave.plots.domains import plot_domain, plot_mesh
from iga_wave.plots.fields import plot_field, plot_state
from iga_wave.plots.modes import plot_modes
from iga_wave.plots.movie import Movie, animate
from iga_wave.plots.responses import plot_pattern, plot_response
from iga_wave.plots.responses import plot_wall as plot_wall
from iga_wave.plots.traces import plot_gather, plot_spectra, plot_traces

__all__ = [
    "Movie",
    "animate",
    "plot_convergence",
    "plot_domain",
    "plot_energy",
    "plot_field",
    "plot_gather",
    "plot_mesh",
    "plot_modes",
    "plot_pattern",
    "plot_response",
    "plot_spectra",
    "plot_state",
    "plot_traces",
]
