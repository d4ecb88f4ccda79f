"""The complex stretch of the coordinates in perfectly matched layers (PML).

At the Laplace variable s, a layer moves each point outwards along the normal by

    Δ = K + Σ / (α + s),

where K and Σ grow from zero at the inner edge. Σ damps the waves that travel into the layer. The
real part K makes it act as a wider one, for evanescent and grazing waves. The map's derivative
along each direction then gains a factor κ + σ/(α + s): that is 1 + dΔ/dn across the layer, and
1 + Δ/r along a circle of radius r.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.problem.layers import EDGE, LayerPart, parts_by_patch, place, refuse
from iga_wave.spaces.derham import DeRham
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array

_POWER, _REAL_POWER = 3, 14
"""Of the depth, in σ and in κ - 1. κ shortens the waves, so it waits until σ has damped them."""
_REAL = 1.5  # K at the side, over the width
_SHIFT = 0.03  # α of a round layer, over c/width. Only waves of over 100 widths feel it.
_CHANGE = 5e-3  # The medium may change by so much across a layer.
_HARMLESS = 0.03  # A layer hardly damps before this depth, so the medium may jump there.
_ALIGNED = 1e-3  # Angles and offsets below this count as zero.


class Stretch(NamedTuple):
    """The factor κ + σ/(α + s) of one direction. Its arrays broadcast to the shape of a grid."""

    kappa: Array
    sigma: Array
    alpha: float

    def at(self, s: complex) -> Array:
        """The values of the stretch for fields that go as exp(st)."""
        return np.asarray(self.kappa + self.sigma / (self.alpha + s))

    def plus(self, real: Array, damping: Array) -> "Stretch":
        """This stretch with more of κ and of σ."""
        return Stretch(self.kappa + real, self.sigma + damping, self.alpha)


def stretches(parts: Sequence[LayerPart], mapped: Mapped) -> list[Stretch]:
    """For the parts in one patch, on a grid: those of its directions, and last that of the hoop."""
    dim = len(mapped.grid)
    one = np.ones([1] * dim)
    found = [Stretch(one, 0 * one, parts[0].shift if parts else 0.0)] * (dim + 1)
    for part in parts:
        geometry, shape = part.geometry, [-1 if a == part.axis else 1 for a in range(dim)]
        breaks = geometry.breaks[part.axis][:: 1 - 2 * part.end]
        line = part.line.at((mapped.grid[part.axis] - breaks[0]) / (breaks[-1] - breaks[0]))
        depth = part.depth(line).reshape(shape)
        # Round-off must not decide whether a node on the inner edge has a memory, or a state would
        # not fit its layers on another machine.
        depth = np.where(depth > EDGE, depth, 0.0)
        integral = part.speed * math.log(1 / part.echo) / 2
        real, damping = part.real * part.width * depth**_REAL_POWER, integral * depth**_POWER
        slopes = (_REAL_POWER + 1) * real / part.width, (_POWER + 1) * damping / part.width
        if not part.is_even:  # Δ is the same all along a row, so it is steeper on shorter lines.
            longest = _pace(part, line, part.line.geometry, part.line.side.axis).reshape(shape)
            ratio = longest / _pace(part, mapped, geometry, part.axis)
            slopes = slopes[0] * ratio, slopes[1] * ratio
        found[part.axis] = found[part.axis].plus(*slopes)
        for a in part.curved:
            radius = np.maximum(part.surface.radius - part.width * (1 - depth), 1e-300)
            found[a] = found[a].plus(real * depth / radius, damping * depth / radius)
        if (axis := geometry.axis) and _spreads(part):
            points = (mapped if part.has_oblique_hoop else line).positions
            bend = part.surface.normals(points)[axis.radial] / points[axis.radial]
            bend = bend if part.has_oblique_hoop else bend.reshape(shape)
            found[dim] = found[dim].plus(real * depth * bend, damping * depth * bend)
    return found


def carried(parts: Sequence[LayerPart], axis: int, dim: int) -> list[int]:
    """Which of the other `stretches` change along an axis, and so stay within its derivative."""
    found = set()
    for part in parts:
        if part.axis == axis:
            found |= set(part.curved)
        elif not part.is_even:
            found.add(part.axis)
        if _spreads(part) and (part.axis == axis or part.has_oblique_hoop):
            found.add(dim)
    return sorted(found - {axis})


def _pace(part: LayerPart, mapped: Mapped, geometry: Geometry, axis: int) -> Array:
    """The distance along the layer's normal for a step of one unit parameter of a patch."""
    along_normal = inner(part.surface.normals(mapped.positions), mapped.jacobian[:, axis])
    return np.asarray(np.abs(along_normal) * geometry.ranges[axis])


def _faces_the_axis(part: LayerPart, inside: Mapped) -> bool:
    if (axis := part.geometry.axis) is None:
        return False
    outwards = axis.sense * part.surface.normals(inside.positions)[axis.radial]
    return bool(outwards.min() < -_ALIGNED)


def _spreads(part: LayerPart) -> bool:
    """Whether the layer of an axisymmetric domain moves points away from the axis."""
    axis, surface = part.geometry.axis, part.surface
    return axis is not None and (not surface.is_flat or abs(surface.direction[axis.radial]) > EDGE)


