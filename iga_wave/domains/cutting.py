"""Cutting a domain into more patches."""

from collections.abc import Iterable, Mapping
from itertools import pairwise, product
from typing import Any

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import Interface, PatchSide, aligned_interface
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.geometry.pieces import Box, piece
from iga_wave.guards import checks
from iga_wave.ranks import ALONE, Ranks
from iga_wave.ranks.group import spread
from iga_wave.splines.breaks import snapped
from iga_wave.topology.multipatch import Domain, Multipatch, boundary_names, sides_named
from iga_wave.topology.patch_sets import common_frame
from iga_wave.topology.strands import Strand, find_strands
from iga_wave.types import Array

Cuts = Mapping[tuple[int, int], Array]
"""For each (patch, axis), the ends of its pieces in its own parameters."""


class DerivedDomain(Multipatch):
    """Patches that stem from those of another domain, and keep its names.

    Attributes:
        whole: The domain that they stem from.
        parents: For each patch, the number of the patch of `whole` that it lies in or continues.
    """

    def _take_names(self, whole: Domain, parents: Iterable[int]) -> None:
        self.whole, self.parents = whole, tuple(parents)
        self.has_usual_names = whole.has_usual_names
        self.boundaries = {name: tuple(self.named_sides(name)) for name in boundary_names(whole)}
        self.subdomains = {
            name: tuple(np.flatnonzero(np.isin(self.parents, group)).tolist())
            for name, group in whole.subdomains.items()
        }


class CutDomain(DerivedDomain):
    """The pieces of a domain: patch by patch, with the last direction fastest.

    Their interfaces follow from the cuts, so what was a wall stays one.
    """

    def __init__(self, whole: Domain, cuts: Cuts, ranks: Ranks = ALONE) -> None:
        self.dim, self.frame, self.tolerance = whole.dim, whole.frame, whole.tolerance
        self.marked_periodic = whole.marked_periodic
        pieces: list[tuple[Geometry, Box]] = []
        self._numbers: list[Array] = []
        for number, patch in enumerate(whole.patches):
            spans = [list(pairwise(cuts[number, axis])) for axis in range(self.dim)]
            first = len(pieces)
            pieces += [(patch, box) for box in product(*spans)]
            self._numbers.append(np.arange(first, len(pieces)).reshape([len(s) for s in spans]))
        if not all(isinstance(patch, NurbsPatch) for patch in whole.patches):
            ranks = ALONE  # a toolkit's own objects cannot be sent to other ranks
        self.patches = tuple(spread(ranks, lambda arguments: piece(*arguments), pieces))
        inherited = [part for old in domain_interfaces(whole) for part in self._parts(old)]
        self.interfaces = tuple(sorted(self._cut_faces() + inherited))
        self.slits = self._sides(whole.slits)
        if isinstance(whole, Multipatch):
            self.diagonal = whole.diagonal
        else:
            self.diagonal = common_frame(whole.patches, self.tolerance)[1]
        self._take_names(whole, (k for k, block in enumerate(self._numbers) for _ in block.flat))

    def _on(self, side: PatchSide) -> Array:
        """The numbers of the pieces along a side of the whole."""
        return np.asarray(self._numbers[side.patch].take(-side.end, side.axis))

    def _sides(self, sides: Iterable[PatchSide]) -> tuple[PatchSide, ...]:
        return tuple(side._replace(patch=int(n)) for side in sides for n in self._on(side).flat)

    def _cut_faces(self) -> list[Interface]:
        return [
            aligned_interface(int(below), int(above), axis, self.dim)
            for numbers in self._numbers
            for axis in range(self.dim)
            for below, above in zip(
                np.delete(numbers, -1, axis).flat, np.delete(numbers, 0, axis).flat
            )
        ]

    def _parts(self, old: Interface) -> list[Interface]:
        """The interfaces between pieces into which one of the whole is cut."""
        opposite = old.laid(self._on(old.second)[None])
        return [
            old._replace(first=first, second=old.second._replace(patch=int(number)))
            for first, number in zip(self._sides([old.first]), opposite.flat)
        ]

    @property
    def closed(self) -> tuple[int, ...]:
        """The closed directions of the whole."""
        return self.whole.closed

    def named_sides(self, name: str) -> list[PatchSide]:
        """The parts of the sides that have this name in the whole."""
        return list(self._sides(sides_named(self.whole, name)))


def domain_interfaces(domain: Domain) -> tuple[Interface, ...]:
    """The interfaces of a domain; for a single geometry, the seams of its closed directions."""
    if isinstance(domain, Multipatch):
        return domain.interfaces
    return tuple(aligned_interface(0, 0, axis, domain.dim) for axis in domain.closed)


def domain_strands(domain: Domain) -> list[Strand]:
    """The directions that must be cut alike."""
    return find_strands(domain.patches, domain.interfaces, domain.tolerance)


def strand_cuts(strand: Strand, points: Array) -> Cuts:
    """The cuts of all directions of a strand, at these of its points and at its ends."""
    points = np.r_[0.0, points, 1.0]
    ends = strand.merged(np.r_[points, 1 - points] if strand.is_twisted else points)
    return {(m.patch, m.axis): strand.own(m, ends) for m in strand.members}


def split(domain: Domain, axis: Any, parameters: Any) -> Multipatch:
    """The pieces of `BaseDomain.split`."""
    axis = checks.one_of(checks.integer(axis, "axis", 0), "axis", range(domain.dim))
    wanted = np.atleast_1d(checks.real_array(parameters, "parameters"))
    if wanted.ndim != 1 or (np.diff(wanted) <= 0).any():
        raise ValueError("parameters must be a flat list that increases strictly")
    cuts, used = dict[tuple[int, int], Array](), np.zeros(len(wanted), bool)
    for strand in domain_strands(domain):
        points = [np.empty(0)]
        for member in (m for m in strand.members if m.axis == axis):
            shared = strand.shared(member, wanted)
            inside = np.abs(shared - 0.5) < 0.5 - strand.slack
            if (np.abs(np.diff(shared[inside])) <= strand.slack).any():
                raise ValueError("parameters: two are too close to leave a patch between them")
            points.append(shared[inside])
            used |= inside
        cuts |= strand_cuts(strand, np.concatenate(points))
    if not used.all():
        limits = [patch.breaks[axis][[0, -1]] for patch in domain.patches]
        raise ValueError(
            f"parameters must lie strictly inside direction {axis} of a patch, between "
            f"{np.min(limits):g} and {np.max(limits):g}, but {wanted[~used][0]:g} does not"
        )
    for number, patch in enumerate(domain.patches):
        ends, rounding = cuts[number, axis], 1e-14 * np.abs(patch.breaks[axis]).max()
        if len(wanted):  # The way through the strand's parameter has left round-off in the cuts.
            cuts[number, axis] = np.where(
                np.isin(ends, patch.breaks[axis]), ends, snapped(ends, wanted, rounding)
            )
    return CutDomain(domain, cuts)
