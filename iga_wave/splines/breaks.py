"""Cutting elements evenly, and finding the breakpoints near some points."""

import numpy as np

from iga_wave.types import Array, Indices


def subdivided(breaks: Array, elements: int, rounding: float = 0.0) -> Array:
    """About so many elements, as even in size as keeping the given breakpoints allows.

    Breakpoints that are off by the fraction `rounding` of their range get the same counts.
    """
    ideal = elements * np.diff(breaks) / (breaks[-1] - breaks[0])
    tie = 1e-9 + min(2 * elements * rounding, 0.05)
    return split(breaks, np.maximum(1, np.floor(ideal + 0.5 + tie).astype(int)))


def split(breaks: Array, parts: int | Indices) -> Array:
    """Each element cut into equal parts: one count for all, or one per element."""
    ends = np.r_[0, np.cumsum(np.broadcast_to(parts, len(breaks) - 1))]
    return np.asarray(np.interp(np.arange(ends[-1] + 1), ends, breaks))


def nearest(breaks: Array, points: Array) -> Indices:
    """The number of the break nearest to each point."""
    return np.asarray(np.searchsorted((breaks[1:] + breaks[:-1]) / 2, points))


def snapped(points: Array, breaks: Array, slack: float) -> Array:
    """The points, with those within `slack` of a break moved onto it."""
    closest = breaks[nearest(breaks, points)]
    return np.where(np.abs(closest - points) <= slack, closest, points)
