"""The standard mixed Galerkin method on nutils: the baseline, and an independent check."""

from iga_wave.schemes.galerkin.wave import GalerkinWave

__all__ = ["GalerkinWave"]
