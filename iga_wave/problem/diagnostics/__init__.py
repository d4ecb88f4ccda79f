"""Warnings for data that break the assumptions of the method."""

from iga_wave.problem.diagnostics.in_layers import (
    check_data_outside,
    check_receivers,
    check_same_layers,
    check_start_outside,
    require_outside,
)
from iga_wave.problem.diagnostics.initial import check_gradient, check_resolved
from iga_wave.problem.diagnostics.jumps import check_impedances
from iga_wave.problem.diagnostics.material_bands import (
    check_in_bands,
    check_signals_in_bands,
    material_bands,
)
from iga_wave.problem.diagnostics.medium import check_medium, check_speed
from iga_wave.problem.diagnostics.mesh_errors import MeshErrors, shortest_period
from iga_wave.problem.diagnostics.offsets import check_side_data
from iga_wave.problem.diagnostics.shapes import check_seen
from iga_wave.problem.diagnostics.signals import check_signals

__all__ = [
    "MeshErrors",
    "check_data_outside",
    "check_gradient",
    "check_impedances",
    "check_in_bands",
    "check_medium",
    "check_receivers",
    "check_resolved",
    "check_same_layers",
    "check_seen",
    "check_side_data",
    "check_signals",
    "check_signals_in_bands",
    "check_speed",
    "check_start_outside",
    "material_bands",
    "require_outside",
    "shortest_period",
]
