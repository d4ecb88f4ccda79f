"""A collar round a domain, to hold a matched layer.

The sides are padded one smooth surface after another. The flanks of a collar count as part of the
sides that they continue, so padding those sides later fills the corners.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use

from iga_wave.domains.cutting import CutDomain, DerivedDomain, domain_interfaces
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.graphs import components
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.geometry.pieces import in_frame
from iga_wave.geometry.simple_surfaces import (
    SimpleSurface,
    fitted_surface,
    side_samples,
)
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError, format_point
from iga_wave.splines.basis import design_matrix
from iga_wave.tensor.grids import replaced
from iga_wave.topology.multipatch import TOLERANCE, Domain, Multipatch, sides_named
from iga_wave.topology.patch_sets import common_frame
from iga_wave.topology.side_keys import sides_of
from iga_wave.types import Array, Function, Side

_ANGLE = 1e-2  # in radians, within which sides meet smoothly or squarely


class PaddedDomain(DerivedDomain):
    """The patches of a domain, and after them those of its collar.

    Attributes:
        surfaces: For each patch, the surfaces beyond which it lies, the last one padded first.
    """

    def __init__(self, whole: Domain, builder: "_Builder") -> None:
        count, section = len(whole.patches), whole.section
        tolerance = builder.gap / common_frame(builder.patches, TOLERANCE)[1]
        super().__init__([section, *builder.patches[count:]], tolerance)
        self.surfaces, self._origins = builder.surfaces, builder.origins
        self._take_names(whole, builder.parents)

    def named_sides(self, name: str) -> list[PatchSide]:
        """The outer sides that replace or continue those of this name in the whole."""
        named, origins = set(sides_named(self.whole, name)), self._origins
        return [side for side in self.outer_sides if origins.get(side, side) in named]


def collar_surfaces(domain: Domain) -> list[tuple[SimpleSurface, ...]]:
    """For each patch, the padded surfaces beyond which it lies. Cutting a domain keeps them."""
    if isinstance(domain, PaddedDomain):
        return domain.surfaces
    if isinstance(domain, CutDomain):
        surfaces = collar_surfaces(domain.whole)
        return [surfaces[parent] for parent in domain.parents]
    return [()] * len(domain.patches)


def padded(domain: Domain, width: float, sides: Any = None) -> Multipatch:
    """The domain and its collar, for `BaseDomain.padded`."""
    if domain.frame.is_curved:
        raise GeometryError("padded: the domain is a curved surface, which has no collar")
    width, builder = checks.positive(width, "width"), _Builder(domain)
    for group in builder.smooth_groups(_chosen(domain, list(builder.origins), sides)):
        builder.pad(group, width)
    try:
        result = PaddedDomain(domain, builder)
    except GeometryError as error:
        raise GeometryError(
            f"padded: the collar runs into the domain or into itself. Pad fewer sides, or lower "
            f"the width. With the collar's patches numbered last, {error}"
        ) from None
    return result.axisymmetric(domain.axis.name) if domain.axis else result


def _chosen(domain: Domain, outer: Sequence[PatchSide], keys: Any) -> list[PatchSide]:
    """The sides to pad: those that the keys name, or else all that can be padded."""
    on_axis = [side for side in outer if side.side in domain.patches[side.patch].on_axis]
    free = [side for side in outer if side not in on_axis and side not in domain.slits]
    if keys is None:
        sides = [side for side in free if side.axis not in domain.marked_periodic]
    else:
        sides = []
        for key in keys if isinstance(keys, list) else [keys]:
            named = sides_of(key, domain, free, "padded")
            sides += [side for side in named if side in free]
            if not set(named) & set(free):
                raise ValueError(
                    f"padded: {named[0]} is an interface, a seam or a slit, is collapsed, or lies "
                    "on the axis: leave it out"
                )
    if not sides:
        raise ValueError("padded: there is no outer side to pad")
    return sorted(set(sides))


class _Edge(NamedTuple):
    """The middle of an edge of an outer side, where the patch's side `flank` ends too."""

    side: PatchSide
    flank: Side
    point: Array
    normal: Array
    inwards: Array


