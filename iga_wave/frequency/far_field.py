"""The far field, by the Kirchhoff–Helmholtz integral.

Let w be the plane wave exp(ik d·x) that arrives from the direction d, plus its images in the
endless planes. With the exterior's ρ₀ and κ₀, and with n out of the domain,

    F / Cρ₀ = ∮ (w ∂ₙu/ρ - u ∂ₙw/ρ₀) + ∫ wf/κ + ∫ (1/ρ₀ - 1/ρ) ∇u·∇w + ω² ∫ (1/κ - 1/κ₀) uw.

The first integral covers the sides that are not open, and 1/κ is complex where there are losses. C
is the far field of the free Green's function. So nothing is read in or near a matched layer.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # whose heavy parts load on first use
from scipy import sparse

from iga_wave.frequency.complex_field import ComplexField
from iga_wave.frequency.exterior import Exterior, exterior, outward_normals, varied_patches
from iga_wave.frequency.sides import SideWaves, points_of
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.guards import checks
from iga_wave.problem.compressibility import mean_compressibility, points_on_sides
from iga_wave.problem.problem import Problem
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import gauss_rule, lagrange
from iga_wave.tensor.grids import apply_axes
from iga_wave.types import Array

_CELLS = 2**20  # points times directions that are evaluated at once


class _Radiators(NamedTuple):
    """Points [coordinate, point], with the factors of w [point] and of ∇w [coordinate, point]."""

    positions: Array
    monopoles: Array
    dipoles: Array


def far_field(
    problem: Problem,
    frequencies: Array,
    waves: Mapping[PatchSide, SideWaves],
    fields: Mapping[float, ComplexField],
    directions: Any,
) -> Array:
    """F as [frequency, direction]. `fields` are needed where the medium varies."""
    outside, space = exterior(problem), problem.space
    units, varied = _unit_directions(problem, directions), list(varied_patches(problem, outside))
    if varied and not set(frequencies.tolist()) <= fields.keys():
        raise ValueError(
            "the medium varies inside the domain, so the far field needs u there: call response "
            "with fields=frequencies"
        )
    sources = list(_of_sources(problem)) if space.ranks.rank == 0 else []
    on_sides = list(_of_sides(problem, outside, waves)) if space.ranks.rank == 0 else []
    dim = space.dim + bool(space.geometry.axis)
    result = np.zeros((len(frequencies), len(units)), complex)
    for row, frequency in enumerate(frequencies.tolist()):
        omega = 2 * math.pi * frequency
        k = omega / outside.speed
        parts = sources + [_Radiators(x, flux[row], n * u[row]) for x, flux, u, n in on_sides]
        for number in (number for number in varied if number in space.places):
            parts.append(_of_medium(problem, outside, number, fields[frequency], omega))
        if parts:
            radiators = _Radiators(*map(np.hstack, zip(*parts)))
            result[row] = _radiated(problem, outside, radiators, k, units)
        green = {1: 1 / (2j * k), 2: (8j * math.pi * k) ** -0.5, 3: 1 / (4 * math.pi)}[dim]
        result[row] *= green / outside.lightness
    for plane in outside.planes:
        result[:, units @ plane.normal > 1e-9] = 0
    return np.asarray(space.ranks.sum(result))


def _unit_directions(problem: Problem, directions: Any) -> Array:
    """In local coordinates, as rows. Round an axis, they are turned into the domain's plane."""
    frame, axis = problem.space.geometry.frame, problem.space.geometry.axis
    vectors = checks.real_array(directions, "directions")
    if vectors.ndim < 2 and frame.sizes[0] == 1:
        vectors = vectors.reshape(-1, 1)
    if vectors.ndim != 2 or vectors.shape[1] not in frame.sizes or not len(vectors):
        raise ValueError(
            f"directions must be a list of vectors with {frame.sizes[0]} components. For angles "
            "in a plane, pass np.column_stack([np.cos(angles), np.sin(angles)])"
        )
    if not (lengths := np.linalg.norm(vectors, axis=1)).all():
        raise ValueError("directions: a vector of length zero has no direction")
    units = np.array(frame.local_vectors(vectors.T / lengths).T)
    if axis:
        units[:, axis.radial] = np.sqrt(np.maximum(1 - units[:, axis.along] ** 2, 0))
    elif np.linalg.norm(units, axis=1).min() < 1 - 1e-6:
        raise ValueError("directions must lie in the plane or on the line of the domain")
    return units


