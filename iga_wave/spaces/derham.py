"""The spline spaces X¹ ⊂ H(div) and X² ⊂ L² on a geometry."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from iga_wave import above
from iga_wave.functions.patchwise import samplers
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards import checks
from iga_wave.projectors.pair import ProjectorFamily
from iga_wave.ranks import ALONE, ranks_of
from iga_wave.spaces.fields import Field
from iga_wave.spaces.mesh import build_meshes
from iga_wave.spaces.patch import PatchSpace, consecutive
from iga_wave.spaces.periodicity import space_joins
from iga_wave.spaces.projection import Projection
from iga_wave.spaces.share import Cut, cuts_of, patch_owners
from iga_wave.spaces.single_patch import SinglePatchMethods
from iga_wave.tensor.pools import end_to_end
from iga_wave.topology.locate import Located
from iga_wave.topology.multipatch import Domain, Multipatch
from iga_wave.types import Array, Function

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")


class DeRham(SinglePatchMethods):
    """The spaces of v (X¹) and of φ and u (X²), with div X¹ ⊂ X².

    Every patch has tensor-product spaces of its own, and the solvers join their fluxes.
    Coefficients run patch by patch, then component by component, with the last direction fastest.

    Args:
        geometry: A patch, a `Multipatch`, or the result of an adapter.
        degree: p, from 1 to 10: one value, or one per direction. Errors fall as hᵖ.
        elements: One value, or one per direction. A number gives about that many elements and
            keeps the geometry's knots; None is the geometry's own mesh; an array gives the
            breakpoints in the geometry's parameters, to which its kinks are added.
        periodic: The periodic directions, from 0. None takes those that are closed or that the
            toolkit marks periodic.
        seam_continuity: k for a Cᵏ seam: one value, or one per direction. The default is p - 1.
            On a closed patch a seam is never smoother than the map.
        size: The physical size that elements should have, in place of `elements`.
        wide_ends: Widen the elements at open ends, which allows larger explicit steps.
        comm: An mpi4py communicator, over whose ranks the patches are spread. Coefficients, sizes
            and the attributes below then cover this rank's patches alone, numbered from 0.

    Attributes:
        patches: The `PatchSpace` of each patch.
        vector_parts, scalar_parts: Each patch's slice of the coefficients of X¹ and of X².
        interfaces: Where fluxes are joined. On several patches, periodic seams are among them.
        cuts: The interfaces with other ranks, which are not among those.
        owners: The rank of each patch of the geometry.
        numbers: The number in the geometry of each of this rank's patches.
        places: The inverse of `numbers`, as a dict.

    Example:
        >>> space = iw.DeRham(iw.box(2, 1), degree=3, elements=(8, 4))
        >>> space.scalar_size  # the degrees of freedom of u
        60
    """

    def __init__(
        self,
        geometry: Domain,
        degree: int | Sequence[int],
        elements: Any = None,
        periodic: int | Sequence[int] | None = None,
        seam_continuity: int | Sequence[int | None] | None = None,
        *,
        size: float | None = None,
        wide_ends: bool = False,
        comm: Any = None,
    ) -> None:
        if not isinstance(geometry, Multipatch):
            remedy = "pass a patch such as iga_wave.quarter_ring() or read_geometry(path)"
            checks.instance(geometry, "geometry", Geometry, remedy)
        self.geometry: Domain = geometry
        self.dim = geometry.dim
        with (ranks := ranks_of(comm)).together("DeRham"):
            joins = space_joins(geometry, periodic)
            meshes = build_meshes(
                geometry, joins, degree, elements, seam_continuity, size, wide_ends, ranks.size
            )
        self.patches = tuple(map(PatchSpace, geometry.patches, meshes))
        self.interfaces = joins.interfaces
        self.ranks, self.owners = ALONE, np.zeros(len(self.patches), int)
        self.cuts: list[Cut] = []
        self._whole: DeRham | None = None
        self._number(range(len(self.patches)))
        if ranks.size > 1:
            self._whole, self.ranks = copy.copy(self), ranks
            self._keep_share()

    def _number(self, numbers: Iterable[int]) -> None:
        self.numbers = tuple(numbers)
        self.places = {number: place for place, number in enumerate(self.numbers)}
        self.vector_parts = consecutive(patch.vector_size for patch in self.patches)
        self.scalar_parts = consecutive(patch.scalar_size for patch in self.patches)
        self.vector_size = sum(patch.vector_size for patch in self.patches)
        self.scalar_size = sum(patch.scalar_size for patch in self.patches)

    def _keep_share(self) -> None:
        ranks, whole = self.ranks, self.whole
        with ranks.together("DeRham"):
            self.owners = patch_owners(whole.patches, whole.interfaces, ranks.size)
            plan = [p.shape(None) for p in whole.patches], whole.interfaces, self.owners.tolist()
            if not ranks.agree(plan):
                raise ValueError("comm: the ranks must all pass DeRham the same arguments")
        numbers = np.flatnonzero(self.owners == ranks.rank).tolist()
        self.patches = tuple(whole.patches[number] for number in numbers)
        self._number(numbers)
        pairs = ((i, self.own_sides(i[:2])) for i in whole.interfaces)
        self.interfaces = tuple(
            i._replace(first=pair[0], second=pair[1]) for i, pair in pairs if len(pair) == 2
        )
        self.cuts = cuts_of(whole.patches, whole.interfaces, self.owners, ranks.rank)

    @property
    def whole(self) -> "DeRham":
        """The space of the whole geometry, as it would be without `comm`."""
        return self._whole or self

    def own(self, items: Sequence[T]) -> list[T]:
        """This rank's items of a list that has one for each patch of the geometry."""
        return [items[number] for number in self.numbers]

    def own_sides(self, sides: Iterable[PatchSide]) -> list[PatchSide]:
        """Those of some sides of the geometry that this rank holds, renumbered."""
        return list(self.own_entries(dict.fromkeys(sides)))

    def own_entries(self, by_side: Mapping[PatchSide, T]) -> dict[PatchSide, T]:
        """This rank's entries of a dict by side, renumbered."""
        kept = (side for side in by_side if side.patch in self.places)
        return {side._replace(patch=self.places[side.patch]): by_side[side] for side in kept}

    def own_points(self, located: Iterable[Located]) -> list[Located]:
        """This rank's points, with their patches renumbered."""
        return [x._replace(patch=self.places[x.patch]) for x in located if x.patch in self.places]

    def only_patch(self, attribute: str, owner: str = "space") -> PatchSpace:
        """The patch, for an attribute that has no meaning on several."""
        if len(patches := self.whole.patches) > 1:
            raise ValueError(
                f"{owner}.{attribute} belongs to a single patch, and this {owner} has "
                f"{len(patches)}: use {owner}.patches[k].{attribute}"
            )
        return patches[0]

    @property
    def degree(self) -> tuple[int, ...]:
        """The degree of each direction, if all patches agree on it."""
        if len({patch.degree for patch in self.whole.patches}) > 1:
            self.only_patch("degree")
        return self.whole.patches[0].degree

    @property
    def open_seams(self) -> list[int]:
        """The closed directions of a single patch that are not periodic here, and so are slits."""
        if isinstance(self.geometry, Multipatch):
            return []
        return [axis for axis in self.geometry.closed if axis not in self.periodic]

    def vector_field(self, coefficients: Array) -> Field:
        """The field of X¹ with these coefficients.

        Args:
            coefficients: `vector_size` numbers, in the order of the matrices.

        Example:
            >>> print(iw.DeRham(iw.box(1), 1, 2).vector_field([0, 1, 0])(0.25))
            [0.5]
        """
        return Field(self, checks.real_array(coefficients, "coefficients"), True)

    def scalar_field(self, coefficients: Array) -> Field:
        """The field of X² with these coefficients.

        Args:
            coefficients: `scalar_size` numbers, in the order of the matrices.

        Example:
            >>> space = iw.DeRham(iw.box(1), 1, 4)  # Each basis function has the integral 1.
            >>> print(space.scalar_field([1, 0, 0, 0])(0.1))
            4.0
        """
        return Field(self, checks.real_array(coefficients, "coefficients"), False)

    def project_vector(
        self, f: Function, projector: str | ProjectorFamily = "interpolation"
    ) -> Field:
        """Π¹f, for a vector function f.

        The field is mapped by the contravariant Piola transform, which keeps fluxes.

        Args:
            f: A function of position that returns its components.
            projector: "interpolation", "moments" or a `ProjectorFamily`.

        Example:
            >>> field = iw.DeRham(iw.box(1, 1), 3, 4).project_vector(lambda x, y: (y, -x))
            >>> print(field(0.5, 0.2).round(6))
            [ 0.2 -0.5]
        """
        return self._projected(f, projector, True)

    def project_scalar(
        self, f: Function, projector: str | ProjectorFamily = "interpolation"
    ) -> Field:
        """Π²f, for a scalar function f.

        Args:
            f: A function of position.
            projector: "interpolation", "moments" or a `ProjectorFamily`.

        Example:
            >>> field = iw.DeRham(iw.box(1, 1), 3, 4).project_scalar(lambda x, y: x * y)
            >>> print(field(0.5, 0.2).round(6))
            0.1
        """
        return self._projected(f, projector, False)

    def _projected(self, f: Function, projector: str | ProjectorFamily, is_vector: bool) -> Field:
        projections = [Projection(patch, projector) for patch in self.patches]
        with self.ranks.together("a projection"):
            parts = self.own(samplers(f, self.geometry, "f", is_vector))
            return Field(self, end_to_end(map(Projection.project, projections, parts)), is_vector)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the mesh; see `iga_wave.plots.plot_mesh`.

        Args:
            ax: Matplotlib's axes, or None for a new figure.
            options: Those of `plot_mesh`.

        Example:
            >>> ax = iw.DeRham(iw.disc(), 2, 3).plot()
        """
        return above.plots.plot_mesh(self, ax, **options)

    def same_as(self, other: "DeRham") -> bool:
        """Whether coefficients mean the same in both spaces."""
        return other is self or (
            np.array_equal(self.owners, other.owners)
            and self.ranks is other.ranks
            and all(map(PatchSpace.same_as, self.whole.patches, other.whole.patches))
        )

    def __repr__(self) -> str:
        if self._whole:
            return f"{repr(self._whole)[:-1]}, on {self.ranks.size} ranks>"
        first, degrees = self.patches[0], {p for patch in self.patches for p in patch.degree}
        if len(self.patches) == 1:
            degree = str(first.degree[0] if len(degrees) == 1 else first.degree)
            periodic = f", periodic {first.periodic}" if first.periodic else ""
            mesh = f"{'x'.join(map(str, first.elements))} elements{periodic}"
        else:
            degree = " and ".join(map(str, sorted(degrees)))
            elements = sum(np.prod(patch.elements) for patch in self.patches)
            mesh = f"{len(self.patches)} patches, {elements} elements"
        return (
            f"<DeRham: degree {degree}, {mesh}, {self.vector_size} + {self.scalar_size} unknowns>"
        )


def checked_space(space: Any) -> DeRham:
    """The `space` argument."""
    return checks.instance(
        space, "space", DeRham, "build one with DeRham(geometry, degree, elements)"
    )
