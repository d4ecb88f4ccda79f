"""How far the numbers of a text file were rounded, so that this is no kink, gap or fold.

No format says so, and a short number such as 2.5 is usually exact. Calling an exact number
rounded could hide a real feature, so only long numbers count as evidence.
"""

from collections.abc import Sequence

import numpy as np

from iga_wave.geometry.nurbs import DOUBLE, NurbsPatch, require_positive_weights
from iga_wave.guards import checks
from iga_wave.types import Array

_LONG = 4  # digits, for knots and weights, which people rarely type with as many
_LONG_COORDINATE = 6
_SINGLE = float(np.finfo(np.float32).eps)


def rounded_patch(knots: Sequence[Array], control: Array, weighted: bool = True) -> NurbsPatch:
    """The patch whose control[..., :] are (w x, …, w), or (x, …, w) if not `weighted`."""
    control = checks.real_array(control, "the control points")
    coordinates, weights = control[..., :-1], control[..., -1:]
    require_positive_weights(weights[..., 0])
    with np.errstate(over="ignore"):
        points = coordinates / weights if weighted else coordinates
    points = checks.real_array(points, "the control points")

    of_knots = max(rounding(own, _LONG) / (np.abs(own).max() or 1.0) for own in knots)
    of_weights = rounding(weights, _LONG)
    noise = rounding(coordinates, _LONG if of_knots or of_weights else _LONG_COORDINATE)
    if weighted:
        noise = float(((noise + of_weights * np.abs(points)) / weights).max())
    else:
        noise += of_weights / weights.min() * _widths(points).max()
    noise = min(noise, 1e-3 * _widths(points).min())  # a thin patch is thin on purpose
    return NurbsPatch(
        knots,
        points,
        weights[..., 0],
        precision=max(DOUBLE, noise / (np.abs(points).max() or 1.0)),
        knot_precision=max(DOUBLE, of_knots),
    )


def rounding(values: Array, least_digits: int) -> float:
    """The largest error of numbers that one format printed; 0 if they all look exact."""
    sizes = np.unique(np.abs(values[np.isfinite(values)]))
    sizes = sizes[sizes > 1e-12 * sizes.max(initial=0)]  # the rest stand for zero
    printed = [np.format_float_scientific(x, trim="-").split("e") for x in sizes]
    long = [
        (len(digits), int(exponent))
        for mantissa, exponent in printed
        if len(digits := mantissa.replace(".", "")) >= least_digits
        and not (len(digits) < 13 and digits.endswith(("25", "75")))  # halving leaves these
    ]
    if not long:
        return 0.0
    count, exponent = np.max(long, axis=0)
    if count > 9 and sizes[-1] < 1e38 and (sizes.astype(np.float32) == sizes).all():
        return _SINGLE / 2 * float(sizes[-1])
    return float(0.5 * 10.0 ** (exponent + 1 - count))


def _widths(points: Array) -> Array:
    """Per direction, the length of the longest line of the control net."""
    steps = (np.abs(np.diff(points, axis=a)).max(axis=-1) for a in range(points.ndim - 1))
    return np.array([own.sum(axis=a).max() for a, own in enumerate(steps)])
