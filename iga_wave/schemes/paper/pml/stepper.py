"""The steps of `Wave` with matched layers.

They are the usual steps for the unknowns V and Q of `masses`, with more terms in the
equation of the velocity. The shifted systems hold the stretches at s = 1/τ, so a step of any size
still takes one solve for each shift. States get the physical v and φ, and keep V and Q as memory.
"""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from iga_wave.problem.layers import LayerPart, parts_by_patch, refuse
from iga_wave.problem.problem import Problem
from iga_wave.problem.stretch import layer_marks, same_layers
from iga_wave.running.gauss import Forces, GaussScheme, Increments, mix
from iga_wave.running.memory import PatchMemory
from iga_wave.running.state import State
from iga_wave.schemes.paper.pml.filters import Changes, PatchFilters
from iga_wave.schemes.paper.shifted import LayerMasses
from iga_wave.schemes.paper.stepper import Trial, VelocityStepper
from iga_wave.schemes.paper.system import SpeedOperators, WaveSystem
from iga_wave.types import Array

_NOTHING = np.zeros(0)
_LEAST_SHIFT = 1e-3  # over c/width


def implicit_parts(problem: Problem) -> list[LayerPart]:
    """The parts of the layers for `Wave`, if it can match them.

    Q holds integrals of q, which would grow without bound under a constant u if α were zero.
    """
    space, parts = problem.space.whole, problem.layers
    by_patch = parts_by_patch(parts)
    for side in problem.boundary.absorbing:
        for part in (part for part in by_patch[side.patch] if part.axis != side.axis):
            cause = f"{side}, which has an impedance, runs into it"
            refuse(space, part.outer, cause, "Give that side a layer too, or use ExplicitWave")
    least = _LEAST_SHIFT * max((part.speed / part.width for part in parts), default=0.0)
    return [part._replace(shift=part.shift + least) for part in parts]


class LayeredStepper(VelocityStepper):
    """It takes and gives the physical v and q. The `more` arguments are those of its base."""

    def __init__(
        self,
        parts: Sequence[LayerPart],
        start: State,
        system: WaveSystem,
        scheme: GaussScheme,
        *more: Any,
    ) -> None:
        self._space = space = system.space
        by_patch, self._marks = parts_by_patch(parts), layer_marks(parts, space.numbers)
        self._filters = {
            k: PatchFilters(space.patches[k], system.materials[k], by_patch[number], scheme)
            for k, number in enumerate(space.numbers)
            if number in by_patch
        }
        masses = {tau: self._masses(1 / tau) for tau in scheme.shifts if self._filters}
        super().__init__(system, scheme, *more, layers=masses)  # type: ignore[misc]
        self._differences = np.linalg.inv(scheme.integral)
        self._load(start)

    def _masses(self, s: complex) -> LayerMasses:
        blocks = [
            self._filters[k].matrices(s)
            if k in self._filters
            else [sparse.csr_array((n, n)) for n in (patch.vector_size, patch.scalar_size)]
            for k, patch in enumerate(self._space.patches)
        ]
        return LayerMasses(*(sparse.csr_array(sparse.block_diag(x)) for x in zip(*blocks)))

    def _load(self, state: State) -> None:
        """Take V, Q and the filters' memory from a state. Without any, V and Q are v and q."""
        self._v, self._q = v, q = self._system.unknowns(state)
        memory, space = state.memory or (), self._space
        is_foreign = len(memory) != len(space.patches) or not all(
            same_layers(saved.layers, self._marks[k])
            and np.array_equal(saved.checks, _checksums(state, k))
            and (k not in self._filters or self._filters[k].fits(saved.split))
            for k, saved in enumerate(memory)
        )
        for k, filters in () if space.ranks.any(is_foreign) else self._filters.items():
            kept = np.split(memory[k].fields, [space.patches[k].vector_size])
            v[space.vector_parts[k]], q[space.scalar_parts[k]] = kept
            filters.load(memory[k].split)
        self._momentum = self._changes(self._v[None], self._q[None]).momentum[0]

    def _own(self, changes: Changes, k: int) -> Changes:
        vector, scalar = self._space.vector_parts[k], self._space.scalar_parts[k]
        return Changes(*(x[..., part] for x, part in zip(changes, (vector, scalar) * 2)))

    def _changes(self, v: Array, q: Array) -> Changes:
        changes = Changes(*map(np.zeros_like, (v, q, v[0], q)))
        for k, filters in self._filters.items():
            vector, scalar = self._space.vector_parts[k], self._space.scalar_parts[k]
            filters.add(v[:, vector], q[:, scalar], self._own(changes, k))
        return changes

    def _trial(
        self,
        at_stages: Sequence[SpeedOperators],
        forces: Forces,
        v: Array,
        phi: Array,
        z: Array,
        known_residual: Array | None = None,
    ) -> Trial:
        trial = super()._trial(at_stages, forces, v, phi, z, known_residual)
        ends = v + z[0], phi + trial.phi_increments[0]
        changes = self._changes(*map(np.vstack, zip((trial.velocities, trial.phis), ends)))
        self._latest = changes
        if known_residual is None:
            momentum = changes.momentum[:-1].copy()
            momentum[0] -= self._momentum
            residual = trial.residual
            residual += mix(self._differences, momentum)
            for pressure, row in zip(changes.pressure, residual):
                at_stages[0].divergence.add_transposed(self._scheme.dt * pressure, row)
        return trial

    def step(self, t: float, v: Array, phi: Array, energy: float) -> Increments:
        """The changes of the physical fields."""
        raw, changes = super().step(t, self._v, self._q, energy), self._latest
        self._v, self._q, self._momentum = self._v + raw.v, self._q + raw.phi, changes.momentum[-1]
        for k, filters in self._filters.items():
            filters.advance()
            filters.project(self._own(changes, k))
        new_v, new_q = self._v + changes.v * self._system.free, self._q + changes.q[-1]
        u = raw.u + self._scheme.dt * changes.q[0]
        return Increments(new_v - v, new_q - phi, u, raw.put_in, 0.0, 0.0)

    def saved(self, state: State) -> tuple[PatchMemory, ...]:
        """The `memory` for the state of the last step."""
        return tuple(self._memory(state, k) for k in range(len(self._space.patches)))

    def _memory(self, state: State, k: int) -> PatchMemory:
        fields = filters = _NOTHING
        vector, scalar = self._space.vector_parts[k], self._space.scalar_parts[k]
        if k in self._filters:
            fields, filters = np.r_[self._v[vector], self._q[scalar]], self._filters[k].saved()
        return PatchMemory(fields, _checksums(state, k), filters, self._marks[k], _NOTHING)


def _checksums(state: State, k: int) -> Array:
    """They tell whether a memory still belongs to a patch's v and φ."""
    arrays = (np.ascontiguousarray(field.patches[k].coefficients) for field in (state.v, state.phi))
    return np.array([zlib.crc32(array.data) for array in arrays], float)
