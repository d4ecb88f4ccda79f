"""Ready-made patches."""

import numpy as np

from iga_wave.base import checks
from iga_wave.geometry.nurbs import NurbsPatch

_LINEAR = (0, 0, 1, 1)


def box(lx: float = 1.0, ly: float | None = None, lz: float | None = None) -> NurbsPatch:
    """The interval, rectangle or box from the origin with these one to three lengths."""
    if ly is None and lz is not None:
        raise ValueError("ly is missing: give the lengths in order, as box(lx, ly, lz)")
    given = {"lx": lx, "ly": ly, "lz": lz}
    ends = [
        (0.0, checks.positive(x, name))
        for name, x in given.items()
        if x is not None or name == "lx"
    ]
    return NurbsPatch([_LINEAR] * len(ends), np.stack(np.meshgrid(*ends, indexing="ij"), axis=-1))


def quarter_ring(inner: float = 1.0, outer: float = 2.0, height: float | None = None) -> NurbsPatch:
    """The paper's quarter ring in the first quadrant, extruded in z if it has a height.

    The parametric directions are radius, angle and z, each from 0 to 1.
    """
    if not 0 <= checks.finite(inner, "inner") < checks.finite(outer, "outer"):
        raise ValueError(f"the radii must satisfy 0 ≤ inner < outer, not {inner} and {outer}")
    knots = [_LINEAR, (0, 0, 0, 1, 1, 1)]
    points = np.multiply.outer([inner, outer], [(1.0, 0.0), (1.0, 1.0), (0.0, 1.0)])
    weights = np.tile([1.0, np.sqrt(0.5), 1.0], (2, 1))
    if height is None:
        return NurbsPatch(knots, points, weights)
    levels = (0.0, checks.positive(height, "height"))
    layers = [np.dstack([points, np.full((2, 3), z)]) for z in levels]
    return NurbsPatch([*knots, _LINEAR], np.stack(layers, axis=2), np.dstack([weights] * 2))
