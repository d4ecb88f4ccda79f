"""What a run of `ExplicitWave` costs with each feature, and how its product scales."""

import os
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from common import duration, in_new_process, on_threads, report, ring_space
from patches import cut_ring
from threadpoolctl import threadpool_limits

import iga_wave as iw
from iga_wave.schemes.explicit.product.operator import Products
from iga_wave.studies import paper_speed


def least_seconds(
    *actions: Callable[[], Any], repeats: int = 5, clock: Any = time.thread_time
) -> list[float]:
    """The least seconds of each action, taken in turns."""
    seconds = np.full(len(actions), np.inf)
    for _ in range(repeats):
        for k, action in enumerate(actions):
            began = clock()
            action()
            seconds[k] = min(seconds[k], clock() - began)
    return seconds.tolist()


@on_threads(1)
def explicit_features() -> None:
    """Whole calls of `solve` on 160² elements, over the time in which a wave crosses them twice."""
    space, layer = iw.DeRham(iw.box(1, 1), 4, 160, wide_ends=True), iw.MatchedLayer(0.07)
    hundred = np.c_[np.linspace(0.1, 0.9, 100), np.linspace(0.8, 0.6, 100)]

    def c(x: Any, y: Any) -> Any:
        return 1 + 0.3 * np.exp(-((x - 0.6) ** 2 + (y - 0.4) ** 2) / 0.02)

    def run(dt: float | None = None, receivers: Any = None, **problem: Any) -> Callable[[], Any]:
        wave = iw.ExplicitWave(space, c, **problem)
        start = wave.initial_state(
            u1=lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.5) ** 2) / 1e-3)
        )
        return lambda: wave.solve(start, 2.0, dt, receivers=receivers)

    cases = {
        "default records": (1.1, run()),
        "absorbing sides": (1.3, run(boundary="absorbing")),
        "damping": (1.5, run(damping=lambda x, y: 1 + x)),
        "layers and 100 receivers": (1.6, run(receivers=hundred, boundary=layer)),
        "layers": (None, run(boundary=layer)),
        "100 receivers": (None, run(receivers=hundred)),
        "rigid walls": (None, run(boundary="neumann")),
        "a point source": (None, run(source=iw.PointSource((0.3, 0.3), iw.ricker(8)))),
    }
    bare, *seconds = least_seconds(run(2.0), *(action for _, action in cases.values()))
    for (case, (target, _)), own in zip(cases.items(), seconds):
        aim = (f"{target:g} ×", own / bare <= target) if target else ()
        detail = f"{duration(own)} against {duration(bare)}"
        report(f"On 160², with {case}", f"{own / bare:.2f} ×", *aim, detail=detail)


