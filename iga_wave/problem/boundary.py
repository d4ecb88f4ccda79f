"""The `boundary` argument, sorted by kind of condition."""

import copy
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from iga_wave.functions.datum import Datum
from iga_wave.functions.material import NotNegative, WallImpedance
from iga_wave.functions.patchwise import Patchwise
from iga_wave.geometry.interfaces import PatchSide, joined_sides
from iga_wave.guards.errors import warn_accuracy
from iga_wave.materials.wall_model import WallModel
from iga_wave.problem.conditions import ABSENT, NAMED, Condition, MatchedLayer, Port, SideTerms
from iga_wave.problem.impedance import Impedance
from iga_wave.spaces.derham import DeRham
from iga_wave.topology.patch_sets import body_numbers
from iga_wave.topology.side_keys import sides_of
from iga_wave.types import Function

KINDS = tuple(NAMED)
_BESIDE_OUTER = "holes", "front", "back"  # as `fill`, drawings and `extrude` name them
Given = str | Condition
BoundarySpec = Mapping[Any, Given] | Given | None


class Boundary:
    """The condition on every side that is neither periodic nor on an interface.

    Attributes:
        conditions: What each side was given, or has by default.
        outer: The sides that have an area, and so can take a condition.
        walls: The sides without flux: rigid ones, collapsed ones, and those on an axis.
        neumann: The data of the `Neumann` sides.
        absorbing: The impedance z of the sides that absorb.
        wall_models: The admittance of those among them that depend on frequency.
        ports: Those among them that are a `Port`.
        fixed: The Dirichlet sides.
        soft: Those, and the sides whose impedance is zero.
        dirichlet: The data of the Dirichlet sides and of the absorbing ones, where they have any.
        matched: The matched layers before other Dirichlet sides.
    """

    def __init__(self, space: DeRham, given: BoundarySpec) -> None:
        self._space, self._joined = space, joined_sides(space.interfaces)
        self._functions = Patchwise(space.geometry)
        every = (PatchSide(*side) for side in np.ndindex(len(space.patches), space.dim, 2))
        sides = [side for side in every if side not in self._joined and not self._is_periodic(side)]
        self.outer = [side for side in sides if not self._is_collapsed(side)]
        conditions: dict[PatchSide, Given] = dict.fromkeys(sides, "neumann")
        conditions |= dict.fromkeys(self.outer, "dirichlet")
        if isinstance(given, Mapping):
            conditions |= (named := self._by_side(given))
            self._check_none_forgotten(named)
        elif given is not None:
            if not sides:
                raise ValueError(
                    "boundary: the domain is periodic or closed, and has no sides: leave it out"
                )
            conditions |= dict.fromkeys(self.outer, _checked(given, "boundary"))

        self.conditions = conditions
        self.walls: list[PatchSide] = []
        self.fixed: list[PatchSide] = []
        self.absorbing: dict[PatchSide, NotNegative] = {}
        self.dirichlet: dict[PatchSide, Datum] = {}
        self.neumann: dict[PatchSide, Datum] = {}
        self.matched: dict[PatchSide, MatchedLayer] = {}
        self.wall_models: dict[PatchSide, WallModel] = {}
        self.ports = [side for side, condition in conditions.items() if isinstance(condition, Port)]
        # The sides of one condition share its terms, so that its data are prepared once.
        given_terms = {id(condition): _terms(condition) for condition in conditions.values()}
        for side, condition in conditions.items():
            self._add(side, given_terms[id(condition)])
        self.soft = self.fixed + [side for side, z in self.absorbing.items() if _equals(z.given, 0)]

    def _check_none_forgotten(self, named: Mapping[PatchSide, Given]) -> None:
        """Warn where a side is left soft by default, although it is most likely a wall."""
        forgotten = [side for side in self.outer if side not in named]
        if not forgotten or self._space.dim == 1:
            return
        groups = getattr(self._space.geometry, "boundaries", {})
        walls = [named[side] for side in groups.get("outer", ()) if side in named]
        missed = [name for name in _BESIDE_OUTER if {*groups.get(name, ())} & {*forgotten}]
        if any(isinstance(condition, Port) for condition in named.values()):
            cause = f"there is a Port, but {side_name(self._space, forgotten[0])}"
        elif missed and walls and all(x == "neumann" or isinstance(x, Impedance) for x in walls):
            cause = f"the sides of 'outer' are walls, but {missed[0]!r} is no part of it,"
        else:
            return
        warn_accuracy(
            f"boundary: {cause} has no condition, and so is soft, with u = 0. Add "
            "...: 'neumann' if all other sides are rigid, or ...: 'dirichlet' if that is meant"
        )

    def _add(self, side: PatchSide, terms: SideTerms) -> None:
        if terms.impedance is ABSENT:
            self.fixed.append(side)
        elif terms.slope is not ABSENT:
            self.neumann[side] = self._datum(side, terms.slope)
        elif _equals(terms.impedance, math.inf):
            self.walls.append(side)
        elif _equals((z := self._impedance(side, terms.impedance)).given, math.inf):
            self.walls.append(side)  # by its entry in a PerPatch
        else:
            self.absorbing[side] = z
        if terms.value is not ABSENT:
            self.dirichlet[side] = self._datum(side, terms.value)
        if terms.layer is not None:
            self.matched[side] = terms.layer
        if terms.wall is not None:
            self.wall_models[side] = terms.wall

    def share(self, space: DeRham) -> "Boundary":
        """A copy whose walls, impedances and data are those of one rank, in its numbering."""
        local = copy.copy(self)
        local.walls = space.own_sides(self.walls)
        local.absorbing = space.own_entries(self.absorbing)
        local.dirichlet = space.own_entries(self.dirichlet)
        local.neumann = space.own_entries(self.neumann)
        local.wall_models = space.own_entries(self.wall_models)
        return local

    @property
    def absorbs(self) -> bool:
        """Whether energy can leave."""
        return bool(self.absorbing or self.matched)

    @property
    def free_bodies(self) -> int:
        """How many connected parts have no Dirichlet side, so that φ can be constant in them."""
        bodies = body_numbers(len(self._space.patches), self._space.interfaces)
        return len(set(bodies) - {bodies[side.patch] for side in self.fixed})

    def _datum(self, side: PatchSide, g: Function) -> Datum:
        return self._functions.datum(g, f"the data on {side_name(self._space, side)}", side.patch)

    def _impedance(self, side: PatchSide, z: Function) -> NotNegative:
        name = f"the impedance of {side_name(self._space, side)}"
        impedance = self._functions.may_change(WallImpedance, z, name, side.patch)
        if isinstance(impedance.given, complex) and impedance.given.imag:
            raise ValueError(f"{name} must be real, unless you give Impedance(z, frequencies=f)")
        return impedance

    def _is_periodic(self, side: PatchSide) -> bool:
        return side.axis in self._space.patches[side.patch].periodic

    def _is_collapsed(self, side: PatchSide) -> bool:
        """Whether a side has no area, as on the axis of a body of revolution."""
        geometry = self._space.patches[side.patch].geometry
        return side.side in geometry.survey.collapsed or self._is_on_axis(side)

    def _is_on_axis(self, side: PatchSide) -> bool:
        return side.side in self._space.patches[side.patch].geometry.on_axis

    def _by_side(self, given: Mapping[Any, Given]) -> dict[PatchSide, Given]:
        keys: dict[PatchSide, Any] = {}
        for key, condition in given.items():
            _checked(condition, f"boundary[{key!r}]")
            sides = [] if key is ... else sides_of(key, self._space.geometry, self.outer)
            # A name for many sides may well take in a collapsed one.
            for side in [side for side in sides if not self._is_collapsed(side)] or sides:
                self._require_outer(side, condition)
                if given[keys.setdefault(side, key)] != condition:
                    raise ValueError(
                        f"boundary: {side_name(self._space, side)} is given two conditions, by "
                        f"{keys[side]!r} and by {key!r}: keep one. The key ... stands for all "
                        "sides that no other key names"
                    )
        others = dict.fromkeys(self.outer, given[...]) if ... in given else {}
        return others | {side: given[key] for side, key in keys.items()}

    def _require_outer(self, side: PatchSide, condition: Given) -> None:
        name = f"boundary: {side_name(self._space, side)}"
        is_joined = side in self._joined
        if self._is_periodic(side) or (is_joined and side in self._space.geometry.outer_sides):
            raise ValueError(
                f"{name} is periodic and takes no condition: leave it out, or pass "
                f"DeRham a periodic= without direction {side.axis}"
            )
        if is_joined:
            raise ValueError(
                f"{name} is joined to {self._joined[side]} and takes no condition: leave it out, "
                "or open the interface with Multipatch(patches, slits=...)"
            )
        if self._is_on_axis(side) and condition != "neumann":
            raise ValueError(f"{name} lies on the axis and takes no condition: leave it out")
        if self._is_collapsed(side) and condition != "neumann":
            raise ValueError(f"{name} is collapsed and carries no flux: leave it out")


def side_name(space: DeRham, side: PatchSide) -> str:
    """A side as messages call it."""
    return str(side) if len(space.patches) > 1 else f"side {side.name!r}"


def _equals(f: Function, number: float) -> bool:
    return isinstance(f, Real) and bool(f == number)


def _terms(condition: Given) -> SideTerms:
    return NAMED[condition] if isinstance(condition, str) else condition.terms()


def _checked(condition: Any, name: str) -> Given:
    if isinstance(condition, Condition) or (isinstance(condition, str) and condition in KINDS):
        return condition
    raise ValueError(
        f"{name} must be {', '.join(map(repr, KINDS))} or a condition such as "
        f"iga_wave.Dirichlet(g), not {condition!r}"
    )
