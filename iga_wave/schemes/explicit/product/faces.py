"""The nodes on the sides of a rank's patches, and the way in which they are joined."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from iga_wave.geometry.interfaces import Interface, PatchSide
from iga_wave.schemes.explicit.bases.lines import Line
from iga_wave.schemes.explicit.medium import PatchWeights
from iga_wave.schemes.explicit.product.face_kernels import FACE, FaceRows, Faces
from iga_wave.schemes.explicit.product.layout import Layout
from iga_wave.schemes.explicit.product.volume import Volume
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import consecutive
from iga_wave.spaces.share import Cut
from iga_wave.tensor.lanes import TILE
from iga_wave.tensor.pools import end_to_end
from iga_wave.types import Array, Indices, Side


class SideNodes:
    """The nodes of the `outer` sides in their order, then of the cuts, and then of the interfaces.

    Sides with u = 0 need none. The outer nodes start with the share 1, as on a rigid wall.

    Attributes:
        parts: The nodes of each side.
        cut_nodes, traffic: Those that other ranks share, and how many each of those ranks has.
        tables, lifts: What the kernels need, for a product and to join a flux.
        filtered: The traces that PMLs filter, in the cells of their parts of the divergence.
        slot_count: The number of their slots.
    """

    def __init__(
        self,
        space: DeRham,
        layout: Layout,
        volume: Volume,
        weights: Sequence[PatchWeights],
        outer: Sequence[PatchSide],
    ) -> None:
        self._layout = layout
        self._first_slots: dict[tuple[int, int, int], int] = {}
        self.slot_count = 0
        # Both sides of an interface have their nodes in the order of the first.
        sides: list[tuple[PatchSide, Interface | None]] = [(side, None) for side in outer]
        sides += [(cut.side, cut.interface if cut.is_second else None) for cut in space.cuts]
        sides += [(join.first, None) for join in space.interfaces]
        sides += [(join.second, join) for join in space.interfaces]
        shapes = [medium.mass.shape for medium in weights]
        counts = [math.prod(shapes[s.patch]) // shapes[s.patch][s.axis] for s, _ in sides]
        parts = consecutive(counts)
        slots, ghosts, masses, impedances = self._all_columns(
            sides, np.r_[0, np.cumsum(counts, dtype=int)], weights
        )
        self.parts = {side: part for (side, _), part in zip(sides, parts)}

        count, ends = len(slots), [0, *(part.stop for part in parts)]
        self.cut_nodes = slice(ends[len(outer)], ends[len(outer) + len(space.cuts)])
        self.traffic = _traffic(space.cuts, parts[len(outer) :])
        partners, joined = np.full(count, count), np.arange(self.cut_nodes.stop, count)
        partners[joined] = np.roll(joined, len(joined) // 2)

        # The common flux is the mean weighted by the impedances, as in a Riemann problem. With
        # halves, air would drive water at frequencies far above those of either.
        totals = impedances + np.append(impedances, 0.0)[partners]
        space.ranks.start(totals[self.cut_nodes], self.traffic)
        space.ranks.finish()
        shares = 1 - impedances / totals
        shares[: self.cut_nodes.start] = 1

        cells, masses = ghosts.astype(int), np.ascontiguousarray(masses)
        volume.mass[cells] = masses
        nodes = slots.astype(int), cells, partners, shares, masses
        self.tables = Faces(self._rows(is_flux=False), volume.axes, volume.mass, *nodes)
        self.lifts, self.filtered = self._rows(is_flux=True), self.tables.traces

    def mark_filtered(self) -> None:
        """Find the faces that reach into the rows of PMLs, once those are in the axes."""
        faces, profiles = self.tables.traces
        axes = self.tables.axes[faces["block"], faces["axis"]]
        faces = faces[(faces["first"] < axes["clear_first"]) | (faces["stop"] > axes["clear_stop"])]
        faces["start"] += faces["axis"] * self._layout.size
        self.filtered = FaceRows(faces, profiles)

    def _all_columns(
        self,
        sides: Sequence[tuple[PatchSide, Interface | None]],
        starts: Indices,
        weights: Sequence[PatchWeights],
    ) -> Array:
        """The `_columns` of all sides end to end. Sides that are alike are done together."""
        alike, lines = defaultdict(list), self._layout.lines
        for k, ((patch, axis, end), order) in enumerate(sides):
            alike[axis, end, order and order[2:], tuple(lines[patch])].append(k)
        result = np.empty((4, starts[-1]))
        for (axis, end, _, _), members in alike.items():
            patches, order = [sides[k][0].patch for k in members], sides[members[0]][1]
            columns = self._columns(patches, (axis, end), [weights[k] for k in patches])
            columns = columns.reshape(-1, *columns.shape[2:])
            columns = (order.laid(columns) if order else columns).reshape(4, len(members), -1)
            result[:, starts[members][:, None] + np.arange(columns.shape[2])] = columns
        return result

    def _columns(self, patches: list[int], side: Side, weights: Sequence[PatchWeights]) -> Array:
        """The slot, the ghost, its mass and the impedance, as [4, patch, node of the side]."""
        (axis, end), layout = side, self._layout
        line, ghosts = layout.lines[patches[0]][axis], layout.ghosts(patches, side)
        numbers = layout.block_numbers[patches].tolist()
        starts = [(layout.blocks[k].start, self._first_slot(k, axis, end)) for k in numbers]
        shapes = [(layout.blocks[k].shape[axis], layout.blocks[k].stride(axis)) for k in numbers]
        table = np.hstack([starts, shapes]).T
        start, first, size, stride = table.reshape(4, -1, *[1] * (layout.dim - 1))
        layers, rest = np.divmod(ghosts - start, size * stride)
        slots = first + layers * stride + rest % stride

        # The kernel finds a flux from the change of a ghost. With this mass, the round-off in that
        # is no greater than in the nodes.
        layer: Any = (*[slice(None)] * axis, -end)
        masses = np.array([medium.mass[layer] for medium in weights])
        stiffness = np.array([medium.stiffness[axis][layer] for medium in weights])
        ghost_masses = masses * (line.traces[end] @ line.traces[end])
        return np.array([slots, ghosts, ghost_masses, np.sqrt(masses / stiffness)])

    def _first_slot(self, number: int, axis: int, end: int) -> int:
        """The first slot of a face, which is added if it is new."""
        if (key := (number, axis, end)) not in self._first_slots:
            block, self._first_slots[key] = self._layout.blocks[number], self.slot_count
            self.slot_count += block.size // block.shape[axis]
        return self._first_slots[key]

    def _rows(self, is_flux: bool) -> FaceRows:
        """The lifts in the cells of a flux, or the traces in those of a scalar."""
        faces, profiles, used = [], [], 0
        for (number, axis, end), slot in self._first_slots.items():
            block = self._layout.blocks[number]
            shape = block.shape[axis], block.stride(axis) == 1
            first, profile = _profile(block.lines[axis], end, is_flux, *shape)
            start, stop = block.start + is_flux * axis * self._layout.size, first + len(profile)
            faces.append(
                (number, axis, start, first, stop, used, math.prod(block.shape[:axis]), slot)
            )
            profiles.append(profile)
            used += stop - first
        return FaceRows(np.array(faces, FACE), end_to_end(profiles))


@lru_cache(maxsize=64)
def _profile(line: Line, end: int, is_flux: bool, size: int, is_along: bool) -> tuple[int, Array]:
    """The first of the `size` rows that a lift or a trace reaches, and its weights from there."""
    profile, row = np.zeros(size), line.lifts[end] if is_flux else np.r_[0, line.traces[end]]
    profile[: len(row)] = row
    first, stop = (np.flatnonzero(profile)[[0, -1]] + [0, 1]).tolist()
    if is_along:
        depth = TILE * -(-(stop - first) // TILE)
        first = min(first, size - depth)
        stop = first + depth
    return first, profile[first:stop]


def _traffic(cuts: Sequence[Cut], parts: Sequence[slice]) -> dict[int, int]:
    counts = dict.fromkeys((cut.rank for cut in cuts), 0)
    for cut, part in zip(cuts, parts):
        counts[cut.rank] += part.stop - part.start
    return counts
