"""What point sources and damping cost, against the same run with less."""

from functools import partial
from typing import Any

import numpy as np
from common import duration, pulse, race, report

import iga_wave as iw

_SKEWED = iw.NurbsPatch([[0, 0, 1, 1]] * 2, [[(0, 0), (0.1, 2)], [(2.2, 0.1), (1.9, 2.3)]])
_GEOMETRIES = {"box": iw.box(2, 2), "skewed patch": _SKEWED}


def _speed(x: Any, y: Any) -> Any:
    return 1 + 0.2 * np.sin(x + 2 * y)


def _whole_run(solver: Any, space: iw.DeRham, start: Any = None, **problem: Any) -> iw.Run:
    wave = solver(space, _speed, **problem)
    steps = {"dt": 0.02, "order": 4} if solver is iw.Wave else {}
    return wave.solve(wave.initial_state(start), 2.0 if steps else 8.0, **steps)


def _space(solver: Any, geometry: Any) -> iw.DeRham:
    return iw.DeRham(geometry, 3, 48 if solver is iw.Wave else 128)


def point_sources() -> None:
    """A hundred, each with a signal of its own, against one. The set-up counts."""
    places = np.random.default_rng(0).uniform(0.3, 1.7, (100, 2))
    sources = [iw.PointSource(x, iw.ricker(2, 0.75 + k / 200)) for k, x in enumerate(places)]
    for solver in (iw.ExplicitWave, iw.Wave):
        for name, geometry in _GEOMETRIES.items():
            run = partial(_whole_run, solver, _space(solver, geometry))
            (one, all_), _ = race(partial(run, source=sources[0]), partial(run, source=sources))
            case, detail = f"100 point sources, {solver.__name__}, {name}", f"one: {duration(one)}"
            report(case, f"{all_ / one:.2f} ×", "below 2 ×", all_ < 2 * one, detail)


def damping() -> None:
    """A constant one and a sponge, against none."""
    for solver in (iw.ExplicitWave, iw.Wave):
        run = partial(_whole_run, solver, _space(solver, _SKEWED), pulse)
        kinds = {"constant": 5.0, "sponge": lambda x, y: 20 * np.maximum(x - 1.2, 0) ** 2}
        (none, *others), _ = race(run, *(partial(run, damping=own) for own in kinds.values()))
        for name, seconds in zip(kinds, others):
            case = f"Damping, {name}, {solver.__name__}"
            report(case, f"{seconds / none:.2f} ×", detail=f"none: {duration(none)}")
