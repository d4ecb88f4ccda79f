"""N, M₂ and D, and the tapes that apply them."""

from collections.abc import Collection, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.base.memory import require_memory
from iga_wave.base.types import Array, Grid, Sparse
from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import inner
from iga_wave.operators.forms import Coefficients
from iga_wave.operators.mass import divergence_matrix
from iga_wave.operators.shares import impedance_shares
from iga_wave.schemes.explicit.bubbles import rough_knots
from iga_wave.schemes.explicit.directions import Direction
from iga_wave.schemes.explicit.forms import build_forms
from iga_wave.schemes.explicit.layout import Layout
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import flux_constraints, halves, side_unknowns
from iga_wave.spaces.share import traffic
from iga_wave.tape.operations import SparseRows, combine
from iga_wave.tape.tape import Tape, call, together

_VECTORS_IN_A_RUN = 12


class Operators:
    """All that is built once for a problem. N gives no flux through the `walls`."""

    def __init__(
        self, space: DeRham, media: Sequence[Material], walls: Sequence[PatchSide]
    ) -> None:
        size = 8.0 * _VECTORS_IN_A_RUN * (space.vector_size + space.scalar_size)
        require_memory(size, "this problem", "use fewer elements")
        materials = space.own(media)
        self.space, self.materials = space, materials
        direction = cache(Direction)  # patches often have equal splines
        self.directions = [
            [direction(s, rough_knots(patch, a)) for a, s in enumerate(patch.splines)]
            for patch in space.patches
        ]
        self.layout = layout = Layout(space, [[d.rows for d in own] for own in self.directions])
        forms = [
            build_forms(box, directions, [range(space.dim), [None]], partial(_weights, own))
            for box, directions, own in zip(layout.boxes, self.directions, materials)
        ]
        self.flux_masses, self.pressure_masses = ([own[k] for own in forms] for k in (0, 1))
        shares = impedance_shares(media) if media[0].has_density else halves
        jumps, lifts = flux_constraints(space, walls, shares)
        shared = sum(cut.size for cut in space.cuts)
        self.cuts, self.joins = (
            Constraints(*(Tall(layout.placed(m, True)) for m in (jumps[rows].T, lifts[:, rows])))
            for rows in (slice(shared), slice(shared, None))
        )

    def wall_lifts(self, walls: Collection[PatchSide]) -> tuple[Sparse, Sparse]:
        """L and DL, with a column for each outward flux coefficient of some of the walls."""
        space = self.space
        if not walls:
            return sparse.csr_array((space.vector_size, 0)), sparse.csr_array(
                (space.scalar_size, 0)
            )
        lifts = flux_constraints(space, walls)[1][:, -len(side_unknowns(space, walls)) :]
        return lifts, divergence_matrix(*space.patches) @ lifts


class Tall:
    """A matrix with a row per cell and few columns, and its transpose."""

    def __init__(self, matrix: Sparse) -> None:
        self.width = matrix.shape[1]
        self.spread, self.collect = SparseRows(matrix), SparseRows(matrix.T)


class Constraints(NamedTuple):
    """Some columns of Jᵀ and of L: those of the cuts, or those within this rank."""

    jumps: Tall
    lifts: Tall


def _weights(material: Material, grid: Grid) -> list[Coefficients]:
    """A = a² |det J| J⁻¹J⁻ᵀ, and κ / |det J| for M₂."""
    mapped, survey = material.c.geometry.on(grid), material.c.geometry.survey
    survey.require_unfolded(grid, mapped.det)
    normals, inverse = [mapped.normal(a) for a in range(len(grid))], survey.orientation / mapped.det
    scale = material.coupling(mapped) ** 2 * inverse
    pairs = [(a, b) for b in range(len(grid)) for a in range(b + 1)]
    tensor = {(a, b): inner(normals[a], normals[b]) * scale for a, b in pairs}
    return [tensor, {(0, 0): inverse * material.stiffness(mapped)}]


