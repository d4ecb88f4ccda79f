"""What matched layers cost, and how much they send back."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from common import duration, on_threads, report
from explicit_costs import least_seconds

import iga_wave as iw

_LAYER = iw.MatchedLayer(0.07)


def _steps(
    space: iw.DeRham, sides: Any, centre: tuple[float, ...], count: int = 600
) -> Callable[[], Any]:
    """A whole call of `solve` with so many steps, which are short enough for every case."""
    wave = iw.ExplicitWave(space, 1.0, sides)
    start = wave.initial_state(
        u1=lambda *x: np.exp(-sum((a - b) ** 2 for a, b in zip(x, centre)) / 4e-3)
    )
    wave._system.pace._accurate_step = lambda _: 1e-4  # type: ignore[method-assign]
    return lambda: wave.solve(start, count * 1e-4)


def _compare(
    case: str, flat: Callable[[], Any], curved: Callable[[], Any], sizes: float = 1.0
) -> None:
    usual, ours = least_seconds(flat, curved)
    ratio, detail = ours / usual / sizes, f"{duration(ours)} against {duration(usual)}"
    report(case, f"{ratio:.2f} ×", "1.3 ×", ratio <= 1.3, detail)


@on_threads(1)
def round_layers() -> None:
    """Round layers against flat ones, with as many unknowns and steps, at p = 4."""
    side, centre = {"right": _LAYER}, (0.9, 0.9)
    box, ring = (iw.DeRham(own, 4, 160) for own in (iw.box(1, 2), iw.quarter_ring(0.8, 1.8)))
    _compare(
        "A round layer in a ring of 160²", _steps(box, side, (0.5, 1)), _steps(ring, side, centre)
    )

    thick = {"right": iw.MatchedLayer(0.2)}
    box, ring = (iw.DeRham(own, 4, 40) for own in (iw.box(1, 2, 1), iw.quarter_ring(0.8, 1.8, 1)))
    runs = _steps(box, thick, (0.4, 1, 0.5), 100), _steps(ring, thick, (*centre, 0.5), 100)
    _compare("A round layer in a thick ring of 40³", *runs)

    # A disc's own patches are skewed, and cost more than a box. So only the layers' share counts.
    spaces = [iw.DeRham(own.padded(0.07), 4, size=1 / 140) for own in (iw.box(1, 1), iw.disc(0.45))]
    runs = [
        _steps(space, sides, x)
        for space, x in zip(spaces, [(0.5, 0.5), (0, 0)])
        for sides in (None, _LAYER)
    ]
    box_bare, box_open, disc_bare, disc_open = least_seconds(*runs)
    ratio, unknowns = (
        disc_open / disc_bare / (box_open / box_bare),
        spaces[1].scalar_size / spaces[0].scalar_size,
    )
    detail = (
        f"layers take a disc to {disc_open / disc_bare:.2f} × "
        f"and a box to {box_open / box_bare:.2f} ×; "
        f"per unknown, the open disc takes {disc_open / box_open / unknowns:.2f} × the open box"
    )
    report(
        "Layers round a padded disc, over those round a box",
        f"{ratio:.2f} ×",
        "1.3 ×",
        ratio <= 1.3,
        detail,
    )


def _echo(
    near: iw.DeRham, far: iw.DeRham, sides: dict[str, Any], source: Any, points: Any
) -> float:
    """Against the same mesh, continued so far that nothing returns."""
    traces = []
    for space, layer in (near, {"right": iw.MatchedLayer(1.0)}), (far, {}):
        wave = iw.ExplicitWave(space, 1.0, sides | layer, iw.PointSource(source, iw.ricker(1.0)))
        traces.append(wave.solve(wave.initial_state(), 8, 0.05, receivers=points).traces.u)
    return float((np.abs(traces[0] - traces[1]).max(axis=0) / np.abs(traces[1]).max(axis=0)).max())


def layer_echoes() -> None:
    """The echo of a Ricker wavelet from a layer of one wavelength, at p = 4."""
    for count in 6, 8, 12:
        near, far = (iw.DeRham(iw.box(3).padded(w, "right"), 4, size=1 / count) for w in (1, 8))
        echo = _echo(near, far, {"left": "neumann"}, (1.0,), [(2.0,)])
        report(f"The echo of a layer of {count} elements", f"{echo:.0e}")
    for slope in 0.1, 0.3:
        near, far = (
            iw.DeRham(
                iw.NurbsPatch([[0, 0, 1, 1]] * 2, [[(x, -4), (x, slope * x)] for x in (-3, end)]),
                4,
                (10 * (end + 3), 48),
            )
            for end in (3, 6)
        )
        points = [(1.8, 1.8 * slope - 0.05), (1.8, -1)]
        echo = _echo(near, far, {"top": "neumann"}, (0, -0.6), points)
        report(
            f"The echo under ground that slopes by {math.degrees(math.atan(slope)):.0f}°",
            f"{echo:.0e}",
        )


@on_threads(1)
def implicit_layers() -> None:
    """`Wave` with layers against absorbing sides, on 40² elements at p = 4 and order 4."""
    space = iw.DeRham(iw.box(1, 1), 4, 40)

    def run(sides: Any) -> Callable[[], Any]:
        wave = iw.Wave(space, 1.0, boundary=sides)
        start = wave.initial_state(
            u1=lambda x, y: np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 8e-3)
        )
        return lambda: wave.solve(start, 1.0, 0.0125, 4)

    usual, ours = least_seconds(run("absorbing"), run(iw.MatchedLayer(0.2)), repeats=2)
    detail = f"{duration(ours)} against {duration(usual)}"
    report("Wave with layers, over absorbing sides", f"{ours / usual:.1f} ×", detail=detail)
