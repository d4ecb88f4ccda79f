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


def real_parts(x: Array) -> list[Array]:
    """A real vector itself, or copies of the real and imaginary parts of a complex one."""
    return [x.real.copy(), x.imag.copy()] if x.dtype.kind == "c" else [x]


def joined(real: Array, imaginary: Array | None = None) -> Array:
    """The way back from `real_parts`, with no temporary array."""
    if imaginary is None:
        return real
    result = np.empty(len(real), complex)
    result.real, result.imag = real, imaginary
    return result


def by_parts(operator: LinearMap, x: Array) -> Array:
    """A real operator applied to a real or complex vector."""
    return joined(*map(operator, real_parts(x)))
