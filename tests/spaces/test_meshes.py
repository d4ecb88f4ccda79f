import numpy as np
import pytest
from nutils import mesh
from patchwork import LINEAR, annulus, block, shuffled, twisted_ring, widest_gap
from scipy.linalg import eigh

import iga_wave as iw
from iga_wave.adapters import from_nutils
from iga_wave.spaces.periodicity import space_joins
from iga_wave.splines.quadrature import gauss

UNIT = (0, 1)


def build_meshes(*arguments, **options):
    return [patch.splines for patch in iw.DeRham(*arguments, **options).patches]


def kinked(x, kink):
    """A strip from the straight side x[0] to the side x[1], which has a corner at y = kink."""
    points = np.stack(np.meshgrid(np.array(x, float), [0, kink, 1], indexing="ij"), -1)
    points[1, 1, 0] += 0.1
    return iw.NurbsPatch([LINEAR, [0, 0, kink, 1, 1]], points)


def breaks_of(meshes):
    return [[splines.breaks for splines in own] for own in meshes]


def element_lengths(patch, splines):
    points = patch.points([s.breaks for s in splines])
    return [np.linalg.norm(np.diff(points, axis=a + 1), axis=0) for a in range(patch.dim)]


DOMAINS = {
    "kinks": lambda: [kinked((0, -1), 0.3), kinked((0, 1), 0.55)],
    "disc": lambda: iw.disc().patches,
    "ball": lambda: iw.ball().patches,
    "rings": lambda: annulus().split(0, 0.3).patches,
    "twist": lambda: [twisted_ring()],
}


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", DOMAINS)
def test_meshes_match_and_do_not_depend_on_the_orientation(name):
    patches = DOMAINS[name]()
    turned, order = shuffled(patches, 5)
    domain, other = iw.Multipatch(patches), iw.Multipatch(turned)
    for options in ({}, {"elements": 7}, {"size": 0.3}, {"size": 0.2, "wide_ends": True}):
        plain, meshes = build_meshes(domain, 3, **options), build_meshes(other, 3, **options)
        assert widest_gap(other, breaks_of(meshes)) < 1e-12
        for interface in other.interfaces:
            for axis, other_axis, flip in interface.pairs:
                one = meshes[interface.first.patch][axis].multiplicities
                two = meshes[interface.second.patch][other_axis].multiplicities
                assert list(one) == list(two[:: -1 if flip else 1])
        for new, old in enumerate(order):
            lengths = [
                np.sort(np.concatenate(element_lengths(*pair), axis=None))
                for pair in ((turned[new], meshes[new]), (patches[old], plain[old]))
            ]
            assert lengths[0] == pytest.approx(lengths[1], abs=1e-12)


def test_both_sides_get_the_kinks_of_either():
    for _, splines in build_meshes(iw.Multipatch(DOMAINS["kinks"]()), 3, 8):
        assert splines.breaks[splines.multiplicities == 3] == pytest.approx([0.3, 0.55])


def test_knots_that_no_map_needs_leave_no_slivers():
    def strip(x, knots):
        points = np.stack(np.meshgrid(x, knots, indexing="ij"), -1)
        return iw.NurbsPatch([LINEAR, [0, *knots, 1]], points)

    first = strip((0, 1), [0, 0.5, 1])
    for knots, breaks in (([0, 0.499, 1], [0, 0.5, 1]), ([0, 0.1, 0.5, 1], [0, 0.1, 0.5, 1])):
        meshes = build_meshes(iw.Multipatch([first, strip((1, 2), knots)]), 2)
        assert [list(own[1].breaks) for own in meshes] == [breaks] * 2


def test_knots_within_the_tolerance_are_one():
    domain = iw.Multipatch([kinked((0, -1), 1 / 3), kinked((0, 1), 0.3333333)])
    meshes = build_meshes(domain, 2)
    assert [list(own[1].breaks) for own in meshes] == [[0, 1 / 3, 1], [0, 0.3333333, 1]]


def test_tied_directions_take_the_finest_mesh_and_the_highest_degree():
    disc = iw.disc()
    meshes = build_meshes(disc, (2, 3), (4, 6))
    assert [[s.elements for s in own] for own in meshes] == [[6, 6]] + [[4, 6]] * 4
    assert [[s.degree for s in own] for own in meshes] == [[3, 3]] + [[2, 3]] * 4
    meshes = build_meshes(disc, 2, {0: (3, 5), 1: ([0, 0.9, 1], None)})
    assert [[s.elements for s in own] for own in meshes] == [[3, 5], [2, 5], [2, 5], [2, 3], [2, 3]]


def test_breakpoints_of_the_whole_serve_its_pieces():
    meshes = build_meshes(iw.box(3).split(0, 0.5), 2, [0, 0.1, 0.7, 1.0], wide_ends=True)
    assert [list(own[0].breaks) for own in meshes] == [[0, 0.1, 0.5], [0.5, 0.7, 1]]


