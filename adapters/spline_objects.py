"""The splines of igakit, Splipy and geomdl, read through their public attributes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from iga_wave.adapters.contents import Contents, assemble, blaming
from iga_wave.adapters.export_nets import homogeneous_patch
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.guards import checks
from iga_wave.guards.errors import GeometryError
from iga_wave.topology.multipatch import TOLERANCE, Domain
from iga_wave.types import Array


def from_igakit(nurbs: Any, tolerance: float = TOLERANCE, *, slits: Iterable[Any] = ()) -> Domain:
    """The patch of an igakit `NURBS`, in its own parameters, or the `Multipatch` of a list.

    Args:
        nurbs: The object, or several. Attached fields are ignored.
        tolerance, slits: As for `Multipatch`.

    Example:
        >>> from igakit import cad
        >>> from iga_wave.adapters import from_igakit
        >>> round(from_igakit(cad.extrude(cad.line((0, 0), (2, 0)), 3, axis=1)).measure, 9)
        6.0
    """
    return assemble([_contents(nurbs, "nurbs", _IGAKIT)], tolerance, slits)


def from_splipy(spline: Any, tolerance: float = TOLERANCE, *, slits: Iterable[Any] = ()) -> Domain:
    """The patch of a Splipy curve, surface or volume, or the `Multipatch` of a list.

    Args:
        spline: The object, or several.
        tolerance, slits: As for `Multipatch`.

    Example:
        >>> from splipy import surface_factory
        >>> from iga_wave.adapters import from_splipy
        >>> round(from_splipy(surface_factory.square(2)).measure, 9)
        4.0
    """
    return assemble([_contents(spline, "spline", _SPLIPY)], tolerance, slits)


def from_geomdl(spline: Any, tolerance: float = TOLERANCE, *, slits: Iterable[Any] = ()) -> Domain:
    """The patch of a geomdl curve, surface or volume, or the `Multipatch` of a list or a container.

    Args:
        spline: The object, or several.
        tolerance, slits: As for `Multipatch`.

    Example:
        >>> from geomdl import BSpline
        >>> from iga_wave.adapters import from_geomdl
        >>> line = BSpline.Curve()
        >>> line.degree, line.ctrlpts, line.knotvector = 1, [[0, 0], [2, 0]], [0, 0, 1, 1]
        >>> round(from_geomdl(line).measure, 9)
        2.0
    """
    return assemble([_contents(spline, "spline", _GEOMDL)], tolerance, slits)


def _igakit_patch(nurbs: Any) -> NurbsPatch:
    return homogeneous_patch(nurbs.knots, nurbs.control)


def _splipy_patch(spline: Any) -> NurbsPatch:
    _require_untrimmed(getattr(spline, "boundaries", None))
    control = _with_weights(spline.controlpoints, spline.rational)
    for axis, basis in enumerate(spline.bases):
        if basis.periodic >= 0:  # Splipy keeps only once the control points that wrap round
            count = len(basis.knots) - basis.order
            control = np.take(control, np.arange(count), axis, mode="wrap")
    return homogeneous_patch([basis.knots for basis in spline.bases], control)


def _geomdl_patch(spline: Any) -> NurbsPatch:
    _require_untrimmed(getattr(spline, "trims", None))
    shape = list(spline.cpsize)
    if 0 in shape:
        raise GeometryError("it has no control points yet")
    flat = _with_weights(spline.ctrlptsw if spline.rational else spline.ctrlpts, spline.rational)
    # geomdl's list runs fastest along v, then along u, and slowest along w.
    control = flat.reshape(*shape[2:], *shape[:2], -1)
    return homogeneous_patch(
        [spline.knotvector] if len(shape) == 1 else spline.knotvector,
        np.moveaxis(control, 0, 2) if len(shape) == 3 else control,
    )


def _with_weights(given: Any, is_rational: bool) -> Array:
    control = checks.real_array(given, "the control points")
    return control if is_rational else np.insert(control, control.shape[-1], 1.0, axis=-1)


def _require_untrimmed(loops: Any) -> None:
    if loops:
        raise GeometryError("it is trimmed, and only whole tensor-product patches are supported")


class _Toolkit(NamedTuple):
    adapter: str
    kind: str
    attributes: tuple[str, ...]
    patch: Callable[[Any], NurbsPatch]

    def owns(self, value: Any) -> bool:
        return all(hasattr(value, name) for name in self.attributes)


_IGAKIT = _Toolkit("from_igakit", "an igakit NURBS", ("knots", "control"), _igakit_patch)
_SPLIPY = _Toolkit("from_splipy", "a Splipy spline", ("bases", "controlpoints"), _splipy_patch)
_GEOMDL = _Toolkit("from_geomdl", "a geomdl spline", ("knotvector", "cpsize"), _geomdl_patch)


def _contents(given: Any, name: str, toolkit: _Toolkit) -> Contents:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if not is_list or _owner(given):
        return Contents([toolkit.patch(_checked(given, name, toolkit))])
    patches = []
    for number, item in enumerate(given):
        _checked(item, f"{name}[{number}]", toolkit)
        with blaming(f"patch {number}"):
            patches.append(toolkit.patch(item))
    if not patches:
        raise ValueError(f"{name} is empty: pass {toolkit.kind}, or a list of them")
    return Contents(patches)


def _owner(value: Any) -> _Toolkit | None:
    return next((toolkit for toolkit in (_IGAKIT, _SPLIPY, _GEOMDL) if toolkit.owns(value)), None)


def _checked(value: Any, name: str, toolkit: _Toolkit) -> Any:
    if toolkit.owns(value):
        return value
    owner = _owner(value)
    raise TypeError(
        f"{name} must be {toolkit.kind}, with {' and '.join(toolkit.attributes)}, not a "
        f"{type(value).__name__}; "
        + (f"use {owner.adapter}" if owner else "read a file with read_geometry")
    )
