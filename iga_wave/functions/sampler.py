"""The checked values of any function on the grids of a geometry."""

import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np

from iga_wave.functions.callables import as_rows, evaluate
from iga_wave.functions.continuation import Limit, within
from iga_wave.functions.grid_function import GridFunction
from iga_wave.functions.interior import Interior, clearance
from iga_wave.functions.interpolators import Table, as_table
from iga_wave.functions.signatures import coordinate_count, is_signal
from iga_wave.functions.tables import Sampled
from iga_wave.functions.timed import TimeDependent
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.types import Array, Function, Grid

_SCATTERED = 4  # A table without axes counts as having so many cells per element.


class Sampler:
    """Any of the forms that a function may take, behind one checked evaluation on one patch.

    Args:
        f: The function as the user gave it, which is kept as `given`.
        geometry: The patch.
        name: What messages call the function.
        vector: Whether it has components.
        interior: That of the patch within a domain of several.
        limits: Beyond these, f is continued along their normals.
        like: A sampler of the same f on another patch, which spares a second inspection of f.

    Attributes:
        timed: Whether f is `TimeDependent`.
        table: f as a `Table`, if it is one.
    """

    def __init__(
        self,
        f: Function,
        geometry: Geometry,
        name: str,
        vector: bool = False,
        interior: Interior | None = None,
        limits: Sequence[Limit] = (),
        like: "Sampler | None" = None,
    ) -> None:
        self.given, self.geometry, self.name, self.vector = f, geometry, name, vector
        self.timed = isinstance(f, TimeDependent)
        self._interior, self._limits = interior or Interior(geometry), limits
        self.table: Table | None = like.table if like else None
        self._coordinates: int = like._coordinates if like else 0  # Only a callable takes any.
        self._rows = self._evaluator(f.function if self.timed else f)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        arguments = self.given, self.geometry, self.name, self.vector, self._interior, self._limits
        return type(self), arguments

    def __call__(self, mapped: Mapped, t: float = 0.0) -> Array:
        """Real, finite values on a grid. A vector has its local components first."""
        rows = self._rows(mapped, t)
        if rows.dtype.kind == "c":
            self.require(~rows.imag.any(axis=0), mapped, rows, "real", t)
            rows = rows.real
        self.require(np.isfinite(rows).all(axis=0), mapped, rows, "finite", t)
        values = rows.reshape(len(rows), *mapped.shape)
        return values if self.vector else values[0]

    def points(self, mapped: Mapped) -> Array:
        """The points at which a callable is evaluated, with one row for each of its coordinates."""
        points = self._interior.points(mapped, self._coordinates)
        return within(self._limits, self.geometry.frame, points)

    @property
    def is_table(self) -> bool:
        """Whether it is a table of position alone: `Gridded`, or one of SciPy's interpolators."""
        return self.table is not None and not self.timed

    def cells_crossed(self, breaks: Grid) -> Array:
        """The most cells of a table that an element crosses, as [direction, axis of the table]."""
        if self.table is None or not self.table.nodes:
            return np.full((len(breaks), 1), _SCATTERED)
        corners = self.geometry.on(breaks)
        cells = self.table.cells_of(self.points(corners)).reshape(-1, *corners.shape)
        steps = (np.abs(np.diff(cells, axis=a + 1)) for a in range(len(breaks)))
        return np.array([step.reshape(len(step), -1).max(axis=1) for step in steps])

    def constant(self) -> float:
        """The checked value, for a function that was given as a number."""
        return float(self(self.geometry.on([knots[:1] for knots in self.geometry.breaks])).item())

    def require(self, good: Any, mapped: Mapped, values: Array, quality: str, t: float) -> None:
        """Raise, saying where, unless the mask `good` holds everywhere."""
        if good.all():
            return
        index = int(good.argmin())
        found = ", ".join(f"{x:.6g}" for x in values.reshape(-1, good.size)[:, index])
        where = self.geometry.survey.describe(mapped, index)
        if self.timed:
            where += f", t = {t:g}"
        raise ValueError(f"{self.name} must be {quality} everywhere, but is {found} at {where}")

    def _evaluator(self, f: Function) -> Callable[[Mapped, float], Array]:
        geometry, name = self.geometry, self.name
        if isinstance(f, GridFunction):
            if f.is_vector != self.vector:
                raise TypeError(f"{name} must be a {'vector' if self.vector else 'scalar'} field")
            if geometry.same_map(f.geometry) and not self._limits:
                return lambda mapped, _: _flat(f.local_values(mapped), mapped)
        if (adopted := geometry.adopt(f, name)) is not None:
            return lambda mapped, _: self._local(_flat(adopted(mapped), mapped))
        if type(f).__module__.startswith("nutils."):
            raise TypeError(
                f"{name} is a nutils function, which needs a geometry from from_nutils(topo, geom)"
            )
        if callable(f):
            if not self._coordinates:
                self._inspect(f)
            return lambda mapped, t: self._interior.own_values(mapped, partial(self._call, f, t))
        if self.vector and isinstance(f, numbers.Real) and f == 0:
            f = [0.0] * geometry.frame.sizes[0]
        if self.vector and (isinstance(f, tuple | list) or np.shape(f) in ((1,), (2,), (3,))):
            parts = [Sampler(part, geometry, name, interior=self._interior) for part in f]
            return lambda mapped, _: self._local(np.array([p(mapped).ravel() for p in parts]))
        if not isinstance(f, numbers.Number) and not (isinstance(f, np.ndarray) and f.ndim == 0):
            is_listed = isinstance(f, list | tuple | dict)
            hint = ". For one value per patch, use iga_wave.PerPatch" if is_listed else ""
            raise TypeError(
                f"{name} must be a number or a function of position, not a {type(f).__name__}{hint}"
            )
        return lambda mapped, _: self._local(as_rows(f, name, math.prod(mapped.shape), False))

    def _inspect(self, f: Callable[..., Any]) -> None:
        """Find whether a callable is a table, and how many coordinates it takes."""
        if isinstance(f, Sampled) or is_signal(f):
            raise TypeError(
                f"{self.name} depends on time alone. A source or the data on a side need a shape, "
                "as in iga_wave.Separable(1, signal), and c must be an iga_wave.TimeDependent"
            )
        sizes, self.table = self.geometry.frame.sizes, as_table(f)
        if self.table is None:
            self._coordinates = coordinate_count(f, self.name, sizes, self.timed)
            return
        self._coordinates = self.table.size - self.timed
        if self._coordinates not in sizes:
            axes = "1 axis" if self.table.size == 1 else f"{self.table.size} axes"
            raise ValueError(
                f"the table of {self.name} has {axes}, but needs "
                f"{sizes[0] + self.timed}: {', '.join([*'xyz'[: sizes[0]], *'t' * self.timed])}. "
                "For a profile, write a function such as lambda x, y: table(y)"
            )

    def _call(self, f: Callable[..., Any], t: float, mapped: Mapped) -> Array:
        points = self.points(mapped)
        if self.table is None:
            now = (lambda *x: f(*x, t)) if self.timed else f
            return self._local(evaluate(now, self.name, points, self.vector))
        if self.timed:
            points = np.vstack([points, np.full(points.shape[1], t)])
        if self.table.extrapolates:
            self.table.check_covers(points, self.name)
        return self._local(self.table.values(points, self.name))

    def _local(self, rows: Array) -> Array:
        sizes = self.geometry.frame.sizes if self.vector else (1,)
        if len(rows) not in sizes:
            raise ValueError(
                f"{self.name} must have {' or '.join(map(str, sizes))} components, not {len(rows)}"
            )
        return self.geometry.frame.local_vectors(rows) if self.vector else rows


