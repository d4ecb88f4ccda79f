from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from patchwork import annulus, block, shuffled

import iga_wave as iw
from iga_wave import plots


def new_axes(dim):
    return FigureCanvasAgg(Figure()).figure.add_subplot(projection="3d" if dim == 3 else None)


def shown(ax):
    ax.figure.canvas.draw()
    return [text for text in ax.texts if text.get_visible()]


def words(ax):
    return sorted(text.get_text() for text in shown(ax))


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_line_and_a_ring_show_their_numbers_and_outer_sides():
    assert words(iw.box().split(0, 0.5).plot(new_axes(1))) == ["0", "1", "left", "right"]
    ax = annulus().plot(new_axes(2))
    assert words(ax) == ["left", "right"]
    radii = {text.get_text(): np.hypot(*text.get_position()) for text in ax.texts}
    assert radii == pytest.approx({"left": 1, "right": 2}, abs=1e-3)


def test_named_boundaries_are_in_the_key():
    ax = iw.disc().plot(new_axes(2))
    assert words(ax) == sorted([*"01234", *(f"{k}:right" for k in range(1, 5)), "outer"])
    assert key(ax) == ["outer", "interface"]


def test_every_label_is_a_key_of_the_side_that_it_stands_at():
    turned = iw.Multipatch(shuffled(iw.box(2, 2).partition(4).patches, 0)[0])
    ax = turned.plot(new_axes(2))
    assert key(ax) == ["interface"]  # A bare "left" names no side of these patches.
    tags = {text.get_text(): text.get_position() for text in shown(ax) if text.get_text()[1:]}
    assert len(tags) == 8
    for tag, place in tags.items():
        number, axis, end = turned.patch_side((int(tag[0]), tag[2:]))
        middle = [[end] if a == axis else [0.5] for a in range(2)]
        assert turned.patches[number].on_unit(np.array(middle, float)).columns[
            :, 0
        ] == pytest.approx(place)


def test_a_thin_plate_names_only_the_face_that_is_turned_to_the_viewer():
    ax = iw.box(1, 1, 1e-4).plot(new_axes(3))
    for elevation, seen, hidden in (60, "back", "front"), (-60, "front", "back"):
        ax.view_init(elevation, 30)
        assert set(words(ax)) & {seen, hidden} == {seen}


def test_a_solid_labels_the_faces_that_can_be_seen():
    ax = iw.box(1, 1, 1).plot(new_axes(3))
    ax.view_init(30, 45)
    assert words(ax) == ["back", "right", "top"]
    ax.view_init(-30, 225)
    assert words(ax) == ["bottom", "front", "left"]
    (turned,), _ = shuffled([iw.box(1, 1, 1)], 0)
    ax = turned.plot(new_axes(3))
    ax.view_init(30, 45)
    assert [max(text.get_position_3d()) for text in shown(ax)] == pytest.approx([1, 1, 1])


def test_one_patch_hides_the_label_of_another():
    ranges = [
        ((2, 3), (0, 1)),
        ((0, 1), (0, 1)),
        ((0, 1), (1, 2)),
        ((1, 2), (1, 2)),
        ((2, 3), (1, 2)),
    ]
    domain = iw.Multipatch([block(*own, (0, 1)) for own in ranges])
    for patches, expected in ((None, False), ([1], True)):
        ax = domain.plot(new_axes(3), patches=patches)
        ax.view_init(5, 0)
        assert ("1:right" in words(ax)) == expected


def test_labels_never_collide_and_zooming_shows_more():
    ax = iw.box(30, 1).partition(30).plot(new_axes(2))
    ax.figure.set_size_inches(3, 3)
    boxes = [text.get_window_extent() for text in shown(ax)]
    assert not any(a.fully_overlaps(b) for a, b in combinations(boxes, 2))
    assert not set(words(ax)) >= {"20", "21"}
    ax.set_xlim(19, 23)
    assert set(words(ax)) >= {"20", "21"}


def test_a_mesh_has_one_line_per_breakpoint():
    ax = plots.plot_mesh(iw.DeRham(iw.quarter_ring(), 2, (4, 3)), new_axes(2))
    lines = ax.collections[1].get_segments()
    assert len(lines) == 3 + 2
    for line, radius in zip(lines, (1.25, 1.5, 1.75)):
        assert np.hypot(*line.T) == pytest.approx(radius)


def test_bad_arguments():
    with pytest.raises(ValueError, match="patch numbers from 0 to 4"):
        iw.disc().plot(new_axes(2), patches=[5])
    with pytest.raises(ValueError, match="projection='3d'"):
        iw.box(1, 1, 1).plot(new_axes(2))
    with pytest.raises(TypeError, match="domain must be a Geometry"):
        plots.plot_domain("disc")
