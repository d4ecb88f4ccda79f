"""Warnings for a medium that is not continuous, or that the mesh cannot follow.

Each property of the medium is a `Profile`, which is sampled along a few dozen grid lines in every
direction. Where those samples are not calm, the search goes on for a jump, for ripples within
an element, and for a front that is much narrower than one.
"""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from iga_wave.functions.material import Coupling, Material, NotNegative, Speed
from iga_wave.functions.sampler import sample_together
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.diagnostics.jumps import ALONG, JUMP, Profile, find_jump, point_of
from iga_wave.problem.diagnostics.tables import contrast_fault, roughest_lines
from iga_wave.problem.scales import typical_frequency
from iga_wave.spaces.batched import alike
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.breaks import split
from iga_wave.splines.quadrature import element_of
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Grid

_ACROSS = {1: 1, 2: 24, 3: 9}  # the most lines that lie side by side in one direction
_CALM = 0.09  # A profile that changes by less across a whole patch is neither steep nor rippled.
# By how much log c may change within 1/4 and 1/16 of an element, beyond its trend there. With the
# paper's projector, the error that a front leaves in a passing wave is about that excess.
_STEEP = {4: 0.25, 16: 0.03}
_MOST_SAMPLES = 1_000_000
# On more patches than this, the lines end a part of an element before the sides, which costs less.
_FEW_PATCHES, _INSET = 16, 1e-3
_VANISHING = 0.1  # 1/√ρ vanishes on a side if it falls by this factor within a quarter element.

Fault = tuple[int, str | None]
"""The number of a patch among this rank's, and the words for what is wrong in it, if anything."""


def check_medium(space: DeRham, materials: Sequence[Material], projects_tables: bool) -> None:
    """Issue the warnings for a medium that is constant in time.

    A scheme that projects tables needs no smoothness of them, but only a moderate contrast.
    """
    for functions in zip(*(material.functions for material in materials)):
        check_speed(space, functions, 0.0, projects_tables)
    ours = space.own(materials)
    if projects_tables:
        _warn_first(space, enumerate(map(contrast_fault, space.patches, ours)))
    if any(_varies(material.damping) for material in materials):
        frequency = typical_frequency([material.c for material in materials])
        profiles = {
            k: _damping_profile(material.damping, frequency)
            for k, material in enumerate(ours)
            if material.damping and _varies(material.damping)
        }
        _warn_first(space, _faults(space, profiles, skip_tables=False))


def check_speed(
    space: DeRham, speeds: Sequence[Speed], t: float, skip_tables: bool = False
) -> None:
    """Warn if c does not match across a seam, jumps in a patch, or varies within an element."""
    profiles = {
        k: Profile(c, t)
        for k, c in enumerate(space.own(speeds))
        if _varies(c) or not 0 < c.given < math.inf  # Sampling a wrong number raises its error.
    }
    _warn_first(space, _faults(space, profiles, skip_tables))


def _varies(f: Speed | NotNegative | None) -> bool:
    return f is not None and not isinstance(f.given, numbers.Real)


def _damping_profile(gamma: NotNegative, frequency: float) -> Profile:
    """A change of γ matters only against its largest value, and against the lowest ω."""
    offset = max(frequency, gamma(gamma.geometry.on(gamma.geometry.survey.grid)).max())
    return Profile(gamma, scale=lambda values: np.log(offset + values))


def _warn_first(space: DeRham, faults: Iterable[Fault]) -> None:
    named = (
        f"in patch {space.numbers[k]}, {fault}" if len(space.owners) > 1 else fault
        for k, fault in faults
        if fault
    )
    if first := space.ranks.first(next(named, None)):
        warn_accuracy(first)


