"""Fields on the exact geometry: curves in 1D, colours and arrows in 2D, a cut solid in 3D."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from iga_wave.guards import checks
from iga_wave.plots.canvas import axes, projection
from iga_wave.plots.sampling import colour_values, scale_top
from iga_wave.plots.solid_views import Cutaway, Sliced, Slices
from iga_wave.plots.views import Curved, Flat, View
from iga_wave.running.state import State
from iga_wave.spaces.fields import GATHER, Field
from iga_wave.types import Array

_MOST_FIELDS_LOOKED_AT = 4
_ARROWS_ACROSS = {2: 30, 3: 20}


def plot_state(state: State, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw φ with the arrows of v.

    Args:
        state: A `State`.
        ax: The axes; for a solid or a curved surface, with projection="3d".
        options: Those of `plot_field`.

    Example:
        >>> from iga_wave.plots import plot_state
        >>> wave = iw.Wave(iw.DeRham(iw.box(1, 1), 2, 4), c=1.0)
        >>> ax = plot_state(wave.initial_state(lambda x, y: x))
    """
    checks.instance(state, "state", State, "pass run.final, say")
    ax = plot_field(state.phi, ax, **{"arrows": state.v, **options})
    ax.set_title(f"t = {state.t:.4g}")
    return ax


def plot_field(
    field: Field,
    ax: Axes | None = None,
    *,
    arrows: Field | None = None,
    limit: float | None = None,
    colorbar: bool = True,
    slices: Slices | None = None,
    cut: Any = None,
) -> Axes:
    """Draw a scalar field on a colour scale centred on zero, or a vector field with its length.

    Args:
        field: The field to colour by.
        ax: The axes; for a solid or a curved surface, with projection="3d".
        arrows: A vector field to draw on top.
        limit: The top of the colour scale; by default, the largest value drawn, but for spikes.
        colorbar: Whether to add the scale.
        slices: In 3D, parametric surfaces to draw in place of the solid, as (direction, fraction
            of its range), in every patch.
        cut: In 3D, the plane that cuts the solid open, as (point, normal). The normal points to
            the part that is taken away. By default it is the plane that shows most of the field.

    Example:
        >>> from iga_wave.plots import plot_field
        >>> ax = plot_field(iw.DeRham(iw.disc(), 2, 3).project_scalar(lambda x, y: x), limit=2)
    """
    checks.instance(field, "field", Field, "pass state.phi, say")
    view = view_of([field], slices, cut)
    return draw_field(view, field, ax, arrows=arrows, limit=limit, colorbar=colorbar)


def view_of(fields: Sequence[Field], slices: Slices | None, cut: Any) -> View:
    """What to show of the domain, for all of these fields of one space."""
    space = fields[0].space
    space.ranks.require_alone("a picture", GATHER)
    some = fields[:: -math.ceil(len(fields) / _MOST_FIELDS_LOOKED_AT)]
    if space.geometry.frame.is_curved:
        return Curved(space, some)
    if space.dim < 3:
        return Flat(space)
    if slices is not None and cut is not None:
        raise ValueError("slices and cut are two ways to look inside: give one of them")
    return Cutaway(space, some, cut) if slices is None else Sliced(space, slices)


def draw_field(
    view: View,
    field: Field,
    ax: Axes | None,
    *,
    arrows: Field | None = None,
    limit: float | None = None,
    colorbar: bool = True,
) -> Axes:
    """`plot_field` in a given view."""
    dim = field.geometry.frame.size
    limit = None if limit is None else checks.positive(limit, "limit")
    if arrows is not None:
        checks.instance(arrows, "arrows", Field, "pass state.v, say")
        if not arrows.geometry.same_map(field.geometry):
            raise ValueError("arrows must be a field on the same geometry")
    drawn = axes(ax, projection(dim))
    if isinstance(view, Flat) and dim == 1:
        view.draw_curves(drawn, [(_label(f), f) for f in (field, arrows) if f is not None], limit)
        return drawn

    components = view.values(field)
    values = colour_values(components, field.is_vector)
    top = limit or scale_top(values, view.sizes) or 1.0
    scale = ScalarMappable(
        Normalize(0 if field.is_vector else -top, top),
        colormaps["YlOrBr" if field.is_vector else "RdBu_r"],
    )
    if limit is None and np.abs(values).max() > top:
        scale.cmap.colorbar_extend = "max" if field.is_vector else "both"  # type: ignore[assignment]
    view.draw(drawn, values, scale)
    if arrows is not None or field.is_vector:
        vectors = components if arrows is None else view.values(arrows)
        _draw_arrows(drawn, view.points[view.anchors].T, vectors[view.anchors].T)
    if colorbar:
        label = f"|{_label(field)}|" if field.is_vector else _label(field)
        shrink, pad = (0.6, 0.18) if dim == 3 else (0.85, 0.04)
        drawn.figure.colorbar(scale, ax=drawn, label=label, shrink=shrink, pad=pad)
    return drawn


def _label(field: Field) -> str:
    return "φ" if field.name == "phi" else field.name or "field"


def _draw_arrows(ax: Any, points: Array, vectors: Array) -> None:
    """One arrow per cell of a regular lattice, so that their density ignores the parameters."""
    if not points.size:  # A cut may miss the solid.
        return
    dim = len(points)
    spacing = np.ptp(points, axis=1).max() / _ARROWS_ACROSS[dim]
    cells = np.floor(points / spacing)
    order = np.argsort(np.linalg.norm(points / spacing - cells - 0.5, axis=0))
    chosen = order[np.unique(cells[:, order], axis=1, return_index=True)[1]]
    lengths = np.linalg.norm(vectors[:, chosen], axis=0)
    chosen = chosen[lengths > 0.08 * lengths.max()]
    if not len(chosen):
        return
    scaled = vectors[:, chosen] * (1.3 * spacing / lengths.max())
    style: dict[str, Any] = {"linewidth": 0.6, "zorder": 3}
    if dim == 2:
        style = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.003}
    ax.quiver(*points[:, chosen], *scaled, color="0.1", pivot="middle", **style)
