"""A warning for frequencies at which nothing is known of a wall or a medium."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.functions.datum import Datum
from iga_wave.functions.material import Material
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.boundary import Boundary
from iga_wave.problem.diagnostics.preview import preview
from iga_wave.problem.impedance import Impedance
from iga_wave.types import Array

_BEYOND = 1.5  # A fit is still fair this factor beyond its data, and so at an octave band's edge.
_BEYOND_FOR_SIGNALS = 3.0  # A pulse is broad, and is judged by the peak of its spectrum alone.
_SAMPLES, _MOST_SIGNALS = 2048, 4


class Band(NamedTuple):
    """The frequencies for which a material is given."""

    name: str
    low: float
    high: float


def material_bands(materials: Sequence[Material], boundary: Boundary) -> list[Band]:
    """The bands of all media and walls that depend on frequency."""
    laws = (material.attenuation.law for material in materials if material.attenuation)
    bands = [Band("the band of the attenuation", law.low, law.high) for law in laws]
    for side in boundary.wall_models:
        if isinstance(wall := boundary.conditions[side], Impedance):
            bands.append(Band("the data of a wall", wall.frequencies[0], wall.frequencies[-1]))
    return list(dict.fromkeys(bands))


def check_in_bands(bands: Sequence[Band], frequencies: Array, what: str) -> None:
    """Warn of frequencies that a user asked for, or that came out, beyond a band."""
    _check(bands, frequencies, f"{what} at", _BEYOND)


def check_signals_in_bands(
    bands: Sequence[Band], data: Sequence[Datum], start: float, end: float, shortest_period: float
) -> None:
    """Warn of a signal that lies far beyond a band, in a run from `start` to `end`."""
    times = np.linspace(start, min(end, start + _SAMPLES * shortest_period / 4), _SAMPLES)
    signals = {datum.clock: datum for datum in data if datum.changes and not datum.sampler.timed}
    peaks = [_peak_frequency(datum, times) for datum in list(signals.values())[:_MOST_SIGNALS]]
    _check(
        bands, np.array(list(filter(None, peaks))), "a signal that peaks at", _BEYOND_FOR_SIGNALS
    )


def _peak_frequency(datum: Datum, times: Array) -> float | None:
    """The peak of the spectrum of a signal's rate, at even times. A mere onset has none."""
    rates = np.diff(preview(datum.signals, times)[:, 0])
    clear = rates[np.abs(rates) > 0.05 * np.abs(rates).max(initial=0)]
    if np.count_nonzero(np.diff(np.sign(clear))) < 2:
        return None
    spectrum = np.abs(np.fft.rfft(rates, 8 * len(times)))
    return float(spectrum.argmax() / (8 * len(times) * (times[1] - times[0])))


def _check(bands: Sequence[Band], frequencies: Array, what: str, margin: float) -> None:
    for name, low, high in bands if len(frequencies) else ():
        excess = np.maximum(low / np.maximum(frequencies, math.ulp(low)), frequencies / high)
        if excess.max() > margin:
            warn_accuracy(
                f"{what} f = {frequencies[excess.argmax()]:.3g} lies beyond {name}, from {low:g} "
                f"to {high:g}, so the losses there are a guess. Check the units, or widen it"
            )
            return
