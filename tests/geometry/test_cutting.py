import numpy as np
import pytest
from nutils import mesh
from patchwork import LINEAR, annulus, block, moved, shuffled, twisted_ring, widest_gap
from support import skewed

import iga_wave as iw
from iga_wave.adapters import from_nutils


def from_topology():
    topo, geom = mesh.rectilinear([np.linspace(0, 1, 5), np.linspace(0, 2, 4)])
    x, y = geom
    bent = np.stack([x + 0.1 * np.sin(y), y + abs(x - 0.5)])
    return from_nutils(topo.withboundary(inlet="left"), bent)


def unclamped():
    points = np.stack(np.meshgrid(np.arange(6.0) ** 1.2, [0, 1], indexing="ij"), -1)
    return iw.NurbsPatch([np.arange(10), LINEAR], points, 1 + points[..., 0] / 9)


GEOMETRIES = {
    "line": lambda: skewed(1),
    "skewed": lambda: skewed(3),
    "closed": annulus,
    "unclamped": unclamped,
    "nutils": from_topology,
    "tilted": lambda: moved(iw.quarter_ring(), lambda x: x @ [[0.6, 0, 0.8], [0, 1, 0]] + 2),
}


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", GEOMETRIES)
def test_pieces_are_the_same_map(name):
    whole = GEOMETRIES[name]()
    for axis, (low, *_, high) in enumerate(whole.breaks):
        cuts = low + (high - low) * np.array([0.3, 0.5])
        domain = whole.split(axis, cuts)
        assert [patch.breaks[axis][0] for patch in domain.patches] == [low, *cuts]
        assert len(domain.interfaces) == 2 + (len(whole.survey.closed) * (1 if axis else 3))
        assert domain.measure == pytest.approx(whole.measure, rel=1e-11)
        assert len(iw.Multipatch(domain.patches).interfaces) == len(domain.interfaces)
        for patch in domain.patches:
            grid = [np.linspace(own[0], own[-1], 6) for own in patch.breaks]
            inside = [np.r_[x[:-1], x[-1] - 1e-13] for x in grid]  # its own side of a kink
            assert patch.points(grid) == pytest.approx(whole.points(grid), abs=1e-12)
            assert patch.gradients(grid) == pytest.approx(whole.gradients(inside), abs=1e-9)


def test_names_keep_their_meaning():
    domain = from_topology().split(0, 0.5).split(1, 0.5)
    assert domain.named_sides("inlet") == domain.named_sides("left") == [(0, 0, 0), (1, 0, 0)]
    assert domain.named_sides("top") == [(1, 1, 1), (3, 1, 1)]
    assert domain.named_sides("outlet") == []


def test_a_piece_evaluates_functions_of_its_toolkit():
    whole = from_topology()
    part = whole.split(0, 0.5).patches[1]
    mapped = part.on(part.breaks)
    assert part.adopt(whole.geom[1], "f")(mapped) == pytest.approx(mapped.positions[1].ravel())


def test_slits_and_subdomains_are_cut_too():
    patches = [block((0, 1), (0, 1)), block((1, 2), (0, 1))]
    domain = iw.Multipatch(patches, slits=[(0, "right")], subdomains={"steel": [1]}).split(1, 0.5)
    assert domain.parents == (0, 0, 1, 1)
    assert domain.subdomains == {"steel": (2, 3)}
    assert domain.slits == ((0, 0, 1), (1, 0, 1))
    assert len(domain.interfaces) == 2


@pytest.mark.parametrize(
    ("lengths", "count", "shape"),
    [
        ((1,), 7, (7,)),
        ((1, 1), 1, (1, 1)),
        ((1, 1), 16, (4, 4)),
        ((3, 2), 6, (3, 2)),
        ((8, 1), 8, (8, 1)),
        ((1, 1, 1), 8, (2, 2, 2)),
        ((1, 2, 1), 2, (1, 2, 1)),
        ((2, 1), 3, (3, 1)),
    ],
)
def test_a_box_is_partitioned_into_compact_blocks(lengths, count, shape):
    domain = iw.box(*lengths).partition(count)
    assert len(domain.patches) == count
    for patch in domain.patches:
        assert patch.ranges == pytest.approx(1 / np.array(shape))


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("make", "count"),
    [
        (iw.quarter_ring, 16),
        (annulus, 11),
        (from_topology, 6),
        (lambda: iw.Multipatch(shuffled(iw.disc().patches, 1)[0]), 30),
        (lambda: iw.Multipatch(shuffled(iw.ball().patches, 2)[0]), 30),
        (lambda: iw.Multipatch([twisted_ring()]), 6),
        (lambda: iw.Multipatch([block((0, 1), (0, 1)), block((1, 10), (0, 1))]), 10),
    ],
)
def test_a_partition_conforms_and_is_balanced(make, count):
    whole = make()
    domain = whole.partition(count)
    measures = np.array([patch.measure for patch in domain.patches])
    assert len(measures) == pytest.approx(count, rel=0.2)
    assert measures.sum() == pytest.approx(whole.measure, rel=1e-9)
    assert measures.max() < 1.5 * measures.mean()
    assert widest_gap(domain) < 1e-12
    assert iw.Multipatch(domain.patches).same_map(domain)


def test_a_cut_through_a_twist_comes_back_in_the_other_direction():
    domain = iw.Multipatch([twisted_ring()]).split(0, 0.3)
    assert len(domain.patches) == 9
    assert widest_gap(domain) < 1e-13


@pytest.mark.parametrize(
    ("axis", "parameters", "message"),
    [
        (2, 0.5, "axis must be one of 0, 1"),
        (0, [0.6, 0.4], "increases strictly"),
        (0, [0.5, 0.5], "increases strictly"),
        (0, [0.5, 0.5 + 1e-12], "too close"),
        (0, [0.5, 1], "strictly inside.*but 1 does not"),
        (0, np.nan, "finite"),
    ],
)
def test_bad_cuts(axis, parameters, message):
    with pytest.raises(ValueError, match=message):
        iw.box(1, 1).split(axis, parameters)


@pytest.mark.parametrize(
    ("count", "error"), [(0, ValueError), (2.5, TypeError), (10**12, iw.TooLargeError)]
)
def test_bad_counts(count, error):
    with pytest.raises(error, match=r"count|partition"):
        iw.box(1, 1).partition(count)