def test_size_is_physical():
    ((x, y),) = build_meshes(iw.box(2, 0.5), 2, size=0.1)
    assert x.breaks == pytest.approx(np.linspace(0, 1, 21))
    assert y.elements == 5
    uneven = iw.NurbsPatch([[0, 0, 0, 1, 1, 1]], [[0], [0.1], [1]])
    (splines,) = build_meshes(uneven, 2, size=0.05)
    assert element_lengths(uneven, splines)[0] == pytest.approx(0.05, rel=0.01)
    fine = from_nutils(*mesh.rectilinear([np.linspace(0, 1, 30)]))
    assert build_meshes(fine, 2, size=0.25)[0][0].elements == 4
    ball = iw.ball()
    lengths = map(element_lengths, ball.patches, build_meshes(ball, 2, size=0.1))
    assert 0.09 < max(x.max() for own in lengths for x in own) < 0.102


def top_frequency(splines):
    points, weights = gauss(splines.breaks, splines.degree + 1)
    values = splines.basis(points).toarray()
    slopes = (splines.derivative_basis(points) @ splines.difference()).toarray()
    return np.sqrt(eigh(slopes.T * weights @ slopes, values.T * weights @ values)[0][-1])


@pytest.mark.parametrize(("degree", "g"), [(4, 1), (5, 1.1), (6, 1.4), (7, 1.8)])
def test_wide_ends_have_the_stated_widths(degree, g):
    ((splines,),) = build_meshes(iw.box(), degree, 20, wide_ends=True)
    widths = 1 + g * (np.exp(-np.arange(20)) + np.exp(-np.arange(20))[::-1])
    assert np.diff(splines.breaks) == pytest.approx(widths / widths.sum())


@pytest.mark.slow_but_one
@pytest.mark.parametrize("degree", range(2, 11))
def test_wide_ends_lower_the_top_frequency_also_at_a_kink(degree):
    plain, wide = (
        build_meshes(kinked(UNIT, 0.4), degree, 50, wide_ends=w)[0][1] for w in (False, True)
    )
    assert wide.elements == 50
    assert list(wide.breaks[wide.multiplicities == degree]) == [0.4]
    assert top_frequency(wide) < 0.8 * top_frequency(plain)


def test_wide_ends_keep_smooth_seams_and_milder_kinks():
    assert build_meshes(iw.box(), 4, 9, 0, wide_ends=True) == build_meshes(iw.box(), 4, 9, 0)
    widths = np.diff(build_meshes(iw.box(), 4, 20, 0, 0, wide_ends=True)[0][0].breaks)
    assert widths[0] / widths[10] == pytest.approx(2, rel=1e-3)
    half = annulus().split(1, 0.75).patches[0]
    splines = build_meshes(half, 4, 30, wide_ends=True)[0][1]
    assert list(splines.breaks[splines.multiplicities == 3]) == [0.25, 0.5]


def test_one_closed_patch_is_periodic_and_several_have_seams():
    ring = annulus()
    assert build_meshes(iw.Multipatch([ring]), 3, 8) == build_meshes(ring, 3, 8)
    assert space_joins(iw.Multipatch([ring]), None) == ({1}, ())
    assert space_joins(iw.Multipatch([ring], slits=[(0, "top")]), None) == (set(), ())
    halves = ring.split(0, 0.5)
    assert space_joins(halves, None) == space_joins(halves, 1) == (set(), halves.interfaces)


def test_periodic_joins_the_ends_of_each_row():
    domain = iw.quarter_ring().split(0, 0.5).split(1, [0.2, 0.7])
    seams = space_joins(domain, 1).interfaces[len(domain.interfaces) :]
    assert [seam[:2] for seam in seams] == [((2, 1, 1), (0, 1, 0)), ((5, 1, 1), (3, 1, 0))]
    marked = from_nutils(*mesh.rectilinear([4, 2], periodic=[0])).split(0, 0.5)
    assert len(space_joins(marked, None).interfaces) == 2
    assert len(space_joins(marked, ()).interfaces) == 1


L_SHAPE = [block(UNIT, UNIT), block((1, 2), UNIT), block(UNIT, (1, 2))]


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (iw.disc, {"periodic": 0}, "periodic needs patches whose directions agree"),
        (lambda: iw.quarter_ring().split(1, 0.5), {"periodic": 0}, "periodic: side.*do not match"),
        (lambda: iw.Multipatch(L_SHAPE), {"periodic": 0}, "periodic: side.*do not match"),
        (lambda: annulus().split(1, 0.5), {"periodic": ()}, "leaves out direction 1.*slits"),
        (lambda: annulus().split(0, 0.5), {"seam_continuity": 1}, "is for one patch"),
        (iw.disc, {"size": 0.1, "elements": 4}, "give one of them"),
        (iw.disc, {"size": -1}, "size must be positive"),
        (iw.disc, {"size": 1e-300}, "raise size"),
        (iw.disc, {"elements": 10**7}, "fewer elements"),
        (iw.disc, {"elements": {5: 3}}, "names patch 5"),
        (iw.disc, {"elements": [0, 0.2, 0.5]}, "direction 0 of patch 0 must run from 0 to 1"),
        (iw.box, {"wide_ends": "yes"}, "wide_ends must be True or False"),
    ],
)
def test_bad_meshes(make, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build_meshes(make(), 3, **options)
