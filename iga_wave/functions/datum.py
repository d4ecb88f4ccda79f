"""Sources and boundary data, in terms of a scheme's coefficients."""

from collections.abc import Callable

from iga_wave.base import checks
from iga_wave.base.types import Array, Function
from iga_wave.functions.sampler import Sampler
from iga_wave.functions.signatures import check_not_frozen
from iga_wave.functions.timed import Separable, TimeDependent
from iga_wave.geometry.geometry import Geometry


class Datum:
    """A function of position and time in any of its forms."""

    def __init__(self, f: Function, geometry: Geometry, name: str) -> None:
        self._signal = f.signal if isinstance(f, Separable) else lambda _: 1.0
        self.sampler = Sampler(f.shape if isinstance(f, Separable) else f, geometry, name)
        self.changes = isinstance(f, Separable | TimeDependent)
        check_not_frozen(f, name)

    def signal(self, t: float) -> float:
        """The factor of a `Separable` shape at time t."""
        return checks.finite(self._signal(t), f"the signal of {self.sampler.name} at t = {t:g}")

    def discretised(self, linear: Callable[[Sampler, float], Array]) -> Callable[[float], Array]:
        """t ↦ linear(f, t). Only a general f(x, t) is sampled more than once."""
        if self.sampler.timed:
            return lambda t: linear(self.sampler, t)
        shape = linear(self.sampler, 0.0)
        return lambda t: self.signal(t) * shape
