"""Pictures of curved surfaces and of axisymmetric domains."""

import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from patchwork import LINEAR, block
from PIL import Image
from surfaces import revolved, sphere

import iga_wave as iw
from iga_wave.plots import sampling
from iga_wave.plots.views import direction


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setitem(sampling._CELLS, 2, 2000)


def new_axes(projection="3d"):
    return FigureCanvasAgg(Figure((3, 3))).figure.add_subplot(projection=projection)


def red_and_blue(ax):
    """The numbers of pixels."""
    ax.figure.canvas.draw()
    red, _, blue, _ = np.asarray(ax.figure.canvas.buffer_rgba(), int).T
    return (red > blue + 30).sum(), (blue > red + 30).sum()


def test_a_sphere_turns_its_pulse_to_the_viewer_and_hides_its_back():
    centre = np.array([-0.6, 0.8, 0])

    def spots(*x):
        return np.exp(4 * (centre @ np.array(x) - 1)) - 0.5 * np.exp(
            -4 * (centre @ np.array(x) + 1)
        )

    ax = iw.DeRham(sphere(), 3, 5).project_scalar(spots).plot(new_axes(), colorbar=False)
    assert direction(ax.elev, ax.azim) @ centre > 0.8
    red, blue = red_and_blue(ax)
    assert (red > 1000, blue) == (True, 0)


def test_both_faces_of_an_open_surface_are_painted():
    bowl = iw.DeRham(revolved(LINEAR, [(0, 0), (1, 0.3)]), 2, 8).project_scalar(1.0)
    ax = bowl.plot(new_axes(), colorbar=False)
    for elevation in 80, -80:
        ax.view_init(elevation, 0)
        assert red_and_blue(ax)[0] > 3000


def test_a_surface_shows_the_numbers_of_the_patches_in_front():
    domain = sphere()
    ax = domain.plot(new_axes())
    ax.view_init(30, 40)
    ax.figure.canvas.draw()
    middles = np.array([own.on_unit([np.array([0.5])] * 2).columns[:, 0] for own in domain.patches])
    front = np.flatnonzero(middles @ direction(30, 40) > 0)
    assert [int(text.get_text()) for text in ax.texts if text.get_visible()] == front.tolist()


@pytest.mark.slow
def test_a_movie_of_a_surface():
    wave = iw.ExplicitWave(iw.DeRham(sphere(), 2, 4), 1.0)
    run = wave.solve(wave.initial_state(lambda x, y, z: z), 1.0, 0.5, save_every=1)
    assert Image.open(io.BytesIO(run.animate(field="v", dpi=30).data)).n_frames == 3


def test_pictures_show_the_axis():
    pipe = block((0.5, 1), (2, 3)).axisymmetric("y")
    field = iw.DeRham(pipe, 2, 2).project_scalar(1.0)
    for picture in pipe, field.space, field:
        ax = picture.plot(new_axes(None))
        assert ax.get_xlim()[0] < 0
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (radius)", "y (axis)")
        assert list(ax.lines[-1].get_xdata()) == [0, 0]
    key = iw.box(1, 1).axisymmetric("x").plot(new_axes(None)).get_legend()
    assert [text.get_text() for text in key.get_texts()] == ["left", "right", "top", "axis"]
