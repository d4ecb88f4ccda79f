"""The tensor-product structure of a `DeRham` that has one patch."""

from abc import ABC, abstractmethod

from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines
from iga_wave.types import Array, Grid, Indices, Side, Sparse


class SinglePatchMethods(ABC):
    """Members of `PatchSpace` that a `DeRham` offers too. On several patches, they raise."""

    @abstractmethod
    def only_patch(self, attribute: str, owner: str = "space") -> PatchSpace:
        """The patch, for an attribute that has no meaning on several."""

    @property
    def splines(self) -> tuple[Splines, ...]:
        """The `Splines` of each direction of a single patch."""
        return self.only_patch("splines").splines

    @property
    def elements(self) -> tuple[int, ...]:
        """The number of elements in each direction of a single patch."""
        return self.only_patch("elements").elements

    @property
    def breaks(self) -> tuple[Array, ...]:
        """The element boundaries per direction of a single patch."""
        return self.only_patch("breaks").breaks

    @property
    def periodic(self) -> tuple[int, ...]:
        """The periodic directions of a single patch."""
        return self.only_patch("periodic").periodic

    @property
    def components(self) -> list[slice]:
        """The coefficients of each component of X¹."""
        return self.only_patch("components").components

    def shape(self, component: int | None) -> tuple[int, ...]:
        """The tensor shape of a component of X¹, or (None) of X²."""
        return self.only_patch("shape").shape(component)

    def bases(self, grid: Grid, component: int | None) -> list[Sparse]:
        """The univariate factors of that basis on a grid."""
        return self.only_patch("bases").bases(grid, component)

    def all_bases(self, grid: Grid) -> list[list[Sparse]]:
        """The univariate bases of each component, and then of X²."""
        return self.only_patch("all_bases").all_bases(grid)

    def quadrature(self, extra: int = 1) -> tuple[list[Array], list[Array]]:
        """The Gauss rule with p + `extra` points per element."""
        return self.only_patch("quadrature").quadrature(extra)

    def side_unknowns(self, side: Side) -> Indices:
        """The coefficients with flux through a side."""
        return self.only_patch("side_unknowns").side_unknowns(side)
