"""Warnings for initial data and shapes that the mesh cannot resolve."""

import numpy as np

from iga_wave.base.errors import warn_accuracy
from iga_wave.functions.sampler import Sampler, Speed
from iga_wave.geometry.mapped import inner
from iga_wave.spaces.fields import Field
from iga_wave.splines.quadrature import gauss, split
from iga_wave.tensor.grids import outer, replaced, slabs

_UNRESOLVED_DATA = 0.5  # relative L² error of the projection


def check_resolved(field: Field, f: Sampler) -> None:
    """Warn if a field misses most of the function that it was projected from."""
    space = field.space
    count = 4 if space.scalar_size < 20_000 else 2
    grid, weights = zip(*(gauss(breaks, count) for breaks in space.breaks))
    misfit = size = 0.0
    for rows, slab in slabs(grid):
        mapped = space.geometry.on(slab)
        volume = np.abs(mapped.det) * outer([weights[0][rows], *weights[1:]])
        values = field.local_values(mapped)
        exact = f(mapped).reshape(values.shape)
        scale = float(np.abs(field.coefficients).max()) or 1.0
        misfit += float((inner(*[(values - exact) / scale] * 2) * volume).sum())
        size += float((inner(*[exact / scale] * 2) * volume).sum())
    if misfit > _UNRESOLVED_DATA**2 * size:
        warn_accuracy(
            f"the mesh cannot resolve {f.name}: its projection misses more than half of it. "
            "Use more elements, or smoother data"
        )


def check_gradient(v: Field, u0: Sampler, c: Speed, t: float) -> None:
    """Warn unless v / c accounts for the differences of u0 over short stretches of grid lines.

    Differences also see a jump at a knot, which differentiation inside elements cannot.
    """
    space, on = v.space, v.geometry.on
    parts = 4 if space.scalar_size < 20_000 else 2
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
            found = inner(v.local_values(mapped), tangent) / c(mapped, t)
            volume = (
                np.abs(mapped.det)
                * outer([weights[0][rows], *weights[1:]])
                / inner(tangent, tangent)
            )
            misfit += float(((found - exact) ** 2 * volume).sum())
            size += float(((exact**2 + noise**2) * volume).sum())
    if misfit > _UNRESOLVED_DATA**2 * size:
        warn_accuracy(
            "the mesh cannot resolve the gradient of u0, so the whole run may be far off: u0 must "
            "be continuous, and change over several elements"
        )
