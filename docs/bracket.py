"""Draws the README's picture, bracket.png: a wave in a bracket of 17 patches."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import iga_wave as iw

ARC, ARC_WEIGHTS = np.array([1 - 1j, 2, 1 + 1j]) / np.sqrt(2), [1, np.sqrt(0.5), 1]
LINE = np.array([1 - 1j, 1, 1 + 1j])


def around_hole(centre: complex, radius: float, rounded: int | None = None) -> list[iw.NurbsPatch]:
    """Four patches between a hole and a square of side 2. One of its sides may be `rounded`."""
    patches = []
    for k in range(4):
        outer, weights = (np.sqrt(2) * ARC, ARC_WEIGHTS) if k == rounded else (LINE, [1, 1, 1])
        net = centre + 1j**k * np.array([radius * ARC, outer])
        knots = [0, 0, 1, 1], [0, 0, 0, 1, 1, 1]
        patches.append(
            iw.NurbsPatch(knots, np.dstack([net.real, net.imag]), [ARC_WEIGHTS, weights])
        )
    return patches


holes = (-1 + 2j, 0.3), (-3 + 2j, 0.3), (-5 + 2j, 0.55, 2), (2 - 1j, 0.55, 3)
bracket = iw.Multipatch([iw.quarter_ring(1, 3), *(p for own in holes for p in around_hole(*own))])
space = iw.DeRham(bracket, degree=4, size=0.05, wide_ends=True)
source = iw.PointSource((0.9, 1.9), iw.ricker(2.2))
wave = iw.ExplicitWave(space, c=1.0, boundary="neumann", source=source)
state = wave.solve(wave.initial_state(), t_end=3.7).final

figure = Figure((8, 4.6), layout="constrained")
ax = state.phi.plot(figure.add_subplot(), colorbar=False)
for (patch, axis, end), *_ in bracket.interfaces:
    grid = [[end] if a == axis else np.linspace(0, 1, 9) for a in range(2)]
    ax.plot(*bracket.patches[patch].points(grid).reshape(2, -1), color="0.45", linewidth=0.4)
ax.set_axis_off()
figure.savefig(Path(__file__).with_name("bracket.png"), dpi=100)
