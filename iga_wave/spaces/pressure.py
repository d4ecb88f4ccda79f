"""Between the fields that states hold and those that the implicit schemes advance.

These are q = φ/κ in place of the pressure φ. In an axisymmetric domain they are 2πr φ/κ and the
flux 2πr v, whose divergence is that of the flat section. So only M and M₂ feel the axis.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from iga_wave.functions.material import Material
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.greville import greville_grid
from iga_wave.spaces.spline_product import SplineProduct
from iga_wave.tensor.pools import end_to_end
from iga_wave.types import Array


class Pressure:
    """The products with κ / 2πr in X² and with 1 / 2πr in X¹.

    Without a density and an axis, or without any `materials`, they return their argument.
    """

    def __init__(self, space: DeRham, materials: Sequence[Material]) -> None:
        self._patches, self._materials = space.patches, materials
        self._has_axis = bool(materials) and space.geometry.axis is not None
        self._is_scaled = self._has_axis or any(material.has_density for material in materials)

    @cached_property
    def _scalar(self) -> SplineProduct:
        moduli = []
        for patch, material in zip(self._patches, self._materials):
            mapped = patch.geometry.on(greville_grid(patch, None))
            values = material.bulk_modulus(mapped) / mapped.weight
            moduli.append(np.broadcast_to(values, mapped.shape).ravel())
        return SplineProduct(self._patches, end_to_end(moduli), is_vector=False, has_pole=True)

    @cached_property
    def _vector(self) -> SplineProduct:
        maps = (p.geometry.on(greville_grid(p, a)) for p in self._patches for a in range(p.dim))
        values = end_to_end(np.ravel(1 / mapped.weight) for mapped in maps)
        return SplineProduct(self._patches, values, is_vector=True, has_pole=True)

    def from_q(self, q: Array) -> Array:
        """κq."""
        return self._scalar(q) if self._is_scaled else q

    def to_q(self, phi: Array) -> Array:
        """φ/κ."""
        return self._scalar(phi, inverse=True) if self._is_scaled else phi

    def transposed(self, moments: Array) -> Array:
        """The transpose of `from_q`."""
        return self._scalar(moments, transposed=True) if self._is_scaled else moments

    def from_flux(self, flux: Array) -> Array:
        """The v of a state, from that of the scheme."""
        return self._vector(flux) if self._has_axis else flux

    def to_flux(self, v: Array) -> Array:
        """The v of the scheme, from that of a state."""
        return self._vector(v, inverse=True) if self._has_axis else v
