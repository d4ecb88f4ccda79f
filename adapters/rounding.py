"""How far the numbers of a text file were rounded, so that this is no kink, gap or fold.

No format says so, and a short number such as 2.5 is usually exact. Calling an exact number
rounded could hide a real feature, so only long numbers count as evidence.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from iga_wave.adapters.contents import blaming
from iga_wave.geometry.nurbs import DOUBLE, NurbsPatch, require_positive_weights
from iga_wave.guards import checks
from iga_wave.ranks import Ranks
from iga_wave.ranks.group import spread
from iga_wave.splines.memo import memoised
from iga_wave.types import Array

_LONG = 4  # digits, for knots and weights, which people rarely type with as many
_LONG_COORDINATE = 6
_SINGLE = float(np.finfo(np.float32).eps)


class Net(NamedTuple):
    """A patch as a text file lists it, from `line` on.

    Its control[..., :] are (w x, …, w), or (x, …, w) if it is not `weighted`.
    """

    line: int
    knots: Sequence[Array]
    control: Array
    weighted: bool = True


def rounded_patches(nets: Sequence[Net], ranks: Ranks) -> list[NurbsPatch]:
    """The patches of a file. Each rank builds and surveys its share of them."""

    def patch(number: int) -> NurbsPatch:
        line, knots, control, weighted = nets[number]
        with blaming(f"patch {number}, from line {line}"):
            return _rounded_patch(knots, control, weighted)

    return spread(ranks, patch, range(len(nets)))


def _rounded_patch(knots: Sequence[Array], control: Array, weighted: bool) -> NurbsPatch:
    """The patch of a `Net`, with the precision that its digits suggest."""
    control = checks.real_array(control, "the control points")
    coordinates, weights = control[..., :-1], control[..., -1:]
    points, is_polynomial = coordinates, bool((weights == 1).all())
    if not is_polynomial:
        require_positive_weights(weights[..., 0])
        if weighted:
            points = checks.real_array(coordinates / weights, "the control points")

    of_knots = max(map(_knot_rounding, knots))
    of_weights = 0.0 if is_polynomial else rounding(weights, _LONG)
    noise = rounding(coordinates, _LONG if of_knots or of_weights else _LONG_COORDINATE)
    if weighted and not is_polynomial:
        noise = float(((noise + of_weights * np.abs(points)) / weights).max())
    elif of_weights:
        noise += of_weights / weights.min() * _widths(points).max()
    extent = float(np.abs(points).max()) or 1.0
    if noise > DOUBLE * extent:
        noise = min(noise, 1e-3 * _widths(points).min())  # a thin patch is thin on purpose
    return NurbsPatch(
        knots,
        points,
        None if is_polynomial else weights[..., 0],
        precision=max(DOUBLE, noise / extent),
        knot_precision=max(DOUBLE, of_knots),
    )


@memoised
def _knot_rounding(knots: Array) -> float:
    """The rounding of knots, relative to the largest."""
    return float(rounding(knots, _LONG) / (np.abs(knots).max() or 1.0))


def rounding(values: Array, least_digits: int) -> float:
    """The largest error of numbers that one format printed; 0 if they all look exact."""
    sizes = {abs(x) for x in values.ravel().tolist() if math.isfinite(x)}
    largest = max(sizes, default=0.0)
    sizes = {x for x in sizes if x > 1e-12 * largest}  # the rest stand for zero
    long = [found for found in map(_digits, sizes) if found[0] >= least_digits]
    if not long:
        return 0.0
    count, exponent = map(max, zip(*long))
    if count > 9 and largest < 1e38 and all(float(np.float32(x)) == x for x in sizes):
        return _SINGLE / 2 * largest
    return float(0.5 * 10.0 ** (exponent + 1 - count))


@lru_cache(maxsize=4096)  # neighbouring patches share their corners
def _digits(size: float) -> tuple[int, int]:
    """The significant digits of a number, or 0 if it looks exact; and its decimal exponent."""
    mantissa, exponent = np.format_float_scientific(size, trim="-").split("e")
    digits = mantissa.replace(".", "")
    is_halved = len(digits) < 13 and digits.endswith(("25", "75"))
    return 0 if is_halved else len(digits), int(exponent)


def _widths(points: Array) -> Array:
    """Per direction, the length of the longest line of the control net."""
    steps = (np.abs(np.diff(points, axis=a)).max(axis=-1) for a in range(points.ndim - 1))
    return np.array([step.sum(axis=a).max() for a, step in enumerate(steps)])
