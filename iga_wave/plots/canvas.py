"""Axes to draw in."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from iga_wave.geometry.axis import Axis
from iga_wave.topology.multipatch import Domain
from iga_wave.types import Array

AXIS_STYLE: dict[str, Any] = {"color": "k", "linewidth": 0.9, "linestyle": (0, (9, 2, 1.5, 2))}
_FARTHEST_AXIS = 3  # An axis that is more sizes of the domain away stays out of the picture.


def axes(ax: Any, is_3d: bool = False) -> Any:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot  # picks a back end, so only when a figure is wanted

        return pyplot.figure(figsize=(5.2, 4.2), layout="constrained").add_subplot(
            projection=projection(is_3d)
        )
    if is_3d != (ax.name == "3d"):
        raise ValueError(f"ax must be made with projection={projection(is_3d)!r} for this plot")
    return ax


def projection(is_3d: bool) -> str | None:
    """Matplotlib's name for the kind of axes."""
    return "3d" if is_3d else None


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
    extents = np.ptp(points, axis=1)
    margin = 0.02 * extents.max() if margin is None else margin
    for letter, name, x in zip("xyz", axis_names(domain), points):
        ax.set(**{f"{letter}label": name, f"{letter}lim": (x.min() - margin, x.max() + margin)})
    if domain.frame.size == 2:
        ax.set_aspect("equal")
    elif domain.frame.size == 3:
        ax.set_box_aspect(extents + 2 * margin, zoom=zoom)
        ax.grid(False)
        for axis, share in zip((ax.xaxis, ax.yaxis, ax.zaxis), extents / extents.max()):
            axis.set_pane_color((1, 1, 1, 0))
            # The labels of a short axis would print over each other.
            ticks = MaxNLocator(round(1 + 3 * share), steps=[1, 2, 5], min_n_ticks=1)
            axis.set_major_locator(ticks)
            axis.labelpad = 10
