"""The shortest period in a signal, found by fitting splines to it.

Unlike a Fourier transform, a fit is not misled by the ends of a run, however short that is.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.problem.diagnostics.preview import Signal, preview
from iga_wave.types import Array

_MISFIT = 0.03  # relative to the signal's range
_SPANS_PER_PERIOD = 3.3  # at which a cubic spline has that misfit on a sine
_SAMPLES_PER_SPAN = 5
_FEWEST_SAMPLES = 64
_ZOOM_PERIODS = 8
_JUMP = 1e-6  # what is this much faster than the limit counts as a jump


class Detail(NamedTuple):
    """The fastest part of a signal. A jump has period zero."""

    time: float
    period: float


def detail_beyond(
    signal: Signal, start: float, end: float, period: float, most_samples: int
) -> Detail | None:
    """What the signal holds between two times that is faster than `period`, if anything.

    A run that would take more than `most_samples` is searched from its start, as far as they go.
    """
    known: dict[float, Array] = {}  # A narrow pulse that was seen once must not be lost again.

    def sampled(wanted: Array) -> tuple[Array, Array]:
        """These times and the known ones between them, sorted, with their values."""
        in_turn = np.sort(wanted)[:: 1 if start < end else -1]
        known.update(zip(in_turn.tolist(), preview(signal, in_turn)))
        first, last = float(wanted.min()), float(wanted.max())
        between = sorted(t for t in known if first <= t <= last)
        return np.array(between), np.array([known[t] for t in between])

    longest = most_samples * period / (_SPANS_PER_PERIOD * _SAMPLES_PER_SPAN)
    if abs(end - start) > longest:
        end = start + math.copysign(longest, end - start)
    # A pulse that is far shorter than the samples' spacing most likely comes at the start.
    even = _even_times(start, end, period)
    early = start + (even[8] - start) * np.geomspace(1e-5, 0.9, 32)
    times, values = sampled(np.r_[even, early])
    if len(times) < _FEWEST_SAMPLES or _is_tail(times, values):
        return None
    scale = np.ptp(values, axis=0).max()
    if scale <= 1e-9 * np.abs(values).max():
        return None

    # Zoom in on the worst misfit, with ever shorter periods, until one fits.
    low, high = times[[0, -1]]
    trial, shrink = period, 0.5
    failed: Detail | None = None
    while trial > max(_JUMP * period, 1e4 * np.spacing(max(abs(low), abs(high)))):
        if failed:
            reach = _ZOOM_PERIODS / 2 * trial
            first, last = max(failed.time - reach, low), min(failed.time + reach, high)
            times, values = sampled(_even_times(first, last, trial))
            if len(times) < _FEWEST_SAMPLES:
                return failed
            scale = max(scale, np.ptp(values, axis=0).max())
        misfits = _misfits(times, values, trial)
        if misfits.max() > _MISFIT * scale:
            failed = Detail(float(times[misfits.argmax()]), trial)
        elif failed and shrink == 0.5:
            shrink = 0.9  # Go back, and come down in finer steps.
        else:
            return failed and Detail(failed.time, trial)
        trial = failed.period * shrink
    return failed and Detail(failed.time, 0.0)


def _spans(duration: float, period: float) -> int:
    return math.ceil(abs(duration) / period * _SPANS_PER_PERIOD)


def _even_times(start: float, end: float, period: float) -> Array:
    """Enough times for a period. They are slightly uneven, so that no sine can look constant."""
    count = max(_FEWEST_SAMPLES, _spans(end - start, period) * _SAMPLES_PER_SPAN)
    index = np.arange(1, count)
    return np.asarray(
        np.r_[start, start + (end - start) * (index + 0.3 * np.sin(index**2)) / count, end]
    )


def _is_tail(times: Array, values: Array) -> bool:
    """Whether this is only the far flank of a pulse, which is steep but comes to nothing."""
    size = np.abs(values).max(axis=1)
    slopes = np.diff(size) / np.diff(times)
    if size[0] > size[-1]:
        size, slopes = size[::-1], -slopes[::-1]
    return bool(slopes.min() >= 0 and size[-2] > 0 and slopes[-1] >= slopes.max() / 2)


def _misfits(times: Array, values: Array, period: float) -> Array:
    """At each time, the error of the best cubic spline that can just follow this period.

    A short pulse fits far better if it falls on a knot, so two sets of knots are tried.
    """
    x = (times - times[0]) / (times[-1] - times[0])
    distinct = np.unique(x, return_index=True)[1]
    even = np.linspace(0, 1, _spans(times[-1] - times[0], period) + 1)
    weights, misfits = np.gradient(x[distinct]) ** 0.5, np.zeros(len(x))
    for inner in even[1:-1], (even[1:] + even[:-1]) / 2:
        knots = np.concatenate([np.zeros(4), inner, np.ones(4)])
        fit = scipy.interpolate.make_lsq_spline(x[distinct], values[distinct], knots, w=weights)
        misfits = np.maximum(misfits, np.abs(fit(x) - values).max(axis=1))
    return misfits
