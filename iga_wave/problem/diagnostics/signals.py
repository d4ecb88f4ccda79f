"""Warnings for a source or boundary data that the mesh or the step cannot carry."""

import math
from collections.abc import Callable

import numpy as np

from iga_wave.base.errors import warn_accuracy
from iga_wave.base.types import Array, Side
from iga_wave.functions.datum import Datum
from iga_wave.functions.sampler import Speed
from iga_wave.geometry.survey import side_grid
from iga_wave.problem.diagnostics.bandwidth import detail_beyond
from iga_wave.problem.diagnostics.resolution import STEPS_PER_PERIOD, elements_per_wavelength
from iga_wave.spaces.derham import DeRham
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import replaced

_PROBES = {1: 32, 2: 12, 3: 6}  # points per direction
_MOST_SAMPLES = {True: 1024, False: 16384}  # of a general f(x, t), and of a signal alone


def check_signal(
    space: DeRham,
    c: Speed,
    datum: Datum,
    side: Side | None,
    times: tuple[float, float],
    step: tuple[float, int] | None = None,
) -> None:
    """Warn if data jump between the two `times` of a run, or are too fast for it.

    `side` is where they act; None for a source. `step` is dt and the order in time, and is left
    out for a solver that chooses its own steps.
    """
    if not datum.changes or times[0] == times[1]:
        return
    signal, axes = _probe(space, datum, side, times)
    # Each rule is a need per period, and the time that one element or step takes.
    rules = [
        (elements_per_wavelength(space.degree[axis]), _crossing_time(space, c, axis, times[0]))
        for axis in axes
    ] + ([(STEPS_PER_PERIOD[step[1]], abs(step[0]))] if step else [])
    if not rules:
        return
    shortest = max(need.least * unit for need, unit in rules)
    detail = detail_beyond(signal, *times, shortest, _MOST_SAMPLES[datum.sampler.timed])
    if detail is None:
        return
    name, advised = datum.sampler.name, [need.advised * unit for need, unit in rules]
    when = round(detail.time, 3 - math.floor(math.log10(shortest))) + 0.0
    if not detail.period:
        warn_accuracy(
            f"the signal of {name} jumps near t = {when:g}. No mesh or step can carry that, and "
            f"the run may be far off: let it change smoothly, over a time of {max(advised):.2g}"
        )
        return
    counts = list(space.elements)
    for axis, period in zip(axes, advised):
        counts[axis] = math.ceil(counts[axis] * max(period / detail.period, 1))
    remedies = [f"about {'x'.join(map(str, counts))} elements"] * (tuple(counts) != space.elements)
    if step and advised[-1] > detail.period:
        remedies.append(f"dt = {step[0] * detail.period / advised[-1]:.2g} at order {step[1]}")
    warn_accuracy(
        f"the run cannot carry the signal of {name}, which has frequencies up to "
        f"{1 / detail.period:.2g} near t = {when:g}: use {' and '.join(remedies)}"
    )


def _spread(space: DeRham) -> list[Array]:
    return [gauss(own[[0, -1]], _PROBES[space.dim])[0] for own in space.breaks]


def _probe(
    space: DeRham, datum: Datum, side: Side | None, times: tuple[float, float]
) -> tuple[Callable[[float], Array], list[int]]:
    """The data at a few points, by time, and the directions in which they send waves.

    A plane wave needs no elements along its front, so a duct may be one element wide.
    """
    grid = _spread(space)
    mapped = space.geometry.on(side_grid(grid, space.breaks, side) if side else grid)
    shapes = []
    for t in np.linspace(*times, 7) if datum.sampler.timed else times[:1]:
        try:
            shapes.append(datum.sampler(mapped, t))
        except Exception:  # the run raises it when it gets there, and keeps the steps before
            break
    values = np.reshape(shapes, (-1, *mapped.shape))
    axes = [
        axis
        for axis in range(space.dim)
        if (side and axis == side[0])
        or np.ptp(values, axis=axis + 1).max(initial=0) > 0.1 * np.abs(values).max(initial=0)
    ]
    if datum.sampler.timed:
        return lambda t: datum.sampler(mapped, t), axes
    return lambda t: np.array(datum.signal(t)), axes


def _crossing_time(space: DeRham, c: Speed, axis: int, t: float) -> float:
    """The longest time that a wave takes through an element, along a direction."""
    middles, sizes = gauss(space.breaks[axis], 1)
    mapped = space.geometry.on(replaced(_spread(space), axis, middles))
    slowness = np.linalg.norm(mapped.jacobian[:, axis], axis=0) / c(mapped, t)
    return float((np.moveaxis(slowness, axis, -1) * sizes).max())
