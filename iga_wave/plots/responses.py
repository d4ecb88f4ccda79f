"""Curves over frequency: levels and phases, polar patterns, and the fits of walls."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

from iga_wave.frequency.response import Response, number_of
from iga_wave.guards import checks
from iga_wave.plots.canvas import MOST_IN_A_LEGEND, axes, new_figure
from iga_wave.problem.impedance import Impedance
from iga_wave.types import Array

_MOST_PATTERNS, _MOST_TICKS = 4, 8
_MARGIN = 1.5  # The curves of a wall's fit run this factor beyond its data.


def plot_response(
    response: Response, ax: Any = None, *, sides: Any = None, reference: float = 1.0
) -> Any:
    """Draw the level and the phase of u at the receivers.

    Args:
        response: From `wave.response`.
        ax: Two axes; or one, for the level alone.
        sides: A key of `boundary` or a list of them, each of which adds the mean of u there.
        reference: The amplitude of 0 dB. For sound pressure levels in air, 2e-5 · √2 pascals.

    Returns:
        The axes.

    Example:
        >>> wave = iw.Wave(iw.DeRham(iw.box(1.0), 4, 16), 1.0, source=1.0, damping=0.5)
        >>> level, phase = wave.response(np.linspace(0.1, 2, 50), receivers=[0.3]).plot()
    """
    curves, reference = response.curves(sides), checks.positive(reference, "reference")
    if ax is None:
        ax = new_figure(6.0, 4.8).subplots(2, sharex=True, height_ratios=(2, 1))
    draw_levels(ax, response.frequencies, {name: x / reference for name, x in curves.items()})
    return ax


def draw_levels(ax: Any, frequencies: Array, curves: Mapping[str, Array]) -> None:
    """Draw complex amplitudes as levels in the first axes, and as phases in the second."""
    level, *phase = np.ravel(ax)
    order = np.argsort(frequencies)
    frequencies, marker = frequencies[order], "o" if len(order) < 20 else ""
    for name, values in curves.items():
        level.plot(frequencies, decibels(values[order]), marker=marker, label=name)
        for panel in phase:
            angles = np.angle(values[order], deg=True)
            wraps = np.flatnonzero(np.abs(np.diff(angles)) > 270) + 1  # No line crosses a wrap.
            points = (np.insert(x, wraps, np.nan) for x in (frequencies, angles))
            panel.plot(*points, marker=marker)
    level.set_ylabel("level (dB)")
    if np.ptp(limits := level.get_ylim()) < 1:  # Round-off would look like ripple.
        level.set_ylim(np.mean(limits) - 0.5, np.mean(limits) + 0.5)
    if len(curves) <= MOST_IN_A_LEGEND:
        level.legend(fontsize="small")
    for panel in phase:
        panel.set(ylabel="phase (°)", ylim=(-190, 190), yticks=range(-180, 181, 90))
    for panel in (level, *phase):
        panel.grid(alpha=0.3)
    np.ravel(ax)[-1].set_xlabel("frequency")


def plot_pattern(
    response: Response,
    frequencies: Any = None,
    ax: Any = None,
    *,
    plane: Any = None,
    depth: float = 40.0,
) -> Any:
    """Draw the level of the far field over the angle, in dB below each pattern's peak.

    Args:
        response: From `wave.response`, of a problem with open sides.
        frequencies: One of its frequencies or a list of them. By default, up to four.
        ax: Axes with projection="polar".
        plane: The directions of 0° and of 90°. By default those of x and y, or the domain's own.
        depth: The range of the levels, in dB.

    Example:
        >>> space = iw.DeRham(iw.box(4.0, 4.0), 4, 24)
        >>> sources = [iw.PointSource((x, 2.0), iw.ricker(1.0)) for x in (1.75, 2.25)]
        >>> response = iw.ExplicitWave(space, 1.0, "absorbing", sources).response(1.0)
        >>> ax = response.plot_pattern()
    """
    known, depth = response.frequencies, checks.positive(depth, "depth")
    if frequencies is None:
        rows = np.unique(np.linspace(0, len(known) - 1, _MOST_PATTERNS).round().astype(int))
    else:
        wanted = np.ravel(checks.real_array(frequencies, "frequencies")).tolist()
        rows = np.array([number_of(known, f, "frequencies", "frequencies") for f in wanted])
    angles = np.radians(np.arange(721) / 2)
    patterns = np.abs(response.at(rows).far_field(pattern_directions(response, angles, plane)))
    ax = new_figure(5.6, 4.4).add_subplot(projection="polar") if ax is None else axes(ax, "polar")
    for row, pattern in zip(rows, patterns):
        levels = np.maximum(decibels(pattern / (pattern.max() or 1)), -depth)
        ax.plot(angles, np.where(pattern > 0, levels, np.nan), label=f"f = {known[row]:.5g}")
    ax.set(ylim=(-depth, depth / 25), yticks=np.linspace(-depth, 0, 5)[1:])
    ax.yaxis.set_major_formatter("{x:g} dB")
    ax.tick_params(axis="y", labelsize="small")
    ax.set_rlabel_position(112.5)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.0, 1.05))
    return ax


def pattern_directions(response: Response, angles: Array, plane: Any = None) -> Array:
    """The unit vectors [angle, i] at these angles in the `plane` of `plot_pattern`."""
    frame, circle = response.space.geometry.frame, np.array([np.cos(angles), np.sin(angles)])
    if response.space.dim == 1:
        raise ValueError("a line has two directions and no pattern: use far_field([-1, 1])")
    if plane is None:
        return np.asarray(frame.vectors(np.eye(frame.size, 2) @ circle).T)
    vectors = checks.real_array(plane, "plane")
    if vectors.ndim != 2 or len(vectors) != 2 or np.linalg.matrix_rank(vectors) < 2:
        raise ValueError("plane must be two vectors that span it, such as [(0, 0, 1), (1, 0, 0)]")
    basis, triangle = np.linalg.qr(vectors.T)
    return np.asarray((basis * np.sign(triangle.diagonal()) @ circle).T)


def decibels(amplitudes: Array) -> Array:
    """The levels of real or complex amplitudes, down to that of round-off."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(amplitudes), 1e-15)))


