"""A nutils topology and geometry function as a geometry."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from nutils import function, topology

from iga_wave.adapters.contents import Contents, assemble
from iga_wave.adapters.nutils.samples import (
    TensorRule,
    evaluate_on_a_face,
    quiet,
    scattered_sample,
    side_of,
)
from iga_wave.geometry.interfaces import SIDE_NAMES, PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.piecewise import PiecewiseMap
from iga_wave.guards.errors import GeometryError
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array, Function, Grid, Side

_UNSUPPORTED = {
    topology.SubsetTopology: "trimmed",
    topology.HierarchicalTopology: "hierarchical",
    topology.SimplexTopology: "triangular",
}


def nutils_domain(topo: Any, geom: Any, tolerance: float, slits: Iterable[Any]) -> Domain:
    """The domain that `from_nutils` returns."""
    patchwork = Patchwork(topo)
    slits = list(slits) if isinstance(slits, Iterator) else slits  # it is read twice
    numbers, listed = range(len(patchwork.patches)), patchwork.interfaces()
    patches = [NutilsGeometry(patchwork, number, geom) for number in numbers]

    def grading(side: PatchSide) -> Array:
        breaks = patches[side.patch].breaks
        return np.concatenate([[0.0], *(knots for a, knots in enumerate(breaks) if a != side.axis)])

    # Neighbours that are graded differently would give their interface two parametrisations.
    if any(np.abs(grading(one) - grading(other)).max() > 1e-10 for one, other in listed):
        patches = [NutilsGeometry(patchwork, number, geom, graded=False) for number in numbers]
    keys = [slits] if isinstance(slits, str) else slits
    names = {key: patchwork.named_sides(key) for key in keys if isinstance(key, str)}
    groups = patchwork.boundaries() | {name: sides for name, sides in names.items() if sides}
    return assemble([Contents(patches, groups, patchwork.subdomains(), listed)], tolerance, slits)


class Patchwork:
    """The patches of a structured or multipatch topology, whose elements run patch by patch.

    Attributes:
        patches: A topology for each patch.
        shapes: Their numbers of elements per direction.
        periodic: The directions that nutils marks as periodic.
    """

    def __init__(self, topo: Any) -> None:
        base = _supported_base(topo)
        self.topo, self._base = topo, base
        if isinstance(base, topology.MultipatchTopology):
            with quiet():
                self.patches = [base[f"patch{k}"] for k in range(len(base.basis("patch")))]
        else:
            self.patches = [topo]
        bases = [_supported_base(patch) for patch in self.patches]
        self.shapes = [tuple(basis.shape) for basis in bases]
        self.periodic = tuple(bases[0].periodic)
        self._starts = np.cumsum([0, *map(math.prod, self.shapes)])
        self._groups: dict[str, list[PatchSide] | None] = {}

    def named_sides(self, name: str) -> list[PatchSide] | None:
        """The sides in a boundary group; None if there is no such group."""
        if name not in self._groups:
            try:
                with quiet():
                    group = self.topo.boundary[name]
            except KeyError:
                self._groups[name] = None
            else:
                self._groups[name] = self._whole_sides(self._faces(group), name)
        return self._groups[name]

    def boundaries(self) -> dict[str, list[PatchSide]]:
        """The boundary groups that the user named, if they consist of whole sides."""
        names = [name for wrapper in _wrappers(self.topo) for name in wrapper.bgroups]
        if isinstance(self._base, topology.StructuredTopology):
            ends = (name for pair in self._base._bnames for name in pair)  # as mesh.line takes them
            names += [name for name in ends if not any(name in pair for pair in SIDE_NAMES)]
        groups = {}
        for name in names:
            with suppress(ValueError):  # the refusal comes when the name is used
                groups[name] = self.named_sides(name)
        return {name: sides for name, sides in groups.items() if sides}

    def subdomains(self) -> dict[str, list[int]]:
        """The groups of elements that the user named, if they consist of whole patches."""
        groups, sizes = {}, np.diff(self._starts)
        for name in (name for wrapper in _wrappers(self.topo) for name in wrapper.vgroups):
            with quiet():
                members = self.topo.get_groups(name).transforms
                elements = list(map(self.topo.transforms.index, members))
            patches = np.searchsorted(self._starts, elements, "right") - 1
            counts = np.bincount(patches, minlength=len(sizes))
            if counts.any() and ((counts == 0) | (counts == sizes)).all():
                groups[name] = np.flatnonzero(counts).tolist()
        return groups

    def interfaces(self) -> list[tuple[PatchSide, PatchSide]]:
        """The pairs of sides that the topology joins."""
        if len(self.patches) == 1:
            return []
        with quiet():
            faces = self._base.interfaces.get_groups("interpatch")
        pairs = zip(self._faces(faces), self._faces(faces, opposite=True))
        return sorted({(one, other) for one, other in pairs if one and other})

    def _faces(self, faces: Any, opposite: bool = False) -> list[PatchSide | None]:
        """The side on which each element face lies; None for those inside a patch."""
        if not len(faces):
            return []
        where = [self.topo.f_index, self.topo.f_coords]
        with quiet():
            elements, centres = faces.sample("gauss", 1).eval(
                [function.opposite(f) for f in where] if opposite else where
            )
        sides: list[PatchSide | None] = []
        for element, centre in zip(elements, centres):
            patch = int(np.searchsorted(self._starts, element, "right")) - 1
            axis = int(np.abs(centre - 0.5).argmax())
            shape, end = self.shapes[patch], round(centre[axis])
            layer = np.unravel_index(element - self._starts[patch], shape)[axis]
            is_outermost = layer == (shape[axis] - 1 if end else 0)
            sides.append(PatchSide(patch, axis, end) if is_outermost else None)
        return sides

    def _whole_sides(self, faces: list[PatchSide | None], name: str) -> list[PatchSide]:
        counts = Counter(side for side in faces if side)
        for (patch, axis, _), count in counts.items():
            if count < math.prod(self.shapes[patch]) // self.shapes[patch][axis]:
                raise ValueError(
                    f"boundary: {name!r} is part of a side; conditions take whole sides"
                )
        return sorted(counts)


class NutilsGeometry(PiecewiseMap):
    """One patch of a topology. nutils is asked for the map once, as it is slow to evaluate."""

    def __init__(self, patchwork: Patchwork, number: int, geom: Any, graded: bool = True) -> None:
        topo, self.patchwork, self.number = patchwork.patches[number], patchwork, number
        self.topo, self.geom, self.shape = topo, geom, patchwork.shapes[number]
        if self._needs_a_side(geom, "geom"):
            raise GeometryError("geom must be defined inside the elements, but uses a normal")
        self.coordinates = geom[np.newaxis] if geom.ndim == 0 else geom
        if self.coordinates.ndim != 1 or not topo.ndims <= len(self.coordinates) <= 3:
            raise GeometryError(
                f"geom must be a vector of {topo.ndims} to 3 coordinates, not of shape {geom.shape}"
            )

        def sample(nodes: Grid) -> Array:
            with quiet():
                return TensorRule(self.shape, nodes, nodes).on_grid(topo, self.coordinates * 1.0)

        super().__init__(self.shape, sample, graded)
        self.marked_periodic = patchwork.periodic

    def _needs_a_side(self, f: Any, name: str) -> bool:
        """Whether a function exists on sides alone, as a normal does; an error if nowhere."""
        if not isinstance(f, function.Array):
            raise TypeError(f"{name} must be a nutils function, not a {type(f).__name__}")
        if f.arguments:
            raise ValueError(
                f"{name} depends on the nutils arguments {', '.join(f.arguments)}: give them "
                "values with nutils.function.replace_arguments"
            )
        corners = self.topo.take(sorted({0, len(self.topo) - 1}))
        with quiet(), np.errstate(all="ignore"):
            try:
                corners.sample("gauss", 1).eval(f)
            except Exception as error:  # nutils raises many kinds, and names no cause
                with suppress(Exception):
                    evaluate_on_a_face(self.topo, f)
                    return True
                raise ValueError(
                    f"{name} cannot be evaluated on the topology given to from_nutils: define it "
                    f"on that one ({type(error).__name__}: {error})"
                ) from error
        return False

    def adopt(self, f: Function, name: str) -> Callable[[Mapped], Array] | None:
        """The evaluation of a nutils function on the topology; None for any other function."""
        if not isinstance(f, function.Array):
            return None
        needs_a_side = self._needs_a_side(f, name)
        margin = 0.0 if self.survey.is_regular else 1e-8  # nutils has no gradient where det J = 0

        def values(where: Mapped) -> Array:
            side = side_of(self.breaks, where) if needs_a_side else None
            if needs_a_side and side is None:
                raise ValueError(
                    f"{name} uses a normal, which exists on sides alone, but is needed inside the "
                    "domain too. Use normals in the data of boundary conditions only"
                )
            sample, places = scattered_sample(self.topo, self.breaks, where, margin, side)
            with quiet():
                return np.asarray(sample.eval(f * 1.0)[places].T)

        return values

    def named_sides(self, name: str) -> list[Side]:
        """The sides in one of the topology's boundary groups."""
        sides = self.patchwork.named_sides(name)
        if sides is None:
            return super().named_sides(name)
        return [side.side for side in sides if side.patch == self.number]


def _wrappers(topo: Any) -> Iterator[Any]:
    """The layers that add named groups to a topology."""
    while isinstance(topo, topology.WithGroupsTopology):
        yield topo
        topo = topo.basetopo


def _supported_base(topo: Any) -> Any:
    if not isinstance(topo, topology.Topology):
        raise TypeError(f"topo must be a nutils topology, not a {type(topo).__name__}")
    while isinstance(topo, topology.WithGroupsTopology):
        topo = topo.basetopo
    kinds = (topology.StructuredTopology, topology.MultipatchTopology)
    if isinstance(topo, kinds) and 1 <= topo.ndims <= 3:
        return topo
    kind = next(
        (name for cls, name in _UNSUPPORTED.items() if isinstance(topo, cls)), "not structured"
    )
    raise GeometryError(
        f"topo is {kind} ({type(topo).__name__}), and only structured patches in 1D to 3D are "
        "supported: build it with nutils.mesh.rectilinear, mesh.line or mesh.multipatch"
    )
