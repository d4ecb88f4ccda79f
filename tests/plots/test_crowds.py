"""Pictures of domains with many patches and names."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from patchwork import block

import iga_wave as iw
from iga_wave.plots.labels import Labels


def drawn(domain, dim=2):
    figure = FigureCanvasAgg(Figure((6, 6))).figure
    return domain.plot(figure.add_subplot(projection="3d" if dim == 3 else None))


def shown(ax):
    ax.figure.canvas.draw()
    return [text for text in ax.texts if text.get_visible()]


def numbers(ax):
    ax.figure.canvas.draw()
    return set(map(int, ax.findobj(Labels)[0].shown))


def tiles(count, **names):
    return iw.Multipatch(
        [block((i, i + 1), (j, j + 1)) for i, j in np.ndindex(count, count)], **names
    )


def test_each_name_is_written_once_and_numbers_appear_on_zooming_in():
    floor = [(20 * i, "bottom") for i in range(20)]
    ax = drawn(tiles(20, boundaries={"_floor$": floor, "door": [(7, "left")]}))
    places = {text.get_text(): text.get_position() for text in shown(ax)}
    assert len(shown(ax)) == 2
    assert (tuple(places["door"]), places["_floor$"][1]) == ((0, 7.5), 0)
    key = [text.get_text() for text in ax.get_legend().get_texts()]
    assert key == ["_floor$", "door", "no name", "interface"]
    assert not numbers(ax)
    ax.set(xlim=(3, 5), ylim=(6, 8))
    assert numbers(ax) == {66, 67, 86, 87}


def test_many_names_do_not_collide():
    pieces = {f"piece {j}": [(j, "left")] for j in range(12)}
    strips = {f"strip {i}": range(12 * i, 12 * i + 12) for i in range(12)}
    ax = drawn(tiles(12, boundaries=pieces, subdomains=strips))
    texts = shown(ax)
    assert sum(text.get_text() in pieces for text in texts) >= 4
    assert sum(text.get_text() in strips for text in texts) == 12
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.fully_overlaps(b) for a, b in combinations(boxes, 2))
    assert len(np.unique(ax.collections[0].get_facecolor(), axis=0)) == 12


@pytest.mark.slow
def test_a_solid_names_the_sides_that_can_be_seen():
    ax = drawn(iw.box(1, 1, 1).partition(64), 3)
    ax.view_init(30, 45)
    assert sorted(text.get_text() for text in shown(ax)) == ["back", "right", "top"]
