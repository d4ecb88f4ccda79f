"""Small patches that have the same splines, which are set up together for speed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from iga_wave.geometry.mapped import Mapped, adjugate, determinant
from iga_wave.spaces.patch import PatchSpace
from iga_wave.types import Array

_UNKNOWNS = 10_000  # of a scalar, in all patches of a group


def alike(
    patches: Sequence[PatchSpace], numbers: Iterable[int] | None = None
) -> Iterator[list[int]]:
    """Groups of the patches with these numbers, or of all. A large patch is a group of its own."""
    groups = defaultdict(list)
    for k in range(len(patches)) if numbers is None else numbers:
        groups[patches[k].splines].append(k)
    for members in groups.values():
        count = max(_UNKNOWNS // patches[members[0]].scalar_size, 1)
        yield from (members[k : k + count] for k in range(0, len(members), count))


def metrics(maps: Sequence[Mapped]) -> tuple[Array, list[Array]]:
    """det J as [patch, ...], and each `Mapped.normal` as [i, patch, ...], on grids of one shape."""
    axes = range(len(maps[0].grid))
    if len(maps) == 1:
        return maps[0].det[None], [maps[0].normal(a)[:, None] for a in axes]
    if len(maps[0].jacobian) > len(axes):  # A curved surface has formulas of its own.
        normals = [np.stack([mapped.normal(a) for mapped in maps], axis=1) for a in axes]
        return np.array([mapped.det for mapped in maps]), normals
    jacobian = np.moveaxis(np.array([mapped.jacobian for mapped in maps]), 0, 2)
    return determinant(jacobian), list(adjugate(jacobian))
