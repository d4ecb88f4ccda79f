"""Domains of several patches."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from iga_wave.base import checks
from iga_wave.base.errors import GeometryError, warn_accuracy
from iga_wave.base.types import Array
from iga_wave.geometry.contacts import find_contacts
from iga_wave.geometry.frame import Frame, fit_frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES, Interface, PatchSide, joined_sides
from iga_wave.geometry.matching import Sides, find_interfaces
from iga_wave.geometry.misfits import misfit
from iga_wave.geometry.pieces import in_frame

_LOOSEST = 0.05


class Multipatch:
    """Patches that meet side to side. Their interfaces are found from the geometry.

    Args:
        patches: Geometries of one dimension, numbered from 0 in this order. A `Multipatch` among
            them stands for its patches.
        tolerance: Sides that are closer than this fraction of the diagonal are joined.
        slits: Sides that stay boundaries although they touch another: each is (patch, side) or
            a name from `boundaries`. One side of a pair is enough.
        boundaries: Names for lists of (patch, side), to use in `boundary=`.
        subdomains: Names for lists of patch numbers.

    Attributes:
        interfaces: The pairs of sides that are joined.
        diagonal: That of the bounding box.
        marked_periodic: The directions that the toolkit marks as periodic in every patch.
    """

    def __init__(
        self,
        patches: Iterable["Domain"],
        tolerance: float = 1e-6,
        *,
        slits: Iterable[Any] = (),
        boundaries: Mapping[str, Iterable[Any]] | None = None,
        subdomains: Mapping[str, Iterable[int]] | None = None,
    ) -> None:
        given = _checked_patches(patches)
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
        self.subdomains = {
            name: tuple(map(self.patch_number, group))
            for name, group in _checked_names(subdomains, "subdomains").items()
        }
        self.slits = self._checked_slits(slits)
        marks = (set(patch.marked_periodic) for patch in given)
        self.marked_periodic = tuple(sorted(set.intersection(*marks)))

        sides = Sides(self.patches)
        extent = max(float(np.abs(patch.fingerprint[1]).max()) for patch in given)
        noise = max(patch.survey.noise for patch in given)
        # Round-off is never a gap, however small the tolerance or far the origin.
        relative = max(self.tolerance, max(4 * noise, 1e-14 * extent) / self.diagonal)
        self.interfaces = find_interfaces(sides, relative * self.diagonal, self.slits)
        outer = [side for side in self.outer_sides if side in sides.samples]
        for contact in find_contacts(self.patches, outer, self.slits, self.diagonal, relative):
            raise misfit(sides, contact, self.diagonal, relative)
        if not self.slits:
            _warn_if_apart(len(given), self.interfaces)

    @cached_property
    def measure(self) -> float:
        """The length, area or volume of the domain."""
        return math.fsum(patch.measure for patch in self.patches)

    @cached_property
    def outer_sides(self) -> tuple[PatchSide, ...]:
        """The sides that belong to no interface, slits and collapsed ones included."""
        joined = joined_sides(self.interfaces)
        sides = (PatchSide(*side) for side in np.ndindex(len(self.patches), self.dim, 2))
        return tuple(side for side in sides if side not in joined)

    @property
    def is_aligned(self) -> bool:
        """Whether each direction keeps its number and its sense across every interface."""
        return all(interface.is_aligned for interface in self.interfaces)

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
        if any(name in pair for pair in SIDE_NAMES) and not self.is_aligned:
            return []
        named = [patch.named_sides(name) for patch in self.patches]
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
            for axis, end in np.ndindex(self.dim, 2):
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

    def split(self, axis: int, parameters: float | Sequence[float] | Array) -> "Multipatch":
        """Cut each patch at those parameters that lie inside its direction `axis`.

        The cuts continue through the neighbours, so that whole sides still meet.
        """
        from iga_wave.geometry.cutting import split

        return split(self, axis, parameters)

    def partition(self, count: int) -> "Multipatch":
        """The same domain as about `count` patches of similar measure. None are merged."""
        from iga_wave.geometry.partition import partition

        return partition(self, count)

    def __repr__(self) -> str:
        return (
            f"<Multipatch: {self.dim}D, {len(self.patches)} patches, {len(self.interfaces)} "
            f"interfaces, measure {self.measure:.6g}>"
        )


Domain: TypeAlias = Geometry | Multipatch


def sides_named(domain: Domain, name: str) -> list[PatchSide]:
    """`named_sides` for either kind of domain."""
    if isinstance(domain, Multipatch):
        return domain.named_sides(name)
    return [PatchSide(0, *side) for side in domain.named_sides(name)]


def _checked_patches(given: Any) -> list[Geometry]:
    if isinstance(given, Geometry | Multipatch):
        given = [given]
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise TypeError(
            f"patches must be a list of geometries, not a {type(given).__name__}. For a file, "
            "use iga_wave.adapters.read_geometry(path)"
        )
    remedy = "pass patches such as iga_wave.NurbsPatch(...) or read_geometry(path)"
    patches: list[Geometry] = []
    for number, part in enumerate(given):
        if not isinstance(part, Multipatch):
            checks.instance(part, f"patches[{number}]", Geometry, remedy)
        patches += part.patches
    if not patches:
        raise ValueError("patches is empty: a Multipatch needs at least one")
    for number, patch in enumerate(patches):
        if patch.dim != patches[0].dim:
            raise GeometryError(
                f"patch {number} is {patch.dim}D, but patch 0 is {patches[0].dim}D: pass patches "
                "of one dimension"
            )
    return patches


def _checked_names(given: Any, name: str) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(key, str) and isinstance(group, Iterable) for key, group in given.items()
    ):
        raise TypeError(f"{name} must be a dict from names to lists, not {given!r}")
    return given


def common_frame(patches: Sequence[Geometry], tolerance: float) -> tuple[Frame, float]:
    """The frame in which all patches lie, and the diagonal of their bounding box."""
    clouds = [patch.fingerprint[1].reshape(3, -1) for patch in patches]
    points, dim = np.concatenate(clouds, axis=1), patches[0].dim
    diagonal = float(np.linalg.norm(np.ptp(points, axis=1)))
    noise = max(tolerance * diagonal / 20, *(patch.survey.noise for patch in patches))
    try:
        frame = fit_frame(points, dim, noise)
    except GeometryError:
        first = patches[0].frame
        offsets = [np.abs(first.points(first.local_points(x), 3) - x).max() for x in clouds]
        raise GeometryError(
            f"patch {np.argmax(offsets)} lies up to {max(offsets):.3g} off the "
            f"{'plane' if dim == 2 else 'line'} of patch 0. Only straight lines, flat surfaces and "
            "volumes are supported"
        ) from None
    first = patches[0].frame
    is_shared = all(
        np.array_equal(patch.frame.origin, first.origin)
        and np.array_equal(patch.frame.axes, first.axes)
        for patch in patches
    )
    return first if is_shared else frame, diagonal


def _warn_if_apart(count: int, interfaces: Sequence[Interface]) -> None:
    from scipy.sparse.csgraph import connected_components

    ends = [i.first.patch for i in interfaces], [i.second.patch for i in interfaces]
    graph = sparse.csr_array((np.ones(len(interfaces)), ends), (count, count))
    bodies, labels = connected_components(graph, directed=False)
    if bodies > 1:
        warn_accuracy(
            f"the patches form {bodies} separate bodies: no wave can pass from patch 0 to patch "
            f"{np.argmax(labels != labels[0])}. If they should meet, move them or raise the "
            "tolerance"
        )
