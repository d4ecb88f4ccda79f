"""A nutils topology and geometry function as a geometry."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nutils import function, topology

from iga_wave.adapters.nutils_samples import TensorSample, evaluate, quiet, unit_coordinates
from iga_wave.base.errors import GeometryError
from iga_wave.base.types import Array, Function, Grid, Side
from iga_wave.geometry.mapped import Mapped
from iga_wave.geometry.piecewise import PiecewiseMap

_UNSUPPORTED = {
    topology.SubsetTopology: "trimmed",
    topology.HierarchicalTopology: "hierarchical",
    topology.MultipatchTopology: "multipatch",
    topology.SimplexTopology: "triangular",
}


class NutilsGeometry(PiecewiseMap):
    """See `from_nutils`. nutils is asked for the map once, as it is slow to evaluate."""

    def __init__(self, topo: Any, geom: Any) -> None:
        base = _structured_base(topo)
        self.topo, self.geom, self.shape = topo, geom, tuple(base.shape)
        self._require_evaluable(geom, "geom")
        self.coordinates = geom[np.newaxis] if geom.ndim == 0 else geom
        if self.coordinates.ndim != 1 or not topo.ndims <= len(self.coordinates) <= 3:
            raise GeometryError(
                f"geom must be a vector of {topo.ndims} to 3 coordinates, not of shape {geom.shape}"
            )

        def sample(nodes: Grid) -> Array:
            with quiet():
                return TensorSample(topo, self.shape, nodes, nodes).on_grid(self.coordinates * 1.0)

        super().__init__(self.shape, sample)
        self.marked_periodic = tuple(base.periodic)

    def _require_evaluable(self, f: Any, name: str) -> None:
        if not isinstance(f, function.Array):
            raise TypeError(f"{name} must be a nutils function, not a {type(f).__name__}")
        if f.arguments:
            raise ValueError(
                f"{name} depends on the nutils arguments {', '.join(f.arguments)}: give them "
                "values with nutils.function.replace_arguments"
            )
        try:
            with quiet(), np.errstate(all="ignore"):
                self.topo.take(sorted({0, len(self.topo) - 1})).sample("gauss", 1).eval(f)
        except Exception as error:  # nutils raises many kinds, and names no cause
            raise ValueError(
                f"{name} cannot be evaluated on the topology given to from_nutils: define it on "
                f"that one ({type(error).__name__}: {error})"
            ) from error

    def adopt(self, f: Function, name: str) -> Callable[[Mapped], Array] | None:
        """The evaluation of a nutils function on the topology; None for any other function."""
        if not isinstance(f, function.Array):
            return None
        self._require_evaluable(f, name)
        margin = 0.0 if self.survey.is_regular else 1e-8  # nutils has no gradient where det J = 0
        return lambda where: evaluate(self.topo, self.breaks, f * 1.0, where, margin)

    def named_sides(self, name: str) -> list[Side]:
        """The sides in one of the topology's boundary groups."""
        try:
            with quiet():
                centres = self.topo.boundary[name].sample("gauss", 1)
                centres = centres.eval(unit_coordinates(self.topo, self.shape)[1])
        except KeyError:
            return super().named_sides(name)
        sides = []
        for axis, count in enumerate(self.shape):
            for end in (0, 1):
                faces = np.count_nonzero(np.abs(centres[:, axis] - end * count) < 0.1)
                if 0 < faces < len(self.topo) // count:
                    raise ValueError(
                        f"boundary: {name!r} is part of a side; conditions take whole sides"
                    )
                if faces:
                    sides.append((axis, end))
        return sides


def _structured_base(topo: Any) -> Any:
    if not isinstance(topo, topology.Topology):
        raise TypeError(f"topo must be a nutils topology, not a {type(topo).__name__}")
    while isinstance(topo, topology.WithGroupsTopology):
        topo = topo.basetopo
    if isinstance(topo, topology.StructuredTopology) and 1 <= topo.ndims <= 3:
        return topo
    kind = next(
        (name for cls, name in _UNSUPPORTED.items() if isinstance(topo, cls)), "not structured"
    )
    raise GeometryError(
        f"topo is {kind} ({type(topo).__name__}), and only a single structured patch in 1D to 3D "
        "is supported: build it with nutils.mesh.rectilinear or nutils.mesh.line"
    )