def _product(space: iw.DeRham) -> tuple[Callable[[], None], float, float]:
    """Some products, the unknowns that they pass through, and their useful multiply-adds."""
    wave = iw.ExplicitWave(space, paper_speed)
    layout, products = wave._system.operator.layout, Products(wave._system.operator)
    x, out = layout.scalar(), layout.scalar()
    x += np.random.default_rng(0).standard_normal(layout.size) * wave._system.operator.inverse_mass
    count = 1 + 4_000_000 // space.scalar_size

    def action() -> None:
        for _ in range(count // 2 + 1):
            products(x, 1e-12, x, out)
            products(out, 1e-12, out, x)

    unknowns = (count // 2 + 1) * 2 * space.scalar_size
    row = sum(2 * line.gradient.nnz / len(line.scalar.x) for line in layout.lines[0])
    return action, unknowns, row * unknowns


def _compare(case: str, spaces: tuple[iw.DeRham, iw.DeRham]) -> None:
    actions, unknowns, _ = zip(*map(_product, spaces))
    usual, ours = np.array(least_seconds(*actions)) / unknowns * 1e9
    detail = f"{ours:.2g} ns against {usual:.2g} ns"
    report(
        f"Per unknown and product, {case}",
        f"{ours / usual:.2f} ×",
        "1.5 ×",
        ours <= 1.5 * usual,
        detail,
    )


@on_threads(1)
def explicit_scaling() -> None:
    """The time per unknown and product on one thread, at p = 4, and its share of the peak."""
    whole = iw.DeRham(iw.quarter_ring(), 4, (80, 160))
    _compare("200 patches of 8² against one", (whole, iw.DeRham(cut_ring((10, 20)), 4, 8)))
    _compare("1024² against 128²", (ring_space(128, 2, 4), ring_space(1024, 2, 4)))
    _compare("128³ against 32³", (ring_space(32, 3, 4), ring_space(128, 3, 4)))
    matrix = np.ones((600, 600))
    action, _, work = _product(ring_space(128, 2, 4))
    with threadpool_limits(1):
        ours, dense = least_seconds(action, lambda: matrix @ matrix)
    rates = 2e-9 * work / ours, 2e-9 * len(matrix) ** 3 / dense
    detail = (
        f"{rates[0]:.0f} against {rates[1]:.0f} Gflop/s, without the zeros that fill the groups"
    )
    report(
        "The product on 128², over a dense one's rate", f"{rates[0] / rates[1]:.0%}", detail=detail
    )


def explicit_threads() -> None:
    """Whole runs of some hundred steps, on one thread and on two."""
    for n, dim, t_end in (512, 2, 0.1), (64, 3, 0.25):
        wave = iw.ExplicitWave(
            iw.DeRham(ring_space(4, dim).geometry, 4, n, wide_ends=True), paper_speed
        )
        start = wave.initial_state(
            u1=lambda x, y, z=0: np.exp(-20 * ((x - 1.1) ** 2 + (y - 1.1) ** 2))
        )

        def on(count: int, wave: Any = wave, start: Any = start, t_end: float = t_end) -> None:
            with on_threads(count):
                wave.solve(start, t_end)

        one, two = least_seconds(lambda: on(1), lambda: on(2), repeats=4, clock=time.perf_counter)
        detail = f"{duration(two)} against {duration(one)}"
        report(
            f"Two threads, {n} in {dim}D", f"{one / two:.2f} ×", "1.7 ×", one >= 1.7 * two, detail
        )


_FIRST_RUN = """
import time, numpy as np, iga_wave as iw
began = time.process_time()
wave = iw.ExplicitWave(iw.DeRham(iw.disc(), 4, 12), lambda x, y: 2 + x, {})
wave.solve(wave.initial_state(lambda x, y: np.exp(-20 * (x * x + y * y))), 0.3, receivers={})
print(time.process_time() - began)
"""


@on_threads(1)
def explicit_set_up() -> None:
    """Against one crossing of the ring on 512² elements; and the compiling of a first run."""
    began = time.thread_time()
    wave = iw.ExplicitWave(iw.DeRham(iw.quarter_ring(), 4, 512, wide_ends=True), paper_speed)
    start = wave.initial_state(u1=lambda x, y: np.exp(-400 * ((x - 1.1) ** 2 + (y - 1.1) ** 2)))
    wave.steps(start, 0.5)
    set_up = time.thread_time() - began
    [crossing] = least_seconds(lambda: wave.solve(start, 0.5), repeats=1)
    detail = f"{duration(set_up)} against {duration(crossing)}, from the inner arc to the outer"
    report(
        "Set-up over a crossing of 512²",
        f"{set_up / crossing:.2f}",
        "0.1",
        set_up < crossing / 10,
        detail,
    )
    for case, script in (
        ("", (None, None)),
        (", with open sides and receivers", ("'absorbing'", [(0, 0)])),
    ):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            first, later = (
                in_new_process(_FIRST_RUN.format(*script), environment) for _ in range(2)
            )
        report(f"Compiling{case}", duration(first - later), "10 s", first - later < 10)
