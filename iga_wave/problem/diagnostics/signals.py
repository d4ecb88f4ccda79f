"""Warnings for a source or boundary data that the mesh or the step cannot carry."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from iga_wave.functions.datum import Datum
from iga_wave.functions.material import Speed
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.geometry.survey import side_grid
from iga_wave.guards.errors import warn_accuracy
from iga_wave.problem.diagnostics.bandwidth import detail_beyond
from iga_wave.problem.diagnostics.resolution import Need, elements_per_wavelength, steps_per_period
from iga_wave.problem.sources import Sources
from iga_wave.spaces.derham import DeRham
from iga_wave.spaces.patch import PatchSpace
from iga_wave.splines.quadrature import gauss
from iga_wave.tensor.grids import replaced
from iga_wave.types import Array, Side

_PROBES = {1: 32, 2: 12, 3: 6}  # points per direction
_MOST_SAMPLES = {True: 1024, False: 16384}  # of a general f(x, t), and of a signal alone


class _Probe(NamedTuple):
    """Data at a few points, by time; the directions in which they send waves; and their size."""

    signal: Callable[[Array], Array]
    axes: list[int]
    peak: float
    datum: Datum
    name: str = ""


def check_signals(
    space: DeRham,
    speeds: Sequence[Speed],
    driven: Mapping[PatchSide, Datum],
    sources: Sources,
    times: tuple[float, float],
    step: tuple[float, int] | None = None,
) -> None:
    """Warn if data jump between the two `times` of a run, or are too fast for it.

    `step` is dt and the order in time, and is left out for a solver that chooses its own steps.
    Data that several patches share are judged where they are strongest.
    """
    places: list[tuple[int, Side | None, Datum]] = [(s.patch, s.side, g) for s, g in driven.items()]
    places += [(k, None, datum) for shape in sources.shapes for k, datum in enumerate(shape)]
    for datum in [*(place[2] for place in places), *sources.signals]:
        datum.check_lasts(times)
    groups: dict[object, list[_Probe]] = {}
    is_aligned = _is_aligned(space)
    for number, side, datum in places if times[0] != times[1] else ():
        if datum.changes:
            probe = _probe(space.whole.patches[number], datum, side, times)
            groups.setdefault((datum.clock, side if is_aligned else bool(side)), []).append(probe)
    if sources.signals and times[0] != times[1]:
        name = "a point source" if len(sources.signals) > 1 else ""
        axes = list(range(space.dim))
        groups["points"] = [_Probe(sources.amplitudes, axes, 1.0, sources.signals[0], name)]
    for probes in groups.values():
        _check_signal(space, speeds, max(probes, key=lambda own: own.peak), times, step)


def shortest_period(space: DeRham, speeds: Sequence[Speed]) -> float:
    """That of the fastest wave for which the mesh is advised, in any direction."""
    rules = (_hardest_rule(space, speeds, axis, 0.0) for axis in range(space.dim))
    return max(need.advised * unit for need, unit in rules)


def _is_aligned(space: DeRham) -> bool:
    return all(interface.is_aligned for interface in space.whole.interfaces)


def _check_signal(
    space: DeRham,
    speeds: Sequence[Speed],
    probe: _Probe,
    times: tuple[float, float],
    step: tuple[float, int] | None,
) -> None:
    signal, axes, _, datum, name = probe
    if not _is_aligned(space):
        axes = list(range(space.dim))
    # Each rule is a need per period, and the time that one element or step takes.
    rules = [_hardest_rule(space, speeds, axis, times[0]) for axis in axes]
    rules += [(steps_per_period(step[1]), abs(step[0]))] if step else []
    if not rules:
        return
    shortest = max(need.least * unit for need, unit in rules)
    detail = detail_beyond(signal, *times, shortest, _MOST_SAMPLES[datum.sampler.timed])
    if detail is None:
        return
    name, advised = name or datum.sampler.name, [need.advised * unit for need, unit in rules]
    when = round(detail.time, 3 - math.floor(math.log10(shortest))) + 0.0
    if not detail.period:
        warn_accuracy(
            f"the signal of {name} jumps near t = {when:g}. No mesh or step can carry that, and "
            f"the run may be far off: let it change smoothly, over a time of {max(advised):.2g}"
        )
        return
    remedies = _finer_mesh(space, {a: period / detail.period for a, period in zip(axes, advised)})
    if step and advised[-1] > detail.period:
        remedies.append(f"dt = {step[0] * detail.period / advised[-1]:.2g} at order {step[1]}")
    warn_accuracy(
        f"the run cannot carry the signal of {name}, which has frequencies up to "
        f"{1 / detail.period:.2g} near t = {when:g}: use {' and '.join(remedies)}"
    )


def _finer_mesh(space: DeRham, factors: Mapping[int, float]) -> list[str]:
    """The advice, if any, for a mesh that must be so many times finer in some directions."""
    if (most := max(factors.values(), default=0)) <= 1:
        return []
    if len(space.whole.patches) > 1:
        return [f"elements that are {math.ceil(10 * most) / 10:g} times smaller"]
    counts = [math.ceil(n * max(factors.get(a, 1), 1)) for a, n in enumerate(space.elements)]
    return [f"about {'x'.join(map(str, counts))} elements"]


def _hardest_rule(
    space: DeRham, speeds: Sequence[Speed], axis: int, t: float
) -> tuple[Need, float]:
    rules = [
        (elements_per_wavelength(patch.degree[axis]), _crossing_time(patch, c, axis, t))
        for patch, c in zip(space.patches, space.own(speeds))
    ]
    return max(chain(*space.ranks.gathered(rules)), key=lambda rule: rule[0].least * rule[1])


def _spread(space: PatchSpace) -> list[Array]:
    return [gauss(own[[0, -1]], _PROBES[space.dim])[0] for own in space.breaks]


def _probe(
    space: PatchSpace, datum: Datum, side: Side | None, times: tuple[float, float]
) -> _Probe:
    """A plane wave needs no elements along its front, so a duct may be one element wide."""
    grid = _spread(space)
    mapped = space.geometry.on(side_grid(grid, space.breaks, side) if side else grid)
    shapes = []
    for t in np.linspace(*times, 7) if datum.sampler.timed else times[:1]:
        try:
            shapes.append(datum.sampler(mapped, t))
        except Exception:  # the run raises it when it gets there, and keeps the steps before
            break
    values = np.reshape(shapes, (-1, *mapped.shape))
    peak = float(np.abs(values).max(initial=0))
    axes = [
        axis
        for axis in range(space.dim)
        if (side and axis == side[0]) or np.ptp(values, axis=axis + 1).max(initial=0) > 0.1 * peak
    ]
    if datum.sampler.timed:
        return _Probe(
            lambda ts: np.array([datum.sampler(mapped, t) for t in ts.tolist()]), axes, peak, datum
        )
    return _Probe(lambda ts: np.array(list(map(datum.signal, ts.tolist()))), axes, peak, datum)


def _crossing_time(space: PatchSpace, c: Speed, axis: int, t: float) -> float:
    """The longest time that a wave takes through an element, along a direction."""
    middles, sizes = gauss(space.breaks[axis], 1)
    mapped = space.geometry.on(replaced(_spread(space), axis, middles))
    slowness = np.linalg.norm(mapped.jacobian[:, axis], axis=0) / c(mapped, t)
    return float((np.moveaxis(slowness, axis, -1) * sizes).max())
