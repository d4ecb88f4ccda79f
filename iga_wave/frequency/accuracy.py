"""Warnings for modes and responses that the mesh cannot carry."""

import math

import numpy as np

from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.diagnostics import MeshErrors
from iga_wave.types import Array

_WRONG_MODE, _WRONG_RESPONSE = 0.02, 0.1  # the likely errors from which there is a warning


def check_modes(errors: MeshErrors, values: Array) -> None:
    """Warn of the modes that the mesh cannot carry."""
    lags = errors.lag(np.abs(values))
    if len(wrong := np.flatnonzero(lags > _WRONG_MODE)):
        warn_accuracy(
            f"the mesh is too coarse for {len(wrong)} of the {len(values)} modes, from ω = "
            f"{values[wrong[0]].imag:.4g} on: their frequencies may be off by up to "
            f"{min(lags.max(), 1):.0%}, and others may be missing. Use more elements or a higher "
            "degree"
        )


def listed(frequencies: Array, chosen: Array) -> str:
    """Some of the frequencies, as messages name them."""
    distinct = np.unique(frequencies[chosen])
    if len(distinct) > 3:
        return f"{len(distinct)} frequencies from {distinct[0]:.5g} to {distinct[-1]:.5g}"
    return "f = " + ", ".join(f"{f:.6g}" for f in distinct)


def check_carried(errors: MeshErrors, frequencies: Array) -> Array:
    """Warn of the frequencies that the mesh cannot carry, and return their mask."""
    is_lost = errors.ripple(2 * math.pi * frequencies) > _WRONG_RESPONSE
    if is_lost.any():
        finer, top = 1.0, 2 * math.pi * frequencies.max()
        while errors.ripple(top / finer)[0] > _WRONG_RESPONSE / 10:
            finer *= 1.1
        warn_accuracy(
            f"the mesh cannot carry {listed(frequencies, is_lost)}: it has too few elements per "
            f"wavelength, so the response there is wrong. For 1%, make the elements {finer:.1f} "
            "times smaller, or raise the degree"
        )
    return is_lost


def check_steady(frequencies: Array, changes: Array) -> None:
    """Warn where the response changes much if the frequency moves by the mesh's error."""
    if (is_sharp := changes > _WRONG_RESPONSE).any():
        warn_accuracy(
            f"the response at {listed(frequencies, is_sharp)} may be off by "
            f"{min(changes.max(), 1):.0%}: it changes so fast with the frequency, as at a sharp "
            "resonance, that the mesh's small error in the wave speed matters. Use a finer mesh, "
            "or add the losses that limit the resonance"
        )
