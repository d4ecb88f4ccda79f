"""Pictures of fields on several patches, and of solids."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from patchwork import block, shuffled
from PIL import Image

import iga_wave as iw
from iga_wave import plots
from iga_wave.plots import sampling
from iga_wave.plots.solid_views import Cutaway


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setitem(sampling._CELLS, 3, 20_000)


def drawn(field, **options):
    ax = Figure((3, 3)).add_subplot(projection="3d" if field.space.dim == 3 else None)
    return field.plot(ax, colorbar=False, **options)


def pixels(ax):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba(), float)


def wave(*x):
    return x[0] * x[-1] - 0.4


@pytest.mark.slow_but_one
@pytest.mark.parametrize("dim", [2, 3])
def test_interfaces_do_not_show(dim):
    whole = block(*[(0, 2), (0, 1), (0, 1)][:dim])
    cut = iw.Multipatch(shuffled(whole.partition(4).patches, 0)[0])
    options = {"cut": ((1, 0.3, 0.5), (0.2, -1, 0.3))} if dim == 3 else {}
    one, many = (
        pixels(drawn(iw.DeRham(domain, 3, 2).project_scalar(wave), **options))
        for domain in (whole, cut)
    )
    assert (np.abs(one - many).max(axis=2) > 60).sum() < 20  # a seam is hundreds of pixels long
    assert (np.ptp(one[..., :3], axis=2) > 20).sum() > 300  # and there is colour


def test_patches_of_a_line_make_one_curve():
    line = iw.Multipatch(shuffled(iw.box(2).partition(4).patches, 0)[0])
    (curve,) = drawn(iw.DeRham(line, 3, 2).project_scalar(wave)).lines
    x, y = curve.get_data()
    assert np.diff(x).min() > -1e-14
    assert_allclose([x[0], x[-1], *y], [0, 2, *wave(x)], atol=1e-12)


def test_a_disc_has_only_its_circle_for_an_outline():
    ax = drawn(iw.DeRham(iw.disc(2), 2, 2).project_scalar(wave))
    assert_allclose(np.hypot(*np.hstack([line.get_data() for line in ax.lines])), 2)


def test_a_cut_through_a_ball_has_the_right_area_and_values():
    field = iw.DeRham(iw.ball(), 3, 3).project_scalar(wave)
    normal = np.array([1, 2, 2]) / 3
    view = Cutaway(field.space, [field], (0.5 * normal, normal))
    on_cut = view.anchors
    assert_allclose(view.points[on_cut] @ normal, 0.5)
    assert view.sizes[on_cut].sum() == pytest.approx(0.75 * np.pi, 0.01)
    assert view.sizes[on_cut.stop :].sum() == pytest.approx(3 * np.pi, 0.01)
    inside = np.flatnonzero(np.linalg.norm(view.points, axis=1) < 0.99)[::50]
    assert_allclose(view.values(field)[inside, 0], field(*view.points[inside].T), atol=0.02)


@pytest.mark.parametrize("gap", [-1e-9, 0, 1e-9])
def test_a_cut_along_an_interface_is_drawn_once(gap):
    cube = iw.box(1, 1, 1)
    shifts = [-1 - gap, 0, 0], [gap, 0, 0]
    domain = iw.Multipatch([iw.NurbsPatch(cube.knots, cube.control_points + x) for x in shifts])
    view = Cutaway(iw.DeRham(domain, 1, 1), [], ((0, 0, 0), (1, 0, 0)))
    assert view.sizes[view.anchors].sum() == pytest.approx(1)


@pytest.mark.parametrize("centre", [(0.5, 0.3, 0.7), (2.6, 0.8, 0.2)])
def test_the_cut_finds_the_wave(centre):
    space = iw.DeRham(iw.box(3, 1, 1), 2, (24, 8, 8))
    field = space.project_scalar(
        lambda *x: np.exp(-30 * sum((a - b) ** 2 for a, b in zip(x, centre)))
    )
    view = Cutaway(space, [field], None)
    assert np.linalg.norm(view.points[view.anchors] - centre, axis=1).min() < 0.06


def test_a_spike_does_not_set_the_scale():
    x = np.linspace(-5, 5, 10_001)
    smooth, sizes = np.exp(-(x**2)), np.ones_like(x)
    assert sampling.scale_top(smooth, sizes) == 1
    assert sampling.scale_top(np.where(x == 5, -50, smooth), sizes) < 2


def test_slices_arrows_and_vector_formats(tmp_path):
    space = iw.DeRham(iw.box(1, 1, 1).split(0, [0.5]), 2, 2)
    state = iw.Wave(space, 1).initial_state(wave, wave)
    ax = drawn(state.phi, arrows=state.v, slices=[(2, 0.25)], limit=2)
    assert ax.collections[0].get_clim() == (-2, 2)
    values = ax.collections[0].get_array()
    assert (values.min(), values.max()) == pytest.approx((-0.4, -0.15))
    ax.figure.savefig(tmp_path / "slice.pdf")
    assert b"/Image" in (tmp_path / "slice.pdf").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cut": (0, 0, 1)}, "point and a normal"),
        ({"cut": ((0, 0, -1), (0, 0, 1))}, "whole solid"),
        ({"cut": ((0, 0, 0), (0, 0, 1)), "slices": [(0, 0.5)]}, "give one"),
        ({"slices": [(3, 0.5)]}, "slices must be"),
    ],
)
def test_bad_cuts(options, message):
    with pytest.raises(ValueError, match=message):
        drawn(iw.DeRham(iw.box(1, 1, 1), 1, 1).project_scalar(1), **options)


@pytest.mark.slow
@pytest.mark.parametrize("dim", [2, 3])
def test_animation_of_several_patches(dim, tmp_path):
    solver = iw.Wave(iw.DeRham(iw.box(*[1] * dim).split(0, [0.5]), 2, 2), 1)
    solver.solve(solver.initial_state(u1=wave), 0.2, 0.1, save_every=1).animate(tmp_path / "w.gif")
    with Image.open(tmp_path / "w.gif") as image:
        assert image.n_frames == 3


def test_many_traces_get_a_scale_in_place_of_a_legend():
    solver = iw.Wave(iw.DeRham(iw.box(1), 2, 4), 1)
    run = solver.solve(
        solver.initial_state(u1=1), 0.1, 0.1, receivers=np.linspace(0, 1, 30)[:, None]
    )
    ax = plots.plot_traces(run, Figure().add_subplot())
    assert ax.get_legend() is None
    assert len({tuple(line.get_color()) for line in ax.lines}) == 30
