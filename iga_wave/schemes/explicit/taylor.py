"""A Taylor method of order 4, for problems that absorb. A step takes five products with N.

For x′ = Ax + r, let X₀ = x and Xⱼ₊₁ = τ(A Xⱼ + τʲr⁽ʲ⁾). A step is x += Σ γⱼXⱼ, with Taylor's
γⱼ = 1/j! up to j = 4. γ₅ = 1/144, as in Merson's Runge–Kutta method, widens the stable region,
and gives the error constant of the leapfrog, 1/720.
"""

import math

import numpy as np
from scipy.linalg import hilbert

from iga_wave.schemes.explicit.absorption import Absorption
from iga_wave.schemes.explicit.layers import Layers, LayerTerms
from iga_wave.schemes.explicit.loads import Loads, derivatives_at
from iga_wave.schemes.explicit.losses import FACTORIALS, TERMS, VolumeLosses
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.stepper import Stepper
from iga_wave.schemes.explicit.steps import Steps
from iga_wave.splines.quadrature import lobatto_nodes
from iga_wave.tape.operations import combine, dot
from iga_wave.tape.tape import Tape, in_turn, together
from iga_wave.types import Array

_WEIGHTS = (1, 1 / 2, 1 / 6, 1 / 24, 1 / 144)
_NODES = lobatto_nodes(TERMS)
_DERIVATIVES = derivatives_at(_NODES, 0.0, range(TERMS))
_PRODUCTS = hilbert(TERMS) / np.outer(FACTORIALS, FACTORIALS)
"""∫ over a step of the product of two Taylor polynomials."""


