"""Traces as CSV and WAV files."""

import math
from pathlib import Path

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.guards import checks
from iga_wave.guards.errors import distinct_labels, warn_accuracy
from iga_wave.output.atomic import replacing, write_table
from iga_wave.running.traces import Traces
from iga_wave.types import Array

_PEAK = 0.9  # of the full scale: players overshoot between samples
_MOST_CHANNELS = 16383  # the header has 16 bits for the bytes of a frame
_MOST_SAMPLES_PER_SECOND = 2**30 - 1  # and 32 bits for the bytes of a second
_PASSBAND = 0.45  # the highest frequency that is kept in full, over the rate
_NOTABLE_LOSS = 0.01  # of a channel's energy


def write_csv(traces: Traces, path: Path) -> None:
    """The columns t, then u at each receiver, φ at each, and v's components; no digit is lost."""
    fields = {"u": traces.u, "phi": traces.phi}
    fields |= {f"v{axis}": v for axis, v in zip("xyz", np.moveaxis(traces.v, -1, 0))}
    places = [label.replace(",", "") for label in distinct_labels(traces.points)]
    header = ["t", *(f"{name}{place}" for name in fields for place in places)]
    rows = np.column_stack([traces.times, *fields.values()])
    write_table(path, header, (row.tolist() for row in rows))


def write_wav(traces: Traces, path: Path, field: str, rate: float) -> float:
    """32-bit floats with one scale, which is returned. Times count as seconds."""
    from scipy.io import wavfile

    rate = _checked_rate(rate, len(traces.points))
    finer = max(math.ceil(1 / (rate * traces.spacing) - 1e-6), 1)
    if (duration := np.ptp(traces.times)) * rate < 1:
        raise ValueError(f"the traces last {duration:g} s, less than a sample at the rate {rate}")
    sound = traces.evenly(field, 1 / (rate * finer))
    if finer > 1:
        sound = _decimated(sound, finer, rate)
    scale = float(np.abs(sound).max()) / _PEAK or 1.0
    with replacing(path) as temporary:
        wavfile.write(temporary, rate, (sound / scale).astype(np.float32))
    return scale


def _checked_rate(given: float, channels: int) -> int:
    rate = round(checks.positive(given, "rate"))
    if not math.isclose(rate, given):
        raise ValueError(f"rate must be a whole number of samples per second, not {given}")
    if channels > _MOST_CHANNELS:
        raise ValueError(f"a WAV file holds at most {_MOST_CHANNELS} receivers: use to_csv")
    if rate * channels > _MOST_SAMPLES_PER_SECOND:
        raise ValueError(
            f"a WAV file of {channels} receiver{'s' * (channels > 1)} allows a rate of at most "
            f"{_MOST_SAMPLES_PER_SECOND // channels}, not {rate}: use to_csv"
        )
    return rate


def _decimated(sound: Array, factor: int, rate: int) -> Array:
    """One sample in `factor`, without the frequencies that would alias.

    The cosine transform mirrors the record at its ends, so that these bring no jump.
    """
    count = (len(sound) - 1) // factor
    cosines = scipy.fft.dct(sound[: count * factor + 1], 1, axis=0, norm="forward")
    frequencies = np.arange(len(cosines)) * rate / (2 * count)
    fade = (0.5 - frequencies / rate) / (0.5 - _PASSBAND)
    gain = np.sin(np.pi / 2 * fade.clip(0, 1)) ** 2
    if np.abs(cosines[1:]).max() > 1e-12 * np.abs(cosines[0]).max():  # an offset is no sound
        _warn_of_loss(cosines[1:], frequencies[1:], gain[1:], rate)
    kept = cosines[: count + 1] * gain[: count + 1, None]
    return np.asarray(scipy.fft.idct(kept, 1, axis=0, norm="forward"))


def _warn_of_loss(cosines: Array, frequencies: Array, gain: Array, rate: int) -> None:
    power = (cosines / np.abs(cosines).max()) ** 2
    # A receiver that the wave has not reached holds only noise, which must bring no warning.
    total = power.sum(axis=0)
    power /= np.maximum(total, 1e-4 * total.max())
    shares = (1 - gain**2) @ power
    if shares[worst := shares.argmax()] > _NOTABLE_LOSS:
        above = np.cumsum(power[::-1], axis=0)[::-1]
        top = frequencies[np.flatnonzero(above.max(axis=1) > _NOTABLE_LOSS / 10)[-1]]
        unit = 10 ** max(math.floor(math.log10(top / _PASSBAND)) - 1, 0)
        warn_accuracy(
            f"a WAV file at the rate {rate} drops {shares[worst]:.0%} of the energy at receiver "
            f"{worst}, as the traces reach {top:.3g} Hz: use "
            f"to_wav(..., rate={math.ceil(top / _PASSBAND / unit) * unit}), or to_csv"
        )
