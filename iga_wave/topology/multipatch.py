"""Domains of several patches."""

import copy
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, chain, product
from typing import Any, TypeAlias

from iga_wave.geometry.axis import Axis
from iga_wave.geometry.base_domain import BaseDomain
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES, PatchSide, joined_sides
from iga_wave.geometry.pieces import in_frame
from iga_wave.guards import checks
from iga_wave.ranks import ranks_of
from iga_wave.topology.matching import find_interfaces
from iga_wave.topology.misfits import require_no_misfit
from iga_wave.topology.patch_sets import (
    common_frame,
    least_tolerance,
    require_one_dimension,
    warn_if_apart,
)
from iga_wave.topology.sides import Sides

TOLERANCE = BaseDomain.tolerance
_LOOSEST = 0.05


class Multipatch(BaseDomain):
    """Patches that meet side to side. Their interfaces are found from the geometry.

    Args:
        patches: Geometries of one dimension, numbered from 0 in this order. A `Multipatch` among
            them stands for its patches, with their slits and names.
        tolerance: Sides that are closer than this fraction of the diagonal are joined.
        slits: Sides that stay boundaries although they touch another: each is (patch, side) or
            a name from `boundaries`. One side of a pair is enough.
        boundaries: Names for lists of (patch, side), to use in `boundary=`.
        subdomains: Names for lists of patch numbers.
        comm: An mpi4py communicator, whose ranks then share the checks. All must make this call.

    Attributes:
        interfaces: The pairs of sides that are joined.
        diagonal: The length of the diagonal of the bounding box.
        marked_periodic: The directions that the toolkit marks as periodic in every patch.

    Example:
        >>> left = iw.box(1, 1)
        >>> right = iw.NurbsPatch(left.knots, left.control_points + (1, 0))
        >>> domain = iw.Multipatch([left, right], boundaries={"outlet": [(1, "right")]})
        >>> len(domain.interfaces)
        1
    """

    def __init__(
        self,
        patches: "Iterable[Domain] | Domain",
        tolerance: float = TOLERANCE,
        *,
        slits: Iterable[Any] = (),
        boundaries: Mapping[str, Iterable[Any]] | None = None,
        subdomains: Mapping[str, Iterable[int]] | None = None,
        comm: Any = None,
    ) -> None:
        parts = _checked_parts(patches)
        given = [patch for part in parts for patch in part.patches]
        require_one_dimension(given)
        self.tolerance = checks.positive(tolerance, "tolerance")
        if self.tolerance > _LOOSEST:
            raise ValueError(
                f"tolerance is a fraction of the diagonal, and at most {_LOOSEST}, not {tolerance}"
            )
        self.dim = given[0].dim
        self.frame, self.diagonal = common_frame(given, self.tolerance)
        self.patches: tuple[Geometry, ...] = tuple(in_frame(patch, self.frame) for patch in given)
        self.boundaries = {
            name: tuple(map(self.patch_side, sides))
            for name, sides in _checked_names(boundaries, "boundaries").items()
        }
        self.subdomains: dict[str, tuple[int, ...]] = {
            name: tuple(map(self.patch_number, group))
            for name, group in _checked_names(subdomains, "subdomains").items()
        }
        self.slits = self._checked_slits(slits)
        self._inherit(parts)
        self.has_usual_names = all(part.has_usual_names for part in parts)
        marks = (set(part.marked_periodic) for part in parts)
        self.marked_periodic: tuple[int, ...] = tuple(sorted(set.intersection(*marks)))

        tolerance = max(self.tolerance, least_tolerance(given, self.diagonal))
        sides, ranks = Sides(self.patches, self.slits, self.diagonal, tolerance), ranks_of(comm)
        self.interfaces = find_interfaces(sides, ranks)
        require_no_misfit(sides, self.outer_sides, ranks)
        if not self.slits:
            warn_if_apart(len(given), self.interfaces)

    def _inherit(self, parts: Sequence["Domain"]) -> None:
        """Take over the slits and the names of the parts, with their patches renumbered."""
        for part, first in zip(parts, accumulate((len(p.patches) for p in parts), initial=0)):
            self.slits += _renumbered(part.slits, first)
            for name, group in part.subdomains.items():
                members = [*self.subdomains.get(name, ()), *(number + first for number in group)]
                self.subdomains[name] = tuple(dict.fromkeys(members))
            for name, sides in part.boundaries.items() if isinstance(part, Multipatch) else ():
                self.boundaries[name] = (*self.boundaries.get(name, ()), *_renumbered(sides, first))

    @cached_property
    def measure(self) -> float:
        """The length, area or volume of the domain; if that is axisymmetric, the body's volume."""
        return math.fsum(patch.measure for patch in self.patches)

    @cached_property
    def section(self) -> "Multipatch":
        """The flat domain that makes an axisymmetric one. Any other is its own section."""
        return self._about(None) if self.axis else self

    def _about(self, axis: Axis | None) -> "Multipatch":
        other = copy.copy(self)
        other.frame = replace(self.frame, axis=axis)
        other.patches = tuple(patch.with_frame(other.frame) for patch in self.patches)
        other.boundaries, other.subdomains = dict(self.boundaries), dict(self.subdomains)
        for cached in ("measure", "section"):
            vars(other).pop(cached, None)
        return other

    @property
    def closed(self) -> tuple[int, ...]:
        """The directions in which a patch, or the one that was split, meets itself."""
        seams = (i for i in self.interfaces if i.is_aligned and i.first.patch == i.second.patch)
        return tuple(sorted({seam.first.axis for seam in seams}))

    def named_sides(self, name: str) -> list[PatchSide]:
        """The sides that a boundary name stands for; none if it is unknown.

        Names such as "left" are known only if they mean the same in all patches.
        """
        if name in self.boundaries:
            return list(self.boundaries[name])
        is_usual = any(name in pair for pair in SIDE_NAMES)
        if is_usual and not (self.is_aligned and self.has_usual_names):
            return []
        outer = {side.patch for side in self.outer_sides}
        named = {number: self.patches[number].named_sides(name) for number in sorted(outer)}
        return [side for side in self.outer_sides if side.side in named[side.patch]]

    def patch_number(self, number: Any) -> int:
        """The number of a patch, checked."""
        if checks.integer(number, "a patch number", 0) >= len(self.patches):
            raise ValueError(
                f"there is no patch {number}: they are numbered from 0 to {len(self.patches) - 1}"
            )
        return int(number)

    def patch_side(self, key: Any) -> PatchSide:
        """The side written as (patch, name), (patch, (axis, end)) or (patch, axis, end)."""
        if isinstance(key, tuple | list) and len(key) in (2, 3):
            number, side = self.patch_number(key[0]), key[1] if len(key) == 2 else key[1:]
            for axis, end in product(range(self.dim), (0, 1)):
                is_pair = isinstance(side, tuple | list) and tuple(side) == (axis, end)
                if is_pair or (isinstance(side, str) and side == SIDE_NAMES[axis][end]):
                    return PatchSide(number, axis, end)
        names = ", ".join(name for pair in SIDE_NAMES[: self.dim] for name in pair)
        raise ValueError(
            f"unknown side {key!r}: write (patch, side), where side is one of {names}, or "
            "(axis, end)"
        )

    def _checked_slits(self, slits: Any) -> tuple[PatchSide, ...]:
        is_one = isinstance(slits, str) or (
            isinstance(slits, tuple) and slits[:1] and isinstance(slits[0], numbers.Integral)
        )
        if not isinstance(slits, Iterable):
            raise TypeError(f"slits must be a list of (patch, side) or of names, not {slits!r}")
        sides: list[PatchSide] = []
        for key in [slits] if is_one else slits:
            if isinstance(key, str) and key in self.boundaries:
                sides += self.boundaries[key]
            else:
                sides.append(self.patch_side(key))
        return tuple(sorted(set(sides)))

    def same_map(self, other: "Domain") -> bool:
        """Whether both have the same patches, in the same order and joined alike."""
        return other is self or (
            len(self.patches) == len(other.patches)
            and joined_sides(self.interfaces) == joined_sides(other.interfaces)
            and all(one.same_map(two) for one, two in zip(self.patches, other.patches))
        )

    def __repr__(self) -> str:
        return (
            f"<Multipatch: {self.frame.describe(self.dim)}, {len(self.patches)} patches, "
            f"{len(self.interfaces)} interfaces, measure {self.measure:.6g}>"
        )


