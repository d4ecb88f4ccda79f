"""Weighted mass matrices of one patch, each in the cheapest shape that its weights allow.

Weights that are products of univariate functions give Kronecker products, as on boxes and rings
with a constant c. With any other c, such a map still needs only one weight per point. Every
point is checked before either is assumed.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np

from iga_wave.operators.forms import (
    Coefficients,
    gram,
    is_negligible,
    is_one,
    restricted,
    scaled_rows,
)
from iga_wave.operators.separable import fit_profiles, on_crosses
from iga_wave.schemes.explicit.directions import Direction
from iga_wave.tape.blocks import RowBlocks, solve_blocks
from iga_wave.tape.boxes import Box
from iga_wave.tape.operations import combine
from iga_wave.tape.tape import Tape, together
from iga_wave.tape.weighted import WeightedMass, Weights
from iga_wave.tensor.grids import outer, slabs
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array, Grid

_ROUND_OFF = 1e-12


class _Shape(IntEnum):
    KRONECKER = 0
    ONE_WEIGHT = 1
    GENERAL = 2


class Form:
    """Σ ∫ wₐᵦ xₐ zᵦ on the `components` of X¹, or on X² if they are [None].

    `crosses` are the weights on some lines. Without them, no shape is assumed.
    """

    def __init__(
        self,
        box: Box,
        directions: Sequence[Direction],
        components: Sequence[int | None],
        crosses: Sequence[Coefficients] | None,
    ) -> None:
        self._box, self._directions, self._count = box, directions, len(components)
        self._bases = [[d.values(b == a) for b, d in enumerate(directions)] for a in components]
        self._shape = _Shape.KRONECKER if crosses else _Shape.GENERAL
        self._weights = (
            None if crosses else Weights([len(d.points) for d in directions], self._count)
        )
        self._profiles = [
            fit_profiles([w[a, a] for w in crosses]) if crosses else [np.ones(1)] * len(directions)
            for a in range(self._count)
        ]

    @property
    def is_kronecker(self) -> bool:
        """Whether it stores no weights."""
        return self._weights is None

    def take(self, rows: slice, values: Coefficients) -> bool:
        """Take the weights of a slab. False if the earlier slabs must be given again."""
        before = self._shape
        if before < _Shape.GENERAL:
            rest = [
                values[a, a] / outer([profiles[0][rows], *profiles[1:]])
                for a, profiles in enumerate(self._profiles)
            ]
            self._shape = max(before, _shape_of(values, rest))
        if self._shape > before:
            count = self._count if self._shape == _Shape.GENERAL else 1
            self._weights = Weights([len(d.points) for d in self._directions], count)
        if self._weights is not None:
            stored = values if self._shape == _Shape.GENERAL else {(0, 0): rest[0]}
            for (a, b), w in stored.items():
                self._weights.set(a, b, rows.start, w)
        return self._shape == before or rows.start == 0

    def finish(self) -> None:
        """Build the operators, once every slab is taken."""
        box, general = self._box, self._shape == _Shape.GENERAL
        weights = [
            [d.weights * (1 if general else p) for d, p in zip(self._directions, profiles)]
            for profiles in self._profiles
        ]
        if self._weights is None:
            self._factors = [
                [box.factor(axis, gram(*pair)) for axis, pair in enumerate(zip(*pairs))]
                for pairs in zip(self._bases, weights)
            ]
            return
        # The kernel applies the basis twice, so each time with the root of the rule's weights.
        bases = [
            [scaled_rows(b, np.sqrt(w)) for b, w in zip(*pairs)]
            for pairs in zip(self._bases, weights)
        ]
        self._mass = WeightedMass(box, bases, self._weights)

    def write(self, y: Array, x: Array, spare: Array) -> Tape:
        """y ← the matrix times x, on this patch. `spare` is as in `Box.product`."""
        box = self._box
        ys, xs, spares = (z.reshape(self._count, -1) for z in (y, x, spare))
        if self._weights is None:
            return together(map(box.product, self._factors, ys, xs, spares))
        cleared = together(combine(box.of(part)) for part in ys)
        return cleared + self._mass.add(y, x, ys.shape[1])

    def solve(self, y: Array, x: Array) -> Tape:
        """y ← the inverse of the nearest Kronecker product times x, for a form on X²."""
        return self._box.solve(self._inverses, y, x)

    @cached_property
    def _inverses(self) -> list[RowBlocks]:
        rules = (d.weights * profile for d, profile in zip(self._directions, self._profiles[0]))
        return [solve_blocks(gram(*pair)) for pair in zip(self._bases[0], rules)]


def _shape_of(values: Coefficients, rest: list[Array]) -> _Shape:
    if not all(is_negligible(values, (a, b), _ROUND_OFF) for a, b in values if a != b):
        return _Shape.GENERAL
    if not all(is_one(other / rest[0], _ROUND_OFF) for other in rest[1:]):
        return _Shape.GENERAL
    return _Shape.KRONECKER if is_one(rest[0], _ROUND_OFF) else _Shape.ONE_WEIGHT


def _evaluated_once(
    grid: Grid, whole: Sequence[Coefficients]
) -> Callable[[Grid], Sequence[Coefficients]]:
    return lambda part: [restricted(values, grid, part) for values in whole]


def build_forms(
    box: Box,
    directions: Sequence[Direction],
    components: Sequence[Sequence[int | None]],
    coefficients: Callable[[Grid], Sequence[Coefficients]],
    positive: bool = True,
) -> list[Form]:
    """Several forms, whose weights are evaluated together. Only `positive` ones are fitted."""
    grid = [d.points for d in directions]
    pieces = list(slabs(grid, TILE if len(grid) < 3 else 1))
    if len(pieces) == 1:
        coefficients = _evaluated_once(grid, coefficients(grid))
    crosses = list(zip(*on_crosses(grid, coefficients))) if positive else [None] * len(components)
    forms = [Form(box, directions, *pair) for pair in zip(components, crosses)]

    def takes(rows: slice, slab: Grid) -> bool:
        taken = [form.take(rows, values) for form, values in zip(forms, coefficients(slab))]
        return all(taken)

    while not all(takes(*slab) for slab in pieces):
        continue
    for form in forms:
        form.finish()
    return forms
