"""The multivariate commuting projectors Π¹ and Π²."""

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from iga_wave.functions.sampler import Sampler, sample_together
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.projectors.families import projector_pair
from iga_wave.projectors.pair import Projector, ProjectorFamily
from iga_wave.spaces.batched import metrics
from iga_wave.spaces.patch import PatchSpace
from iga_wave.spaces.rough import Integrand, RoughIntegrals
from iga_wave.splines.quadrature import gauss_rule, piecewise_lagrange
from iga_wave.tensor.grids import apply_axes, contract, slabs
from iga_wave.tensor.sweep import Sweep, product_sweep
from iga_wave.types import Array

_named_pair = lru_cache(maxsize=32)(projector_pair)  # Many patches have the same splines.


def _pulled_back(f: Sampler, t: float, mapped: Mapped) -> Array:
    return np.asarray(mapped.det * f(mapped, t))


class Projection:
    """Tensor products of one family's π and πᶜ, applied to pull-backs. Results are coefficients.

    Projections of the same `kind` have the same factors.
    """

    def __init__(self, space: PatchSpace, family: str | ProjectorFamily) -> None:
        self.space = space
        self.kind = space.splines, family if isinstance(family, str) else id(family)
        distinct = {
            splines: _named_pair(splines, family)
            if isinstance(family, str)
            else projector_pair(splines, family)
            for splines in set(space.splines)
        }
        self._pairs = [distinct[splines] for splines in space.splines]

    def factors(self, component: int | None) -> list[Projector]:
        """The univariate projectors of a component of X¹, or (None) of X²."""
        return [pair.pi if a == component else pair.pi_c for a, pair in enumerate(self._pairs)]

    def _apply(self, component: int | None, pulled_back: Integrand) -> Array:
        factors, on = self.factors(component), self.space.geometry.on
        matrices, points = [p.weights for p in factors], [p.points for p in factors]
        return contract(matrices, points, lambda grid: pulled_back(on(grid)))

    def project(self, f: Sampler) -> Array:
        """Π¹f or Π²f, as f is a vector or not."""
        return self.vector(f) if f.vector else self.scalar(f)

    def scalar(self, f: Sampler, t: float = 0.0) -> Array:
        """Π²f at time t."""
        return self._apply(None, partial(_pulled_back, f, t))

    def load(self, f: Sampler, t: float = 0.0) -> Array:
        """Π²f, or the L² projection if f jumps inside elements, as that keeps its strength."""
        pulled_back = partial(_pulled_back, f, t)
        if not f.timed:
            found = RoughIntegrals(self.space).projection(pulled_back)
            return self.scalar(f, t) if found is None else found
        rough, mapped, sweeps = self._repeated
        values = f(mapped, t)
        found = None if rough.looks_smooth(mapped.grid, values) else rough.projection(pulled_back)
        return apply_axes(sweeps, mapped.det * values).ravel() if found is None else found

    @cached_property
    def _repeated(self) -> tuple[RoughIntegrals, Mapped, list[Sweep]]:
        """What is kept for a source that is sampled in every step."""
        factors = self.factors(None)
        mapped = self.space.geometry.on([p.points for p in factors])
        sweeps = [product_sweep(p.weights) for p in factors]
        return RoughIntegrals(self.space, repeated=True), mapped, sweeps

    def vector(self, f: Sampler) -> Array:
        """Π¹f."""

        def pulled_back(component: int, mapped: Mapped) -> Array:
            return inner(mapped.normal(component), f(mapped))

        components = range(self.space.dim)
        return np.concatenate([self._apply(a, partial(pulled_back, a)) for a in components])

    def gradients(self, u: Sequence[Sampler], c: Sequence[Sampler] = (), t: float = 0.0) -> Array:
        """Π¹(c∇u) as [patch, coefficient], to order p + 1 or more, from values of u alone.

        u is differentiated as a polynomial in each element. The pull-back is formed at Gauss
        points, where the map is regular, and interpolated from there to the projector's points.

        Args:
            u: The function on each of some patches that all have the splines of this one.
            c: The factor on each of them. By default it is 1.
            t: The time at which c is taken.
        """
        space, extra = self.space, 2 if self.space.dim == 3 else 4  # Points are dear in 3D.
        grid = space.quadrature(extra)[0]
        nodes = [gauss_rule(p + extra)[0] for p in space.degree]
        slopes = [
            piecewise_lagrange(*line, derivative=1) for line in zip(space.breaks, nodes, grid)
        ]
        matrices = [
            [
                product_sweep(p.weights @ piecewise_lagrange(breaks, line_nodes, p.points))
                for p, breaks, line_nodes in zip(self.factors(component), space.breaks, nodes)
            ]
            for component in range(space.dim)
        ]
        # Each slab is projected along all directions but the first, which then follows for all.
        parts: list[list[Array]] = [[] for _ in matrices]
        for rows, slab in slabs(grid, multiple=len(nodes[0])):
            maps = [sampler.geometry.on(slab) for sampler in u]
            (det, normals), values = metrics(maps), sample_together(u, maps)
            in_slab = map(product_sweep, [slopes[0][rows, rows], *slopes[1:]])
            derivatives = (slope.along(a, values) for a, slope in enumerate(in_slab, start=1))
            gradient = np.asarray(sum(map(np.multiply, normals, derivatives)))
            gradient *= (sample_together(c, maps, t) if c else 1) / det
            for normal, (_, *others), part in zip(normals, matrices, parts):
                part.append(apply_axes(others, inner(normal, gradient)))
        components = (m[0].along(1, np.concatenate(part, 1)) for m, part in zip(matrices, parts))
        return np.hstack([component.reshape(len(u), -1) for component in components])