def _faults(space: DeRham, profiles: Mapping[int, Profile], skip_tables: bool) -> Iterator[Fault]:
    for k, profile in profiles.items():
        yield k, _seam_fault(space.patches[k], profile)
    searched = (k for k, profile in profiles.items() if not (skip_tables and profile.f.is_table))
    for members in alike(space.patches, searched):
        across, grids = _lines(space.patches[members[0]], len(space.owners))
        group = [profiles[k] for k in members]
        samples = [_sampled_together(group, grid) for grid in grids]
        is_calm = np.all([_is_calm(values, axis) for axis, values in enumerate(samples)], axis=0)
        for i, (k, profile) in enumerate(zip(members, group)):
            patch = space.patches[k]
            if not is_calm[i]:
                search = partial(_fault_on_lines, patch, across, grids)
                fault = search(profile, [values[i] for values in samples])
                if fault and (floored := _floored_at_an_axis(patch, profile, across)):
                    profile, fault = floored, search(floored, list(map(floored.on, grids)))
                yield k, fault
            if profile.f.is_table:
                lines = roughest_lines(patch, profile)
                yield from ((k, _front(patch, profile, lines, axis)) for axis in range(space.dim))


def _seam_fault(patch: PatchSpace, profile: Profile) -> str | None:
    for axis in patch.periodic:
        low, high = (patch.geometry.on_side((axis, end)).grid for end in (0, 1))
        gaps = np.abs(profile.on(high) - profile.on(low))
        if gaps.max() > JUMP:
            return (
                f"{profile.f.name} does not match across the seam of direction {axis}, near "
                f"{profile.place(low, int(gaps.argmax()))}: make it periodic"
            )
    return None


def _lines(patch: PatchSpace, patches: int) -> tuple[Grid, list[Grid]]:
    """The points through which lines run, and the grid of the lines along each direction.

    Many patches share the points that a single one would get.
    """
    share, inset = patches ** (-1 / patch.dim), _INSET if patches > _FEW_PATCHES else 0

    def even(breaks: Array, least: int, most: int) -> Array:
        first, last = inset * np.diff(breaks)[[0, -1]]
        count = math.ceil(min(max(most * share, least), most))
        return np.linspace(breaks[0] + first, breaks[-1] - last, count)

    across = [even(x, len(x) + 1, _ACROSS[patch.dim]) for x in patch.breaks]
    along = (even(x, 16 * len(x), ALONG) for x in patch.breaks)
    return across, [replaced(across, axis, points) for axis, points in enumerate(along)]


def _sampled_together(profiles: Sequence[Profile], grid: Grid) -> Array:
    """The values [patch, ...] of profiles on patches that have the same splines."""
    samplers = [profile.f for profile in profiles]
    values = sample_together(samplers, [f.geometry.on(grid) for f in samplers], profiles[0].t)
    return np.array([profile.scale(x) for profile, x in zip(profiles, values)])


def _is_calm(values: Array, axis: int) -> Array:
    """For each patch, whether its values [patch, ...] are smooth and nearly constant on lines."""
    steps, roughness = (
        np.abs(np.diff(values, n, axis + 1)).reshape(len(values), -1).max(axis=1) for n in (1, 3)
    )
    return np.asarray((steps * values.shape[axis + 1] < _CALM) & (roughness < JUMP))


def _fault_on_lines(
    patch: PatchSpace, across: Grid, grids: list[Grid], profile: Profile, samples: list[Array]
) -> str | None:
    name = profile.f.name
    for axis, (grid, values) in enumerate(zip(grids, samples)):
        if point := find_jump(profile, grid, values, axis):
            return (
                f"{name} jumps near {profile.place(point)}. It must be continuous within each "
                "patch, or the method loses its order: put the jump on an interface, with "
                f"geometry.split({axis}, {point[axis][0]:.7g}) if it follows that grid line, or "
                "smooth it over a few elements"
            )
        if _has_ripples(patch.breaks[axis], grid[axis], np.moveaxis(values, axis, 0)):
            return f"the mesh cannot resolve {name} along direction {axis}: use more elements"
    for axis, (breaks, values) in enumerate(zip(patch.breaks, samples)):
        # Only lines whose largest step could add up to a front are worth a closer look.
        step = np.abs(np.diff(values, axis=axis)).max()
        per_element = values.shape[axis] * np.diff(breaks).max() / np.ptp(breaks)
        may_be_steep = any(step * max(1, per_element / n) > most for n, most in _STEEP.items())
        if may_be_steep and (fault := _front(patch, profile, across, axis)):
            return fault
    return None


