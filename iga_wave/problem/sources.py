"""The `source` argument, sorted into shapes and points."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.functions.datum import Datum
from iga_wave.functions.material import Material
from iga_wave.functions.patchwise import Patchwise
from iga_wave.functions.sampler import Sampler
from iga_wave.functions.timed import Separable
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards import checks
from iga_wave.guards.errors import format_point, warn_accuracy
from iga_wave.problem.boundary import side_name
from iga_wave.problem.compressibility import mean_compressibility, points_on_sides
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.pressure import Pressure
from iga_wave.spaces.probes import deltas_at
from iga_wave.topology.locate import Located, locate_in_patches
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array, Function, Side, Sparse


class Part(NamedTuple):
    """Data on a patch of the geometry, or on one of its sides."""

    patch: int
    side: Side | None
    datum: Datum


@dataclass(frozen=True, eq=False)
class PointSource:
    """f = signal(t) δ(x - position), anywhere in the domain or on its boundary.

    A source and a receiver can trade places: to round-off up to degree 3, and above that to the
    accuracy of the mesh. Within some six elements of it, the field is only what the mesh can make
    of a singularity.

    In open 3D space it gives u = signal(t - r/c) / (4πc²r). A monopole with the volume flow Q has
    the signal ρc²Q′(t).

    Args:
        position: Its physical coordinates.
        signal: A function of time that starts from zero.

    Example:
        >>> shot = iw.PointSource((0.5, 0.5), iw.ricker(2.0))
        >>> wave = iw.ExplicitWave(iw.DeRham(iw.box(1, 1), 4, 24), c=1.0, source=shot)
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
        shapes: For each source that is no point, its `Datum` on each patch of the geometry.
        signals: One `Datum` for each signal of the points.
        located: The points.
    """

    def __init__(
        self,
        space: DeRham,
        given: Function,
        media: Sequence[Material],
        soft: Collection[PatchSide] = (),
    ) -> None:
        """`soft` holds the sides on which u is given, where a point has no effect."""
        listed = isinstance(given, list | tuple)
        every = list(given) if listed else [] if given is None else [given]
        if len(every) > 1 and all(isinstance(f, Number) for f in every):
            raise TypeError(
                "source is a list of numbers, which would be added up. For one value per patch, "
                "use iga_wave.PerPatch"
            )
        self._space, self._media, domain = space, media, space.geometry
        functions, patches = Patchwise(domain), range(len(domain.patches))
        self.shapes = [
            [functions.datum(f, f"source[{n}]" if listed else "source", k) for k in patches]
            for n, f in enumerate(every)
            if not isinstance(f, PointSource)
        ]
        self._points = [f for f in every if isinstance(f, PointSource)]
        self._groups = defaultdict(list)  # the numbers of the points that share each signal
        for number, point in enumerate(self._points):
            self._groups[id(point.signal)].append(number)
        self.signals = [_signal(self._points[group[0]], domain) for group in self._groups.values()]
        self.located = _located(space, self._points) if self._points else []
        self._silent = points_on_sides(space.whole, self.located, soft)
        if self._silent:
            number, side = next(iter(self._silent.items()))
            warn_accuracy(
                f"the point source at {format_point(self._points[number].position)} lies on "
                f"{side_name(space.whole, side)}, where u is given, and so has no effect: move it "
                "inside, or make that side 'neumann'"
            )

    def __bool__(self) -> bool:
        return bool(self.shapes or self.signals)

    def strengths(self) -> Sparse:
        """1/κ at each point, as [signal, point]. It is zero where u is given."""
        local = [points for points in self.located if points.patch in self._space.places]
        compressibility = mean_compressibility(
            self._space.whole, self._media, len(self._points), local
        )
        compressibility[list(self._silent)] = 0
        groups = list(self._groups.values())
        columns = np.concatenate(groups)
        entries = compressibility[columns], columns, np.cumsum([0, *map(len, groups)])
        return sparse.csr_array(entries)

    def point_moments(self, pressure: Pressure | None = None) -> Sparse:
        """∫ fψ/κ for the basis ψ of X², with a column for each of the `signals`.

        With the `pressure`, they are M₂ times what the points add to q′.
        """
        rows = self.strengths() @ deltas_at(self._space, self.located)
        if pressure is None:
            return sparse.csc_array(rows.T)
        sums = (rows[[k]].toarray()[0] for k in range(rows.shape[0]))
        return sparse.csc_array(sparse.hstack([_thinned(pressure.transposed(x)) for x in sums]))

    def amplitudes(self, times: Array) -> Array:
        """The `signals`, as [time, signal]."""
        return np.column_stack([datum.signals(times) for datum in self.signals])


def _located(space: DeRham, points: Sequence[PointSource]) -> list[Located]:
    sizes, allowed = {len(point.position) for point in points}, space.geometry.frame.sizes
    if len(sizes) > 1 or not sizes <= set(allowed):
        raise ValueError(
            f"source: a position in this geometry has {allowed[0]} coordinates, "
            f"not {' and '.join(map(str, sorted(sizes)))}"
        )
    positions = np.transpose([point.position for point in points])
    return locate_in_patches(space.geometry, positions, "source: the position", space.open_seams)


def _signal(point: PointSource, domain: Domain) -> Datum:
    name = f"the point source at {format_point(np.array(point.position))}"
    return Datum(Separable(1.0, point.signal), Sampler(1.0, domain.patches[0], name))


def _thinned(column: Array) -> Sparse:
    """A vector as a sparse column, without the tails that are below round-off."""
    kept = np.flatnonzero(np.abs(column) > 1e-14 * np.abs(column).max(initial=0))
    return sparse.csc_array((column[kept], kept, [0, len(kept)]), (len(column), 1))
