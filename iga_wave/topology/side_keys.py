"""The ways to name sides, in the `boundary` argument and elsewhere."""

import numbers
from collections.abc import Sequence
from itertools import chain
from typing import Any

from iga_wave.geometry.interfaces import SIDE_NAMES, PatchSide
from iga_wave.topology.multipatch import Domain, Multipatch, sides_named


def sides_of(
    key: Any, domain: Domain, candidates: Sequence[PatchSide], argument: str = "boundary"
) -> list[PatchSide]:
    """The sides of a name, of names with commas, of (axis, end), of (patch, side) or of a `Where`.

    A `Where` picks among the `candidates`. The error for an unknown key names the `argument`.
    """
    if hasattr(key, "pick"):
        return list(key.pick(domain, candidates))
    if isinstance(key, str):  # A name from a file may itself hold a comma.
        groups = [sides_named(domain, name.strip()) for name in key.split(",")]
        if sides := sides_named(domain, key) or (list(chain(*groups)) if all(groups) else []):
            return sides
    elif isinstance(key, tuple) and len(key) == 2 and all(map(_is_integer, key)):
        if domain.is_aligned and (sides := [s for s in domain.outer_sides if s.side == key]):
            return sides
    elif isinstance(key, tuple) and len(key) in (2, 3) and _is_integer(key[0]):
        if isinstance(domain, Multipatch):
            return [domain.patch_side(key)]
        if key[0] == 0:
            return sides_of(key[1] if len(key) == 2 else key[1:], domain, candidates, argument)
    raise ValueError(f"{argument}: unknown side {key!r}. Use {_choices(domain)}")


def _choices(domain: Domain) -> str:
    dim = domain.dim
    usual = [name for pair in SIDE_NAMES[:dim] for name in pair]
    if not isinstance(domain, Multipatch):
        listed = ", ".join([*map(repr, domain.side_names), *usual])
        return f"{listed}, or (axis, side) with an axis below {dim} and side 0 or 1"
    names = [repr(name) for name in (*domain.boundaries, *usual) if domain.named_sides(name)]
    listed = ", ".join(names[:20]) + ", ..." * (len(names) > 20)
    return (
        f"{listed}{', ' * bool(names)}iga_wave.Where(test), or (patch, side) such as "
        "(0, 'left'). geometry.plot() shows the numbers and names"
    )


def _is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral)
