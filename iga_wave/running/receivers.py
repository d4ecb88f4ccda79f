"""Traces of the solution at fixed physical points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from iga_wave.base import checks
from iga_wave.base.types import Array
from iga_wave.geometry.locate import locate_in_patches, point_columns
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.probes import values_at


@dataclass(frozen=True, eq=False)
class Traces:
    """What the receivers saw: `phi` and `u` as [time, receiver], `v` as [time, receiver, i]."""

    points: Array
    phi: Array
    u: Array
    v: Array

    def __repr__(self) -> str:
        return f"<Traces: {len(self.points)} receivers, {len(self.phi)} times>"


class Receivers:
    """The points, located once, and the sparse rows that evaluate a state there."""

    def __init__(self, space: DeRham, points: Any) -> None:
        self._space, self._points = space, checks.real_array(points, "receivers")
        if self._points.ndim == 1 and space.geometry.frame.sizes[0] == 1:
            self._points = self._points[:, None]
        if self._points.ndim != 2 or not len(self._points):
            raise ValueError("receivers must be a list of points, such as [(x, y)]")
        columns = point_columns(space.geometry, list(self._points.T))[0]
        located = locate_in_patches(space.geometry, columns, "receivers: the point")
        self._scalar, self._vector = (values_at(space, v, located) for v in (False, True))
        self.width = (2 + space.dim) * len(self._points)

    def read(self, state: State) -> Array:
        """One flat record."""
        phi, u = (self._scalar @ field.coefficients for field in (state.phi, state.u))
        return np.concatenate([phi, u, self._vector @ state.v.coefficients])

    def traces(self, records: Array) -> Traces:
        """The records of a run, by name."""
        table = records.reshape(len(records), -1, len(self._points)).swapaxes(0, 1)
        v = self._space.geometry.frame.vectors(table[2:])
        return Traces(self._points, table[0], table[1], np.moveaxis(v, 0, -1))
