"""What a mesh makes of a wave of one frequency."""

from iga_wave.problem.diagnostics import MeshErrors

__all__ = ["MeshErrors"]
