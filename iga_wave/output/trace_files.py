"""Traces as CSV and WAV files."""

import csv
import math
from pathlib import Path

import numpy as np

from iga_wave.guards import checks
from iga_wave.guards.errors import format_point
from iga_wave.output.atomic import replacing
from iga_wave.running.traces import Traces

_PEAK = 0.9  # of the full scale: players overshoot between samples
_MOST_CHANNELS = 16383  # the header has 16 bits for the bytes of a frame


def write_csv(traces: Traces, path: Path) -> None:
    """The columns t, then u at each receiver, φ at each, and v's components; no digit is lost."""
    fields = {"u": traces.u, "phi": traces.phi}
    fields |= {f"v{axis}": v for axis, v in zip("xyz", np.moveaxis(traces.v, -1, 0))}
    places = [format_point(point).replace(",", "") for point in traces.points]
    with replacing(path) as temporary, temporary.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["t", *(f"{name}{place}" for name in fields for place in places)])
        writer.writerows(row.tolist() for row in np.column_stack([traces.times, *fields.values()]))


def write_wav(traces: Traces, path: Path, field: str, rate: int) -> float:
    """32-bit floats with one scale, which is returned. Times count as seconds."""
    from scipy.io import wavfile
    from scipy.signal import resample_poly  # slow to import

    if len(traces.points) > _MOST_CHANNELS:
        raise ValueError(f"a WAV file holds at most {_MOST_CHANNELS} receivers: use to_csv")
    # What the rate cannot carry must be filtered out, or it would sound at a false pitch.
    finer = math.ceil(1 / (checks.integer(rate, "rate", 1) * traces.spacing) - 1e-6)
    if (duration := np.ptp(traces.times)) * rate < 1:
        raise ValueError(f"the traces last {duration:g} s, less than a sample at the rate {rate}")
    sound = traces.evenly(field, 1 / (rate * max(finer, 1)))
    if finer > 1:
        sound = resample_poly(sound, 1, finer, window=("kaiser", 8.0))
    scale = float(np.abs(sound).max()) / _PEAK or 1.0
    with replacing(path) as temporary:
        wavfile.write(temporary, rate, (sound / scale).astype(np.float32))
    return scale
