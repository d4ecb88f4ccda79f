"""The endless space that a problem's open sides stand for: its medium and its planes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, NoReturn

import numpy as np

from iga_wave.frequency.sides import touching
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.problem.boundary import side_name
from iga_wave.problem.conditions import Port
from iga_wave.problem.problem import Problem
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import slabs
from iga_wave.types import Array

_FLAT, _UNIFORM = 1e-5, 1e-4


class Plane(NamedTuple):
    """The points with normal·x = offset. The normal points out of the domain.

    `sign` is that of a wave's mirror image: 1 if the plane is rigid, and -1 if it is soft.
    """

    normal: Array
    offset: float
    sign: int


class Exterior(NamedTuple):
    """The open space: its speed c, its 1/ρ, its planes, the open sides, and those on the planes."""

    speed: float
    lightness: float
    planes: list[Plane]
    open_sides: list[PatchSide]
    on_planes: list[PatchSide]


def exterior(problem: Problem) -> Exterior:
    """Raises if the problem has no far field."""
    space = problem.space.whole
    if space.geometry.frame.is_curved:
        _refuse("the domain is a curved surface")
    if any(set(patch.periodic) - set(patch.geometry.survey.closed) for patch in space.patches):
        _refuse("a periodic domain radiates plane waves, which do not spread")
    if not (open_sides := list(problem.boundary.matched) or _absorbing_round(problem)):
        _refuse("the problem has no open side. Give the outer sides a MatchedLayer, or 'absorbing'")
    speeds, couplings, losses = np.hstack(
        [_medium(problem, s.patch, _on(problem, s)) for s in open_sides]
    )
    if max(np.ptp(values) / values.max() for values in (speeds, couplings)) > _UNIFORM:
        _refuse("c or the density varies along the open sides")
    if losses.any():
        _refuse("the medium has losses at the open sides, so nothing arrives far away")
    planes, on_planes = _planes(problem, open_sides)
    return Exterior(
        float(speeds.mean()), float(couplings.mean() ** 2), planes, open_sides, on_planes
    )


def varied_patches(problem: Problem, outside: Exterior) -> Iterator[int]:
    """The patches in which the medium is not that of the exterior."""
    uniform = np.array([[outside.speed], [outside.lightness**0.5]])
    for number, patch in enumerate(problem.space.whole.patches):
        grid = [gauss(knots, 2)[0] for knots in patch.breaks]
        media = (_medium(problem, number, patch.geometry.on(slab)) for _, slab in slabs(grid))
        if any(np.abs(x[:2] / uniform - 1).max() > _UNIFORM or x[2].any() for x in media):
            yield number


def needs_fields(problem: Problem) -> bool:
    """Whether there is a far field, to which a medium that varies inside the domain adds."""
    with suppress(ValueError):
        return any(True for _ in varied_patches(problem, exterior(problem)))
    return False


def outward_normals(problem: Problem, side: PatchSide, mapped: Mapped) -> Array:
    """Unit vectors, as [coordinate, point]."""
    patch = problem.space.whole.patches[side.patch].geometry
    return patch.outward_normals(side.side, mapped).reshape(patch.frame.size, -1)


def _refuse(cause: str) -> NoReturn:
    raise ValueError(f"there is no far field, as {cause}")


def _on(problem: Problem, side: PatchSide) -> Mapped:
    patch = problem.space.whole.patches[side.patch]
    grid = [gauss(np.linspace(knots[0], knots[-1], 5), 3)[0] for knots in patch.breaks]
    return patch.geometry.on_side(side.side, grid)


def _medium(problem: Problem, patch: int, mapped: Mapped) -> Array:
    """c, 1/√ρ and the size of the losses, as [kind, point]."""
    material = problem.materials[patch]
    losses = material.damping(mapped) if material.damping else np.zeros(mapped.shape)
    if material.attenuation:
        losses = losses + material.loss_strength(mapped)
    return np.array([material.c(mapped), material.coupling(mapped), losses]).reshape(3, -1)


def _absorbing_round(problem: Problem) -> list[PatchSide]:
    """The sides with z = 1 that are no ports, and that have all of the domain behind them."""
    boundary, sides = problem.boundary, []
    matched = [
        side
        for side, z in boundary.absorbing.items()
        if not isinstance(boundary.conditions[side], Port)
        and side not in boundary.wall_models
        and (z(_on(problem, side)) == 1).all()
    ]
    if matched:
        points = np.hstack([_on(problem, side).columns for side in boundary.conditions])
        points = points[:, :: 1 + points.shape[1] // 2000]
        for side in matched:
            mapped = _on(problem, side)
            normals = outward_normals(problem, side, mapped)
            ahead = normals.T @ points - np.sum(normals * mapped.columns, axis=0)[:, None]
            if ahead.max() <= 1e-3 * np.ptp(points, axis=1).max():
                sides.append(side)
    return sides


def _planes(problem: Problem, open_sides: list[PatchSide]) -> tuple[list[Plane], list[PatchSide]]:
    space, boundary, axis = problem.space.whole, problem.boundary, problem.space.geometry.axis
    others = [side for side in problem.boundary.outer if side not in open_sides]
    meets = touching(space, open_sides + others)[: len(open_sides)].sum(axis=0)[len(open_sides) :]
    found = {side: _plane_of(problem, side) for side in others}
    size = max(patch.geometry.survey.size for patch in space.patches)

    def is_same(one: Plane, other: Plane) -> bool:
        gaps = [*(one.normal - other.normal), (one.offset - other.offset) / size]
        return one.sign == other.sign and bool(np.abs(gaps).max() < 10 * _FLAT)

    planes: list[Plane] = []
    for side in (side for side, count in zip(others, meets) if count):
        name = f"{side_name(space, side)} runs into the open sides, and"
        if side in boundary.absorbing and side not in boundary.soft:
            _refuse(f"{name} is neither rigid nor soft")
        if (plane := found[side]) is None or (axis and abs(plane.normal[axis.radial]) > _FLAT):
            _refuse(f"{name} is no plane. Let the body end inside the domain")
        if not any(is_same(plane, other) for other in planes):
            if any(abs(plane.normal @ other.normal) > 10 * _FLAT for other in planes):
                _refuse(f"{name} is not at right angles to another plane that does, as in a duct")
            planes.append(plane)
    on_planes = [
        s for s, plane in found.items() if plane and any(is_same(plane, p) for p in planes)
    ]
    return planes, on_planes


def _plane_of(problem: Problem, side: PatchSide) -> Plane | None:
    """The plane in which a rigid or soft side lies, with or without data."""
    boundary, mapped = problem.boundary, _on(problem, side)
    normals = outward_normals(problem, side, mapped)
    if np.ptp(normals, axis=1).max() > _FLAT or (
        side in boundary.absorbing and side not in boundary.soft
    ):
        return None
    normal = normals.mean(axis=1)
    offset = float(np.mean(normal @ mapped.columns))
    return Plane(normal, offset, -1 if side in boundary.soft else 1)