def sample_together(samplers: Sequence[Sampler], maps: Sequence[Mapped], t: float = 0.0) -> Array:
    """The values [patch, ...] of scalar samplers, on one grid of unit parameters in each patch.

    A plain function is called once for all the patches that have it, if the grid keeps clear of
    their sides.
    """
    if len(samplers) == 1:
        return samplers[0](maps[0], t)[None]
    room, groups = clearance(samplers[0].geometry, maps[0]), defaultdict(list)
    for k, sampler in enumerate(samplers):
        needs_only_positions = isinstance(sampler.given, int | float) or (
            sampler._coordinates and not sampler._limits and room > sampler._interior.margin
        )
        groups[id(sampler.given) if needs_only_positions else -k].append(k)
    values = np.empty((len(maps), *maps[0].shape))
    for members in groups.values():
        if len(members) > 1:
            with suppress(ValueError):  # The patch at fault raises it again, with the right place.
                geometries = [samplers[k].geometry for k in members]
                points = _end_to_end(geometries, [maps[k] for k in members])
                values[members] = samplers[members[0]](points, t).reshape(-1, *maps[0].shape)
                continue
        values[members] = [samplers[k](maps[k], t) for k in members]
    return values


def _end_to_end(geometries: Sequence[Geometry], maps: Sequence[Mapped]) -> Mapped:
    """The positions of one grid in many patches, which pose as inner points of the first patch."""
    grid = maps[0].grid
    if all(isinstance(patch, NurbsPatch) and patch.is_multilinear for patch in geometries):
        unit = ((x - knots[0]) / np.ptp(knots) for x, knots in zip(grid, geometries[0].breaks))
        shares = reduce(np.kron, (np.array([1 - x, x]) for x in unit))
        corners = np.array([patch.hull for patch in geometries]).swapaxes(0, 1)
        positions = (corners @ shares).reshape(len(corners), -1)
    else:
        positions = np.hstack([mapped.columns for mapped in maps])
    parameters = np.broadcast_to(maps[0].parameters(0)[:, None], (len(grid), positions.shape[1]))
    points = geometries[0].at(parameters)
    points.positions = positions
    return points


def _flat(values: Array, mapped: Mapped) -> Array:
    return values.reshape(-1, math.prod(mapped.shape))
