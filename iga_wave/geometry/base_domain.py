"""What one patch and several have in common, so that either can stand for a domain."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, TypeVar, cast

from iga_wave import above
from iga_wave.geometry.axis import Axis
from iga_wave.geometry.frame import Frame
from iga_wave.geometry.interfaces import Interface, PatchSide, joined_sides
from iga_wave.types import Array

if TYPE_CHECKING:
    from iga_wave.topology.multipatch import Domain, Multipatch

Self = TypeVar("Self", bound="BaseDomain")


class BaseDomain(ABC):
    """The base of `Geometry` and `Multipatch`. One patch has neither interfaces nor slits."""

    dim: int
    frame: Frame
    interfaces: tuple[Interface, ...] = ()
    slits: tuple[PatchSide, ...] = ()
    tolerance = 1e-6
    has_usual_names = True
    """False if names such as "left" would mislead, as on most outlines, drawings and meshes."""

    @property
    def axis(self) -> Axis | None:
        """The axis of an axisymmetric domain, or None."""
        return self.frame.axis

    @cached_property
    def outer_sides(self) -> tuple[PatchSide, ...]:
        """The sides that belong to no interface, slits and collapsed ones included."""
        joined = joined_sides(self.interfaces)
        sides = product(range(len(cast("Domain", self).patches)), range(self.dim), (0, 1))
        return tuple(PatchSide(*side) for side in sides if side not in joined)

    @cached_property
    def is_aligned(self) -> bool:
        """Whether each direction keeps its number and its sense across every interface."""
        return all(interface.is_aligned for interface in self.interfaces)

    @abstractmethod
    def _about(self: Self, axis: Axis | None) -> Self:
        """A copy that turns about this axis, or about none."""

    def axisymmetric(self: Self, axis: str) -> Self:
        """The body of revolution that this flat domain makes about a coordinate axis.

        It goes wherever a geometry does. Functions and points keep the coordinates (x, y) of the
        section, while measures, norms and energies are those of the body. Sides on the axis take
        no condition, and a point source off the axis is a ring of that total strength.

        Args:
            axis: "x" or "y". The domain may touch this axis, but not cross it.

        Example:
            >>> cylinder = iw.box(3, 1).axisymmetric("x")
            >>> round(cylinder.measure / np.pi, 12)
            3.0
        """
        return self._about(above.revolution.fitted_axis(cast("Domain", self), axis))

    def extrude(self, length: float) -> "Domain":
        """The solid over a flat domain, with its names, and "front" and "back" for its ends.

        Args:
            length: Along z, in the units of the domain.

        Example:
            >>> round(iw.disc(1).extrude(2).measure / np.pi, 9)
            2.0
        """
        return above.extrusion.extrude(cast("Domain", self), length)

    def padded(self, width: float, sides: Any = None) -> "Multipatch":
        """The domain with a collar of that width outside some sides, all by default.

        The sides' names move outwards, so that `MatchedLayer(width)` fills the collar.

        Args:
            width: In the units of the domain. One wavelength is enough for a PML.
            sides: A key of `boundary`. The sides must be flat or round.

        Example:
            >>> round(iw.disc(1).padded(0.5).measure / np.pi, 9)
            2.25
        """
        return above.padding.padded(cast("Domain", self), width, sides)

    def split(self, axis: int, parameters: float | Sequence[float] | Array) -> "Multipatch":
        """Cut each patch at those parameters that lie inside one of its directions.

        The pieces come in that order, and keep their parameters and the names of the sides. The
        cuts continue through the neighbours, so that whole sides still meet.

        Args:
            axis: The parametric direction, from 0.
            parameters: One value, or several that increase.

        Example:
            >>> [round(patch.measure, 6) for patch in iw.quarter_ring().split(1, 0.5).patches]
            [1.178097, 1.178097]
        """
        return above.cutting.split(cast("Domain", self), axis, parameters)

    def partition(self, count: int, *, comm: Any = None) -> "Multipatch":
        """Cut the domain into about `count` compact patches of similar measure. None are merged.

        Args:
            count: The number of patches to aim at, such as that of the MPI ranks.
            comm: An mpi4py communicator, whose ranks share the work. All must make this call.

        Example:
            >>> len(iw.box(2, 2).partition(4).patches)
            4
        """
        return above.partition.partition(cast("Domain", self), count, comm)

    def plot(self, ax: Any = None, *, patches: Iterable[int] | None = None) -> Any:
        """Draw the patches, interfaces and names of sides. See `iga_wave.plots.plot_domain`.

        Args:
            ax: Matplotlib's axes, or None for a new figure.
            patches: The numbers of the patches to draw; by default, all.

        Example:
            >>> ax = iw.disc().plot(patches=[0, 1])
        """
        return above.plots.plot_domain(cast("Domain", self), ax, patches=patches)
