"""A Taylor method of order 4, for impedances and strong damping. A step takes five products.

The terms cⱼ = τʲu⁽ʲ⁾ follow from the equation, as cⱼ₊₂ = τ²(τʲf⁽ʲ⁾ - Kcⱼ) - τγcⱼ₊₁. A step is
u += Σ wⱼcⱼ and τφ += Σ wⱼcⱼ₊₁, with Taylor's wⱼ = 1/j! up to j = 4. w₅ = 1/144, as in Merson's
Runge–Kutta method, widens the stable region, and gives the error constant of the leapfrog, 1/720.

An impedance drains its side within a step. The leapfrog would lose its order there, but a
polynomial in the whole operator does not.
"""

import numpy as np
from scipy.linalg import hilbert

from iga_wave.schemes.explicit.fields import Unknowns
from iga_wave.schemes.explicit.losses.material_memory import NodalMemory
from iga_wave.schemes.explicit.losses.relaxation import TaylorRelaxation
from iga_wave.schemes.explicit.losses.relaxing_walls import TaylorWall
from iga_wave.schemes.explicit.product.operator import NO_PML, NO_VECTOR
from iga_wave.schemes.explicit.product.pointwise import add_scaled, combine, weighted_dot
from iga_wave.schemes.explicit.steps.stepper import Observation, Stepper
from iga_wave.splines.quadrature import gauss_rule, lagrange, lobatto_nodes
from iga_wave.tensor.banded import aligned_zeros
from iga_wave.types import Array

WEIGHTS = np.array([1, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 144])
_TERMS = len(WEIGHTS) - 1
_DERIVATIVES = np.vstack(
    [lagrange(lobatto_nodes(_TERMS), np.zeros(1), order) for order in range(_TERMS)]
)
_PRODUCTS = hilbert(_TERMS) * np.outer(WEIGHTS[:-1], WEIGHTS[:-1])
"""The integral over a step of the product of two Taylor polynomials."""


