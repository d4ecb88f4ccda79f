"""Fits of a passive wall to impedances or to absorption coefficients.

Branches are added one at a time. Each is the best of a dictionary, and then all are tuned together
within their bounds. That stops when the data are met, or when a further branch only follows noise.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from iga_wave.materials.wall_model import Branch, Kind, WallModel, diffuse_absorption, reflection
from iga_wave.types import Array

_REFLECTION_GOAL, _ABSORPTION_GOAL = 2e-3, 0.008
_MOST_BRANCHES = 12
_BELOW, _ABOVE = 30.0, 4.0  # The branches stay within these factors of the data's frequencies.
_HEAVIER, _HEAVIEST, _SHARPEST = 30.0, 1e4, 1e3
_POINTS_IN_A_BAND = 5
_MOST_ABSORBING = 0.638  # the admittance at which a wall takes most from a diffuse field


class _Problem(NamedTuple):
    """Make mix @ observe(Y(s)) equal to the data, in which the first `judged` rows count.

    No weight may exceed `heaviest`, as a wall that is far softer somewhere would shorten the steps.
    """

    s: Array
    observe: Callable[[Array], Array]
    mix: Array | None
    data: Array
    judged: int
    heaviest: float

    def _mixed(self, values: Array) -> Array:
        return values if self.mix is None else self.mix @ values

    def _gaps(self, model: WallModel) -> Array:
        return np.asarray(self._mixed(self.observe(model.admittance(self.s))) - self.data)

    def residuals(self, model: WallModel) -> Array:
        """The gaps between a wall and the data, as real rows."""
        return _real_rows(self._gaps(model))

    def misfit(self, model: WallModel) -> float:
        """The largest gap that counts."""
        return float(np.abs(self._gaps(model)[: self.judged]).max())

    def jacobian(self, model: WallModel, changes: Array) -> Array:
        """What the columns of `changes` in Y do to the residuals."""
        y = model.admittance(self.s)[:, None]
        step = 1e-7 * np.maximum(np.abs(y), 1e-4)
        along, across = ((self.observe(y + d * step) - self.observe(y)) / step for d in (1, 1j))
        return _real_rows(self._mixed(along * changes.real + across * changes.imag))


def _real_rows(values: Array) -> Array:
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def fit_impedances(z: Array, frequencies: Array) -> WallModel:
    """The wall whose reflection factors at normal incidence are nearest to those of z."""
    heaviest = min(_HEAVIER * max(np.abs(1 / (z + 1e-9)).max(), 0.1), _HEAVIEST)
    factors = (z - 1) / (z + 1)
    problem = _Problem(2j * np.pi * frequencies, reflection, None, factors, len(z), heaviest)
    start = WallModel(float(np.clip(np.median((1 / (z + 1e-9)).real), 1e-3, heaviest)), ())
    # A resonance that is narrower than the spacing of the data is believed only if it meets them.
    spacing = np.median(np.diff(np.log(frequencies))) if len(z) > 1 else 2.0
    model = _grown(problem, start, _REFLECTION_GOAL, max(2 / spacing, 1.0))
    if problem.misfit(model) > _REFLECTION_GOAL:
        sharp = _grown(problem, start, _REFLECTION_GOAL, _SHARPEST, min(len(z) // 3, 4))
        if problem.misfit(sharp) <= _REFLECTION_GOAL:
            return sharp
    return model


def band_points(centres: Array) -> Array:
    """Frequencies [band, point] that cover the bands evenly. Those meet halfway between centres."""
    logs = np.log(centres)
    halves = np.diff(logs) / 2 if len(logs) > 1 else np.array([math.log(2) / 2])
    below, above = np.r_[halves[0], halves], np.r_[halves, halves[-1]]
    steps = np.linspace(-1, 1, 2 * _POINTS_IN_A_BAND + 1)[1::2]
    reach = np.where(steps < 0, below[:, None], above[:, None])
    return np.asarray(np.exp(logs[:, None] + steps * reach))


def fit_absorption(alpha: Array, centres: Array) -> WallModel:
    """A wall with these absorption coefficients, in the mean over each band and at its centre.

    The coefficients say nothing of the phase. The fit starts from the hard wall with a real
    impedance, and the absorption between the centres is drawn weakly towards straight lines.
    """
    points = band_points(centres).ravel()
    every = np.eye(len(points))
    bands = every.reshape(len(centres), _POINTS_IN_A_BAND, -1)
    mix = np.vstack([bands.mean(axis=1), 0.7 * bands[:, _POINTS_IN_A_BAND // 2], 0.05 * every])
    between = np.interp(np.log(points), np.log(centres), alpha)
    data = np.concatenate([alpha, 0.7 * alpha, 0.05 * between])
    problem = _Problem(2j * np.pi * points, diffuse_absorption, mix, data, 2 * len(alpha), 2.0)
    hard = np.linspace(0, 1, 2000) ** 2 * _MOST_ABSORBING
    start = WallModel(float(np.interp(alpha.min(), diffuse_absorption(hard), hard)), ())
    spacing = math.log(points[-1] / points[0]) / len(centres)
    # A wall that takes little is to be met closely too, as it sets a long reverberation time.
    goal = min(_ABSORPTION_GOAL, max(0.04 * alpha.min(), 1e-3))
    return _grown(problem, start, goal, max(3 / spacing, 1.0), is_exact=True)


def _grown(
    problem: _Problem,
    model: WallModel,
    goal: float,
    sharpest: float,
    most: int = _MOST_BRANCHES,
    is_exact: bool = False,
) -> WallModel:
    """Add branches while they pay: by the Bayesian information criterion, unless `is_exact`."""
    omegas = np.abs(problem.s)
    limits = omegas.min() / _BELOW, omegas.max() * _ABOVE, sharpest
    dictionary = list(_dictionary(omegas, *limits))
    shapes = np.transpose([branch.admittance(problem.s) for branch in dictionary])
    count = len(problem.residuals(model))

    def cost(wall: WallModel) -> float:
        squares = float(np.sum(problem.residuals(wall) ** 2)) + 1e-30
        if is_exact:
            return math.log(squares) + 0.1 * len(wall.branches)
        return math.log(squares) + len(_parameters(wall)) * math.log(count) / count

    best = model = _tuned(problem, model, *limits)
    for _ in range(most):
        if problem.misfit(model) <= goal:
            return model
        if len(model.branches) > len(best.branches) + 1 or len(_parameters(model)) >= count:
            break
        trials = (
            _tuned(problem, model._replace(branches=(*model.branches, new)), *limits)
            for new in _candidates(problem, model, dictionary, shapes)
        )
        model = min(trials, key=cost, default=model)
        best = min(best, model, key=cost)
    return model if problem.misfit(model) <= goal else best


def _dictionary(omegas: Array, low: float, high: float, sharpest: float) -> Iterator[Branch]:
    kinds: list[Kind] = ["spring", "mass"]
    for omega in np.geomspace(low, high, 24).tolist():
        yield from (Branch(kind, 1.0, omega) for kind in kinds)
    for quality in (0.5 * 2.0 ** np.arange(1 + math.log2(2 * min(sharpest, 64)))).tolist():
        count = 2 + int(2 * quality * math.log(high / omegas.min() * 2))
        for omega in np.geomspace(omegas.min() / 2, high, count).tolist():
            yield Branch("resonator", 1.0, omega, min(quality, sharpest))


def _candidates(
    problem: _Problem, model: WallModel, dictionary: Sequence[Branch], shapes: Array
) -> Iterator[Branch]:
    """For each kind, the branch that helps most if the weights of the others may change too."""
    present = [
        np.ones_like(problem.s),
        *(branch.admittance(problem.s) for branch in model.branches),
    ]
    basis = np.linalg.qr(problem.jacobian(model, np.transpose(present)))[0]
    columns, residuals = problem.jacobian(model, shapes), problem.residuals(model)
    sizes = np.sum(columns**2, axis=0)
    columns = columns - basis @ (basis.T @ columns)
    sizes = np.sum(columns**2, axis=0) + 1e-4 * sizes + 1e-300
    weights = np.maximum(-residuals @ columns, 0) / sizes
    seen: set[Kind] = set()
    for k in np.argsort(-(weights**2) * sizes, kind="stable").tolist():
        if dictionary[k].kind not in seen:
            seen.add(dictionary[k].kind)
            largest = float(np.abs(model.admittance(problem.s)).max()) + 0.1
            yield dictionary[k]._replace(weight=float(np.clip(weights[k], 1e-6, largest)))


def _parameters(model: WallModel) -> list[float]:
    values = [model.conductance]
    for branch in model.branches:
        values += [branch.weight, math.log(branch.omega)]
        if branch.kind == "resonator":
            values.append(math.log(branch.quality))
    return values


def _width(branch: Branch) -> int:
    return 3 if branch.kind == "resonator" else 2


def _tuned(
    problem: _Problem, model: WallModel, low: float, high: float, sharpest: float
) -> WallModel:
    """The nearest minimum of the squared residuals, without the branches that it has no use for."""
    from scipy.optimize import least_squares  # slow to import

    def built(x: Array) -> WallModel:
        branches, at = [], 1
        for branch in model.branches:
            weight, *logs = x[at : at + _width(branch)].tolist()
            branches.append(Branch(branch.kind, weight, *map(math.exp, logs)))
            at += _width(branch)
        return WallModel(float(x[0]), tuple(branches))

    def jacobian(x: Array) -> Array:
        wall, changes = built(x), [np.ones_like(problem.s)]
        for branch in wall.branches:
            # Y changes with the weight, with log ω and, in a resonator, with log Q.
            unit = branch._replace(weight=1.0).admittance(problem.s)
            slope = branch.weight * unit * (unit - 1)
            if branch.kind == "resonator":
                ratio = problem.s / branch.omega
                by_omega = branch.weight * branch.quality * unit**2 * (ratio - 1 / ratio)
                changes += [unit, by_omega, slope]
            else:
                changes += [unit, slope if branch.kind == "spring" else -slope]
        return problem.jacobian(wall, np.transpose(changes))

    limits = [
        (0, problem.heaviest),
        (math.log(low), math.log(high)),
        (math.log(0.5), math.log(sharpest)),
    ]
    bounds = np.transpose([limits[0], *(x for b in model.branches for x in limits[: _width(b)])])
    found = least_squares(
        lambda x: problem.residuals(built(x)),
        np.clip(_parameters(model), *bounds),
        jacobian,
        bounds,
        x_scale="jac",
        ftol=1e-4,
        max_nfev=60,
    )
    wall = built(found.x)
    used = (branch for branch in wall.branches if np.abs(branch.admittance(problem.s)).max() > 1e-6)
    return wall._replace(branches=tuple(used))
