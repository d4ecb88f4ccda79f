"""Leapfrog of order 4, for all problems without impedances. A step takes two products.

Let F(u) = f - Ku be the acceleration without damping. The steps advance a smoothed solution ũ and
its momentum p, with the step τ:

    u = ũ + τ²/12 F(ũ),      p += τ F(u),      ũ += τp.

The first line gives the true u to order 4, and φ is the central difference of 2ũ - u. With damping,
the second becomes (1 + τ²γ²/12) Δp/τ + γp = F(u), with the mean p, and φ gains τγΔp/6. The steps
are symmetric in time, and stable for τω < √12.

Without losses they keep a quadratic form, which is the energy up to O(τ⁴). `central_rate` has it.
A PML acts in the second product alone: in the first, it would make the roughest modes grow.
A relaxing medium corrects each kick: see `relaxation`.
"""

import math

import numpy as np

from iga_wave.linalg.cg import conjugate_gradients
from iga_wave.schemes.explicit.bases.bands import FINEST
from iga_wave.schemes.explicit.fields import Unknowns
from iga_wave.schemes.explicit.losses.material_memory import NodalMemory
from iga_wave.schemes.explicit.losses.relaxation import LeapfrogRelaxation
from iga_wave.schemes.explicit.product.operator import NO_PML, NO_VECTOR, NOTHING
from iga_wave.schemes.explicit.product.pml_kernels import Pml
from iga_wave.schemes.explicit.product.pointwise import (
    Levels,
    add_scaled,
    central_rate,
    damp,
    damped_rate,
)
from iga_wave.schemes.explicit.steps.stepper import Observation, Origin, Stepper
from iga_wave.schemes.explicit.steps.work import Work
from iga_wave.tensor.banded import aligned_zeros
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array

_STEPS_BETWEEN_ORIGINS, _MOMENTUM_SWEEPS = 128, 8


