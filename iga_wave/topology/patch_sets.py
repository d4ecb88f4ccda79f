"""What holds for a set of patches as a whole: their frame, and the bodies that they form."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iga_wave.geometry.frame import Frame, fit_frame
from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.graphs import components
from iga_wave.geometry.interfaces import Interface
from iga_wave.guards.errors import GeometryError, warn_accuracy
from iga_wave.types import Indices


def require_one_dimension(patches: Sequence[Geometry]) -> None:
    """Raise unless there are patches, and all have the same dimension."""
    if not patches:
        raise ValueError("patches is empty: a Multipatch needs at least one")
    for number, patch in enumerate(patches):
        if patch.dim != patches[0].dim:
            raise GeometryError(
                f"patch {number} is {patch.dim}D, but patch 0 is {patches[0].dim}D: pass patches "
                "of one dimension"
            )
        if patch.axis != patches[0].axis:
            raise GeometryError(
                f"patches 0 and {number} are not axisymmetric alike, on one side of one axis: join "
                "the flat patches first, and call axisymmetric on the Multipatch"
            )


def least_tolerance(patches: Sequence[Geometry], diagonal: float) -> float:
    """The fraction of the diagonal that round-off, or a file's few digits, can explain."""
    bounds = np.hstack([patch.survey.bounds for patch in patches])
    extent = float(np.abs(bounds).max() + np.abs([patch.frame.origin for patch in patches]).max())
    return max(1e-14 * extent, *(4 * patch.survey.noise for patch in patches)) / diagonal


def common_frame(patches: Sequence[Geometry], tolerance: float) -> tuple[Frame, float]:
    """The frame in which all patches lie, and the diagonal of their bounding box."""
    first = patches[0].frame
    is_shared = all(patch.frame.same_as(first) for patch in patches)
    if is_shared and first.aligned:
        bounds = np.concatenate([patch.survey.bounds for patch in patches])
        return first, float(np.linalg.norm(np.ptp(bounds, axis=0)))
    clouds = [patch.fingerprint[1].reshape(3, -1) for patch in patches]
    points, dim = np.concatenate(clouds, axis=1), patches[0].dim
    diagonal = float(np.linalg.norm(np.ptp(points, axis=1)))
    noise = max(tolerance * diagonal / 20, *(patch.survey.noise for patch in patches))
    try:
        frame = fit_frame(points, dim, noise)
    except GeometryError:
        offsets = [np.abs(first.points(first.local_points(x), 3) - x).max() for x in clouds]
        raise GeometryError(
            f"patch {np.argmax(offsets)} lies up to {max(offsets):.3g} off the line of patch 0. "
            "Only straight lines, surfaces and volumes are supported"
        ) from None
    if first.axis and not frame.aligned:
        raise GeometryError("the patches of an axisymmetric domain must lie in one plane")
    return first if is_shared else replace(frame, axis=first.axis), diagonal


def body_numbers(count: int, interfaces: Sequence[Interface]) -> Indices:
    """For each of so many patches, the number of the connected body that it belongs to."""
    first, second = [i.first.patch for i in interfaces], [i.second.patch for i in interfaces]
    return components(count, first, second)


def warn_if_apart(count: int, interfaces: Sequence[Interface]) -> None:
    """Warn of patches that no chain of interfaces connects."""
    labels = body_numbers(count, interfaces)
    if (bodies := labels.max() + 1) > 1:
        warn_accuracy(
            f"the patches form {bodies} separate bodies: no wave can pass from patch 0 to patch "
            f"{np.argmax(labels != labels[0])}. If they should meet, move them or raise the "
            "tolerance"
        )
