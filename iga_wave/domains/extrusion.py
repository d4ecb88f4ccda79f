"""The solid over a flat domain."""

import math

import numpy as np

from iga_wave.geometry.frame import fit_frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.nurbs import DOUBLE, NurbsPatch
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError
from iga_wave.topology.multipatch import Domain, Multipatch, boundary_names
from iga_wave.types import Array, Side

_ENDS = SIDE_NAMES[2]


def extrude(domain: Domain, length: float) -> Domain:
    """The prism that a flat domain sweeps along the normal of its plane."""
    length = checks.positive(length, "length")
    if domain.dim != 2 or domain.frame.is_curved or domain.axis:
        raise GeometryError(
            f"only a flat 2D domain can be extruded, not: {domain.frame.describe(domain.dim)}"
        )
    if taken := [name for name in boundary_names(domain) if name in _ENDS]:
        raise GeometryError(
            f"the domain has a side named {taken[0]!r}, which extrude gives to an end: rename it"
        )
    normal = np.cross(*domain.frame.axes.T)
    offset = length * normal * np.sign(normal[np.abs(normal).argmax()])
    if not isinstance(domain, Multipatch):
        return _prism(domain, offset)
    numbers = range(len(domain.patches))
    ends = {name: [(number, name) for number in numbers] for name in _ENDS}
    # As slits, the walls of a narrow notch are not taken for a gap between patches.
    solid = Multipatch(
        [_prism(patch, offset) for patch in domain.patches],
        domain.tolerance * domain.diagonal / math.hypot(domain.diagonal, length),
        slits=list(domain.outer_sides),
        boundaries={**domain.boundaries, **ends},
        subdomains=domain.subdomains,
    )
    solid.slits, solid.has_usual_names = domain.slits, domain.has_usual_names
    return solid


def _prism(base: Geometry, offset: Array) -> Geometry:
    """The extrusion of one patch. A NURBS gives a NURBS."""
    solid: Geometry
    if isinstance(base, NurbsPatch):
        points = np.zeros((*base.weights.shape, 2, 3))
        points[..., : base.control_points.shape[-1]] = base.control_points[:, :, None]
        points[:, :, 1] += offset
        solid = NurbsPatch(
            [*base.knots, [0, 0, 1, 1]],
            points,
            base.weights[..., None].repeat(2, axis=-1),
            precision=max(base.survey.noise / np.abs(points).max(), DOUBLE),
            knot_precision=base.knot_precision,
        )
    else:
        solid = Prism(base, offset)
    solid.marked_periodic = base.marked_periodic
    solid.side_names, solid.subdomains = dict(base.side_names), dict(base.subdomains)
    return solid


class Prism(Geometry):
    """Any flat geometry, moved by `offset` while a third parameter runs from 0 to 1."""

    def __init__(self, base: Geometry, offset: Array) -> None:
        self.base, self._offset = base, offset
        self.round_off = base.round_off
        survey, space = base.survey, fit_frame(np.zeros((3, 1)), 3, 0.0)
        breaks = [*base.breaks, np.array([0.0, 1.0])]
        super().__init__(breaks, space, survey.noise, [*survey.knot_errors, 0.0])

    def named_sides(self, name: str) -> list[Side]:
        """The sides over those of the base, or an end."""
        return super().named_sides(name) if name in _ENDS else self.base.named_sides(name)

    def _raised(self, where: Mapped, below: Mapped) -> Array:
        points = self.base.frame.points(below.positions, 3)
        rise = np.outer(self._offset, where.grid[2])
        if where.scattered:
            return np.asarray(points + rise)
        return np.asarray(points[..., None] + rise[:, None, None])

    def _positions(self, where: Mapped) -> Array:
        return self._raised(where, self.base.on(where.grid[:2], where.scattered))

    def _evaluate(self, where: Mapped) -> tuple[Array, Array]:
        below = self.base.on(where.grid[:2], where.scattered)
        jacobian = np.empty((3, 3, *where.shape))
        tangents = self.base.frame.vectors(below.jacobian, 3)
        jacobian[:, :2] = tangents if where.scattered else tangents[..., None]
        jacobian[:, 2] = self._offset.reshape(3, *[1] * len(where.shape))
        return self._raised(where, below), jacobian
