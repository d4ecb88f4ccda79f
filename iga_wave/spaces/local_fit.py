"""Values near singular points, from a polynomial in physical space.

A field's integrals are accurate there, though its point values are not. So it is replaced by its
L² projection onto polynomials, over a window of elements that `singular` chooses.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.quadrature import Quadrature
from iga_wave.geometry.surface_points import tangent_product
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.singular import Window, singular_zones
from iga_wave.splines.quadrature import element_of, gauss
from iga_wave.tensor.grids import grid_points, outer
from iga_wave.types import Array, Indices, Sparse

_HIGHEST_DEGREE = {1: 8, 2: 8, 3: 5}
_OFF_KNOTS = 1e-4


class _Fit:
    """The least-squares polynomial through values at the Gauss points, `mapped`, of a window."""

    def __init__(self, space: PatchSpace, window: Window) -> None:
        self._degree = min(window.degree, _HIGHEST_DEGREE[space.dim])
        rules = []
        for breaks, p, elements in zip(space.breaks, space.degree, window.elements):
            count = p + 1 + (len(elements) < 3)
            points, weights = (x.reshape(-1, count)[elements].ravel() for x in gauss(breaks, count))
            rules.append((points, weights))
        rule = Quadrature(space.geometry, rules)
        volumes, self.mapped = rule.measures.ravel(), rule.mapped
        positions, plane = self.mapped.columns, np.eye(space.dim)
        if space.geometry.frame.is_curved:  # The coordinates are those of the mean tangent plane.
            normal = tangent_product(self.mapped).reshape(3, -1) @ outer(rule.weights).ravel()
            plane = np.linalg.svd(normal[None])[2][1:]

        # Windows can be thin wedges: coordinates along their own axes keep the fit well posed.
        self._axes = np.linalg.eigh(np.atleast_2d(np.cov(plane @ positions)))[1].T @ plane
        turned = self._axes @ positions
        self._low, self._extent = turned.min(axis=1)[:, None], np.ptp(turned, axis=1)[:, None]
        basis = self.polynomials(positions)
        weighted = basis * volumes
        self.projector = np.linalg.pinv(weighted @ basis.T, 1e-13, hermitian=True) @ weighted

    def polynomials(self, positions: Array) -> Array:
        """The basis, as [term, point]."""
        unit = 2 * (self._axes @ positions - self._low) / self._extent - 1
        factors = legendre.legvander(unit, self._degree).swapaxes(1, 2)
        powers = product(range(self._degree + 1), repeat=len(unit))
        terms = np.array([exponents for exponents in powers if sum(exponents) <= self._degree])
        return np.asarray(np.prod([f[exponents] for f, exponents in zip(factors, terms.T)], axis=0))


def _owners(space: PatchSpace, mapped: Mapped) -> Indices:
    """The zone of each point, or -1."""
    # Zones end just beside knots, so that round-off decides nothing at the vertices of the mesh.
    edges = [knots + _OFF_KNOTS * np.diff(knots, append=knots[-1]) for knots in space.breaks]
    elements = list(map(element_of, edges, mapped.grid))
    owners = singular_zones(space).owners
    return owners[tuple(elements) if mapped.scattered else np.ix_(*elements)].ravel()


def is_regular(space: PatchSpace, parameters: Array) -> Array:
    """Which of some scattered points need no fit."""
    if not singular_zones(space).windows:
        return np.ones(parameters.shape[1], bool)
    return _owners(space, space.geometry.at(parameters)) < 0


def _fits(space: PatchSpace, mapped: Mapped) -> Iterator[tuple[Indices, Array, _Fit]]:
    """For each zone that holds points: their flat numbers, the polynomials there, and the fit."""
    if not (zones := singular_zones(space)).windows:
        return
    owners = _owners(space, mapped)
    for owner in np.unique(owners[owners >= 0]):
        fit, points = _Fit(space, zones.windows[owner]), np.flatnonzero(owners == owner)
        yield points, fit.polynomials(mapped.columns[:, points]), fit


def regular_values(space: PatchSpace, mapped: Mapped, values: Callable[[Mapped], Array]) -> Array:
    """The `values` of a field, components first, replaced by their fits near singular points."""
    with np.errstate(divide="ignore", invalid="ignore"):
        result = values(mapped)
    flat = result.reshape(len(result), -1)
    for points, polynomials, fit in _fits(space, mapped):
        flat[:, points] = values(fit.mapped).reshape(len(flat), -1) @ fit.projector.T @ polynomials
    return flat.reshape(result.shape)


def regular_rows(
    space: PatchSpace,
    parameters: Array,
    rows: Callable[[Mapped], Sparse],
    elsewhere: Callable[[Mapped], Sparse] | None = None,
) -> Sparse:
    """`regular_values` for a matrix with one row for each of the scattered points.

    `elsewhere` may take the place of `rows` away from singular points.
    """
    mapped = space.geometry.at(parameters)
    good, blocks, numbers = np.ones(parameters.shape[1], bool), [], []
    for points, polynomials, fit in _fits(space, mapped):
        terms = fit.projector @ rows(space.geometry.at(grid_points(fit.mapped.grid)))
        blocks.append(sparse.csr_array(polynomials.T) @ sparse.csr_array(terms))
        numbers.append(points)
        good[points] = False
    if good.any():
        blocks.append((elsewhere or rows)(space.geometry.at(parameters[:, good])))
        numbers.append(np.flatnonzero(good))
    return sparse.vstack(blocks, format="csr")[np.argsort(np.concatenate(numbers))]
