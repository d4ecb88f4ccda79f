"""`wave.modes`: its checks, and the choice of its method."""

from collections.abc import Callable
from typing import Any

import numpy as np

from iga_wave.frequency.davidson import Search, find_modes
from iga_wave.frequency.pencil import Pencil
from iga_wave.frequency.progress import progress_bar
from iga_wave.frequency.ritz import ritz_pairs
from iga_wave.frequency.subspace import Subspace
from iga_wave.guards import checks
from iga_wave.problem.problem import Problem
from iga_wave.tensor.vectors import by_parts
from iga_wave.threads import serial_blas
from iga_wave.types import Array


def solve_modes(
    problem: Problem, pencil_of: Callable[[], Pencil], n: Any, near: Any, progress: bool | None
) -> tuple[Array, list[Array]]:
    """The eigenvalues s, and the coefficients of their u."""
    space, at_rest = problem.space, problem.boundary.free_bodies
    most = space.whole.scalar_size - at_rest
    if checks.integer(n, "n", 1) > most:
        raise ValueError(
            f"n must be at most {most}, as this space has no more unknowns for modes, not {n}"
        )
    target = 0.0 if near is None else checks.finite(near, "near")
    if target < 0:
        raise ValueError(f"near is an angular frequency, and must not be negative, not {near}")
    if problem.layers:
        raise ValueError("modes: a MatchedLayer has modes of its own: use 'absorbing'")

    last = max(problem.modes_below(target) + (n + 4) / 2, n + 4)
    width = (problem.omega_of_mode(last) - target) / 2
    search = Search(n, target, at_rest, problem.typical, width, problem.errors.ripple)
    with progress_bar(space.ranks, progress, "mode", n) as report, serial_blas():
        pencil = pencil_of()
        rows = None
        if not (target or pencil.losses or space.ranks.size > 1):
            rows = pencil.lowest(n + at_rest, lambda: report(0))
        if rows is None:
            values, vectors = find_modes(pencil, search, report)
        else:
            subspace = Subspace(pencil, rows.shape[1], len(rows))
            subspace.extend(list(rows))
            pairs = ritz_pairs(subspace, width).take(np.arange(at_rest, subspace.size))
            values, vectors = pairs.values, subspace.vectors(pairs.columns)
        report(len(values))
    if len(values) < n:
        raise ValueError(
            f"only {len(values)} of the {n} modes exist on this mesh: the other waves leave or "
            "die out before they ring. Ask for fewer, or use `response`"
        )
    return np.asarray(values), [by_parts(pencil.coefficients, x) for x in vectors]
