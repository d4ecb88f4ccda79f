"""The `source` argument, sorted into shapes and points."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from iga_wave.base import checks
from iga_wave.base.types import Array, Function, Sparse
from iga_wave.functions import patchwise
from iga_wave.functions.datum import Datum
from iga_wave.functions.material import Material
from iga_wave.functions.timed import Separable
from iga_wave.geometry.locate import Located, locate_in_patches, point_columns
from iga_wave.operators.pressure import Pressure
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.probes import values_at


@dataclass(frozen=True, eq=False)
class PointSource:
    """f = signal(t) δ(x - position), anywhere in the domain or on its boundary.

    It is the adjoint of a receiver, so the two can trade places. Within a few elements of it, the
    field is only what the mesh can make of a singularity.
    """

    position: Any
    signal: Callable[[float], Any]

    def __post_init__(self) -> None:
        position = np.atleast_1d(checks.real_array(self.position, "position"))
        if position.ndim != 1 or not 1 <= len(position) <= 3:
            raise ValueError(f"position must be one point, such as (x, y), not {self.position!r}")
        object.__setattr__(self, "position", tuple(position.tolist()))
        Separable(1.0, self.signal)  # which checks the signal


class Sources:
    """None, one source, or a list of them.

    Attributes:
        shapes: For each source that is no point, its `Datum` on each patch.
        signals: One `Datum` for each signal of the points.
        located: The points.
    """

    def __init__(self, space: DeRham, given: Function) -> None:
        listed = isinstance(given, list | tuple)
        every = list(given) if listed else [] if given is None else [given]
        self._space, domain = space, space.geometry
        self.shapes = [
            patchwise.data(f, domain, f"source[{k}]" if listed else "source")
            for k, f in enumerate(every)
            if not isinstance(f, PointSource)
        ]
        self._points = [f for f in every if isinstance(f, PointSource)]
        self._groups = defaultdict(list)
        for number, point in enumerate(self._points):
            self._groups[id(point.signal)].append(number)
        firsts = (self._points[numbers[0]] for numbers in self._groups.values())
        name = "a point source" if len(self._groups) > 1 else "the point source"
        self.signals = [Datum(Separable(1.0, f.signal), domain.patches[0], name) for f in firsts]
        self.located: list[Located] = []
        if self._points:
            columns = [point_columns(domain, f.position)[0] for f in self._points]
            if len({len(column) for column in columns}) > 1:
                raise ValueError("source: all positions must have the same number of coordinates")
            self.located = locate_in_patches(domain, np.hstack(columns), "source: the position")

    def __bool__(self) -> bool:
        return bool(self.shapes or self.signals)

    def point_moments(self, materials: Sequence[Material], pressure: Pressure) -> Sparse:
        """M₂ times what the points add to q′, with a column for each of the `signals`."""
        softness = np.empty(len(self._points))
        for patch, columns, parameters in self.located:
            material = materials[patch]
            softness[columns] = 1 / material.stiffness(material.c.geometry.at(parameters))
        rows = values_at(self._space, False, self.located)
        sums = (softness[numbers] @ rows[numbers] for numbers in self._groups.values())
        return sparse.csc_array(sparse.hstack([thinned(pressure.transposed(x)) for x in sums]))

    def amplitudes(self, times: Array) -> Array:
        """The `signals`, as [time, signal]."""
        return np.column_stack([datum.signals(times) for datum in self.signals])


def thinned(column: Array) -> Sparse:
    """A vector as a sparse column, without the tails that are below round-off."""
    kept = np.flatnonzero(np.abs(column) > 1e-14 * np.abs(column).max())
    return sparse.csc_array((column[kept], kept, [0, len(kept)]), (len(column), 1))
