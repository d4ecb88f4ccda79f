"""Messages between neighbours, which a rank that fails can call off."""

from collections.abc import Collection, Mapping

import numpy as np
from mpi4py import MPI

from iga_wave.ranks.ending import Tag, interrupts, polling
from iga_wave.types import Array

_NOTHING = np.zeros(0)


class Exchange:
    """One exchange at a time.

    Attributes:
        messages, bytes: What this rank has sent so far.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm, self.messages, self.bytes = comm, 0, 0
        self._counts = np.zeros(comm.Get_size(), np.int64)  # of the exchanges with each rank
        self._values = self._outgoing = self._incoming = _NOTHING
        self._sends: list[MPI.Request] = []
        self._receives: dict[int, MPI.Request] = {}

    def start(self, values: Array, neighbours: Mapping[int, int]) -> None:
        """See `Ranks.start`."""
        self._values, self._outgoing, self._incoming = values, values.copy(), np.empty_like(values)
        first = 0
        for rank, size in neighbours.items():
            part, first = slice(first, first + size), first + size
            self._receives[rank] = self._comm.Irecv(
                self._incoming[part].view(float), rank, Tag.DATA
            )
            self._sends.append(self._comm.Isend(self._outgoing[part].view(float), rank, Tag.DATA))
            self._counts[rank] += 1
        self.messages += len(neighbours)
        self.bytes += values.nbytes

    def finish(self) -> bool:
        """Add what has come. False if an alarm or Ctrl-C came first."""
        requests = [*self._receives.values(), *self._sends]
        for is_slow in polling(lambda: MPI.Request.Testall(requests)):
            if is_slow and (interrupts.pending or self._comm.Iprobe(tag=Tag.ALARM)):
                return False
        self._sends, self._receives = [], {}
        self._values += self._incoming
        return True

    def raise_alarm(self) -> None:
        """Stop the other ranks from waiting for this one."""
        others = set(range(self._comm.Get_size())) - {self._comm.Get_rank()}
        self._sends += [self._comm.Isend(_NOTHING, rank, Tag.ALARM) for rank in others]

    def clear(self, alarmed: Collection[int]) -> None:
        """On all ranks at once: leave no message under way, so that new work can start."""
        comm, theirs, status = self._comm, np.empty_like(self._counts), MPI.Status()
        comm.Alltoall(self._counts, theirs)
        for rank, request in self._receives.items():
            if theirs[rank] < self._counts[rank]:
                request.Cancel()
        for rank in np.flatnonzero(theirs > self._counts).tolist():
            comm.Probe(rank, Tag.DATA, status)
            comm.Recv(np.empty(status.Get_count(MPI.DOUBLE)), rank, Tag.DATA)
        for rank in set(alarmed) - {comm.Get_rank()}:
            comm.Recv(_NOTHING, rank, Tag.ALARM)
        MPI.Request.Waitall([*self._receives.values(), *self._sends])
        self._sends, self._receives, self._counts[:] = [], {}, 0
