"""What takes energy out, matched layers aside: walls with an impedance, and volume damping.

With the resistance r = zρc, a wall has φ = -r w·n. Where z is small, that enters y′ as -Cw, with
C = ∫ r w·n w′·n. A large z would then make the steps tiny, so such a *hard* wall is rigid for N,
and lets out the flux φ/r through the lift L, which also gives φ there: φ′ gains -DL C⁻¹ LᵀDᵀM₂φ.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from iga_wave.functions.material import Material
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.operators.damping import damping_range, excess_weight
from iga_wave.operators.forms import Coefficients
from iga_wave.schemes.explicit.forms import build_forms
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.schemes.explicit.sides import SideRule, selection
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import side_unknowns
from iga_wave.tape.operations import SparseRows, Tall, combine
from iga_wave.tape.tape import Tape, in_turn, together
from iga_wave.types import Array, Grid, Sparse

_HARD = 1.5  # the product of the least and the greatest z of a side, above which it is hard


class Impedances:
    """The absorbing sides, each with its rule and its resistance over its area element."""

    def __init__(
        self, space: DeRham, materials: Sequence[Material], sides: Mapping[PatchSide, Sampler]
    ) -> None:
        self.soft: dict[PatchSide, tuple[SideRule, Array]] = {}
        self.hard: dict[PatchSide, tuple[SideRule, Array]] = {}
        for side, impedance in sides.items():
            rule, material = SideRule(space, side), materials[side.patch]
            z = impedance(rule.mapped)
            resistance = z * material.c(rule.mapped) / material.coupling(rule.mapped) ** 2
            (self.hard if z.min() * z.max() > _HARD else self.soft)[side] = (
                rule,
                resistance / rule.area,
            )


class Absorption:
    """The operators.

    Attributes:
        open_fluxes, face_mass: The coefficients of the soft sides, and C on them.
        drags: Whether anything acts on φ.
    """

    def __init__(self, operators: Operators, impedances: Impedances) -> None:
        layout, soft, hard = operators.layout, impedances.soft.values(), impedances.hard.values()
        unknowns = side_unknowns(layout.space, impedances.soft)
        self.open_fluxes = Tall(layout.placed(selection(layout.space.vector_size, unknowns), True))
        self.face_mass = _diagonal([rule.mass(weight) for rule, weight in soft])

        lifts, sinks = operators.wall_lifts(impedances.hard)
        self.lifts, self.sinks = Tall(layout.placed(lifts, True)), Tall(layout.placed(sinks, False))
        # C⁻¹ is weight-adjusted, as N is.
        solves = [_diagonal(blocks) for blocks in zip(*(rule.inverses for rule, _ in hard))]
        middle = _diagonal([rule.mass(1 / weight) for rule, weight in hard])
        self.admittance = [*solves, middle, *reversed(solves)]

        self.least, self.excess = [], {}
        for k, (box, material) in enumerate(zip(layout.boxes, operators.materials)):
            directions = operators.directions[k]
            least, greatest = damping_range(material, [d.points for d in directions])
            self.least.append(least)
            if greatest > least:
                weight = partial(_excess, material, least)
                [self.excess[k]] = build_forms(box, directions, [[None]], weight, positive=False)
        self.drags = bool(hard or any(self.least) or self.excess)

    def outflow(self, products: Products) -> tuple[Tape, Array]:
        """The flux that leaves through the hard walls, from M₂φ in `products.pressure`."""
        first, *others = vectors = np.zeros((len(self.admittance) + 1, self.sinks.width))
        chain = in_turn(map(SparseRows.write, self.admittance, others, vectors))
        return self.sinks.collect.write(first, products.pressure) + chain, others[-1]

    def drag(self, products: Products, result: Array, phi: Array) -> Tape:
        """result ← what φ′ loses, with M₂φ in `products.pressure`."""
        operators, boxes = products.operators, products.layout.boxes
        spare, varied = products.spare[: len(phi)], []
        for k, form in self.excess.items():
            solve = partial(boxes[k].solve, [d.inverse(False) for d in operators.directions[k]])
            varied.append(
                solve(spare, products.pressure)
                + form.write(result, spare, spare)
                + solve(result, result)
            )
        uniform = together(
            combine(
                box.of(result), (least, box.of(phi)), *[(1.0, box.of(result))] * (k in self.excess)
            )
            for k, (box, least) in enumerate(zip(boxes, self.least))
        )
        leaving, outflow = self.outflow(products)
        return together(varied) + uniform + leaving + self.sinks.spread.add(result, outflow)


def _excess(material: Material, least: float, grid: Grid) -> list[Coefficients]:
    return [{(0, 0): excess_weight(material, least, grid)}]


def _diagonal(blocks: Sequence[Sparse]) -> SparseRows:
    return SparseRows(sparse.block_diag(blocks) if blocks else sparse.csr_array((0, 0)))
