"""The work that the loads do in a run of leapfrog steps, to order 4.

Each amplitude f has a partner z: the integral of u against its shape, or on a driven side the
inward flux. The work is [fz] - ∫ f′z dt, without the first term on driven sides. The integral is
the trapezoidal rule, with its first correction at both ends.
"""

import numpy as np

from iga_wave.schemes.explicit.loads import Loads
from iga_wave.schemes.explicit.product.operator import Products
from iga_wave.types import Array

_DERIVATIVES = np.array([[0, 0, 1, 0, 0], [1 / 12, -2 / 3, 0, 2 / 3, -1 / 12], [0, 1, -2, 1, 0]])
"""From five steps to f, τf′ and τ²f″ at the middle one."""


class Work:
    """The running integral. The methods take the amplitudes at five steps round the present."""

    def __init__(self, loads: Loads) -> None:
        self._loads = loads
        self._partners, self._moved = np.zeros((2, loads.width))
        self._estimates = list(np.zeros((3, loads.width)))  # z to order 2, at three steps
        self._integral = self._first = 0.0
        self._is_first = True

    def look_ahead(self, products: Products, u: Array) -> None:
        """Take u at the next step, after the product with ũ that gave it."""
        self._estimates = [*self._estimates[1:], self._estimates[0]]
        self._loads.read_sources(u, self._estimates[2])
        if self._loads.has_sides:
            self._loads.read_sides(products, self._estimates[2])
        self._estimates[2] += self._moved

    def add(self, products: Products, data: Array) -> None:
        """Take the present step, after the product with u."""
        self._partners[:] = self._estimates[2]
        if self._loads.has_sides:
            self._loads.read_sides(products, self._partners)
            self._partners[self._loads.sides] += self._moved[self._loads.sides]
        self._integral += float(_DERIVATIVES[1] @ (data @ self._partners))

    def move_origin(self, products: Products, shift: Array) -> None:
        """Follow a `shift` that is taken out of u. The `products` have its traces."""
        moved = np.zeros(self._loads.width)
        self._loads.read_sources(shift, moved)
        self._loads.read_sides(products, moved)
        moved[self._loads.dirichlet] = 0
        self._moved += moved

    def total(self, data: Array) -> float:
        """The work since the first call."""
        f, slope, bend = _DERIVATIVES @ data
        z, rise = self._partners, (self._estimates[2] - self._estimates[0]) / 2
        f[self._loads.dirichlet] = 0
        work = (f + slope / 2 + bend / 12) @ z + slope @ rise / 12 - self._integral
        if self._is_first:
            self._first, self._is_first = work, False
        return float(work - self._first)
