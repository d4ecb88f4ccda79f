"""What a stepper of the implicit schemes takes and gives."""

from typing import NamedTuple

from iga_wave.types import Array, Indices

SOLVERS = ("auto", "direct", "iterative")


class Forces(NamedTuple):
    """The Legendre modes of the forces on v and on φ in one step.

    `given` names some unknowns of v that are not free, and holds the modes of their increments.
    """

    on_v: Array | None = None
    on_phi: Array | None = None
    given: tuple[Indices, Array] | None = None


class Increments(NamedTuple):
    """What one step changes. `defect` is the energy added by inexact linear solves."""

    v: Array
    phi: Array
    u: Array
    put_in: float
    absorbed: float
    defect: float