class _Builder:
    """The patches so far. `origins` maps each outer side to the side of the domain behind it."""

    def __init__(self, domain: Domain) -> None:
        self.patches: list[Geometry] = list(domain.section.patches)
        self.parents, self.surfaces = list(range(len(self.patches))), list(collar_surfaces(domain))
        self.gap = domain.tolerance * common_frame(self.patches, domain.tolerance)[1]
        joined = joined_sides(domain_interfaces(domain))
        self.origins = {s: s for s in domain.outer_sides if s not in joined and self._has_area(s)}

    def _has_area(self, side: PatchSide) -> bool:
        return side.side not in self.patches[side.patch].survey.collapsed

    def _edges(self, side: PatchSide) -> Iterator[_Edge]:
        patch = self.patches[side.patch]
        for axis, end in product(side.tangents(patch.dim), (0, 1)):
            at = np.full((patch.dim, 1), 0.5)
            at[side.axis], at[axis] = side.end, end
            point = patch.at_unit(at).positions[:, 0]
            at[axis] = abs(end - 1e-6)  # The edge itself may be a pole, which has no normal.
            beside = patch.at_unit(at)
            normal = patch.outward_normals(side.side, beside)[:, 0]
            inwards = (1 - 2 * end) * beside.jacobian[:, axis, 0]
            yield _Edge(side, (axis, end), point, normal, inwards)

    def _meetings(self) -> list[tuple[_Edge, _Edge]]:
        """The pairs of edges of outer sides that lie on each other, in both orders."""
        if not (edges := [edge for side in self.origins for edge in self._edges(side)]):
            return []
        pairs = sorted(
            scipy.spatial.KDTree([edge.point for edge in edges]).query_pairs(2 * self.gap)
        )
        return [(edges[i], edges[k]) for pair in pairs for i, k in (pair, pair[::-1])]

    def smooth_groups(self, sides: Sequence[PatchSide]) -> list[set[PatchSide]]:
        """The sides, sorted into surfaces without a kink. Those must meet at right angles."""
        for side in sides:
            self._surface([side])
        numbers, links = {side: k for k, side in enumerate(sides)}, [(0, 0)]
        for one, other in self._meetings():
            if one.side not in numbers or other.side not in numbers:
                continue
            cosine, is_convex = one.normal @ other.normal, one.normal @ other.inwards < 0
            if np.linalg.norm(one.normal - other.normal) <= _ANGLE:
                links.append((numbers[one.side], numbers[other.side]))
            elif abs(cosine) > _ANGLE or not is_convex:
                angle = 180 + (-1 if is_convex else 1) * np.degrees(np.arccos(cosine.clip(-1, 1)))
                point = self.patches[0].frame.points(one.point[:, None])[:, 0]
                raise GeometryError(
                    f"padded: {one.side} and {other.side} meet at {angle:.0f}° near "
                    f"{format_point(point)}, but padded sides must meet smoothly or at 90°. Pad "
                    "only some sides, with sides=, or end the domain in a box or a circle"
                )
        labels = components(len(sides), *np.transpose(links))
        return [{s for s in sides if labels[numbers[s]] == k} for k in range(labels.max() + 1)]

    def _surface(self, sides: Sequence[PatchSide]) -> list[SimpleSurface]:
        """The surface of each side. One fit for all is best, as the collars then leave no gaps."""
        samples = [side_samples(self.patches[side.patch], side.side) for side in sides]
        if surface := fitted_surface(samples):
            return [surface] * len(sides)
        if len(sides) == 1:
            raise GeometryError(
                f"padded: {self.origins[sides[0]]} is neither flat nor round. Name the sides to "
                "pad, as in padded(width, 'left,right,bottom')"
            )
        return [self._surface([side])[0] for side in sides]

    def pad(self, group: set[PatchSide], width: float) -> None:
        """Add the collars of the outer sides that stem from a group of the domain's sides."""
        beside = {(one.side, one.flank): other.side for one, other in self._meetings()}
        before = dict(self.origins)
        sides = [side for side, origin in before.items() if origin in group]
        for side, surface in zip(sides, self._surface(sides)):
            if -1.001 * width <= surface.radius < 0:
                raise GeometryError(
                    f"padded: {before[side]} bounds a hole of radius {-surface.radius:g}, which "
                    "has no room for the collar. Name the sides to pad, with sides="
                )
            patch, number = self.patches[side.patch], len(self.patches)
            self.patches.append(_collar(patch, side.side, surface, width))
            self.parents.append(self.parents[side.patch])
            self.surfaces.append((surface, *self.surfaces[side.patch]))
            self.origins[side._replace(patch=number)] = self.origins.pop(side)
            for flank in product(side.tangents(patch.dim), (0, 1)):
                other = beside.get((side, flank))
                if (
                    other
                    and before[other] not in group
                    and self._has_area(PatchSide(number, *flank))
                ):
                    self.origins[PatchSide(number, *flank)] = before[other]


def _collar(patch: Geometry, side: Side, surface: SimpleSurface, width: float) -> Geometry:
    """The patch that a side sweeps out along its normals. A NURBS gets an exact NURBS."""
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
