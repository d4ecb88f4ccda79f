"""Warnings for initial data that the mesh cannot resolve."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from iga_wave.functions.material import Speed
from iga_wave.functions.sampler import Sampler, sample_together
from iga_wave.geometry.mapped import inner
from iga_wave.geometry.quadrature import Quadrature
from iga_wave.guards.errors import warn_accuracy
from iga_wave.spaces.batched import alike
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.basis import Splines, derivative_scale
from iga_wave.splines.quadrature import element_of, gauss_rule
from iga_wave.tensor.grids import outer, replaced
from iga_wave.types import Array, Indices

_UNRESOLVED = 0.5  # relative L² error of the projection
_FEW_UNKNOWNS = 20_000  # Below this number, elements get four points per direction, and not two.
# A sample of the mesh takes twice so many patches, and in them twice so many elements by dimension.
_PATCHES, _ELEMENTS = 2, {1: 32, 2: 6, 3: 3}
_JUMP = 0.05  # relative to u0
_INSET = 1e-3  # u0 is compared across an interface at this part of an element from it.

Elements = Sequence[Indices]
"""Some elements of a patch, as their numbers in each direction."""
Squares = Callable[[int, Elements], Iterator[tuple[float, float]]]
"""Parts of the integrals of the squared misfit and data, over elements of a patch of this rank."""


def check_resolved(field: Field, f: Sequence[Sampler]) -> None:
    """Warn if a field misses most of the function that it was projected from."""
    space, ours = field.space, field.space.own(f)
    scale = space.ranks.max(np.abs(field.coefficients).max(initial=0)) or 1.0  # against overflow
    rule = gauss_rule(_points_per_element(space))

    def squares(k: int, elements: Elements) -> Iterator[tuple[float, float]]:
        for _, slab in _quadrature(space.patches[k], elements, *rule).slabs():
            values = field.patches[k].pushed_forward(slab.mapped) / scale
            exact = ours[k](slab.mapped).reshape(values.shape) / scale
            yield ((values - exact) ** 2 * slab.measures).sum(), (exact**2 * slab.measures).sum()

    if _is_unresolved(field, squares):
        warn_accuracy(
            f"the mesh cannot resolve {f[0].name}: its projection misses more than half of it. "
            "Use more elements, or smoother data"
        )


def check_gradient(
    u: Field, v: Field, u0: Sequence[Sampler], speeds: Sequence[Speed], t: float
) -> None:
    """Warn unless v / c accounts for the differences of u0 over short stretches of grid lines.

    Differences also see a jump at a knot, which differentiation inside elements cannot. v is taken
    at the middles of equal parts of the elements, and u0 on their faces.
    """
    space, ours = v.space, v.space.own(u0)
    parts = _points_per_element(space)
    middles = (np.arange(parts) + 0.5) / parts, np.full(parts, 1 / parts)

    def squares(k: int, elements: Elements) -> Iterator[tuple[float, float]]:
        patch = space.patches[k]
        for rows, slab in _quadrature(patch, elements, *middles).slabs(parts):
            gradient = v.patches[k].pushed_forward(slab.mapped) / speeds[k](slab.mapped, t)
            in_slab = [elements[0][rows.start // parts : rows.stop // parts], *elements[1:]]
            for axis, (breaks, chosen) in enumerate(zip(patch.breaks, in_slab)):
                faces = np.linspace(breaks[chosen], breaks[chosen + 1], parts + 1, axis=1)
                values = ours[k](patch.geometry.on(replaced(slab.grid, axis, faces.ravel())))
                # Every element has its own faces, so the differences between elements are dropped.
                changes = np.delete(np.diff(values, axis=axis), np.s_[parts :: parts + 1], axis)
                steps = slab.weights[axis].reshape(-1, *[1] * (patch.dim - axis - 1))
                exact, noise = changes / steps, 1e-10 * np.abs(values).max() / steps
                tangent = slab.mapped.jacobian[:, axis]
                misfit, weight = (
                    inner(gradient, tangent) - exact,
                    slab.measures / inner(tangent, tangent),
                )
                yield (misfit**2 * weight).sum(), ((exact**2 + noise**2) * weight).sum()

    if _is_unresolved(u, squares):
        warn_accuracy(
            "the mesh cannot resolve the gradient of u0, so the whole run may be far off: u0 must "
            "be continuous, and change over several elements"
        )
    elif space.whole.interfaces:
        _check_interfaces(space, u0)


def _points_per_element(space: DeRham) -> int:
    return 4 if space.whole.scalar_size < _FEW_UNKNOWNS else 2


def _quadrature(patch: PatchSpace, elements: Elements, nodes: Array, weights: Array) -> Quadrature:
    """A rule of [0, 1] in some elements. A body of revolution is judged by its section."""
    rules = []
    for breaks, chosen in zip(patch.breaks, elements):
        sizes = np.diff(breaks)[chosen, None]
        rules.append(((breaks[chosen, None] + sizes * nodes).ravel(), (sizes * weights).ravel()))
    return Quadrature(patch.geometry.section, rules)


def _is_unresolved(field: Field, squares: Squares) -> bool:
    """All elements are visited only if a sample of them, with the roughest, leaves a doubt."""
    space = field.space

    def exceeds(parts: Iterable[tuple[int, Elements]], limit: float) -> bool:
        found = np.reshape([pair for part in parts for pair in squares(*part)], (-1, 2))
        misfit, size = space.ranks.sum(np.asarray(found.sum(axis=0)))
        return bool(misfit > limit**2 * size)

    every = ((k, [np.arange(n) for n in patch.elements]) for k, patch in enumerate(space.patches))
    return exceeds(_sample(field), _UNRESOLVED / 2) and exceeds(every, _UNRESOLVED)


def _sample(field: Field) -> Iterator[tuple[int, Elements]]:
    """The elements at which the coefficients bend most, and as many that are evenly spread."""
    patches, count = field.space.patches, _ELEMENTS[field.space.dim]
    bends, roughest = _roughest_elements(field)
    for k in np.union1d(np.argsort(-bends)[:_PATCHES], _spread(len(patches), _PATCHES)).tolist():
        elements = []
        for n, middle in zip(patches[k].elements, roughest[k]):
            first = max(min(middle - count // 2, n - count), 0)
            elements.append(np.union1d(np.arange(first, min(first + count, n)), _spread(n, count)))
        yield k, elements


def _spread(size: int, count: int) -> Indices:
    """At most `count` numbers below `size`, evenly spread."""
    count = min(count, size)
    return np.asarray((2 * np.arange(count) + 1) * size // (2 * count or 1))


def _roughest_elements(field: Field) -> tuple[Array, Indices]:
    """Each patch's largest second difference of the coefficients, and the element that has it."""
    space = field.space
    largest, elements = np.zeros(len(space.patches)), np.zeros((len(space.patches), space.dim), int)
    parts = space.vector_parts if field.is_vector else space.scalar_parts
    for members in map(np.array, alike(space.patches)):
        patch = space.patches[members[0]]
        rows = np.array([field.coefficients[parts[k]] for k in members])
        for component, part in enumerate(patch.components) if field.is_vector else [(None, ...)]:
            scales, homes = _coefficients_as_values(patch.splines, component)
            values = rows[:, part].reshape(-1, *scales.shape) * scales
            for axis in (a for a, n in enumerate(scales.shape) if n > 2):
                bends = np.abs(np.diff(values, 2, axis + 1))
                flat = bends.reshape(len(members), -1)
                if len(rougher := np.flatnonzero(flat.max(axis=1) > largest[members])):
                    largest[members[rougher]] = flat.max(axis=1)[rougher]
                    index = np.unravel_index(flat.argmax(axis=1)[rougher], bends.shape[1:])
                    for a, home in enumerate(homes):
                        elements[members[rougher], a] = home[index[a] + (a == axis)]
    return largest, elements


