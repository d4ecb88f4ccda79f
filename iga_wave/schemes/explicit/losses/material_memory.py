"""The memory of media and walls in the explicit scheme: its energy, and its way into states."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.problem.relaxation import PatchRelaxation
from iga_wave.running.material_memory import MEDIUM, MaterialMemory, entry, remembered
from iga_wave.schemes.explicit.bases.lines import Basis
from iga_wave.schemes.explicit.losses.relaxation import Relaxation
from iga_wave.schemes.explicit.losses.relaxing_walls import Wall
from iga_wave.schemes.explicit.medium import bases_of
from iga_wave.schemes.explicit.product.operator import WaveOperator
from iga_wave.schemes.explicit.sampling import coefficients_of, nodal_values_of
from iga_wave.spaces.patch import consecutive
from iga_wave.types import Array


class NodalMemory(NamedTuple):
    """The variables of the medium, as [tile, term, lane], and of each wall, as [variable, node]."""

    medium: Array
    walls: list[Array]


class Materials:
    """The media and walls of one rank that depend on frequency. `volumes` is as in `Fields`."""

    def __init__(
        self,
        operator: WaveOperator,
        volumes: Array,
        relaxations: Sequence[PatchRelaxation | None],
        medium: Relaxation,
        walls: Sequence[Wall],
    ) -> None:
        self._layout, self._parts, self._volumes = operator.layout, operator.sides.parts, volumes
        self._relaxations = {
            k: relaxation for k, relaxation in enumerate(relaxations) if relaxation
        }
        self.medium, self.walls = medium, walls
        self.exist = medium.exists or operator.ranks.any(bool(walls))

    def energy(self, memory: NodalMemory) -> float:
        """What this rank stores."""
        return self.medium.energy(memory.medium) + sum(map(Wall.energy, self.walls, memory.walls))

    def loaded(self, saved: MaterialMemory | None, phi: Array) -> NodalMemory:
        """New arrays, with what a state remembers of these materials. `phi` is its nodal φ."""
        layout = self._layout
        rows = np.zeros((self.medium.weights.shape[1], layout.size))
        for k, relaxation in self._relaxations.items():
            found = _nodal(saved, k, MEDIUM, relaxation.times, self._bases(k))
            terms = [values / layout.nodes(self._volumes, k) for values in found]
            for row, y in zip(
                rows, terms or np.multiply.outer(relaxation.start, layout.nodes(phi, k))
            ):
                layout.nodes(row, k)[...] = y
        walls = []
        for wall in self.walls:
            slots = np.zeros((2 * len(wall.model.branches), len(wall.nodes)))
            for side, part, bases in self._sides(wall):
                found = _nodal(saved, side.patch, side.name, wall.model.signature, bases)
                for row, values in zip(slots, found):
                    row[part] = values.ravel()
            walls.append(slots[wall.equations.slots] / wall.roots)
        return NodalMemory(self.medium.tiled(rows), walls)

    def saved(self, memory: NodalMemory) -> MaterialMemory:
        """The way back from `loaded`."""
        layout = self._layout
        saved: MaterialMemory = tuple({} for _ in layout.lines)
        rows = [self.medium.scalar(term) * self._volumes for term in memory.medium.swapaxes(0, 1)]
        for k, relaxation in self._relaxations.items():
            values = [layout.nodes(row, k) for row in rows[: len(relaxation.times)]]
            saved[k].update(_entries(MEDIUM, relaxation.times, self._bases(k), values))
        for wall, variables in zip(self.walls, memory.walls):
            slots = np.zeros((2 * len(wall.model.branches), len(wall.nodes)))
            slots[wall.equations.slots] = variables * wall.roots
            for side, part, bases in self._sides(wall):
                values = [row[part].reshape([len(basis.x) for basis in bases]) for row in slots]
                saved[side.patch].update(_entries(side.name, wall.model.signature, bases, values))
        return saved

    def _bases(self, patch: int) -> list[Basis]:
        return bases_of(self._layout.lines[patch], None)

    def _sides(self, wall: Wall) -> Iterator[tuple[PatchSide, slice, list[Basis]]]:
        """Each side, its part of the wall's nodes, and the bases along it."""
        parts = consecutive(self._parts[s].stop - self._parts[s].start for s in wall.sides)
        for side, part in zip(wall.sides, parts):
            yield side, part, [b for a, b in enumerate(self._bases(side.patch)) if a != side.axis]


def _entries(
    name: str, signature: Array, bases: Sequence[Basis], values: Sequence[Array]
) -> dict[str, Array]:
    rows = np.array([coefficients_of(bases, row) if bases else row.ravel() for row in values])
    entries = entry(name, signature, rows)
    if any(basis.is_cut for basis in bases):
        entries[f"{name} nodal"] = np.array(values)
    return entries


def _nodal(
    saved: MaterialMemory | None, patch: int, name: str, signature: Array, bases: Sequence[Basis]
) -> list[Array]:
    """The nodal values of each row that is remembered under a name."""
    if saved is None or (rows := remembered(saved, patch, name, signature)) is None:
        return []
    kept = saved[patch].get(f"{name} nodal")
    if kept is not None and kept.shape[1:] == tuple(len(basis.x) for basis in bases):
        return list(kept)
    return [nodal_values_of(bases, row) if bases else row for row in rows]
