"""Conditions on sides that carry data."""

from dataclasses import dataclass

from iga_wave.base import checks
from iga_wave.functions.timed import Separable, TimeDependent


@dataclass(frozen=True)
class Dirichlet:
    """The condition u = g on a side, for `TimeDependent` or `Separable` g.

    The scheme imposes u_t = g_t, so u0 must equal g on that side at the start.
    """

    g: TimeDependent | Separable

    def __post_init__(self) -> None:
        if not isinstance(self.g, TimeDependent | Separable):
            raise TypeError(
                "g must be TimeDependent(lambda x, y, t: ...) or Separable(shape, signal). Values "
                "that are constant in time come from u0, on a plain 'dirichlet' side"
            )


@dataclass(frozen=True)
class MatchedLayer:
    """An open side, for `ExplicitWave`: waves die out, with no echo, within `width` of it.

    The layer lies inside the domain, and the fields there are not physical. One wavelength is
    enough. The side must be flat, and the mesh and the medium must not change across the layer.
    """

    width: float

    def __post_init__(self) -> None:
        checks.positive(self.width, "width")
