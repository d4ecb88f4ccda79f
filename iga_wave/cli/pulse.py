"""A pulse and a duration that suit any domain."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from iga_wave.cli.domain import located
from iga_wave.domains.cutting import domain_interfaces
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.spaces.derham import DeRham
from iga_wave.tensor.grids import grid_points, replaced
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array

_EIGHTHS, _SAMPLES_ALONG = 8, 128
_CANDIDATES = np.arange(2, 7) / _EIGHTHS  # away from interfaces, where walls often have kinks
_TOWARDS_VIEWER = np.array([0.3, -0.5, 1.0])


class Pulse:
    """A Gaussian at a given `place`, or else in the middle of the domain.

    Attributes:
        centre: Its local coordinates.
        room: The distance from the middle to the boundary, which sets all sizes.
    """

    def __init__(
        self, domain: Domain, place: Sequence[float] | None, flag: str = "--pulse"
    ) -> None:
        self._domain = domain
        self._number, self._parameters, self.room = _middle(domain)
        if place is not None:
            (found,) = located(domain, [place], flag)
            self._number, self._parameters = found.patch, found.parameters
        patch = domain.patches[self._number]
        self.centre = patch.at(self._parameters).positions
        grids = (replaced(list(self._parameters), *line) for line in enumerate(patch.survey.grid))
        lines = (patch.on(grid).columns for grid in grids)
        self._lengths = np.array([np.linalg.norm(np.diff(x), axis=0).sum() for x in lines])

    def element_size(self, space: DeRham) -> float:
        """The longest side of a typical element near the pulse."""
        return float((self._lengths / space.patches[self._number].elements).max())

    def shape(self, element_size: float, degree: int) -> Callable[..., Array]:
        """u0: narrow enough to start clear of the boundary, unless the mesh is too coarse."""
        centre = self._domain.frame.points(self.centre)
        width = max(self.room / 4, (1.3 if degree > 2 else 1.7) * element_size)
        return lambda *x: np.exp(-(((np.array(x) - centre) / width) ** 2).sum(axis=0))

    def distance(self) -> float:
        """How far the pulse should travel to make a good picture."""
        diagonal = getattr(self._domain, "diagonal", 0.0)  # one patch of many may be small
        return float(max(math.sqrt(0.4 * self.room * self._lengths.max()), diagonal / 6))


def _middle(domain: Domain) -> tuple[int, Array, float]:
    """A patch, parameters in it, and their distance from the boundary.

    On one patch it is the middle of the parameters. On several it is, among the points that are
    about the deepest, the one nearest to the centre.
    """
    patches, joined = domain.patches, joined_sides(domain_interfaces(domain))
    spacing = max(patch.lengths.max() for patch in patches) / _SAMPLES_ALONG
    faces = [
        patch.on_side(side, _even_grid(patch, spacing)).columns
        for number, patch in enumerate(patches)
        for side in np.ndindex(domain.dim, 2)
        if PatchSide(number, *side) not in joined
        and not (domain.frame.is_curved and side in patch.survey.collapsed)
    ]
    shares = _CANDIDATES if len(patches) > 1 else np.array([0.5])
    samples = [patch.on_unit([shares] * domain.dim) for patch in patches]
    points = np.hstack([mapped.columns for mapped in samples])
    depths = np.full(points.shape[1], domain.section.measure ** (1 / domain.dim) / 4)
    if faces:  # A closed surface has none.
        depths = KDTree(np.hstack(faces).T).query(points.T)[0]
    around = points - points.mean(axis=1, keepdims=True)
    offsets = np.linalg.norm(around, axis=0) - 0.2 * _TOWARDS_VIEWER[: len(points)] @ around
    best = int(np.argmax(depths / depths.max() - 0.3 * offsets / (offsets.max() or 1.0)))
    number, index = divmod(best, len(shares) ** domain.dim)
    return number, grid_points(samples[number].grid)[:, [index]], float(depths[best])


def _even_grid(patch: Geometry, spacing: float) -> list[Array]:
    """An even grid through the candidates, so that a thin wall is measured straight across."""
    counts = _EIGHTHS * np.ceil(patch.lengths / spacing / _EIGHTHS)
    return [np.linspace(knots[0], knots[-1], int(n) + 1) for knots, n in zip(patch.breaks, counts)]