class Leapfrog(Stepper):
    """The conservative integrator."""

    STABLE = math.sqrt(12)
    STRONGEST_DAMPING = 0.3
    """The largest τγ for which the error stays below that of the Taylor method."""
    _NODES = np.zeros(1)

    @staticmethod
    def turn(x: Array) -> Array:
        """From 4 sin²(θ/2) = x² - x⁴/12."""
        return np.asarray(2 * np.arcsin(np.sqrt(x**2 - x**4 / 12) / 2))

    def _start(self, start: Unknowns, memory: NodalMemory) -> None:
        system, loads, layers = self._system, self._loads, self._layers
        materials, problem, self._done = system.materials, system.problem, 0
        # By default, a run that is resumed or reversed agrees to round-off.
        self._tolerance = 1e-14 if system.accuracy == FINEST else system.accuracy / 1000
        # In a rigid room u may grow without bound. The origin follows it, to save the gradient's
        # digits.
        self._drifts = problem.boundary.free_bodies > 0 and not problem.absorbs
        self._work, self._data = Work(loads), np.zeros((5, 0))
        damping = self._operator.damping
        self._damped = TILE * np.flatnonzero(damping.reshape(-1, TILE).any(axis=1))
        self._is_lossy = layers.exist or len(damping) > 0 or materials.exist
        self._medium, self._no_medium = None, memory.medium[:0].copy()
        self._relaxes = materials.medium.exists
        if memory.medium.size:
            self._medium = LeapfrogRelaxation(materials.medium, self._tau, memory.medium)
        self._absorbed = 0.0
        self._pml, self._phi = NO_PML, start.phi
        new = self._layout.scalar
        self._smooth, self._u, self._p = new(), (new(), new(), new()), (new(), new())
        self._step_back(start)

    def _correct(self, smooth: Array, u: Array, data: Array, offset: Array) -> None:
        """u ← ũ + τ²/12 F(ũ), for the loads at three steps.

        On the sides, ũ must meet data that are smoothed as it is, or it gets a boundary layer.
        """
        loads, scale = self._loads, self._tau**2 / 12
        values = outflow = NOTHING
        if loads.has_sides:
            outflow = np.dot((-1 / 12, 7 / 6, -1 / 12), data[:, loads.sides])
            values = outflow[: loads.driven_nodes]
        self._products(smooth, scale, smooth, u, offset, values, outflow)
        if loads.has_sources:
            loads.add_sources(data[1], scale, u)

    def _kick(self, u: Array, p: Array, kicked: Array, data: Array, pml: Pml, flux: Array) -> None:
        """kicked ← p + τF(u)."""
        loads, tau = self._loads, self._tau
        self._products(
            u, tau, p, kicked, self.origin.y, data[loads.dirichlet], data[loads.sides], pml, flux
        )
        if loads.has_sources:
            loads.add_sources(data, tau, kicked)

    def _step(self, is_observed: bool, keeps_u: bool) -> None:
        """From u and ũ at step n, and p half a step before, to those at step n + 1."""
        loads, tau = self._loads, self._tau
        if loads.width:
            self._data = self.timetable.window(self._done, 2, 2)
        p, kicked = self._p[1], self._p[0]
        self._p = p, kicked
        if self._layers.size:
            self._pml = self._pml._replace(old=self._pml.new, new=self._pml.old)

        flux = self.flux if is_observed else NO_VECTOR
        self._kick(self._u[2], p, kicked, self._data[2], self._pml, flux)
        if len(self._damped):
            damp(self._damped, self._operator.damping, tau, p, kicked)
        if self._medium:
            self._medium.step(p, kicked, is_observed, self._done == self.kept_step)
        if loads.width:
            self._work.add(self._products, self._data)
        add_scaled(self._smooth, tau, kicked, NOTHING)
        if keeps_u:
            self._u = self._u[1], self._u[2], self._u[0]
        self._correct(self._smooth, self._u[2], self._data[2:], self.origin.y)
        if loads.width:
            self._work.look_ahead(self._products, self._u[2])
        self._done += 1

    def observe(self, step: int) -> Observation:
        """φ at a step needs the next u, so the steps are always one ahead."""
        is_damped = len(self._damped) > 0
        while self._done <= step:
            if self._drifts and self._done and not self._done % _STEPS_BETWEEN_ORIGINS:
                self._move_origin()
            is_observed = self._done == step
            self._step(is_observed, is_damped or self._done >= step - 1)
            if is_damped and not is_observed:
                self._absorbed += self._tau * self._damped_rate()[1]

        weights = self._operator.inverse_mass
        true, modified = central_rate(self._levels(), self._tau, weights, self._phi)
        absorbed = 0.0
        if is_damped:  # The trapezoidal rule, with its first correction at both ends.
            change, power, slope = self._damped_rate()
            true, end = true + change, self._tau * (power / 2 - self._tau / 12 * slope)
            absorbed = self._absorbed + end if step else 0.0
            self._absorbed += self._tau * power - (0.0 if step else end)
        if self._medium:
            add_scaled(self._phi, 1.0, self._medium.correction, NOTHING)
            true = self._operator.inner(self._phi, self._phi) + 2 * self._medium.energy
        energy = (self._products.potential + (true if self._is_lossy else modified)) / 2
        put_in = self._work.total(self._data) if self._loads.width else 0.0
        return Observation((energy, put_in, absorbed), self._phi, self._u[1])

    def _levels(self) -> Levels:
        return Levels(*self._u, *self._p, self._smooth)

    def _damped_rate(self) -> tuple[float, float, float]:
        operator = self._operator
        parts = self._levels(), self._tau, operator.inverse_mass, self._phi
        return damped_rate(self._damped, operator.damping, *parts)

    def layer_memory(self) -> tuple[Array, Array]:
        """The memory lies half a step to either side, and holds the parts of p."""
        return (self._pml.old + self._pml.new) / 2, self._beyond((self._p[0] + self._p[1]) / 2)

    def material_memory(self) -> NodalMemory:
        """Walls that depend on frequency have an impedance, and so never come here."""
        return NodalMemory(self._medium.central if self._medium else self._no_medium, [])

    def _beyond(self, p: Array) -> Array:
        """φ - p where nothing damps it. If the PMLs' parts did not add up to p, u would grow."""
        damping = self._operator.damping
        return np.where(damping, 0.0, self._phi - p) if len(damping) else self._phi - p

    def _rough_derivative(self) -> Array:
        return self._p[1] - self._p[0]

    def _move_origin(self) -> None:
        shift, y = self._smooth.copy(), self._layout.vector()
        y += self.origin.y if self.origin.y.size else 0.0
        self._products.extend(shift)
        self._products.add_gradient(shift, y)
        self._work.move_origin(self._products, shift)
        self.origin = Origin(np.add(self.origin.u, shift, out=self._layout.scalar()), y)
        for x in self._smooth, *self._u:
            x -= shift

    def _step_back(self, start: Unknowns) -> None:
        """Find ũ and p from u and φ, and take half a step back."""
        tau, offset = self._tau, self.origin.y
        if self._loads.width:
            self._data = self.timetable.window(0, 2, 2)
        data = self._data
        (spare, before, u), (force, p) = self._u, self._p

        # u = 0 at the origin, and u is affine in ũ.
        self._correct(self._smooth, u, data[1:4], offset)
        self._solve(-u, 1.0, 0.0, self._smooth)
        self._correct(self._smooth, u, data[1:4], offset)

        self._start_layers(start.split, u, force)

        # φ is affine in the central p.
        gamma = self._operator.damping if len(self._damped) else 0.0
        mass = 1 + (tau * gamma) ** 2 / 12
        self._correct(spare, before, (data[2:] - data[:3]) / (2 * tau), NO_VECTOR)
        diagonal = -((tau * gamma) ** 2) / 6 / mass
        rhs = start.phi + before - tau / 6 * gamma * force / mass
        if self._medium:
            diagonal = diagonal + self._medium.at_start(1.0, 0.0, remembers=False)
            rhs -= self._medium.at_start(0.0, force)
        self._solve(rhs, -1.0, diagonal, p)
        del rhs
        if start.split is not None:
            split = start.split - self._layers.shared_out(self._beyond(p))
            self._start_layers(split, u, force)
            # The PMLs take the medium's momentum too, which depends a little on their own force.
            is_moving = start.is_new and self._relaxes and self._operator.ranks.any(p.any())
            for _ in range(_MOMENTUM_SWEEPS * is_moving):
                held = self._medium.momentum(p, force) if self._medium else 0 * p
                self._start_layers(split + self._layers.shared_out(held), u, force)
        if self._medium:
            force += self._medium.step_back(p, force)
        p -= (force - tau * gamma * p) / mass / 2
        p *= self._operator.inverse_mass > 0

        np.subtract(self._smooth, tau * p, out=spare)
        for smooth, result, rows in (spare, before, data[:3]), (self._smooth, u, data[1:4]):
            self._correct(smooth, result, rows, offset)
            if self._loads.width:
                self._work.look_ahead(self._products, result)

    def _start_layers(self, split: Array | None, u: Array, force: Array) -> None:
        """Set the memory of the PMLs half a step before the start, and force ← τF(u)."""
        tau, layers, back = self._tau, self._layers, NO_PML
        if split is not None and layers.size:
            now, half_before = aligned_zeros(2, layers.size)
            now[:] = split
            back = layers.filter(0.0, -tau / 2, 1.0)._replace(old=now, new=half_before)
            self._pml = layers.filter(tau / 2, tau, 1.0)._replace(old=now, new=half_before)
        self._kick(u, self._layout.scalar(), force, self._data[2], back, NO_VECTOR)

    def _solve(self, rhs: Array, sign: float, diagonal: Array | float, x: Array) -> None:
        """x ← (1 + diagonal - sign τ²K/12)⁻¹ rhs, which is positive within the CFL limit.

        This is the peak of a run's memory, so `rhs` is overwritten.
        """
        operator, weights = self._operator, self._operator.inverse_mass
        rhs *= weights
        if not (size := operator.ranks.max(np.abs(rhs).max(initial=0))):
            return

        def apply(direction: Array) -> Array:
            self._products(direction, sign * self._tau**2 / 12, direction, x)
            image = diagonal * direction
            image += x
            image *= weights
            return np.asarray(image)

        solution = conjugate_gradients(
            apply,
            lambda r: r * operator.volume.mass,
            np.divide(rhs, size, out=rhs),
            self._tolerance,
            ranks=operator.ranks,
        )
        np.multiply(solution.x, size, out=x)
