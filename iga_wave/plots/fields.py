"""Fields on the exact geometry: curves in 1D, colours and arrows in 2D, slices in 3D."""

import itertools
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from iga_wave.base import checks
from iga_wave.base.types import Array, Grid
from iga_wave.geometry.geometry import Geometry
from iga_wave.plots.canvas import axes
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.splines.quadrature import split
from iga_wave.tensor.grids import replaced

Slices = Sequence[tuple[int, float]]
_SAMPLES = {1: 800, 2: 200, 3: 70}
_ARROWS_ACROSS = {2: 30, 3: 16}


def plot_state(state: State, ax: Axes | None = None, **options: Any) -> Axes:
    """φ with the arrows of v. The options are those of `plot_field`."""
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
) -> Axes:
    """Draw a scalar field on a colour scale centred on zero, or a vector field with its length.

    Args:
        field: The field to colour by.
        ax: The axes; in 3D, with projection="3d".
        arrows: A vector field to draw on top.
        limit: The top of the colour scale; by default, the largest value drawn.
        colorbar: Whether to add the scale.
        slices: In 3D, the parametric surfaces to draw, as (direction, fraction of its range).
            The default is the middle of each direction.
    """
    space = checks.instance(field, "field", Field, "pass state.phi, say").space
    drawn, grids = axes(ax, space.dim == 3), drawn_grids(space, slices)
    if space.dim == 1:
        _draw_curves(drawn, grids[0], [field] if arrows is None else [field, arrows], limit)
        return cast(Axes, drawn)

    values = [colour_values(field, grid) for grid in grids]
    top = (
        checks.positive(limit, "limit")
        if limit is not None
        else max(np.abs(x).max() for x in values) or 1.0
    )
    scale = ScalarMappable(
        Normalize(0 if field.is_vector else -top, top),
        colormaps["YlOrBr" if field.is_vector else "RdBu_r"],
    )
    positions = [space.geometry.on(grid).positions.squeeze() for grid in grids]
    if space.dim == 2:
        drawn.pcolormesh(
            *positions[0],
            values[0],
            shading="gouraud",
            norm=scale.norm,
            cmap=scale.cmap,
            rasterized=True,
        )
    else:
        _draw_surfaces(drawn, positions, values, scale)
    _draw_outline(drawn, space)
    if (vectors := field if field.is_vector and arrows is None else arrows) is not None:
        _draw_arrows(drawn, vectors, grids)
    if colorbar:
        label = f"|{_label(field)}|" if field.is_vector else _label(field)
        drawn.figure.colorbar(
            scale,
            ax=drawn,
            label=label,
            shrink=0.6 if space.dim == 3 else 0.85,
            pad=0.12 if space.dim == 3 else 0.04,
        )
    return cast(Axes, drawn)


