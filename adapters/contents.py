"""What a file or a toolkit's object holds, whatever its format, and the domain that it makes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.nurbs import DOUBLE, NurbsPatch, require_positive_weights
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.outlines.faces import mark_usual_names
from iga_wave.topology.misfits import GapError
from iga_wave.topology.multipatch import TOLERANCE, Domain, Multipatch

DOUBLED_NODES = "doubled nodes"
"""The name of the sides of a mesh that touch a neighbour without sharing its nodes."""
_Pair = frozenset[PatchSide]


@dataclass
class Contents:
    """Patches, named groups of their sides and of themselves, and the listed interfaces.

    Meshes and drawings set `is_multipatch`. Their domain is then a `Multipatch` even if it has one
    patch, so that a name such as "left" means what it does in the file. The `walls` of a mesh are
    the sides at which its elements have no neighbour.
    """

    patches: Sequence[Geometry]
    boundaries: dict[str, list[PatchSide]] = field(default_factory=dict)
    subdomains: dict[str, list[int]] = field(default_factory=dict)
    interfaces: list[tuple[PatchSide, PatchSide]] = field(default_factory=list)
    is_multipatch: bool = False
    walls: list[PatchSide] = field(default_factory=list)


def as_contents(part: Contents | Multipatch) -> Contents:
    """A drawing's finished domain as contents, so that it can be joined to other files."""
    if isinstance(part, Contents):
        return part
    boundaries = {name: list(sides) for name, sides in part.boundaries.items()}
    subdomains = {name: list(members) for name, members in part.subdomains.items()}
    return Contents(part.patches, boundaries, subdomains, is_multipatch=True)


def homogeneous_patch(knots: Sequence[Any], control: Any, precision: float = DOUBLE) -> NurbsPatch:
    """The patch whose control[..., :] are (w x, …, w)."""
    control = checks.real_array(control, "the control points")
    require_positive_weights(control[..., -1])
    with np.errstate(over="ignore"):  # the patch reports points that are not finite
        points = control[..., :-1] / control[..., -1:]
    return NurbsPatch(knots, points, control[..., -1], precision=precision)


def numbered_side(patch: int, number: int) -> PatchSide:
    """The side with a file's number, which counts from 1 through both ends of each direction."""
    return PatchSide(patch, *divmod(number - 1, 2))


@contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turn a ValueError into a GeometryError that starts with the place of the fault."""
    try:
        yield
    except ValueError as error:
        raise GeometryError(f"{culprit}: {error}") from error


def assemble(
    parts: Sequence[Contents], tolerance: float, slits: Iterable[Any], comm: Any = None
) -> Domain:
    """The patches of all parts, in order. Groups of one name are united.

    One patch stays a plain patch, unless it meets itself in a way that only a `Multipatch` holds.
    """
    whole, listed = _united(parts)
    first = whole.patches[0]
    is_single = len(whole.patches) == 1 and not parts[0].is_multipatch
    if is_single:
        first.side_names = {n: [s.side for s in sides] for n, sides in whole.boundaries.items()}
        first.subdomains = dict.fromkeys(whole.subdomains, (0,))
        if not (listed or slits or tolerance != TOLERANCE):
            return first
    domain = _joined(whole, tolerance, slits, comm)
    if any(part.is_multipatch for part in parts):
        mark_usual_names(domain)
    for members, pairs in listed.items():
        _cross_check(domain, members, pairs)
    if not domain.slits and (doubled := whole.boundaries.get(DOUBLED_NODES)):
        warn_accuracy(
            f"elements touch without sharing their nodes, as on {doubled[0]}, and are joined "
            f"there. If that is a crack or a thin wall, pass slits=[{DOUBLED_NODES!r}]"
        )
    is_plain = is_single and not domain.slits and domain.closed == first.survey.closed
    return first if is_plain and len(domain.interfaces) == len(domain.closed) else domain


def _united(parts: Sequence[Contents]) -> tuple[Contents, dict[range, set[_Pair]]]:
    """The parts as one; and for the patches of each part that lists interfaces, that list."""
    whole, listed = Contents([], walls=parts[0].walls if len(parts) == 1 else []), {}
    for part in parts:
        span = range(len(whole.patches), len(whole.patches) + len(part.patches))
        whole.patches = [*whole.patches, *part.patches]
        for name, sides in part.boundaries.items():
            whole.boundaries.setdefault(name, []).extend(_renumbered(sides, span))
        for name, members in part.subdomains.items():
            whole.subdomains.setdefault(name, []).extend(span[k] for k in members)
        if part.interfaces:
            listed[span] = {frozenset(_renumbered(pair, span)) for pair in part.interfaces}
    return whole, listed


def _renumbered(sides: Iterable[PatchSide], numbers: range) -> list[PatchSide]:
    return [side._replace(patch=numbers[side.patch]) for side in sides]


def _joined(contents: Contents, tolerance: float, slits: Iterable[Any], comm: Any) -> Multipatch:
    """The patches, joined. A mesh states its neighbours, so a narrow slot in it is no misfit."""
    patches, boundaries, subdomains = contents.patches, contents.boundaries, contents.subdomains
    join = partial(
        Multipatch, patches, tolerance, boundaries=boundaries, subdomains=subdomains, comm=comm
    )
    try:
        return join(slits=slits)
    except GapError as gap:
        if not contents.walls:
            raise
        domain = join(slits=contents.walls)
        if wanted := domain._checked_slits(slits):
            domain = join(slits=[*wanted, *contents.walls])
        domain.slits = wanted
        warn_accuracy(
            f"the mesh has a narrow gap near {gap.place}, whose sides are taken as walls. If they "
            "should meet, mesh them as one, or raise the tolerance"
        )
        return domain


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
