"""The wave operator of a problem, on the vectors of a `Layout`."""

from collections.abc import Collection, Sequence

import numba
import numpy as np

from iga_wave.geometry.interfaces import PatchSide
from iga_wave.guards.memory import require_memory
from iga_wave.schemes.explicit.bases.lines import Line
from iga_wave.schemes.explicit.medium import PatchWeights
from iga_wave.schemes.explicit.product import face_kernels
from iga_wave.schemes.explicit.product.faces import SideNodes
from iga_wave.schemes.explicit.product.layout import Layout
from iga_wave.schemes.explicit.product.pml_kernels import Pml, divide_divergence
from iga_wave.schemes.explicit.product.pointwise import weighted_dot
from iga_wave.schemes.explicit.product.slabs import build_volume, work_arrays
from iga_wave.schemes.explicit.product.volume import (
    Product,
    add_gradient,
    apply_volume,
    apply_volume_threaded,
)
from iga_wave.spaces.derham import DeRham
from iga_wave.tensor.compiler import direct
from iga_wave.threads import threads
from iga_wave.types import Array

NOTHING, NO_VECTOR = np.zeros(0), np.zeros((0, 0))
_NO_CELLS = np.zeros(0, int)
NO_PML = Pml(
    _NO_CELLS, _NO_CELLS, _NO_CELLS, 0, NOTHING, NOTHING, 0.0, 0.0, NO_VECTOR, NOTHING, NOTHING
)
_apply_volume = direct(apply_volume)
_SCALARS_IN_A_RUN = 30
_FEWEST_CELLS_FOR_THREADS = 60_000
_MULTIPLY_ADDS = 30  # for each cell and direction


class WaveOperator:
    """u ↦ m div N∇u, which is -Ku. The `outer` sides are those on which u is not simply zero.

    Attributes:
        layout, volume, sides: The cells, and the tables of the patches and of their sides.
        inverse_mass: 1/m at the nodes, and zero in the other cells. It makes K symmetric.
        damping: γ, or an empty array if there is none on any rank.
        top_damping: The largest γ on all ranks.
    """

    def __init__(
        self,
        space: DeRham,
        lines: Sequence[Sequence[Line]],
        weights: Sequence[PatchWeights],
        outer: Sequence[PatchSide],
        alone: Collection[int | None] = (),
    ) -> None:
        """The patches that must be `alone` share their block with no other."""
        size = sum(medium.mass.size for medium in weights)
        require_memory(8.0 * _SCALARS_IN_A_RUN * size, "this problem", "use fewer elements")
        self.space, self.ranks = space, space.ranks
        kinds = [
            (*map(id, medium.shifts), k if k in alone else -1) for k, medium in enumerate(weights)
        ]
        self.layout = layout = Layout(space.dim, lines, kinds)
        self.volume = build_volume(layout, weights)
        self.sides = SideNodes(space, layout, self.volume, weights, outer)
        self.inverse_mass = layout.scalar()
        gammas = [medium.damping.max() for medium in weights if medium.damping is not None]
        self.top_damping = space.ranks.max(max(gammas, default=0.0))
        self.damping = layout.scalar() if self.top_damping else NOTHING
        for patch, medium in enumerate(weights):
            layout.nodes(self.inverse_mass, patch)[...] = 1 / medium.mass
            if self.top_damping and medium.damping is not None:
                layout.nodes(self.damping, patch)[...] = medium.damping

    def diagonal(self) -> Array:
        """Aₐₐ, as [a, cell]."""
        diagonal, slabs = self.volume.stiffness.copy(), self.volume.slabs
        for number in np.unique(slabs["block"][slabs["cosines"] >= 0]).tolist():
            block = self.layout.blocks[number]
            diagonal[:, block.start : block.start + block.size] **= 2
        return diagonal

    def inner(self, x: Array, y: Array) -> float:
        """∫ xy/κ on this rank."""
        return weighted_dot(x, y, self.inverse_mass)


