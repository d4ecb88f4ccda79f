"""For larger steps: the exact inverse of the patches' `SeparablePatch` approximations, joined."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from iga_wave.schemes.paper.divergence import divergence_matrix
from iga_wave.schemes.paper.interfaces import Joins
from iga_wave.schemes.paper.solvers.interface_system import InterfaceSystem, Modes
from iga_wave.schemes.paper.solvers.patch_model import PatchModel, scaled
from iga_wave.schemes.paper.solvers.separable_patch import SeparablePatch
from iga_wave.tensor.dense_batch import DenseProducts
from iga_wave.tensor.diagonalised import Diagonalised, Triangularised
from iga_wave.tensor.sweep_batch import SquareSweeps
from iga_wave.tensor.vectors import by_parts
from iga_wave.types import Array, LinearMap


def whole_inverse(
    models: Sequence[PatchModel], joins: Joins, tau: complex, couple_all: bool
) -> LinearMap:
    """An approximate inverse of S, zero on the walls' unknowns.

    Each patch is solved as if its interfaces were walls. Their fluxes then come from the
    `InterfaceSystem`, which takes `couple_all`, and the patches are corrected for them.
    """
    space, is_complex = joins.space, isinstance(tau, complex)
    held = [[side.side for side in sides] for sides in joins.sides_by_patch]
    patches = [SeparablePatch(model, tau, held_sides) for model, held_sides in zip(models, held)]
    mass_inverse: LinearMap = SquareSweeps([
        patch.model.inverses(a, factor, patch.held)
        for patch in patches
        for a, factor in enumerate(patch.factors)
    ])  # fmt: skip
    divergence = divergence_matrix(*space.patches)
    if is_complex:
        mass_inverse, divergence = partial(by_parts, mass_inverse), divergence.astype(complex)
    transposed, interfaces = divergence.T.tocsr(), None
    if len(patches) == 1 and not joins.sides:
        scalar_inverse = _lone_inverse(patches[0], tau)
    else:
        modes = [_modes(patch) for patch in patches]
        scalar_inverse = _batched_inverse(modes)
        if joins.sides:
            interfaces = InterfaceSystem(joins, patches, modes, couple_all)

    def solve(r: Array) -> Array:
        pressure = scalar_inverse(divergence @ mass_inverse(r))
        if interfaces is None:
            return mass_inverse(r - transposed @ pressure)
        velocity, source = interfaces.solve(r, pressure)
        velocity += mass_inverse(r - transposed @ (pressure + scalar_inverse(source)))
        return velocity

    return scaled(solve, np.concatenate([patch.scale for patch in patches]))


def _lone_inverse(patch: SeparablePatch, tau: complex) -> LinearMap:
    """H⁻¹ for a single patch: exact for a complex τ too, and with threads inside the patch."""
    axes = range(patch.model.space.dim)
    if not isinstance(tau, complex):
        return Diagonalised([patch.eigenpairs(a) for a in axes])
    root, stiffness, inverse_mass = patch.terms(patch.loose)
    pairs = [(np.zeros(len(root)), root) if a == patch.loose else patch.eigenpairs(a) for a in axes]
    return Triangularised(pairs, patch.loose, stiffness + inverse_mass / tau**2)


def _modes(patch: SeparablePatch) -> Modes:
    values, vectors = zip(*map(patch.eigenpairs, range(patch.model.space.dim)))
    return Modes(vectors, 1 / reduce(np.add.outer, values))


def _batched_inverse(modes: Sequence[Modes]) -> LinearMap:
    products = DenseProducts([mode.vectors for mode in modes])
    inverses = np.concatenate([mode.inverses.ravel() for mode in modes])
    forward = partial(products, transposed=True)
    return lambda x: by_parts(products, inverses * by_parts(forward, x))
