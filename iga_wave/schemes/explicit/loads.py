"""Sources and boundary data, as fixed shapes times amplitudes that a table holds for each step."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.base.types import Array, Indices, Sparse
from iga_wave.functions.datum import Datum
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.schemes.explicit.layout import Layout
from iga_wave.schemes.explicit.operators import Operators, Tall
from iga_wave.schemes.explicit.projection import project
from iga_wave.schemes.explicit.sides import SideRule, selection
from iga_wave.splines.quadrature import lagrange


def derivatives_at(nodes: Array, end: float, orders: Sequence[int]) -> Array:
    """From values at some nodes of a step to derivatives at one end, in units of the step."""
    return np.vstack([lagrange(nodes, np.array([end]), order) for order in orders])


class Term(NamedTuple):
    """`shapes` has a row per coefficient; `amplitudes(times)` has a row per time."""

    shapes: Sparse
    amplitudes: Callable[[Array], Array]


class Load(Tall):
    """The sum of some terms, on X² or (`is_vector`) on X¹."""

    def __init__(self, layout: Layout, is_vector: bool, terms: Sequence[Term]) -> None:
        size = layout.space.vector_size if is_vector else layout.space.scalar_size
        shapes = sparse.hstack([sparse.coo_array((size, 0)), *(term.shapes for term in terms)])
        super().__init__(layout.placed(shapes, is_vector))
        self._amplitudes = [term.amplitudes for term in terms]

    def at_nodes(self, times: Array, nodes: Array) -> Array:
        """The amplitudes at Lobatto nodes of the steps between these times: [step, node, shape]."""
        inner = times[:-1, None] + np.diff(times)[:, None] * nodes[:-1]
        every = np.append(inner, times[-1])
        values = np.column_stack([np.zeros((len(every), 0)), *(f(every) for f in self._amplitudes)])
        return values.take(
            (len(nodes) - 1) * np.arange(len(inner))[:, None] + np.arange(len(nodes)), 0
        )


class Loads(NamedTuple):
    """φ′ gains the `source`, and y the change of the `boundary`'s moments of u."""

    source: Load
    boundary: Load


class _Piece(NamedTuple):
    """A datum, the coefficients that it reaches, and its values there at a time."""

    datum: Datum
    unknowns: Indices
    values: Callable[[Sampler, float], Array]


def build_loads(
    operators: Operators, sources: Sequence[Datum], driven: Mapping[PatchSide, Datum]
) -> Loads:
    """From a source per patch, and the data of some Dirichlet sides."""
    space, inside = operators.space, []
    for datum, part, directions in zip(sources, space.scalar_parts, operators.directions):
        on = datum.sampler.geometry.remembering() if datum.sampler.timed else None
        unknowns = np.arange(part.start, part.stop)
        inside.append(_Piece(datum, unknowns, partial(project, directions, on=on)))
    rules = [SideRule(space, side) for side in driven]
    outside = [_Piece(g, rule.unknowns, rule.moments) for g, rule in zip(driven.values(), rules)]
    return Loads(
        Load(operators.layout, False, _terms(inside, space.scalar_size)),
        Load(operators.layout, True, _terms(outside, space.vector_size)),
    )


def _terms(pieces: Sequence[_Piece], size: int) -> list[Term]:
    """One shape for each signal. A general f(x, t) has one for each coefficient."""
    terms, by_signal = [], defaultdict(list)
    for piece in pieces:
        if piece.datum.sampler.timed:
            terms.append(Term(selection(size, piece.unknowns), partial(_sampled, piece)))
        else:
            by_signal[piece.datum.clock].append(piece)
    for group in by_signal.values():
        shape = np.zeros((size, 1))
        for datum, unknowns, values in group:
            shape[unknowns, 0] += values(datum.sampler, 0.0)
        terms.append(Term(sparse.coo_array(shape), group[0].datum.signals))
    return terms


def _sampled(piece: _Piece, times: Array) -> Array:
    return np.array([piece.values(piece.datum.sampler, t) for t in times.tolist()])
