"""`ExplicitWave` on MPI ranks: speed, memory, traffic, and a model of many ranks.

The cases start this file under the mpiexec of the mpich wheel, on this machine alone.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import psutil
from common import duration, peak_gigabytes, pulse, report

import iga_wave as iw
from iga_wave.running.marching import Schedule
from iga_wave.schemes.explicit.pace import Steps
from iga_wave.schemes.explicit.product.operator import Products
from iga_wave.schemes.explicit.steps.leapfrog import Leapfrog
from iga_wave.studies import paper_speed

DEGREE, TRIALS, STEPS = 4, 5, 30
# What the model assumes: a slow network, 64 ranks behind each 100 Gbit/s link.
LATENCY, BANDWIDTH, MODEL_RANKS = 5e-6, 12.5e9 / 64, 1000


def _job(ranks: int, *arguments: Any) -> list[dict[str, float]]:
    launcher = Path(os.environ.get("MPIEXEC", Path(sys.executable).with_name("mpiexec")))
    command = [launcher, "-launcher", "fork", "-iface", "lo", "-hosts", "127.0.0.1", "-n", ranks]
    settings = {"UCX_TLS": "self,sm", "NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        list(map(str, [*command, sys.executable, __file__, *arguments])),
        env=os.environ | settings | {"MPIEXEC_TIMEOUT": "900"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def _measure(cuts: int, elements: int) -> None:
    """The thick ring in 2 or 8 patches, with so many elements along each direction in all."""
    from mpi4py import MPI

    geometry, comm = iw.quarter_ring(height=1.0), MPI.COMM_WORLD
    for axis in range(cuts):
        geometry = geometry.split(axis, 0.5)

    def started(count: int) -> tuple[iw.ExplicitWave, iw.State]:
        mesh = [count // (1 + (axis < cuts)) for axis in range(3)]
        space = iw.DeRham(geometry, DEGREE, mesh, wide_ends=True, comm=comm)
        wave = iw.ExplicitWave(space, paper_speed)
        return wave, wave.initial_state(pulse)

    wave, state = started(16)
    wave.solve(state, 1e-3)  # loads the kernels, which count as the interpreter's
    idle = psutil.Process().memory_info().rss / 1e9
    wave, state = started(elements)
    tau = 0.01 / elements  # less than the solver would choose, so that it takes exactly this
    stepper, counts, seconds = _stepper(wave, state, tau), _traffic(wave), []
    for trial in range(1, TRIALS + 1):
        comm.Barrier()
        began, used = time.perf_counter(), time.process_time()
        energy = stepper.observe(trial * STEPS).totals[0]
        used = time.process_time() - used
        comm.Barrier()
        seconds.append(((time.perf_counter() - began) / STEPS, used / STEPS))
    messages, size = ((x - y) / (TRIALS * STEPS) for x, y in zip(_traffic(wave), counts))
    energy, unknowns = comm.allreduce(energy), wave.space.scalar_size
    del stepper
    wave.solve(state, 2 * tau, tau)
    step, busy = map(min, zip(*seconds))
    result = {"step": step, "busy": busy, "messages": messages, "bytes": size, "energy": energy}
    results = comm.gather(result | {"memory": peak_gigabytes() - idle, "unknowns": unknowns})
    if comm.rank == 0:
        print(json.dumps(results))


def _stepper(wave: iw.ExplicitWave, state: iw.State, tau: float) -> Leapfrog:
    steps, products = (
        Steps(Schedule(0.0, TRIALS * STEPS * tau, tau), 1),
        Products(wave._system.operator),
    )
    stepper = Leapfrog(wave._system, products, steps, *wave._system.unknowns(products, state))
    stepper.observe(0)
    return stepper


def _traffic(wave: iw.ExplicitWave) -> tuple[int, int]:
    exchange = getattr(wave.space.ranks, "exchange", None)
    return (exchange.messages, exchange.bytes) if exchange else (0, 0)


def two_ranks() -> None:
    """The same two patches of the 64³ ring on one rank and on two, and the model."""
    load = os.getloadavg()[0]
    (one,), two = (_job(ranks, 1, 64) for ranks in (1, 2))
    gain, agrees = one["step"] / two[0]["step"], abs(two[0]["energy"] / one["energy"] - 1) < 1e-12
    detail = f"{duration(two[0]['step'])} a step against {duration(one['step'])}; load {load:.1f}"
    report("Two ranks, 64³", f"{gain:.2f} ×", "1.7 ×", agrees and gain >= 1.7, detail)
    busy = max(own["busy"] for own in two)
    detail = f"{duration(busy)} against {duration(one['busy'])}; other jobs disturb this less"
    report("The same, in processor time", f"{one['busy'] / busy:.2f} ×", detail=detail)
    most = max(own["memory"] for own in two)
    detail = f"{most * 1e3:.0f} MB against {one['memory'] * 1e3:.0f} MB"
    share = most / one["memory"]
    report("The same, memory of a rank", f"{share:.0%}", "60%", share <= 0.6, detail)

    cost = busy / two[0]["unknowns"]
    for elements in 16, 32, 64:
        width = elements + DEGREE - 1
        work = cost * width**3
        talk = 4 * 6 * (LATENCY + 8 * width**2 / BANDWIDTH)  # four exchanges with six neighbours
        report(
            f"MODEL, not measured: {MODEL_RANKS} ranks of {elements}³",
            f"{work / (work + talk):.0%} efficient",
            detail=f"{duration(work)} of work at {cost * 1e9:.0f} ns an unknown, "
            f"{duration(talk)} of messages",
        )


def eight_ranks() -> None:
    """What each of 2 × 2 × 2 ranks sends in a step of the 64³ ring."""
    results = _job(8, 3, 64)
    messages, size = (max(own[key] for own in results) for key in ("messages", "bytes"))
    expected = 4 * 3 * 8 * (32 + DEGREE - 1) ** 2
    detail = f"the model's count is 12 messages and {expected} bytes"
    report(
        "A rank's traffic in a step, 8 ranks",
        f"{messages:g} messages, {size:g} bytes",
        detail=detail,
    )


if __name__ == "__main__":
    _measure(*map(int, sys.argv[1:]))
