"""The part of the explicit scheme in a response: a run, its receivers, and its sides."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import sparse

from iga_wave.frequency.pulse import Pulse
from iga_wave.frequency.responder import Recording, Responder
from iga_wave.frequency.sides import SideWaves
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.running.marching import Schedule
from iga_wave.running.receivers import Receivers
from iga_wave.running.state import at_rest
from iga_wave.schemes.explicit.pace import Steps
from iga_wave.schemes.explicit.probes import Probes
from iga_wave.schemes.explicit.product.operator import Products
from iga_wave.schemes.explicit.steps.marching import choose_integrator
from iga_wave.schemes.explicit.system import NodalSystem
from iga_wave.spaces.patch import consecutive
from iga_wave.tensor.grids import outer, replaced
from iga_wave.types import Array, Sparse

_TOLERANCE = 1e-5  # unless the solver's `accuracy` asks for less


class NodalResponder(Responder):
    """A reading holds the raw values of the `Probes`, then u at the side nodes, then their flux."""

    def __init__(self, system: NodalSystem, receivers: Receivers | None) -> None:
        self._system = system
        problem, operator, fields = system.problem, system.operator, system.fields
        self._space, self._layout = operator.space, operator.layout
        self._walls = self._space.own_sides(problem.boundary.walls)
        self._probes = (
            Probes(operator, fields, receivers.located, self._walls) if receivers else None
        )
        behind_layers = problem.boundary.matched.keys()
        self._sides = self._space.own_sides(
            s for s in problem.boundary.outer if s not in behind_layers
        )
        ghosts = [self._layout.ghosts([side.patch], side.side).ravel() for side in self._sides]
        self._parts = consecutive(map(len, ghosts))
        self._cells = np.concatenate([np.zeros(0, int), *ghosts])
        empty = sparse.csr_array((0, self._layout.dim * self._layout.size))
        self._outflow = sparse.vstack([empty, *map(self._flux_rows, self._sides)], "csr")
        self._first = self._probes.width if self._probes else 0
        self.width = self._first + 2 * len(self._cells)

    def _flux_rows(self, side: PatchSide) -> Sparse:
        """The outward flux is what the transpose of the gradient takes to the ghosts."""
        (patch, axis, end), layout = side, self._layout
        column = layout.lines[patch][axis].gradient[:, [-end]].toarray().ravel()
        near = np.flatnonzero(column * (side not in self._walls))
        offsets = layout.offsets(patch, axis)
        across = offsets.pop(axis)[near] + axis * layout.size
        along = np.ravel(reduce(np.add.outer, offsets, np.zeros((), int)))
        values, starts = np.tile(column[near], len(along)), len(near) * np.arange(len(along) + 1)
        entries = values, np.add.outer(along, across).ravel(), starts
        return sparse.csr_array(entries, (len(along), layout.dim * layout.size))

    def _read(self, u: Array, flux: Array) -> Array:
        """The reading of a u whose ghosts are set, and of its joined flux."""
        reading = np.zeros(self.width)
        if self._probes:
            self._probes.read(u, u, flux, reading)
        reading[self._first :] = np.concatenate([u[self._cells], self._outflow @ flux.reshape(-1)])
        return reading

    def decode(self, readings: Array) -> tuple[Array, dict[PatchSide, SideWaves]]:
        """The nodes of a side are its quadrature points."""
        records, (u, flux) = readings[:, : self._first], np.hsplit(readings[:, self._first :], 2)
        waves = {}
        for side, part in zip(self._sides, self._parts):
            geometry = self._space.patches[side.patch].geometry
            lines = self._layout.lines[side.patch]
            nodes = replaced([line.scalar.x for line in lines], side.axis, [side.end])
            roots = [line.scalar.roots for a, line in enumerate(lines) if a != side.axis]
            size = math.prod(geometry.ranges) / geometry.ranges[side.axis]
            shape = (len(readings), *map(len, roots))
            waves[side] = SideWaves(
                geometry.on_unit(nodes).grid,
                size * outer([np.ones(1), *roots]) ** 2,
                [sparse.diags_array(1 / root, format="csr") for root in roots],
                u[:, part].reshape(shape),
                flux[:, part].reshape(shape) / size,
            )
        return self._probes.readings(records) if self._probes else records, waves

    def coefficients(self, field: Array) -> Array:
        """The coefficients of the nearest splines."""
        return self._system.fields.scalar(field)

    def recording(self, pulse: Pulse, count: int) -> Recording:
        """The steps are those of any run, and a whole number of them lies between two samples."""
        system = self._system
        likely = pulse.duration + 4 * system.problem.errors.transit
        integrator, top, longest = choose_integrator(system, Schedule(0.0, likely, likely))
        per_sample = max(math.ceil(pulse.interval / longest) - 1, 1)
        interval = min(pulse.interval, per_sample * longest)
        likely_steps = Steps(Schedule(0.0, likely, interval), per_sample)
        system.pace.check(likely_steps, likely, top, system.top_frequency)
        steps = Steps(Schedule(0.0, count * interval, interval), per_sample)

        def samples() -> Iterator[tuple[Array, Array]]:
            products = Products(system.operator)
            start = system.unknowns(products, at_rest(self._space))
            stepper = integrator(system, products, steps, *start)
            for step in range(0, steps.count + 1, per_sample):
                u = stepper.observe(step).displacement + stepper.origin.u
                yield self._read(u, stepper.flux), u

        def angles(omega: Array) -> Array:
            """The steps turn a wave by a known angle, so their error of phase is taken out."""
            x = np.minimum(omega * steps.tau, 2.0)  # No wave that the mesh carries is faster.
            return np.asarray(per_sample * steps.tau * omega * integrator.turn(x) / x)

        return Recording(samples(), interval, angles, max(_TOLERANCE, system.accuracy / 3))
