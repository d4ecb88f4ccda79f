"""The spline spaces X¹ ⊂ H(div) and X² ⊂ L² on a geometry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from iga_wave.base import checks
from iga_wave.base.types import Array, Function
from iga_wave.functions.patchwise import samplers
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.multipatch import Domain, Multipatch
from iga_wave.projectors.pair import ProjectorFamily
from iga_wave.spaces.fields import Field
from iga_wave.spaces.mesh import build_meshes
from iga_wave.spaces.patch import PatchSpace, consecutive
from iga_wave.spaces.periodicity import space_joins
from iga_wave.spaces.projection import Projection
from iga_wave.splines.basis import Splines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DeRham:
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

    Attributes:
        patches: The `PatchSpace` of each patch.
        vector_parts, scalar_parts: Each patch's slice of the coefficients of X¹ and of X².
        interfaces: Where fluxes are joined. On several patches, periodic seams are among them.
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
    ) -> None:
        if not isinstance(geometry, Multipatch):
            remedy = "pass a patch such as iga_wave.quarter_ring() or read_geometry(path)"
            checks.instance(geometry, "geometry", Geometry, remedy)
        self.geometry: Any = geometry
        self.dim = geometry.dim
        meshes = build_meshes(
            geometry, degree, elements, periodic, seam_continuity, size, wide_ends
        )
        self.patches = tuple(map(PatchSpace, geometry.patches, meshes))
        self.interfaces = tuple(space_joins(geometry, periodic).interfaces)
        self.vector_parts = consecutive(patch.vector_size for patch in self.patches)
        self.scalar_parts = consecutive(patch.scalar_size for patch in self.patches)
        self.vector_size = self.vector_parts[-1].stop
        self.scalar_size = self.scalar_parts[-1].stop

    def only_patch(self, attribute: str, owner: str = "space") -> PatchSpace:
        """The patch, for an attribute that has no meaning on several."""
        if len(self.patches) > 1:
            raise ValueError(
                f"{owner}.{attribute} belongs to a single patch, and this {owner} has "
                f"{len(self.patches)}: use {owner}.patches[k].{attribute}"
            )
        return self.patches[0]

    @property
    def degree(self) -> tuple[int, ...]:
        """Per direction, if all patches agree."""
        if len({patch.degree for patch in self.patches}) > 1:
            self.only_patch("degree")
        return self.patches[0].degree

    @property
    def splines(self) -> tuple[Splines, ...]:
        """Per direction of a single patch."""
        return self.only_patch("splines").splines

    @property
    def elements(self) -> tuple[int, ...]:
        """Their number per direction of a single patch."""
        return self.only_patch("elements").elements

    @property
    def breaks(self) -> tuple[Array, ...]:
        """The element boundaries per direction of a single patch."""
        return self.only_patch("breaks").breaks

    @property
    def periodic(self) -> tuple[int, ...]:
        """The periodic directions of a single patch."""
        return self.only_patch("periodic").periodic

    def vector_field(self, coefficients: Array) -> Field:
        """The field of X¹ with these coefficients."""
        return Field(self, checks.real_array(coefficients, "coefficients"), True)

    def scalar_field(self, coefficients: Array) -> Field:
        """The field of X² with these coefficients."""
        return Field(self, checks.real_array(coefficients, "coefficients"), False)

    def project_vector(
        self, f: Function, projector: str | ProjectorFamily = "interpolation"
    ) -> Field:
        """Π¹f, for a vector function f."""
        return self._projected(f, projector, True)

    def project_scalar(
        self, f: Function, projector: str | ProjectorFamily = "interpolation"
    ) -> Field:
        """Π²f, for a scalar function f."""
        return self._projected(f, projector, False)

    def _projected(self, f: Function, projector: str | ProjectorFamily, is_vector: bool) -> Field:
        projections = [Projection(patch, projector) for patch in self.patches]
        parts = map(Projection.project, projections, samplers(f, self.geometry, "f", is_vector))
        return Field(self, np.concatenate(list(parts)), is_vector)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the mesh; see `iga_wave.plots.plot_mesh`."""
        from iga_wave.plots import plot_mesh

        return plot_mesh(self, ax, **options)

    def same_as(self, other: "DeRham") -> bool:
        """Whether coefficients mean the same in both spaces."""
        return other is self or (
            len(self.patches) == len(other.patches)
            and all(map(PatchSpace.same_as, self.patches, other.patches))
        )

    def __repr__(self) -> str:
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
