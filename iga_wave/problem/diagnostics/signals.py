"""Warnings for a source or boundary data that the mesh or the step cannot carry through a run.

The dispersion relations give the shortest period that the run can carry. A signal is then searched
for anything faster. If it has such a detail, the warning names a mesh and a step that would do.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from iga_wave.functions.material import Speed
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.diagnostics.bandwidth import detail_beyond
from iga_wave.problem.diagnostics.jumps import point_of
from iga_wave.problem.diagnostics.mesh_errors import (
    Crossings,
    MeshErrors,
    crossing_times,
    mean_errors,
    probe_grid,
)
from iga_wave.problem.diagnostics.preview import Signal, preview, until_failure
from iga_wave.problem.diagnostics.resolution import least_argument, step_error, total_error
from iga_wave.problem.sources import Part, Sources
from iga_wave.spaces.derham import DeRham
from iga_wave.types import Array, Grid

_SIGNAL_SAMPLES, _FIELD_SAMPLES = 16384, 1024  # the most of a signal alone, and of an f(x, t)
_HOPELESS = 0.2  # A run that is expected to have this error gets a warning.
_ADVISED_MESH, _ADVISED_STEP = 0.02, 0.01
_WRONG_UNITS = 100  # A mesh that is so many times too coarse suggests a slip in the units.
# The advice is for a Ricker wavelet. These are its frequencies over the nominal one, their powers,
# and the one that is found as its highest.
_BAND = np.linspace(0.25, 3.25, 13)
_POWERS, _HIGHEST = _BAND**4 * np.exp(-2 * _BAND**2), 1.5

Step = tuple[float, int]
"""dt, and the order in time."""


class _Probe(NamedTuple):
    """The signal of some data, which send waves along `axes` from a `point` of a `patch`.

    They are strongest at that point, where their shape has the size `peak`.
    """

    name: str
    signal: Signal
    patch: int
    point: Grid
    axes: Sequence[int]
    peak: float = 1.0
    most_samples: int = _SIGNAL_SAMPLES


class _Errors(NamedTuple):
    """The errors of a sine that travels for a `duration`, by its period.

    `at_source` holds the element in which it starts, for each direction in which it travels.
    """

    mesh: MeshErrors
    at_source: Mapping[int, Crossings]
    step: Step | None
    duration: float

    def of_mesh(self, axis: int, finer: float, period: float) -> float:
        """The error along one direction, if that had so many times more elements."""
        on_the_way = mean_errors(self.mesh.crossings[axis], finer * period)
        at_source = mean_errors([self.at_source[axis]], finer * period)
        wavelengths = self.mesh.wavelengths(period, self.duration)
        return max(total_error(*on_the_way, wavelengths), total_error(*at_source, 1))

    def of_step(self, finer: float, period: float) -> float:
        """The error in time, if the run had so many times more steps."""
        if not self.step:
            return 0.0
        dt, order = self.step
        steps, wavelengths = finer * period / abs(dt), self.mesh.wavelengths(period, self.duration)
        return step_error(order, wavelengths, steps) if steps > 1 else 2.0

    def total(self, period: float) -> float:
        """The error of the run as it is."""
        meshes = (self.of_mesh(axis, 1, period) for axis in self.at_source)
        return max(meshes, default=0) + self.of_step(1, period)


def check_signals(
    space: DeRham,
    speeds: Sequence[Speed],
    parts: Sequence[Part],
    sources: Sources,
    times: tuple[float, float],
    step: Step | None,
    mesh_errors: Callable[[], MeshErrors],
) -> None:
    """Warn if data jump between the two `times` of a run, or are too fast for it.

    The data are the `parts`, and the points among the `sources`. `step` is None for a solver that
    chooses its own steps.
    """
    start, end = times
    for probe in _probes(space.whole, parts, sources, times) if start != end else ():
        patch = space.whole.patches[probe.patch]
        point = patch.geometry.on(probe.point)
        crossings = crossing_times(patch, point, speeds[probe.patch](point, start))
        at_source = {
            axis: Crossings(patch.degree[axis], crossings[axis].ravel(), np.ones(1))
            for axis in probe.axes
        }
        if at_source or step:
            errors = _Errors(mesh_errors(), at_source, step, abs(end - start))
            _check_signal(space.whole, probe, errors, times)


def _probes(
    space: DeRham, parts: Sequence[Part], sources: Sources, times: tuple[float, float]
) -> Iterator[_Probe]:
    """Data that several patches share are judged where they are strongest."""
    # Where patches are turned against each other, a direction means nothing beyond its own patch.
    is_aligned, every_axis = space.geometry.is_aligned, range(space.dim)
    groups = defaultdict(list)
    for part in parts:
        if part.datum.changes:
            kind = part.side if is_aligned else part.side is None
            groups[part.datum.clock, kind].append(_probe(space, part, times))
    for probes in groups.values():
        strongest = max(probes, key=lambda probe: probe.peak)
        yield strongest if is_aligned else strongest._replace(axes=every_axis)
    if sources.signals:
        name = "a point source" if len(sources.signals) > 1 else sources.signals[0].sampler.name
        patch, _, parameters = sources.located[0]
        yield _Probe(name, sources.amplitudes, patch, list(parameters[:, :1]), every_axis)


def _probe(space: DeRham, part: Part, times: tuple[float, float]) -> _Probe:
    patch, side, f = space.patches[part.patch], part.side, part.datum.sampler
    grid = probe_grid(patch)
    mapped = patch.geometry.on_side(side, grid) if side else patch.geometry.on(grid)
    snapshots = until_failure(partial(f, mapped), np.linspace(*times, 7 if f.timed else 1))
    shapes = np.reshape(list(snapshots), (-1, *mapped.shape))
    sizes = np.abs(shapes).max(axis=0, initial=0)
    # A plane wave needs no elements along its front, so a duct may be one element wide.
    axes = [
        axis
        for axis in range(space.dim)
        if (side and axis == side[0]) or np.ptp(shapes, axis + 1).max(initial=0) > 0.1 * sizes.max()
    ]
    at = partial(f, mapped) if f.timed else part.datum.signal

    def signal(times: Array) -> Array:
        return np.array([at(t) for t in times.tolist()])

    point, most = point_of(mapped.grid, sizes), _FIELD_SAMPLES if f.timed else _SIGNAL_SAMPLES
    return _Probe(f.name, signal, part.patch, point, axes, float(sizes.max()), most)


def _check_signal(
    space: DeRham, probe: _Probe, errors: _Errors, times: tuple[float, float]
) -> None:
    shortest = least_argument(errors.total, _HOPELESS, errors.mesh.transit)
    detail = detail_beyond(probe.signal, *times, shortest, probe.most_samples)
    if detail is None:
        return
    errors = errors._replace(duration=abs(times[1] - _onset(probe.signal, *times)))
    when = round(detail.time, 3 - math.floor(math.log10(shortest))) + 0.0
    if not detail.period:
        gentle = least_argument(errors.total, _ADVISED_MESH, shortest)
        warn_accuracy(
            f"the signal of {probe.name} jumps near t = {when:g}. No mesh or step can carry that, "
            f"and the run may be far off: let it change smoothly, over a time of {gentle:.2g}"
        )
    elif (error := errors.total(detail.period)) > _HOPELESS:
        warn_accuracy(
            f"the run cannot carry the signal of {probe.name}, which has frequencies up to "
            f"{1 / detail.period:.2g} near t = {when:g}. Their error may reach "
            f"{min(error, 1):.0%}: {_advice(space, errors, detail.period)}"
        )


def _onset(signal: Signal, start: float, end: float) -> float:
    """The last time before the signal has made a tenth of its change."""
    times = np.linspace(start, end, 128)
    if len(values := preview(signal, times)) < 2:
        return start
    changes = np.abs(values - values[0]).max(axis=1)
    return float(times[max(int(np.argmax(changes >= 0.1 * changes.max())) - 1, 0)])


def _advice(space: DeRham, errors: _Errors, period: float) -> str:
    """The mesh and the step for a Ricker wavelet whose highest frequency has this period."""

    def refinement(error_of: Callable[[float, float], float], target: float) -> float:
        def of_wavelet(finer: float) -> float:
            squares = [min(error_of(finer, x) ** 2, 2) for x in period * _HIGHEST / _BAND]
            return math.sqrt(np.average(squares, weights=_POWERS))

        return least_argument(of_wavelet, target, 1.0)

    factors, remedies = np.ones(space.dim), []
    for axis in errors.at_source:
        factors[axis] = max(refinement(partial(errors.of_mesh, axis), _ADVISED_MESH), 1)
    if factors.max() > 1 and len(space.patches) > 1:
        remedies.append(f"elements that are {math.ceil(10 * factors.max()) / 10:g} times smaller")
    elif factors.max() > 1:
        counts = (str(math.ceil(n)) for n in factors * space.elements)
        remedies.append(f"about {'x'.join(counts)} elements")
    if errors.step and (finer := refinement(errors.of_step, _ADVISED_STEP)) > 1:
        remedies.append(f"dt = {errors.step[0] / finer:.2g} at order {errors.step[1]}")
    first = "check the units of c and of the signal, or " if factors.max() > _WRONG_UNITS else ""
    return f"{first}use {' and '.join(remedies)}"
