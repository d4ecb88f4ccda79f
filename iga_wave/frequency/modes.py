"""The modes of a problem, as users get them."""

import copy
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from iga_wave import above
from iga_wave.frequency.complex_field import ComplexField
from iga_wave.guards.errors import AccuracyWarning
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.types import Array


class Modes:
    """Free vibrations u = shape · exp(iωt - decay·t), from `wave.modes`, in the order of their ω.

    Attributes:
        omega: The angular frequencies, in radians per unit time.
        frequencies: The same in cycles per unit time.
        decay: The rates at which the amplitudes fall, which are zero without losses.
        shapes: Fields of u, with the L² norm 1. With losses, each is a `ComplexField` whose real
            part is as large as it can be.

    Example:
        >>> modes = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), c=1.0, damping=0.2).modes(2)
        >>> print(modes.frequencies.round(3), modes.decay.round(3))
        [0.5 1. ] [0.1 0.1]
    """

    def __init__(
        self,
        space: DeRham,
        values: Array,
        coefficients: Sequence[Array],
        start: Callable[..., State],
    ) -> None:
        """From the eigenvalues s, the coefficients of u, and the problem's `initial_state`."""
        self.omega, self.decay = values.imag.copy(), np.maximum(-values.real, 0.0) + 0.0
        self.frequencies = self.omega / (2 * np.pi)
        self.shapes = tuple(_normalised(space, column) for column in coefficients)
        self._start = start

    def __len__(self) -> int:
        return len(self.omega)

    @cached_property
    def states(self) -> tuple[State, ...]:
        """Each mode as a `State` whose u is its shape, and whose time is its number from 0.

        They go to `ParaViewSeries.write`, `to_igakit` and `to_nutils`, and they can start a run.
        """
        states = []
        for number, (shape, omega, decay) in enumerate(zip(self.shapes, self.omega, self.decay)):
            space, rate = shape.space, -decay * shape.coefficients
            if isinstance(shape, ComplexField):
                rate -= omega * shape.imag.coefficients
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)  # `modes` has judged the mesh.
                state = self._start(
                    u0=Field(space, shape.coefficients, False), u1=Field(space, rate, False)
                )
            states.append(replace(state, t=float(number)))
        return tuple(states)

    def gathered(self) -> "Modes":
        """With MPI, the same with all of each shape on every rank, as pictures need them.

        Example:
            >>> modes = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), c=1.0).modes(2)
            >>> print(modes.gathered().shapes[0](0.5).round(3))  # √2 sin πx
            1.414
        """
        whole = copy.copy(self)
        whole.shapes = tuple(shape.gathered() for shape in self.shapes)
        return whole

    def plot(self, numbers: Any = None, **options: Any) -> Any:
        """Draw the shapes side by side; see `iga_wave.plots.plot_modes`.

        Args:
            numbers: One number from 0, or a list of them. By default, the first twelve.
            options: Those of `plot_modes`.

        Example:
            >>> modes = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), c=1.0).modes(2)
            >>> axes = modes.plot([0, 1])
        """
        return above.plots.plot_modes(self, numbers, **options)

    def __repr__(self) -> str:
        names, columns = ["omega", "frequency"], [self.omega, self.frequencies]
        if any(isinstance(shape, ComplexField) for shape in self.shapes):
            names, columns = [*names, "decay"], [*columns, self.decay]
        lines = ["mode" + "".join(f"{name:>15}" for name in names)]
        for number, row in enumerate(zip(*columns)):
            lines.append(f"{number:4}" + "".join(f"{x:15.8g}" for x in row))
        return "\n".join(lines)


def _normalised(space: DeRham, coefficients: Array) -> Field:
    """With the norm 1, and with a sign that makes the largest coefficient positive."""

    def field(part: Array) -> Field:
        return (
            ComplexField(space, part) if part.dtype.kind == "c" else Field(space, part, False, "u")
        )

    high, low = (space.ranks.max(np.max(x * coefficients.real, initial=0)) for x in (1, -1))
    sign = -1 if low > 1.001 * high else 1
    return field(sign * coefficients / field(coefficients).l2_error(0))
