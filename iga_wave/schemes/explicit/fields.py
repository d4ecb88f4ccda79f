"""Between states, which hold v = c∇u, and the scheme's own unknown y, the moments of ∇u."""

import numpy as np

from iga_wave.base.types import Array
from iga_wave.running.state import State
from iga_wave.schemes.explicit.operators import Products
from iga_wave.schemes.explicit.projection import gradient_from
from iga_wave.schemes.explicit.velocity import Velocity
from iga_wave.tensor.vectors import dot


class Fields:
    """Conversions on the vectors of one `Products`."""

    def __init__(self, products: Products, velocity: Velocity) -> None:
        self._products, self._layout = products, products.layout
        self._velocity = velocity.write(products)

    def velocity(self) -> Array:
        """The coefficients of v, from the flux that the last product has left."""
        self._velocity.play()
        v = self._layout.coefficients(self._products.spare, True)
        v *= self._products.operators.free  # the walls are left with round-off
        return v

    def velocity_of(self, gradient: Array) -> Array:
        """The same from y."""
        flux = self._products.flux
        flux[:] = self._layout.vector(gradient)
        self._products.multiply(flux).play()
        return self.velocity()

    def gradient_of(self, state: State) -> Array:
        """y. The state's own copy counts only if it gives the state's v, with this c and walls."""
        v, operators = state.v.coefficients, self._products.operators
        if not v.any():
            return np.zeros(len(v))
        y = state.gradient
        if y is not None and np.abs(self.velocity_of(y) - v).max() <= 1e-9 * np.abs(v).max():
            return y
        parts = map(gradient_from, operators.directions, state.v.patches, operators.speeds)
        return np.concatenate(list(parts))

    def energy(self, state: State) -> float:
        """(y·Ny + φ·M₂φ) / 2."""
        products = self._products
        y, phi = (
            self._layout.vector(self.gradient_of(state)),
            self._layout.scalar(state.phi.coefficients),
        )
        (products.multiply(y) + products.mass(phi)).play()
        return float(dot(y, products.flux) + dot(phi, products.pressure)) / 2
