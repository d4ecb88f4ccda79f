"""Leapfrog of order 4, for problems that lose no energy. A step takes two products with K.

With a = u″ = D N y + f, and a₂ = u⁗ found from a in the same way, a step is

    p += τ/2 (a + τ²/12 a₂),    u += τp,    y -= τDᵀM₂p,    p += τ/2 (a + τ²/12 a₂).

p is the central difference of u, so φ = p - τ²/6 u‴. That relation is inverted to round-off at
the start: a run can then be continued or reversed exactly. With Z = τ²K and R = 1 - Z/12, the
steps keep p·M₂p + y·N R(1 - ZR/4) y. Each mode's share of that, times
1 + Z/3, is twice its true energy up to O(τ⁴). Half the sum of those is the energy reported.
(The modified equation: Shubin and Bell, 1987.)
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from iga_wave.schemes.explicit.loads import derivatives_at
from iga_wave.schemes.explicit.stepper import Stepper
from iga_wave.splines.quadrature import gauss_rule, lagrange, lobatto_nodes
from iga_wave.tape.operations import combine, dot
from iga_wave.tape.tape import Tape
from iga_wave.types import Array

_Z = Polynomial([0, 1])
_POTENTIAL = ((1 - _Z / 12) * (1 - _Z * (1 - _Z / 12) / 4) * (1 + _Z / 3)).coef

# The slots of the tables: derivatives at the start and at the end of a step, and more.
_START, _END, _CHANGE, _MEAN = 0, 3, 6, 7
# In place of the first derivative stands its central difference, as p does for φ. Else a driven
# side would not match p, and the order would fall to 2.5.
_CENTRAL = np.array([[1, 0, 0, 0], [0, 1, 0, 1 / 6], [0, 0, 1, 0]])
# The steps on either side of a restart must agree on the derivatives of the loads there. Sides and
# points feel a difference most.
_SMOOTH_NODES, _SHARP_NODES = 5, 9


@cache
def _slots(count: int) -> Array:
    nodes, (points, weights) = lobatto_nodes(count), gauss_rule(count)
    ends = np.vstack([_CENTRAL @ derivatives_at(nodes, end, range(4)) for end in (0.0, 1.0)])
    return np.vstack([ends, ends[_END] - ends[_START], weights @ lagrange(nodes, points)])


class Leapfrog(Stepper):
    """The conservative integrator."""

    STABLE = math.sqrt(12)

    def start(self, y: Array, phi: Array, u: Array) -> None:
        """Take these vectors, and record the tapes."""
        self._y, self._p, self._u = y, phi, u
        self._a, self._a2, self._phi = (self.layout.scalar() for _ in range(3))
        source, boundary = self._loads
        self._f, self._b = (self._table(_MEAN + 1, load.width) for load in self._loads)
        # What the loads work against: M₂p and the last M₂a; the last w, and w″ at both ends.
        self._mass_p, self._mass_a = self._table(2, source.width)
        self._w, *self._w2 = self._table(3, boundary.width)
        self._sums = np.zeros(7)
        self._look_ahead()
        self._unprocess()
        self._accelerating(_START).play()
        self._before = self._mass_a[0].copy(), self._w[0].copy()
        self._step = self._stepping()
        self._measures = [self._measuring(end) for end in (_START, _END)]

    def _derivative(self, result: Array, x: Array, end: int, order: int) -> Tape:
        """result ← x″ less the source's share, where x is the derivative of u of this order."""
        products, scale = self.products, self._tau**-order
        return (
            products.gradient(products.flux, x)
            + self._loads.boundary.spread.add(products.flux, self._b[end + order], scale)
            + products.multiply(products.flux)
            + products.divergence(result)
        )

    def _third_derivative(self, result: Array, end: int) -> Tape:
        source = self._loads.source.add(self.products, result, self._f[end + 1], 1 / self._tau)
        return self._derivative(result, self._p, end, 1) + source

    def _fourth_derivative(self, end: int) -> Tape:
        seen = self._loads.boundary.collect.write(self._w2[end == _END], self.products.flux)
        return self._derivative(self._a2, self._a, end, 2) + seen

    def _accelerating(self, end: int) -> Tape:
        """a and a₂. It leaves M₂a in `products.pressure`."""
        products, (source, boundary) = self.products, self._loads
        return (
            products.multiply(self._y)
            + boundary.collect.write(self._w, products.flux)
            + products.divergence(self._a)
            + source.add(products, self._a, self._f[end])
            + self._fourth_derivative(end)
            + source.against(products, self._mass_a, self._a)
        )

    def _kick(self, end: int) -> Tape:
        tau, p = self._tau, self._p
        source = self._loads.source.add(self.products, p, self._f[end + 2], tau / 24)
        return combine(p, (1, p), (tau / 2, self._a), (tau**3 / 24, self._a2)) + source

    def _stepping(self) -> Tape:
        products, (source, boundary), tau = self.products, self._loads, self._tau
        # Each step takes the loads' derivatives from within itself, as the first of a run must.
        return (
            (self._fourth_derivative(_START) if self.ranks.any(boundary.width) else Tape())
            + self._kick(_START)
            + combine(self._u, (1, self._u), (tau, self._p))
            + products.gradient(self._y, self._p, tau, keep=True)
            + source.against(products, self._mass_p, self._p)
            + boundary.spread.add(self._y, self._b[_CHANGE])
            + self._accelerating(_END)
            + self._kick(_END)
        )

    def _unprocess(self) -> None:
        """p from φ, by Chebyshev's stationary iteration: 1 + Z/6 lies between 1 and 3."""
        p, phi, third, change = self._p, self._phi, self._a, self._a2
        if not self.ranks.any(p.any() or self._forced):
            return
        phi[:] = p
        root = math.sqrt(1 + self._top**2 / 6)
        gain, rate = 4 / (root + 1) ** 2, max((root - 1) / (root + 1), 1e-3)
        terms = (rate**2, change), (gain, phi), (-gain, p), (gain * self._tau**2 / 6, third)
        iteration = (
            self._third_derivative(third, _START)
            + combine(change, *terms)
            + combine(p, (1, p), (1, change))
        )
        for _ in range(math.ceil(math.log(1e-17) / math.log(rate))):
            iteration.play()

    def _measuring(self, end: int) -> Tape:
        products, sums, work = self.products, self._sums, self._phi
        pressure = products.pressure
        return (
            dot(sums, 1, self._a, pressure)
            + dot(sums, 2, self._a2, pressure)
            + products.second_derivative(work, self._a2)
            + dot(sums, 3, self._a2, pressure)
            + dot(sums, 4, work, pressure)
            + self._third_derivative(work, end)
            + dot(sums, 5, self._p, pressure)
            + dot(sums, 6, work, pressure)
            + combine(self._phi, (1, self._p), (-(self._tau**2) / 6, work))
            + products.multiply(self._y)
            + dot(sums, 0, self._y, products.flux)
        )

    def measure(self) -> tuple[float, Array, Array, Array]:
        """The energy, y, φ and u, with N y left in `products.flux`. The vectors are on loan."""
        row, square = max(self._done - 1 - self._tabled.start, 0), self._tau**2
        self._measures[self._done > 0].play(row, row + 1)
        sums = self.ranks.sum(self._sums)
        with np.errstate(all="ignore"):  # an overflow is reported below
            moments = sums[:5] * [1, 1, -1, 1, -1] * square ** np.arange(5)  # y·N Zʲ y
            kinetic = sums[5] - square / 3 * sums[6]
            energy = float(kinetic + _POTENTIAL @ moments) / 2
        self._require_stable(math.isfinite(energy), moments[4], moments[3])
        return energy, self._y, self._phi, self._u

    def _tabulate(self, times: Array) -> None:
        counts = _SHARP_NODES if self._loads.source.is_sharp else _SMOOTH_NODES, _SHARP_NODES
        for table, load, count in zip((self._f, self._b), self._loads, counts):
            values = load.at_nodes(times, lobatto_nodes(count))
            table[:, : len(values)] = np.einsum("sn,inm->sim", _slots(count), values)

    def _account(self, rows: slice) -> None:
        """∫ f·M₂φ + b′·w, with the next term of each product after the mean."""
        if not self._forced:
            return
        tau, f, b = self._tau, self._f[:, rows], self._b[:, rows]
        mass_a, w = (
            np.vstack(pair) for pair in zip(self._before, (self._mass_a[rows], self._w[rows]))
        )
        self._before = mass_a[-1], w[-1]
        mean_w = _middles(w) - tau**2 / 24 * (self._w2[0][rows] + self._w2[1][rows])
        self.put_in += float(
            tau * np.sum(f[_MEAN] * self._mass_p[rows] + tau / 12 * f[_CHANGE] * _middles(mass_a))
            + np.sum(b[_CHANGE] * mean_w + (b[_END + 1] - b[_START + 1]) * np.diff(w, axis=0) / 12)
        )


def _middles(rows: Array) -> Array:
    return np.asarray((rows[1:] + rows[:-1]) / 2)
