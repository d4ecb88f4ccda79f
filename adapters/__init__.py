"""Geometries from files and from other toolkits, and results back into igakit and nutils.

Importing this package loads no toolkit.
"""

from collections.abc import Iterable
from typing import Any

from iga_wave.adapters.files import read_geometry
from iga_wave.adapters.igakit_export import to_igakit
from iga_wave.adapters.spline_objects import from_geomdl, from_igakit, from_splipy
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import Field
from iga_wave.topology.multipatch import TOLERANCE, Domain

__all__ = [
    "from_geomdl",
    "from_igakit",
    "from_nutils",
    "from_splipy",
    "read_geometry",
    "to_igakit",
    "to_nutils",
]


def from_nutils(
    topo: Any, geom: Any, tolerance: float = TOLERANCE, *, slits: Iterable[Any] = ()
) -> Domain:
    """The domain of a structured or multipatch nutils topology and any geometry function on it.

    Functions of position may then be nutils functions on `topo`, and sides may go by its
    boundary names. The parameters run from 0 to 1. `tolerance` and `slits` are those of
    `Multipatch`.

    Args:
        topo: The topology.
        geom: Its geometry function.
        tolerance, slits: As for `Multipatch`.

    Example:
        >>> from nutils import mesh
        >>> from iga_wave.adapters import from_nutils
        >>> round(from_nutils(*mesh.rectilinear([2, 3])).measure, 9)
        6.0
    """
    from iga_wave.adapters.nutils.geometry import nutils_domain

    return nutils_domain(topo, geom, tolerance, slits)


def to_nutils(source: Domain | DeRham | State | Field) -> Any:
    """A geometry, space, state or field as a named tuple of nutils objects.

    For a geometry from `from_nutils`, topo is the user's own, or a refinement of it, whenever the
    mesh is. Otherwise it is a new topology, in which the patches are joined and the domain's
    boundaries and subdomains are groups. An axisymmetric domain gives its flat section.

    Args:
        source: A geometry gives (topo, geom). A space gives (topo, geom, v_basis, phi_basis),
            numbered as the coefficients are. A state gives (topo, geom, v, phi, u). A field, such
            as a mode's shape, gives (topo, geom, field).

    Example:
        >>> from iga_wave.adapters import to_nutils
        >>> topo, geom = to_nutils(iw.disc())
        >>> len(topo), len(topo.boundary)
        (5, 4)
    """
    from iga_wave.adapters.nutils.export import export

    return export(source)