Domain: TypeAlias = Geometry | Multipatch


def sides_named(domain: Domain, name: str) -> list[PatchSide]:
    """`named_sides` for either kind of domain."""
    if isinstance(domain, Multipatch):
        return domain.named_sides(name)
    return [PatchSide(0, *side) for side in domain.named_sides(name)]


def boundary_names(domain: Domain) -> list[str]:
    """The names that a file or the user gave to groups of sides."""
    named = domain.boundaries if isinstance(domain, Multipatch) else {}
    of_patches = (p.side_names for p in domain.patches)
    return list(dict.fromkeys(chain(named, *of_patches)))


def _renumbered(sides: Iterable[PatchSide], first: int) -> tuple[PatchSide, ...]:
    return tuple(side._replace(patch=side.patch + first) for side in sides)


def _checked_parts(given: Any) -> list[Domain]:
    if isinstance(given, Geometry | Multipatch):
        return [given]
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise TypeError(
            f"patches must be a list of geometries, not a {type(given).__name__}. For a file, "
            "use iga_wave.adapters.read_geometry(path)"
        )
    remedy = "pass patches such as iga_wave.NurbsPatch(...) or read_geometry(path)"
    return [
        part
        if isinstance(part, Multipatch)
        else checks.instance(part, f"patches[{number}]", Geometry, remedy)
        for number, part in enumerate(given)
    ]


def _checked_names(given: Any, name: str) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(key, str) and isinstance(group, Iterable) for key, group in given.items()
    ):
        raise TypeError(f"{name} must be a dict from names to lists, not {given!r}")
    return given
