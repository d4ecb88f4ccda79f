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
        domain, fields = state.space.geometry, _real_fields(state)
        nets = [_with_fields(on_patch) for on_patch in zip(*(field.patches for field in fields))]
    elif isinstance(state, DeRham):
        domain = state.geometry
        nets = [_sampled(patch.geometry, patch.breaks) for patch in state.whole.patches]
    else:
        domain, nets = state, [_own_net(patch) for patch in state.patches]
    result = [
        NURBS(knots, net[..., :4], net[..., 4:] / net[..., 3:4] if net.shape[-1] > 4 else None)
        for knots, net in nets
    ]
    return result if isinstance(domain, Multipatch) else result[0]


def _real_fields(source: State | Field) -> Sequence[Field]:
    if isinstance(source, State):
        return source.phi, source.v, source.u
    return real_parts(source)


def _own_net(patch: Geometry) -> tuple[list[Array], Array]:
    if not isinstance(patch, NurbsPatch):
        return _sampled(patch, patch.breaks)
    net = np.zeros((*patch.weights.shape, 4))
    net[..., : patch.control_points.shape[-1]], net[..., 3] = patch.control_points, 1
    return [knots.copy() for knots in patch.knots], net * patch.weights[..., None]


def _sampled(patch: Geometry, breaks: Grid) -> tuple[list[Array], Array]:
    knots, net = bezier_net(
        breaks, map_degrees(patch), lambda grid: homogeneous_values(patch, grid, np.zeros(3))
    )
    return knots, np.moveaxis(net, 0, -1)


def _with_fields(fields: Sequence[PatchField]) -> tuple[list[Array], Array]:
    space, patch = fields[0].space, fields[0].geometry

    def values(grid: Grid) -> Array:
        control, mapped = homogeneous_values(patch, grid, np.zeros(3)), patch.on(grid)
        local = ((field.local_values(mapped), field.is_vector) for field in fields)
        parts = [
            patch.frame.vectors(values, 3) if is_vector else values for values, is_vector in local
        ]
        weighted = np.concatenate(parts) * control[3]
        return np.concatenate([control, weighted])

    degrees = [max(pair) for pair in zip(space.degree, map_degrees(patch))]
    knots, net = bezier_net(space.breaks, degrees, values)
    return knots, np.moveaxis(net, 0, -1)
