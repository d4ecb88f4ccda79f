"""The splines of igakit, Splipy and geomdl as domains."""

from collections.abc import Iterable, Mapping
from typing import Any

from iga_wave.adapters.contents import Contents, assemble, blaming, homogeneous_patch
from iga_wave.outlines.toolkit_splines import GEOMDL, IGAKIT, SPLIPY, Toolkit, toolkit_of
from iga_wave.topology.multipatch import TOLERANCE, Domain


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
    return assemble([_contents(nurbs, "nurbs", IGAKIT)], tolerance, slits)


def from_splipy(spline: Any, tolerance: float = TOLERANCE, *, slits: Iterable[Any] = ()) -> Domain:
    """The patch of a Splipy curve, surface or volume, or the `Multipatch` of a list.

    Args:
        spline: The object, or several. Trimmed surfaces are refused.
        tolerance, slits: As for `Multipatch`.

    Example:
        >>> from splipy import surface_factory
        >>> from iga_wave.adapters import from_splipy
        >>> round(from_splipy(surface_factory.square(2)).measure, 9)
        4.0
    """
    return assemble([_contents(spline, "spline", SPLIPY)], tolerance, slits)


def from_geomdl(spline: Any, tolerance: float = TOLERANCE, *, slits: Iterable[Any] = ()) -> Domain:
    """The patch of a geomdl curve, surface or volume, or the `Multipatch` of a list or a container.

    Args:
        spline: The object, or several. Trimmed surfaces are refused.
        tolerance, slits: As for `Multipatch`.

    Example:
        >>> from geomdl import BSpline
        >>> from iga_wave.adapters import from_geomdl
        >>> line = BSpline.Curve()
        >>> line.degree, line.ctrlpts, line.knotvector = 1, [[0, 0], [2, 0]], [0, 0, 1, 1]
        >>> round(from_geomdl(line).measure, 9)
        2.0
    """
    return assemble([_contents(spline, "spline", GEOMDL)], tolerance, slits)


def _contents(given: Any, name: str, toolkit: Toolkit) -> Contents:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if not is_list or toolkit_of(given):
        _require_spline(given, name, toolkit)
        return Contents([homogeneous_patch(*toolkit.read(given))])
    patches = []
    for number, item in enumerate(given):
        _require_spline(item, f"{name}[{number}]", toolkit)
        with blaming(f"patch {number}"):
            patches.append(homogeneous_patch(*toolkit.read(item)))
    if not patches:
        raise ValueError(f"{name} is empty: pass {toolkit.kind}, or a list of them")
    return Contents(patches)


def _require_spline(value: object, name: str, toolkit: Toolkit) -> None:
    if not toolkit.owns(value):
        owner = toolkit_of(value)
        remedy = f"use {owner.adapter}" if owner else "read a file with read_geometry"
        raise TypeError(
            f"{name} must be {toolkit.kind}, with {' and '.join(toolkit.attributes)}, not a "
            f"{type(value).__name__}; {remedy}"
        )
