"""The product of tensor-product splines with a positive function, in a form that can be undone.

It is interpolated at the Greville points, which keeps the order. Next to the axis of an
axisymmetric domain, that would divide the error of a field by r, and so lose an order. The factor
of r that vanishes there is therefore taken out by an L² projection.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.spaces.forms import gram
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.chains import Step, chain_sweep
from iga_wave.tensor.grids import outer
from iga_wave.tensor.sweep import Sweep
from iga_wave.tensor.sweep_batch import SquareSweeps
from iga_wave.types import Array, Side


class _Line(NamedTuple):
    """One direction: its Bᵢ (`is_flux`) or its Dᵢ, and which of its ends lie on the axis."""

    splines: Splines
    is_flux: bool
    on_axis: tuple[bool, bool]

    def points(self) -> Array:
        """The Greville points."""
        return self.splines.greville(not self.is_flux)

    def vanishing(self, points: Array) -> Array:
        """A polynomial with a simple zero at each end that is `on_axis`."""
        unit = (points - self.splines.breaks[0]) / np.ptp(self.splines.breaks)
        return np.asarray(unit ** int(self.on_axis[0]) * (1 - unit) ** int(self.on_axis[1]))

    def steps(self, is_divided: bool) -> list[Step]:
        """From coefficients to values at the `points`, perhaps over `vanishing`."""
        basis = self.splines.basis if self.is_flux else self.splines.derivative_basis
        collocation = basis(self.points())
        if self.is_flux and not self.splines.periodic:  # A wall must keep its zero flux exactly.
            one = sparse.eye_array(self.splines.size, format="csr")
            collocation = sparse.vstack([one[[0]], collocation[1:-1], one[[-1]]], "csr")
        steps = [(collocation, 1)]
        if is_divided and any(self.on_axis):
            points, weights = gauss(self.splines.breaks, self.splines.degree + 1)  # as in M₂
            divided = gram(basis(points), weights / self.vanishing(points))
            steps = [(divided, 1), (gram(basis(points), weights), -1), *steps]
        return steps


@lru_cache(maxsize=256)
def _sweep(line: _Line, is_divided: bool, inverse: bool, transposed: bool) -> Sweep:
    steps = [
        (matrix.T if transposed else matrix, -power if inverse else power)
        for matrix, power in line.steps(is_divided)
    ]
    return chain_sweep(steps[::-1] if inverse != transposed else steps)


class SplineProduct:
    """The product of a field of X¹ (`is_vector`) or of X² with a function.

    Args:
        patches: The spaces of the field.
        values: The function at the Greville point of each coefficient.
        is_vector: Whether the field is of X¹.
        has_pole: Whether the function grows as 1/r towards the axis of a body of revolution.
    """

    def __init__(
        self, patches: Sequence[PatchSpace], values: Array, is_vector: bool, has_pole: bool = False
    ) -> None:
        self._tensors: list[tuple[list[_Line], bool]] = []
        self._values, start = values.copy(), 0
        for patch in patches:
            for component in range(patch.dim) if is_vector else [None]:
                lines = _lines(patch, component, patch.geometry.on_axis if has_pole else ())
                part = self._values[start : start + math.prod(patch.shape(component))]
                start += len(part)
                if is_divided := any(any(line.on_axis) for line in lines):
                    part *= outer([line.vanishing(line.points()) for line in lines]).ravel()
                self._tensors.append((lines, is_divided or np.ptp(part) > 1e-14 * part.max()))
        self._varies = any(varies for _, varies in self._tensors)
        self._batches: dict[tuple[bool, bool, bool], SquareSweeps] = {}

    def __call__(self, x: Array, inverse: bool = False, transposed: bool = False) -> Array:
        """The product, the quotient (`inverse`), or the transpose of one of these."""
        is_divided = inverse == transposed
        if self._varies:
            x = self._batch(is_divided, transposed, transposed)(x)
        x = x / self._values if inverse else x * self._values
        return self._batch(not is_divided, not transposed, transposed)(x) if self._varies else x

    def _batch(self, is_divided: bool, inverse: bool, transposed: bool) -> SquareSweeps:
        key = is_divided, inverse, transposed
        if key not in self._batches:
            self._batches[key] = SquareSweeps([
                [_sweep(line, *key) if varies else _identity(line) for line in lines]
                for lines, varies in self._tensors
            ])  # fmt: skip
        return self._batches[key]


def _lines(patch: PatchSpace, component: int | None, sides: Iterable[Side]) -> list[_Line]:
    """The flux through the axis vanishes as r², so interpolation serves along its own direction."""
    on_axis = {side for side in sides if side[0] != component}
    return [
        _Line(splines, a == component, ((a, 0) in on_axis, (a, 1) in on_axis))
        for a, splines in enumerate(patch.splines)
    ]


@lru_cache(maxsize=256)
def _identity(line: _Line) -> Sweep:
    return chain_sweep([(sparse.eye_array(len(line.points()), format="csr"), 1)])
