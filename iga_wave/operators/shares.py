"""How much of a jump in the flux each side of an interface gives up.

With halves, the flux of air would drive water, at frequencies far above those of either. So the
common flux is the mean weighted by the impedances ρc, as in a Riemann problem.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from iga_wave.base.types import Sparse
from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.joins import side_unknowns
from iga_wave.splines.quadrature import gauss_rule
from iga_wave.tensor.grids import replaced

_ALONG_SIDE = gauss_rule(6)[0]


def shared_by_impedance(space: DeRham, materials: Sequence[Material], lifts: Sparse) -> Sparse:
    """The L of `flux_constraints`, with those shares in place of its halves."""

    def impedance(side: PatchSide) -> float:
        material = materials[side.patch]
        grid = replaced([_ALONG_SIDE] * space.dim, side.axis, [side.end])
        mapped = material.c.geometry.on_unit(grid)
        return float(np.mean(material.c(mapped) / material.coupling(mapped) ** 2))

    excess, firsts, start = np.zeros(lifts.shape[1]), np.zeros(lifts.shape[1], int), 0
    for first, second, *_ in space.interfaces:
        columns = slice(start, start := start + len(side_unknowns(space, [first])))
        if first.patch != second.patch:
            own, other = impedance(first), impedance(second)
            excess[columns], firsts[columns] = (other - own) / (other + own), first.patch
    entries = sparse.coo_array(lifts)
    owners = np.searchsorted([part.stop for part in space.vector_parts], entries.row, "right")
    factors = 1 + np.where(owners == firsts[entries.col], 1, -1) * excess[entries.col]
    return sparse.csr_array((entries.data * factors, (entries.row, entries.col)), lifts.shape)
