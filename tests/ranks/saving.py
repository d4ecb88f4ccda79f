"""Run under mpiexec: go on from state.npz for a while, and save. One rank may be killed."""

import os
import signal
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI
from patchwork import pinwheel

import iga_wave as iw

FOLDER, END = Path(sys.argv[1]), float(sys.argv[2])
space = iw.DeRham(pinwheel(), 2, 3, comm=MPI.COMM_WORLD)
wave, state = iw.ExplicitWave(space, 1), iw.load_state(FOLDER / "state.npz", space)
outputs = [iw.ParaViewSeries(FOLDER / "wave.pvd", append=True), iw.Checkpoint(FOLDER / "state.npz")]


def write_and_die(file, **_):
    file.write(b"PK half a file")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)


state = wave.solve(state, END, 0.1, receivers=[(0.5, 0.1)], outputs=outputs).final
if "kill" in sys.argv:
    later = wave.solve(state, END + 0.1).final
    if MPI.COMM_WORLD.rank == 1:
        np.savez = write_and_die
    iw.save_state(later, FOLDER / "state.npz")
