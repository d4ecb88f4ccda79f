"""Walls with an impedance, which may depend on position or on frequency."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iga_wave import above
from iga_wave.functions.material import RIGID
from iga_wave.functions.patchwise import is_timed
from iga_wave.guards import checks
from iga_wave.guards.errors import warn_accuracy
from iga_wave.materials.wall_fit import band_points, fit_absorption, fit_impedances
from iga_wave.materials.wall_model import WallModel, diffuse_absorption, reflection
from iga_wave.problem.conditions import Condition, SideTerms
from iga_wave.types import Array, Function

_REFLECTION_MISS, _ABSORPTION_MISS = 0.01, 0.03
_MOST_ABSORBED = 0.951


@dataclass(frozen=True)
class Impedance(Condition):
    """A locally reacting wall: the Robin condition u_t + z c ∂ₙu = 0.

    A wave that meets it head-on returns with (z - 1)/(z + 1) of its amplitude: 0 is a soft wall,
    1 is "absorbing", and `np.inf` is rigid.

    Args:
        z: The wall's impedance over ρc: a function of position that is not negative, or one
            complex value for each of the frequencies. Those go with exp(+2πift), so a mass has a
            positive imaginary part. They are fitted by a wall that is passive at all frequencies.
        frequencies: In cycles per unit time, and increasing.

    Attributes:
        misfit: The largest error of the fit, in the reflection factor or the absorption
            coefficient. A miss of 0.01 in the first, or 0.03 in the second, is warned of.

    Example:
        >>> f = np.geomspace(100, 1000, 30)
        >>> panel = iw.Impedance(0.5 + 3j * (f / 300 - 300 / f), frequencies=f)
        >>> round(abs(panel.fitted(300.0)), 3)
        0.5
    """

    z: Function
    frequencies: Any = None
    model: WallModel | None = field(default=None, init=False, repr=False, compare=False)
    alpha: tuple[float, ...] | None = field(default=None, init=False, repr=False, compare=False)
    misfit: float = field(default=0.0, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if is_timed(self.z):
            raise TypeError("z must be a function of position alone")
        if self.frequencies is None:
            is_listed = isinstance(self.z, list | np.ndarray) and np.ndim(self.z) > 0
            if is_listed and np.iscomplexobj(self.z):
                raise TypeError(
                    "complex values of z need their frequencies: Impedance(z, frequencies=f)"
                )
            return
        frequencies = _checked_frequencies(self.frequencies)
        z = _checked_values(self.z, frequencies, "z", complex)
        if (active := z.real < -1e-9 * np.abs(z)).any():
            raise ValueError(
                f"z creates energy at f = {frequencies[active][0]:g}, where its real part is "
                f"{z.real[active][0]:.3g}. If that is noise, raise the real part to zero"
            )
        model = fit_impedances(z, frequencies)
        gaps = _reflection_gaps(model, z, frequencies)
        self._keep(z, frequencies, model, gaps)
        if self.misfit > _REFLECTION_MISS:
            turned = _reflection_gaps(fit_impedances(z.conj(), frequencies), z.conj(), frequencies)
            cause = "Noise does that, and so do data that no causal wall has"
            if turned.max() < self.misfit / 3:
                cause = "Their conjugates fit far better: z must go with exp(+2πift)"
            warn_accuracy(
                f"the passive wall that fits z best misses its reflection factor by "
                f"{self.misfit:.2g}, at f = {frequencies[gaps.argmax()]:g}. {cause}. "
                "The wall's plot() shows the fit"
            )

    @classmethod
    def from_absorption(cls, alpha: Any, frequencies: Any) -> "Impedance":
        """A wall with tabulated absorption coefficients for random incidence.

        The table holds no phase, so this is one of many such walls, and as a rule a hard one.

        Args:
            alpha: One coefficient from 0 to 1 for each band. No locally reacting wall takes more
                than 0.951.
            frequencies: The centres of the bands, which meet halfway between them.

        Example:
            >>> carpet = iw.Impedance.from_absorption([0.06, 0.14, 0.37], [250, 500, 1000])
            >>> round(carpet.absorption(500.0), 2)
            0.14
        """
        centres = _checked_frequencies(frequencies)
        wanted = _checked_values(alpha, centres, "alpha", float)
        for is_wrong, fault in (wanted < 0, "creates energy"), (wanted > 1, "exceeds 1"):
            if is_wrong.any():
                raise ValueError(
                    f"alpha {fault} at f = {centres[is_wrong][0]:g}, where it is "
                    f"{wanted[is_wrong][0]:g}: it is a share of the energy, from 0 to 1. "
                    "Data sheets may exceed 1 through a sample's edges: cap those at 0.95"
                )
        model = fit_absorption(np.minimum(wanted, _MOST_ABSORBED), centres)
        means = diffuse_absorption(model.admittance(2j * np.pi * band_points(centres))).mean(axis=1)
        wall, gaps = cls(1.0), np.abs(means - wanted)
        wall._keep(_impedances(model, centres), centres, model, gaps, tuple(wanted.tolist()))
        if wall.misfit > _ABSORPTION_MISS:
            worst = gaps.argmax()
            limit = f"No locally reacting wall takes more than {_MOST_ABSORBED}. "
            warn_accuracy(
                f"the fitted wall absorbs {means[worst]:.3f} in the band at "
                f"f = {centres[worst]:g}, and misses alpha by {wall.misfit:.2g}. "
                f"{limit if wanted[worst] > _MOST_ABSORBED else ''}The wall's plot() shows the fit"
            )
        return wall

    def _keep(
        self, z: Array, frequencies: Array, model: WallModel, gaps: Array, alpha: Any = None
    ) -> None:
        # Tuples make two walls with the same data equal, and keep the data from changing.
        data = {"z": tuple(z.tolist()), "frequencies": tuple(frequencies.tolist())}
        vars(self).update(data, model=model, alpha=alpha, misfit=float(gaps.max()))

    def _model(self) -> WallModel:
        if self.model is None:
            raise ValueError("this wall does not depend on frequency, so it has no fit")
        return self.model

    def fitted(self, frequencies: Any) -> Any:
        """The complex z that the solvers use, at any frequencies.

        Args:
            frequencies: One or several, in cycles per unit time.

        Example:
            >>> print(np.round(iw.Impedance([3, 3], [100, 200]).fitted(150).real, 3))
            3.0
        """
        z = _impedances(self._model(), checks.real_array(frequencies, "frequencies"))
        return z if z.ndim else z.item()

    def absorption(self, frequencies: Any) -> Any:
        """The fitted wall's absorption coefficients for random incidence, at any frequencies.

        Args:
            frequencies: One or several, in cycles per unit time.

        Example:
            >>> round(iw.Impedance([1, 1], [100, 200]).absorption(150), 2)
            0.91
        """
        alpha = diffuse_absorption(1 / self.fitted(frequencies))
        return alpha if alpha.ndim else alpha.item()

    def plot(self, ax: Any = None) -> Any:
        """Draw the fit over the data, and return the axes.

        Args:
            ax: Matplotlib's axes, or None for a new figure.

        Example:
            >>> ax = iw.Impedance.from_absorption([0.1, 0.3], [250, 500]).plot()
        """
        self._model()
        return above.plots.plot_wall(self, ax)

    def terms(self) -> SideTerms:
        """A Robin side without data. With a fit, its impedance is that at infinite frequency."""
        if self.model is None:
            return SideTerms(impedance=self.z)
        instant = self.model.instant_admittance
        if not self.model.branches:
            return SideTerms(impedance=1 / instant if instant > 1 / RIGID else math.inf)
        return SideTerms(impedance=1 / max(instant, 1 / RIGID), wall=self.model)


def _impedances(model: WallModel, frequencies: Array) -> Array:
    return np.asarray(1 / (model.admittance(2j * np.pi * frequencies) + 1e-150))


def _reflection_gaps(model: WallModel, z: Array, frequencies: Array) -> Array:
    found = reflection(model.admittance(2j * np.pi * frequencies))
    return np.asarray(np.abs(found - (z - 1) / (z + 1)))


def _checked_frequencies(given: Any) -> Array:
    frequencies = np.atleast_1d(checks.real_array(given, "frequencies"))
    if frequencies.ndim > 1 or not frequencies.size or frequencies[0] <= 0:
        raise ValueError("frequencies must be a list of positive numbers")
    return checks.increasing(frequencies, "frequencies") if len(frequencies) > 1 else frequencies


def _checked_values(given: Any, frequencies: Array, name: str, kind: type) -> Array:
    values = np.atleast_1d(given)
    if values.dtype.kind not in ("iufc" if kind is complex else "iuf"):
        raise TypeError(f"{name} must hold one {kind.__name__} for each of the frequencies")
    if values.shape != frequencies.shape:
        raise ValueError(
            f"{name} has {values.size} values, but there are {frequencies.size} frequencies"
        )
    if not (is_finite := np.isfinite(values)).all():
        raise ValueError(f"{name} must be finite, but is not at f = {frequencies[~is_finite][0]:g}")
    return values.astype(kind)