def plot_wall(wall: Impedance, ax: Any = None) -> Any:
    """Draw the absorption coefficients or the reflection factors that a wall was fitted to."""
    ax, given = axes(ax), np.array(wall.frequencies)
    frequencies = np.geomspace(given[0] / _MARGIN, given[-1] * _MARGIN, 600)
    if wall.alpha is not None:
        curves = {"fit": (wall.absorption(frequencies), np.array(wall.alpha))}
        ax.set(ylabel="absorption for random incidence", ylim=(0, 1.05))
    else:
        fit, data = ((z - 1) / (z + 1) for z in (wall.fitted(frequencies), np.array(wall.z)))
        parts: dict[str, Any] = {"size": np.abs, "real part": np.real, "imaginary part": np.imag}
        curves = {name: (part(fit), part(data)) for name, part in parts.items()}
        ax.set(ylabel="reflection factor at normal incidence", ylim=(-1.05, 1.05))
    for name, (fit, data) in curves.items():
        (line,) = ax.semilogx(frequencies, fit, label=name)
        ax.plot(given, data, "o", color=line.get_color(), markersize=4, markerfacecolor="none")
    ax.plot([], [], "o", color="grey", markersize=4, markerfacecolor="none", label="data")
    ax.set(xlabel="frequency", title=f"largest miss {wall.misfit:.2g}")
    if len(given) <= _MOST_TICKS:
        ax.set_xticks(given, [f"{float(f'{f:.3g}'):g}" for f in given])
    else:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.legend(frameon=False)
    return ax
