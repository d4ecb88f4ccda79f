"""Pictures of a domain with its names, and of a space's mesh."""

from collections.abc import Iterable
from typing import Any, cast

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES, PatchSide
from iga_wave.geometry.multipatch import Domain, Multipatch, boundary_names, sides_named
from iga_wave.guards import checks
from iga_wave.plots.canvas import axes
from iga_wave.plots.labels import Labels
from iga_wave.plots.sketch import Sketch
from iga_wave.spaces.derham import DeRham, checked_space

_PALETTE = [colormaps["tab20"](k)[:3] for k in (*range(0, 14, 2), 16, 18, *range(1, 14, 2), 17, 19)]
_DISTINCT_COLOURS = 9
_UNNAMED = (0.35, 0.35, 0.35)


def plot_domain(
    domain: Domain, ax: Axes | None = None, *, patches: Iterable[int] | None = None
) -> Axes:
    """Draw the patches with their numbers, the interfaces, and the names of the outer sides.

    Sides are coloured by the names from the file, or else by their own. Labels that would
    collide appear on zooming in.

    Args:
        domain: A geometry or a `Multipatch`.
        ax: The axes; in 3D, with projection="3d".
        patches: The numbers of the patches to draw; by default, all.
    """
    if not isinstance(domain, Multipatch):
        checks.instance(domain, "domain", Geometry, "pass a geometry or a Multipatch")
    sketch = Sketch(domain, patches)
    named = _names_of_sides(domain)
    groups = {side: named.get(side, "") if named else side.name for side in sketch.outer}
    order = [*(name for pair in SIDE_NAMES for name in pair if not named), *named.values()]
    colours = {name: _PALETTE[k % len(_PALETTE)] for k, name in enumerate(dict.fromkeys(order))}
    drawn = _axes_for(sketch, ax)
    solid = sketch.draw(drawn, {side: colours.get(name, _UNNAMED) for side, name in groups.items()})

    # With more names than colours that can be told apart, the labels carry them.
    has_key = len(colours) <= _DISTINCT_COLOURS
    _label(Labels(drawn, solid), sketch, isinstance(domain, Multipatch), {} if has_key else named)
    used = [name for name in colours if has_key and name in groups.values()]
    keys = {name: Line2D([], [], color=colours[name], linewidth=3) for name in used}
    if domain.dim == 2 and sketch.inner:
        keys["interface"] = Line2D([], [], **sketch.INTERFACE)
    if keys:
        place = {"loc": "upper left", "bbox_to_anchor": (1.08 if domain.dim == 3 else 1, 1)}
        drawn.legend(keys.values(), keys, frameon=False, fontsize=8, handlelength=1.2, **place)
    return cast(Axes, drawn)


def _label(labels: Labels, sketch: Sketch, numbered: bool, names: dict[PatchSide, str]) -> None:
    """Patch numbers first. In 3D the patches' insides are hidden, so the faces carry them."""
    is_solid, size = sketch.dim == 3, 9 if len(sketch.patches) <= 40 else 7
    for number in sketch.patches if numbered and not is_solid else ():
        shift = (0, 10 * (sketch.dim == 1))
        labels.add(sketch.centre(number), str(number), shift, size=size, weight="bold")
    for side in sketch.exposed if is_solid else sketch.outer:
        text = f"{side.patch} {side.name}" if numbered and is_solid else side.name
        text += f"\n{names[side]}" if side in names else ""
        point, shift, angle = sketch.beside(side, 2 + 5 * len(text.splitlines()))
        labels.add(point, text, shift, size=7, rotation=angle)


def _axes_for(sketch: Sketch, ax: Axes | None) -> Any:
    """The given axes, or a new figure that grows with the number of patches."""
    drawn = axes(ax, sketch.dim == 3)
    if ax is None:
        width = min(5.5 + 0.5 * len(sketch.patches) ** 0.5, 12)
        drawn.figure.set_size_inches(width, 2 if sketch.dim == 1 else 0.75 * width)
        if sketch.dim == 3:  # the layout leaves square axes no room for a key
            drawn.set_anchor("W")
    return drawn


def _names_of_sides(domain: Domain) -> dict[PatchSide, str]:
    names: dict[PatchSide, list[str]] = {}
    for name in boundary_names(domain):
        for side in sides_named(domain, name):
            names.setdefault(side, []).append(name)
    return {side: ", ".join(own) for side, own in names.items()}


def plot_mesh(
    space: DeRham, ax: Axes | None = None, *, patches: Iterable[int] | None = None
) -> Axes:
    """Draw the elements of a space; in 3D, those on the surface. See `plot_domain`."""
    domain = checked_space(space).geometry
    sketch = Sketch(domain, patches, [part.breaks for part in space.whole.patches])
    drawn = _axes_for(sketch, ax)
    sketch.draw(drawn, {})
    return cast(Axes, drawn)
