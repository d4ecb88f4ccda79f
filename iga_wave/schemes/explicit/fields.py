"""Between states, which hold spline coefficients, and the nodal values that the steps advance."""

import copy
import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from iga_wave.linalg.cg import conjugate_gradients
from iga_wave.problem.stretch import same_layers
from iga_wave.running.memory import PatchMemory
from iga_wave.running.state import State, make_state
from iga_wave.schemes.explicit.bases.batches import stacked
from iga_wave.schemes.explicit.conversions import Packing
from iga_wave.schemes.explicit.losses.earlier_pml import EarlierLayers
from iga_wave.schemes.explicit.losses.pml import Layers
from iga_wave.schemes.explicit.medium import PatchWeights, circumferences
from iga_wave.schemes.explicit.product.operator import Products, WaveOperator
from iga_wave.tensor.pools import end_to_end
from iga_wave.types import Array

_SAME_MEDIUM, _TOLERANCE = 1e-10, 1e-13


class Unknowns(NamedTuple):
    """φ, u, the parametric gradient y, and the memory of the PMLs if there are any.

    That memory `is_new` if the state had none, so that it was made to suit φ.
    """

    phi: Array
    u: Array
    y: Array
    split: Array | None = None
    is_new: bool = False


class Fields:
    """The conversions of one problem. `free` is the mask of the coefficients of v off rigid walls.

    Attributes:
        volumes: det J at the scalar nodes. The splines hold a scalar times that.
        slowness: 1/a at the flux nodes, with the sign of det J, and over 2πr if there is an axis.
            The splines hold the flux times that.
    """

    def __init__(
        self,
        operator: WaveOperator,
        weights: Sequence[PatchWeights],
        layers: Layers,
        free: Array,
    ) -> None:
        self._operator, self._layers, self._free = operator, layers, free
        self._layout, self._space = layout, space = operator.layout, operator.space
        self.volumes, self.slowness = layout.scalar(), layout.vector()
        for batch in layout.batches:
            ours = batch.of(weights)
            layout.put(self.volumes, batch, None, stacked([medium.volumes for medium in ours]))
            signs = [patch.geometry.survey.orientation for patch in batch.of(space.patches)]
            for a in range(layout.dim):
                couplings = stacked([medium.couplings[a] for medium in ours])
                layout.put(self.slowness[a], batch, a, (signs / couplings.T).T)
        self._scalars = Packing(layout, [None], is_nodal=False)
        self._vectors = Packing(layout, range(layout.dim), is_nodal=False)
        self._nodal = Packing(layout, [None, None, *range(layout.dim)], is_nodal=True)

    def with_layers(self, layers: Layers) -> "Fields":
        """The conversions of the same problem with other PMLs."""
        other = copy.copy(self)
        other._layers = layers
        return other

    def velocity(self, products: Products, y: Array) -> Array:
        """The coefficients of v = a∇u."""
        return self._velocity(products.flux_of(y))

    def coupled(self, gradient: Array) -> Array:
        """The coefficients of v = a∇u, from those of ∇u."""
        layout, flux, slowness = self._layout, self._layout.vector(), np.abs(self.slowness)
        self._vectors.unpack(gradient, flux)
        for k, patch in enumerate(self._space.patches):
            for a in range(layout.dim) if patch.geometry.axis else ():
                rings = circumferences(patch.geometry, layout.lines[k], a)
                layout.nodes(slowness[a], k, a)[...] *= rings
        return self._vectors.packed(np.divide(flux, slowness, out=flux, where=slowness != 0))

    def _velocity(self, flux: Array) -> Array:
        flux *= self.slowness
        v = self._vectors.packed(flux)
        v *= self._free  # The flux through a rigid wall is zero only to the order of the scheme.
        return v

    def scalar(self, x: Array) -> Array:
        """The coefficients of a scalar."""
        return self._scalars.packed([x * self.volumes])

    def state(self, products: Products, t: float, unknowns: Unknowns, jumps: Array) -> State:
        """The state that has these unknowns and `Products.jumps`. It needs no other rank."""
        flux = products.flux_of(unknowns.y)
        patches = range(len(self._layout.lines))
        energies, media = [self._energies(k, unknowns, flux) for k in patches], self._media(flux)
        products.join(flux, jumps)
        v = self._velocity(flux)
        del flux
        state = make_state(self._space, t, v, self.scalar(unknowns.phi), self.scalar(unknowns.u))
        checks = np.column_stack([_checksums(state), media])
        flat = self._nodal.packed([unknowns.phi, unknowns.u, *unknowns.y])
        nodal = (flat[start:stop] for start, stop in pairwise(self._nodal.ends.tolist()))
        split = (self._split(k, unknowns) for k in patches)
        marks = self._layers.marks
        return replace(state, memory=tuple(map(PatchMemory, nodal, checks, split, marks, energies)))

    def _media(self, flux: Array) -> Array:
        """The size of each patch's v, which tells whether y gives the same v in another medium."""
        layout, sums = self._layout, np.zeros(len(self._layout.lines))
        for batch, a in product(layout.batches, range(layout.dim)):
            sizes = np.abs(layout.take(flux[a], batch, a) * layout.take(self.slowness[a], batch, a))
            sums[batch.patches] += sizes.reshape(len(sizes), -1).sum(axis=1)
        return sums

    def _views(self, patch: int, unknowns: Unknowns) -> list[Array]:
        nodes = self._layout.nodes
        gradients = [nodes(y, patch, a) for a, y in enumerate(unknowns.y)]
        return [nodes(unknowns.phi, patch), nodes(unknowns.u, patch), *gradients]

    def _split(self, patch: int, unknowns: Unknowns) -> Array:
        return np.zeros(0) if unknowns.split is None else self._layers.saved(unknowns.split, patch)

    def _energies(self, patch: int, unknowns: Unknowns, flux: Array) -> Array:
        if not self._layers.exist:
            return np.zeros(0)
        phi, _, *gradients = self._views(patch, unknowns)
        nodes = self._layout.nodes
        cells = phi**2 * nodes(self._operator.inverse_mass, patch)
        for a, y in enumerate(gradients):  # Each flux node counts with the scalar node after it.
            cells += (y * nodes(flux[a], patch, a)).take(range(cells.shape[a]), a)
        return np.array([(cells * self._layers.mask(patch)).sum(), cells.sum()])

    def unknowns(self, products: Products, state: State) -> Unknowns:
        """New arrays. Those that the state remembers count only if its fields are unchanged."""
        layout, is_stale = self._layout, np.ones(3, bool)
        kept = Unknowns(layout.scalar(), layout.scalar(), layout.vector())
        if state.memory is not None:
            fields = [saved.fields for saved in state.memory]
            if is_whole := np.array_equal(list(map(len, fields)), np.diff(self._nodal.ends)):
                self._nodal.unpack(end_to_end(fields), [kept.phi, kept.u, *kept.y])
            if is_whole and all(len(saved.checks) == 4 for saved in state.memory):
                checks = np.reshape([saved.checks for saved in state.memory], (-1, 4))
                is_stale = (checks[:, :3] != _checksums(state)).any(axis=0)
                media = self._media(products.flux_of(kept.y))
                is_stale[2] |= not np.allclose(media, checks[:, 3], rtol=_SAME_MEDIUM, atol=0)
        is_stale = self._space.ranks.sum(is_stale * 1.0) > 0
        for x, field, is_wanted in zip((kept.phi, kept.u), (state.phi, state.u), is_stale):
            if is_wanted:
                x[:] = self._nodal_scalar(field.coefficients)
        if is_stale[2]:
            kept.y[:] = self._gradient(products, state)
        if not self._layers.exist:
            return kept
        is_new = state.memory is None and state.split is None
        return kept._replace(split=self._parts(state, kept.phi), is_new=is_new)

    def _nodal_scalar(self, coefficients: Array) -> Array:
        x = self._layout.scalar()
        self._scalars.unpack(coefficients, [x])
        return np.asarray(np.divide(x, self.volumes, out=x, where=self.volumes != 0))

    def _gradient(self, products: Products, state: State) -> Array:
        """Solve N y = a v. On an orthogonal map, that takes one iteration."""
        flux = self._layout.vector()
        self._vectors.unpack(state.v.coefficients, flux)
        np.divide(flux, self.slowness, out=flux, where=self.slowness != 0)
        if not (size := self._space.ranks.max(np.abs(flux).max(initial=0))):
            return flux
        diagonal = self._operator.diagonal().ravel()
        inverse = 1 / np.where(diagonal, diagonal, np.inf)
        solution = conjugate_gradients(
            lambda y: products.flux_of(y.reshape(flux.shape)).ravel(),
            lambda residual: inverse * residual,
            flux.ravel() / size,
            _TOLERANCE,
            ranks=self._space.ranks,
        )
        return np.asarray(size * solution.x.reshape(flux.shape))

    def _parts(self, state: State, phi: Array) -> Array:
        """The memory of the PMLs: that which the state has, or else one that suits its φ."""
        layers = self._layers
        if isinstance(layers, EarlierLayers) and state.split is not None and state.memory is None:
            axes = range(self._layout.dim)
            return layers.from_parts([self._legacy_part(state.split, a) for a in axes])
        memory = layers.shared_out(phi)
        for k, saved in enumerate(state.memory or ()):
            if same_layers(saved.layers, layers.marks[k]):
                layers.load(memory, k, saved.split)
        return memory

    def _legacy_part(self, split: Array, a: int) -> Array:
        """φₐ from a `State.split`, which has the coefficients of φₐ/κ in those of component a."""
        space, coefficients = self._space, []
        for patch, part in zip(space.patches, space.vector_parts):
            component = split[part][patch.components[a]].reshape(patch.shape(a))
            coefficients.append(component.take(range(patch.shape(None)[a]), a).ravel())
        modulus = self._operator.volume.mass * np.abs(self.volumes)
        return np.asarray(modulus * self._nodal_scalar(end_to_end(coefficients)))


def _checksums(state: State) -> Array:
    """The checksums of the coefficients of φ, u and v, as [patch, field]."""
    space, sums = state.space, []
    for field in state.phi, state.u, state.v:
        flat = np.ascontiguousarray(field.coefficients).data
        parts = space.vector_parts if field.is_vector else space.scalar_parts
        sums.append([zlib.crc32(flat[part]) for part in parts])
    return np.array(sums, float).T
