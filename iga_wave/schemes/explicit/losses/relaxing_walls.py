"""Walls whose admittance depends on frequency, at the nodes of their sides.

`impedance` treats the part of the flux that follows φ at once. The rest is that of the branches.
The variables of a node are scaled by the root of its area over ρc, so that energies are plain sums.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.materials.wall_model import StateSpace, WallModel
from iga_wave.schemes.explicit.losses.impedance import Impedances
from iga_wave.schemes.explicit.product.operator import WaveOperator
from iga_wave.types import Array, Indices


class Wall(NamedTuple):
    """The sides of one rank that share a model.

    Attributes:
        slowed, equations: The model slowed to the top frequency of the mesh, and its equations.
        nodes, roots: The side nodes, and the root of the area over ρc at each.
        is_hard: As in `impedance`.
    """

    model: WallModel
    sides: Sequence[PatchSide]
    slowed: WallModel
    equations: StateSpace
    nodes: Indices
    roots: Array
    is_hard: bool

    def energy(self, memory: Array) -> float:
        """What it stores."""
        return float(self.equations.storage @ np.einsum("zn,zn->z", memory, memory)) / 2

    def top_rate(self, frequency: float, drain: float) -> float:
        """The largest eigenvalue of the wall together with one mode of the domain.

        That mode has at most this `frequency`, and a wall with z = 1 would `drain` it at most so
        fast. Its first variable is φ on a hard wall, and the flux on a soft one.
        """
        rates, flux = self.equations.rates, self.equations.flux
        unknowns = np.eye(len(rates) + 2)  # the wall's, and the mode's two
        phi = unknowns[-2]
        if not self.is_hard:
            phi = (phi - flux[:-1] @ unknowns[:-2]) / flux[-1]
        variables = np.vstack([unknowns[:-2], phi])
        reaction, largest = flux @ variables if self.is_hard else phi, 0.0
        for omega, rate in product(frequency * np.linspace(0, 1, 4), drain * np.linspace(0, 1, 3)):
            mode = [-rate * reaction - omega * unknowns[-1], omega * unknowns[-2]]
            values = np.linalg.eigvals(np.vstack([rates @ variables, *mode]))
            largest = max(largest, float(np.abs(values).max()))
        return largest


def find_walls(
    operator: WaveOperator,
    impedances: Impedances,
    models: Mapping[PatchSide, WallModel],
    slowed: Mapping[PatchSide, WallModel],
) -> list[Wall]:
    """The steps take the `slowed` models, and states are marked with the true ones."""
    groups: dict[WallModel, list[PatchSide]] = defaultdict(list)
    for side, model in models.items():
        groups[model].append(side)
    walls = []
    for model, sides in groups.items():
        nodes = np.r_[tuple(operator.sides.parts[side] for side in sides)]
        roots, is_hard = np.sqrt(impedances.areas[nodes]), bool(impedances.admittances[nodes].any())
        slowed_model = slowed[sides[0]]
        walls.append(
            Wall(model, sides, slowed_model, slowed_model.state_space(), nodes, roots, is_hard)
        )
    return walls


class TaylorWall:
    """One wall within the Taylor method.

    Every term of its variables is a fixed combination of those at the start of the step and of the
    terms of φ, so only these are stored. `weights` sum the terms to a step, and `products`
    integrates the product of two such series.
    """

    def __init__(
        self, wall: Wall, tau: float, start: Array, weights: Array, products: Array
    ) -> None:
        self.wall, self._tau, self._count = wall, tau, len(start)
        self._data = np.vstack([start, np.zeros((len(products), len(wall.nodes)))])
        self.memory = self._data[: self._count]
        equations, units = wall.equations, np.eye(len(self._data))
        variables, terms = [units[: self._count]], []
        for phi in units[self._count :]:
            terms.append(np.vstack([variables[-1], phi]))
            variables.append(tau * equations.rates @ terms[-1])
        self._fluxes, self._step = equations.flux @ terms, np.tensordot(weights, variables, 1)
        drops = equations.losses @ terms
        self._losses = tau * np.einsum("ij,ibx,jby->xy", products, drops, drops)
        is_run = (np.diff(wall.nodes) == 1).all()
        self._nodes = slice(wall.nodes[0], wall.nodes[-1] + 1) if is_run else wall.nodes
        self._from_trace, self._to_outflow = wall.roots / tau, -wall.roots

    def set_outflow(self, j: int, traces: Array, outflow: Array) -> None:
        """On a hard wall: term j of the flux, from that of the traces of τφ."""
        row = self._count + j
        np.multiply(traces[self._nodes], self._from_trace, out=self._data[row])
        flux = self._fluxes[j, : row + 1] @ self._data[: row + 1]
        outflow[self._nodes] = self._to_outflow * flux

    def set_values(self, j: int, fluxes: Array, values: Array) -> None:
        """On a soft wall: term j + 1 of u, from term j of the flux."""
        row, roots = self._count + j, self.wall.roots
        known = self._fluxes[j, :row] @ self._data[:row]
        self._data[row] = (fluxes[self._nodes] / roots - known) / self._fluxes[j, row]
        values[self._nodes] = self._tau * self._data[row] / roots

    def finish_step(self) -> float:
        """Advance the memory, and give the energy that the step has turned into heat."""
        loss = float(np.vdot(self._losses, self._data @ self._data.T))
        self.memory[:] = self._step @ self._data
        return loss
