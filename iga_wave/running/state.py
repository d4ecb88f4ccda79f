"""The solution at one time."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from iga_wave.ranks.group import collective
from iga_wave.running.material_memory import MaterialMemory
from iga_wave.running.memory import PatchMemory
from iga_wave.running.traces import Traces
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field, whole_coefficients
from iga_wave.types import Array

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class State:
    """v = c∇u, φ = u_t and u at time t.

    After a start from v and φ alone, u is the displacement since that start. `ExplicitWave` also
    leaves a `memory` for each patch, with which it goes on exactly. It is ignored unless it fits
    the fields. Files of release 0.2 have `gradient` and `split` in its place, of which the second,
    the parts of φ in matched layers, is still used.

    Walls and media that depend on frequency keep their past in `material_memory`.

    A start from u0 carries the `coupling`, c or 1/√ρ, at the point of each coefficient of v. A
    solver with another medium rescales v by it, so that a sweep may reuse one start.

    The last state of a run, and those that its outputs get, carry the `traces` so far. State files
    keep them, and a run from here with the same receivers adds to them.

    Example:
        >>> state = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0).initial_state(u1=2.0, t=0.5)
        >>> print(state.t, state.phi(0.3).round(6))
        0.5 2.0
    """

    t: float
    v: Field
    phi: Field
    u: Field
    gradient: Array | None = None
    split: Array | None = None
    traces: Traces | None = None
    coupling: Array | None = None
    memory: tuple[PatchMemory, ...] | None = None
    material_memory: MaterialMemory | None = None

    @property
    def space(self) -> DeRham:
        """The space of the fields."""
        return self.v.space

    @collective
    def gathered(self) -> "State":
        """The state of `space.whole`: all of it, on every MPI rank.

        Example:
            >>> state = iw.Wave(iw.DeRham(iw.box(1), 3, 8), c=1.0).initial_state()
            >>> state.gathered().space is state.space.whole
            True
        """
        if self.space.whole is self.space:
            return self
        gradient, split, coupling = (
            None if x is None else whole_coefficients(self.space, x, True)
            for x in (self.gradient, self.split, self.coupling)
        )
        fields = self.v.gathered(), self.phi.gathered(), self.u.gathered()
        memories = self._of_all_patches(self.memory), self._of_all_patches(self.material_memory)
        return State(self.t, *fields, gradient, split, self.traces, coupling, *memories)

    def _of_all_patches(self, ours: tuple[T, ...] | None) -> tuple[T, ...] | None:
        if ours is None:
            return None
        parts = self.space.ranks.gathered(dict(zip(self.space.numbers, ours)))
        return tuple(parts[rank][k] for k, rank in enumerate(self.space.owners.tolist()))

    def __repr__(self) -> str:
        return f"<State: t = {self.t:.6g}, on {self.space!r}>"


def make_state(
    space: DeRham,
    t: float,
    v: Array,
    phi: Array,
    u: Array,
    gradient: Array | None = None,
    split: Array | None = None,
    memory: tuple[PatchMemory, ...] | None = None,
) -> State:
    """A state from coefficients, which it then owns."""
    fields = (
        Field(space, v, True, "v"),
        Field(space, phi, False, "phi"),
        Field(space, u, False, "u"),
    )
    return State(t, *fields, gradient, split, memory=memory)


def at_rest(space: DeRham) -> State:
    """The state at t = 0 whose fields are zero."""
    phi, u = np.zeros((2, space.scalar_size))
    return make_state(space, 0.0, np.zeros(space.vector_size), phi, u)
