"""Vector operations of the iterations. BLAS would start threads that fight the kernels' own."""

from typing import Any

import numpy as np

from iga_wave.tensor.compiler import compiled
from iga_wave.types import Array, LinearMap


@compiled(fastmath={"reassoc", "contract"})
def dot(x: Array, y: Array) -> Any:
    """Σ x[i] y[i], without conjugation."""
    total = x.dtype.type(0)
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@compiled(fastmath={"contract"})
def update(a: Any, y: Array, b: Any, x: Array) -> None:
    """y ← a y + b x."""
    for i in range(len(x)):
        y[i] = a * y[i] + b * x[i]


def joined(real: Array, imaginary: Array) -> Array:
    """real + i imaginary, with no temporary array."""
    result = np.empty(len(real), complex)
    result.real, result.imag = real, imaginary
    return result


def by_parts(operator: LinearMap) -> LinearMap:
    """A real operator, for complex vectors."""
    return lambda x: joined(operator(x.real.copy()), operator(x.imag.copy()))
