"""The `boundary` argument, sorted by kind of condition."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from iga_wave.base.types import Side
from iga_wave.functions.datum import Datum
from iga_wave.geometry.geometry import SIDE_NAMES
from iga_wave.problem.conditions import Dirichlet
from iga_wave.spaces.derham import DeRham

KINDS = ("dirichlet", "neumann", "absorbing")
Condition = str | Dirichlet
BoundarySpec = Mapping[Any, Condition] | Condition | None


class Boundary:
    """The condition on every side that is not periodic.

    Attributes:
        walls: The sides without flux: rigid ones, and collapsed ones.
        absorbing: The absorbing sides.
        fixed: The Dirichlet sides.
        driven: The data of those among them that change in time.
    """

    def __init__(self, space: DeRham, given: BoundarySpec) -> None:
        self._space, collapsed = space, space.geometry.survey.collapsed
        sides = [(a, end) for a in range(space.dim) if a not in space.periodic for end in (0, 1)]
        conditions: dict[Side, Condition] = dict.fromkeys(sides, "dirichlet")
        if isinstance(given, Mapping):
            conditions |= self._by_side(given)
        elif given is not None:
            if not sides:
                raise ValueError(
                    "boundary: every side is periodic and takes no condition: leave it out"
                )
            conditions = dict.fromkeys(sides, _checked(given, "boundary"))
        conditions |= dict.fromkeys(collapsed, "neumann")

        self.walls = [side for side in sides if conditions[side] == "neumann"]
        self.absorbing = [side for side in sides if conditions[side] == "absorbing"]
        self.fixed = [side for side in sides if side not in self.walls + self.absorbing]
        self.driven = {
            side: Datum(condition.g, space.geometry, f"the data on side {side_name(side)}")
            for side, condition in conditions.items()
            if isinstance(condition, Dirichlet)
        }

    def _by_side(self, given: Mapping[Any, Condition]) -> dict[Side, Condition]:
        conditions: dict[Side, Condition] = {}
        for key, condition in given.items():
            _checked(condition, f"boundary[{key!r}]")
            for side in self._sides(key):
                name = f"boundary: side {side_name(side)}"
                if side[0] in self._space.periodic:
                    raise ValueError(
                        f"{name} is periodic and takes no condition: leave it out, or pass "
                        f"DeRham a periodic= without direction {side[0]}"
                    )
                if side in self._space.geometry.survey.collapsed and condition != "neumann":
                    raise ValueError(f"{name} is collapsed and carries no flux: leave it out")
                if conditions.setdefault(side, condition) != condition:
                    raise ValueError(f"{name} is given two conditions: keep one")
        return conditions

    def _sides(self, key: Any) -> Sequence[Side]:
        geometry, dim = self._space.geometry, self._space.dim
        if isinstance(key, str):
            groups = [geometry.named_sides(name.strip()) for name in key.split(",")]
            if all(groups):
                return [side for group in groups for side in group]
        named = [name for pair in SIDE_NAMES[:dim] for name in pair]
        is_pair = isinstance(key, tuple) and len(key) == 2
        if (
            is_pair
            and all(isinstance(i, numbers.Integral) for i in key)
            and 0 <= key[0] < dim
            and key[1] in (0, 1)
        ):
            return [(int(key[0]), int(key[1]))]
        raise ValueError(
            f"boundary: unknown side {key!r}. Use {', '.join(named)}, or (axis, side) with an "
            f"axis below {dim} and side 0 or 1"
        )


def side_name(side: Side) -> str:
    """A side's usual name, quoted."""
    return repr(SIDE_NAMES[side[0]][side[1]])


def _checked(condition: Any, name: str) -> Condition:
    if isinstance(condition, Dirichlet) or (isinstance(condition, str) and condition in KINDS):
        return condition
    raise ValueError(
        f"{name} must be {', '.join(map(repr, KINDS))} or iga_wave.Dirichlet(g), not {condition!r}"
    )
