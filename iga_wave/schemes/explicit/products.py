"""The tapes that apply N, M₂ and D."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from iga_wave.schemes.explicit.operators import Operators
from iga_wave.spaces.share import traffic
from iga_wave.tape.operations import Tall, combine
from iga_wave.tape.tape import Tape, call, together
from iga_wave.types import Array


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
        flux, gradient = self.flux, self.spare
        cuts, joins = self.operators.cuts, self.operators.joins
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
