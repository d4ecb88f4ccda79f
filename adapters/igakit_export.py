"""Geometries and results as igakit's NURBS objects."""

from typing import Any

import numpy as np

from iga_wave.adapters.nets import bezier_net, homogeneous_values, map_degrees
from iga_wave.base import checks
from iga_wave.base.types import Array, Grid
from iga_wave.running.state import State


def to_igakit(state: State) -> Any:
    """An igakit `NURBS` of the geometry, whose five fields are φ, the three of v, and u.

    The fields are interpolated in every element, by continuous functions of degree p or more.
    """
    space = checks.instance(state, "state", State, "pass run.final, say").space
    try:
        from igakit.nurbs import NURBS
    except ImportError as error:
        raise ImportError(
            "to_igakit needs igakit: see https://github.com/dalcinl/igakit"
        ) from error
    geometry = space.geometry

    def values(grid: Grid) -> Array:
        control, mapped = homogeneous_values(geometry, grid, np.zeros(3)), geometry.on(grid)
        phi, v, u = (field.local_values(mapped) for field in (state.phi, state.v, state.u))
        fields = np.concatenate([phi, geometry.frame.vectors(v, 3), u])
        return np.concatenate([control, fields * control[3]])

    degrees = [max(pair) for pair in zip(space.degree, map_degrees(geometry))]
    knots, net = bezier_net(space.breaks, degrees, values)
    net = np.moveaxis(net, 0, -1)
    return NURBS(knots, net[..., :4], net[..., 4:] / net[..., 3:4])