class Products:
    """Applies an operator. It owns the intermediate arrays, so each run has one to itself.

    Attributes:
        traces: After a product, each side node's share of the trace of x.
        fluxes: Likewise, its inward flux.
        jumps: What the last flux that was kept has lacked on the sides.
    """

    def __init__(self, operator: WaveOperator, faces: face_kernels.Faces | None = None) -> None:
        """Other `faces` than the operator's give its sides other conditions."""
        self.operator, self._faces = operator, faces or operator.sides.tables
        self._volume = operator.volume._replace(slabs=operator.volume.slabs.copy())
        sides, cells = operator.sides, operator.layout.size
        self._has_sides = len(self._faces.slots) > 0
        self.traces, self.fluxes = np.zeros((2, len(self._faces.slots) + 1))
        self._trace_slots, self._flux_slots = np.zeros((2, sides.slot_count))
        self.jumps, self._parts = NOTHING, 1
        if cells >= _FEWEST_CELLS_FOR_THREADS:
            self._parts = min(numba.config.NUMBA_NUM_THREADS, len(self._volume.slabs))
        self._multiply_adds = _MULTIPLY_ADDS * operator.layout.dim * cells
        self._work = work_arrays(self._volume, 1)

    def __call__(
        self,
        x: Array,
        scale: float,
        base: Array,
        out: Array,
        offset: Array = NO_VECTOR,
        values: Array = NOTHING,
        outflow: Array = NOTHING,
        pml: Pml = NO_PML,
        flux: Array = NO_VECTOR,
    ) -> None:
        """out ← base + scale · m div N(offset + ∇x), where `out` is neither x nor `base`.

        The first side nodes have the given `values` of x, or the given `outflow`. The ghosts of x
        are overwritten. `flux` gets the joined N(offset + ∇x), and `potential` is then known.
        """
        faces = self._faces
        if self._has_sides:
            self.extend(x, values)
        self.within_patches(Product(x, offset, scale, base, out, flux), pml)
        if self._has_sides:
            face_kernels.take_fluxes(faces, scale, base, out, self.fluxes)
            self._exchange(self.fluxes)
            slots = self._flux_slots
            face_kernels.take_jumps(faces, self.fluxes, outflow, slots)
            face_kernels.spread(faces.traces, faces.axes, slots, scale, faces.mass, out)
            if len(pml.old):
                filtered, parts = self.operator.sides.filtered, pml.parts.reshape(-1)
                face_kernels.spread(filtered, faces.axes, slots, 1.0, NOTHING, parts)
            if len(flux):
                self.jumps = slots.copy()
                self.join(flux, self.jumps)
        if len(pml.old):
            divide_divergence(pml, scale, faces.mass, out)

    def join(self, flux: Array, jumps: Array) -> None:
        """Lift these `jumps` into the flux, so that it meets the conditions on the sides."""
        if len(jumps):
            lifts, axes = self.operator.sides.lifts, self._faces.axes
            face_kernels.spread(lifts, axes, jumps, 1.0, NOTHING, flux.reshape(-1))

    def take_traces(self, x: Array) -> Array:
        """Set `traces` alone, without the other ranks."""
        face_kernels.take_traces(self._faces, x, self._trace_slots, self.traces)
        return self.traces

    def extend(self, x: Array, values: Array = NOTHING) -> None:
        """Set the ghosts of x."""
        self._exchange(self.take_traces(x))
        face_kernels.set_ghosts(self._faces, self.traces, values, x)

    def within_patches(self, product: Product, pml: Pml = NO_PML) -> None:
        """The part of a product that needs no other patch, for an x whose ghosts are set."""
        if self._parts == 1:
            _apply_volume(self._volume, pml, product, *self._work, 0, 1)
            return
        with threads.granted(self._multiply_adds) as granted:
            parts = min(granted, self._parts)
            if parts > len(self._work[0]):
                self._work = work_arrays(self._volume, parts)
            if parts > 1:
                apply_volume_threaded(self._volume, pml, product, *self._work, parts)
            else:
                _apply_volume(self._volume, pml, product, *self._work, 0, 1)

    def flux_of(self, y: Array) -> Array:
        """N y, as a new array."""
        layout = self.operator.layout
        zero, flux = layout.scalar(), layout.vector()
        self.within_patches(Product(zero, y, 0.0, zero, zero, flux))
        return flux

    def add_gradient(self, x: Array, y: Array) -> None:
        """y += ∇x, for an x whose ghosts are set."""
        add_gradient(self._volume, x, y)

    @property
    def potential(self) -> float:
        """y·Ny on this rank, for the y of the last product that kept its flux."""
        return float(self._volume.slabs["energy"].sum())

    def _exchange(self, values: Array) -> None:
        sides, ranks = self.operator.sides, self.operator.ranks
        if sides.traffic:
            ranks.start(values[sides.cut_nodes], sides.traffic)
            ranks.finish()
