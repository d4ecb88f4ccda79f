"""Typical sizes of a problem."""

import math
from collections.abc import Sequence

import numpy as np

from iga_wave.functions.material import Speed


def typical_frequency(speeds: Sequence[Speed], t: float = 0.0) -> float:
    """About the lowest ω of the domain, from c on each of its patches."""
    dim, measures = speeds[0].geometry.dim, [c.geometry.measure for c in speeds]
    means = [c(c.geometry.on(c.geometry.survey.grid), t).mean() for c in speeds]
    mean = math.exp(np.average(np.log(means), weights=measures))
    return float(math.pi * math.sqrt(dim) * mean / sum(measures) ** (1 / dim))
