"""Fields at fixed physical points, as sparse matrices."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from iga_wave.spaces.deltas import delta_matrix
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.patch_field import evaluation_matrix
from iga_wave.topology.locate import Located
from iga_wave.types import Array, Sparse


def values_at(space: DeRham, is_vector: bool, located: list[Located]) -> Sparse:
    """From coefficients to values at the points, one local component after another.

    The rows of the points on other ranks are empty.
    """
    return _rows(space, is_vector, located, lambda patch, x: evaluation_matrix(patch, is_vector, x))


def deltas_at(space: DeRham, located: list[Located]) -> Sparse:
    """The rows of point sources, which act on resolved fields as those of `values_at` do."""
    return _rows(space, False, located, delta_matrix)


def _rows(
    space: DeRham,
    is_vector: bool,
    located: list[Located],
    of_patch: Callable[[PatchSpace, Array], Sparse],
) -> Sparse:
    count = sum(len(columns) for _, columns, _ in located)
    parts = space.vector_parts if is_vector else space.scalar_parts
    firsts = count * np.arange(space.geometry.frame.size if is_vector else 1)
    entries = [(np.zeros(0), *np.zeros((2, 0), int))]
    for index, columns, parameters in space.own_points(located):
        block = of_patch(space.patches[index], parameters).tocoo()
        rows = np.add.outer(firsts, columns).ravel()
        entries.append((block.data, rows[block.row], parts[index].start + block.col))
    values, rows, columns = map(np.concatenate, zip(*entries))
    size = space.vector_size if is_vector else space.scalar_size
    return sparse.csr_array((values, (rows, columns)), (count * len(firsts), size))
