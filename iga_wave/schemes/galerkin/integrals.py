"""The Galerkin scheme's integrals over the volume. nutils builds the bases and integrates.

They are in parametric form, block by block, which is nutils' fastest way. With w = J ŵ / det J and
ψ = ψ̂ / det J, the divergence of w is that of ŵ over det J.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from nutils import function
from scipy import sparse

from iga_wave.adapters.nutils.samples import quiet, scattered_sample
from iga_wave.adapters.nutils.splines import Block, NutilsSplines
from iga_wave.functions.material import Material
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.mapped import Mapped, inner
from iga_wave.guards.memory import require_memory
from iga_wave.schemes.galerkin.quadrature import Quadrature, Sampled, numbered
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.local_fit import regular_rows
from iga_wave.spaces.rough import RoughIntegrals
from iga_wave.splines.quadrature import element_points, gauss_rule, piecewise_lagrange
from iga_wave.tensor.grids import replaced
from iga_wave.tensor.sweep import product_sweep
from iga_wave.topology.locate import Located
from iga_wave.types import Array, Sparse

_DERIVATIVE_NODES = 16

Linear = Callable[[Sampler, float], Array]
"""From a function and a time to its integrals against the basis of a patch or of a side."""


class Integrals:
    """Matrices and loads, for the coupling a and the bulk modulus κ of `functions.material`.

    Attributes:
        splines: The space in nutils.
        weight: The nutils function that weights every integral: 2πr about an axis, or else 1.
    """

    def __init__(self, space: DeRham, materials: Sequence[Material], verbose: bool) -> None:
        entries = sum(
            math.prod(patch.elements) * (math.prod(p + 1 for p in patch.degree) * space.dim) ** 2
            for patch in space.patches
        )
        remedy = "use fewer elements, or iga_wave.Wave"
        require_memory(24.0 * entries, "the Galerkin assembly", remedy)
        self._space, self.materials, self.verbose = space, materials, verbose
        with quiet(verbose):
            self.splines = NutilsSplines(space)
        axis, self.weight = space.geometry.axis, function.ones(())
        if axis is not None:
            self.weight = 2 * np.pi * axis.sense * self.splines.geom[axis.radial]
        self._volume = Quadrature(self.splines, range(len(space.patches)), None, verbose)
        self._signs = [patch.geometry.survey.orientation for patch in space.patches]

    def _slope(self, f: Sequence[Sampler], axis: int, k: int, mapped: Mapped) -> Array:
        """∂f/∂ξ along an axis, by interpolation of high degree in each element."""
        patch, nodes = self._space.patches[k], gauss_rule(_DERIVATIVE_NODES)[0]
        breaks, grid = patch.breaks[axis], mapped.grid
        values = f[k](patch.geometry.on(replaced(grid, axis, element_points(breaks, nodes))))
        return product_sweep(piecewise_lagrange(breaks, nodes, grid[axis], 1)).along(axis, values)

    def _compressibility(self, k: int, mapped: Mapped) -> Array | float:
        return 1 / self.materials[k].bulk_modulus(mapped)

    def matrices(self) -> tuple[Sparse, Sparse, Sparse, Sparse]:
        """M = ∫ v·w, M₂ = ∫ φψ/κ, B = ∫ ψ div(a w) and Γ = ∫ γφψ/κ, with no patches joined."""
        splines, volume, dim = self.splines, self._volume, self._space.dim
        vector, scalar, inverse_det = splines.vector, splines.scalar, 1 / abs(splines.det)
        metric, weight = splines.tangents.T @ splines.tangents, self.weight * inverse_det
        pairs = [(a, b) for a in range(dim) for b in range(a, dim)]
        terms = [(vector[a], vector[b], metric[a, b] * weight) for a, b in pairs]

        # About an axis, the divergence of a w is div(2πr a w) / 2πr.
        couplings = [material.coupling for material in self.materials]
        coupling = volume.function(lambda k, mapped: couplings[k](mapped))
        for a, block in enumerate(vector):
            slope = volume.function(partial(self._slope, couplings, a))
            weighted = block.basis * self.weight
            divergence = splines.derivatives(weighted)[:, a] * coupling + weighted * slope
            terms.append((scalar, block._replace(basis=divergence), inverse_det))

        weight = weight * volume.function(self._compressibility)
        terms.append((scalar, scalar, weight))
        dampings = [material.damping for material in self.materials]
        if any(dampings):
            gamma = volume.function(lambda k, x: damping(x) if (damping := dampings[k]) else 0.0)
            terms.append((scalar, scalar, weight * gamma))

        matrices = iter(volume.matrices(terms))
        blocks = [
            matrix if a == b else matrix + matrix.T for (a, b), matrix in zip(pairs, matrices)
        ]
        coupling, pressure_mass = _total([next(matrices) for _ in vector]), next(matrices)
        damping = next(matrices, sparse.csr_array(pressure_mass.shape))
        return _total(blocks), pressure_mass, coupling, damping

    def _moments(self, blocks: Sequence[Block], parts: Sequence[Sampled]) -> Array:
        volume = self._volume
        signed = (volume.function(lambda k, x, f=f: self._signs[k] * f(k, x)) for f in parts)  # type: ignore[misc]
        return volume.moments([(b, part * self.weight) for b, part in zip(blocks, signed)])

    def scalar_moments(self, f: Sequence[Sampler]) -> Array:
        """∫ fψ/κ for every ψ of the basis of X²."""
        return self._moments(
            [self.splines.scalar], [lambda k, x: f[k](x) * self._compressibility(k, x)]
        )

    def vector_moments(self, f: Sequence[Sampler]) -> Array:
        """∫ f·w for every w of the basis of X¹."""
        values = {k: f[k](mapped) for k, mapped in self._volume.mapped.items()}

        def along(axis: int, k: int, mapped: Mapped) -> Array:
            return inner(mapped.jacobian[:, axis], values[k])

        return self._moments(self.splines.vector, [partial(along, a) for a in self._axes])

    def gradient_moments(self, u: Sequence[Sampler]) -> Array:
        """∫ a∇u·w for every w of the basis of X¹."""

        def along(axis: int, k: int, mapped: Mapped) -> Array:
            return self.materials[k].coupling(mapped) * self._slope(u, axis, k, mapped)

        return self._moments(self.splines.vector, [partial(along, a) for a in self._axes])

    @property
    def _axes(self) -> range:
        return range(self._space.dim)

    @cached_property
    def source_loads(self) -> list[Linear]:
        """(f, t) ↦ ∫ fψ/κ on each patch."""
        volume, space = self._volume, self._space
        weight = self.weight * volume.function(self._compressibility)
        integrators = volume.integrators(
            self.splines.scalar, weight, space.scalar_parts.__getitem__
        )

        def load(k: int, rough: RoughIntegrals, f: Sampler, t: float) -> Array:
            moments = rough.moments(lambda x: x.weighted(f(x, t)) * self._compressibility(k, x))
            if moments is None:
                moments = integrators[k](f(volume.mapped[k], t))
            return np.asarray(self._signs[k] * moments)

        return [
            partial(load, k, RoughIntegrals(patch, repeated=True))
            for k, patch in enumerate(space.patches)
        ]

    def point_values(self, located: Sequence[Located]) -> Sparse:
        """The basis of X² at some points, as [point, function]."""
        blocks = [
            regular_rows(self._space.patches[k], parameters, partial(self._values, k))
            for k, _, parameters in located
        ]
        order = np.argsort(np.concatenate([numbers for _, numbers, _ in located]))
        return sparse.vstack(blocks, format="csr")[order]

    def _values(self, k: int, where: Mapped) -> Sparse:
        splines, breaks = self.splines, self._space.patches[k].breaks
        sample, places = scattered_sample(splines.topo, breaks, where, 0.0, None, splines.starts[k])
        with quiet(self.verbose):
            entries = function.eval(
                function.as_csr(sample.bind(splines.scalar.basis / splines.det))
            )
        points = Block(None, np.ones(len(places)), np.arange(len(places)), len(places))
        return numbered(entries, points, splines.scalar)[places]


def _total(matrices: Sequence[Any]) -> Sparse:
    return sparse.csr_array(sum(matrices[1:], matrices[0]))
