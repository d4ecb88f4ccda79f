"""Checks that starts, sources, data and receivers lie outside the matched layers."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.quadrature import Quadrature
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.diagnostics.preview import until_failure
from iga_wave.problem.layers import EDGE, LayerPart, parts_by_patch, place
from iga_wave.problem.sources import Part
from iga_wave.problem.stretch import layer_marks, same_layers
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.splines.quadrature import gauss
from iga_wave.topology.locate import Located
from iga_wave.types import Array

_SHARE = 1e-3  # of the energy, or of the square of a source
_FAINT = 0.1  # Up to this depth, a layer takes less than 0.1% from a wave that starts there.
_MOST_POINTS = {1: 4096, 2: 128, 3: 32}  # per direction


def check_same_layers(
    space: DeRham, marks: Sequence[Array], energies: Sequence[Array], parts: Sequence[LayerPart]
) -> bool:
    """Whether a state comes from a problem with these layers. If not, warn of a wave in its own.

    For each patch of this rank, the state has its `layer_marks`, and two energies: that in its
    layers, and the whole.
    """
    differs = [not same_layers(*pair) for pair in zip(marks, layer_marks(parts, space.numbers))]
    sums = np.zeros(2)
    for pair, is_foreign in zip(energies, differs):
        if len(pair):
            sums += pair * [is_foreign, 1]
    within, total = space.ranks.sum(sums)
    if within > _SHARE * total:
        warn_accuracy(
            f"the state comes from a problem with other layers, and {within / total:.1%} of its "
            "energy lies in a MatchedLayer of that one, where the fields are not physical: go on "
            "with the same layers"
        )
    return not space.ranks.any(any(differs))


def check_start_outside(
    v: Field, phi: Field, materials: Sequence[Material], parts: Sequence[LayerPart]
) -> None:
    """Warn of initial data inside a PML, as they leave a spurious stationary field.

    `materials` are this rank's.
    """
    space, energies = v.space, np.zeros(2)
    if not space.ranks.any(v.coefficients.any() or phi.coefficients.any()):
        return

    def density(k: int, mapped: Mapped) -> Array:
        squares = (v.patches[k].pushed_forward(mapped) ** 2).sum(axis=0)
        values = phi.patches[k].pushed_forward(mapped)[0]
        return np.asarray(squares + values**2 / materials[k].bulk_modulus(mapped))

    by_patch, most = parts_by_patch(parts), _MOST_POINTS[space.dim]
    for k, (number, patch) in enumerate(zip(space.numbers, space.patches)):
        cuts = (np.union1d(x[:: 1 + len(x) // most], x[-1]) for x in patch.breaks)
        rule = Quadrature(patch.geometry, [gauss(x, 1) for x in cuts])
        energies += _within_and_total(rule, partial(density, k), by_patch[number], 0.0)
    within, total = space.ranks.sum(energies)
    if within > _SHARE * total:
        warn_accuracy(
            f"{within / total:.1%} of the starting energy lies in a MatchedLayer, which is matched "
            "only to waves that enter it, and may leave a false static field: start the wave "
            "further inside, or make the domain larger"
        )


def require_outside(space: DeRham, parts: Sequence[LayerPart], sources: Sequence[Located]) -> None:
    """Raise if a point source lies in a layer, where it would send out no physical wave."""
    if point := _first_inside(space, parts, sources):
        raise ValueError(
            f"source: the position {point} lies in a MatchedLayer, which is inside the domain: "
            "move it, or make the domain larger"
        )


def check_receivers(space: DeRham, parts: Sequence[LayerPart], points: Sequence[Located]) -> None:
    """Warn of a receiver in a layer."""
    if point := _first_inside(space, parts, points):
        warn_accuracy(
            f"the receiver at {point} lies in a MatchedLayer, where the wave is damped on purpose: "
            "move it, or make the domain larger"
        )


def check_data_outside(
    space: DeRham, layers: Sequence[LayerPart], parts: Sequence[Part], times: Array
) -> None:
    """Warn of a source, or of data on sides, that lie in a layer at these times.

    Data on a side may well run on into a layer, so they count only if most of them lie there.
    """

    def square(f: Sampler, mapped: Mapped) -> Array:
        snapshots = until_failure(partial(f, mapped), times if f.timed else times[:1])
        return sum((values**2 for values in snapshots), np.zeros(mapped.shape))

    on_sides = parts[0].side is not None
    count = 4 if space.dim < 3 or on_sides else 2
    by_patch, squares = parts_by_patch(layers), np.zeros(2)
    for number, side, datum in parts:
        if number in space.places:
            patch = space.whole.patches[number]
            rule = Quadrature(patch.geometry, [gauss(x, count) for x in patch.breaks], side)
            density = partial(square, datum.sampler)
            squares += _within_and_total(rule, density, by_patch[number], _FAINT)
    within, total = space.ranks.sum(squares)
    if within > (0.5 if on_sides else _SHARE) * total:
        name = "the data on the sides" if on_sides else parts[0].datum.sampler.name
        warn_accuracy(
            f"{within / total:.1%} of the square of {name} lies in a MatchedLayer, where it sends "
            "out no physical wave: move it, or make the domain larger"
        )


def _within_and_total(
    rule: Quadrature, f: Callable[[Mapped], Array], layers: Sequence[LayerPart], depth: float
) -> Array:
    """The integral of f over what lies deeper than `depth` in a patch's layers, and over all."""
    sums = np.zeros(2)
    for _, slab in rule.slabs():
        cells, inside = slab.measures * f(slab.mapped), np.zeros(slab.mapped.shape, bool)
        for layer in layers:
            inside |= layer.depth(slab.mapped) > depth
        sums += cells[inside].sum(), cells.sum()
    return sums


def _first_inside(space: DeRham, parts: Sequence[LayerPart], points: Sequence[Located]) -> str:
    """The first point that lies in a layer, as messages print it, or else an empty string."""
    for part, (patch, _, parameters) in itertools.product(parts, points):
        if part.patch != patch:
            continue
        mapped = space.patches[patch].geometry.at(parameters)
        if (depths := part.depth(mapped)).max() > EDGE:
            return place(space, mapped, int(depths.argmax()))
    return ""
