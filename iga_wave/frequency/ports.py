"""What comes in through ports, and whether what reaches them is a plane wave."""

from collections.abc import Mapping, Sequence

import numpy as np

from iga_wave.frequency.accuracy import listed
from iga_wave.frequency.sides import SideWaves, connected, points_of
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.boundary import side_name
from iga_wave.problem.problem import Problem
from iga_wave.running.marching import Record, Schedule
from iga_wave.spaces.fields import Field
from iga_wave.types import Array

_CROSS_SHARE = 0.01  # of the power at a port. That changes a transmission loss by about 0.05 dB.
_QUIET = 1e-4  # Where the plane wave all but vanishes, this share of the loudest port counts.
_LOOKS = 32  # at the states of a run
_ADVICE = (
    "A port lets only plane waves out without echo: stay below the duct's first cut-on and keep "
    "the port away from changes of section, or end the duct in a MatchedLayer"
)


def ports(problem: Problem) -> list[list[PatchSide]]:
    """The sides of each port."""
    return list(connected(problem.space.whole, problem.boundary.ports))


def _conductances(
    problem: Problem, waves: Mapping[PatchSide, SideWaves], sides: Sequence[PatchSide]
) -> tuple[Array, Array]:
    """The power per |u|² of a plane wave through each point of the sides, and u there."""
    shares, values = [], []
    for side in sides:
        points = points_of(problem.space.whole, side, waves[side])
        medium = problem.materials[side.patch]
        admittance = medium.coupling(points.mapped) ** 2 / medium.c(points.mapped)
        shares.append(points.areas * admittance.ravel() / 2)
        values.append(points.u)
    return np.concatenate(shares), np.hstack(values)


def incident_power(problem: Problem, waves: Mapping[PatchSide, SideWaves]) -> float:
    """The power of the waves which the ports send in."""
    sides = [side for port in ports(problem) for side in port if side in problem.boundary.dirichlet]
    return float(_conductances(problem, waves, sides)[0].sum()) if sides else 0.0


def check_ports(problem: Problem, waves: Mapping[PatchSide, SideWaves], frequencies: Array) -> None:
    """Warn if cross modes carry power to a port, which then reflects a part of it."""
    powers = []
    for port in ports(problem):
        shares, u = _conductances(problem, waves, port)
        cross = np.abs(u - (u @ shares / shares.sum())[:, None]) ** 2 @ shares
        incoming = 1.0 * (port[0] in problem.boundary.dirichlet)
        powers.append((port[0], cross, (np.abs(u - incoming) ** 2 + incoming) @ shares))
    loudest = np.max([total for _, _, total in powers], axis=0, initial=0.0)
    for side, cross, total in powers:
        share = cross / np.maximum(total, _QUIET * loudest + 1e-300)
        if (is_crossed := share > _CROSS_SHARE).any():
            warn_accuracy(
                f"cross modes carry up to {share.max():.0%} of the power at the Port on "
                f"{side_name(problem.space.whole, side)}, at {listed(frequencies, is_crossed)}. "
                + _ADVICE
            )
            return


class PortWatch:
    """Estimates from a few states of a run what cross modes carry to the ports."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._space, self._materials, self._schedule = problem.space, problem.materials, schedule
        self._ports = ports(problem) if problem.space.dim > 1 else []
        self._looked = 0
        self._durations: list[float] = []
        self._moments: list[list[Array]] = []

    def add(self, record: Record) -> None:
        """Take the next records."""
        steps = record.number - self._looked
        if self._ports and steps * _LOOKS >= max(self._schedule.count, 1):
            phi, self._looked = record.state().phi, record.number
            self._durations.append(steps * self._schedule.dt)
            self._moments.append([self._integrals(phi, port) for port in self._ports])

    def _integrals(self, phi: Field, port: Sequence[PatchSide]) -> Array:
        """The integrals of 1, φ and φ² over this rank's part of a port, each over ρc."""
        integrals = np.zeros(3)
        for side in port:
            if (place := self._space.places.get(side.patch)) is not None:
                patch, medium = self._space.patches[place], self._materials[side.patch]
                rule = patch.gauss_points(side=side.side)
                mapped = rule.mapped
                shares = rule.measures * medium.coupling(mapped) ** 2 / medium.c(mapped)
                values = phi.patches[place].on_grid(mapped.grid)
                integrals += [np.sum(shares * values**power) for power in range(3)]
        return integrals

    def check(self, energy: float) -> None:
        """Warn if they carry a share that matters of the `energy` that the run has had."""
        if not self._moments:
            return
        areas, sums, squares = self._space.ranks.sum(np.array(self._moments)).T
        carried = (squares - sums**2 / areas) @ self._durations
        if carried.max() > _CROSS_SHARE * energy > 0:
            side = side_name(self._space.whole, self._ports[carried.argmax()][0])
            share = min(carried.max() / energy, 1)
            warn_accuracy(
                f"cross modes carry about {share:.0%} of the run's energy to the Port on {side}. "
                + _ADVICE
            )
