"""The ring cut into patches, against the same mesh as one patch; and the set-up of many."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import duration, pulse, report

import iga_wave as iw
from iga_wave.adapters import read_geometry
from iga_wave.linalg.factor import banded_solver
from iga_wave.schemes.paper.shifted import ShiftedMatrix
from iga_wave.studies import paper_speed


def cut_ring(counts: tuple[int, ...]) -> Any:
    """The ring as so many patches per direction."""
    domain: Any = iw.quarter_ring(height=1.0 if len(counts) == 3 else None)
    for axis, count in enumerate(counts):
        domain = domain.split(axis, np.arange(1, count) / count)
    return domain


def _waves(counts: tuple[int, ...], elements: int, c: Any, degree: int = 3) -> list[iw.Wave]:
    """On one patch and on several."""
    whole = iw.quarter_ring(height=1.0 if len(counts) == 3 else None)
    return [
        iw.Wave(iw.DeRham(whole, degree, [count * elements for count in counts]), c),
        iw.Wave(iw.DeRham(cut_ring(counts), degree, elements), c),
    ]


def _least_seconds(actions: list[Callable[[], Any]]) -> Any:
    """The best of many short trials, taken in turns, which other processes disturb least."""
    seconds = np.empty((100, len(actions)))
    for trial, index in np.ndindex(seconds.shape):
        actions[index]()
        started = time.perf_counter()
        actions[index]()
        seconds[trial, index] = time.perf_counter() - started
    return seconds.min(axis=0)


def patch_products() -> None:
    """The time of a product with S, per unknown."""
    for counts, elements, target in (((4, 4), 32, 1.5), ((10, 20), 8, 3), ((10, 20), 4, 3)):
        systems = [wave._system for wave in _waves(counts, elements, paper_speed)]
        products = [
            partial(ShiftedMatrix(own, own.operators_at(0), 0.01), np.ones(own.size))
            for own in systems
        ]
        one, many = _least_seconds(products) / [own.size for own in systems]
        case = f"Product per unknown, {np.prod(counts)} patches of {elements}² against one"
        detail = f"{many * 1e9:.1f} ns against {one * 1e9:.1f} ns"
        report(case, f"{many / one:.2f} ×", f"{target:g} ×", many / one <= target, detail)


def patch_iterations() -> None:
    """Iterations and seconds per step at dt = h, over steps 9 to 16."""
    cases = [((4, 4), n, paper_speed, 3) for n in (8, 16, 32, 64)]
    cases += [((4, 4), 32, 1.0, 3), ((10, 20), 8, paper_speed, 3), ((2, 2, 2), 12, paper_speed, 2)]
    for counts, elements, c, degree in cases:
        dt, found = 1 / (elements * max(counts)), []
        for wave in _waves(counts, elements, c, degree):
            clock = _Clock()
            run = wave.solve(
                wave.initial_state(pulse), 16 * dt, dt, solver="iterative", outputs=[clock]
            )
            found.append((run.iterations[-8:].mean(), np.median(np.diff(clock.times)[-8:])))
        (one, one_time), (many, many_time) = found
        mesh = f"{np.prod(counts)} patches of {elements}{'²' if len(counts) == 2 else '³'}"
        case = f"Iterations at dt = h, {mesh}{'' if callable(c) else ', constant c'}"
        detail = f"{many:.1f} against {one:.1f}; {duration(many_time)} against {duration(one_time)}"
        report(case, f"{many / one:.2f} ×", "2 ×", many <= 2 * one, f"{detail} per step")


class _Clock:
    """An output that notes the processor time of each step."""

    every = 1

    def __init__(self) -> None:
        self.times: list[float] = []

    def write(self, state: iw.State) -> None:
        self.times.append(time.process_time())


def patch_set_up() -> None:
    """From the geometry to the end of the first step."""
    times, domain = [time.process_time()], cut_ring((10, 20))
    wave = iw.Wave(iw.DeRham(domain, 3, 8), paper_speed)
    times.append(time.process_time())
    start = wave.initial_state(pulse)
    times.append(time.process_time())
    wave.solve(start, 1 / 160, 1 / 160)
    parts = np.diff([*times, time.process_time()])
    detail = "the solver {}, initial data {}, the first step {}".format(*map(duration, parts))
    report("Set-up of 200 patches of 8²", duration(parts.sum()), "seconds", None, detail)


def _write_mesh(path: Path, counts: tuple[int, ...]) -> None:
    """A GoTools file of quadrilaterals or hexahedra, no two of which have the same shape."""
    dim, vertices = len(counts), np.moveaxis(np.indices(np.add(counts, 1)), 0, -1)
    vertices = vertices + np.random.default_rng(0).uniform(-0.15, 0.15, vertices.shape)
    header = f"{200 if dim == 2 else 700} 1 0 0\n{dim} 0\n" + "2 2\n0 0 1 1\n" * dim
    with path.open("w") as file:
        for cell in np.ndindex(*counts):
            corners = vertices[tuple(slice(i, i + 2) for i in cell)].reshape(-1, dim, order="F")
            file.write(header + "".join(" ".join(map(repr, x)) + "\n" for x in corners.tolist()))


def _stage_seconds(counts: tuple[int, ...]) -> Any:
    """Reading, the space, the solver, initial data and the first step."""
    with tempfile.TemporaryDirectory() as folder:
        _write_mesh(path := Path(folder, "mesh.g2"), counts)
        times = [time.process_time()]
        domain = read_geometry(path)
    times.append(time.process_time())
    space = iw.DeRham(domain, 2, 2)
    times.append(time.process_time())
    wave = iw.ExplicitWave(space, 1.0, "neumann")
    times.append(time.process_time())
    start = wave.initial_state(lambda x, y, z=0: np.cos(x / 2))
    times.append(time.process_time())
    wave.solve(start, 0.01, 0.01)
    return np.diff([*times, time.process_time()])


def many_patches() -> None:
    """From a file to the end of the first explicit step, with p = 2 on two elements a direction."""
    for sizes in ((10, 10), (25, 40), (100, 100)), ((4, 5, 5), (10, 10, 10), (20, 20, 25)):
        _stage_seconds((3,) * len(sizes[0]))  # loads the kernels
        first = None
        for counts in sizes:
            parts, count = _stage_seconds(counts), int(np.prod(counts))
            first = first or parts.sum() / count
            ratio = parts.sum() / count / first
            stages = "reading {}, the space {}, the solver {}, initial data {}, the first step {}"
            report(
                f"Set-up per patch, {count:,} patches in {len(counts)}D against 100",
                f"{ratio:.2f} ×",
                "1.5 ×",
                ratio <= 1.5,
                f"{duration(parts.sum())}: {stages.format(*map(duration, parts))}",
            )


def patch_factorisations() -> None:
    """The direct solver in 3D, with its assembly, against a band of the same system."""
    for counts, elements in ((2, 2, 2), 6), ((4, 4, 4), 3):
        system = iw.Wave(iw.DeRham(cut_ring(counts), 2, elements), 1.0)._system
        matrix, rhs = ShiftedMatrix(system, system.operators_at(0), 0.05), np.ones(system.size)
        times = [time.process_time()]
        for factorise in matrix.factorised, partial(_banded, matrix, system.band_order):
            solve = factorise()
            times.append(time.process_time())
            solve(rhs)
            times.append(time.process_time())
        ours, our_solve, band, band_solve = np.diff(times)
        case = f"Factorising {np.prod(counts)} patches of {elements}³, against a band"
        detail = "{} against {}; a solve takes {} against {}"
        parts = map(duration, (ours, band, our_solve, band_solve))
        report(case, f"{band / ours:.1f} × as fast", detail=detail.format(*parts))


def _banded(matrix: ShiftedMatrix, order: Any) -> Any:
    return banded_solver(matrix.assembled(), order)
