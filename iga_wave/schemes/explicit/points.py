"""The shapes of point sources: M₂⁻¹ times their moments."""

import numpy as np
from scipy import sparse

from iga_wave.problem.sources import thinned
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.solvers.cg import conjugate_gradients
from iga_wave.types import Array, Sparse

_FEW_SIGNALS = 3


def solves_each_time(operators: Operators, signals: int) -> bool:
    """Whether to keep only the moments. M₂⁻¹ fills them in, and a Kronecker solve is cheap."""
    return signals > _FEW_SIGNALS and all(m.is_kronecker for m in operators.pressure_masses)


def point_shapes(operators: Operators, moments: Sparse) -> Sparse:
    """M₂⁻¹ times each column."""
    products, layout = Products(operators), operators.layout
    x = layout.scalar()
    tapes = products.mass(x), products.mass_solve(products.pressure, x)

    def applied(which: int, cells: Array) -> Array:
        x[:] = cells
        tapes[which].play()
        return products.pressure.copy()

    columns = []
    for k in range(moments.shape[1]):
        rhs = layout.scalar(np.ravel(moments[:, [k]].toarray()))
        shape = conjugate_gradients(lambda z: applied(0, z), lambda z: applied(1, z), rhs, 1e-14)[0]
        columns.append(thinned(layout.coefficients(shape, False)))
    return sparse.hstack(columns)
