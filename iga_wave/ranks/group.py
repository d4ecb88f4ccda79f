"""All that the solvers ask of their ranks, and what it comes to on a single one."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import wraps
from typing import Any, TypeVar, cast

from iga_wave.types import Array

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


class Ranks:
    """One rank. On several, all must call `together`, the sums and the gathers in one order."""

    rank, size = 0, 1

    def together(self, name: str) -> AbstractContextManager[None]:
        """A block that all ranks enter. An error on one of them is raised on all."""
        return nullcontext()

    def sum(self, value: T) -> T:
        """The sum of a number or an array over the ranks."""
        return value

    def gathered(self, value: T) -> list[T]:
        """The value of each rank."""
        return [value]

    def start(self, values: Array, neighbours: Mapping[int, int]) -> None:
        """Send consecutive parts of `values`, of these sizes, to these ranks."""

    def finish(self) -> None:
        """Add to those values what the neighbours have sent in return."""

    def any(self, condition: Any) -> bool:
        """Whether it holds on some rank."""
        return self.sum(float(bool(condition))) > 0

    def max(self, value: float) -> float:
        """The largest."""
        return max(self.gathered(float(value)))

    def agree(self, value: object) -> bool:
        """Whether all have the same bytes, or things that print the same."""
        data = value if isinstance(value, bytes) else repr(value).encode()
        return len(set(self.gathered(zlib.crc32(data)))) == 1

    def first(self, value: T | None) -> T | None:
        """The value of the lowest rank that has one."""
        return next((found for found in self.gathered(value) if found is not None), None)

    def each(self, name: str, items: Iterator[T]) -> Iterator[T]:
        """The items, each made `together`."""
        while True:
            with self.together(name):
                item = next(items, None)
            if item is None:
                return
            yield item

    def require_alone(self, what: str, remedy: str) -> None:
        """Refuse what cannot be distributed."""
        if self.size > 1:
            raise ValueError(f"{what} cannot be spread over {self.size} MPI ranks: {remedy}")

    def __reduce__(self) -> str:
        self.require_alone("pickling", "use save_state, or pickle state.gathered()")
        return "ALONE"


ALONE = Ranks()


def collective(method: F) -> F:
    """Runs a method `together` with the ranks of its object's `space`, or of its argument's."""

    @wraps(method)
    def wrapper(self: Any, *args: Any, **keywords: Any) -> Any:
        space = getattr(self, "space", None) or next(iter(args), keywords.get("space"))
        with getattr(space, "ranks", ALONE).together(method.__qualname__):
            return method(self, *args, **keywords)

    return cast(F, wrapper)


def spread(ranks: Ranks, function: Callable[[Any], T], items: Sequence[Any] | Array) -> list[T]:
    """The function of every item, on every rank. Each rank computes one stretch of the list.

    All ranks raise the error that a single one would meet first.
    """
    with ranks.together("the survey of a geometry"):
        if not ranks.agree(len(items)):
            raise ValueError("comm: the ranks must all pass the same geometry")
        start, stop = (len(items) * k // ranks.size for k in (ranks.rank, ranks.rank + 1))
        results = [function(item) for item in items[start:stop]]
        return [result for part in ranks.gathered(results) for result in part]
