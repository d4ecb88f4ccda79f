"""Convergence and energy studies for any geometry and c, and the paper's experiments."""

from iga_wave.studies.catalogue import STUDIES, paper_speed, run_study
from iga_wave.studies.measure import GALERKIN, MOMENTS, PAPER, Method, convergence, energy_drift
from iga_wave.studies.table import COLOURS, Table

__all__ = [
    "COLOURS",
    "GALERKIN",
    "MOMENTS",
    "PAPER",
    "STUDIES",
    "Method",
    "Table",
    "convergence",
    "energy_drift",
    "paper_speed",
    "run_study",
]
