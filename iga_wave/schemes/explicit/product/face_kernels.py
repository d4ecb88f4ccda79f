"""The kernels that set a scalar's ghosts before a product, and that join the fluxes after it.

A ghost gets the weighted mean of the traces of its two sides, plus any data. The transpose of that
takes the sum of the two inward fluxes, plus any data, back into the patches. On a wall the own side
has all the weight, and where u is given it has none.
"""

from typing import NamedTuple

import numpy as np

from iga_wave.tensor.compiler import compiled, direct
from iga_wave.tensor.lanes import TILE, item, lane_sum, load_tile, multiply_add, splat_tile, store
from iga_wave.types import Array, Indices

FACE = np.dtype([
    ("block", int), ("axis", int), ("start", int),  # the start is the block's first cell
    ("first", int), ("stop", int), ("profile", int),  # its profile's rows, and first entry
    ("count", int), ("slot", int),  # the layers before the axis, and the first slot
])  # fmt: skip
"""One end of one axis of a block. It has a *slot* for each line of cells along that axis."""


class FaceRows(NamedTuple):
    """A `FACE` for each that has nodes, and their rows along the axis, end to end."""

    faces: Array
    profiles: Array


class Faces(NamedTuple):
    """What the kernels need of a problem. The last five arrays have an entry per node of a side.

    Attributes:
        traces: The rows that give the traces.
        axes, mass: As in `Volume`.
        slots, ghosts: Each node's slot and cell.
        partners: Its node on the other side of an interface; or else one beyond the last node.
        shares: The weight of its own trace.
        ghost_masses: The entry of `mass` in its ghost.
    """

    traces: FaceRows
    axes: Array
    mass: Array
    slots: Indices
    ghosts: Indices
    partners: Indices
    shares: Array
    ghost_masses: Array


@direct
@compiled(_nrt=False)
def take_traces(faces: Faces, x: Array, slots: Array, traces: Array) -> None:
    """traces ← each node's share of its own trace of x."""
    for face in faces.traces.faces:
        axis, depth = faces.axes[face.block, face.axis], face.stop - face.first
        stride, profile = axis.stride, faces.traces.profiles[face.profile :]
        for layer in range(face.count):
            at = face.start + (layer * axis.size + face.first) * stride
            if stride == 1:
                total = splat_tile(0.0)
                for k in range(0, depth, TILE):
                    total = multiply_add(load_tile(profile, k), load_tile(x, at + k), total)
                slots[face.slot + layer] = lane_sum(total)
                continue
            for line in range(0, stride, TILE):
                total = splat_tile(0.0)
                for k in range(depth):
                    values = load_tile(x, at + k * stride + line)
                    total = multiply_add(splat_tile(item(profile, k)), values, total)
                store(slots, face.slot + layer * stride + line, total)
    for node in range(len(faces.slots)):
        traces[node] = faces.shares[node] * item(slots, faces.slots[node])


@direct
@compiled(_nrt=False)
def set_ghosts(faces: Faces, traces: Array, values: Array, x: Array) -> None:
    """The first nodes get their `values` as well."""
    for node in range(len(faces.ghosts)):
        value = traces[node] + item(traces, faces.partners[node])
        x[np.uintp(faces.ghosts[node])] = value + values[node] if node < len(values) else value


@direct
@compiled(_nrt=False)
def take_fluxes(faces: Faces, scale: float, base: Array, out: Array, fluxes: Array) -> None:
    """fluxes ← the inward flux at each node, which the volume kernel has left in its ghost."""
    for node in range(len(faces.ghosts)):
        ghost = np.uintp(faces.ghosts[node])
        fluxes[node] = (out[ghost] - base[ghost]) / (scale * faces.ghost_masses[node])
        out[ghost] = 0.0


@direct
@compiled(_nrt=False)
def take_jumps(faces: Faces, fluxes: Array, data: Array, slots: Array) -> None:
    """slots ← what each node's outward flux lacks. The first nodes must reach the `data`."""
    for node in range(len(faces.slots)):
        jump = fluxes[node] + item(fluxes, faces.partners[node])
        jump = jump + data[node] if node < len(data) else jump
        slots[np.uintp(faces.slots[node])] = faces.shares[node] * jump


@direct
@compiled(_nrt=False)
def spread(
    rows: FaceRows, axes: Array, slots: Array, scale: float, weights: Array, out: Array
) -> None:
    """out += scale · weights · each face's profile times its slots. Empty weights count as 1."""
    for face in rows.faces:
        axis, profile = axes[face.block, face.axis], rows.profiles[face.profile :]
        stride, depth = axis.stride, face.stop - face.first
        for layer in range(face.count):
            at = face.start + (layer * axis.size + face.first) * stride
            slot = face.slot + layer * stride
            for k in range(0, depth, TILE if stride == 1 else 1):
                for line in range(0, stride, TILE):
                    if stride == 1:
                        part = load_tile(profile, k) * splat_tile(scale * item(slots, slot))
                    else:
                        part = splat_tile(scale * item(profile, k)) * load_tile(slots, slot + line)
                    cell = at + k * stride + line
                    if len(weights):
                        part = part * load_tile(weights, cell)
                    store(out, cell, load_tile(out, cell) + part)
