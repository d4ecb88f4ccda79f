"""Newton's method for the parameters at which a patch comes closest to given points."""

from collections.abc import Iterable

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import adjugate, determinant, inner
from iga_wave.tensor.grids import grid_points
from iga_wave.types import Array, Grid, Indices

_MOST_STEPS, _FULL_STEPS = 60, 20  # Full steps can cycle across a kink, so later ones are damped.
_LONGEST_STEP = 0.3


class StartingPoints:
    """The middles of the cells of a grid of unit parameters, from which searches start.

    It keeps no reference to the patch, which can therefore be freed.

    Attributes:
        grid: The middles in each direction.
        parameters, positions: The same points as columns, and their local coordinates.
    """

    def __init__(self, patch: Geometry, cells: Grid) -> None:
        self.grid = [(edges[1:] + edges[:-1]) / 2 for edges in cells]
        self.parameters, self.positions = grid_points(self.grid), patch.on_unit(self.grid).columns
        self._tree = scipy.spatial.KDTree(self.positions.T)

    def nearest(self, targets: Array, ranks: Iterable[int]) -> Indices:
        """For each of the local points [i, n] in turn, the numbers of its k-th nearest starts."""
        return np.asarray(self._tree.query(targets.T, list(ranks))[1]).ravel()


def closest_points(
    patch: Geometry,
    starts: Array,
    targets: Array,
    *,
    held: int | None = None,
    only_inside: bool = False,
) -> tuple[Array, Array]:
    """The unit parameters [a, n] that are closest to local points [i, n], and the distances.

    Args:
        patch: The geometry. The search stays in its parametric box, and goes round its seams.
        starts: Unit parameters to start from.
        targets: The points.
        held: A direction whose parameter stays as it is, so that a side is searched.
        only_inside: Give a point up as soon as it is clearly outside the patch.
    """
    parameters, survey = starts.copy(), patch.survey
    closed = [axis for axis in survey.closed if axis != held]
    gaps, active = np.empty(targets.shape[1]), np.arange(targets.shape[1])
    for count in range(_MOST_STEPS):
        current = parameters[:, active]
        mapped = patch.at_unit(current)
        tangents = mapped.jacobian * patch.ranges[:, None]
        if held is not None:
            tangents[:, held] = 0
        misses = targets[:, active] - mapped.positions
        gaps[active] = np.sqrt(inner(misses, misses))
        steps = np.einsum("ain,in->an", pseudo_inverses(tangents), misses)

        # From outside, slide along the side that is in the way, to its closest point.
        is_blocked = ((current <= 0) & (steps < 0)) | ((current >= 1) & (steps > 0))
        is_blocked[closed] = False
        going = gaps[active] > 1e-15 * survey.size + survey.noise
        if only_inside:
            sizes = np.abs(steps)
            going &= (sizes * ~is_blocked).max(axis=0) > 0.1 * (sizes * is_blocked).max(axis=0)
        if len(blocked := np.flatnonzero(is_blocked.any(axis=0) & going)):
            inverses = pseudo_inverses(tangents[..., blocked] * ~is_blocked[:, blocked])
            steps[:, blocked] = np.einsum("ain,in->an", inverses, misses[:, blocked])
        damping = 1.0 if count < _FULL_STEPS else 0.6
        moved = current + damping * steps.clip(-_LONGEST_STEP, _LONGEST_STEP)
        moved[closed] %= 1
        moved = moved.clip(0, 1)

        # Off the patch, the distance hardly changes with the last digits of the parameters.
        is_off = is_blocked.any(axis=0) | (gaps[active] > 1e-6 * survey.size)
        going &= np.abs(moved - current).max(axis=0) > np.where(is_off, 1e-12, 1e-15)
        active = active[going]
        if not len(active) or count == _MOST_STEPS - 1:
            break
        parameters[:, active] = moved[:, going]
    return parameters, gaps


def pseudo_inverses(tangents: Array) -> Array:
    """The least-squares inverses [a, i, n] of matrices [i, a, n], which may be singular."""
    rows, columns, count = tangents.shape
    inverses, is_hard = np.zeros((columns, rows, count)), np.ones(count, bool)
    if rows == columns:  # Cramer's rule is far quicker than a decomposition.
        det = determinant(tangents)
        is_hard = np.abs(det) <= 1e-8 * np.abs(tangents).max(axis=(0, 1)) ** rows
        inverses = adjugate(tangents) / np.where(is_hard, 1.0, det)
    if is_hard.any():
        matrices = np.moveaxis(tangents[..., is_hard], -1, 0)
        inverses[..., is_hard] = np.moveaxis(np.linalg.pinv(matrices, 1e-13), 0, -1)
    return inverses
