"""The amplitudes on the outer sides, from which means, powers and far fields follow."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use
from scipy import sparse

from iga_wave.geometry.graphs import components
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.spaces.derham import DeRham
from iga_wave.tensor.grids import along_axes
from iga_wave.types import Array, Grid, Indices, Sparse


class SideWaves(NamedTuple):
    """u and its flux on one side, as the coefficients of some functions of the parameters.

    They are the values that the scheme itself imposes there, which are far more accurate than the
    fields' own values on a side, and whose powers balance.

    Attributes:
        grid, weights: A quadrature rule on the side, in the patch's parameters.
        bases: The functions at its points, for each direction along the side.
        u: The coefficients of u, as [frequency, one axis for each of those directions].
        flux: Those of ∂ₙu/ρ, with the outward normal, times the element of area.
    """

    grid: Grid
    weights: Array
    bases: Sequence[Sparse]
    u: Array
    flux: Array

    def at_points(self, coefficients: Array) -> Array:
        """The values of `u` or of `flux`, as [frequency, point]."""
        values = along_axes([basis.dot for basis in self.bases], np.moveaxis(coefficients, 0, -1))
        return values.reshape(len(coefficients), -1)


class SidePoints(NamedTuple):
    """A side at its quadrature points, with each one's share of the area and of the flux."""

    mapped: Mapped
    areas: Array
    u: Array
    flux: Array


def points_of(space: DeRham, side: PatchSide, waves: SideWaves) -> SidePoints:
    """For a side of a whole space. `u` and `flux` are [frequency, point]."""
    mapped, weights = space.patches[side.patch].geometry.on(waves.grid), waves.weights.ravel()
    areas = weights * mapped.area(side.axis).ravel()
    return SidePoints(
        mapped, areas, waves.at_points(waves.u), weights * waves.at_points(waves.flux)
    )


def power_through(points: SidePoints, omega: Array) -> Array:
    """½ Re ∫ ū w·n, where the particle velocity is w = -∇u / iωρ."""
    return np.asarray(-np.sum(points.u.conj() * points.flux, axis=1).imag / (2 * omega))


def touching(space: DeRham, sides: Sequence[PatchSide]) -> Sparse:
    """The symmetric matrix of which sides of a whole space have a corner in common."""
    corners = []
    for side in sides:
        patch = space.patches[side.patch]
        ends = [knots[[0, -1]] for knots in patch.breaks]
        corners.append(patch.geometry.on_side(side.side, ends).columns.T)
    size = min(space.patches[side.patch].geometry.survey.size for side in sides)
    pairs: Indices = scipy.spatial.KDTree(np.vstack(corners)).query_pairs(
        1e-5 * size, output_type="ndarray"
    )
    entries = np.ones(len(pairs)), tuple(pairs.T // len(corners[0]))
    matrix = sparse.csr_array(entries, (len(sides),) * 2)
    return matrix + matrix.T


def connected(space: DeRham, sides: Sequence[PatchSide]) -> Iterator[list[PatchSide]]:
    """The sides in groups that hang together."""
    if sides:
        labels = components(len(sides), *touching(space, sides).nonzero())
        for label in range(labels.max() + 1):
            yield [side for side, mark in zip(sides, labels) if mark == label]


def on_all_ranks(space: DeRham, local: Mapping[PatchSide, SideWaves]) -> dict[PatchSide, SideWaves]:
    """The waves on the sides of every rank, numbered as in the geometry."""
    ours = [(side._replace(patch=space.numbers[side.patch]), local[side]) for side in local]
    return {side: waves for part in space.ranks.gathered(ours) for side, waves in part}
