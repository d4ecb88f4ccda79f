"""Volume damping within a Gauss–Legendre step.

Γ = γ̄ + E, where γ̄ is constant on each patch. The shifted systems hold γ̄, and EΦ is taken from the
sweep before. As |E| ≤ γ̄, each sweep shrinks the error by |E| / (γ̄ + Re 1/τ), whatever the step.
"""

import math
from itertools import pairwise

import numpy as np

from iga_wave.ranks import Ranks
from iga_wave.solvers.gauss import GaussScheme, mix
from iga_wave.solvers.prediction import Predictor
from iga_wave.solvers.protocols import Decay
from iga_wave.tensor.vectors import dot
from iga_wave.types import Array, LinearMap

_ROUND_OFF = 1e-10  # below this, a change that has stopped falling is noise


class DecayTerm:
    """kΓΦ in the steps of one run."""

    def __init__(self, decay: Decay, scheme: GaussScheme, mass: LinearMap, ranks: Ranks) -> None:
        self._decay, self._scheme, self._mass, self._ranks = decay, scheme, mass, ranks
        identity, integral = np.eye(scheme.stages), scheme.dt * scheme.integral
        ends = [0, *(np.flatnonzero(np.diff(decay.middle)) + 1), len(decay.middle)]
        self._inverses = [
            (slice(low, high), np.linalg.inv(identity + decay.middle[low] * integral))
            for low, high in pairwise(ends)
            if high > low
        ]
        self._rest, self._change = np.zeros((scheme.stages, len(decay.middle))), math.inf
        self._history = Predictor(self._rest.size, ranks) if decay.varies else None

    def subtract(self, phi: Array, w: Array) -> None:
        """Take the term out of w, where Φ = e₀φ + Xw."""
        w -= self._scheme.dt * self._rest
        w[0] -= self._scheme.dt * self._decay.middle * phi
        for part, inverse in self._inverses:
            w[:, part] = mix(inverse, w[:, part])

    def rates(self, phis: Array) -> Array:
        """ΓΦ, just as `subtract` took it, so that the energy budget closes."""
        return np.asarray(self._decay.middle * phis + self._rest)

    def is_settled(self, phis: Array, tol: float, size: float) -> bool:
        """Whether EΦ is right, for a state of this squared norm. Else it takes the new one."""
        if self._history is None:
            return True
        rest = np.array([self._decay(row) for row in phis]) - self._decay.middle * phis
        steps, before = self._scheme.dt * (rest - self._rest), self._change
        self._change = self._ranks.sum(sum(dot(row, self._mass(row)) for row in steps))
        if self._change > tol**2 * size and not before <= self._change <= _ROUND_OFF**2 * size:
            self._rest = rest
            return False
        self._history.record(rest.ravel())
        self._rest, self._change = self._history.guess().reshape(rest.shape), math.inf
        return True
