"""The kernels of the PMLs' filters, which act on a list of tiles of cells. See `pml`."""

from typing import NamedTuple

from iga_wave.tensor.compiler import compiled, direct, internal
from iga_wave.tensor.lanes import TILE, item, load_tile, multiply_add, splat_tile, store
from iga_wave.types import Array, Indices


class Pml(NamedTuple):
    """The filters for one product. Entry k has the tile of memory ψ with that number.

    To divide d by a stretch gives x = gain (d + blend ψ), and leaves keep ψ - rate x.
    To multiply it gives gain d + blend ψ, and leaves keep ψ + rate d.

    Attributes:
        cells, profiles: For each entry, its first cell, and where its gains and rates start.
        rows: For the gradient or the flux of an axis, the first entry in each row of the block.
        last: The first of the entries for the divergence, which come last.
        parts: Each direction's part of the divergence, as [a, cell], in the layers.
        old, new: ψ before and after the product.
    """

    cells: Indices
    profiles: Indices
    rows: Indices
    last: int
    gains: Array
    rates: Array
    blend: float
    keep: float
    parts: Array
    old: Array
    new: Array


@internal
def divide(pml: Pml, rows: int, first: int, stop: int, cell: int, d: Array) -> None:
    """Filter a gradient in the rows `first` to `stop` of its block. d starts at this `cell`."""
    blend, keep = splat_tile(pml.blend), splat_tile(pml.keep)
    for k in range(item(pml.rows, rows + first), item(pml.rows, rows + stop)):
        at, profile = item(pml.cells, k) - cell, item(pml.profiles, k)
        old = load_tile(pml.old, TILE * k)
        x = multiply_add(blend, old, load_tile(d, at)) * load_tile(pml.gains, profile)
        store(pml.new, TILE * k, keep * old - load_tile(pml.rates, profile) * x)
        store(d, at, x)


@internal
def multiply(pml: Pml, rows: int, first: int, stop: int, cell: int, d: Array) -> None:
    """Filter a flux, with the arguments of `divide`."""
    blend, keep = splat_tile(pml.blend), splat_tile(pml.keep)
    for k in range(item(pml.rows, rows + first), item(pml.rows, rows + stop)):
        at, profile = item(pml.cells, k) - cell, item(pml.profiles, k)
        old = load_tile(pml.old, TILE * k)
        value = load_tile(d, at)
        store(pml.new, TILE * k, multiply_add(load_tile(pml.rates, profile), value, keep * old))
        store(d, at, multiply_add(load_tile(pml.gains, profile), value, blend * old))


@direct
@compiled(_nrt=False)
def divide_divergence(pml: Pml, scale: float, mass: Array, out: Array) -> None:
    """Filter the parts of the divergence, and add what that changes, times scale · m, to `out`."""
    blend, keep, size = splat_tile(pml.blend), splat_tile(pml.keep), pml.parts.shape[1]
    for k in range(pml.last, len(pml.cells)):
        at, profile, old = item(pml.cells, k), item(pml.profiles, k), load_tile(pml.old, TILE * k)
        value, cell = load_tile(pml.parts, at), at - size * (at >= size) - size * (at >= 2 * size)
        x = multiply_add(blend, old, value) * load_tile(pml.gains, profile)
        store(pml.new, TILE * k, keep * old - load_tile(pml.rates, profile) * x)
        store(pml.parts, at, x)
        weight = splat_tile(scale) * load_tile(mass, cell)
        store(out, cell, multiply_add(weight, x - value, load_tile(out, cell)))
