"""v = a∇u from the flux w = a²∇u: w / a, interpolated at the Greville points.

Those include the ends, so a flux that vanishes on a wall gives a v that does.
"""

from iga_wave.schemes.explicit.directions import factors
from iga_wave.schemes.explicit.operators import Operators
from iga_wave.schemes.explicit.products import Products
from iga_wave.tape.operations import multiply
from iga_wave.tape.tape import Tape, together
from iga_wave.tensor.pools import end_to_end


class Velocity:
    """1/a at those points, and the bases there."""

    def __init__(self, operators: Operators) -> None:
        layout, self._blocks, slowness = operators.layout, [], []
        for box, directions, material in zip(
            layout.boxes, operators.directions, operators.materials
        ):
            c = material.coupling
            for a in range(layout.dim):
                points, matrices, inverses = zip(*(f.interpolation for f in factors(directions, a)))
                slowness.append(1 / c(c.geometry.on(points)).ravel())
                values = [box.factor(axis, matrix) for axis, matrix in enumerate(matrices)]
                self._blocks.append((box, a, values, inverses))
        self._slowness = layout.vector(end_to_end(slowness))

    def write(self, products: Products) -> Tape:
        """products.spare ← v, from products.flux, which is lost."""
        v = products.spare
        vs, ws = map(products.layout.components, (v, products.flux))
        return (
            together(box.product(m, vs[a], ws[a], ws[a]) for box, a, m, _ in self._blocks)
            + multiply(v, v, self._slowness)
            + together(box.solve(m, vs[a], vs[a]) for box, a, _, m in self._blocks)
        )
