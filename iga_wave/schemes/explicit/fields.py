"""Between states, which hold v and the pressure, and the scheme's own unknowns y and q."""

from typing import NamedTuple

import numpy as np

from iga_wave.operators.pressure import Pressure
from iga_wave.running.state import State, make_state
from iga_wave.schemes.explicit.absorption import Absorption
from iga_wave.schemes.explicit.loads import Load
from iga_wave.schemes.explicit.products import Products
from iga_wave.schemes.explicit.projection import gradient_from
from iga_wave.schemes.explicit.velocity import Velocity
from iga_wave.tensor.pools import end_to_end
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array


class Conversions(NamedTuple):
    """What `Fields` needs of a problem. `pushes` is the flux of the Neumann sides."""

    velocity: Velocity
    pressure: Pressure
    pushes: Load
    absorption: Absorption
    free: Array


class Fields:
    """Conversions on the vectors of one `Products`."""

    def __init__(self, products: Products, conversions: Conversions) -> None:
        self._products, self._layout = products, products.layout
        velocity, self._pressure, self._pushes, absorption, self._free = conversions
        self._velocity, self._pushed = velocity.write(products), np.zeros(self._pushes.width)
        self._walls = self._pushes.spread.add(products.flux, self._pushed)
        self._q = self._layout.scalar() if absorption.lifts.width else None
        if self._q is not None:
            leaving, outflow = absorption.outflow(products)
            self._walls += products.mass(self._q) + leaving
            self._walls += absorption.lifts.spread.add(products.flux, outflow, -1.0)

    def _converted(self) -> Array:
        self._velocity.play()
        v = self._layout.coefficients(self._products.spare, True)
        v *= self._free  # the rigid walls are left with round-off
        return v

    def _with_walls(self, q: Array, t: float) -> Array:
        """v, from the N y that the last product has left, and the flux through the walls."""
        if self._walls.stages:
            self._pushed[:] = self._pushes.at(np.array([t]))[0]
            if self._q is not None:
                self._q[:] = q
            self._walls.play()
        return self._converted()

    def first_velocity(self, gradient: Array) -> Array:
        """v from the y of initial data, which holds the flux through the walls itself."""
        flux = self._products.flux
        flux[:] = self._layout.vector(gradient)
        self._products.within_patches(flux).play()
        return self._converted()

    def unknowns(self, state: State) -> tuple[Array, Array, Array]:
        """New vectors y, q and ∫q."""
        q, u = (
            self._layout.scalar(self._pressure.to_q(f.coefficients)) for f in (state.phi, state.u)
        )
        return self._layout.vector(self._gradient(state, q)), q, u

    def _gradient(self, state: State, q: Array) -> Array | None:
        """The state's own y counts only if it gives its v, in this medium and these walls."""
        v, products = state.v.coefficients, self._products
        ranks = self._layout.space.ranks
        if not (size := ranks.max(np.abs(v).max(initial=0))):
            return None
        if state.gradient is not None:
            products.flux[:] = self._layout.vector(state.gradient)
            products.multiply(products.flux).play()
            if ranks.max(np.abs(self._with_walls(q, state.t) - v).max(initial=0)) <= 1e-9 * size:
                return state.gradient
        couplings = (material.coupling for material in products.operators.materials)
        parts = map(gradient_from, products.operators.directions, state.v.patches, couplings)
        return end_to_end(parts)

    def state(self, t: float, y: Array, q: Array, u: Array, split: Array | None) -> State:
        """The way back, with N y in `products.flux`."""
        layout = self._layout
        phi, values = (self._pressure.from_q(layout.coefficients(x, False)) for x in (q, u))
        parts = None if split is None else layout.coefficients(split, True)
        return make_state(
            layout.space, t, self._with_walls(q, t), phi, values, layout.moments(y), parts
        )

    def energy(self, state: State) -> float:
        """(y·Ny + q·M₂q) / 2."""
        products, (y, q, _) = self._products, self.unknowns(state)
        (products.multiply(y) + products.mass(q)).play()
        own = dot(y, products.flux) + dot(q, products.pressure)
        return float(self._layout.space.ranks.sum(own)) / 2
