"""Functions on a domain, as one function per patch."""

import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from types import FunctionType
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from iga_wave.domains.padding import PaddedDomain
from iga_wave.functions.continuation import Limit, collar_limits
from iga_wave.functions.datum import Datum
from iga_wave.functions.grid_function import GridFunction
from iga_wave.functions.interior import Interior
from iga_wave.functions.material import Coupling, Loss, Material, NotNegative, QualityFactor, Speed
from iga_wave.functions.sampler import Sampler
from iga_wave.functions.signatures import check_not_frozen
from iga_wave.functions.timed import Separable, TimeDependent
from iga_wave.geometry.interfaces import joined_sides
from iga_wave.materials.attenuation import LossyMedium
from iga_wave.topology.multipatch import Domain, Multipatch
from iga_wave.types import Function

S = TypeVar("S", bound=Sampler)
Limits = Sequence[Sequence[Limit]]
_INTERIORS: WeakKeyDictionary[Multipatch, list[Interior]] = WeakKeyDictionary()


class PerPatch:
    """One function per patch, wherever a function goes: `PerPatch([1.0, lambda x, y: 2 + x])`.

    It also takes a dict, whose keys are patch numbers or the names of a file's subdomains. The
    collar of a padded domain needs no entries, as its patches take those that they continue.

    Args:
        functions: A list in the order of the patches, or a dict.

    Example:
        >>> space = iw.DeRham(iw.box(2).split(0, 0.5), 3, 8)
        >>> wave = iw.Wave(space, c=iw.PerPatch([343, 1480]), density=iw.PerPatch([1.2, 1000]))
    """

    def __init__(self, functions: Iterable[Function] | Mapping[int | str, Function]) -> None:
        if isinstance(functions, str) or not isinstance(functions, Iterable):
            raise TypeError("PerPatch takes a list with one number or function per patch")
        self.functions = dict(functions) if isinstance(functions, Mapping) else tuple(functions)

    def parts(self, domain: Domain, name: str) -> list[Function]:
        """The function of each patch of a domain."""
        count = len(domain.patches)
        if isinstance(domain, PaddedDomain) and not self._reaches(len(domain.whole.patches)):
            inside = self.parts(domain.whole, name)
            return [inside[parent] for parent in domain.parents]
        if isinstance(self.functions, tuple):
            if len(self.functions) != count:
                raise ValueError(
                    f"{name} has {len(self.functions)} entries in PerPatch, but the geometry has "
                    f"{count} patch{'es' * (count > 1)}: give one each, in their order"
                )
            return list(self.functions)
        groups: dict[Any, Iterable[int]] = {number: [number] for number in range(count)}
        groups |= domain.subdomains
        parts: dict[int, Function] = {}
        for key, f in self.functions.items():
            if key not in groups:
                choices = ", ".join([*map(repr, domain.subdomains), f"numbers below {count}"])
                raise ValueError(f"{name}: PerPatch knows no patch {key!r}. Use {choices}")
            if twice := parts.keys() & groups[key]:
                raise ValueError(f"{name}: PerPatch names patch {min(twice)} twice")
            parts |= dict.fromkeys(groups[key], f)
        if missing := set(range(count)) - parts.keys():
            raise ValueError(f"{name}: PerPatch has no entry for patch {min(missing)}")
        return [parts[number] for number in range(count)]

    def _reaches(self, number: int) -> bool:
        """Whether it has an entry for a patch of this number or above."""
        keys = self.functions if isinstance(self.functions, dict) else range(len(self.functions))
        return any(isinstance(key, numbers.Integral) and int(key) >= number for key in keys)

    def __repr__(self) -> str:
        return f"PerPatch({self.functions!r})"


def is_timed(f: Function) -> bool:
    """Whether a function is marked as changing in time, on some patch."""
    if isinstance(f, PerPatch):
        parts = f.functions.values() if isinstance(f.functions, dict) else f.functions
        return any(map(is_timed, parts))
    return isinstance(f, TimeDependent | Separable)


