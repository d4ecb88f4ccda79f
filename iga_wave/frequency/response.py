"""The steady state of a problem at some frequencies, as users get it."""

import copy
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from iga_wave import above
from iga_wave.frequency.complex_field import ComplexField
from iga_wave.frequency.far_field import far_field
from iga_wave.frequency.ports import incident_power
from iga_wave.frequency.sides import SidePoints, SideWaves, points_of, power_through
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards import checks
from iga_wave.guards.errors import distinct_labels
from iga_wave.problem.boundary import side_name
from iga_wave.problem.problem import Problem
from iga_wave.running.traces import Traces
from iga_wave.topology.side_keys import sides_of
from iga_wave.types import Array


class Response:
    """Complex amplitudes that go with exp(2πift), from `wave.response`.

    Attributes:
        frequencies: As they were given, in cycles per unit time.
        space: The `DeRham` of the fields.
        points: The receivers, as [receiver, coordinate].
        u: The amplitudes there, as [frequency, receiver].
        v: Those of v = c∇u, or with a density ∇u/√ρ, as [frequency, receiver, component].

    Example:
        >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Port()}
        >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 32), 1.0, boundary=sides)
        >>> response = wave.response([0.5, 1.0], receivers=[0.25])
        >>> print(np.angle(response.u[:, 0], deg=True).round(), response.power("right").round(4))
        [-45. -90.] [0.5 0.5]
    """

    def __init__(
        self,
        problem: Problem,
        frequencies: Array,
        receivers: Traces | None,
        waves: Mapping[PatchSide, SideWaves],
        fields: Mapping[float, ComplexField],
    ) -> None:
        self.frequencies, self.space = frequencies, problem.space
        self._problem, self._waves, self._fields = problem, waves, fields
        shape = len(frequencies), 0, problem.space.geometry.frame.sizes[0]
        self.points = np.zeros(shape[1:]) if receivers is None else receivers.points
        self.u = np.zeros(shape[:2], complex) if receivers is None else receivers.u
        self.v = np.zeros(shape, complex) if receivers is None else receivers.v

    def field(self, frequency: float) -> ComplexField:
        """The amplitude of u everywhere, at one of the frequencies that were given as `fields`.

        Args:
            frequency: In cycles per unit time.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Port()}
            >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, boundary=sides)
            >>> u = wave.response([0.5, 1.0], fields=[0.5]).field(0.5)
            >>> print(u(0.25).round(3))  # exp(-iπx)
            (0.707-0.707j)
        """
        kept = list(self._fields)
        return self._fields[kept[number_of(np.array(kept), frequency, "field", "fields")]]

    def at(self, rows: Any) -> "Response":
        """The response at the frequencies with these numbers, or where this mask holds.

        Args:
            rows: Numbers from 0, a slice, or a mask with an entry for each frequency.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Port()}
            >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, boundary=sides)
            >>> print(wave.response([0.25, 0.5, 1.0]).at([0, 2]).frequencies)
            [0.25 1.  ]
        """
        part, rows = copy.copy(self), np.atleast_1d(np.arange(len(self.frequencies))[rows])
        part.frequencies, part.u, part.v = self.frequencies[rows], self.u[rows], self.v[rows]
        part._waves = {
            side: wave._replace(u=wave.u[rows], flux=wave.flux[rows])
            for side, wave in self._waves.items()
        }
        return part

    def _points(self, key: Any) -> Iterator[SidePoints]:
        space, outer = self.space.whole, self._problem.boundary.outer
        named = [
            side for single in _as_list(key) for side in sides_of(single, space.geometry, outer)
        ]
        sides = [side for side in dict.fromkeys(named) if side in outer]
        if not sides:
            what = side_name(space, named[0]) if named else repr(key)
            raise ValueError(
                f"sides: {what} is no outer side with an area: it is periodic, joined to another "
                "patch, collapsed, or on the axis"
            )
        for side in sides:
            if side in self._problem.boundary.matched:
                raise ValueError(
                    f"sides: {side_name(space, side)} lies behind a MatchedLayer, where no wave "
                    "arrives. Take the power through the other sides, or use `far_field`"
                )
            yield points_of(space, side, self._waves[side])

    def mean(self, sides: Any) -> Array:
        """The mean of u over some sides, for each frequency.

        Args:
            sides: A key of `boundary`, such as "right", or a list of them.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Impedance(3.0)}
            >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, boundary=sides)
            >>> print(abs(wave.response(0.5).mean("right")).round(4))  # The wall reflects a half.
            [1.5]
        """
        integrals, areas = zip(
            *((wave.u @ wave.areas, wave.areas.sum()) for wave in self._points(sides))
        )
        return np.asarray(sum(integrals) / sum(areas))

    def power(self, sides: Any) -> Array:
        """The mean acoustic power that leaves through some sides, for each frequency.

        u is the pressure, so a plane wave carries |u|²/2ρc per unit area. Without a density, the
        equation is that of ρ = 1/c². At a port with a signal, this is the reflected power less the
        incident one.

        Args:
            sides: A key of `boundary`, or a list of them.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Impedance(3.0)}
            >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, boundary=sides)
            >>> print(wave.response(0.5).power("right").round(4))  # 1.5² / 2z
            [0.375]
        """
        omega = 2 * np.pi * self.frequencies
        return np.asarray(sum(power_through(wave, omega) for wave in self._points(sides)))

    def transmission_loss(self, sides: Any) -> Array:
        """10 log₁₀ of the power that the ports send in over that which leaves by `sides`, in dB.

        Args:
            sides: The outlet: a key of `boundary`, or a list of them.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Impedance(3.0)}
            >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, boundary=sides)
            >>> print(wave.response(0.5).transmission_loss("right").round(2))  # 3/4 pass.
            [1.25]
        """
        if not (incident := incident_power(self._problem, self._waves)):
            raise ValueError("a transmission loss needs an incident wave: give a Port a signal")
        if ((power := self.power(sides)) <= 1e-30 * incident).all():
            raise ValueError(f"no power leaves through {sides!r}: name the outlet")
        return np.asarray(10 * np.log10(incident / np.maximum(power, 1e-30 * incident)))

    def far_field(self, directions: Any) -> Array:
        """F [frequency, direction], with u → F exp(-ikr) / r^((d-1)/2) and r from the origin.

        The open sides are those with a `MatchedLayer`, or else the "absorbing" ones round the
        domain. A rigid or soft plane that runs into them counts as endless, and F is zero behind
        it. An axisymmetric domain has d = 3.

        Args:
            directions: A list of vectors of any length, such as [(1, 0), (1, 1)].

        Example:
            >>> source = iw.PointSource((0, 0), iw.ricker(1.0))
            >>> space = iw.DeRham(iw.disc(), 4, 6)
            >>> response = iw.Wave(space, 1.0, boundary="absorbing", source=source).response(1.0)
            >>> print(abs(response.far_field([(1, 0), (0, 1)])).round(4))  # 1 / √(8πk)
            [[0.0796 0.0796]]
        """
        return far_field(self._problem, self.frequencies, self._waves, self._fields, directions)

    def curves(self, sides: Any = None) -> dict[str, Array]:
        """u at each receiver, and its mean over each of a list of `sides`, under their names."""
        names = distinct_labels(self.points) if len(self.points) else []
        curves = {f"u{name}": column for name, column in zip(names, self.u.T)}
        curves |= {f"mean({_label(key)})": self.mean(key) for key in _as_list(sides)}
        if not curves:
            raise ValueError("this response has no receivers: give it some, or name some sides=")
        return curves

    def to_csv(self, path: str | Path, sides: Any = None) -> None:
        """Write a row for each frequency, with the real and imaginary parts of u at the receivers.

        Args:
            path: The file.
            sides: A key of `boundary` or a list of them, each of which adds its mean and its power.
                If a `Port` sends a wave in, a `Port` without a signal adds the transmission loss.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Port()}
            >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, boundary=sides)
            >>> wave.response([0.5, 1.0], receivers=[0.5]).to_csv("response.csv", "right")
        """
        columns = {"frequency": self.frequencies}
        for name, values in self.curves(sides).items():
            columns |= {f"Re {name}": values.real, f"Im {name}": values.imag}
        columns |= {f"power({_label(key)})": self.power(key) for key in _as_list(sides)}
        for key in filter(self._is_outlet, _as_list(sides)):
            columns[f"transmission loss({_label(key)}) (dB)"] = self.transmission_loss(key)
        if self.space.ranks.rank == 0:
            rows = np.transpose(list(columns.values())).tolist()
            above.atomic.write_table(Path(path), columns, rows)

    def _is_outlet(self, key: Any) -> bool:
        boundary = self._problem.boundary
        inlets = boundary.dirichlet.keys() & boundary.ports
        sides = set(sides_of(key, self.space.geometry, boundary.outer))
        return bool(inlets) and sides <= set(boundary.ports) - inlets

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the level and the phase; see `iga_wave.plots.plot_response`.

        Args:
            ax: Two of Matplotlib's axes; one, for the level alone; or None for a new figure.
            options: Those of `plot_response`.

        Example:
            >>> sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Impedance(3.0)}
            >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, boundary=sides)
            >>> axes = wave.response(np.linspace(0.1, 1, 10), receivers=[0.5]).plot()
        """
        return above.plots.plot_response(self, ax, **options)

    def plot_pattern(self, frequencies: Any = None, ax: Any = None, **options: Any) -> Any:
        """Draw the far field's polar pattern; see `iga_wave.plots.plot_pattern`.

        Args:
            frequencies: One of the response's or a list of them. By default, up to four.
            ax: Matplotlib's polar axes, or None for a new figure.
            options: Those of `plot_pattern`.

        Example:
            >>> source = iw.PointSource((0, 0), iw.ricker(1.0))
            >>> space = iw.DeRham(iw.disc(), 4, 6)
            >>> response = iw.Wave(space, 1.0, boundary="absorbing", source=source).response(1.0)
            >>> ax = response.plot_pattern()
        """
        return above.plots.plot_pattern(self, frequencies, ax, **options)

    def __repr__(self) -> str:
        return (
            f"<Response: {len(self.frequencies)} frequencies from {self.frequencies.min():g} to "
            f"{self.frequencies.max():g}, {len(self.points)} receivers, {len(self._fields)} fields>"
        )


def number_of(frequencies: Array, frequency: Any, name: str, source: str) -> int:
    """Where a frequency stands among those of the argument `source`, up to round-off."""
    gaps = np.abs(frequencies - checks.finite(frequency, f"{name}: a frequency"))
    if not len(gaps) or gaps.min() > 1e-9 * abs(frequency):
        nearest = (
            f", of which the nearest is {frequencies[gaps.argmin()]:.12g}" if len(gaps) else ""
        )
        raise ValueError(f"{name}: {frequency:.12g} is not among the response's {source}{nearest}")
    return int(gaps.argmin())


def _as_list(sides: Any) -> list[Any]:
    return sides if isinstance(sides, list) else [] if sides is None else [sides]


def _label(key: Any) -> str:
    return key if isinstance(key, str) else repr(key)
