"""All that the explicit scheme builds for one problem."""

import copy
from functools import cached_property

from iga_wave.problem.problem import Problem
from iga_wave.running.state import State
from iga_wave.schemes.explicit import spectrum
from iga_wave.schemes.explicit.bases.lines import lines_of
from iga_wave.schemes.explicit.fields import Fields, Unknowns
from iga_wave.schemes.explicit.loads import Loads
from iga_wave.schemes.explicit.losses.earlier_pml import EarlierLayers, comes_from, earlier_parts
from iga_wave.schemes.explicit.losses.impedance import Impedances
from iga_wave.schemes.explicit.losses.material_memory import Materials, NodalMemory
from iga_wave.schemes.explicit.losses.pml import Layers
from iga_wave.schemes.explicit.losses.relaxation import Relaxation, nodal_weights
from iga_wave.schemes.explicit.losses.relaxing_walls import Wall, find_walls
from iga_wave.schemes.explicit.medium import all_weights, rough_patches
from iga_wave.schemes.explicit.pace import Pace
from iga_wave.schemes.explicit.product.operator import Products, WaveOperator


class NodalSystem:
    """u″ + γu′ = f - Ku at the nodes, with its sides, to this `accuracy`.

    Attributes:
        lines, rough: The nodal bases of each patch, and the patches next to singular points.
        operator, loads: K and γ; f and the data on the sides.
        impedances, layers, materials: The Robin sides, the PMLs, and what depends on frequency.
        fields: The conversions between states and nodal values.
        pace: What bounds the steps.
    """

    def __init__(self, problem: Problem, accuracy: float) -> None:
        self.problem, self.accuracy = problem, accuracy
        space, sides, materials = problem.space, problem.own_boundary, problem.own_materials
        self.lines = lines = [lines_of(patch, self.accuracy) for patch in space.patches]
        weights = all_weights(lines, materials, self.accuracy / 100)
        terms = list(map(nodal_weights, lines, problem.relaxations))
        inertias = [rows[0].copy() for rows in terms]
        for on_patch, instant in zip(weights, inertias):
            on_patch.mass[...] /= instant
        self.rough = rough_patches(lines, weights)
        outer = list(
            dict.fromkeys([*sides.dirichlet, *sides.neumann, *sides.absorbing, *sides.walls])
        )
        in_layers = {space.places.get(part.patch) for part in problem.layers}
        self.operator = operator = WaveOperator(space, lines, weights, outer, in_layers)
        for side in sides.dirichlet:
            operator.sides.tables.shares[operator.sides.parts[side]] = 0
        self.impedances = Impedances(operator, materials, sides, {})
        self.layers = Layers(operator, problem.layers)
        self.fields = Fields(operator, weights, self.layers, problem.free)
        self.loads = Loads(operator, self.fields, materials, problem.sources, sides, inertias)
        self.pace = Pace(space, lines, weights, self.accuracy)
        medium, walls = Relaxation(operator, problem.relaxations, terms), self._relaxing_walls()
        volumes = self.fields.volumes
        self.materials = Materials(operator, volumes, problem.relaxations, medium, walls)

    def _relaxing_walls(self) -> list[Wall]:
        """The walls count as rigid until the top frequency is known, to which they are slowed."""
        if not self.problem.boundary.wall_models:
            return []
        operator, sides, top = self.operator, self.problem.own_boundary, self.top_frequency
        slowed = {side: model.slowed(top) for side, model in sides.wall_models.items()}
        instant = {side: model.instant_admittance for side, model in slowed.items()}
        self.impedances = Impedances(operator, self.problem.own_materials, sides, instant)
        walls = find_walls(operator, self.impedances, sides.wall_models, slowed)
        if operator.ranks.any(not all(wall.is_hard for wall in walls)):
            del self.top_frequency  # A soft side raises it.
        return walls

    @cached_property
    def top_frequency(self) -> float:
        """A bound on the highest ω."""
        return spectrum.top_frequency(self.operator)

    @cached_property
    def top_rate(self) -> float:
        """A bound on the size of every eigenvalue, those of absorption included."""
        parts = self.operator, self.impedances, self.top_frequency, self.layers.strength
        rate, materials = spectrum.top_rate(*parts), self.materials
        if self.problem.boundary.wall_models:
            rate = max(rate, spectrum.top_wall_rate(self.operator, materials.walls, rate))
        return max(rate, materials.medium.top_rate + self.layers.strength)

    def for_state(self, state: State) -> "NodalSystem":
        """This system; or for a state from a file of release 0.2, that with the PMLs it had."""
        is_earlier = comes_from(state, earlier_parts(self.problem.layers))
        return self._with_earlier_layers if is_earlier else self

    @cached_property
    def _with_earlier_layers(self) -> "NodalSystem":
        other = copy.copy(self)
        vars(other).pop("top_rate", None)
        other.layers = EarlierLayers(self.operator, earlier_parts(self.problem.layers))
        other.fields = self.fields.with_layers(other.layers)
        return other

    def unknowns(self, products: Products, state: State) -> tuple[Unknowns, NodalMemory]:
        """The nodal values of a state, and the memory of its materials, as new arrays."""
        unknowns = self.fields.unknowns(products, state)
        return unknowns, self.materials.loaded(state.material_memory, unknowns.phi)

    def energy(self, products: Products, unknowns: Unknowns, memory: NodalMemory) -> float:
        """This rank's share."""
        products.flux_of(unknowns.y)
        fields = products.potential + self.operator.inner(unknowns.phi, unknowns.phi)
        return fields / 2 + self.materials.energy(memory)
