"""One rank's share of a space: its patches, and the interfaces that lead to other ranks."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.geometry.interfaces import Interface, PatchSide
from iga_wave.spaces.patch import PatchSpace
from iga_wave.types import Array, Indices, Sparse

_TRAFFIC = 0.1  # Cutting all interfaces costs as much as this imbalance of the work.


class Cut(NamedTuple):
    """An interface, numbered as in the geometry, whose other side belongs to another `rank`.

    `side` is the side on this rank, numbered as its patches are. It has `size` flux coefficients.
    """

    rank: int
    interface: Interface
    is_second: bool
    side: PatchSide
    size: int


def patch_owners(
    patches: Sequence[PatchSpace], interfaces: Sequence[Interface], ranks: int
) -> Indices:
    """The rank of each patch. The work on an unknown grows with the degree."""
    work = np.array([p.vector_size * (sum(p.degree) + p.dim) for p in patches], float)
    middle = [np.array([0.5])] * patches[0].dim
    centres = np.array([p.geometry.on_unit(middle).positions.ravel() for p in patches])
    pairs = np.array([(i.first.patch, i.second.patch) for i in interfaces], np.int32).reshape(-1, 2)
    sizes = np.array([_size(patches, interface.first) for interface in interfaces], float)
    contacts = sparse.csr_array((sizes, tuple(pairs.T)), (len(patches),) * 2)
    return assign(work, centres, sparse.csr_array(contacts + contacts.T), ranks)


def cuts_of(
    patches: Sequence[PatchSpace], interfaces: Sequence[Interface], owners: Indices, rank: int
) -> list[Cut]:
    """The cuts of a rank, sorted by the other rank and then by interface, as both sides agree."""
    places, cuts = np.cumsum(owners == rank) - 1, []
    for interface in interfaces:
        for near, other in interface[:2], interface[1::-1]:
            if owners[near.patch] == rank != owners[other.patch]:
                side, size = near._replace(patch=int(places[near.patch])), _size(patches, near)
                is_second = near == interface.second
                cuts.append(Cut(int(owners[other.patch]), interface, is_second, side, size))
    return sorted(cuts, key=lambda cut: cut.rank)


def traffic(cuts: Sequence[Cut], power: int = 1, factor: int = 1) -> dict[int, int]:
    """How many numbers go to each rank, if a cut has (factor · size) ** power of them."""
    counts = Counter[int]()
    for cut in cuts:
        counts[cut.rank] += (factor * cut.size) ** power
    return counts


def _size(patches: Sequence[PatchSpace], side: PatchSide) -> int:
    shape = patches[side.patch].shape(None)
    return math.prod(shape) // shape[side.axis]


def assign(work: Array, centres: Array, contacts: Sparse, count: int) -> Indices:
    """The rank of each patch, by recursive bisection. Ranks beyond the patches get none.

    `contacts[i, j]` is the size of the interfaces between two patches, a symmetric CSR matrix.
    """
    owners = np.zeros(len(work), int)
    if (count := min(count, len(work))) == 1:
        return owners
    lower = count // 2
    sizes, splits = np.arange(lower, len(work) - (count - lower) + 1), []
    for order in _orders(centres, contacts):
        before = np.cumsum(work[order])[sizes - 1]
        load = np.maximum(before / lower, (work.sum() - before) / (count - lower))
        cost = load * count / work.sum() + _TRAFFIC * _cut_shares(contacts, order)[sizes - 1]
        splits.append((round(cost.min(), 9), np.split(order, [sizes[cost.round(9).argmin()]])))
    halves = min(splits, key=lambda split: split[0])[1]
    for half, first, ranks in zip(map(np.sort, halves), (0, lower), (lower, count - lower)):
        owners[half] = first + assign(work[half], centres[half], contacts[half][:, half], ranks)
    return owners


def _orders(centres: Array, contacts: Sparse) -> Iterator[Indices]:
    """Orders of the patches: by each coordinate, and by neighbours, as along a winding duct."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    places = ((centres - centres.min(axis=0)) / (np.ptp(centres, axis=0).max() or 1.0)).round(6)
    along = [np.lexsort(np.roll(places, shift, axis=1).T) for shift in range(places.shape[1])]
    for order in *along, reverse_cuthill_mckee(contacts, symmetric_mode=True):
        yield order
        yield order[::-1]


def _cut_shares(contacts: Sparse, order: Indices) -> Array:
    """The share of the interfaces that a cut after each patch of this order goes through."""
    entries, place = contacts.tocoo(), np.argsort(order)
    opened = entries.data * np.sign(place[entries.col] - place[entries.row])
    changes = np.bincount(place[entries.row], opened, len(order))
    return np.asarray(2 * np.cumsum(changes) / (entries.data.sum() or 1.0))
