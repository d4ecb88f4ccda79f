"""The shapes of modes, side by side."""

import math
from typing import Any

import numpy as np

from iga_wave.frequency.modes import Modes
from iga_wave.guards import checks
from iga_wave.plots.canvas import extents, new_figure, projection
from iga_wave.plots.fields import plot_field

MOST_PANELS = 12


def plot_modes(modes: Modes, numbers: Any = None, *, ax: Any = None, **options: Any) -> Any:
    """Draw the shapes of modes, or their real parts, each under its frequency.

    Args:
        modes: From `wave.modes`.
        numbers: One number from 0, or a list of them. By default, the first twelve.
        ax: The axes for each of them.
        options: Those of `plot_field`.

    Returns:
        The axes: an array, or for one number a single one.

    Example:
        >>> modes = iw.Wave(iw.DeRham(iw.disc(), 3, 4), c=1.0).modes(3)
        >>> modes.plot().shape
        (3,)
    """
    chosen = range(min(len(modes), MOST_PANELS)) if numbers is None else np.ravel(numbers).tolist()
    for number in chosen:
        if checks.integer(number, "each of the numbers", 0) >= len(modes):
            raise ValueError(f"the modes have the numbers 0 to {len(modes) - 1}, not {number}")
    if ax is None:
        ax = panels_in(new_figure(), modes, len(chosen))
    panels = np.ravel(ax)
    if len(panels) < len(chosen):
        raise ValueError(f"ax must hold {len(chosen)} axes, one for each mode")
    for panel, number in zip(panels, chosen):
        plot_field(modes.shapes[number], panel, **{"colorbar": False, **options})
        if panel.name == "3d" and len(chosen) > 1:  # Its labels would run into the next row.
            panel.set_axis_off()
        decay = f", decay {modes.decay[number]:.3g}" if modes.decay[number] else ""
        panel.set_title(f"{number}: f = {modes.frequencies[number]:.5g}{decay}", fontsize="medium")
    return panels[0] if numbers is not None and np.ndim(numbers) == 0 else panels


def panels_in(figure: Any, modes: Modes, count: int) -> Any:
    """Size a figure for a grid of axes that have about the proportions of the domain."""
    domain = modes.shapes[0].geometry
    lengths = extents(domain)
    aspect = {1: 0.5, 2: np.clip(lengths[-1] / lengths[0], 0.2, 2), 3: 1}[domain.frame.size]
    columns = min(count, max(1, math.ceil(math.sqrt(count * aspect))))
    rows, width = math.ceil(count / columns), 2.6 / math.sqrt(aspect)
    figure.set_size_inches(columns * (width + 0.6), rows * (width * aspect + 0.7))
    kind = projection(domain.frame.size)
    panels = np.empty(count, object)
    panels[:] = [figure.add_subplot(rows, columns, k + 1, projection=kind) for k in range(count)]
    return panels
