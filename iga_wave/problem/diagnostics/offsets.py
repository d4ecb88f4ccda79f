"""The warnings for data on the sides that do not start from u0."""

from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from iga_wave.functions.datum import Datum
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.geometry.survey import side_grid
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.boundary import Boundary, side_name
from iga_wave.problem.diagnostics.preview import until_failure
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array

_OFFSET, _KINK = 1e-3, 0.02  # These gaps in u and in its slope are negligible against the data.
_STEP = 1e-3  # The step of the differences of u0, in elements.


def check_side_data(
    space: DeRham, sides: Boundary, u0: Sequence[Sampler], t: float, duration: float
) -> None:
    """Warn if u0 disagrees with Dirichlet data or with Neumann data at the start.

    The data may be followed from t for a `duration`, to see how large they grow.
    """
    scale = space.ranks.max(max(map(_peak, space.own(u0)), default=0))

    def gap(g: Datum, mapped: Mapped, start: Array, share: float, size: float) -> float:
        """How far the data are from their start; 0 if that is a negligible share of the size."""
        data = g.discretised(lambda f, time: f(mapped, time))
        found = float(np.nan_to_num(np.abs(data(t) - start)).max())
        is_small = found <= share * size or _is_dwarfed(found, share, data, t, duration)
        return 0.0 if is_small else found

    def offset(side: PatchSide, g: Datum) -> str | None:
        if side in sides.absorbing and scale:
            return None  # u0 may hold any mixture of an incoming wave and an outgoing one.
        u, name = u0[side.patch], side_name(space.whole, side)
        mapped = u.geometry.on_side(side.side)
        if not (found := gap(g, mapped, u(mapped), _OFFSET, scale)):
            return None
        if side in sides.absorbing:
            return (
                f"the signal that enters through {name} does not start from zero. Only its change "
                "comes in: let it rise smoothly"
            )
        return (
            f"u0 and the Dirichlet data differ by {found:.3g} on {name} at the start. Only the "
            "change of the data is imposed: make u0 match them"
        )

    def kink(side: PatchSide, g: Datum) -> str | None:
        patch = space.whole.patches[side.patch]
        mapped, slopes, steepest = _normal_slopes(patch, side, u0[side.patch])
        size = max(steepest, scale / patch.geometry.survey.size)
        if not (found := gap(g, mapped, slopes, _KINK, size)):
            return None
        return (
            f"the normal derivative of u0 and the Neumann data differ by {found:.3g} on "
            f"{side_name(space.whole, side)} at the start. That sends out a jump in φ and v, which "
            "no mesh can carry: make u0 match the data, or let them rise smoothly from it"
        )

    for fault_of, given in (offset, sides.dirichlet), (kink, sides.neumann):
        faults = (fault_of(side, g) for side, g in given.items() if side.patch in space.places)
        if fault := space.ranks.first(next(filter(None, faults), None)):
            warn_accuracy(fault)


def _peak(f: Sampler) -> float:
    if isinstance(f.given, Real):
        return abs(float(f.given))
    return float(np.abs(f(f.geometry.on(f.geometry.survey.grid))).max())


def _normal_slopes(patch: PatchSpace, side: PatchSide, u: Sampler) -> tuple[Mapped, Array, float]:
    """Points of a side, the outward derivative of u there, and its largest gradient."""
    grid = [gauss(knots, 2)[0] for knots in patch.breaks]
    steps = [_STEP * np.diff(knots).repeat(2) for knots in patch.breaks]
    steps[side.axis] = steps[side.axis][[-side.end]] * (1 - 2 * side.end)
    grid = side_grid(grid, patch.breaks, side.side)
    mapped = patch.geometry.on(grid)
    values, gradient = u(mapped), np.zeros(mapped.positions.shape)
    for axis, step in enumerate(steps):
        change = u(patch.geometry.on(replaced(grid, axis, grid[axis] + step))) - values
        gradient += mapped.normal(axis) * change / step.reshape(-1, *[1] * (patch.dim - axis - 1))
    # Where the map is singular, the slope is unknown, and any data pass.
    is_regular = np.abs(mapped.det) > 1e-6 * np.abs(mapped.det).max()
    gradient /= np.where(is_regular, mapped.det, np.nan)
    normal = mapped.normal(side.axis) * patch.outwards(side.side)
    slopes = inner(gradient, normal) / np.where(is_regular, np.linalg.norm(normal, axis=0), np.nan)
    return mapped, slopes, float(np.linalg.norm(gradient, axis=0).max(where=is_regular, initial=0))


def _is_dwarfed(
    gap: float, share: float, g: Callable[[float], Array], t: float, duration: float
) -> bool:
    """Whether the data soon grow far beyond a gap, as a wavelet does beyond its tail.

    No run has named its times yet, so data that refuse a time are taken to end there: they are
    judged by their growth so far or, if they end at t, by their past.
    """
    fractions = np.geomspace(1e-3, 1, 60)
    for direction in (1, -1):
        peak = reached = 0.0
        times = t + direction * duration * fractions
        for fraction, values in zip(fractions, until_failure(g, times)):
            peak, reached = max(peak, np.abs(values).max()), fraction
            if gap <= share * peak:
                return True
        if reached:
            return bool(gap <= share**reached * peak)
    return False
