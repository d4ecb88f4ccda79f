"""Sources and data on sides, as fixed shapes times amplitudes that change in time."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from iga_wave.functions.datum import Datum
from iga_wave.functions.material import Material
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.mapped import Mapped
from iga_wave.problem.boundary import Boundary
from iga_wave.problem.sources import Sources
from iga_wave.schemes.explicit.fields import Fields
from iga_wave.schemes.explicit.probes import source_rows
from iga_wave.schemes.explicit.product.operator import NOTHING, Products, WaveOperator
from iga_wave.schemes.explicit.product.pointwise import add_scaled
from iga_wave.schemes.explicit.sampling import ScalarNodes
from iga_wave.spaces.patch import consecutive
from iga_wave.tensor.tiles import add_rows, dot_rows, tiled
from iga_wave.types import Array

_JUMP = 0.05  # Data that are sampled in every step count as smooth if their nodes show no more.

Amplitudes = Callable[[Array], Array]
"""From times to an array [time, amplitude]."""


class Loads:
    """One vector of `width` amplitudes holds all data at one time.

    Attributes:
        signals: Its part with the factors of the separable sources and the point sources.
        field: That with the value in each cell of the sources that are general f(x, t).
        dirichlet: That with u at each node of the driven sides.
        sides: That, and then the outward flux at each node of the Neumann sides.
        driven_nodes, side_nodes: The lengths of those two.
    """

    def __init__(
        self,
        operator: WaveOperator,
        fields: Fields,
        materials: Sequence[Material],
        sources: Sources,
        boundary: Boundary,
        inertias: Sequence[Array],
    ) -> None:
        """A source accelerates each patch by f over its `inertias`, the μ∞ of a relaxing medium."""
        self._operator, self._volumes, self._inertias = operator, fields.volumes, inertias
        space, layout = operator.space, operator.layout
        self._general: list[tuple[int, Callable[[float], Array]]] = []
        rows, signals = [sparse.csr_array((0, layout.size))], []
        for data in map(space.own, sources.shapes):
            for shape, amplitudes in self._separable_parts(data):
                rows.append(sparse.csr_array(shape[None]))
                signals.append(amplitudes)
        if sources.signals:
            rows.append(source_rows(operator, fields, sources.point_moments()))
            signals.append(sources.amplitudes)
        self._shapes = tiled(sparse.vstack(rows))

        on_sides = [self._on_side(*pair, None) for pair in boundary.dirichlet.items()]
        on_sides += [self._on_side(s, g, materials[s.patch]) for s, g in boundary.neumann.items()]
        self._parts = [*signals, *([self._field] if self._general else []), *on_sides]
        self.driven_nodes = self._node_count(boundary.dirichlet)
        self.side_nodes = self._node_count(boundary.dirichlet | boundary.neumann)
        sizes = len(self._shapes.starts) - 1, layout.size * bool(self._general), self.side_nodes
        self.signals, self.field, self.sides = consecutive(sizes)
        self.dirichlet = slice(self.sides.start, self.sides.start + self.driven_nodes)
        self.width = self.sides.stop
        self.has_sources, self.has_sides = self.field.stop > 0, self.width > self.field.stop

    def _node_count(self, sides: Mapping[PatchSide, Datum]) -> int:
        return max((self._operator.sides.parts[side].stop for side in sides), default=0)

    def _separable_parts(self, data: Sequence[Datum]) -> list[tuple[Array, Amplitudes]]:
        """A shape for each signal of one source. Its general parts go to `_general`."""
        space, layout = self._operator.space, self._operator.layout
        shapes: dict[int, Array] = defaultdict(layout.scalar)
        signals: dict[int, Amplitudes] = {}
        for k, datum in enumerate(data):
            f = datum.sampler
            nodes = ScalarNodes(space.patches[k], layout.lines[k], None, f.timed)
            values = partial(self._source_values, k, nodes, datum)
            if f.timed:
                self._general.append((k, values))
            else:
                layout.nodes(shapes[datum.clock], k)[...] = values(0.0)
                signals.setdefault(datum.clock, datum.signals)
        return [(shapes[clock], signals[clock]) for clock in signals]

    def _source_values(self, patch: int, nodes: ScalarNodes, datum: Datum, t: float) -> Array:
        f = datum.sampler
        values = nodes.values(lambda x: nodes.scale(x) * f(x, t), _JUMP if f.timed else None)
        volumes = self._operator.layout.nodes(self._volumes, patch)
        return np.asarray(values / volumes / self._inertias[patch])

    def _field(self, times: Array) -> Array:
        layout = self._operator.layout
        table = np.zeros((len(times), layout.size))
        for row, t in zip(table, times.tolist()):
            for patch, values in self._general:
                layout.nodes(row, patch)[...] += values(t)
        return table

    def _on_side(self, side: PatchSide, datum: Datum, material: Material | None) -> Amplitudes:
        """The data themselves; or, with a material, the flux a²g through the side."""
        g, operator = datum.sampler, self._operator
        patch, lines = operator.space.patches[side.patch], operator.layout.lines[side.patch]
        nodes = ScalarNodes(patch, lines, side.side, g.timed)

        def scale(mapped: Mapped) -> Array | float:
            return nodes.scale(mapped) * material.coupling(mapped) ** 2 if material else 1.0

        if not g.timed:
            shape = nodes.values(lambda x: scale(x) * g(x)).ravel()
            return lambda times: np.outer(datum.signals(times), shape)
        at_nodes = scale(nodes.mapped)

        def integrand(t: float, mapped: Mapped) -> Array:
            return (at_nodes if mapped is nodes.mapped else scale(mapped)) * g(mapped, t)

        return lambda times: np.array(
            [nodes.values(partial(integrand, t), _JUMP).ravel() for t in times.tolist()]
        )

    def at(self, times: Array) -> Array:
        """The amplitudes, as [time, amplitude]."""
        return np.column_stack([np.zeros((len(times), 0)), *(part(times) for part in self._parts)])

    def add_sources(self, amplitudes: Array, scale: float, out: Array) -> None:
        """out += scale · f."""
        if self.signals.stop:
            add_rows(self._shapes, amplitudes, scale, out)
        if self._general:
            add_scaled(out, scale, amplitudes[self.field], NOTHING)

    def read_sources(self, u: Array, out: Array) -> None:
        """Fill the entries of `out` whose products with the amplitudes add up to ∫ f u / κ."""
        if self.signals.stop:
            dot_rows(self._shapes, u, self._operator.inverse_mass, out)
        if self._general:
            np.multiply(u, self._operator.inverse_mass, out=out[self.field])

    def read_sides(self, products: Products, out: Array) -> None:
        """Fill the entries of the sides, with the last product's inward fluxes on the driven ones,
        and its traces on the others.
        """
        out[self.dirichlet] = products.fluxes[: self.driven_nodes]
        out[self.dirichlet.stop :] = products.traces[self.driven_nodes : self.side_nodes]