@lru_cache(maxsize=8)
def _coefficients_as_values(
    splines: Sequence[Splines], component: int | None
) -> tuple[Array, list[Indices]]:
    """The factors that turn coefficients into rough values, and their elements by direction."""
    factors = [derivative_scale(s.knots, s.degree)[: s.derivative_size] for s in splines]
    if component is not None:
        factors[component] = np.ones(splines[component].size)
    homes = [element_of(s.breaks, s.greville(a != component)) for a, s in enumerate(splines)]
    return outer(factors), homes


def _check_interfaces(space: DeRham, u0: Sequence[Sampler]) -> None:
    """Warn if u0 jumps between two patches."""
    values = _beside_the_sides(space, u0)
    inside = (..., *[slice(1, -1)] * (space.dim - 1))
    faces = np.array(  # [axis, end, patch, ...]
        [[values.take(-end, a + 1)[inside] for end in (0, 1)] for a in range(space.dim)]
    )
    # Interfaces whose two sides are laid on each other in the same way are compared at once.
    interfaces, groups = space.whole.interfaces, defaultdict(list)
    for number, interface in enumerate(interfaces):
        groups[interface.axes, interface.flips].append(number)
    gaps = np.zeros(len(interfaces))
    for numbers in groups.values():
        sides = np.array([(*interfaces[k].first, *interfaces[k].second) for k in numbers]).T
        near, far = (faces[axis, end, patch] for patch, axis, end in (sides[:3], sides[3:]))
        jumps = np.abs(near - interfaces[numbers[0]].laid(far))
        gaps[numbers] = jumps.reshape(len(numbers), -1).max(axis=1)
    if gaps.max() > _JUMP * np.abs(values).max():
        first, second, *_ = interfaces[int(np.argmax(gaps))]
        warn_accuracy(
            f"u0 jumps by {gaps.max():.3g} between {first} and {second}, and u would keep that "
            "jump: u0 must be continuous"
        )


def _beside_the_sides(space: DeRham, u0: Sequence[Sampler]) -> Array:
    """u0 as [patch, ...] in all patches, on a grid whose outermost points lie beside the sides."""
    count = 12 if len(u0) <= 2 * _PATCHES else 6
    middles, ours = (np.arange(count) + 0.5) / count, dict[int, Array]()
    for members in alike(space.patches):
        breaks, numbers = space.patches[members[0]].breaks, [space.numbers[k] for k in members]
        ends = (_INSET * np.diff(knots)[[0, -1]] / np.ptp(knots) for knots in breaks)
        grid = [np.concatenate([[first], middles, [1 - last]]) for first, last in ends]
        samplers = [u0[number] for number in numbers]
        maps = [sampler.geometry.on_unit(grid) for sampler in samplers]
        ours |= zip(numbers, sample_together(samplers, maps))
    gathered = {number: x for part in space.ranks.gathered(ours) for number, x in part.items()}
    return np.array([gathered[k] for k in range(len(gathered))])
