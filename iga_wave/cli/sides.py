"""Sides as the command line names them."""

import re
from collections.abc import Sequence
from typing import Any

from iga_wave.geometry.interfaces import SIDE_NAMES, PatchSide
from iga_wave.geometry.multipatch import Domain, boundary_names, sides_named
from iga_wave.guards import checks
from iga_wave.problem.boundary import KINDS, Boundary
from iga_wave.spaces.derham import DeRham


def side_key(text: str) -> str | tuple[int, str]:
    """PATCH:SIDE as a pair, and a name as it is."""
    found = re.fullmatch(r"\s*(\d+):(\w+)\s*", text)
    return (int(found[1]), found[2]) if found else text


def boundary_argument(entries: Sequence[str], space: DeRham) -> Any:
    """From entries [SIDE=]KIND. Named sides come before a bare kind, and later before earlier."""
    pairs = [entry.rpartition("=")[::2] for entry in entries]
    for _, kind in pairs:
        checks.one_of(kind, "--boundary's kind", KINDS)
    named = {side: kind for text, kind in pairs if text for side in _sides(text, space.geometry)}
    others = next((kind for text, kind in reversed(pairs) if not text), None)
    if not (named and others):
        return named or others
    return dict.fromkeys(Boundary(space.whole, None).fixed, others) | named


def _sides(text: str, domain: Domain) -> list[PatchSide]:
    if sides := _named(domain, text):  # a file's name may itself hold a comma or a colon
        return sides
    for key in map(side_key, text.split(",")):
        if isinstance(key, str):
            found = _named(domain, key.strip())
        else:
            own = domain.patches[key[0]].named_sides(key[1]) if key[0] < len(domain.patches) else []
            found = [PatchSide(key[0], *side) for side in own]
        if not found:
            raise ValueError(f"--boundary: unknown side {text!r}. {_choices(domain)}")
        sides += found
    return sides


def _named(domain: Domain, name: str) -> list[PatchSide]:
    """A name for many sides may well take in a collapsed one, which takes no condition."""
    sides = sides_named(domain, name)
    return [s for s in sides if s.side not in domain.patches[s.patch].survey.collapsed] or sides


def _choices(domain: Domain) -> str:
    usual = (name for pair in SIDE_NAMES for name in pair)
    names = [repr(name) for name in (*boundary_names(domain), *usual) if sides_named(domain, name)]
    if len(domain.patches) > 1:
        names = [*names[:12], f"PATCH:SIDE such as 0:left, up to patch {len(domain.patches) - 1}"]
    return f"Use {', '.join(names)}; --show-sides draws them"