class Taylor(Stepper):
    """The integrator with absorption."""

    STABLE = 3.0
    """The stable region holds the left half of the disc with this radius."""

    def __init__(
        self,
        operators: Operators,
        loads: Loads,
        steps: Steps,
        top: float,
        layers: Layers,
        absorption: Absorption,
    ) -> None:
        self._absorption, self._observed = absorption, absorption.open_fluxes.width
        super().__init__(operators, loads, steps, top)
        products, pairs = self.products, []
        self._layers = LayerTerms(layers, products) if layers.exist else None
        if self._layers:
            self.split = self._layers.split
            pairs = [
                (products.flux, self._layers.y_drag),
                (products.pressure, self._layers.phi_drag),
            ]
        self._phi_drag = self.layout.scalar() if absorption.drags else None
        if self._phi_drag is not None:
            pairs.append((products.pressure, self._phi_drag))
        self._losses = VolumeLosses(pairs, self._rows, self._tau)

    def start(self, y: Array, phi: Array, u: Array) -> None:
        """Take these vectors, and record the tapes."""
        self._y, self._phi, self._u = y, phi, u
        products, layout = self.products, self.layout
        if self._layers and not self.ranks.any(self._layers.split.any()):
            self._layers.share_out(phi)
        self._y_term, self._phi_term = layout.vector(), layout.scalar()
        self._f, self._mass_phi = (self._table(TERMS, self._loads.source.width) for _ in range(2))
        self._b, self._w = (self._table(TERMS, self._loads.boundary.width) for _ in range(2))
        self._outflow, self._drag = (self._table(TERMS, self._observed) for _ in range(2))
        self._supplied = 0.0  # all the energy that has come in, whatever has left
        self._step = in_turn(map(self._term, range(TERMS)))

        sums, term = np.zeros(4), self._phi_term
        self._sums, self._measure = sums, (
            products.mass(phi)
            + dot(sums, 0, phi, products.pressure)
            + products.multiply(y)
            + dot(sums, 1, y, products.flux)
            + (self._layers.drags(y, 0) if self._layers else Tape())
            + self._dragging(phi)
            + self._losses.measuring()
        )  # fmt: skip
        self._check = (
            products.second_derivative(self._y_term[: len(term)], term)
            + dot(sums, 2, self._y_term[: len(term)], products.pressure)
            + dot(sums, 3, term, products.pressure)
            + combine(self._y_term)
        )

    def _term(self, j: int) -> Tape:
        """From Xⱼ to Xⱼ₊₁, which is added to the state."""
        products, (source, boundary), tau = self.products, self._loads, self._tau
        open_fluxes, weight = self._absorption.open_fluxes, _WEIGHTS[j]
        y_term, phi_term = self._y_term, self._phi_term
        y, phi = (y_term, phi_term) if j else (self._y, self._phi)
        return (
            products.multiply(y)
            + (self._layers.drags(y, j) if self._layers else Tape())
            + products.gradient(y_term, phi, tau)
            + self._dragging(phi)
            + self._losses.term(j)
            + source.against(products, self._mass_phi[j], phi)
            + boundary.collect.write(self._w[j], products.flux)
            + boundary.spread.add(y_term, self._b[j])
            + open_fluxes.collect.write(self._outflow[j], products.flux)
            + self._absorption.face_mass.write(self._drag[j], self._outflow[j])
            + open_fluxes.spread.add(y_term, self._drag[j], -tau)
            + combine(self._u, (1, self._u), (tau * weight, phi))
            + products.divergence(phi_term, tau)
            + source.add(products, phi_term, self._f[j], tau)
            + self._dragged()
            + self._in_layers(weight)
            + combine(self._y, (1, self._y), (weight, y_term))
            + combine(self._phi, (1, self._phi), (weight, phi_term))
        )

    def _dragging(self, phi: Array) -> Tape:
        drag = self._phi_drag
        return Tape() if drag is None else self._absorption.drag(self.products, drag, phi)

    def _dragged(self) -> Tape:
        term, drag = self._phi_term, self._phi_drag
        return Tape() if drag is None else combine(term, (1, term), (-self._tau, drag))

    def _in_layers(self, weight: float) -> Tape:
        if not (layers := self._layers):
            return Tape()
        pairs = (self._y_term, layers.y_drag), (self._phi_term, layers.phi_drag)
        dragged = together(combine(term, (1, term), (-self._tau, drag)) for term, drag in pairs)
        return dragged + layers.next_term(self._tau, weight)

    def measure(self) -> tuple[float, Array, Array, Array]:
        """The energy, y, φ and u, with N y left in `products.flux`. The vectors are on loan."""
        self._check.play()
        self._measure.play()
        self._supplied += 0.0 if self._done else sum(self._sums[:2].tolist()) / 2
        sums = self.ranks.sum(np.append(self._sums, self._supplied))
        kinetic, potential, stiffness, size, supplied = sums.tolist()
        energy = (kinetic + potential) / 2
        self.absorbed += self._losses.remainder(is_first=not self._done)
        if self._done and 10 * supplied < energy < math.inf:
            supplied += self.ranks.sum(self._last_supply())
        is_bounded = math.isfinite(energy) and energy <= 10 * supplied + 1e-280
        self._require_stable(is_bounded, -stiffness * self._tau**2, size)
        return energy, self._y, self._phi, self._u

    def _last_supply(self) -> float:
        """A bound on the work of the last step's loads against the present state.

        The Taylor series at its start misses the work of a signal that sets in as t⁴, or later.
        """
        (source, boundary), row = self._loads, self._done - 1 - self._tabled.start
        mass_phi, w = np.zeros(source.width), np.zeros(boundary.width)
        source.against(self.products, mass_phi, self._phi).play()
        boundary.collect.write(w, self.products.flux).play()
        f, b = (np.abs(table[:, row]).sum(axis=0) for table in (self._f, self._b))
        return float(self._tau * f @ np.abs(mass_phi) + b @ np.abs(w))

    def _tabulate(self, times: Array) -> None:
        source, boundary = (load.at_nodes(times, _NODES) for load in self._loads)
        self._f[:, : len(source)] = np.einsum("jn,inm->jim", _DERIVATIVES, source)
        self._b[:-1, : len(source)] = np.einsum("jn,inm->jim", _DERIVATIVES[1:], boundary)

    def _account(self, rows: slice) -> None:
        def per_step(first: Array, second: Array) -> Array:
            products = np.einsum("jim,kim->ijk", first[:, rows], second[:, rows])
            return np.asarray(np.einsum("ijk,jk->i", products, _PRODUCTS))

        self.absorbed += self._tau * sum(per_step(self._outflow, self._drag).tolist())
        self.absorbed += self._losses.in_steps(rows)
        if self._forced:
            work = self._tau * per_step(self._f, self._mass_phi) + per_step(self._b, self._w)
            self.put_in += sum(work.tolist())
            self._supplied += sum(np.abs(work).tolist())
