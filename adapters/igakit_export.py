"""Geometries and results as igakit's NURBS objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iga_wave.adapters.export_nets import bezier_net, homogeneous_values, map_degrees, real_parts
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.guards import checks
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import GATHER, Field
from iga_wave.spaces.patch_field import PatchField
from iga_wave.topology.multipatch import Domain, Multipatch
from iga_wave.types import Array, Grid


def to_igakit(state: State | Field | DeRham | Domain) -> Any:
    """An igakit `NURBS` of the geometry, or for a `Multipatch` a list with one for each patch.

    A space gives the geometry on its mesh. A state adds five fields: φ, the three of v, and u,
    interpolated in every element by continuous functions of degree p or more. A single field,
    such as a mode's shape, adds its values: one for a scalar, three for a vector, and the real and
    the imaginary part for a complex one.

    Args:
        state: A state, a field, a space or a geometry.

    Example:
        >>> import igakit
        >>> from iga_wave.adapters import to_igakit
        >>> to_igakit(iw.quarter_ring()).degree
        (1, 2)
    """
    if not isinstance(state, Field | DeRham | Geometry | Multipatch):
        checks.instance(state, "state", State, "pass run.final, a field, a space or a geometry")
    try:
        from igakit.nurbs import NURBS
    except ImportError as error:
        raise ImportError(
            "to_igakit needs igakit: see https://github.com/dalcinl/igakit"
        ) from error
    if isinstance(state, State | Field):
        state.space.ranks.require_alone("to_igakit", GATHER)
        domain = state.space.geometry
        fields = (state.phi, state.v, state.u) if isinstance(state, State) else real_parts(state)
        by_patch = zip(state.space.patches, zip(*(field.patches for field in fields)))
        nets = [_interpolated(patch.geometry, patch.breaks, parts) for patch, parts in by_patch]
    elif isinstance(state, DeRham):
        domain = state.geometry
        nets = [_interpolated(patch.geometry, patch.breaks) for patch in state.whole.patches]
    else:
        domain, nets = state, [_own_net(patch) for patch in state.patches]
    result = [
        NURBS(knots, net[..., :4], net[..., 4:] / net[..., 3:4] if net.shape[-1] > 4 else None)
        for knots, net in nets
    ]
    return result if isinstance(domain, Multipatch) else result[0]


def _own_net(patch: Geometry) -> tuple[list[Array], Array]:
    if not isinstance(patch, NurbsPatch):
        return _interpolated(patch, patch.breaks)
    net = np.zeros((*patch.weights.shape, 4))
    net[..., : patch.control_points.shape[-1]], net[..., 3] = patch.control_points, 1
    return [knots.copy() for knots in patch.knots], net * patch.weights[..., None]


def _interpolated(
    patch: Geometry, breaks: Grid, fields: Sequence[PatchField] = ()
) -> tuple[list[Array], Array]:
    """The knots and the net [..., :] of the map, followed by the fields times the weights."""

    def values(grid: Grid) -> Array:
        control = homogeneous_values(patch, grid, np.zeros(3))
        parts, mapped = [control], patch.on(grid)
        for field in fields:
            local = field.local_values(mapped)
            parts.append(control[3] * (patch.frame.vectors(local, 3) if field.is_vector else local))
        return np.concatenate(parts)

    degrees = np.max([map_degrees(patch), *(field.space.degree for field in fields)], axis=0)
    knots, net = bezier_net(breaks, degrees.tolist(), values)
    return knots, np.moveaxis(net, 0, -1)
