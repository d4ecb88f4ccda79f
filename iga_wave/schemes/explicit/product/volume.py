"""The kernel of the wave operator within the patches. `plain.py` has the same in NumPy.

It works through a block in slabs across the first axis, and through a slab a few rows at a time,
so that every intermediate result stays in the cache. A slab computes the fluxes beyond its own
rows again, which makes the slabs independent, and lets threads share them.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import prange

from iga_wave.schemes.explicit.product.pml_kernels import Pml, divide, multiply
from iga_wave.tensor.banded import Bands, Groups, Rows, Update, sweep
from iga_wave.tensor.compiler import compiled, inlined, internal
from iga_wave.tensor.lanes import TILE, item, lane_sum, load_tile, multiply_add, splat_tile, store
from iga_wave.types import Array

AXIS = np.dtype([
    ("size", int), ("stride", int),
    ("gradient", int), ("divergence", int), ("shift", int), ("unshift", int),  # in `Bands`
    ("clear_first", int), ("clear_stop", int),  # the rows between the PMLs
    ("gradient_filters", int), ("flux_filters", int),  # in `Pml.rows`; 0 if there are none
])  # fmt: skip
"""One axis of a block."""

SLAB = np.dtype([
    ("block", int), ("start", int), ("cosines", int),  # the block, and its first cell in each
    ("first", int), ("stop", int), ("pass_rows", int),  # its own rows, and how many to take at once
    ("flux_first", int), ("flux_stop", int),  # the rows of the first flux that those need
    ("mixed_first", int), ("mixed_stop", int),  # on a skewed map, the rows of cosines for those
    ("origin", int), ("limit", int),  # the rows of the first gradient for those
    ("energy", float),  # a result: y·Ny in its own rows
])  # fmt: skip
"""Some rows of a block. On an orthogonal map, `cosines` is -1."""


class Volume(NamedTuple):
    """What the kernel needs of a problem.

    Attributes:
        axes: An `AXIS` for each [block, axis].
        stiffness: Aₐₐ as [a, cell]; on skewed maps, its root.
        cosines: Those of the skewed blocks, as [pair of axes, cell].
        mass: m.
    """

    slabs: Array
    axes: Array
    bands: Bands
    stiffness: Array
    cosines: Array
    mass: Array


class Product(NamedTuple):
    """out = base + scale · m div N(offset + ∇x). The `offset` is optional, as [a, cell].

    If `flux` is not empty, it gets N(offset + ∇x), and the slabs get their energy.
    """

    x: Array
    offset: Array
    scale: float
    base: Array
    out: Array
    flux: Array


@inlined
def _rows(axes: Array, a: int, first: int, stop: int) -> Rows:
    """For a sweep along axis a, over the rows `first` to `stop` of axis 0."""
    size, stride = axes[a].size, axes[a].stride
    if a == 0:
        return Rows(first, stop, 1, size, stride, first)
    return Rows(0, size, (stop - first) * axes[0].stride // (size * stride), size, stride, 0)


@internal
def _mix(cosines: Array, at: int, shifted: Array, first: int, stop: int) -> None:
    """Multiply the components in `shifted` by the matrix of the cosines, cell by cell."""
    x, y, z = shifted[0], shifted[1], shifted[-1]
    xy, xz, yz = cosines[0], cosines[len(cosines) // 2], cosines[-1]
    for cell in range(first, stop, TILE):
        a, b, ab = load_tile(x, cell), load_tile(y, cell), load_tile(xy, at + cell)
        if len(cosines) == 1:
            store(x, cell, ab * b)
            store(y, cell, ab * a)
            continue
        c, ac, bc = load_tile(z, cell), load_tile(xz, at + cell), load_tile(yz, at + cell)
        store(x, cell, multiply_add(ab, b, ac * c))
        store(y, cell, multiply_add(ab, a, bc * c))
        store(z, cell, multiply_add(ac, a, bc * b))


@internal
def _keep_flux(flux: Array, scaled: Array, weight: Array, kept: Array, cells: int) -> float:
    """Copy the flux, and give its product with the gradient, which is `scaled` over the weight."""
    total = splat_tile(0.0)
    for cell in range(0, cells, TILE):
        values = load_tile(flux, cell)
        store(kept, cell, values)
        gradient = load_tile(scaled, cell) / (load_tile(weight, cell) + splat_tile(1e-300))
        total = multiply_add(values, gradient, total)
    return float(lane_sum(total))


@internal
def _gradient(
    volume: Volume, pml: Pml, product: Product, slab: Any, a: int, first: int, stop: int, y: Array
) -> None:
    """y ← the weight times component a of the gradient, in these rows of axis 0."""
    axes, nothing = volume.axes[slab.block], y[:0]
    rows, at = _rows(axes, a, first, stop), first * axes[0].stride
    cell = slab.start + at
    offset = product.offset[a, cell:] if len(product.offset) else nothing
    update = Update(y, offset, volume.stiffness[a, cell:], 1.0, nothing)
    sweep(volume.bands, axes[a].gradient, rows, product.x[cell:], update)
    if len(pml.old) and axes[a].gradient_filters:
        divide(pml, axes[a].gradient_filters, first, stop, cell, y)


@internal
def _keep_divergence(bands: Bands, axis: Any, rows: Rows, flux: Array, part: Array) -> None:
    """part ← this axis' share of the divergence, in the rows that PMLs filter."""
    for first, stop in (0, axis.clear_first), (axis.clear_stop, axis.size):
        first, stop = max(first, rows.first), min(stop, rows.stop)
        zone = Rows(first, stop, rows.count, rows.size, rows.stride, rows.origin)
        sweep(bands, axis.divergence, zone, flux, Update(part, flux[:0], flux[:0], 1.0, flux[:0]))


