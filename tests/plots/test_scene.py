"""The renderer of 3D pictures."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from patchwork import LINEAR

import iga_wave as iw
from iga_wave.plots.raster import Raster
from iga_wave.plots.scene import Lines, Scene, on_screen
from iga_wave.plots.skin import Skin


def test_triangles_that_pass_through_each_other_show_the_nearer_at_each_pixel():
    corners = np.array([(-20.0, -20.0), (60, -20), (-20, 60)])
    depths = corners[:, 0], 10 - corners[:, 0]
    raster = Raster(np.array([np.column_stack([corners, x, x]) for x in depths]), 10, 4)
    x = np.arange(10) + 0.5
    assert raster.channels[..., 0] == pytest.approx(np.tile(np.minimum(x, 10 - x), (4, 1)))
    assert raster.shows(np.array([(2.5, 2, 2.5), (2.5, 2, 6)])).tolist() == [True, False]


@pytest.mark.parametrize("vertical_axis", ["z", "y"])
@pytest.mark.parametrize(
    ("is_mirrored", "kind"), [(False, "ortho"), (True, "ortho"), (False, "persp")]
)
def test_a_triangle_hides_what_is_behind_it_from_either_side(vertical_axis, is_mirrored, kind):
    ax = FigureCanvasAgg(Figure((2, 2))).figure.add_subplot(projection="3d")
    ax.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(1, -1) if is_mirrored else (-1, 1))
    triangle = np.array([[(0, y, z, 0, 0, 0) for y, z in [(-1, -1), (1, -1), (0, 1)]]], float)
    lines = [
        Lines(np.array([[(x, 0, -0.5), (x, 0, 0.2)]]), colour, 6)
        for x, colour in [(0.1, "red"), (-0.1, "blue")]
    ]
    Scene(ax, triangle, np.full((1, 3, 3), 0.5), lines, light=(1, 0))
    ax.set_proj_type(kind)
    towards_x = 0 if vertical_axis == "z" else 90
    for azimuth, colour in (towards_x, [255, 0, 0]), (towards_x + 180, [0, 0, 255]):
        ax.view_init(0, azimuth, vertical_axis=vertical_axis)
        ax.figure.canvas.draw()
        image = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]
        x, y = on_screen(ax, np.array([(0, 0, 0), (0, 0.5, -0.7)])).astype(int).T
        assert image[y, x].tolist() == [colour, [128] * 3]


@pytest.mark.parametrize(
    ("rise", "length"), [(1, 3 + 2 * 2**0.5 + 2), (0.1, 2 + 2 * 1.01**0.5 + 2)]
)
def test_only_a_sharp_kink_within_a_patch_is_an_edge(rise, length):
    net = [[(x, y, z) for y in (0, 1)] for x, z in [(0, 0), (1, 0), (2, rise)]]
    sheet = iw.NurbsPatch([[0, 0, 0.5, 1, 1], LINEAR], net)
    edges = Skin(sheet, [(0, [np.linspace(0, 1, 5)] * 2)]).edges
    assert np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1).sum() == pytest.approx(length)
