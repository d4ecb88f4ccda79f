"""`ExplicitWave` against spectral elements and `Wave`, and how it scales."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from common import report, ring_space
from patches import cut_ring
from pulses import Pulse, explicit, fastest, implicit, repeated, spectral, stepping_bytes

import iga_wave as iw
from iga_wave.schemes.explicit.products import Products
from iga_wave.studies import paper_speed

RING = Pulse(2, 0.08, 1.0, (8, 32))
SKEWED = Pulse(2, 0.08, 1.0, (7, 24), skew=0.05)
THICK = Pulse(3, 0.15, 0.5, (6, 15))

# For each: the error, the target, and where the searches start, per degree.
_RACES = (
    ("The pulse to 1e-3", RING, 1e-3, 1.0, {4: 24, 5: 18, 6: 14}, {3: 68, 4: 50, 5: 46}),
    ("The pulse to 1e-5", RING, 1e-5, 2.0, {6: 25, 7: 20, 8: 16}, {5: 86, 6: 74}),
    ("The skewed ring to 1e-3", SKEWED, 1e-3, 1.5, {4: 24, 5: 18, 6: 14}, {3: 68, 4: 52}),
    ("The thick ring to 1e-3", THICK, 1e-3, 1.5, {4: 14, 5: 10}, {4: 31}),
)


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Limit the kernels' threads."""
    most = numba.get_num_threads()
    numba.set_num_threads(min(count, most))
    try:
        yield
    finally:
        numba.set_num_threads(most)


@on_threads(1)
def against_spectral() -> None:
    """Stepping time and memory at equal error, on one thread, as the spectral elements have."""
    for case, pulse, error, target, their_meshes, our_meshes in _RACES:
        theirs = fastest(spectral, pulse, error, their_meshes)
        ours = fastest(explicit, pulse, error, our_meshes)
        for _ in range(5 if ours.stepping < 2 else 1):  # in turns, as the machine's speed drifts
            theirs, ours = repeated(spectral, pulse, theirs), repeated(explicit, pulse, ours)
        ratio, detail = ours.stepping / theirs.stepping, f"{ours}. Spectral: {theirs}"
        report(
            f"{case}, time over spectral", f"{ratio:.2f}", f"{target:g}", ratio <= target, detail
        )
        sizes = stepping_bytes(explicit, pulse, ours), stepping_bytes(spectral, pulse, theirs)
        detail = f"{sizes[0] / 1e6:.3g} MB against {sizes[1] / 1e6:.3g} MB"
        report("The same, memory", f"{sizes[0] / sizes[1]:.2f}", "1", sizes[0] < sizes[1], detail)
        if pulse is RING and error == 1e-3:
            share = ours.set_up / ours.stepping
            report("The same, set-up over stepping", f"{share:.2f}", "0.33", share < 1 / 3)
            slow = fastest(implicit, pulse, error, {4: 56})
            gain = slow.stepping / ours.stepping
            report("The same, against Wave", f"{gain:.0f} ×", "20 ×", gain >= 20, f"Wave: {slow}")


def _product(space: iw.DeRham) -> Any:
    products = Products(iw.ExplicitWave(space, paper_speed)._operators)
    x = products.layout.scalar(np.random.default_rng(0).standard_normal(space.scalar_size))
    return products.second_derivative(products.layout.scalar(), x)


def _nanoseconds(space: iw.DeRham, tape: Any) -> float:
    """Per coefficient of φ and product with K: the best of five trials."""
    count, times = 1 + 2_000_000 // space.scalar_size, []
    for _ in range(5):
        began = time.perf_counter()
        tape.play(0, count)
        times.append(time.perf_counter() - began)
    return min(times) / count / space.scalar_size * 1e9


def explicit_scaling() -> None:
    """The time per unknown and product on one thread, and the gain of a second. p = 4."""
    for dim, meshes, shared in (2, (64, 128, 256, 512, 1024), 512), (3, (16, 32, 64, 96), 64):
        costs = {}
        for n in meshes:
            space = ring_space(n, dim, 4)
            tape = _product(space)
            with on_threads(1):
                costs[n] = _nanoseconds(space, tape)
            if n == shared:
                with on_threads(2):
                    gain = costs[n] / _nanoseconds(space, tape)
                report(f"Two threads, {n} in {dim}D", f"{gain:.2f} ×", "1.6 ×", gain >= 1.6)
        spread = max(costs.values()) / min(costs.values())
        detail = ", ".join(f"{cost:.0f} ns on {n}" for n, cost in costs.items())
        report(
            f"Time per unknown and product, {dim}D",
            f"{spread:.2f} ×",
            "2.5 ×",
            spread <= 2.5,
            detail,
        )


@on_threads(1)
def explicit_patches() -> None:
    """The same on the ring cut into patches, against the same mesh as one patch."""
    for counts, elements, target in (((4, 4), 32, 1.5), ((10, 20), 8, 3), ((10, 20), 4, 3)):
        whole = iw.DeRham(iw.quarter_ring(), 4, [count * elements for count in counts])
        spaces = whole, iw.DeRham(cut_ring(counts), 4, elements)
        one, many = (_nanoseconds(space, _product(space)) for space in spaces)
        case = f"Explicit product per unknown, {np.prod(counts)} patches of {elements}² against one"
        detail = f"{many:.0f} ns against {one:.0f} ns"
        report(case, f"{many / one:.2f} ×", f"{target:g} ×", many / one <= target, detail)
