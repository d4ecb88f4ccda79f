"""The memory of media and walls in the paper's scheme: its energy, and its way into states."""

from collections.abc import Iterator, Sequence

import numpy as np

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.problem.relaxation import PatchRelaxation
from iga_wave.running.material_memory import MEDIUM, MaterialMemory, entry, remembered
from iga_wave.running.state import State
from iga_wave.schemes.paper.losses.relaxing import RelaxingWall
from iga_wave.schemes.paper.system import WaveSystem
from iga_wave.spaces.joins import side_unknowns
from iga_wave.spaces.patch import consecutive
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array


class Memory:
    """The variables of one run, which its stepper changes in place.

    Attributes:
        medium: The filtered q, as [term, coefficient].
        walls: For each wall model, its variables over ρc, as [variable, flux coefficient].
    """

    def __init__(
        self,
        system: WaveSystem,
        relaxations: Sequence[PatchRelaxation | None],
        state: State,
    ) -> None:
        saved = state.material_memory
        self._system, self._space = system, system.space
        self._relaxations = [
            (k, relaxation) for k, relaxation in enumerate(relaxations) if relaxation
        ]
        count = len(system.relaxation.times) if system.relaxation else 0
        self.medium = np.zeros((count, self._space.scalar_size))
        for k, relaxation in self._relaxations:
            part, rows = self._space.scalar_parts[k], remembered(saved, k, MEDIUM, relaxation.times)
            if rows is None:
                rows = np.outer(relaxation.start, state.phi.coefficients[part])
            self.medium[: len(relaxation.times), part] = rows
        for row in self.medium:
            row[:] = system.pressure.to_q(row)

        self._equations = [wall.model.state_space() for wall in system.relaxing_walls]
        self._places = [list(self._sides(wall)) for wall in system.relaxing_walls]
        self.walls = []
        for wall, equations, places in zip(system.relaxing_walls, self._equations, self._places):
            self.walls.append(np.zeros((len(equations.slots), wall.flux.shape[0])))
            for side, part, sign in places:
                rows = remembered(saved, side.patch, side.name, wall.model.signature)
                if rows is not None:
                    self.walls[-1][:, part] = sign * rows[equations.slots]

    def _sides(self, wall: RelaxingWall) -> Iterator[tuple[PatchSide, slice, int]]:
        """Each side, its part of the wall's vectors, and the sign of a flux that φ drives."""
        parts = consecutive(len(side_unknowns(self._space, [side])) for side in wall.sides)
        for side, part in zip(wall.sides, parts):
            yield side, part, -self._space.patches[side.patch].outwards(side.side)

    def energy(self, q: Array) -> float:
        """What this rank's materials add to (‖v‖² + ‖φ‖²) / 2."""
        system, total = self._system, 0.0
        if medium := system.relaxation:
            total += dot(system.pressure_mass(q), medium.instant(q) - q)
            total += sum(
                dot(system.pressure_mass(y), b(y)) for b, y in zip(medium.terms, self.medium)
            )
        for wall, equations, z in zip(system.relaxing_walls, self._equations, self.walls):
            total += float(np.sum(z.T * (wall.mass @ z.T) * equations.storage))
        return total / 2

    def scale(self, factor: float) -> None:
        """Multiply all variables."""
        for values in self.medium, *self.walls:
            values *= factor

    def saved(self) -> MaterialMemory:
        """A copy for a state."""
        saved: MaterialMemory = tuple({} for _ in self._space.patches)
        medium = np.array([self._system.pressure.from_q(row) for row in self.medium])
        for k, relaxation in self._relaxations:
            rows = medium[: len(relaxation.times), self._space.scalar_parts[k]]
            saved[k].update(entry(MEDIUM, relaxation.times, rows))
        walls = zip(self._system.relaxing_walls, self._equations, self._places, self.walls)
        for wall, equations, places, z in walls:
            rows = np.zeros((2 * len(wall.model.branches), z.shape[1]))
            rows[equations.slots] = z
            for side, part, sign in places:
                saved[side.patch].update(
                    entry(side.name, wall.model.signature, sign * rows[:, part])
                )
        return saved