class Patchwise:
    """Makes samplers on the patches of a domain. It splits and inspects each function only once.

    Beyond each patch's `limits`, the functions are continued along their normals.
    """

    def __init__(self, domain: Domain, limits: Limits = ()) -> None:
        self._domain, self._limits, self._interiors = domain, limits, _interiors(domain)
        self._parts: dict[int, tuple[Function, list[Function]]] = {}
        self._inspected: dict[int, Sampler] = {}
        self._checked: set[int] = set()

    def part(self, f: Function, name: str, patch: int) -> Function:
        """What a function in any of its forms is on the patch with this number."""
        if id(f) not in self._parts:  # The entry keeps f alive, so that its id stays its own.
            self._parts[id(f)] = f, _parts(f, self._domain, name)
        return self._parts[id(f)][1][patch]

    def sampler(self, kind: type[S], f: Function, name: str, patch: int, vector: bool = False) -> S:
        """The sampler of a function on one patch."""
        return self._sampler_of_part(kind, self.part(f, name, patch), name, patch, vector)

    def may_change(self, kind: type[S], f: Function, name: str, patch: int) -> S:
        """`sampler`, with a warning if the function seems meant to depend on the time."""
        if id(part := self.part(f, name, patch)) not in self._checked:
            self._checked.add(id(part))
            check_not_frozen(part, name)
        return self._sampler_of_part(kind, part, name, patch)

    def datum(self, f: Function, name: str, patch: int) -> Datum:
        """A source or the data of a side, on one patch."""
        part = self.part(f, name, patch)
        if isinstance(part, Separable):
            return Datum(part, self._sampler_of_part(Sampler, part.shape, name, patch))
        return Datum(part, self.may_change(Sampler, f, name, patch))

    def _sampler_of_part(
        self, kind: type[S], part: Function, name: str, patch: int, vector: bool = False
    ) -> S:
        interior, limits = self._interiors[patch], self._limits[patch] if self._limits else ()
        like = self._inspected.get(id(part))
        sampler = kind(part, interior.geometry, name, vector, interior, limits, like)
        self._inspected[id(part)] = sampler
        return sampler


def _parts(f: Function, domain: Domain, name: str) -> list[Function]:
    if isinstance(f, PerPatch):
        return [_entry(part, domain, name, k) for k, part in enumerate(f.parts(domain, name))]
    if isinstance(f, Separable):
        return [Separable(shape, f.signal) for shape in _parts(f.shape, domain, name)]
    if isinstance(f, tuple | list) and 0 < len(f) <= 3:  # the components of a vector
        return list(map(list, zip(*(_parts(component, domain, name) for component in f))))
    if isinstance(f, GridFunction) and hasattr(f, "parts_on"):
        return list(f.parts_on(domain, name))
    return [f] * len(domain.patches)


def _entry(f: Function, domain: Domain, name: str, patch: int) -> Function:
    """An entry of `PerPatch` may itself be a function on the whole domain, such as a field."""
    if f is None:
        raise TypeError(f"{name}: entry {patch} of PerPatch is None: write 0 for nothing")
    if isinstance(f, numbers.Number | FunctionType):
        return f
    return _parts(f, domain, name)[patch]


def _interiors(domain: Domain) -> list[Interior]:
    if not isinstance(domain, Multipatch):
        return [Interior(domain)]
    if domain not in _INTERIORS:
        joined, gap = defaultdict(list), 2 * domain.tolerance * domain.diagonal
        for side in joined_sides(domain.interfaces):
            joined[side.patch].append(side.side)
        _INTERIORS[domain] = [Interior(p, joined[k], gap) for k, p in enumerate(domain.patches)]
    return _INTERIORS[domain]


def samplers(f: Function, domain: Domain, name: str, vector: bool = False) -> list[Sampler]:
    """A `Sampler` per patch."""
    patchwise = Patchwise(domain)
    return [patchwise.sampler(Sampler, f, name, k, vector) for k in range(len(domain.patches))]


def speeds(c: Function, domain: Domain) -> list[Speed]:
    """A `Speed` per patch."""
    return [material.c for material in materials(c, None, None, domain)]


def materials(
    c: Function, density: Function, damping: Function, domain: Domain, limits: Limits = ()
) -> list[Material]:
    """A `Material` per patch. The density and the damping may be None.

    The medium is continued along the normals into a collar, and beyond each patch's `limits`.
    """
    for name, f in ("density", density), ("damping", damping):
        if is_timed(f):
            raise TypeError(f"{name} must be a function of position alone")
    is_c_timed = is_timed(c)
    if is_c_timed and density is not None:
        raise ValueError("c must be constant in time if there is a density")
    is_lossless = damping is None or (isinstance(damping, numbers.Real) and damping == 0)
    collars = enumerate(collar_limits(domain))
    medium = Patchwise(domain, [(*own, *limits[k]) if limits else own for k, own in collars])

    def positive(kind: type[Speed], f: Function, name: str, patch: int) -> Speed:
        sampler = medium.may_change(kind, f, name, patch)
        sampler.check_covers()
        return sampler

    def material(patch: int) -> Material:
        speed = positive(Speed, c, "c", patch)
        coupling = speed if density is None else positive(Coupling, density, "density", patch)
        if is_lossless:
            return Material(speed, coupling)
        if not isinstance(lossy := medium.part(damping, "damping", patch), LossyMedium):
            return Material(speed, coupling, medium.sampler(NotNegative, damping, "damping", patch))
        if is_c_timed:
            raise ValueError(f"c must be constant in time with {type(lossy).__name__}")
        name, amount = lossy.amount
        if is_timed(medium.part(amount, name, patch)):
            raise TypeError(f"{name} must be a function of position alone")
        kind = QualityFactor if lossy.law.power is None else NotNegative
        loss = Loss(lossy.law, medium.sampler(kind, amount, name, patch))
        return Material(speed, coupling, attenuation=loss)

    return [material(patch) for patch in range(len(domain.patches))]
