"""Our bases and fields as nutils builds them."""

from typing import Any, NamedTuple

import numpy as np
from nutils import function

from iga_wave.adapters.export_nets import real_parts
from iga_wave.adapters.nutils.mesh import NutilsMesh, multipatch_mesh, patch_mesh
from iga_wave.adapters.nutils.samples import quiet
from iga_wave.adapters.nutils.splines import NutilsSplines
from iga_wave.geometry.geometry import Geometry
from iga_wave.guards import checks
from iga_wave.running.state import State
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.fields import GATHER, Field
from iga_wave.topology.multipatch import Domain, Multipatch


class NutilsSpace(NamedTuple):
    """A mesh with the bases of X¹, of shape (unknowns, coordinates), and of X²."""

    topo: Any
    geom: Any
    v_basis: Any
    phi_basis: Any


class NutilsState(NamedTuple):
    """A mesh with the fields of a state."""

    topo: Any
    geom: Any
    v: Any
    phi: Any
    u: Any


class NutilsField(NamedTuple):
    """A mesh with one field."""

    topo: Any
    geom: Any
    field: Any


def export(
    source: Domain | DeRham | State | Field,
) -> NutilsMesh | NutilsSpace | NutilsState | NutilsField:
    """The named tuple that `to_nutils` returns."""
    with quiet():
        if isinstance(source, State):
            splines = _splines(source.space)
            fields = (_function(splines, field) for field in (source.v, source.phi, source.u))
            return NutilsState(splines.topo, splines.geom, *fields)
        if isinstance(source, Field):
            splines = _splines(source.space)
            return NutilsField(splines.topo, splines.geom, _function(splines, source))
        if isinstance(source, DeRham):
            return _bases(_splines(source))
        if isinstance(source, Multipatch):
            meshes = [patch.breaks for patch in source.patches]
            return multipatch_mesh(source, meshes, source.interfaces)
        checks.instance(source, "source", Geometry, "pass a geometry, a DeRham, a state or a field")
        return patch_mesh(source, source.breaks, {*source.survey.closed, *source.marked_periodic})


def _splines(space: DeRham) -> NutilsSplines:
    space.ranks.require_alone("to_nutils", f"pass space.whole, or {GATHER}")
    return NutilsSplines(space)


def _bases(splines: NutilsSplines) -> NutilsSpace:
    """The bases, pushed forward by the Piola maps."""
    *vector, scalar = (
        block.basis * block.scales / splines.det for block in [*splines.vector, splines.scalar]
    )
    rows = np.concatenate([b[:, np.newaxis] * splines.tangents[:, a] for a, b in enumerate(vector)])
    if len(splines.space.patches) > 1:
        numbers = np.concatenate([block.numbers for block in splines.vector])
        rows = function.scatter(rows.T, len(numbers), numbers).T
    return NutilsSpace(splines.topo, splines.geom, rows, scalar)


def _function(splines: NutilsSplines, field: Field) -> Any:
    if len(parts := real_parts(field)) > 1:
        return _function(splines, parts[0]) + 1j * _function(splines, parts[1])
    blocks = splines.vector if field.is_vector else [splines.scalar]
    values = np.stack([(field.coefficients[b.numbers] * b.scales) @ b.basis for b in blocks])
    return (splines.tangents @ values if field.is_vector else values[0]) / splines.det
