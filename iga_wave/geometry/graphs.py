"""Which things hang together."""

import numpy as np
import scipy  # whose heavy parts load on first use
from numpy.typing import ArrayLike
from scipy import sparse

from iga_wave.types import Array, Indices


def components(count: int, first: ArrayLike, second: ArrayLike) -> Indices:
    """The connected component of each of `count` vertices, with edges from `first` to `second`.

    Components are numbered from 0, in the order of their lowest vertices.
    """
    ends = np.asarray(first, np.int32), np.asarray(second, np.int32)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), (count, count))
    return np.asarray(sparse.csgraph.connected_components(graph, directed=False)[1])


def clusters(points: Array, distance: float) -> Indices:
    """The `components` of the rows of `points`, where those within `distance` are connected."""
    pairs = scipy.spatial.KDTree(points).query_pairs(distance, output_type="ndarray")
    return components(len(points), *pairs.T)
