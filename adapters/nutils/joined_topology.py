"""A nutils topology whose patches are joined in any relative orientation.

nutils' own multipatch topology joins only patches that are oriented alike. Turning them would
rename their sides and renumber their splines, and on a twisted ring it cannot succeed.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from nutils import function, topology, transform, transformseq, types

from iga_wave.adapters.nutils.samples import face_number
from iga_wave.geometry.graphs import components
from iga_wave.geometry.interfaces import Interface, PatchSide, joined_sides
from iga_wave.guards.errors import warn_accuracy
from iga_wave.types import Indices


class _CheckedTrimming(topology.TransformChainsTopology):  # type: ignore[misc]
    """A topology that warns if it is trimmed across a turned interface, which nutils gets wrong."""

    def withgroups(self, *groups: Any, **kinds: Any) -> Any:
        """The topology with named groups, which keeps the check."""
        return _Named(self, *groups, **kinds) if any([*groups, *kinds.values()]) else self

    def trim(self, *arguments: Any, **options: Any) -> Any:
        """nutils' `trim`."""
        part, base = super().trim(*arguments, **options), self
        while isinstance(base, _Named):
            base = base.basetopo
        if join := base.first_cut_turn(part.refs):
            warn_accuracy(
                f"the level set cuts {join.first}, which is turned against its neighbour. nutils "
                "gets the boundary and the interfaces of the trimmed topology wrong there: use "
                "only its elements and bases"
            )
        return part


class _Named(_CheckedTrimming, topology.WithGroupsTopology):  # type: ignore[misc]
    """A `JoinedTopology` with named groups."""


class JoinedTopology(_CheckedTrimming, topology.MultipatchTopology):  # type: ignore[misc]
    """Structured patches, joined along some `Interface`s.

    It has the groups of `mesh.multipatch`: "patch0", the boundary's "patch0-left", and the
    interfaces' "interpatch" and "intrapatch". A side on an interface is no part of the boundary,
    but can still be asked of it by name.
    """

    def __init__(self, patches: Sequence[Any], joins: Sequence[Interface]) -> None:
        dim = patches[0].ndims
        corners = np.arange(len(patches) * 2**dim).reshape(-1, *[2] * dim)
        super().__init__(patches, corners)
        self._patches, self._joins = tuple(patches), tuple(joins)
        self._apart = topology.MultipatchTopology(patches, corners)
        self._starts = np.cumsum([0, *map(len, patches)])

    def _faces(self, side: PatchSide) -> Any:
        return self._patches[side.patch].boundary[side.name]

    def _elements(self, side: PatchSide) -> Indices:
        """The numbers of the elements along a side, on its tensor grid."""
        numbers = np.arange(*self._starts[side.patch : side.patch + 2])
        return _layer(numbers.reshape(self._patches[side.patch].shape), side)

    def _neighbours(self, join: Interface) -> tuple[Indices, Indices]:
        """The elements on either side of an interface, in pairs."""
        return self._elements(join.first).ravel(), _laid(join, self._elements(join.second))

    @cached_property
    def boundary(self) -> Any:
        """The sides that are not joined."""
        joined = joined_sides(self._joins)
        every = (PatchSide(*side) for side in np.ndindex(len(self._patches), self.ndims, 2))
        outer = [side for side in every if side not in joined]
        faces = self._union(list(map(self._faces, outer)), list(map(group_name, outer)))
        return faces.withgroups({group_name(side): self._faces(side) for side in joined})

    @cached_property
    def interfaces(self) -> Any:
        """The faces between elements. Both sides of a face have the same points."""
        inside = self._union([patch.interfaces for patch in self._patches])
        between = self._union(list(map(self._interface, self._joins)))
        return self._union([inside, between], ["intrapatch", "interpatch"])

    def _union(self, parts: Sequence[Any], names: Sequence[str] = ()) -> Any:
        return topology.disjoint_union_topology(
            self.space, self.ndims, self.ndims - 1, parts, names
        )

    def _interface(self, join: Interface) -> Any:
        first, second = self._faces(join.first), self._faces(join.second)
        order = _laid(join, np.arange(len(second)).reshape(self._elements(join.second).shape))
        opposites = second.transforms[order]
        if _is_turned(join):
            opposites = _TurnedFaces(opposites, _turn(join))
        return topology.TransformChainsTopology(
            self.space, first.references, first.transforms, opposites
        )

    @cached_property
    def connectivity(self) -> Any:
        """The neighbour of each element across each of its faces, or -1."""
        table = np.array(self._apart.connectivity)
        for join in self._joins:
            first, second = self._neighbours(join)
            table[first, face_number(join.first.side)] = second
            table[second, face_number(join.second.side)] = first
        return types.frozenarray(table, copy=False)

    def first_cut_turn(self, trimmed: Sequence[Any]) -> Interface | None:
        """A turned interface with a face of which these trimmed elements keep only a part."""
        for join in filter(_is_turned, self._joins):
            face = face_number(join.first.side)
            for element in self._elements(join.first).ravel().tolist():
                kept = trimmed[element] and trimmed[element].edge_refs[face]
                if kept and kept != self.references[element].edge_refs[face]:
                    return join
        return None

    @cached_property
    def refined(self) -> "JoinedTopology":
        """The topology with every element halved."""
        return JoinedTopology([patch.refined for patch in self._patches], self._joins)

    def basis_spline(
        self,
        degree: Any,
        patchcontinuous: bool = True,
        knotvalues: Any = None,
        knotmultiplicities: Any = None,
        *,
        continuity: Any = -1,
    ) -> Any:
        """nutils' splines on each patch, by default continuous across the interfaces."""
        broken = self._apart.basis_spline(
            degree, False, knotvalues, knotmultiplicities, continuity=continuity
        )
        if not patchcontinuous:
            return broken
        if (knotvalues or knotmultiplicities) and any(map(_is_turned, self._joins)):
            raise ValueError(
                "knots of your own need not match where patches are turned against each other: "
                "leave them out, or pass patchcontinuous=False"
            )
        return self._continuous(broken, degree)

    def basis_lagrange(self, degree: int) -> Any:
        """The continuous Lagrange basis."""
        return self._continuous(self._apart.basis("lagrange", degree=degree), degree)

    def basis_bernstein(self, degree: int) -> Any:
        """The continuous Bernstein basis."""
        return self._continuous(self._apart.basis("bernstein", degree=degree), degree)

    def _continuous(self, broken: Any, degree: Any) -> Any:
        """A basis in which the functions that meet on an interface are one."""
        shape = np.broadcast_to(degree, self.ndims) + 1
        numbers = [broken.get_dofs(element) for element in range(len(self))]
        pairs = np.concatenate([np.zeros((2, 0), int), *self._twins(numbers, shape)], axis=1)
        merged = components(len(broken), *pairs).astype(int)
        polynomials = [broken.get_coefficients(element) for element in range(len(self))]
        numbers = [merged[indices] for indices in numbers]
        count = int(merged.max()) + 1
        return function.PlainBasis(polynomials, numbers, count, self.f_index, self.f_coords)

    def _twins(self, numbers: Sequence[Indices], shape: Indices) -> Iterator[Indices]:
        """Pairs of functions with the same values on a face of an interface, as columns."""
        local = np.arange(shape.prod()).reshape(shape)
        for join in self._joins:
            if any(shape[axis] != shape[other] for axis, other, _ in join.pairs):
                raise ValueError(
                    f"degree differs between {join.first} and {join.second}, which are turned "
                    "against each other: give one degree, or pass patchcontinuous=False"
                )
            here, there = _layer(local, join.first).ravel(), _laid(join, _layer(local, join.second))
            for first, second in zip(*self._neighbours(join)):
                yield np.array([numbers[first][here], numbers[second][there]])


