"""The stretches of matched layers as filters, at Gauss points and within a Gauss–Legendre step.

A filter takes and gives *rows*: the Legendre modes of a field in the step, and last its value at
the step's end. Its memory ψ is that of the explicit scheme's filters.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.problem.layers import LayerPart
from iga_wave.problem.stretch import Stretch, stretches
from iga_wave.running.gauss import GaussScheme
from iga_wave.schemes.paper.pml.masses import LayerBox, ParametricProjection, layer_boxes
from iga_wave.spaces.patch import PatchSpace, consecutive
from iga_wave.types import Array, Sparse


class Filter:
    """x = gain · d + blend · ψ with ψ′ = drive · d - decay · ψ: d times a stretch, or over it."""

    def __init__(
        self, stretch: Stretch, divides: bool, scheme: GaussScheme, shape: Sequence[int]
    ) -> None:
        kappa, sigma, alpha = stretch
        one, dt, stages = np.ones(np.broadcast(kappa, sigma).shape), scheme.dt, scheme.stages
        self._gain: Array = 1 / kappa if divides else kappa
        self._blend: Array = self._gain if divides else one
        self._drive = -sigma / kappa if divides else sigma
        self._decay = alpha - self._drive * one if divides else alpha * one
        inverse = np.linalg.inv(
            np.eye(stages) + np.multiply.outer(dt * self._decay, scheme.integral)
        )
        self._from_start = np.moveaxis(inverse[..., 0], -1, 0)
        self._from_input = self._drive * np.moveaxis(
            inverse @ (dt * scheme.integral), (-2, -1), (0, 1)
        )
        self._dt, self.memory, self.pending = dt, np.zeros(shape), np.zeros(shape)

    def __call__(self, rows: Array) -> Array:
        """The memory of the step's end is left `pending`. One row is a value at the start."""
        psi = np.empty_like(rows)
        psi[-1] = self.memory
        if len(rows) > 1:
            np.multiply(self._from_start, self.memory, out=psi[:-1])
            for column, mode in enumerate(rows[:-1]):
                psi[:-1] += self._from_input[:, column] * mode
            psi[-1] += self._dt * (self._drive * rows[0] - self._decay * psi[0])
        self.pending = psi[-1].copy()
        psi *= self._blend
        psi += self._gain * rows
        return psi


class Changes(NamedTuple):
    """What the layers add to the rows of MV and of M₂Q, and the moments of v - V and of q - Q."""

    momentum: Array
    pressure: Array
    v: Array
    q: Array


class _BoxFilters:
    def __init__(self, box: LayerBox, factors: Sequence[Stretch], scheme: GaussScheme) -> None:
        self.box, self.factors, dim = box, factors, box.patch.dim
        acting = [a for a, factor in enumerate(factors) if factor.sigma.any()]
        shape = list(map(len, box.grid))

        def chain(directions: Sequence[int], divides: bool) -> list[Filter]:
            return [Filter(factors[a], divides, scheme, shape) for a in directions]

        self.before = [chain([b for b in acting if b != a], True) for a in range(dim)]
        self.before.append(chain(acting, True))
        self.after = [chain([a] if a in acting else [], False) for a in range(dim)]

    def add(self, v: Array, q: Array, changes: Changes) -> None:
        box, dim, parts = self.box, self.box.patch.dim, self.box.patch.components
        raw = [box.values(a, x) for a, x in enumerate([*(v[:, part] for part in parts), q])]
        physical = list(map(_through, self.before, raw))
        for a, part in enumerate(parts):
            row = [
                (b, box.weights[key])
                for b in range(dim)
                if (key := (min(a, b), max(a, b))) in box.weights
            ]
            momentum = _through(self.after[a], np.asarray(sum(w * physical[b] for b, w in row)))
            changes.momentum[:, part] += box.moments(a, momentum - sum(w * raw[b] for b, w in row))
            if self.before[a]:
                changes.v[part] += box.moments(a, physical[a][-1:] - raw[a][-1:])[0]
        change = physical[dim] - raw[dim]
        changes.pressure[:] += box.moments(dim, box.weights[dim, dim] * change)
        changes.q[:] += box.moments(dim, change)


def _through(filters: Sequence[Filter], rows: Array) -> Array:
    for stage in filters:
        rows = stage(rows)
    return rows


class PatchFilters:
    """All those of one patch that lies in layers."""

    def __init__(
        self, patch: PatchSpace, material: Material, parts: Sequence[LayerPart], scheme: GaussScheme
    ) -> None:
        grid = patch.quadrature()[0]
        masks = [np.zeros(len(x), bool) for x in grid]
        for part in parts:
            sigma = stretches([part], patch.geometry.on(grid))[part.axis].sigma
            masks[part.axis] |= (
                np.moveaxis(sigma, part.axis, 0).reshape(len(grid[part.axis]), -1).any(axis=1)
            )
        self._patch, self._projection = patch, ParametricProjection(patch)
        self._boxes = [
            _BoxFilters(box, stretches(parts, patch.geometry.on(box.grid)), scheme)
            for box in layer_boxes(patch, material, masks)
        ]

    def _filters(self) -> Iterator[Filter]:
        return (stage for box in self._boxes for chain in box.before + box.after for stage in chain)

    def add(self, v: Array, q: Array, changes: Changes) -> None:
        """Add to the patch's `changes`, for these rows of V and Q."""
        for box in self._boxes:
            box.add(v, q, changes)

    def project(self, changes: Changes) -> None:
        """Turn the moments of v - V and of q - Q into coefficients."""
        for a, part in enumerate(self._patch.components):
            changes.v[part] = self._projection(a, changes.v[part])
        for row in changes.q:
            row[:] = self._projection(self._patch.dim, row)

    def matrices(self, s: complex) -> tuple[Sparse, Sparse]:
        """M̃ - M and M̃₂ - M₂."""
        mass, pressure = zip(
            *(entry.box.changes([x.at(s) for x in entry.factors]) for entry in self._boxes)
        )
        return sum(mass[1:], mass[0]), sum(pressure[1:], pressure[0])

    def advance(self) -> None:
        """End the step."""
        for stage in self._filters():
            stage.memory = stage.pending

    def saved(self) -> Array:
        """The memory, end to end."""
        return np.concatenate([stage.memory.ravel() for stage in self._filters()])

    def fits(self, saved: Array) -> bool:
        """Whether a memory has the size of this one."""
        return len(saved) == sum(stage.memory.size for stage in self._filters())

    def load(self, saved: Array) -> None:
        """The way back from `saved`."""
        for stage, part in zip(
            self._filters(), consecutive(f.memory.size for f in self._filters())
        ):
            stage.memory = saved[part].reshape(stage.memory.shape)
