"""The mass matrices M of X¹ and M₂ of X², and the divergence D between the two."""

from functools import partial

from scipy import sparse

from iga_wave.base.types import Grid, Sparse
from iga_wave.functions.material import Material
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import inner
from iga_wave.operators.forms import BlockOperator, Coefficients, vector_and_scalar_forms
from iga_wave.spaces.patch import PatchSpace
from iga_wave.tensor.assembly import block_diagonal, tensor_matrix
from iga_wave.tensor.kronecker import kronecker_entries


def mass_coefficients(
    geometry: Geometry, grid: Grid, material: Material | None = None
) -> Coefficients:
    """JᵀJ / |det J| for X¹, and κ / |det J|, under the key (d, d), for X²."""
    mapped, dim = geometry.on(grid), geometry.dim
    geometry.survey.require_unfolded(grid, mapped.det)
    scale, j = geometry.survey.orientation / mapped.det, mapped.jacobian
    pairs = [(a, b) for a in range(dim) for b in range(a, dim)]
    scalar = scale * material.stiffness(mapped) if material and material.has_density else scale
    return {(a, b): inner(j[:, a], j[:, b]) * scale for a, b in pairs} | {(dim, dim): scalar}


def mass_operators(
    space: PatchSpace, extra: int = 1, material: Material | None = None
) -> tuple[BlockOperator, BlockOperator]:
    """M and M₂, with p + `extra` Gauss points per element and direction."""
    grid, weights = space.quadrature(extra)
    bases = space.all_bases(grid)
    coefficients = partial(mass_coefficients, space.geometry, material=material)
    return vector_and_scalar_forms(grid, weights, bases, coefficients)


def differences(space: PatchSpace, shape: tuple[int, ...]) -> list[Sparse]:
    """Per direction, the derivative of coefficients whose other directions have this shape."""
    identities = [sparse.eye_array(n) for n in shape]
    return [
        tensor_matrix(
            kronecker_entries([*identities[:a], splines.difference(), *identities[a + 1 :]])
        )
        for a, splines in enumerate(space.splines)
    ]


def divergence_matrix(*patches: PatchSpace) -> Sparse:
    """D, with entries 0 and ±1, patch by patch."""
    distinct = {patch.splines: patch for patch in patches}
    blocks = {
        splines: sparse.hstack(differences(patch, patch.shape(None)), format="csr")
        for splines, patch in distinct.items()
    }
    return block_diagonal([blocks[patch.splines] for patch in patches])
