"""Axes to draw in."""

from typing import Any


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
