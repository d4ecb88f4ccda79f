"""Refusal of work that cannot fit in memory, before it starts."""

from pathlib import Path

import psutil

from iga_wave.base.errors import TooLargeError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_NEGLIGIBLE = 2**24


def available_bytes() -> int:
    """The free memory of the machine, or the limit of the container if that is lower."""
    limits = [int(psutil.virtual_memory().available)]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def fits(size: float) -> bool:
    """Whether `size` more bytes can be had."""
    return size < _NEGLIGIBLE or size <= available_bytes()


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise `TooLargeError`, with the estimate, unless `size` bytes can be had."""
    if not fits(size):
        raise TooLargeError(
            f"{what} would need about {size / 1e9:.3g} GB of memory, and "
            f"{available_bytes() / 1e9:.3g} GB are available: {remedy}"
        )
