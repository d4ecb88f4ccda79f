"""What `response` asks of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from iga_wave.frequency.pencil import Pencil
from iga_wave.frequency.pulse import Pulse
from iga_wave.frequency.sides import SideWaves
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.types import Array


class Recording(NamedTuple):
    """A run from rest.

    Attributes:
        samples: A reading and a field, as new arrays, at t = 0 and then after each `interval`.
        angles: The phase that a free wave gains in an interval, by its ω.
        tolerance: The relative error to which its Fourier sums are worth taking.
    """

    samples: Iterator[tuple[Array, Array]]
    interval: float
    angles: Callable[[Array], Array]
    tolerance: float = 1e-5


class Driven(NamedTuple):
    """T(s)x = load, and the affine map from a real x to its reading and its field."""

    pencil: Pencil
    load: Array
    read: Callable[[Array], tuple[Array, Array]]


class Amplitudes(NamedTuple):
    """What either method finds, by frequency.

    Attributes:
        readings, fields: Complex ones; the fields only where they are wanted.
        errors: An estimate of the relative error where it did not converge, and else zero.
        changes: The relative change of u if the frequency moves by the mesh's error.
    """

    readings: Array
    fields: list[Array]
    errors: Array
    changes: Array


class Responder(ABC):
    """A solver's part in a response, for some receivers.

    A *reading* is what a response needs of a solution at every frequency. It has `width` real
    numbers, and is linear in the solution. A *field* is u in the solver's own form. Both are one
    rank's.
    """

    width: int

    @abstractmethod
    def decode(self, readings: Array) -> tuple[Array, dict[PatchSide, SideWaves]]:
        """From complex readings as rows: the records of the `Receivers`, and the outer sides."""

    @abstractmethod
    def coefficients(self, field: Array) -> Array:
        """The spline coefficients of a real field."""

    @abstractmethod
    def recording(self, pulse: Pulse, count: int) -> Recording:
        """A run of at least so many samples, while every signal is the pulse."""

    def favours_solves(self, pulse: Pulse, omega: Array) -> bool:
        """Whether solves in frequency should finish sooner than a run."""
        return False

    def driven(self) -> Driven:
        """The equations of the response, if every signal has the amplitude 1."""
        raise ValueError("method='solves' needs the factorisations of iga_wave.Wave")


def require_excited(is_excited: Any) -> None:
    """Raise if nothing drives the problem."""
    if not is_excited:
        raise ValueError(
            "response: the problem has no source, or only one that is zero. Give it source=, a "
            "Port(signal), or Neumann or Dirichlet data on a side"
        )