def _is_oblique(part: LayerPart) -> bool:
    """Whether it spreads, but makes neither a cylinder nor a sphere."""
    if (axis := part.geometry.axis) is None or not _spreads(part):
        return False
    if part.surface.is_flat:
        return not part.is_even or abs(part.surface.direction[axis.along]) > _ALIGNED
    return bool(abs(part.surface.origin[axis.radial]) > _ALIGNED * part.surface.radius)


def tuned(
    space: DeRham,
    parts: Sequence[LayerPart],
    media: Sequence[Sequence[Sampler]],
    absorbing: Collection[PatchSide],
) -> list[LayerPart]:
    """The parts with their strengths. It raises for a layer that cannot be matched to the medium.

    `media` holds c, and then any other function of the medium, for each patch.
    """
    speeds: dict[int, float] = defaultdict(float)
    for part in parts:
        inside = part.geometry.on(part.inside)
        speeds[part.group] = max(speeds[part.group], float(media[part.patch][0](inside).max()))
        _require_continued(space, part, inside, media[part.patch])
        _require_no_jump(space, part, media)
        if _faces_the_axis(part, inside):
            refuse(space, part.outer, "that side faces the axis, and waves would grow before it")
    is_oblique = any(map(_is_oblique, parts))
    parts = [
        p._replace(speed=speeds[p.group], real=_REAL, has_oblique_hoop=is_oblique) for p in parts
    ]
    by_patch = parts_by_patch(parts)
    for side in absorbing:
        for part in by_patch[side.patch]:
            if part.axis != side.axis and carried([part], side.axis, space.dim):
                cause = f"it is uneven or oblique, and an absorbing side, {side}, runs into it"
                refuse(space, part.outer, cause, "Give that side a layer too, or pad the domain")
    shift = max(map(_least_shift, parts), default=0.0)
    return [part._replace(shift=shift) for part in parts]


def _least_shift(part: LayerPart) -> float:
    """The α that keeps slow waves from growing.

    Several stretches in a row have many poles near s = 0, on which a field that starts in the layer
    would grow for a long time. And where grid lines are tilted, the phase of the stretch must stay
    below 90° - tilt. The sine of its largest is σ/(σ + 2ακ), and α is twice what that needs.
    """
    shift = _SHIFT * part.speed / part.width * bool(part.curved or _spreads(part))
    if part.tilt < _ALIGNED or not part.surface.is_flat:
        return shift
    kappa, sigma, _ = stretches([part], part.geometry.on(part.inside))[part.axis]
    return max(shift, float((sigma / kappa).max() * (1 / math.cos(part.tilt) - 1)))


def _require_continued(
    space: DeRham, part: LayerPart, inside: Mapped, medium: Sequence[Sampler]
) -> None:
    """A toolkit's own function cannot be continued along the normal, so it must be constant."""
    for f in medium:
        if part.geometry.adopt(f.given, f.name) is not None:
            logs = np.log(f(inside))
            change = logs - logs.min(axis=part.axis, keepdims=True)
            if change.max() > _CHANGE:
                where = place(space, inside, int(change.argmax()))
                cause = f"{f.name} changes across it by {np.expm1(change.max()):.1%} near {where}"
                refuse(space, part.outer, cause, "Give it as a Python function, or pad the domain")


def _require_no_jump(space: DeRham, part: LayerPart, media: Sequence[Sequence[Sampler]]) -> None:
    """The entries of a `PerPatch` must agree on the interface through which a layer enters."""
    entry, middles = PatchSide(part.patch, part.axis, part.end), (np.arange(12) + 0.5) / 12

    def face(side: PatchSide) -> Mapped:
        grid = replaced([middles] * space.dim, side.axis, [side.end])
        return space.patches[side.patch].geometry.on_unit(grid)

    def logs_on(side: PatchSide) -> Array:
        return np.log([f(face(side)).squeeze(side.axis) for f in media[side.patch]])

    if entry == part.outer or part.depth(face(entry)).min() <= _HARMLESS:
        return
    join = next(x for x in space.interfaces if entry in (x.first, x.second))
    for f, gaps in zip(media[part.patch], logs_on(join.first) - join.laid(logs_on(join.second))):
        if np.abs(gaps).max() > _CHANGE:
            refuse(space, part.outer, f"{f.name} jumps inside it, on {entry}")


def layer_marks(parts: Sequence[LayerPart], patches: Sequence[int]) -> list[Array]:
    """For each of some patches, numbers that tell its layers from others."""
    rows = defaultdict(list)
    for part in parts:
        surface, width = part.surface, part.width
        if surface.is_flat:
            position = [*surface.direction, surface.direction @ surface.origin / width - 1]
        else:
            position = [*surface.origin / width, surface.radius / width]
        row = [part.axis, *position, math.log(width)]
        if part.real:  # The layers of earlier releases have no real stretch, and no such marks.
            row += [math.log(part.echo), part.real, part.shift * width / part.speed]
        rows[part.patch].append(row)
    return [np.ravel(sorted(np.round(rows[k], 9).tolist())) for k in patches]


def same_layers(marks: Array, others: Array) -> bool:
    """Whether two arrays of `layer_marks` belong to the same layers."""
    return marks.shape == others.shape and np.allclose(marks, others, rtol=0, atol=1e-6)
