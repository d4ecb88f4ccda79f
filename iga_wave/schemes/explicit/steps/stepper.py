"""What the two time integrators have in common."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from iga_wave.schemes.explicit.fields import Unknowns
from iga_wave.schemes.explicit.losses.material_memory import NodalMemory
from iga_wave.schemes.explicit.pace import Steps
from iga_wave.schemes.explicit.product.operator import NO_VECTOR, Products
from iga_wave.schemes.explicit.steps.timetable import Timetable
from iga_wave.schemes.explicit.system import NodalSystem
from iga_wave.types import Array


class Origin(NamedTuple):
    """The u and y from which a stepper counts. The y may be empty, for zero."""

    u: Array
    y: Array


class Observation(NamedTuple):
    """One rank's solution at one step. The arrays are on loan until the next step.

    Attributes:
        totals: The energy, and that put in and absorbed since the start.
        displacement: u less that of the stepper's origin, with its ghosts set.
    """

    totals: tuple[float, float, float]
    phi: Array
    displacement: Array


class Stepper(ABC):
    """Takes the steps of one run.

    Attributes:
        origin: It changes now and then, but its arrays never do.
        flux: N y, at the last step that was observed.
        kept_step: The next step at which `material_memory` will be asked for.
    """

    STABLE: ClassVar[float]
    """The largest stable product of the step and the operator's top eigenvalue: the CFL limit."""
    _NODES: ClassVar[Array]
    """The places within a step at which it needs the loads."""

    def __init__(
        self,
        system: NodalSystem,
        products: Products,
        steps: Steps,
        start: Unknowns,
        memory: NodalMemory,
    ) -> None:
        self._system, self._products, self._operator = system, products, system.operator
        self._loads, self._layers, self._tau = system.loads, system.layers, steps.tau
        self._layout = system.operator.layout
        if start.split is not None:
            system.layers.unstretch(start.split, start.y)
        self.origin = Origin(start.u, start.y if start.y.any() else NO_VECTOR)
        self.timetable = Timetable(system.loads, steps, self._NODES)
        self.flux, self.kept_step = self._layout.vector(), -1
        self._start(start, memory)

    @abstractmethod
    def _start(self, start: Unknowns, memory: NodalMemory) -> None:
        """Take over the arrays of the start."""

    @staticmethod
    @abstractmethod
    def turn(x: Array) -> Array:
        """The phase that a free wave gains in a step, by its ωτ."""

    @abstractmethod
    def observe(self, step: int) -> Observation:
        """Go on to a step that lies beyond the last one observed. The first must be 0."""

    @abstractmethod
    def layer_memory(self) -> tuple[Array, Array]:
        """A copy of the PMLs' memory at the last step observed, and the rest of φ that it lacks."""

    @abstractmethod
    def material_memory(self) -> NodalMemory:
        """A copy of the memory of media and walls at the last step observed, the `kept_step`."""

    @abstractmethod
    def _rough_derivative(self) -> Array:
        """A new array with a high time derivative of u, in which a growing mode shows early."""

    def is_stable(self) -> bool:
        """False if the solution holds a mode whose frequency is beyond the CFL limit."""
        products, operator, x = self._products, self._operator, self._rough_derivative()
        x /= operator.ranks.max(np.abs(x).max(initial=0)) or 1.0
        zero, image = self._layout.scalar(), self._layout.scalar()
        products(x, -(self._tau**2), zero, image)
        products(image, -(self._tau**2), zero, x)
        stiffness, size = operator.ranks.sum(
            np.array([operator.inner(image, x), operator.inner(image, image)])
        )
        return bool(stiffness <= self.STABLE**2 * size or size < 1e-280)