def _radiated(
    problem: Problem, outside: Exterior, radiators: _Radiators, k: float, units: Array
) -> Array:
    """The sum of the monopoles times w and the dipoles times ∇w, for each direction."""
    images, axis = [(units, np.ones(len(units), complex))], problem.space.geometry.axis
    for normal, offset, sign in outside.planes:
        for image, factors in images[:]:
            across = image @ normal
            mirrored = image - 2 * np.outer(across, normal)
            images.append((mirrored, sign * factors * np.exp(2j * k * offset * across)))
    total = np.zeros(len(units), complex)
    strengths, step = np.vstack([radiators.monopoles, radiators.dipoles]), 1 + _CELLS // len(units)
    for first in range(0, strengths.shape[1], step):
        x, some = radiators.positions[:, first : first + step], strengths[:, first : first + step].T
        for image, factors in images:
            if axis is None:
                sums = np.exp(1j * k * (image @ x)) @ some
                total += factors * (sums[:, 0] + 1j * k * np.sum(image * sums[:, 1:], axis=1))
                continue
            # The mean of a plane wave round the axis is a Bessel function of the radius.
            along, radial = (k * image[:, a] for a in (axis.along, axis.radial))
            phases = np.exp(1j * np.outer(along, x[axis.along]))
            radii = np.outer(radial, x[axis.radial])
            sums = (phases * scipy.special.j0(radii)) @ some
            slopes = (phases * scipy.special.j1(radii)) @ some[:, 1 + axis.radial]
            total += factors * (sums[:, 0] + 1j * along * sums[:, 1 + axis.along] - radial * slopes)
    return total


def _flat(values: Array) -> Array:
    return values.reshape(len(values), -1)


def _of_sides(
    problem: Problem, outside: Exterior, waves: Mapping[PatchSide, SideWaves]
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """The positions, the flux, u, and the dipoles for u = 1. Bare planes add nothing."""
    data = problem.boundary.dirichlet | problem.boundary.neumann
    for side, wave in waves.items():
        if side not in outside.open_sides and (side in data or side not in outside.on_planes):
            mapped, areas, u, flux = points_of(problem.space.whole, side, wave)
            dipoles = -outside.lightness * areas * outward_normals(problem, side, mapped)
            yield _flat(mapped.positions), flux, u, dipoles


def _of_sources(problem: Problem) -> Iterator[_Radiators]:
    space, located = problem.space.whole, problem.sources.located
    count = sum(len(group.columns) for group in located)
    strengths = mean_compressibility(space, problem.materials, count, located)
    strengths[list(points_on_sides(space, located, problem.boundary.soft))] = 0
    for number, columns, parameters in located:
        positions = space.patches[number].geometry.at(parameters).positions
        yield _Radiators(positions, strengths[columns], 0 * positions)
    for source in problem.sources.shapes:
        for patch, medium, datum in zip(space.patches, problem.materials, source):
            rule = patch.gauss_points(1 if space.dim == 3 else 4)
            mapped = rule.mapped
            values = rule.measures * datum.sampler(mapped) / medium.bulk_modulus(mapped)
            is_felt = np.abs(values) > 1e-12 * np.abs(values).max()
            positions = mapped.positions[:, is_felt]
            yield _Radiators(positions, values[is_felt], 0 * positions)


def _of_medium(
    problem: Problem, outside: Exterior, number: int, field: ComplexField, omega: float
) -> _Radiators:
    """What a patch scatters by differing from the exterior."""
    place, medium = problem.space.places[number], problem.materials[number]
    patch = problem.space.patches[place]
    rule = patch.gauss_points()
    volumes, mapped = rule.measures, rule.mapped
    parts = [
        component.patches[place].pushed_forward(mapped)[0] for component in (field.real, field.imag)
    ]
    real, imaginary = (_gradient(patch, mapped, part) for part in parts)
    softer = _inertia(problem, place, mapped, omega) / medium.bulk_modulus(mapped)
    softer -= outside.lightness / outside.speed**2
    heavier = outside.lightness - medium.coupling(mapped) ** 2
    is_felt = np.abs(softer) * outside.speed**2 + np.abs(heavier) > 1e-9 * outside.lightness
    monopoles = omega**2 * volumes * softer * (parts[0] + 1j * parts[1])
    dipoles = volumes * heavier * (real + 1j * imaginary)
    return _Radiators(mapped.positions[:, is_felt], monopoles[is_felt], dipoles[:, is_felt])


def _inertia(problem: Problem, place: int, mapped: Mapped, omega: float) -> Array:
    """The complex factor of -ω²u on one of this rank's patches. It is 1 without losses."""
    if relaxation := problem.relaxations[place]:
        factors = np.r_[1, 1 / (1 + 1j * omega * relaxation.times)]
        return np.tensordot(factors, relaxation.weights(mapped), 1)
    damping = problem.own_materials[place].damping
    return np.asarray(np.ones(mapped.shape) - 1j * (damping(mapped) / omega if damping else 0))


def _gradient(patch: PatchSpace, mapped: Mapped, values: Array) -> Array:
    """The gradient of the polynomial through the values at the Gauss points of each element."""
    gradient = np.zeros((patch.dim, *values.shape))
    for axis, splines in enumerate(patch.splines):
        nodes = gauss_rule(splines.degree + 1)[0]
        slopes = sparse.diags_array(1 / np.diff(splines.breaks))
        matrices: Sequence[Any] = [
            sparse.csr_array(
                sparse.kron(slopes, lagrange(nodes, nodes, 1)) if a == axis else sparse.eye_array(n)
            )
            for a, n in enumerate(values.shape)
        ]
        gradient += mapped.normal(axis) / mapped.det * apply_axes(matrices, values)
    return gradient
