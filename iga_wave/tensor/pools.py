"""Many arrays in one, for kernels that loop over patches."""

from collections.abc import Iterable, Sequence

import numpy as np

from iga_wave.types import Array


def pooled(arrays: Sequence[Array]) -> tuple[Array, list[int]]:
    """The arrays, flat and end to end, and where each starts. A repeated object is stored once."""
    distinct = {id(array): array.ravel() for array in arrays}
    starts = dict(zip(distinct, np.cumsum([0, *map(len, distinct.values())]).tolist()))
    parts = list(distinct.values())
    pool = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return pool, [starts[id(array)] for array in arrays]


def end_to_end(vectors: Iterable[Array]) -> Array:
    """One vector from those of some patches, of which a rank may have none."""
    return np.concatenate([np.zeros(0), *vectors])
