import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image
from support import gentle_c, patch

import iga_wave as iw
from iga_wave import plots


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def short_run(name, **options):
    wave = iw.Wave(iw.DeRham(patch(name), 2, 8), 1)
    return wave.solve(wave.initial_state(gentle_c, gentle_c), 0.2, 0.1, **options)


def test_an_annulus_has_round_boundaries_and_a_centred_scale():
    ax = Figure().add_subplot()
    assert plots.plot_state(short_run("annulus").final, ax) is ax
    low, high = ax.collections[0].get_clim()
    assert low == -high < 0
    assert ax.get_aspect() == 1
    radii = [np.hypot(*line.get_data()) for line in ax.lines]
    assert [(r.min(), r.max()) for r in radii] == [pytest.approx((1, 1)), pytest.approx((2, 2))]


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("name", "label"), [("line", ""), ("flat_xz", "z"), ("disc_polar", "y"), ("box", "y")]
)
def test_fields_draw_in_every_dimension(name, label):
    state = short_run(name).final
    for field in (state.phi, state.v):
        ax = field.plot()
        ax.figure.canvas.draw()
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", label)


def test_curves():
    run = short_run("quarter_ring", receivers=[(1, 1), (0.5, 1.2)])
    assert run.plot().get_yscale() == "log"
    assert np.array_equal(plots.plot_traces(run).lines[1].get_ydata(), run.traces.phi[:, 1])
    ax = plots.plot_convergence({"a": ([0.5, 0.25], [1, 0.125])}, slopes=[3])
    x, y = np.log(ax.lines[1].get_data())
    assert np.ptp(y) / np.ptp(x) == pytest.approx(3)
    assert len(plots.plot_convergence({"one mesh": ([0.5, 0.5], [1, 0.125])}).lines) == 1


@pytest.mark.slow_but_one
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["line", "quarter_ring"])
def test_animation(name, tmp_path, monkeypatch):
    monkeypatch.setitem(pyplot.rcParams, "figure.constrained_layout.use", True)
    movie = short_run(name, save_every=1).animate(tmp_path / "wave.gif")
    with Image.open(tmp_path / "wave.gif") as image:
        assert image.n_frames == 3
    assert "data:image/gif" in movie._repr_html_()
    with pytest.raises(ValueError, match="save_every"):
        short_run(name).animate()


def test_reprs():
    run = short_run("annulus")
    assert "2 steps from t = 0 to 0.2" in repr(run)
    assert repr((run, run.final, run.final.phi)).isascii()  # any terminal can print them
    assert "t = 0.2" in repr(run.final)
    assert "degree 2, 8x8 elements, periodic (0,)" in repr(run.final.phi)
    assert "measure 9.42478" in repr(run.final.space.geometry)