class Products:
    """Records products with the operators. It owns their intermediate vectors.

    Attributes:
        pressure: M₂φ, after `mass` or `gradient`.
        flux: N y, after `multiply`.
        spare: A vector that every product may overwrite.
    """

    def __init__(self, operators: Operators) -> None:
        self.operators, self.layout = operators, operators.layout
        self.pressure, self.flux = self.layout.scalar(), self.layout.vector()
        self.spare, self._jump = self.layout.vector(), np.zeros(operators.joins.jumps.width)
        space, self._cut_jump = operators.space, np.zeros(operators.cuts.jumps.width)
        # (patch, component): only those that cross a cut must wait for another rank.
        self._every = list(product(range(len(space.patches)), range(space.dim)))
        self._waiting = sorted({cut.side[:2] for cut in space.cuts})
        self._ready = sorted(set(self._every) - set(self._waiting))

    def mass(self, phi: Array) -> Tape:
        """pressure ← M₂φ."""
        spare = self.spare[: len(phi)]
        return together(m.write(self.pressure, phi, spare) for m in self.operators.pressure_masses)

    def mass_solve(self, y: Array, x: Array) -> Tape:
        """y ← M₂⁻¹x if M₂ is a Kronecker product on each patch, and else about that."""
        return together(m.solve(y, x) for m in self.operators.pressure_masses)

    def gradient(self, y: Array, phi: Array, scale: float = 1.0, keep: bool = False) -> Tape:
        """y ← -scale DᵀM₂φ, or y += that: the moments of the gradient of φ."""
        return self.mass(phi) + together(
            combine(
                box.of(part),
                (scale, box.of(self.pressure)),
                (-scale, box.of(self.pressure, -box.stride(a))),
                *[(1.0, box.of(part))] * keep,
            )
            for box in self.layout.boxes
            for a, part in enumerate(self.layout.components(y))
        )

    def multiply(self, y: Array) -> Tape:
        """flux ← N y, which is c²∇u. y may be `flux`; else it becomes Pᵀy, which N cannot tell."""
        flux, gradient, cuts, joins = (
            self.flux,
            self.spare,
            self.operators.cuts,
            self.operators.joins,
        )
        first = self._project(y, joins.lifts, joins.jumps) + self._solve(gradient, y, self._ready)
        last = self._solve(flux, flux, self._ready) + self._project(flux, joins.jumps, joins.lifts)
        return (
            self._project_cuts(y, cuts.lifts, cuts.jumps, meanwhile=first)
            + self._between_solves(y, self._waiting)
            + self._project_cuts(flux, cuts.jumps, cuts.lifts, meanwhile=last)
        )

    def within_patches(self, y: Array) -> Tape:
        """flux ← M̂⁻¹ M_A M̂⁻¹ y."""
        return self._between_solves(y, self._every)

    def _between_solves(self, y: Array, blocks: Sequence[tuple[int, int]]) -> Tape:
        flux, gradient = self.flux, self.spare
        masses = together(m.write(flux, gradient, gradient) for m in self.operators.flux_masses)
        return self._solve(gradient, y, blocks) + masses + self._solve(flux, flux, blocks)

    def _project(self, x: Array, first: Tall, second: Tall) -> Tape:
        return first.collect.write(self._jump, x) + second.spread.add(x, self._jump, -1.0)

    def _project_cuts(self, x: Array, first: Tall, second: Tall, meanwhile: Tape) -> Tape:
        space, jump = self.operators.space, self._cut_jump
        if not space.cuts:
            return meanwhile
        return (
            first.collect.write(jump, x)
            + call(partial(space.ranks.start, jump, traffic(space.cuts)))
            + meanwhile
            + call(space.ranks.finish)
            + second.spread.add(x, jump, -1.0)
        )

    def _solve(self, y: Array, x: Array, blocks: Sequence[tuple[int, int]]) -> Tape:
        ys, xs = map(self.layout.components, (y, x))
        boxes, directions = self.layout.boxes, self.operators.directions
        return together(
            boxes[k].solve([d.inverse(b == a) for b, d in enumerate(directions[k])], ys[a], xs[a])
            for k, a in blocks
        )

    def divergence(self, y: Array, scale: float = 1.0) -> Tape:
        """y ← scale D flux. The cells beyond X² get values that nothing reads."""
        return together(
            combine(
                box.of(y),
                *(
                    (sign * scale, box.of(part, box.stride(a) * (sign > 0)))
                    for a, part in enumerate(self.layout.components(self.flux))
                    for sign in (1, -1)
                ),
            )
            for box in self.layout.boxes
        )

    def second_derivative(self, y: Array, phi: Array) -> Tape:
        """y ← -Kφ, with K = D N DᵀM₂. y may be φ."""
        return self.gradient(self.flux, phi) + self.multiply(self.flux) + self.divergence(y)
