"""Choosing cuts that give patches of similar measure and compact shape."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from iga_wave.domains.cutting import CutDomain, domain_strands, strand_cuts
from iga_wave.guards import checks
from iga_wave.guards.memory import require_memory
from iga_wave.ranks import ranks_of
from iga_wave.splines.breaks import nearest
from iga_wave.topology.multipatch import Domain, Multipatch
from iga_wave.topology.strands import Strand
from iga_wave.types import Array, Indices

_BYTES_PER_PATCH = 2e4
_SNAP = 0.1  # of a piece's measure: a cut this near a knot moves onto it, and leaves no sliver
_CANDIDATES = 40


def partition(domain: Domain, count: Any, comm: Any) -> Multipatch:
    """The pieces of `BaseDomain.partition`."""
    count = checks.integer(count, "count", 1)
    require_memory(count * _BYTES_PER_PATCH, "this partition", "ask for fewer patches")
    strands = domain_strands(domain)
    strand_of = np.empty((len(domain.patches), domain.dim), int)
    for number, strand in enumerate(strands):
        for member in strand.members:
            strand_of[member[:2]] = number
    lengths = np.array([patch.lengths for patch in domain.patches])
    measures = np.array([patch.section.measure for patch in domain.patches])
    parts = _parts(strand_of, lengths, measures, count)
    cuts = dict[tuple[int, int], Array]()
    for strand, share in zip(strands, parts):
        cuts |= strand_cuts(strand, _even_cuts(strand, int(share)))
    return CutDomain(domain, cuts, ranks_of(comm))


def _parts(strand_of: Indices, lengths: Array, measures: Array, count: int) -> Indices:
    """Into how many parts each strand is cut. A beam search, from no cuts upwards."""

    def pieces(parts: Sequence[int]) -> Array:
        return np.asarray(np.take(parts, strand_of).prod(axis=1))

    def shape_cost(parts: Sequence[int]) -> float:
        """The logarithm of: the largest measure over the mean, times the surface over the least."""
        counts = pieces(parts)
        surface = measures @ (np.take(parts, strand_of) / lengths).sum(axis=1)
        compact = counts.sum() ** (1 / strand_of.shape[1])
        return math.log((measures / counts).max() * counts.sum() * surface / compact)

    def cost(parts: Sequence[int]) -> float:
        return shape_cost(parts) + 4 * abs(math.log(pieces(parts).sum() / count))

    best = (1,) * (int(strand_of.max()) + 1)
    beam = [best]
    while beam := [parts for parts in beam if pieces(parts).sum() < count]:
        # Only a cut of one of the largest pieces can improve the balance.
        finer = {
            (*parts[:strand], parts[strand] + 1, *parts[strand + 1 :])
            for parts in beam
            for strand in strand_of[np.argsort(-measures / pieces(parts))[:3]].flat
        }
        best = min([best, *sorted(finer)], key=cost)
        beam = sorted(sorted(finer), key=shape_cost)[:_CANDIDATES]
    return np.array(best)


def _even_cuts(strand: Strand, parts: int) -> Array:
    """The points that divide the measure of a strand's patches evenly."""
    if parts == 1:
        return np.empty(0)
    cells = strand.cells()
    shares = np.r_[0, np.cumsum(strand.measures(cells) * np.diff(cells))]
    shares *= parts / shares[-1]
    wanted, at_knots = np.arange(1.0, parts), np.interp(strand.knots, cells, shares)
    knot = nearest(at_knots, wanted)
    is_near = np.abs(at_knots[knot] - wanted) <= _SNAP
    return np.where(is_near, strand.knots[knot], np.interp(wanted, shares, cells))
