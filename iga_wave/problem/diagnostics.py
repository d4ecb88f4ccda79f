"""Warnings for data that break the assumptions of the method."""

from collections.abc import Callable, Mapping

import numpy as np

from iga_wave.base.errors import warn_accuracy
from iga_wave.base.types import Array, Grid, Side
from iga_wave.functions.datum import Datum
from iga_wave.functions.sampler import Sampler, Speed
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.geometry.seams import seam_sides
from iga_wave.geometry.survey import side_grid
from iga_wave.problem.boundary import side_name
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.splines.quadrature import gauss, split
from iga_wave.tensor.grids import outer, replaced, slabs

_JUMP = 1e-3  # relative to c
_UNRESOLVED_DATA = 0.5  # relative L² error of the projection
_NEGLIGIBLE = 1e-3  # an offset, relative to the data
_ALONG, _ACROSS = 384, {1: 1, 2: 24, 3: 9}  # the lines on which c is searched


def check_speed(space: DeRham, c: Speed, t: float) -> None:
    """Warn if c does not match across a seam, jumps, or varies within single elements."""
    geometry = space.geometry
    for axis in space.periodic:
        low, high = seam_sides(geometry, axis)
        gaps = np.abs(np.log(c(high, t) / c(low, t)))
        if gaps.max() > _JUMP:
            warn_accuracy(
                f"c does not match across the seam of direction {axis}, near "
                f"{geometry.survey.describe(low, int(gaps.argmax()))}: make c periodic"
            )
    across = [np.linspace(own[0], own[-1], _ACROSS[space.dim]) for own in space.breaks]
    for axis, own in enumerate(space.breaks):
        mapped = geometry.on(replaced(across, axis, np.linspace(own[0], own[-1], _ALONG)))
        logs = np.log(c(mapped, t))
        if _warns_of_jump(c, t, mapped, logs, axis) or _warns_of_ripples(space, mapped, logs, axis):
            return


def _warns_of_jump(c: Speed, t: float, mapped: Mapped, logs: Array, axis: int) -> bool:
    """Zoom in on the roughest spot: a jump keeps its height, and a steep slope loses it."""
    roughness = np.abs(np.diff(logs, 3, axis))
    if roughness.max() < _JUMP:
        return False
    where = np.unravel_index(roughness.argmax(), roughness.shape)
    line: Grid = [points[[i]] for points, i in zip(mapped.grid, where)]
    ends = mapped.grid[axis][[where[axis], where[axis] + 3]]
    for _ in range(4):
        mapped = c.geometry.on(replaced(line, axis, np.linspace(ends[0], ends[1], 65)))
        steps = np.abs(np.diff(np.log(c(mapped, t)).ravel()))
        at = int(steps.argmax())
        if steps[at] < _JUMP:
            return False
        ends = mapped.grid[axis][at : at + 2]
    warn_accuracy(
        f"c jumps near {c.geometry.survey.describe(mapped, at)}. The method needs a continuous c "
        "and loses its order otherwise: smooth the jump over a few elements"
    )
    return True


def _warns_of_ripples(space: DeRham, mapped: Mapped, logs: Array, axis: int) -> bool:
    """c is unresolved where it rises, falls and rises again by a tenth within one element."""
    element = np.searchsorted(space.breaks[axis], mapped.grid[axis][:-1], "right")
    starts = np.flatnonzero(np.diff(element, prepend=-1))
    steps = np.diff(logs, axis=axis)
    travelled = np.add.reduceat(np.abs(steps), starts, axis)
    lower, upper = (
        f.reduceat(np.delete(logs, -1, axis), starts, axis) for f in (np.minimum, np.maximum)
    )
    spread = upper - lower + np.maximum.reduceat(np.abs(steps), starts, axis)
    rippled = bool(((travelled > 2.5 * spread) & (spread > 0.1)).any())
    if rippled:
        warn_accuracy(f"the mesh cannot resolve c along direction {axis}: use more elements")
    return rippled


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


def check_driven_start(
    space: DeRham, driven: Mapping[Side, Datum], u0: Sampler, t: float, duration: float
) -> None:
    """Warn if u0 and Dirichlet data disagree, as u would keep that offset from the data."""
    geometry = space.geometry
    for side, datum in driven.items():
        mapped = geometry.on(side_grid(geometry.survey.grid, space.breaks, side))
        g = datum.discretised(lambda f, time, face=mapped: f(face, time))  # type: ignore[misc]
        gap = np.abs(g(t) - u0(mapped)).max()
        scale = np.abs(u0(geometry.on(geometry.survey.grid))).max()
        if gap > _NEGLIGIBLE * scale and not _is_dwarfed(gap, g, t, duration):
            warn_accuracy(
                f"u0 and the Dirichlet data differ by {gap:.3g} on side {side_name(side)} at the "
                "start. Only the change of the data is imposed: make u0 match them"
            )


def _is_dwarfed(gap: float, g: Callable[[float], Array], t: float, duration: float) -> bool:
    """Whether the data soon grow far beyond a gap, as a wavelet does beyond its tail.

    No run has named its times yet, so data that refuse a time are taken to end there: they are
    judged by their growth so far or, if they end at t, by their past.
    """
    for direction in (1, -1):
        peak = reached = 0.0
        for part in np.geomspace(1e-3, 1, 60):
            try:
                peak = max(peak, np.abs(g(t + direction * duration * part)).max())
            except Exception:
                break
            if gap <= _NEGLIGIBLE * peak:
                return True
            reached = part
        if reached:
            return bool(gap <= _NEGLIGIBLE**reached * peak)
    return False
