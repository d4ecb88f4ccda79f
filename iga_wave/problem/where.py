"""Sides chosen by their position."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from iga_wave.functions.patchwise import Patchwise
from iga_wave.functions.sampler import Sampler
from iga_wave.geometry.interfaces import PatchSide
from iga_wave.topology.multipatch import Domain

_SAMPLES = 12  # per direction of a side
_GRAZING = 0.2  # the part of a side that a test meant for its neighbour may catch


@dataclass(frozen=True)
class Where:
    """A key of `boundary`: the outer sides on which a test holds, `Where(lambda x, y: x < 1e-9)`.

    It picks whole sides. One that it merely grazes is left out, and one that it cuts is an error.

    Args:
        test: A function of position that gives True or False.

    Example:
        >>> sides = {iw.Where(lambda x, y: x > 0.7): "absorbing"}
        >>> wave = iw.Wave(iw.DeRham(iw.disc(1), 2, 3), c=1.0, boundary=sides)
    """

    test: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.test):
            raise TypeError("Where takes a test of position, such as lambda x, y: x < 1e-9")

    def pick(self, domain: Domain, sides: Iterable[PatchSide]) -> list[PatchSide]:
        """The sides that pass the test."""
        fractions, picked = (np.arange(_SAMPLES) + 0.5) / _SAMPLES, []
        functions = Patchwise(domain)
        for side in sides:
            patch = domain.patches[side.patch]
            grid = [knots[0] + (knots[-1] - knots[0]) * fractions for knots in patch.breaks]
            mapped = patch.on_side(side.side, grid)
            test = functions.sampler(Sampler, self.test, "the test of Where", side.patch)
            holds = test(mapped)
            test.require((holds == 0) | (holds == 1), mapped, holds, "True or False", 0.0)
            if holds.all():
                picked.append(side)
            elif holds.mean() > _GRAZING:
                raise ValueError(
                    f"boundary: Where holds on a part of {side} only, and not at "
                    f"{patch.survey.describe(mapped, int(holds.argmin()))}. It picks whole sides: "
                    "change the test, or cut the patch there with geometry.split"
                )
        if not picked:
            raise ValueError(
                "boundary: Where holds on no whole outer side. Allow for round-off in the test, "
                "and see the sides in geometry.plot()"
            )
        return picked
