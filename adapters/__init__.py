"""Geometries from igakit, nutils and files, and results back into both toolkits.

Importing this package loads neither toolkit.
"""

from typing import Any

from iga_wave.adapters.files import read_geometry
from iga_wave.adapters.igakit_objects import from_igakit, to_igakit
from iga_wave.geometry.geometry import Geometry
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham

__all__ = ["from_igakit", "from_nutils", "read_geometry", "to_igakit", "to_nutils"]


def from_nutils(topo: Any, geom: Any) -> Geometry:
    """The geometry of a structured nutils topology and any geometry function on it.

    Functions of position may then be nutils functions on `topo`, and sides may go by its
    boundary names. The parameters run from 0 to 1.
    """
    from iga_wave.adapters.nutils_geometry import NutilsGeometry

    return NutilsGeometry(topo, geom)


def to_nutils(source: Geometry | DeRham | State) -> Any:
    """A geometry, space or state as a named tuple of nutils objects.

    A geometry gives (topo, geom); a space gives (topo, geom, v_basis, phi_basis), numbered as
    the coefficients are; a state gives (topo, geom, v, phi, u). For a geometry from
    `from_nutils`, topo is the user's own, or a refinement of it, whenever the mesh is.
    """
    from iga_wave.adapters.nutils_export import export

    return export(source)
