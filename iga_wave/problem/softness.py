"""1/κ at point sources. Where κ jumps, δ/κ stands for its mean over a small ball."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from iga_wave.base.types import Array
from iga_wave.functions.material import Material
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.locate import Located, locate

_ON_SIDE = 1e-7  # of a parameter's range


def mean_softness(
    materials: Sequence[Material], positions: Array, located: Sequence[Located]
) -> Array:
    """For each column of `positions`, whichever patch it was `located` in."""
    softness = np.zeros(positions.shape[1])
    for patch, columns, parameters in located:
        material = materials[patch]
        softness[columns] = 1 / material.stiffness(material.c.geometry.at(parameters))
        if material.has_density and len(materials) > 1:
            for column in columns[_sides(material.c.geometry, parameters).any(axis=0)]:
                if shares := _shares(materials, positions[:, [column]]):
                    values, angles = np.transpose(shares)
                    softness[column] = np.average(values, weights=angles)
    return softness


def _shares(materials: Sequence[Material], position: Array) -> list[tuple[float, float]]:
    """1/κ and the solid angle, for each patch that touches a point."""
    shares = []
    for material in materials:
        geometry, parameters = material.c.geometry, None
        with suppress(ValueError):  # it is outside this patch
            parameters = locate(geometry, position)
        if parameters is not None:
            stiffness = np.ravel(material.stiffness(geometry.at(parameters)))[0]
            shares.append((1 / stiffness, _solid_angle(geometry, parameters)))
    return shares


def _sides(geometry: Geometry, parameters: Array) -> Array:
    """[axis, point]: 1 at the start of a direction, -1 at its end, and else 0."""
    low, high = (np.array([[own[end]] for own in geometry.breaks]) for end in (0, -1))
    unit = (parameters - low) / (high - low)
    signs = (unit < _ON_SIDE).astype(int) - (unit > 1 - _ON_SIDE)
    signs[list(geometry.survey.closed)] = 0
    return np.asarray(signs)


def _solid_angle(geometry: Geometry, parameters: Array) -> float:
    """The patch's part of a small ball round one point: a cone of up to three planes."""
    mapped, signs = geometry.at(parameters), _sides(geometry, parameters)[:, 0]
    normals = [sign * mapped.normal(axis)[:, 0] for axis, sign in enumerate(signs) if sign]
    units = [n / (np.linalg.norm(n) or 1.0) for n in normals]
    tilts = sum(np.arcsin(np.clip(a @ b, -1, 1)) for a, b in combinations(units, 2))
    return float(max(1 + 2 * tilts / np.pi, 1e-9) / 2 ** len(units))
