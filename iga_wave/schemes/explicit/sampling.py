"""From functions of position to nodal values."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from iga_wave.functions.sampler import Sampler, sample_together
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.schemes.explicit.bases.lines import Basis, Line
from iga_wave.schemes.explicit.medium import bases_of, on_all_nodes, roots_of, sampled
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.rough import RoughIntegrals
from iga_wave.tensor.grids import along_axes, apply_axes, replaced
from iga_wave.types import Array, Side

Integrand = Callable[[Mapped], Array]


class ScalarNodes:
    """The scalar nodes of a patch, or of one of its sides.

    Smooth data are sampled there. Data that jump or have a sharp peak are integrated, so that they
    keep their strength. With `repeated`, the map is kept for the next call.
    """

    def __init__(
        self, patch: PatchSpace, lines: Sequence[Line], side: Side | None, repeated: bool = False
    ) -> None:
        self._geometry, self._side = patch.geometry, side
        self._bases = [line.scalar for a, line in enumerate(lines) if not side or a != side[0]]
        self._grid = [line.scalar.x for line in lines]
        if side:
            self._grid = replaced(self._grid, side[0], [side[1]])
        self._rough, self._repeated = RoughIntegrals(patch, side, repeated), repeated
        self._roots = roots_of(self._bases)

    @cached_property
    def mapped(self) -> Mapped:
        """The map at the nodes."""
        return self._geometry.on_unit(self._grid)

    def scale(self, mapped: Mapped) -> Array:
        """det J, or on a side the element of area with its `weight`, in unit parameters."""
        ranges = self._geometry.ranges
        if not self._side:
            return math.prod(ranges) * mapped.det
        return np.asarray(math.prod(ranges) / ranges[self._side[0]] * mapped.area(self._side[0]))

    def values(self, f: Integrand, jump: float | None = None) -> Array:
        """The nodal values of f, with an axis for each direction that has nodes.

        If no `jump` of this share of the largest sample shows between nodes, f counts as smooth.
        By default, it is searched between the nodes as well.
        """
        samples = f(self.mapped) if self._repeated else sampled(self._geometry, self._grid, f)
        is_smooth = jump is not None and self._rough.looks_smooth(self._grid, samples, jump)
        if not is_smooth and (moments := self._rough.moments(f)) is not None:
            shape = [basis.splines.derivative_size for basis in self._bases]
            return along_axes([basis.projected for basis in self._bases], moments.reshape(shape))
        return np.asarray(self._roots * samples.reshape(self._roots.shape))


def coefficients_of(bases: Sequence[Basis], values: Array) -> Array:
    """The flat spline coefficients of nodal values."""
    return apply_axes([basis.synthesis_sweep for basis in bases], values).ravel()


def nodal_values_of(bases: Sequence[Basis], coefficients: Array) -> Array:
    """The nodal values of flat spline coefficients."""
    if not coefficients.any():
        return np.zeros([len(basis.x) for basis in bases])
    shaped = coefficients.reshape([basis.synthesis.shape[0] for basis in bases])
    return along_axes([basis.analysed for basis in bases], shaped)


_STARTING_JUMP = 0.2  # Initial data are searched for smaller jumps only by the resolution check.


def projected_rough(patch: PatchSpace, lines: Sequence[Line], f: Sampler) -> Array:
    """The spline coefficients of a scalar function that may jump."""
    nodes = ScalarNodes(patch, lines, None)
    values = nodes.values(lambda mapped: nodes.scale(mapped) * f(mapped), _STARTING_JUMP)
    return coefficients_of(bases_of(lines, None), values)


def projected(patch: PatchSpace, lines: Sequence[Line], f: Sampler) -> Array:
    """The spline coefficients of a continuous scalar or vector function."""
    ranges = patch.geometry.ranges
    if not f.vector:
        bases = bases_of(lines, None)
        values = sampled(
            patch.geometry, [b.x for b in bases], lambda mapped: mapped.det * f(mapped)
        )
        return coefficients_of(bases, math.prod(ranges) * roots_of(bases) * values)

    def component(a: int) -> Array:
        bases = bases_of(lines, a)
        grid = [basis.x for basis in bases]
        values = sampled(patch.geometry, grid, lambda mapped: inner(f(mapped), mapped.normal(a)))
        return coefficients_of(bases, math.prod(ranges) / ranges[a] * roots_of(bases) * values)

    return np.concatenate([component(a) for a in range(patch.dim)])


def with_gradient(lines: Sequence[Line], u: Sequence[Sampler]) -> Iterator[Array]:
    """The nodal values of u on a batch, and then of each ∂u/∂ξₐ. They need no Jacobian."""
    geometries, components = [sampler.geometry for sampler in u], [None, *range(len(lines))]
    samples = on_all_nodes(geometries, lines, components, lambda maps: [sample_together(u, maps)])
    yield roots_of(bases_of(lines, None)) * next(samples)[0]
    for a, (values,) in enumerate(samples):
        changes = values - values.take([0], a + 1)  # A large constant would cost digits.
        yield lines[a].derivative.along(a + 1, roots_of(bases_of(lines, a)) * changes)