class Taylor(Stepper):
    """The integrator for stiff losses."""

    STABLE = 3.0
    """The stable region holds the left half of the disc with this radius."""
    _NODES = lobatto_nodes(_TERMS)[:-1]

    @staticmethod
    def turn(x: Array) -> Array:
        """The angle of the step's polynomial at iωτ."""
        return np.angle(np.polyval(WEIGHTS[::-1], 1j * x))

    def _start(self, start: Unknowns, memory: NodalMemory) -> None:
        loads, layers, materials = self._loads, self._layers, self._system.materials
        self._impedances = impedances = self._system.impedances
        self._terms, self._phi = aligned_zeros(_TERMS + 2, self._layout.size), start.phi
        self._terms[1] = self._tau * start.phi
        self._zero = self._layout.scalar()
        damping = self._operator.damping
        self._drag = damping * self._operator.inverse_mass if len(damping) else damping

        # The terms of the values and outward fluxes of the side nodes, and of the PMLs' memory.
        count = max(len(impedances.resistances), loads.side_nodes)
        self._resistances, self._admittances = (
            np.pad(x, (0, count - len(x))) for x in (impedances.resistances, impedances.admittances)
        )
        self._medium = TaylorRelaxation(materials.medium, self._tau, memory.medium, WEIGHTS)
        self._materials, self._relaxes = materials, memory.medium.size > 0
        self._walls = [
            TaylorWall(wall, self._tau, z, WEIGHTS, _PRODUCTS)
            for wall, z in zip(materials.walls, memory.walls)
        ]
        self._hard_walls = [wall for wall in self._walls if wall.wall.is_hard]
        self._soft_walls = [wall for wall in self._walls if not wall.wall.is_hard]
        for wall in materials.walls:  # They find their own fluxes and losses.
            self._resistances[wall.nodes] = self._admittances[wall.nodes] = 0
        self._values, self._outflow = np.zeros((2, _TERMS + 1, count))
        self._inflow, self._traces = np.zeros((2, _TERMS, count))
        self._memory = aligned_zeros(_TERMS + 1, layers.size)
        self._pmls = [NO_PML] * _TERMS
        if start.split is not None and layers.size:
            self._memory[0], pml = start.split, layers.filter(0.0, self._tau, 0.0)
            if start.is_new and self._relaxes:
                self._memory[0] += layers.shared_out(materials.medium.momentum(memory.medium))
            self._pmls = [
                pml._replace(old=a, new=b) for a, b in zip(self._memory, self._memory[1:])
            ]

        self._data, self._partners = np.zeros((2, _TERMS, loads.width))
        self._put_in = self._absorbed = 0.0
        self._done = -1

    def _term(self, j: int, flux: Array = NO_VECTOR) -> None:
        """cⱼ₊₂, from cⱼ and cⱼ₊₁."""
        products, loads, terms, tau = self._products, self._loads, self._terms, self._tau
        values, outflow, data = self._values[j], self._outflow[j], self._data[j]
        if self._impedances.has_hard_nodes or loads.has_sides:
            self._traces[j] = products.take_traces(terms[j + 1])[: len(values)]
            np.multiply(self._admittances, self._traces[j] / -tau, out=outflow)
        for wall in self._hard_walls:
            wall.set_outflow(j, self._traces[j], outflow)
        if loads.has_sides:
            values = values.copy()  # A side with an impedance has its own part besides the data.
            values[: loads.driven_nodes] += data[loads.dirichlet]
            outflow[: loads.side_nodes] = data[loads.sides]
        offset = NO_VECTOR if j else self.origin.y
        products(
            terms[j], tau**2, self._zero, terms[j + 2], offset, values, outflow, self._pmls[j], flux
        )
        if len(self._drag):
            add_scaled(terms[j + 2], -tau, terms[j + 1], self._operator.damping)
        if self._relaxes:
            self._medium.subtract(j, terms[j + 1], terms[j + 2])
        if loads.has_sources:
            loads.add_sources(data, tau**2, terms[j + 2])
            loads.read_sources(terms[j + 1], self._partners[j])
        self._inflow[j] = products.fluxes[: len(values)]
        np.multiply(self._resistances, tau * self._inflow[j], out=self._values[j + 1])
        for wall in self._soft_walls:
            wall.set_values(j, self._inflow[j], self._values[j + 1])

    def _finish_step(self) -> None:
        """The step whose first term is known."""
        if self._loads.width:
            self._data[1:] = _DERIVATIVES[1:] @ self.timetable.window(self._done, 0, _TERMS - 1)
        for j in range(1, _TERMS):
            self._term(j)
        self._account()
        self._absorbed += sum(wall.finish_step() for wall in self._walls)
        terms = self._terms
        combine(terms[0], WEIGHTS, terms[:-1])
        combine(terms[1], WEIGHTS, terms[1:])
        self._values[0] = WEIGHTS @ self._values
        if self._layers.size:
            combine(self._memory[0], WEIGHTS, self._memory)

    def _account(self) -> None:
        """Add the step's work and losses."""
        loads, tau, inflow, traces = self._loads, self._tau, self._inflow, self._traces
        losses = (tau * self._resistances * inflow) @ inflow.T
        if self._impedances.has_hard_nodes:
            losses += (self._admittances / tau * traces) @ traces.T
        self._absorbed += float(np.vdot(losses, _PRODUCTS))
        for node, weight in zip(*gauss_rule(3)) if len(self._drag) else ():
            combine(self._phi, WEIGHTS * node ** np.arange(_TERMS + 1), self._terms[1:])
            self._absorbed += weight / tau * weighted_dot(self._phi, self._phi, self._drag)
        if loads.width:
            driven, count = loads.driven_nodes, loads.side_nodes
            self._partners[:, loads.dirichlet.stop :] = traces[:, driven:count]
            work = self._data @ self._partners.T
            work[:-1] -= self._data[1:, loads.dirichlet] @ inflow[:, :driven].T
            self._put_in += float(np.vdot(work, _PRODUCTS))

    def observe(self, step: int) -> Observation:
        """The first product of the next step gives the flux."""
        while self._done < step:
            if self._done >= 0:
                self._finish_step()
            self._done += 1
            if self._loads.width:
                self._data[0] = self.timetable.window(self._done, 0, 0)[0]
            self._term(0, self.flux if self._done == step else NO_VECTOR)
        np.divide(self._terms[1], self._tau, out=self._phi)
        energy = (self._products.potential + self._operator.inner(self._phi, self._phi)) / 2
        if self._materials.exist:
            energy += self._materials.energy(self._present_memory())
        return Observation((energy, self._put_in, self._absorbed), self._phi, self._terms[0])

    def layer_memory(self) -> tuple[Array, Array]:
        """The memory of the PMLs is the first term of its series."""
        return self._memory[0].copy(), self._zero

    def _present_memory(self) -> NodalMemory:
        return NodalMemory(self._medium.memory, [wall.memory for wall in self._walls])

    def material_memory(self) -> NodalMemory:
        """Each is the first term of its own series."""
        medium, walls = self._present_memory()
        return NodalMemory(medium.copy(), [z.copy() for z in walls])

    def _rough_derivative(self) -> Array:
        return np.array(self._terms[-1])
