"""1/κ at point sources. Where κ jumps, δ/κ stands for its mean over a small ball."""

from collections.abc import Iterator, Sequence

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.geometry.corners import Place, places_of, solid_angle
from iga_wave.geometry.interfaces import Interface, aligned_interface
from iga_wave.geometry.locate import Located
from iga_wave.spaces.derham import DeRham
from iga_wave.types import Array


def mean_compressibility(
    space: DeRham, materials: Sequence[Material], count: int, located: Sequence[Located]
) -> Array:
    """For each of so many points of a whole space, whichever patch it was `located` in."""
    compressibility, patches, joins = np.zeros(count), space.geometry.patches, list(_joins(space))

    def at(patch: int, parameters: Array) -> Array:
        points = patches[patch].at(parameters.reshape(space.dim, -1))
        return np.ravel(1 / materials[patch].stiffness(points))

    for patch, columns, parameters in located:
        compressibility[columns] = at(patch, parameters)
        if materials[patch].has_density and len(materials) > 1:
            for column, own in zip(columns, parameters.T):
                if len(places := places_of(space.geometry, joins, Place(patch, own))) > 1:
                    angles = [solid_angle(patches[k], where) for k, where in places]
                    values = [at(*place)[0] for place in places]
                    compressibility[column] = np.average(values, weights=angles)
    return compressibility


def _joins(space: DeRham) -> Iterator[Interface]:
    """The interfaces, and the seams of the patches that are periodic on their own."""
    yield from space.interfaces
    for k, patch in enumerate(space.patches):
        yield from (aligned_interface(k, k, axis, space.dim) for axis in patch.periodic)
