"""Axes to draw in."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from iga_wave.geometry.axis import Axis
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array

MOST_IN_A_LEGEND = 10
"""The colours of more curves than this repeat."""
AXIS_STYLE: dict[str, Any] = {"color": "k", "linewidth": 0.9, "linestyle": (0, (9, 2, 1.5, 2))}
_FARTHEST_AXIS = 3  # An axis that is more sizes of the domain away stays out of the picture.


def new_figure(width: float = 5.2, height: float = 4.2) -> Figure:
    """A pyplot figure of so many inches."""
    from matplotlib import pyplot  # It picks a back end, so it waits until a figure is wanted.

    return pyplot.figure(figsize=(width, height), layout="compressed")


def axes(ax: Axes | None, kind: str | None = None) -> Axes:
    """The given axes, or those of a new figure, with this kind of projection."""
    if ax is None:
        return new_figure().add_subplot(projection=kind)
    if ax.name != kind and (kind or ax.name == "3d"):
        raise ValueError(f"ax must be made with projection={kind!r} for this plot")
    return ax


def projection(coordinates: int) -> str | None:
    """Matplotlib's name for the kind of axes that points with so many coordinates need."""
    return "3d" if coordinates == 3 else None


def extents(domain: Domain) -> Array:
    """The sides of a domain's bounding box."""
    return np.asarray(np.ptp(np.vstack([patch.survey.bounds for patch in domain.patches]), axis=0))


def axis_names(domain: Domain) -> list[str]:
    """The names of the local coordinates."""
    if domain.axis:
        return [f"{name} ({'axis' if name == domain.axis.name else 'radius'})" for name in "xy"]
    return [
        "xyz"[d.argmax()] if d.max() > 1 - 1e-9 else f"$s_{i + 1}$"
        for i, d in enumerate(np.abs(domain.frame.axes.T))
    ]


def _with_axis(ax: Any, axis: Axis, points: Array) -> Array:
    """Draw the axis of an axisymmetric domain, and add a point of it unless it is far away."""
    (ax.axvline if axis.along else ax.axhline)(0, zorder=2.5, **AXIS_STYLE)
    if axis.radius(points).min() > _FARTHEST_AXIS * np.ptp(points, axis=1).max():
        return points
    foot = points[:, :1].copy()
    foot[axis.radial] = 0
    return np.hstack([points, foot])


def fit_axes(
    ax: Any, domain: Domain, points: Array, margin: float | None = None, zoom: float = 1
) -> None:
    """Name the axes, and fit them to the points [i, n] at their true proportions."""
    if domain.axis:
        points = _with_axis(ax, domain.axis, points)
    lengths = np.ptp(points, axis=1)
    margin = 0.02 * lengths.max() if margin is None else margin
    for letter, name, x in zip("xyz", axis_names(domain), points):
        ax.set(**{f"{letter}label": name, f"{letter}lim": (x.min() - margin, x.max() + margin)})
    if domain.frame.size == 2:
        ax.set_aspect("equal")
    elif domain.frame.size == 3:
        ax.set_box_aspect(lengths + 2 * margin, zoom=zoom)
        ax.grid(False)
        for axis, share in zip((ax.xaxis, ax.yaxis, ax.zaxis), lengths / lengths.max()):
            axis.set_pane_color((1, 1, 1, 0))
            # The labels of a short axis would print over each other.
            ticks = MaxNLocator(round(1 + 3 * share), steps=[1, 2, 5], min_n_ticks=1)
            axis.set_major_locator(ticks)
            axis.labelpad = 10
