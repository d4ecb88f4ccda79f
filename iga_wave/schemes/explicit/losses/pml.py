"""Perfectly matched layers (PML), in convolutional form.

Let sₐ be the stretch of direction a (see `problem.stretch`), and Tₐ the product of those other
stretches that change along it. On a flat layer with even rows, Tₐ = 1. The wave equation becomes

    u″ = m Σₐ 1/(sₐTₐ) ∂ₐ (Tₐ wₐ),      w = N y,      yₐ = ∂ₐu / sₐ.

Each factor s = κ + σ/(α + s) is a filter with a memory ψ, which is stored only where σ is not zero:

    x = d / s  is  x = (d + ψ)/κ,  ψ′ = -αψ - σx;      x = s d  is  x = κd + ψ,  ψ′ = -αψ + σd.

In Bérenger's terms, the last ψ of a direction's divergence is -σφₐ/m, where φₐ is the part of φ
that comes from that direction.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from iga_wave.problem.layers import LayerPart, parts_by_patch
from iga_wave.problem.stretch import Stretch, carried, layer_marks, stretches
from iga_wave.schemes.explicit.medium import bases_of
from iga_wave.schemes.explicit.product.operator import NOTHING, WaveOperator
from iga_wave.schemes.explicit.product.pml_kernels import Pml
from iga_wave.tensor.banded import aligned_zeros
from iga_wave.tensor.lanes import TILE
from iga_wave.tensor.tiles import distinct_tiles
from iga_wave.types import Array, Indices

GRADIENT, FLUX, DIVERGENCE = range(3)


class Filter(NamedTuple):
    """One stretch, as it acts on the gradient, the flux or the divergence along a patch's axis.

    Attributes:
        is_last: Whether it ends the filters of a divergence.
        mask: The nodes that it acts on.
        tiles, entries: The numbers of their tiles, among the cells and in the memory.
    """

    patch: int
    axis: int
    place: int
    is_last: bool
    mask: Array
    tiles: Indices
    entries: Indices

    @property
    def component(self) -> int | None:
        """The component of the flux on whose nodes it acts."""
        return None if self.place == DIVERGENCE else self.axis


class Layers:
    """The PMLs of a rank. It enters them in the operator's axes.

    Attributes:
        exist, strength: Whether there are any on some rank, and the fastest decay of a memory.
        size: That of the memory.
        marks: The `layer_marks` of the rank's patches.
    """

    def __init__(self, operator: WaveOperator, parts: Sequence[LayerPart]) -> None:
        self._operator, self._layout, self.exist = operator, operator.layout, bool(parts)
        self.parts, self.marks = parts, layer_marks(parts, operator.space.numbers)
        self._shift = parts[0].shift if parts else 0.0
        self._filters: list[Filter] = []
        self._profiles = [np.c_[np.ones((1, TILE)), np.zeros((1, TILE))]]
        self._entries: list[Indices] = [np.zeros((3, 0), int)]  # cell, profile and place
        self._rows: list[Indices] = [np.zeros(1, int)]
        self._count, self._profile_count, self._row_count = 0, 1, 1
        by_patch = parts_by_patch(parts)
        found = [(k, by_patch[n]) for k, n in enumerate(operator.space.numbers) if n in by_patch]
        for place in GRADIENT, FLUX, DIVERGENCE:
            self._last = self._count
            for patch, entry in found:
                for axis in range(self._layout.dim):
                    self._add(patch, axis, place, entry)
        self._cells, self._numbers, self._places = np.hstack(self._entries)
        self._kappas, self._sigmas = np.hsplit(np.vstack(self._profiles), 2)
        self._row_starts = np.concatenate(self._rows)
        del self._entries, self._profiles, self._rows
        self.size, self._kept = TILE * self._count, self._filters
        self.strength = operator.ranks.max((self._sigmas / self._kappas).max()) + self._shift
        operator.sides.mark_filtered()

    def _add(self, patch: int, axis: int, place: int, parts: Sequence[LayerPart]) -> None:
        """Add the filters of one place, and enter them in the axis."""
        layout, component = self._layout, None if place == DIVERGENCE else axis
        grid = [basis.x for basis in bases_of(layout.lines[patch], component)]
        factors = stretches(parts, self._operator.space.patches[patch].geometry.on_unit(grid))
        others = carried(parts, axis, layout.dim)
        chosen = {GRADIENT: [axis], FLUX: others, DIVERGENCE: [*others, axis]}[place]
        if not (chosen := [a for a in chosen if factors[a].sigma.any()]):
            return
        number = layout.block_numbers[patch]
        block, entry = layout.blocks[number], self._operator.volume.axes[number, axis]
        tiles, profiles = zip(*(self._tiled(patch, component, factors[a]) for a in chosen))
        cells = TILE * np.concatenate(tiles)
        rows = (cells - block.start) // block.stride(0)
        order = np.argsort(rows, kind="stable")  # A row's filters stay in their order.
        entries = np.split(self._count + np.argsort(order), np.cumsum(list(map(len, tiles))))
        for k, a in enumerate(chosen):
            mask = np.broadcast_to(factors[a].sigma > 0, tuple(map(len, grid)))
            is_last = place == DIVERGENCE and k == len(chosen) - 1
            self._filters.append(Filter(patch, axis, place, is_last, mask, tiles[k], entries[k]))
        table = [cells + axis * layout.size * (place == DIVERGENCE), np.concatenate(profiles)]
        self._entries.append(np.array([*table, np.full(len(cells), place)])[:, order])
        if place == DIVERGENCE:
            is_filtered = np.zeros(block.shape[axis], bool)
            is_filtered[(cells - block.start) // block.stride(axis) % block.shape[axis]] = True
            if block.stride(axis) == 1:
                is_filtered = np.repeat(is_filtered[::TILE], TILE)
            entry["clear_first"], entry["clear_stop"] = _longest_clear_stretch(is_filtered)
        else:
            entry["flux_filters" if place == FLUX else "gradient_filters"] = self._row_count
            starts = np.searchsorted(rows[order], np.arange(block.shape[0] + 1))
            self._rows.append(self._count + starts)
            self._row_count += len(starts)
        self._count += len(cells)

    def _tiled(
        self, patch: int, component: int | None, stretch: Stretch
    ) -> tuple[Indices, Indices]:
        """The tiles that have any σ, and the numbers of their profiles, which many share."""
        block = self._layout.blocks[self._layout.block_numbers[patch]]
        kappas, sigmas = np.ones(block.shape), np.zeros(block.shape)
        nodes = tuple(self._layout.rows(patch, component))
        kappas[..., 0][nodes], sigmas[..., 0][nodes] = stretch.kappa, stretch.sigma
        tiles = np.flatnonzero(sigmas.reshape(-1, TILE).any(axis=1))
        profiles = [values.reshape(-1, TILE)[tiles] for values in (kappas, sigmas)]
        firsts, numbers = distinct_tiles(*profiles)
        self._profiles.append(np.hstack(profiles)[firsts])
        self._profile_count += len(firsts)
        return block.start // TILE + tiles, numbers + self._profile_count - len(firsts)

    def _of(self, place: int) -> Iterator[Filter]:
        return (kept for kept in self._filters if kept.place == place)

    @cached_property
    def _is_product(self) -> Array:
        """For each profile, whether a flux has it."""
        return np.isin(np.arange(len(self._sigmas)), self._numbers[self._places == FLUX])[:, None]

    def filter(self, implicit: float, step: float, keep: float) -> Pml:
        """A filter without a ψ. It acts with ψ + `implicit` ψ′, and leaves `keep` ψ + `step` ψ′."""
        blend = 1 / (1 + implicit * self._shift)
        factors = self._kappas + implicit * blend * self._sigmas
        gains, rates = aligned_zeros(2, factors.size)
        gains[:] = np.where(self._is_product, factors, 1 / factors).ravel()
        rates[:] = step * blend * self._sigmas.ravel()
        tables = self._cells, TILE * self._numbers, self._row_starts, self._last, gains, rates
        keep -= step * self._shift * blend
        return Pml(*tables, blend, keep, self._layout.vector(), NOTHING, NOTHING)

    def _gradients(self, memory: Array, y: Array) -> Iterator[tuple[Array, Indices, Array, Array]]:
        """Each filtered component in tiles, the tiles that count, and their κ and ψ."""
        for kept in self._of(GRADIENT):
            weights = self._operator.volume.stiffness[kept.axis].reshape(-1, TILE)[kept.tiles]
            psi = memory.reshape(-1, TILE)[kept.entries] / np.where(weights, weights, np.inf)
            kappas = self._kappas[self._numbers[kept.entries]]
            yield y[kept.axis].reshape(-1, TILE), kept.tiles, kappas, psi

    def stretch(self, memory: Array, y: Array) -> None:
        """Turn ∇u into the filtered gradient, which is the one that a state has."""
        for cells, tiles, kappas, psi in self._gradients(memory, y):
            cells[tiles] = (cells[tiles] + psi) / kappas

    def unstretch(self, memory: Array, y: Array) -> None:
        """The way back from `stretch`."""
        for cells, tiles, kappas, psi in self._gradients(memory, y):
            cells[tiles] = kappas * cells[tiles] - psi

    def shared_out(self, phi: Array) -> Array:
        """The memory for a φ that has none. A part of φ that no filter held would never decay."""
        memory, totals = aligned_zeros(self.size), self._layout.scalar().reshape(-1, TILE)
        lasts = [kept for kept in self._filters if kept.is_last]
        for kept in lasts:
            totals[kept.tiles] += self._sigmas[self._numbers[kept.entries]]
        shares = (phi * self._operator.inverse_mass).reshape(-1, TILE)
        for kept in lasts:
            sigmas = self._sigmas[self._numbers[kept.entries]]
            parts = sigmas / (totals[kept.tiles] + 1e-300) * shares[kept.tiles]
            memory.reshape(-1, TILE)[kept.entries] = -sigmas * parts
        return memory

    @cached_property
    def _node_places(self) -> dict[int, Indices]:
        """For each patch, where in the memory the nodes of its filters lie, one after the other."""
        numbers, places = np.zeros(self._layout.size, int), dict[int, list[Indices]]()
        for kept in self._kept:
            numbers.reshape(-1, TILE)[kept.tiles] = TILE * kept.entries[:, None] + np.arange(TILE)
            nodes = self._layout.nodes(numbers, kept.patch, kept.component)
            places.setdefault(kept.patch, []).append(nodes[kept.mask])
        return {patch: np.concatenate(indices) for patch, indices in places.items()}

    def saved(self, memory: Array, patch: int) -> Array:
        """One patch's memory, as a state holds it."""
        return memory[self._node_places.get(patch, np.zeros(0, int))]

    def load(self, memory: Array, patch: int, saved: Array) -> None:
        """The way back from `saved`, if the sizes agree."""
        if len(places := self._node_places.get(patch, ())) == len(saved) > 0:
            memory[places] = saved

    def mask(self, patch: int) -> Array:
        """Which scalar nodes of a patch lie in layers, in a shape that broadcasts to theirs."""
        masks = [kept.mask for kept in self._of(DIVERGENCE) if kept.patch == patch]
        return np.asarray(np.any(masks, axis=0))


def _longest_clear_stretch(is_damped: Array) -> tuple[int, int]:
    """The first row and the end of it, in whole tiles."""
    edges = np.r_[-1, np.flatnonzero(is_damped), len(is_damped)]
    k = int(np.diff(edges).argmax())
    first, stop = int(edges[k] + 1), int(edges[k + 1])
    first, stop = first + -first % TILE, stop if stop == len(is_damped) else stop - stop % TILE
    return (first, stop) if first < stop else (0, 0)
