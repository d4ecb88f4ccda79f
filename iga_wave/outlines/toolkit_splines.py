"""The splines of igakit, Splipy and geomdl, read through their public attributes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError
from iga_wave.types import Array

KnotsAndNet = tuple[Sequence[Any], Array]
"""A knot vector for each direction, and control points [..., :] that are (w x, …, w)."""


class Toolkit(NamedTuple):
    """Another program, whose objects are known by their attributes, as it need not be installed."""

    adapter: str
    kind: str
    attributes: tuple[str, ...]
    read: Callable[[Any], KnotsAndNet]

    def owns(self, value: object) -> bool:
        """Whether this is one of its splines."""
        return all(hasattr(value, name) for name in self.attributes)


def _igakit(nurbs: Any) -> KnotsAndNet:
    return nurbs.knots, _homogeneous(nurbs.control, True)


def _splipy(spline: Any) -> KnotsAndNet:
    _require_untrimmed(getattr(spline, "boundaries", None))
    net = _homogeneous(spline.controlpoints, spline.rational)
    for axis, basis in enumerate(spline.bases):
        if basis.periodic >= 0:  # Splipy keeps only once the control points that wrap round.
            net = np.take(net, np.arange(len(basis.knots) - basis.order), axis, mode="wrap")
    return [basis.knots for basis in spline.bases], net


def _geomdl(spline: Any) -> KnotsAndNet:
    _require_untrimmed(getattr(spline, "trims", None))
    shape = list(spline.cpsize)
    if 0 in shape:
        raise GeometryError("it has no control points yet")
    flat = _homogeneous(spline.ctrlptsw if spline.rational else spline.ctrlpts, spline.rational)
    # geomdl's list runs fastest along v, then along u, and slowest along w.
    net = flat.reshape(*shape[2:], *shape[:2], -1)
    knots = [spline.knotvector] if len(shape) == 1 else spline.knotvector
    return knots, np.moveaxis(net, 0, 2) if len(shape) == 3 else net


IGAKIT = Toolkit("from_igakit", "an igakit NURBS", ("knots", "control"), _igakit)
SPLIPY = Toolkit("from_splipy", "a Splipy spline", ("bases", "controlpoints"), _splipy)
GEOMDL = Toolkit("from_geomdl", "a geomdl spline", ("knotvector", "cpsize"), _geomdl)


def toolkit_of(value: object) -> Toolkit | None:
    """The toolkit that this is a spline of, if any."""
    return next((toolkit for toolkit in (IGAKIT, SPLIPY, GEOMDL) if toolkit.owns(value)), None)


def _homogeneous(points: Any, has_weights: bool) -> Array:
    """Checked control points, with weights of 1 as their last entries if they had none."""
    net = checks.real_array(points, "the control points")
    return net if has_weights else np.insert(net, net.shape[-1], 1.0, axis=-1)


def _require_untrimmed(loops: object) -> None:
    if loops:
        raise GeometryError("it is trimmed, and only whole tensor-product patches are supported")
