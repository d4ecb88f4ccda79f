"""Typical sizes of a problem."""

import math

from iga_wave.functions.sampler import Speed


def typical_frequency(speed: Speed, t: float = 0.0) -> float:
    """About the lowest ω of the domain."""
    geometry = speed.geometry
    mean = speed(geometry.on(geometry.survey.grid), t).mean()
    return float(math.pi * math.sqrt(geometry.dim) * mean / geometry.measure ** (1 / geometry.dim))
