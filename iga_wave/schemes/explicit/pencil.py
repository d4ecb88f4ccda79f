"""The explicit scheme in the frequency domain. A vector holds u in the cells, with zero ghosts.

No time step limits an impedance here, so every such side is a wall through which the flux -sYu
leaves.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from iga_wave.frequency.pencil import Loss, Pencil, relaxation_loss, wall_loss
from iga_wave.guards.errors import ConvergenceError
from iga_wave.guards.memory import require_memory
from iga_wave.linalg.eigen import lowest_modes
from iga_wave.schemes.explicit.losses.relaxation import Relaxation
from iga_wave.schemes.explicit.product import face_kernels
from iga_wave.schemes.explicit.product.operator import Products
from iga_wave.schemes.explicit.product.pointwise import combine
from iga_wave.schemes.explicit.system import NodalSystem
from iga_wave.tensor.banded import aligned_zeros
from iga_wave.tensor.vectors import by_parts, dot, update
from iga_wave.types import Array, LinearMap

_MODES_TOLERANCE, _MARGIN, _MOST_RESTARTS = 1e-8, 1.4, 12
_DENSE = 300
_REACH = 1.2
"""A polynomial in K of this degree times (top frequency / Re s) inverts T(s) to about a fifth."""


class NodalPencil(Pencil):
    """T(s) of an `ExplicitWave` without matched layers."""

    def __init__(self, system: NodalSystem) -> None:
        problem, operator = self._problem, self._operator = system.problem, system.operator
        impedances, materials = system.impedances, system.materials
        self._fields, self._top = system.fields, system.top_frequency
        self.ranks, self._is_node = operator.ranks, (operator.inverse_mass > 0) * 1.0
        self.size = int(self.ranks.sum(self._is_node.sum()))
        self._x, self._image, self._zero = (operator.layout.scalar() for _ in range(3))

        soft = impedances.resistances
        admittances = impedances.admittances + 1 / np.where(soft, soft, np.inf)
        shares = operator.sides.tables.shares.copy()
        shares[np.flatnonzero(soft)] = 1
        self._faces = operator.sides.tables._replace(shares=shares)
        self._products = Products(operator, self._faces)
        self._slots, self._traces = np.zeros(operator.sides.slot_count), np.zeros(len(shares) + 1)
        self._admittances = np.pad(admittances, (0, len(shares) - len(admittances)))
        walls = {model: np.zeros(len(shares)) for model in problem.wall_models()}
        for wall in materials.walls:
            walls[wall.model][wall.nodes], self._admittances[wall.nodes] = wall.roots**2, 0

        is_lossy = self.ranks.any(len(operator.damping) or self._admittances.any())
        losses = [Loss(self._damping)] if is_lossy else []
        losses += [wall_loss(partial(self._through_sides, x), model) for model, x in walls.items()]
        for time in problem.relaxation_times():
            weights = _relaxing_weights(materials.medium, time)
            losses.append(relaxation_loss(partial(np.multiply, weights), time))
        self.losses = losses

    def weighted(self, x: Array) -> Array:
        """x/m."""
        return np.asarray(self._operator.inverse_mass * x)

    def mass(self, x: Array) -> Array:
        """x itself."""
        return x

    def stiffness(self, x: Array) -> Array:
        """One product."""
        self._x[:] = x
        self._products(self._x, -1.0, self._zero, self._image)
        return np.asarray(self._image * self._is_node)

    def _damping(self, x: Array) -> Array:
        gamma = self._operator.damping
        result = self._through_sides(self._admittances, x)
        return np.asarray(result + gamma * x) if len(gamma) else result

    def _through_sides(self, admittances: Array, x: Array) -> Array:
        """What the nodes lose if the outward flux is the trace of x times these."""
        faces, slots, result = self._faces, self._slots, self._operator.layout.scalar()
        if admittances.any():
            self._x[:] = x
            face_kernels.take_traces(faces, self._x, slots, self._traces)
            slots[:] = 0
            slots[faces.slots] = admittances * self._traces[:-1]
            face_kernels.spread(faces.traces, faces.axes, slots, 1.0, faces.mass, result)
        return result

    def inverse(self, s: complex, solves: int) -> LinearMap:
        """A polynomial in T(s), whose degree grows as s nears the eigenvalues."""
        degree = math.ceil(_REACH * self._top / s.real) + 2
        if self.losses or isinstance(s, complex):
            return lambda b: self._conjugate_gradients(s, degree, b)
        return lambda b: self._chebyshev(s.real**2, degree, b)

    def _chebyshev(self, shift: float, degree: int, b: Array) -> Array:
        """Chebyshev's iteration for (K + shift) x = b, which needs no sums over the ranks."""
        centre, radius = shift + self._top**2 / 2, self._top**2 / 2
        rows, weight = aligned_zeros(3, len(b)), 2.0
        rows[0], rows[2] = b / centre, b
        for step in range(degree):
            x, older = rows[step % 2], rows[1 - step % 2]
            weight = 1 / (1 - (radius / centre) ** 2 * weight / 4)
            factors = np.array([weight * (1 - shift / centre), 1 - weight, weight / centre])
            if step % 2:
                factors[:2] = factors[1::-1].copy()
            combine(self._x, factors, rows)
            self._products(x, weight / centre, self._x, older)
        return np.asarray(rows[degree % 2] * self._is_node)

    def lowest(self, count: int, tick: Callable[[], object]) -> Array | None:
        """Lanczos' method runs on a polynomial in K, which lifts the modes below a cut above all
        others. A small problem, or a large share of the modes, takes the dense matrix instead.
        """
        weights = self._operator.inverse_mass
        cells, cut = np.flatnonzero(weights), _MARGIN * self._problem.omega_of_mode(count + 4)
        is_dense = len(cells) <= max(_DENSE, 4 * count + 100)
        size = 40.0 * len(weights) * (len(cells) if is_dense else count)
        require_memory(size, f"finding {count} modes", "ask for fewer")
        rows, diagonal = np.zeros((count, len(weights))), weights[cells]

        if is_dense:
            units = np.zeros((len(cells), len(weights)))
            units[np.arange(len(cells)), cells] = diagonal**-0.5
            matrix = [(self.weighted(self.stiffness(x)) @ units.T) for x in units]
            return np.asarray(np.linalg.eigh(matrix)[1][:, :count].T @ units)

        def lifted(b: Array) -> Array:
            tick()
            rows[0, cells] = b / diagonal
            return np.asarray(self._lifted(cut, rows[0])[cells])

        while True:
            with suppress(ConvergenceError):  # If the cut is too low, the ripples above it crowd.
                limits = _MODES_TOLERANCE, _MOST_RESTARTS
                found = lowest_modes(lifted, diagonal.__mul__, len(cells), count, 1.0, *limits)
                rows[:, cells] = found[1].T
                if max(self.weighted(x) @ self.stiffness(x) for x in rows) < 0.96 * cut**2:
                    return rows
            if cut > self._top:
                return None
            cut *= 1.6

    def _lifted(self, cut: float, x: Array) -> Array:
        """(2 + Tₙ(L)) x, where L takes the spectrum above ω = `cut` to [-1, 1].

        That is positive, and below the cut it falls with ω from about 30 to 3.
        """
        top = max(self._top, 1.5 * cut)
        slope, offset = 2 / (top**2 - cut**2), (top**2 + cut**2) / (top**2 - cut**2)
        rows = aligned_zeros(2, len(x))
        rows[0] = x
        factors = np.array([[2 * offset, -1], [-1, 2 * offset], [offset, 0]])
        for step in range(degree := math.ceil(4 / math.acosh(offset))):
            combine(self._x, factors[step % 2 if step else 2], rows)
            self._products(rows[step % 2], slope * (2 if step else 1), self._x, rows[1 - step % 2])
        return np.asarray((rows[degree % 2] + 2 * x) * self._is_node)

    def _conjugate_gradients(self, s: complex, degree: int, b: Array) -> Array:
        """At least so many iterations, as a small residual says little of the smooth part of x."""

        def product(x: Array, y: Array) -> complex:
            return complex(self.ranks.sum(dot(x, self.weighted(y))))

        x, residual, direction = np.zeros_like(b), b.copy(), b.copy()
        square, one, size = product(b, b), b.dtype.type(1), self.norm(b)
        for step in range(4 * degree):
            image = by_parts(self.stiffness, direction) + self.beyond_stiffness(s, direction)
            if not (curvature := product(direction, image)) or not square:
                break
            length = square / curvature
            update(one, x, length if b.dtype.kind == "c" else length.real, direction)
            update(one, residual, -length if b.dtype.kind == "c" else -length.real, image)
            before, square = square, product(residual, residual)
            if abs(square) < 1e-24 * size**2 or (step >= degree and self.norm(residual) < size / 5):
                break
            ratio = square / before
            update(ratio if b.dtype.kind == "c" else ratio.real, direction, one, residual)
        return x

    def noise(self, random: np.random.Generator) -> Array:
        """A random vector of one size in all patches, whatever their media."""
        scales = self._is_node * np.sqrt(self._operator.volume.mass)
        return np.asarray(scales * random.standard_normal(len(scales)))

    def coefficients(self, x: Array) -> Array:
        """The coefficients of the nearest splines."""
        return self._fields.scalar(x)


def _relaxing_weights(medium: Relaxation, time: float) -> Array:
    """The β of the term with this time in each cell."""
    weights, rates = medium.weights[medium.tiles[:, 1]], medium.rates[medium.tiles[:, 2]]
    return medium.scalar(np.sum(weights * (rates == 1 / time), axis=1))
