"""Warnings for initial data and shapes that the mesh cannot resolve."""

from collections.abc import Sequence

import numpy as np

from iga_wave.functions.material import Speed
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import inner
from iga_wave.guards.errors import warn_accuracy
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.spaces.patch_field import PatchField
from iga_wave.splines.breaks import split
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import outer, replaced, slabs
from iga_wave.types import Array

_UNRESOLVED_DATA = 0.5  # relative L² error of the projection
_JUMP = 0.05  # relative to u0
_FEW = 20_000  # unknowns, below which more points are sampled
_ALONG_SIDE = (np.arange(12) + 0.5) / 12


def check_resolved(field: Field, f: Sequence[Sampler]) -> None:
    """Warn if a field misses most of the function that it was projected from."""
    space = field.space
    scale = space.ranks.max(np.abs(field.coefficients).max(initial=0)) or 1.0
    count = 4 if space.whole.scalar_size < _FEW else 2
    squares = [_squares(*pair, count, scale) for pair in zip(field.patches, space.own(f))]
    misfit, size = _totals(space, squares)
    if misfit > _UNRESOLVED_DATA**2 * size:
        warn_accuracy(
            f"the mesh cannot resolve {f[0].name}: its projection misses more than half of it. "
            "Use more elements, or smoother data"
        )


def _totals(space: DeRham, squares: Sequence[tuple[float, float]]) -> Array:
    return space.ranks.sum(np.asarray(np.reshape(squares, (-1, 2)).sum(axis=0)))


def _squares(field: PatchField, f: Sampler, count: int, scale: float) -> tuple[float, float]:
    space = field.space
    grid, weights = zip(*(gauss(breaks, count) for breaks in space.breaks))
    misfit = size = 0.0
    for rows, slab in slabs(grid):
        mapped = space.geometry.on(slab)
        volume = np.abs(mapped.det) * outer([weights[0][rows], *weights[1:]])
        values = field.pushed_forward(mapped)
        exact = f(mapped).reshape(values.shape)
        misfit += float((inner(*[(values - exact) / scale] * 2) * volume).sum())
        size += float((inner(*[exact / scale] * 2) * volume).sum())
    return misfit, size


def check_gradient(v: Field, u0: Sequence[Sampler], speeds: Sequence[Speed], t: float) -> None:
    """Warn unless v / c accounts for the differences of u0 over short stretches of grid lines.

    Differences also see a jump at a knot, which differentiation inside elements cannot.
    """
    parts = 4 if v.space.whole.scalar_size < _FEW else 2
    squares = [_gradient_squares(*own, t, parts) for own in zip(v.patches, v.space.own(u0), speeds)]
    misfit, size = _totals(v.space, squares)
    if misfit > _UNRESOLVED_DATA**2 * size:
        warn_accuracy(
            "the mesh cannot resolve the gradient of u0, so the whole run may be far off: u0 must "
            "be continuous, and change over several elements"
        )
    else:
        _check_interfaces(v.space, u0)


def _check_interfaces(space: DeRham, u0: Sequence[Sampler]) -> None:
    def on_side(side: PatchSide) -> Array:
        grid = replaced([_ALONG_SIDE] * space.dim, side.axis, [side.end])
        f = u0[side.patch]
        return np.asarray(f(f.geometry.on_unit(grid)).take(0, side.axis))[None]

    if not (interfaces := space.whole.interfaces):
        return
    own = {s: on_side(s) for i in interfaces for s in i[:2] if s.patch in space.places}
    values = {side: x for part in space.ranks.gathered(own) for side, x in part.items()}
    gaps = [np.abs(values[i.first] - i.laid(values[i.second])).max() for i in interfaces]
    peaks = (np.abs(f(f.geometry.on_unit([_ALONG_SIDE] * space.dim))).max() for f in space.own(u0))
    if max(gaps) > _JUMP * space.ranks.max(max(peaks, default=0)):
        first, second, *_ = interfaces[int(np.argmax(gaps))]
        warn_accuracy(
            f"u0 jumps by {max(gaps):.3g} between {first} and {second}, and u would keep that "
            "jump: u0 must be continuous"
        )


def _gradient_squares(
    v: PatchField, u0: Sampler, c: Speed, t: float, parts: int
) -> tuple[float, float]:
    space, on = v.space, v.geometry.on
    across = [gauss(breaks, parts // 2) for breaks in space.breaks]
    misfit = size = 0.0
    for axis, breaks in enumerate(space.breaks):
        ends = split(breaks, parts)
        grid, weights = (replaced(x, axis, y) for x, y in zip(zip(*across), gauss(ends, 1)))
        for rows, slab in slabs(grid):
            mapped, stretches = on(slab), ends[rows.start : rows.stop + 1] if axis == 0 else ends
            tangent, values = mapped.jacobian[:, axis], u0(on(replaced(slab, axis, stretches)))
            steps = np.diff(stretches).reshape(-1, *[1] * (space.dim - axis - 1))
            exact, noise = np.diff(values, axis=axis) / steps, 1e-10 * np.abs(values).max() / steps
            found = inner(v.pushed_forward(mapped), tangent) / c(mapped, t)
            volume = (
                np.abs(mapped.det)
                * outer([weights[0][rows], *weights[1:]])
                / inner(tangent, tangent)
            )
            misfit += float(((found - exact) ** 2 * volume).sum())
            size += float(((exact**2 + noise**2) * volume).sum())
    return misfit, size
