"""Refusal of work that cannot fit in memory, before it starts."""

import sys

import psutil

from iga_wave.guards.cgroups import headrooms
from iga_wave.guards.errors import TooLargeError

_NEGLIGIBLE = 2**24
_sharers = 1


def share_among(processes: int) -> None:
    """From now on, leave their shares to the other MPI ranks on this machine."""
    global _sharers
    _sharers = max(_sharers, processes)


def available_bytes() -> int:
    """The machine's free memory, or what the limits of a container or a batch job leave."""
    shared = min([int(psutil.virtual_memory().available), *headrooms()])
    return min([shared // _sharers, *_address_space_left()])


def _address_space_left() -> list[int]:
    """Under `ulimit -v`, which some batch systems set in place of a control group."""
    if sys.platform != "linux":
        return []
    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0]
    return [] if limit == psutil.RLIM_INFINITY else [max(limit - process.memory_info().vms, 0)]


def fits(size: float) -> bool:
    """Whether `size` more bytes can be had."""
    return size < _NEGLIGIBLE or size <= available_bytes()


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise `TooLargeError`, with the estimate, unless `size` bytes can be had."""
    if not fits(size):
        share = f" to each of the {_sharers} ranks on this machine" * (_sharers > 1)
        raise TooLargeError(
            f"{what} would need about {size / 1e9:.3g} GB of memory, and "
            f"{available_bytes() / 1e9:.3g} GB are available{share}: {remedy}"
        )