def group_name(side: PatchSide) -> str:
    """What `mesh.multipatch` calls a side."""
    return f"patch{side.patch}-{side.name}"


def _layer(numbers: Indices, side: PatchSide) -> Indices:
    return np.asarray(numbers.take(-side.end, side.axis))


def _laid(join: Interface, numbers: Indices) -> Indices:
    """Numbers on the grid of the second side, flat and in the order of the first."""
    return np.ravel(join.laid(numbers[None]))


def _is_turned(join: Interface) -> bool:
    """Whether the two sides have different coordinates."""
    return any(join.flips) or list(join.axes) != sorted(join.axes)


def _turn(join: Interface) -> "_Turn":
    """From the coordinates of a face of the first side to those of the face opposite."""
    linear = np.zeros((len(join.axes),) * 2)
    for k, (axis, flip) in enumerate(zip(join.axes, join.flips)):
        linear[sorted(join.axes).index(axis), k] = -1 if flip else 1
    return _Turn(types.arraydata(linear), types.arraydata(1.0 * (linear < 0).any(axis=1)))


class _Turn(transform.Square):  # type: ignore[misc]
    """A symmetry of the unit interval or square."""

    def swapup(self, other: Any) -> tuple[Any, "_Turn"] | None:
        """Trades places with a halving, which lets nutils find a refined face in a finer mesh."""
        if not isinstance(other, transform.SimplexChild | transform.TensorChild):
            return None
        centre = self.linear @ (other.offset + 0.25) + self.offset
        halves = [transform.SimplexChild(1, int(x > 0.5)) for x in centre]
        return halves[0] if len(halves) == 1 else transform.TensorChild(*halves), self


class _TurnedFaces(transformseq.Transforms):  # type: ignore[misc]
    """Faces in turned coordinates. nutils can still look one up without the turn."""

    def __init__(self, faces: Any, turn: _Turn) -> None:
        self._faces, self._turn = faces, turn
        super().__init__(faces.todims, faces.fromdims)

    def __len__(self) -> int:
        return len(self._faces)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            return (*self._faces[index], self._turn)
        return super().__getitem__(index)

    def index_with_tail(self, chain: Any) -> tuple[int, Any]:
        index, tail = self._faces.index_with_tail(chain)
        return index, tail[1:] if tail[:1] == (self._turn,) else tail