@inlined
def _rows_needed(bands: Groups, band: int, first: int, stop: int) -> int:
    """The number of columns within which some rows of a matrix lie, in whole groups."""
    needed = stop
    for group in range(band + (first >> 2), band + ((stop + 3) >> 2)):
        end = item(bands.starts, group + 1)
        if end > item(bands.starts, group):
            needed = max(needed, item(bands.columns, end - 1) + 1)
    return (needed + 3) & ~3


@compiled(_nrt=False, nogil=True)
def apply_volume(
    volume: Volume, pml: Pml, product: Product, work: Array, near: Array, part: int, parts: int
) -> None:
    """The product, on one of so many parts of the slabs.

    `work[part]` has arrays that start at the slab's origin: one for the first flux, and on skewed
    maps one for each weighted gradient and each shifted one. `near[part]` has two for a pass.
    """
    bands, dim, nothing = volume.bands, volume.axes.shape[1], volume.mass[:0]
    first_flux, scaled, shifted = work[part, 0], work[part, 1 : 1 + dim], work[part, 1 + dim :]
    other_flux, total = near[part, 0], near[part, 1]
    count = len(volume.slabs)
    for number in range(count * part // parts, count * (part + 1) // parts):
        slab = volume.slabs[number]
        axes, origin, is_skewed = volume.axes[slab.block], slab.origin, slab.cosines >= 0
        plane = axes[0].stride
        if len(product.flux):
            slab.energy = 0.0

        if is_skewed:
            low, high = slab.mixed_first, slab.mixed_stop
            within = (low - origin) * plane
            for a in range(dim):
                first, stop = (low, high) if a else (origin, slab.limit)
                y = scaled[a, (first - origin) * plane :]
                _gradient(volume, pml, product, slab, a, first, stop, y)
                update = Update(shifted[a, within:], nothing, nothing, 1.0, nothing)
                sweep(bands, axes[a].shift, _rows(axes, a, low, high), scaled[a, within:], update)
            at = slab.cosines + origin * plane
            _mix(volume.cosines, at, shifted, within, (high - origin) * plane)

        done = slab.flux_first  # The first flux runs ahead of the passes, by half a band.
        for first in range(slab.first, slab.stop, slab.pass_rows):
            stop = min(first + slab.pass_rows, slab.stop)
            cell, in_slab = slab.start + first * plane, (first - origin) * plane
            if dim == 1:
                for k in range(0, (stop - first) * plane, TILE):
                    store(total, k, splat_tile(0.0))
            for a in range(dim - 1, -1, -1):
                axis, low, high, flux = axes[a], first, stop, other_flux
                if a == 0:
                    needed = _rows_needed(bands.across, axis.divergence, first, stop)
                    low, high = done, max(done, min(needed, slab.flux_stop))
                    flux, done = first_flux[(low - origin) * plane :], high
                if is_skewed:
                    within = (low - origin) * plane
                    weight = volume.stiffness[a, slab.start + low * plane :]
                    update = Update(flux, scaled[a, within:], weight, 1.0, nothing)
                    sweep(
                        bands, axis.unshift, _rows(axes, a, low, high), shifted[a, within:], update
                    )
                else:
                    _gradient(volume, pml, product, slab, a, low, high, flux)

                if len(product.flux):  # Of the new rows, those that are the slab's own.
                    row, end = max(low, slab.first), min(high, slab.stop)
                    new, at = flux[(row - low) * plane :], slab.start + row * plane
                    weighted = scaled[a, (row - origin) * plane :] if is_skewed else new
                    weight, kept = volume.stiffness[a, at:], product.flux[a, at:]
                    slab.energy += _keep_flux(new, weighted, weight, kept, (end - row) * plane)
                if len(pml.old) and axis.flux_filters:
                    multiply(pml, axis.flux_filters, low, high, slab.start + low * plane, flux)

                rows, flux = _rows(axes, a, first, stop), flux if a else first_flux[in_slab:]
                if a:
                    update = Update(
                        total, nothing if a == dim - 1 else total, nothing, 1.0, nothing
                    )
                    sweep(bands, axis.divergence, rows, flux, update)
                if len(pml.old) and axis.clear_stop - axis.clear_first < axis.size:
                    _keep_divergence(bands, axis, rows, flux, pml.parts[a, cell:])
                if a == 0:
                    out, base = product.out[cell:], product.base[cell:]
                    update = Update(out, total, volume.mass[cell:], product.scale, base)
                    sweep(bands, axis.divergence, rows, flux, update)


@compiled(parallel=True)
def apply_volume_threaded(
    volume: Volume, pml: Pml, product: Product, work: Array, near: Array, parts: int
) -> None:
    """`apply_volume` for every part, each on a thread. A parallel loop takes no nested tuples."""
    slabs, axes, bands, stiffness, cosines, mass = volume
    starts, columns, entries, is_diagonal = bands.across
    line_starts, line_columns, line_entries, line_is_diagonal = bands.along
    for part in prange(parts):
        across = Groups(starts, columns, entries, is_diagonal)
        along = Groups(line_starts, line_columns, line_entries, line_is_diagonal)
        part_volume = Volume(slabs, axes, Bands(across, along), stiffness, cosines, mass)
        apply_volume(part_volume, pml, product, work, near, np.intp(part).item(), parts)


@compiled(_nrt=False)
def add_gradient(volume: Volume, x: Array, y: Array) -> None:
    """y += ∇x, for a scalar whose ghosts are set."""
    for slab in volume.slabs:
        axes = volume.axes[slab.block]
        cell = slab.start + slab.first * axes[0].stride
        for a in range(len(axes)):
            update = Update(y[a, cell:], y[a, cell:], x[:0], 1.0, x[:0])
            rows = _rows(axes, a, slab.first, slab.stop)
            sweep(volume.bands, axes[a].gradient, rows, x[cell:], update)
