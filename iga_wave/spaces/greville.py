"""Functions at the Greville points, of which there is one for each coefficient of a field."""

from collections.abc import Sequence
from functools import lru_cache
from numbers import Real

import numpy as np

from iga_wave.functions.sampler import Sampler, sample_together
from iga_wave.spaces.batched import alike
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines
from iga_wave.types import Array, Grid

_MANY_PATCHES = 1000
_INSET = 0.01  # of the least distance between points
_greville = lru_cache(maxsize=64)(Splines.greville)


def greville_grid(patch: PatchSpace, component: int | None) -> list[Array]:
    """One point for each coefficient of a component of X¹, or (None) of X²."""
    return [_greville(s, axis != component) for axis, s in enumerate(patch.splines)]


def greville_values(space: DeRham, f: Sequence[Sampler], t: float) -> Array:
    """A function at the point of each coefficient of X¹, from its sampler on each patch."""
    constants = {sampler.given: sampler for sampler in f if isinstance(sampler.given, Real)}
    values = {number: sampler.constant() for number, sampler in constants.items()}
    result, varying = np.empty(space.vector_size), []
    for k, (part, sampler) in enumerate(zip(space.vector_parts, f)):
        if isinstance(sampler.given, Real):
            result[part] = values[sampler.given]
        else:
            varying.append(k)
    is_crowded = len(space.owners) > _MANY_PATCHES
    for members in alike(space.patches, varying) if is_crowded else ([k] for k in varying):
        sample = _from_inside if is_crowded else _directly
        grids = (greville_grid(space.patches[members[0]], a) for a in range(space.dim))
        rows = [
            sample([f[k] for k in members], grid, t).reshape(len(members), -1) for grid in grids
        ]
        for k, row in zip(members, np.hstack(rows)):
            result[space.vector_parts[k]] = row
    return result


def _directly(f: Sequence[Sampler], grid: Grid, t: float) -> Array:
    return sample_together(f, [sampler.geometry.on(grid) for sampler in f], t)


def _from_inside(f: Sequence[Sampler], grid: Grid, t: float) -> Array:
    """Values on the sides are extrapolated, as points there would need care in each patch."""
    axes = [a for a, x in enumerate(grid) if x[0] == f[0].geometry.breaks[a][0]]
    grid = list(grid)
    for a in axes:
        low, *inner, high = grid[a]
        steps = _INSET * np.diff(grid[a]).min() * np.arange(1, 4)
        grid[a] = np.concatenate([low + steps, inner, high - steps])
    values = _directly(f, grid, t)
    for a in axes:
        layers = np.moveaxis(values, a + 1, 0)
        low, high = (3 * (three[0] - three[1]) + three[2] for three in (layers[:3], layers[-3:]))
        values = np.moveaxis(np.array([low, *layers[3:-3], high]), 0, a + 1)
    return values
