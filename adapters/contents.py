"""What a file or a toolkit's object holds, whatever its format, and the domain that it makes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.topology.multipatch import TOLERANCE, Domain, Multipatch

ListedSide = tuple[int, int, int]
"""A patch, counted from 0, an axis and an end."""


DOUBLED_NODES = "doubled nodes"
"""The name of the sides of a mesh that touch a neighbour without sharing its nodes."""


@dataclass
class Contents:
    """Patches, named groups of their sides and of themselves, and the listed interfaces.

    Meshes and drawings set `is_multipatch`. Their domain is then a `Multipatch` even if it has one
    patch, so that a name such as "left" means what it does in the file. The `walls` of a mesh are
    the sides at which its elements have no neighbour.
    """

    patches: Sequence[Geometry]
    boundaries: dict[str, list[ListedSide]] = field(default_factory=dict)
    subdomains: dict[str, list[int]] = field(default_factory=dict)
    interfaces: list[tuple[ListedSide, ListedSide]] = field(default_factory=list)
    is_multipatch: bool = False
    walls: list[ListedSide] = field(default_factory=list)


def as_contents(part: Contents | Multipatch) -> Contents:
    """A drawing's finished domain as contents, so that it can be joined to other files."""
    if isinstance(part, Contents):
        return part
    boundaries: dict[str, list[ListedSide]] = {n: list(s) for n, s in part.boundaries.items()}
    subdomains = {name: list(members) for name, members in part.subdomains.items()}
    return Contents(part.patches, boundaries, subdomains, is_multipatch=True)


def numbered_side(patch: int, number: int) -> ListedSide:
    """Files number the sides from 1: both ends of the first direction, then of the next."""
    return patch, (number - 1) // 2, (number - 1) % 2


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Says where bad geometry was found."""
    try:
        yield
    except ValueError as error:
        raise GeometryError(f"{culprit}: {error}") from error


_Pair = frozenset[PatchSide]


def assemble(
    parts: Sequence[Contents], tolerance: float, slits: Iterable[Any], comm: Any = None
) -> Domain:
    """The patches of all parts, in order. Groups of one name are united.

    One patch stays a plain patch, unless it meets itself in a way that only a `Multipatch` holds.
    """
    patches: list[Geometry] = []
    boundaries: dict[str, list[PatchSide]] = {}
    subdomains: dict[str, list[int]] = {}
    lists: list[tuple[range, set[_Pair]]] = []
    for part in parts:
        span = range(len(patches), len(patches) + len(part.patches))
        patches += part.patches
        for name, sides in part.boundaries.items():
            boundaries.setdefault(name, []).extend(PatchSide(span[k], *side) for k, *side in sides)
        for name, members in part.subdomains.items():
            subdomains.setdefault(name, []).extend(span[k] for k in members)
        if part.interfaces:
            pairs = ((PatchSide(span[k], *side) for k, *side in pair) for pair in part.interfaces)
            lists.append((span, set(map(frozenset, pairs))))

    is_single = len(patches) == 1 and not parts[0].is_multipatch
    if is_single:
        patches[0].side_names = {n: [s.side for s in sides] for n, sides in boundaries.items()}
        patches[0].subdomains = dict.fromkeys(subdomains, (0,))
        if not (lists or slits or tolerance != TOLERANCE):
            return patches[0]
    joined = partial(
        Multipatch, patches, tolerance, boundaries=boundaries, subdomains=subdomains, comm=comm
    )
    try:
        domain = joined(slits=slits)
    except GeometryError as error:
        # A mesh states which elements are neighbours, so a narrow slot in it is no misfit.
        gap = re.search("there is a gap|across a gap", str(error))
        place = re.search(r"near \(.*?\)", str(error))
        if len(parts) > 1 or not (parts[0].walls and gap and place):
            raise
        domain = joined(slits=parts[0].walls)
        if wanted := domain._checked_slits(slits):
            domain = joined(slits=[*wanted, *parts[0].walls])
        domain.slits = wanted
        warn_accuracy(
            f"the mesh has a narrow gap {place[0]}, whose sides are taken as walls. If they should "
            "meet, mesh them as one, or raise the tolerance"
        )
    for members_of_part, listed in lists:
        _cross_check(domain, members_of_part, listed)
    if not domain.slits and (doubled := boundaries.get(DOUBLED_NODES)):
        warn_accuracy(
            f"elements touch without sharing their nodes, as on {doubled[0]}, and are joined "
            f"there. If that is a crack or a thin wall, pass slits=[{DOUBLED_NODES!r}]"
        )
    is_plain = is_single and not domain.slits and domain.closed == patches[0].survey.closed
    return patches[0] if is_plain and len(domain.interfaces) == len(domain.closed) else domain


def _cross_check(domain: Multipatch, members: range, listed: set[_Pair]) -> None:
    """Warn where a list of interfaces differs from the geometry, which decides."""
    found = {
        frozenset((interface.first, interface.second))
        for interface in domain.interfaces
        if interface.first.patch in members and interface.second.patch in members
    }

    def is_excused(side: PatchSide) -> bool:
        return side in domain.slits or side.side in domain.patches[side.patch].survey.collapsed

    apart = {pair for pair in listed - found if not any(map(is_excused, pair))}
    findings = []
    if apart:
        findings.append(
            f"{len(apart)} listed but not joined, such as {_first(apart)} (raise the tolerance "
            "if they should meet)"
        )
    if unlisted := found - listed:
        findings.append(
            f"{len(unlisted)} joined but not listed, such as {_first(unlisted)} (name a side in "
            "slits= to keep it a boundary)"
        )
    if findings:
        warn_accuracy(f"the listed interfaces differ from the geometry's: {'; '.join(findings)}")


def _first(pairs: set[_Pair]) -> str:
    return " with ".join(map(str, min(map(sorted, pairs))))
