"""The domain, its sides and its points, as the command line names them."""

import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from iga_wave.adapters import read_geometry
from iga_wave.domains.shapes import quarter_ring
from iga_wave.geometry.interfaces import SIDE_NAMES, PatchSide
from iga_wave.guards import checks
from iga_wave.problem.boundary import KINDS, Boundary
from iga_wave.problem.conditions import MatchedLayer, Neumann, Port
from iga_wave.problem.impedance import Impedance
from iga_wave.spaces.derham import DeRham
from iga_wave.topology.locate import Located, locate_in_patches
from iga_wave.topology.multipatch import Domain, boundary_names, sides_named

_WITH_NUMBER = {"impedance": Impedance, "layer": MatchedLayer}


def domain_of(options: Namespace, comm: Any = None) -> Domain:
    """The geometry files' content, or the paper's ring."""
    if not options.geometry:
        if options.slit:
            raise ValueError("--slit needs a geometry file with several patches")
        if options.layer or options.inside or options.scale is not None:
            raise ValueError("--layer, --scale and --inside need a geometry file")
        domain: Domain = quarter_ring()
    else:
        slits = [_side_key(text) for text in options.slit]
        files = options.geometry[0] if len(options.geometry) == 1 else options.geometry
        flags = {"tolerance": options.tolerance, "scale": options.scale, "inside": options.inside}
        given = {name: value for name, value in flags.items() if value is not None}
        domain = read_geometry(files, slits=slits, comm=comm, layers=options.layer or None, **given)
    if options.axisymmetric:
        domain = domain.axisymmetric(options.axisymmetric)
    return domain.partition(options.patches, comm=comm) if options.patches else domain


def located(domain: Domain, points: Sequence[Sequence[float]], flag: str) -> list[Located]:
    """The points of a flag, which must lie in the domain."""
    if not points:
        return []
    if (count := len(points[0])) not in domain.frame.sizes:
        raise ValueError(f"{flag} needs {domain.frame.sizes[0]} coordinates here, not {count}")
    return locate_in_patches(domain, np.transpose(points), f"{flag}: the point")


def _side_key(text: str) -> str | tuple[int, str]:
    """PATCH:SIDE as a pair, and a name as it is."""
    found = re.fullmatch(r"\s*(\d+):(\w+)\s*", text)
    return (int(found[1]), found[2]) if found else text


def _pairs(entries: Sequence[str]) -> list[tuple[str, str]]:
    """The sides and the kind of each entry [SIDE=]KIND of --boundary."""
    return [entry.rpartition("=")[::2] for entry in entries]


def kinds(entries: Sequence[str]) -> set[str]:
    """The kinds in the entries of --boundary, without their numbers."""
    return {kind.partition(":")[0] for _, kind in _pairs(entries)}


def conditions_of(entries: Sequence[str], space: DeRham) -> dict[PatchSide, str]:
    """Each side's kind. Named sides win over a bare kind, and later entries over earlier ones."""
    conditions: dict[PatchSide, str] = {}
    for text, kind in sorted(_pairs(entries), key=lambda pair: bool(pair[0])):
        sides = _sides(text, space.geometry) if text else Boundary(space.whole, None).outer
        conditions |= dict.fromkeys(sides, kind)
    return conditions


def boundary_argument(entries: Sequence[str], space: DeRham, signal: Any = None) -> Any:
    """The `boundary` of the entries, where an inlet has this signal."""
    known = {kind: _condition(kind, signal) for _, kind in _pairs(entries)}
    return {side: known[kind] for side, kind in conditions_of(entries, space).items()} or None


def layer_widths(entries: Sequence[str]) -> list[float]:
    """The widths of the matched layers among the entries."""
    conditions = (_condition(kind, None) for _, kind in _pairs(entries))
    return [condition.width for condition in conditions if isinstance(condition, MatchedLayer)]


def _condition(text: str, signal: Any) -> Any:
    kind, _, number = text.partition(":")
    if kind in _WITH_NUMBER:
        try:
            value = float(number)
        except ValueError:
            raise ValueError(f"--boundary: {kind} needs a number, as in {kind}:0.5") from None
        return _WITH_NUMBER[kind](value)
    checks.one_of(
        text, "--boundary's kind", [*KINDS, "port", "inlet", "piston", "impedance:Z", "layer:WIDTH"]
    )
    return {"port": Port(), "inlet": Port(signal), "piston": Neumann(1.0)}.get(text, text)


def _sides(text: str, domain: Domain) -> list[PatchSide]:
    if sides := _named(domain, text):  # a file's name may itself hold a comma or a colon
        return sides
    for key in map(_side_key, text.split(",")):
        found = []
        if isinstance(key, str):
            found = _named(domain, key.strip())
        elif key[0] < len(domain.patches):
            found = [PatchSide(key[0], *s) for s in domain.patches[key[0]].named_sides(key[1])]
        if not found:
            raise ValueError(f"--boundary: unknown side {text!r}. {_choices(domain)}")
        sides += found
    return sides


def _named(domain: Domain, name: str) -> list[PatchSide]:
    """The sides of a name, without those that have no area and so take no condition."""
    sides = sides_named(domain, name)
    unfit = [patch.survey.collapsed | patch.on_axis for patch in domain.patches]
    return [side for side in sides if side.side not in unfit[side.patch]] or sides


def _choices(domain: Domain) -> str:
    usual = (name for pair in SIDE_NAMES for name in pair)
    names = [repr(name) for name in (*boundary_names(domain), *usual) if sides_named(domain, name)]
    if len(domain.patches) > 1:
        names = [*names[:12], f"PATCH:SIDE such as 0:left, up to patch {len(domain.patches) - 1}"]
    return f"Use {', '.join(names)}; --show-sides draws them"
