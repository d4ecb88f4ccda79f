"""Another name for the memory guard, under which scripts that probe it import it."""

from iga_wave.guards import memory

__all__ = ["memory"]