def _floored_at_an_axis(patch: PatchSpace, profile: Profile, across: Grid) -> Profile | None:
    """A profile of √(1/ρ + floor²), if 1/ρ falls to zero on a side, as 1/ρ = r does on an axis.

    The schemes take such a density well, but its log is steep. The floor is 1/√ρ two elements away.
    """
    if not isinstance(profile.f, Coupling):
        return None
    floor = 0.0
    for axis, breaks in enumerate(patch.breaks):
        for inwards in breaks, breaks[::-1]:
            depths = np.interp([0, 0.25, 2], np.arange(len(inwards)), inwards)
            values = profile.f(patch.geometry.on(replaced(across, axis, depths)))
            on_side, near, inside = np.moveaxis(values, axis, 0)
            if np.all(on_side < _VANISHING * near):
                floor = max(floor, float(inside.max()))
    return profile._replace(scale=lambda a: np.log(np.hypot(a, floor))) if floor else None


def _has_ripples(breaks: Array, points: Array, values: Array) -> bool:
    """Whether values [point, ...] rise, fall and rise again by a tenth within one element."""
    starts = np.flatnonzero(np.diff(element_of(breaks, points[:-1]), prepend=-1))
    steps = np.abs(np.diff(values, axis=0))
    lowest, highest = (f.reduceat(values[:-1], starts) for f in (np.minimum, np.maximum))
    spread = highest - lowest + np.maximum.reduceat(steps, starts)
    return bool(((np.add.reduceat(steps, starts) > 2.5 * spread) & (spread > 0.1)).any())


def _front(patch: PatchSpace, profile: Profile, across: Grid, axis: int) -> str | None:
    """The words for a front on the lines along an axis through some points, if there is one.

    A steady slope is harmless, so each stretch of a line is set against one four times as long.
    """
    samples = patch.elements[axis] * math.prod(map(len, across)) // len(across[axis])
    parts = max(_STEEP) if samples * max(_STEEP) <= _MOST_SAMPLES else min(_STEEP)
    along = split(patch.breaks[axis], 2 * parts)
    mapped = patch.geometry.on(replaced(across, axis, along))
    values = profile.scale(profile.f(mapped, profile.t))
    steps = np.linalg.norm(np.diff(mapped.positions, axis=axis + 1), axis=0)
    lengths = np.insert(steps.cumsum(axis=axis), 0, 0.0, axis=axis)

    def change(of: Array, reach: int) -> Array:
        ahead, behind = (np.arange(len(along)) + k for k in (reach, -reach))
        return np.asarray(of.take(ahead, axis, mode="clip") - of.take(behind, axis, mode="clip"))

    tiny = patch.geometry.survey.tolerance
    for fraction, allowed in _STEEP.items():
        if reach := parts // fraction:
            share = change(lengths, reach) / (change(lengths, 4 * reach) + tiny)
            excess = np.abs(change(values, reach) - share * change(values, 4 * reach))
            if excess.max() > allowed:
                point = point_of(mapped.grid, excess)
                at = np.searchsorted(along, point[axis][0])
                low, high = along.take([at - 4 * reach, at + 4 * reach], mode="clip")
                line = replaced(point, axis, np.linspace(low, high, 1025))
                return _advice_for_front(patch, profile, line, axis)
    return None


def _advice_for_front(patch: PatchSpace, profile: Profile, line: Grid, axis: int) -> str:
    """Advise one and a half elements across a front on a short line, at its steepest slope."""
    f, breaks, values = profile.f, patch.breaks[axis], profile.on(line).ravel()
    steps = np.abs(np.diff(values))
    at = int(steps.argmax())
    width = np.ptp(values) / steps[at] * (line[axis][1] - line[axis][0])
    size = np.diff(breaks)[element_of(breaks, line[axis][at])]
    needed = math.ceil(patch.elements[axis] * max(1.5 * size / width, 2))
    if isinstance(f, Speed):
        change = f"a factor of {np.exp(np.ptp(values) * (2 if isinstance(f, Coupling) else 1)):.3g}"
    else:
        change = f"{np.ptp(np.exp(values)):.3g}"
    return (
        f"the mesh cannot resolve {f.name}, which changes by {change} within an element near "
        f"{profile.place(line, at)}: use about {needed} elements in direction {axis}, or elements "
        f"as small there, or a smoother {f.name}"
    )
