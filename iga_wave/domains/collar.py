"""The patch that a flat or round side sweeps out when it moves along its normals."""

from collections.abc import Callable

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.geometry.pieces import in_frame
from iga_wave.geometry.simple_surfaces import SimpleSurface
from iga_wave.splines.basis import design_matrix
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Function, Side


def collar(patch: Geometry, side: Side, surface: SimpleSurface, width: float) -> Geometry:
    """A patch outside a side, whose directions continue. A NURBS gets an exact NURBS."""
    if not isinstance(patch, NurbsPatch):
        return Collar(patch, side, surface, width)
    (axis, end), frame, weights = side, patch.frame, patch.weights[..., None]
    local = frame.local_points(np.moveaxis(patch.control_points, -1, 0))
    net = np.concatenate([np.moveaxis(local, 0, -1) * weights, weights], -1)
    row = design_matrix(patch.knots[axis], patch.degree[axis], patch.breaks[axis][[-end]])
    face = np.tensordot(row.toarray()[0], net, (0, axis))
    near = np.moveaxis(face[..., :-1] / face[..., -1:], -1, 0)
    rows = [near, near + width * surface.linear_normals(near)][:: 2 * end - 1]
    size = patch.control_points.shape[-1]
    points = np.moveaxis(frame.points(np.stack(rows, axis + 1), size), 0, -1)
    result = NurbsPatch(
        replaced(patch.knots, axis, [0.0, 0.0, 1.0, 1.0]),
        points,
        np.stack([face[..., -1]] * 2, axis),
        precision=patch.precision,
        knot_precision=patch.knot_precision,
    )
    return in_frame(result, frame)


class Collar(Geometry):
    """The collar of a geometry that has no control points."""

    def __init__(self, patch: Geometry, side: Side, surface: SimpleSurface, width: float) -> None:
        self._patch, self._side, self._surface, self._width = patch, side, surface, width
        breaks = replaced(patch.breaks, side[0], [0.0, 1.0])
        super().__init__(breaks, patch.frame, patch.survey.noise, patch.survey.knot_errors)
        self.round_off = patch.round_off * max(patch.survey.size / self.survey.size, 1)

    def _on_side(self, where: Mapped) -> Mapped:
        axis, end = self._side
        ends = np.full(len(where.grid[axis]), self._patch.breaks[axis][-end])
        return self._patch.on(replaced(where.grid, axis, ends), where.scattered)

    def _distances(self, where: Mapped) -> Array:
        axis, end = self._side
        distances = self._width * (where.grid[axis] if end else 1 - where.grid[axis])
        return distances.reshape(-1, *[1] * (0 if where.scattered else self.dim - axis - 1))

    def _positions(self, where: Mapped) -> Array:
        feet = self._on_side(where).positions
        return np.asarray(feet + self._distances(where) * self._surface.linear_normals(feet))

    def _evaluate(self, where: Mapped) -> tuple[Array, Array]:
        (axis, end), face, distances = self._side, self._on_side(where), self._distances(where)
        jacobian, normals_at = face.jacobian.copy(), self._surface.linear_normals
        normals = normals_at(face.positions)
        for a in range(self.dim):
            jacobian[:, a] += distances * (normals_at(face.positions + jacobian[:, a]) - normals)
        jacobian[:, axis] = (2 * end - 1) * self._width * normals
        return face.positions + distances * normals, jacobian

    def adopt(self, f: Function, name: str) -> Callable[[Mapped], Array] | None:
        """A function of the patch's toolkit keeps the values that it has on the side."""
        evaluate = self._patch.adopt(f, name)
        return None if evaluate is None else lambda where: evaluate(self._on_side(where))
