"""Pictures of a domain with its names, and of a space's mesh."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import SIDE_NAMES, PatchSide
from iga_wave.guards import checks
from iga_wave.plots.canvas import AXIS_STYLE, axes, new_figure, projection
from iga_wave.plots.labels import Labels
from iga_wave.plots.sketch import Colour, Sketch, paler
from iga_wave.spaces.derham import DeRham, checked_space
from iga_wave.topology.multipatch import Domain, Multipatch, boundary_names, sides_named

_PALETTE = [colormaps["tab20"](k)[:3] for k in (*range(0, 14, 2), 16, 18, *range(1, 14, 2), 17, 19)]
_DISTINCT_COLOURS = 9
_UNNAMED = (0.35, 0.35, 0.35)
_PLACES, _MOST_PLACES = 12, 600  # that are tried for the label of a name, and for all together
_GOLDEN = 0.618  # The fractional parts of its multiples spread evenly.
_LONGEST_NAME = 40
_CARD = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0.8}


def plot_domain(
    domain: Domain, ax: Axes | None = None, *, patches: Iterable[int] | None = None
) -> Axes:
    """Draw the patches with their numbers, the interfaces, and the names of the outer sides.

    Sides are coloured by the names that `boundary=` takes, and the patches of a surface by their
    subdomains. A small label such as 3:top is the side (3, "top"). It is named in its patch's own
    directions, so it need not be at the top of the picture.

    Labels that would collide appear on zooming in. With many patches, each name is written once,
    and a patch of a flat domain shows its number only if that fits in.

    Args:
        domain: A geometry or a `Multipatch`.
        ax: The axes; for a solid or a curved surface, with projection="3d".
        patches: The numbers of the patches to draw; by default, all.

    Example:
        >>> from iga_wave.plots import plot_domain
        >>> ax = plot_domain(iw.disc())
    """
    if not isinstance(domain, Multipatch):
        checks.instance(domain, "domain", Geometry, "pass a geometry or a Multipatch")
    sketch = Sketch(domain, patches)
    usual = [name for pair in SIDE_NAMES for name in pair]
    given, outer = boundary_names(domain), set(sketch.outer)
    named = _joined_names((name, sides_named(domain, name)) for name in given or usual)
    named = {side: name for side, name in named.items() if side in outer}
    colours = _coloured(named.values() if given else [*usual, *named.values()])
    colours = {name: colours[name] for name in dict.fromkeys(named.values())}
    parts = _joined_names(domain.subdomains.items()) if domain.dim == 2 else {}
    parts = {number: name for number, name in parts.items() if number in sketch.patches}
    tints = {name: paler(colour, 0.75) for name, colour in _coloured(parts.values()).items()}
    if len(parts) == len(sketch.patches) and len(tints) == 1:  # One subdomain tells nothing.
        parts, tints = {}, {}

    drawn = _axes_for(sketch, ax)
    inks = {side: colours[named[side]] if side in named else _UNNAMED for side in sketch.outer}
    if domain.dim == 3 and not (given or named):  # The colours are free to tell the patches apart.
        inks = {side: _PALETTE[side.patch % _DISTINCT_COLOURS] for side in sketch.outer}
    labels = Labels(drawn, sketch.draw(drawn, inks, {k: tints[part] for k, part in parts.items()}))
    # With more names than colours that can be told apart, the labels take the place of the key.
    has_key = len(colours) <= _DISTINCT_COLOURS
    if sketch.is_crowded or not has_key:
        _label_names(labels, sketch, named, colours)
    if len(tints) > _DISTINCT_COLOURS:
        _label_subdomains(labels, sketch, parts)
        tints = {}
    if not sketch.is_crowded:
        _label_each(labels, sketch, named if has_key else {})
        if given and has_key and sketch.size < 3:  # The key has them too, so they come last.
            _label_names(labels, sketch, named, colours)
    elif sketch.size == 2:
        centres = np.array([sketch.centre(number).point for number in sketch.patches])
        rooms = np.array([sketch.room(number) for number in sketch.patches])
        labels.add_crowd(centres, list(map(str, sketch.patches)), rooms, size=7, color="0.3")
    key = colours if has_key else {}
    if (given or named) and len(named) < len(outer):
        key["no name"] = _UNNAMED
    _add_key(drawn, sketch, key, tints)
    return drawn


def _joined_names(groups: Iterable[tuple[str, Iterable[Any]]]) -> dict[Any, str]:
    """For each member of some named groups, all its names in one."""
    names: dict[Any, list[str]] = defaultdict(list)
    for name, members in groups:
        for member in members:
            names[member].append(name)
    return {member: " / ".join(several) for member, several in names.items()}


def _coloured(names: Iterable[str]) -> dict[str, Colour]:
    distinct = list(dict.fromkeys(names))
    return {name: _PALETTE[k % len(_PALETTE)] for k, name in enumerate(distinct)}


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _places(
    members: Mapping[Any, str], size: Callable[[Any], float]
) -> Iterable[tuple[str, list[Any]]]:
    """For each name its largest member, and then a few that are spread over all of them."""
    by_name: dict[str, list[Any]] = defaultdict(list)
    for member, name in members.items():
        by_name[name].append(member)
    count = int(np.clip(_MOST_PLACES // (len(by_name) or 1), 1, _PLACES))
    # The names with the fewest places to go have the first choice.
    for name, group in sorted(by_name.items(), key=lambda pair: len(pair[1]))[:_MOST_PLACES]:
        spread = [group[int((0.5 + _GOLDEN * k) % 1 * len(group))] for k in range(count - 1)]
        yield name, list(dict.fromkeys([max([*spread[:1], *group], key=size), *spread]))


def _label_names(
    labels: Labels, sketch: Sketch, names: Mapping[PatchSide, str], colours: Mapping[str, Colour]
) -> None:
    """Write each name of sides once."""
    for name, sides in _places(names, sketch.extent):
        card = _CARD | {"edgecolor": colours[name]}
        for side in sides:
            labels.add(sketch.beside(side, 10), _shortened(name), name, size=8, bbox=card)


def _label_subdomains(labels: Labels, sketch: Sketch, parts: Mapping[int, str]) -> None:
    for name, numbers in _places(parts, sketch.room):
        for number in numbers:
            group = f"subdomain {name}"
            labels.add(sketch.centre(number), _shortened(name), group, size=8, style="italic")


def _label_each(labels: Labels, sketch: Sketch, names: Mapping[PatchSide, str]) -> None:
    """Write the number of each patch, and then what each side is called within its patch."""
    is_solid, is_numbered = sketch.dim == 3, isinstance(sketch.domain, Multipatch)
    size = 9 if len(sketch.patches) <= 20 else 7
    for number in sketch.patches if is_numbered and not is_solid else ():
        labels.add(sketch.centre(number), str(number), size=size, weight="bold")
    for side in sketch.exposed if is_solid else sketch.outer:
        name = names.get(side)
        tag = f"{side.patch}:{side.name}" if is_numbered else side.name
        if is_solid:  # Its faces carry the numbers, and shading makes their colours hard to tell.
            text = tag if name in (None, side.name) else f"{_shortened(name)}\n({tag})"
            labels.add(sketch.beside(side, 0), text, size=7)
        elif name == side.name:
            labels.add(sketch.beside(side, 7), side.name, size=7)
        else:  # The tag goes inside the patch if a name needs the place outside.
            labels.add(sketch.beside(side, -7 if name else 7), tag, size=7, color="0.15")


def _add_key(
    ax: Any, sketch: Sketch, sides: Mapping[str, Colour], parts: Mapping[str, Colour]
) -> None:
    keys: list[tuple[Any, str]] = [
        (Line2D([], [], color=colour, linewidth=3), name) for name, colour in sides.items()
    ]
    keys += [(Patch(facecolor=colour), name) for name, colour in parts.items()]
    if sketch.size == 2 and sketch.inner:
        keys.append((Line2D([], [], **sketch.interface_style), "interface"))
    if sketch.domain.axis:
        keys.append((Line2D([], [], **AXIS_STYLE), "axis"))
    if keys:
        place = {"loc": "upper left", "bbox_to_anchor": (1.08 if sketch.size == 3 else 1, 1)}
        handles, names = [key for key, _ in keys], [_shortened(name) for _, name in keys]
        key = ax.legend(handles, [""] * len(names), frameon=False, fontsize=8, **place)
        for text, name in zip(key.get_texts(), names):  # A name may start with _ or hold $.
            text.set(text=name, parse_math=False)


def _axes_for(sketch: Sketch, ax: Axes | None) -> Axes:
    """The given axes, or a new figure that grows with the number of patches."""
    if ax is not None:
        return axes(ax, projection(sketch.size))
    width = min(5.5 + 0.5 * len(sketch.patches) ** 0.5, 12)
    figure = new_figure(width, 2 if sketch.dim == 1 else 0.75 * width)
    # The layout leaves square 3D axes no room for a key, unless they keep to the left.
    anchor = "W" if sketch.size == 3 else "C"
    return figure.add_subplot(projection=projection(sketch.size), anchor=anchor)


def plot_mesh(
    space: DeRham, ax: Axes | None = None, *, patches: Iterable[int] | None = None
) -> Axes:
    """Draw the elements of a space; in 3D, those on the surface. See `plot_domain`.

    Args:
        space: A `DeRham`.
        ax: The axes; for a solid or a curved surface, with projection="3d".
        patches: The numbers of the patches to draw; by default, all.

    Example:
        >>> from iga_wave.plots import plot_mesh
        >>> ax = plot_mesh(iw.DeRham(iw.disc(), 2, 3))
    """
    domain = checked_space(space).geometry
    sketch = Sketch(domain, patches, [part.breaks for part in space.whole.patches])
    drawn = _axes_for(sketch, ax)
    sketch.draw(drawn, {}, {})
    return drawn
