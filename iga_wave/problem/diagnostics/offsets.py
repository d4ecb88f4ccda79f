"""The warning for Dirichlet data that do not start from u0."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from iga_wave.functions.datum import Datum
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.survey import side_grid
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.boundary import side_name
from iga_wave.spaces.derham import DeRham
from iga_wave.types import Array

_NEGLIGIBLE = 1e-3  # an offset, relative to the data


def check_driven_start(
    space: DeRham,
    driven: Mapping[PatchSide, Datum],
    u0: Sequence[Sampler],
    t: float,
    duration: float,
) -> None:
    """Warn if u0 and Dirichlet data disagree, as u would keep that offset from the data."""
    peaks = (np.abs(f(f.geometry.on(f.geometry.survey.grid))).max() for f in space.own(u0))
    scale, fault = space.ranks.max(max(peaks, default=0)), None
    for side in (side for side in driven if side.patch in space.places):
        geometry = u0[side.patch].geometry
        mapped = geometry.on(side_grid(geometry.survey.grid, geometry.breaks, side.side))
        g = driven[side].discretised(lambda f, time, face=mapped: f(face, time))  # type: ignore[misc]
        gap = np.abs(g(t) - u0[side.patch](mapped)).max()
        if gap > _NEGLIGIBLE * scale and not _is_dwarfed(gap, g, t, duration):
            fault = f"differ by {gap:.3g} on {side_name(space.whole, side)}"
            break
    if fault := space.ranks.first(fault):
        warn_accuracy(
            f"u0 and the Dirichlet data {fault} at the start. Only the change of the data is "
            "imposed: make u0 match them"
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
