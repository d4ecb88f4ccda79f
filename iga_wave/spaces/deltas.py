"""The δ of a point source, as a spline of small support.

The L² projection of δ, which is the adjoint of a receiver, trails along the grid lines, and the
trail fades ever more slowly as the degree rises. In its place, each direction gets the most
concentrated spline that acts on resolved waves as δ does, to within the mesh's own error.
Low degrees and short lines need no such care, and keep the projection.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from iga_wave.geometry.mapped import Mapped
from iga_wave.spaces.local_fit import regular_rows
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines
from iga_wave.splines.quadrature import element_of, gauss
from iga_wave.tensor.grids import row_products
from iga_wave.types import Array, Sparse

_LOWEST_DEGREE, _FEWEST_ELEMENTS = 4, 12
_REACH = 12  # The spline lies within so many elements of the point.
_WAVENUMBERS = np.linspace(0, 0.85 * np.pi, 40)  # These are in radians per element.
_CORE = 7  # Nearly all of it lies within so many.
_UNEVEN = 3  # Elements there may differ in size by this factor.


def delta_matrix(space: PatchSpace, parameters: Array) -> Sparse:
    """The integrals of the basis of X² against a smoothed δ at each of the scattered parameters."""

    def rows(univariate: Callable[[Splines, Array], Sparse], mapped: Mapped) -> Sparse:
        factors = list(map(univariate, space.splines, mapped.grid))
        return sparse.diags_array(1 / mapped.det) @ row_products(factors)

    plain, smoothed = (
        partial(rows, basis) for basis in (Splines.derivative_basis, smoothed_deltas)
    )
    return regular_rows(space, parameters, plain, smoothed)


def smoothed_deltas(splines: Splines, points: Array) -> Sparse:
    """The moments of the δ at each point against the `derivative_basis`, as rows."""
    if splines.degree < _LOWEST_DEGREE or splines.elements < _FEWEST_ELEMENTS:
        return splines.derivative_basis(points)
    distinct, inverse = np.unique(points, return_inverse=True)
    return sparse.vstack([_moments(splines, x) for x in distinct], "csr")[inverse]


def _moments(splines: Splines, x: float) -> Sparse:
    """The moments of one δ, fitted to waves that are weighted by the mesh's own error in each."""
    breaks, p = splines.breaks, splines.degree
    element = int(element_of(breaks, np.array([x]))[0])
    reaches = _reach(splines, element, -1), _reach(splines, element, 1)
    if reaches[0] is None or reaches[1] is None:
        return splines.derivative_basis([x])
    steps = np.arange(-reaches[0], reaches[1] + 1)
    turns, elements = np.divmod(element + steps, splines.elements)
    sizes = np.diff(breaks)[elements[np.abs(steps) < _CORE]]
    if len(steps) < _CORE or sizes.max() > _UNEVEN * sizes.min():
        return splines.derivative_basis([x])
    spacing = np.median(sizes)
    points, weights = (a.reshape(splines.elements, -1)[elements] for a in gauss(breaks, p + 2))
    offsets = (points + turns[:, None] * np.ptp(breaks) - x).ravel() / spacing
    basis, weights = splines.derivative_basis(points.ravel()), weights.ravel()
    shapes = basis[:, np.flatnonzero(weights @ basis > 1 - 1e-9)].toarray()

    ripples = np.maximum(np.sqrt(2) * (_WAVENUMBERS / (2 * np.pi - _WAVENUMBERS)) ** p, 1e-10)
    waves = np.exp(1j * np.outer(_WAVENUMBERS, offsets)) * weights / ripples[:, None] @ shapes
    # This price of the spline's size at each distance was tuned on Green's functions in 2D.
    prices = np.sqrt(weights * spacing) * (4 + 12 * (2 * offsets / max(7, p + 1)) ** 6)
    matrix = np.vstack([waves.real, waves.imag, prices[:, None] * shapes])
    wanted = np.r_[1 / ripples, np.zeros(len(matrix) - len(ripples))]
    shape = shapes @ np.linalg.lstsq(matrix, wanted, rcond=1e-15)[0]
    return sparse.csr_array((weights * shape)[None]) @ basis


def _reach(splines: Splines, element: int, sense: int) -> int | None:
    """How many elements follow before an end, or a repeated knot, where a field may have a kink.

    It is None if splines cross such a knot within the core, as waves then misjudge them.
    """
    most = min(_REACH, (splines.elements - 1) // 2) if splines.periodic else _REACH
    for count in range(most):
        knot = element + sense * count + (sense > 0)
        repeats = splines.multiplicities[knot % splines.elements if splines.periodic else knot]
        if repeats > 1:
            return count if repeats >= splines.degree or count >= _CORE else None
    return most