def drawn_grids(space: DeRham, slices: Slices | None = None) -> list[Grid]:
    """The parametric grids that a picture samples."""
    count = _SAMPLES[space.dim]
    grid = [split(own, max(-(-count // (len(own) - 1)), 4 - space.dim)) for own in space.breaks]
    if space.dim < 3:
        return [grid]
    cuts = [(axis, 0.5) for axis in range(3)] if slices is None else slices
    if not cuts or not all(axis in range(3) and 0 <= fraction <= 1 for axis, fraction in cuts):
        raise ValueError("slices must be pairs (direction from 0 to 2, fraction from 0 to 1)")
    return [replaced(grid, a, [grid[a][0] + f * np.ptp(grid[a])]) for a, f in cuts]


def colour_values(field: Field, grid: Grid) -> Array:
    """A scalar field's values, or a vector field's lengths."""
    values = field.on_grid(grid)
    return np.asarray(np.linalg.norm(values, axis=0) if field.is_vector else values).squeeze()


def _label(field: Field) -> str:
    return "φ" if field.name == "phi" else field.name or "field"


def _axis_names(geometry: Geometry) -> list[str]:
    directions = np.abs(geometry.frame.axes.T)
    return [
        "xyz"[d.argmax()] if d.max() > 1 - 1e-9 else f"$s_{i + 1}$"
        for i, d in enumerate(directions)
    ]


def _draw_curves(ax: Any, grid: Grid, fields: list[Field], limit: float | None) -> None:
    mapped = fields[0].geometry.on(grid)
    for field in fields:
        ax.plot(mapped.positions[0], field.local_values(mapped)[0], label=_label(field))
    ax.set(
        xlabel=_axis_names(fields[0].geometry)[0],
        **({"ylim": (-1.05 * limit, 1.05 * limit)} if limit else {}),
    )
    ax.legend(frameon=False, loc="upper right")


def _draw_surfaces(
    ax: Any, positions: list[Array], values: list[Array], scale: ScalarMappable
) -> None:
    def corners(x: Array) -> Array:
        around = [x[..., :-1, :-1], x[..., 1:, :-1], x[..., 1:, 1:], x[..., :-1, 1:]]
        return np.array(around).reshape(4, *x.shape[:-2], -1)

    # One collection, so that Matplotlib sorts the faces of all slices by depth together.
    quads = np.concatenate([corners(x).transpose(2, 0, 1) for x in positions])
    colours = scale.to_rgba(np.concatenate([corners(x).mean(axis=0) for x in values]))
    colours[:, :3] *= 0.93  # zero must stand out from the paper
    ax.computed_zorder = False
    for x in positions:
        for axis in (1, 2):
            first, last = x.take(0, axis), x.take(-1, axis)
            for edge in (first, last) if np.abs(first - last).max() > 1e-6 * np.ptp(x[0]) else ():
                ax.plot(*edge, color="0.35", linewidth=0.5, zorder=2)
    if len(positions) == 1:
        _face_peak(ax, positions[0], values[0])
    ax.add_collection3d(
        Poly3DCollection(
            quads, facecolors=colours, edgecolors=colours, linewidths=0.2, rasterized=True, zorder=1
        )
    )


def _face_peak(ax: Any, positions: Array, values: Array) -> None:
    """Look at a slice from where its wave is strongest, a little askew for the sake of depth."""
    tangents, strength = np.gradient(positions, axis=(1, 2)), values**2
    normal = (np.cross(tangents[0], tangents[1], axis=0) * strength).sum(axis=(1, 2))
    if not normal.any():
        return
    outwards = np.average(positions, (1, 2), np.broadcast_to(strength, positions.shape))
    x, y, z = normal * (1 if normal @ (outwards - positions.mean(axis=(1, 2))) >= 0 else -1)
    elevation = np.degrees(np.arctan2(z, np.hypot(x, y)))
    ax.view_init(0.7 * elevation + 12, np.degrees(np.arctan2(y, x)) + 20)


def _draw_outline(ax: Any, space: DeRham) -> None:
    geometry, closed = space.geometry, set(space.geometry.survey.closed) & set(space.periodic)
    for along in range(space.dim):
        ends: list[Any] = [
            [] if a in closed else own[[0, -1]] for a, own in enumerate(space.breaks)
        ]
        ends[along] = [np.nan]
        for corner in itertools.product(*ends):
            grid = replaced(
                [np.array([x]) for x in corner], along, split(geometry.breaks[along], 60)
            )
            ax.plot(
                *geometry.on(grid).positions.reshape(space.dim, -1),
                color="black",
                linewidth=0.8,
                zorder=2,
            )
    positions = geometry.on(geometry.survey.grid).positions.reshape(space.dim, -1)
    margin = 0.02 * geometry.survey.size
    for letter, name, x in zip("xyz", _axis_names(geometry), positions):
        ax.set(**{f"{letter}label": name, f"{letter}lim": (x.min() - margin, x.max() + margin)})
    if space.dim == 2:
        ax.set_aspect("equal")
    else:
        ax.set_box_aspect(np.ptp(positions, axis=1) + 2 * margin, zoom=0.9)
        ax.locator_params(nbins=3)
        ax.grid(False)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_pane_color((1, 1, 1, 0))


def _draw_arrows(ax: Any, field: Field, grids: list[Grid]) -> None:
    """One arrow per cell of a regular lattice, so that their density ignores the parameters."""
    geometry, dim = field.geometry, field.space.dim
    mapped = [geometry.on(grid) for grid in grids]
    vectors = np.hstack([field.local_values(m).reshape(dim, -1) for m in mapped])
    points = np.hstack([m.positions.reshape(dim, -1) for m in mapped])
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
