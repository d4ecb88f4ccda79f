"""Which preconditioner is expected to cost least. The constants are fits to measured counts."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from iga_wave.guards.memory import fits
from iga_wave.schemes.paper.interfaces import Joins
from iga_wave.schemes.paper.solvers.mass_inverse import mass_inverse
from iga_wave.schemes.paper.solvers.patch_model import PatchModel
from iga_wave.schemes.paper.solvers.whole_inverse import whole_inverse
from iga_wave.spaces.forms import PatchwiseOperator
from iga_wave.tensor.diagonalised import LARGEST_DENSE
from iga_wave.tensor.vectors import by_parts
from iga_wave.threads import serial_blas
from iga_wave.types import LinearMap

_DENSE_COST = 0.05  # of a multiply-add in BLAS, against one in the operators
_LIFTED = 4.0  # the stiffness of the modes on an interface, against the top one inside a patch
_JOINED_COST = 0.8  # of the second pass over the patches and the interface system, in products
_MOST_COUPLINGS, _FEW_COUPLINGS = 0.5, 2e6  # per multiply-add of a product; and on any mesh
_BYTES_PER_COUPLING = 80


def best_preconditioner(
    models: Sequence[PatchModel], joins: Joins, tau: complex, mass: PatchwiseOperator, work: int
) -> LinearMap:
    """An approximate inverse of S, where a product with S takes `work` multiply-adds."""
    ranks, whole_space = joins.space.ranks, joins.space.whole
    stiffness = abs(tau) ** 2 * ranks.max(max((model.top for model in models), default=0))
    contrast = ranks.max(max((model.contrast for model in models), default=0))
    shapes, is_joined = [p.shape(None) for p in whole_space.patches], bool(whole_space.interfaces)
    # Neither approximation is exact where the geometry is not separable.
    base = 1.3 if ranks.any(not mass.is_separable) else 1.01
    plain = _iterations(base * (1 + 1.4 * stiffness * (_LIFTED if is_joined else 1)))
    whole = _iterations(base * (1 + (contrast - 1) * stiffness / (stiffness + 0.5)))
    dense = 2 * sum(math.prod(shape) * sum(shape) for shape in shapes)
    whole *= 1.4 + _DENSE_COST * dense / ranks.sum(work) + (_JOINED_COST if is_joined else 0)
    if not models:
        return np.copy
    if plain <= whole or max(map(max, shapes)) > LARGEST_DENSE:
        inverse = mass_inverse(models, abs(tau), mass)
        return partial(by_parts, inverse) if isinstance(tau, complex) else inverse
    with serial_blas():
        return whole_inverse(models, joins, tau, _can_couple_all(joins, work))


def _can_couple_all(joins: Joins, work: int) -> bool:
    """A patch couples all its interface unknowns: in 2D that grows as a product, in 3D faster."""
    sizes = [
        sum(joins.parts[s].stop - joins.parts[s].start for s in sides)
        for sides in joins.sides_by_patch
    ]
    couplings = sum((2 * size) ** 2 for size in sizes)
    is_cheap = joins.space.dim < 3 or couplings <= max(_MOST_COUPLINGS * work, _FEW_COUPLINGS)
    return not joins.space.cuts and is_cheap and fits(_BYTES_PER_COUPLING * couplings)


def _iterations(condition: float) -> float:
    """The iterations of conjugate gradients, up to a constant."""
    root = math.sqrt(condition)
    return 1 / math.log((root + 1) / max(root - 1, 1e-9))
