"""Sources and side data that jump inside elements, which a fixed set of samples would misjudge."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iga_wave.geometry.mapped import Mapped
from iga_wave.spaces.forms import gram
from iga_wave.spaces.moments import first_grid, rough_moments
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss, windows
from iga_wave.tensor.grids import along_axes, grid_shape
from iga_wave.tensor.sweep import Sweep, product_sweep
from iga_wave.types import Array, Grid, LinearMap, Side

Integrand = Callable[[Mapped], Array]

_WINDOW = 5  # So many samples in a row tell a jump from a cubic.
_SMOOTH = 0.01  # of the largest sample; a smaller jump is not looked into


class RoughIntegrals:
    """Adaptive integrals over a patch or one of its sides. For smooth data they give None.

    With `repeated`, the map is kept at the points that every call visits.
    """

    def __init__(self, patch: PatchSpace, side: Side | None = None, repeated: bool = False) -> None:
        self._patch, self._side = patch, side
        self._splines = [s for a, s in enumerate(patch.splines) if not side or a != side[0]]
        self._known: dict[tuple[bytes, ...], Mapped] = {}
        self._room = math.prod(grid_shape(first_grid(self._splines))) if repeated else 0

    def _on(self, grid: Grid) -> Mapped:
        if (key := tuple(x.tobytes() for x in grid)) in self._known:
            return self._known[key]
        whole = list(grid)
        if self._side:
            axis, end = self._side
            whole.insert(axis, self._patch.breaks[axis][[-end]])
        mapped = self._patch.geometry.on(whole)
        if self._room > 0:
            self._known[key], self._room = mapped, self._room - math.prod(mapped.shape)
        return mapped

    def looks_smooth(self, grid: Grid, values: Array, jump: float = _SMOOTH) -> bool:
        """Whether samples that are at hand show no jump. It is quick enough for every step."""
        limit = jump * np.abs(values).max()
        for axis, points in enumerate(grid):
            if self._side and axis == self._side[0]:
                continue
            if len(points) < _WINDOW:
                return False
            if np.abs(_jump_heights(points.tobytes()).along(axis, values)).max() > limit:
                return False
        return True

    def moments(self, f: Integrand) -> Array | None:
        """The parametric integrals of f against the Curry–Schoenberg splines, flat."""
        moments = rough_moments(self._splines, lambda grid: f(self._on(grid)))
        return None if moments is None else moments.ravel()

    def projection(self, f: Integrand) -> Array | None:
        """The parametric L² projection of f onto the Curry–Schoenberg splines, flat."""
        if (moments := self.moments(f)) is None:
            return None
        shaped = moments.reshape([splines.derivative_size for splines in self._splines])
        return along_axes(list(map(_mass_solver, self._splines)), shaped).ravel()


@lru_cache(maxsize=64)
def _jump_heights(points: bytes) -> Sweep:
    """Divided differences, scaled so that a jump gives about its height and a cubic gives zero."""
    x = np.frombuffer(points)
    near = np.lib.stride_tricks.sliding_window_view(x, _WINDOW)
    gaps = (near[:, :, None] - near[:, None]) / (np.ptp(near, axis=1)[:, None, None] + 1e-300)
    weights = 1 / np.where(gaps, gaps, 1).prod(axis=2)
    weights /= np.abs(weights.cumsum(axis=1)).max(axis=1, keepdims=True)
    return product_sweep(windows(weights, np.arange(len(near)), len(x)))


@lru_cache(maxsize=32)
def _mass_solver(splines: Splines) -> LinearMap:
    points, weights = gauss(splines.breaks, splines.degree)
    solve: LinearMap = splu(sparse.csc_array(gram(splines.derivative_basis(points), weights))).solve
    return solve
