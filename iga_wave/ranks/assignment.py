"""Which rank gets which patch: equal work, and little traffic."""

from collections.abc import Iterator

import numpy as np

from iga_wave.types import Array, Indices, Sparse

_TRAFFIC = 0.1  # the imbalance that it is worth to cut no interface rather than all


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
    """Along each coordinate, and along the chain of neighbours, which follows a winding duct."""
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
