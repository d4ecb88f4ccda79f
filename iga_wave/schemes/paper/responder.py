"""The part of the paper's scheme in a response: what it reads from states, and its two methods.

The flux through a side is that of Π¹(a v). The u on a side is the reaction on its coefficients of
v: the equation Mv + GᵀM₂q = ∫ u Π¹(a w)·n holds there too, whatever the condition.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iga_wave.frequency.pulse import Pulse
from iga_wave.frequency.responder import Driven, Recording, Responder
from iga_wave.frequency.sides import SideWaves
from iga_wave.frequency.sweep import windows
from iga_wave.functions.datum import every_signal
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards.errors import AccuracyWarning
from iga_wave.guards.memory import fits
from iga_wave.linalg.factor import banded_bytes
from iga_wave.problem.problem import Problem
from iga_wave.running.gauss import GaussScheme
from iga_wave.running.receivers import Receivers
from iga_wave.running.state import State, make_state
from iga_wave.schemes.paper.cost_model import NANOSECONDS, CostModel
from iga_wave.schemes.paper.forcing import Forcing
from iga_wave.schemes.paper.pencil import PaperPencil
from iga_wave.schemes.paper.system import WaveSystem
from iga_wave.spaces.forms import gram
from iga_wave.spaces.joins import side_unknowns
from iga_wave.spaces.patch import consecutive
from iga_wave.spaces.probes import values_at
from iga_wave.tensor.grids import along_axes, outer
from iga_wave.types import Array, LinearMap, Sparse

_ORDER, _TOLERANCE = 6, 1e-10
_ERROR_OF_TWO_STEPS = 2e-3
"""With two steps for each sample, at the top of the band. Data on sides make it of order 4."""
_ITERATIONS = 20  # of conjugate gradients in a solve of those steps, and in one with M


class PaperResponder(Responder):
    """A reading holds u and v at the receivers, and then v and its reaction on the sides.

    `run` is `Wave.steps` from rest, and `finished` turns the scheme's own v into that of users.
    """

    def __init__(
        self,
        problem: Problem,
        receivers: Receivers | None,
        system: WaveSystem,
        forcing: Forcing,
        run: Callable[..., Iterator[State]],
        finished: Callable[[State], State],
    ) -> None:
        self._space = space = system.space
        self._problem, self._system, self._forcing = problem, system, forcing
        self._run, self._finished = run, finished
        located = receivers.located if receivers else []
        self._scalar, self._vector = (values_at(space, kind, located) for kind in (False, True))
        self._sides = space.own_sides(problem.boundary.outer)
        self._soft = set(
            space.own_sides(set(problem.boundary.soft) - problem.boundary.dirichlet.keys())
        )
        self._unknowns = side_unknowns(space, self._sides)
        self._count = self._scalar.shape[0]
        self.width = self._count + self._vector.shape[0] + 2 * len(self._unknowns)

    def _read(self, state: State) -> tuple[Array, Array]:
        """The reading and the field of a state that has started from rest."""
        system, u = self._system, state.u.coefficients.copy()
        v = system.pressure.to_flux(state.v.coefficients.copy())
        reaction = system.mass(v)
        pressure = system.pressure_mass(system.pressure.to_q(u))
        system.operators_at(0.0).divergence.add_transposed(pressure, reaction)
        at_points = self._scalar @ u, self._vector @ state.v.pointwise
        return np.concatenate([*at_points, v[self._unknowns], reaction[self._unknowns]]), u

    def decode(self, readings: Array) -> tuple[Array, dict[PatchSide, SideWaves]]:
        """φ is left at zero in the records."""
        stop = self.width - 2 * len(self._unknowns)
        records = np.pad(readings[:, :stop], ((0, 0), (self._count, 0)))
        return records, dict(self._on_sides(*np.hsplit(readings[:, stop:], 2)))

    def _on_sides(self, v: Array, reactions: Array) -> Iterator[tuple[PatchSide, SideWaves]]:
        if not self._sides:
            return
        space, system = self._space, self._system
        theta = system.faces(self._sides).flux(system.speeds_at(0.0))
        fluxes, moments = theta @ v.T, _solver(theta.T)(reactions.T)
        sizes = (len(side_unknowns(space, [side])) for side in self._sides)
        for side, part in zip(self._sides, consecutive(sizes)):
            patch = space.patches[side.patch]
            rule = patch.gauss_points(side=side.side)
            bases, weights = patch.bases(rule.grid, None), list(rule.weights)
            del bases[side.axis], weights[side.axis]
            shape, sign = [basis.shape[1] for basis in bases], patch.outwards(side.side)
            solvers = [_solver(gram(*pair)) for pair in zip(bases, weights)]
            u = along_axes(solvers, sign * moments[part].reshape(*shape, -1)) * (
                side not in self._soft
            )
            flux = sign * fluxes[part].T.reshape(-1, *shape)
            yield side, SideWaves(rule.grid, outer(rule.weights), bases, u, flux)

    def coefficients(self, field: Array) -> Array:
        """A field holds them already."""
        return field

    def recording(self, pulse: Pulse, count: int) -> Recording:
        """Gauss steps turn a wave by a known angle, so their error of phase is taken out."""
        per_sample = _steps_per_sample(self._problem, pulse)
        dt = pulse.interval / per_sample
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # `response` judges the frequencies.
            states = self._run(count * pulse.interval, dt, _ORDER, tol=_TOLERANCE)

        def angles(omega: Array) -> Array:
            z = 1j * omega * dt
            return np.asarray(2 * per_sample * np.angle(1 + z / 2 + z**2 / 10 + z**3 / 120))

        samples = map(self._read, islice(states, 0, None, per_sample))
        return Recording(samples, pulse.interval, angles)

    def favours_solves(self, pulse: Pulse, omega: Array) -> bool:
        """By the costs of a factorisation, a substitution and an iteration."""
        problem, system = self._problem, self._system
        size = banded_bytes(system.size, system.bandwidth, True)
        if not fits(2 * system.dissection.bytes if system.dissection else size):
            return False
        costs = CostModel(system, system.operators_at(0.0), [1j / omega[-1]])
        time = {job: np.dot(weights, costs.counts(job)) for job, weights in NANOSECONDS.items()}
        factor, iterated = time["assembly"] + time["elimination"], _ITERATIONS * time["iteration"]
        counts = [len(numbers) for numbers in windows(problem, omega)]
        solves = sum(min(2 * count, 30) for count in counts)
        sweep = len(counts) * factor + solves * (time["substitution"] + iterated)

        # A problem that loses nothing rings until its modes can be told apart.
        samples = (pulse.duration + 5 * problem.errors.transit) / pulse.interval + 40
        samples += (1 if problem.boundary.absorbs else 4) * problem.modes_below(pulse.top)
        solves = 1.5 * _steps_per_sample(self._problem, pulse) * samples
        return bool(sweep < min(solves * iterated, 1.5 * factor + solves * time["substitution"]))

    def driven(self) -> Driven:
        """With the data's force g and their given velocity w, v = w + M⁻¹(g - Mw - Bx)."""
        system, pencil = self._system, PaperPencil(self._problem, self._system)
        v, force = np.zeros((2, system.size))

        # In the middle of a step from 0 to 2, the signal t has the value 1 and the slope 1.
        with every_signal(lambda t: t):
            forces = self._forcing(GaussScheme(2, 2.0), 0.0, v, [system.operators_at(0.0)])
        if forces.given:
            v[forces.given[0]] = forces.given[1][0] / 2
        if forces.on_v is not None:
            force = forces.on_v[0]
        v += pencil.mass_solve(force - system.mass(v))
        load = pencil.outflow(v)
        if forces.on_phi is not None:
            load[: system.space.scalar_size] += forces.on_phi[0]

        def read(x: Array) -> tuple[Array, Array]:
            u, velocity = pencil.coefficients(x), v - pencil.mass_solve(pencil.force(x))
            return self._read(self._finished(make_state(system.space, 0.0, velocity, u, u)))

        return Driven(pencil, load, read)


def _steps_per_sample(problem: Problem, pulse: Pulse) -> int:
    """So many that their error stays below the mesh's, down to 2e-5."""
    allowed = max(float(problem.errors.ripple(pulse.top)[0]) / 5, 2e-5)
    return max(2, math.ceil(2 * (_ERROR_OF_TWO_STEPS / allowed) ** 0.25))


def _solver(matrix: Sparse) -> LinearMap:
    factors = splu(sparse.csc_array(matrix))
    return lambda b: np.asarray(factors.solve(b.real) + 1j * factors.solve(b.imag))
