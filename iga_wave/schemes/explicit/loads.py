"""Sources and boundary data, as fixed shapes times amplitudes that a table holds for each step."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from iga_wave.functions.datum import Datum, discretised_together
from iga_wave.functions.sampler import Sampler
from iga_wave.operators.pressure import Pressure
from iga_wave.problem.boundary import Boundary
from iga_wave.problem.sources import Sources
from iga_wave.schemes.explicit.layout import Layout
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.points import point_shapes, solves_each_time
from iga_wave.schemes.explicit.products import Products
from iga_wave.schemes.explicit.projection import project
from iga_wave.schemes.explicit.sides import SideRule, selection
from iga_wave.spaces.joins import side_unknowns
from iga_wave.splines.quadrature import lagrange
from iga_wave.tape.operations import Tall, combine
from iga_wave.tape.tape import Tape
from iga_wave.types import Array, LinearMap, Sparse

Linear = Callable[[Sampler, float], Array]


def derivatives_at(nodes: Array, end: float, orders: Sequence[int]) -> Array:
    """From values at some nodes of a step to derivatives at one end, in units of the step."""
    return np.vstack([lagrange(nodes, np.array([end]), order) for order in orders])


class Term(NamedTuple):
    """`shapes` has a row per coefficient; `amplitudes(times)` has a row per time."""

    shapes: Sparse
    amplitudes: Callable[[Array], Array]

    def through(self, matrix: Sparse) -> "Term":
        """With its shapes multiplied by a matrix."""
        return Term(matrix @ self.shapes, self.amplitudes)

    def blank(self) -> "Term":
        """With shapes of zero, to hold its place among the amplitudes."""
        return Term(sparse.coo_array(self.shapes.shape), self.amplitudes)


class Load(Tall):
    """The sum of some terms, on X² or (`is_vector`) on X¹."""

    def __init__(self, layout: Layout, is_vector: bool, terms: Sequence[Term]) -> None:
        size = layout.space.vector_size if is_vector else layout.space.scalar_size
        shapes = sparse.hstack([sparse.coo_array((size, 0)), *(term.shapes for term in terms)])
        super().__init__(layout.placed(shapes, is_vector))
        self._amplitudes = [term.amplitudes for term in terms]

    def at(self, times: Array) -> Array:
        """The amplitudes, as [time, shape]."""
        return np.column_stack([np.zeros((len(times), 0)), *(f(times) for f in self._amplitudes)])

    def at_nodes(self, times: Array, nodes: Array) -> Array:
        """Those at Lobatto nodes of the steps between these times, as [step, node, shape]."""
        inner = times[:-1, None] + np.diff(times)[:, None] * nodes[:-1]
        rows = (len(nodes) - 1) * np.arange(len(inner))[:, None] + np.arange(len(nodes))
        return self.at(np.append(inner, times[-1])).take(rows, 0)


class SourceLoad(Load):
    """What φ′ gains: some terms, and then the points. It `is_sharp` if it holds points or walls.

    The points come as their `moments`, which are sparse. If M₂⁻¹ times those is not given as
    their `shapes`, it is applied at each use.
    """

    def __init__(
        self,
        layout: Layout,
        terms: Sequence[Term],
        moments: Term | None,
        shapes: Sparse | None,
        is_sharp: bool,
    ) -> None:
        self.is_sharp, self._solves, self._moments = is_sharp, shapes is None, None
        if moments is None:
            super().__init__(layout, False, terms)
            return
        blank = moments.blank()
        last = blank if shapes is None else Term(shapes, moments.amplitudes)
        super().__init__(layout, False, [*terms, last])
        self.collect = Load(layout, False, [*terms, blank]).collect
        self._moments = Load(layout, False, [*map(Term.blank, terms), moments])

    def add(self, products: Products, phi: Array, amplitudes: Array, scale: float = 1.0) -> Tape:
        """φ += scale f."""
        tape, spare = self.spread.add(phi, amplitudes, scale), products.spare[: len(phi)]
        if self._moments and self._solves:
            tape += combine(spare) + self._moments.spread.add(spare, amplitudes)
            tape += products.mass_solve(spare, spare) + combine(phi, (1, phi), (scale, spare))
        return tape

    def against(self, products: Products, results: Array, phi: Array) -> Tape:
        """results ← each shape times M₂φ, which `products.pressure` holds."""
        tape = self.collect.write(results, products.pressure)
        return tape + self._moments.collect.write(results, phi) if self._moments else tape


class Loads(NamedTuple):
    """φ′ gains the `source`, and y the change of the `boundary`'s moments of u."""

    source: SourceLoad
    boundary: Load


def build_loads(
    operators: Operators, pressure: Pressure, sources: Sources, sides: Boundary
) -> tuple[Loads, Load]:
    """Also gives the flux Lg of the Neumann sides, whose divergence is part of the source."""
    space, layout, inside = operators.space, operators.layout, []
    moments = shapes = None
    for data in map(space.own, sources.shapes):
        ons = (f.sampler.geometry.remembering() if f.sampler.timed else None for f in data)
        linears = [partial(project, own, on=on) for own, on in zip(operators.directions, ons)]
        inside += _terms(data, linears, [p.scalar_size for p in space.patches], pressure.to_q)
    if sources.signals:
        moments = Term(sources.point_moments(pressure), sources.amplitudes)
        if not solves_each_time(operators, len(sources.signals)):
            shapes = point_shapes(operators, moments.shapes)

    driven, pushed = (
        [SideRule(space, side) for side in own] for own in (sides.driven, sides.pushed)
    )
    values = _on_sides(list(sides.driven.values()), [rule.moments for rule in driven], driven)
    unknowns = side_unknowns(space, sides.driven)
    outside = [term.through(selection(space.vector_size, unknowns)) for term in values]

    couplings = (operators.materials[side.patch].coupling for side in sides.pushed)
    linears = [partial(rule.fluxes, a) for rule, a in zip(pushed, couplings)]
    fluxes = _on_sides(list(sides.pushed.values()), linears, pushed)
    lifts, sinks = operators.wall_lifts(sides.pushed)
    inside += [term.through(sinks) for term in fluxes]
    source = SourceLoad(layout, inside, moments, shapes, space.ranks.any(sources.signals or pushed))
    loads = Loads(source, Load(layout, True, outside))
    return loads, Load(layout, True, [term.through(lifts) for term in fluxes])


def _on_sides(
    data: Sequence[Datum], linears: Sequence[Linear], rules: Sequence[SideRule]
) -> list[Term]:
    return _terms(data, linears, [len(rule.unknowns) for rule in rules], np.asarray)


def _terms(
    data: Sequence[Datum], linears: Sequence[Linear], sizes: Sequence[int], finish: LinearMap
) -> list[Term]:
    """One shape for each signal. A general f(x, t) has one for each coefficient."""
    if any(datum.sampler.timed for datum in data):
        f = discretised_together(data, linears)
        identity = sparse.eye_array(sum(sizes))
        return [Term(identity, lambda times: np.array([finish(f(t)) for t in times.tolist()]))]
    ends, groups, terms = np.cumsum([0, *sizes]), defaultdict(list), []
    for k, datum in enumerate(data):
        groups[datum.clock].append(k)
    for group in groups.values():
        shape = np.zeros(ends[-1])
        for k in group:
            shape[ends[k] : ends[k + 1]] = linears[k](data[k].sampler, 0.0)
        terms.append(Term(sparse.coo_array(finish(shape)[:, None]), data[group[0]].signals))
    return terms
