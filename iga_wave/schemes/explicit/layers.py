"""Bérenger's matched layers. With φₐ the part of φ that comes from direction a,

    yₐ′ = -DₐᵀM₂φ - σₐyₐ,    φₐ′ = Dₐwₐ - σₐφₐ,    φ′ = Dw - Σ σₐφₐ + f.

σₐ depends on ξₐ alone, and acts as the univariate Galerkin product m⁻¹m_σ. It thus commutes with
the other directions, as in the continuous problem, which is what keeps the layers stable.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iga_wave.operators.forms import gram
from iga_wave.problem.layers import LayerPart
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.spaces.joins import lift
from iga_wave.splines.basis import Splines
from iga_wave.tape.blocks import RowBlocks
from iga_wave.tape.boxes import Box
from iga_wave.tape.operations import combine
from iga_wave.tape.tape import Tape, together
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Sparse

_POWER = 3
_ECHO = 1e-7
"""Of a wave at normal incidence, before the mesh adds its own. At an angle θ, its power cos θ."""


class Layers:
    """σ for each patch and direction that has any.

    Attributes:
        exist, strength: Whether there are any on some rank, and the largest σ.
    """

    def __init__(self, operators: Operators, parts: Sequence[LayerPart]) -> None:
        sigmas: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(1))
        outer: set[tuple[int, int, int]] = set()
        places, self.exist = operators.space.places, bool(parts)
        for part in (s._replace(patch=places[s.patch]) for s in parts if s.patch in places):
            directions = operators.directions[part.patch]
            patch = operators.space.patches[part.patch]
            points = np.r_[directions[part.axis].points, patch.breaks[part.axis][[0, -1]]]
            line = replaced([d.points[:1] for d in directions], part.axis, points)
            depth = np.maximum(part.depth(patch.geometry.on(line)).ravel(), 0)
            outer |= {(part.patch, part.axis, end) for end in (0, 1) if depth[end - 2] > 0.999}
            peak = (_POWER + 1) * part.speed * math.log(1 / _ECHO) / (2 * part.width)
            sigmas[part.patch, part.axis] = sigmas[part.patch, part.axis] + peak * depth**_POWER
        self.strength = operators.space.ranks.max(max(map(np.max, sigmas.values()), default=0.0))
        self.parts: list[tuple[Box, int, RowBlocks, RowBlocks]] = []
        for (patch_number, axis), sigma in sigmas.items():
            box, d = operators.layout.boxes[patch_number], operators.directions[patch_number][axis]
            size, sigma, at_ends = d.splines.size, sigma[:-2], sigma[-2:]
            inner = {e: at_ends[e] for e in (0, 1) if (patch_number, axis, e) not in outer}
            on_z = _multiplication(d.values(True), d.weights, sigma)[:size, :size]
            mass = gram(d.values(True), d.weights)[:size, :size]
            on_y = _with_lifts_kept(on_z, mass, d.splines, inner).T
            on_phi = _multiplication(d.values(False), d.weights, sigma)
            first, second = (box.factor(axis, sparse.csr_array(m)) for m in (on_y, on_phi))
            self.parts.append((box, axis, first, second))


def _multiplication(basis: Sparse, weights: Array, sigma: Array) -> Sparse:
    """m⁻¹m_σ. It reads only the coefficients in the layer, and its tails decay fast."""
    damped = gram(basis, weights * sigma)
    inside = np.flatnonzero(damped.diagonal())
    columns = splu(sparse.csc_array(gram(basis, weights))).solve(damped[:, inside].toarray())
    i, j = np.nonzero(np.abs(columns) > 1e-14 * sigma.max())
    return sparse.csr_array((columns[i, j], (i, inside[j])), damped.shape)


def _with_lifts_kept(
    product: Sparse, mass: Sparse, splines: Splines, sigmas: Mapping[int, float]
) -> Sparse:
    """The product, changed at order p so that the lift of each end is an eigenvector, with its σ.

    It then commutes with the join at an interface inside a layer. Otherwise a mode grows there.
    """
    lifts = {end: np.zeros(splines.size) for end in sigmas}
    for end, whole in lifts.items():
        profile = lift(splines, end)
        whole[:: 1 - 2 * end][: len(profile)] = profile
    ends = [end for end, own in lifts.items() if (product @ own).any()]
    if not ends:
        return product
    columns = np.column_stack([lifts[end] for end in ends])
    moments = (mass @ columns).T
    duals = sparse.csr_array(np.linalg.solve(moments @ columns, moments))
    rest = sparse.eye_array(splines.size) - sparse.csr_array(columns) @ duals
    return rest @ product @ rest + sparse.csr_array(columns * [sigmas[end] for end in ends]) @ duals


class LayerTerms:
    """The layers' share of one run's rates.

    Attributes:
        split: φₐ, as the component a of a vector.
        y_drag, phi_drag: σₐyₐ and Σ σₐφₐ, after `drags`.
    """

    def __init__(self, layers: Layers, products: Products) -> None:
        self._parts, self._products, layout = layers.parts, products, products.layout
        self.split, self._term, self.y_drag, self._split_drag = (layout.vector() for _ in range(4))
        self.phi_drag = layout.scalar()

    def share_out(self, phi: Array) -> None:
        """Split a φ that comes without its parts. What went to no layer would never decay."""
        splits = self._products.layout.components(self.split)
        boxes = Counter(p[0] for p in self._parts)
        for box, a, *_ in self._parts:
            box.of(splits[a])[:] = box.of(phi) / boxes[box]

    def drags(self, y: Array, j: int) -> Tape:
        """Find those of Taylor term j."""
        split = self._term if j else self.split
        vectors = (y, self.y_drag, split, self._split_drag)
        ys, y_drags, splits, split_drags = map(self._products.layout.components, vectors)
        return together(
            tape
            for box, a, on_y, on_phi in self._parts
            for tape in (
                box.along_axis(a, on_y, y_drags[a], ys[a]),
                box.along_axis(a, on_phi, split_drags[a], splits[a]),
            )
        ) + combine(self.phi_drag, *((1, drag) for drag in split_drags))

    def next_term(self, scale: float, weight: float) -> Tape:
        """Make scale (Dₐwₐ - σₐφₐ) the split's next term, and add it. w is in `products.flux`."""
        vectors = (self._term, self._products.flux, self._split_drag)
        results, fluxes, drags = map(self._products.layout.components, vectors)
        return together(
            combine(
                box.of(results[a]),
                (scale, box.of(fluxes[a], box.stride(a))),
                (-scale, box.of(fluxes[a])),
                (-scale, box.of(drags[a])),
            )
            for box, a, *_ in self._parts
        ) + combine(self.split, (1, self.split), (weight, self._term))
