import math
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special
from scipy.interpolate import BSpline, make_interp_spline
from scipy.spatial import KDTree
from support import ROOT, output_of, rate

import iga_wave as iw
from iga_wave.outlines.curves import Curve, Plane
from iga_wave.outlines.faces import Face, fill_faces
from iga_wave.outlines.fitting import fitted

sys.path.insert(0, str(ROOT / "benchmarks"))
from filling import least_jacobian, room, room_costs
from random_outlines import ellipse, random_outline

sys.path.pop(0)

PI = math.pi
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def points_on(domain, name):
    """Points [n, coordinate] of a named side."""
    t, parts = np.linspace(0, 1, 41), []
    for number, axis, end in domain.boundaries[name]:
        parts.append(
            domain.patches[number].points([t, [end]] if axis else [[end], t]).reshape(2, -1)
        )
    return np.hstack(parts).T


def test_rectilinear_rooms_become_exact_rectangles():
    assert len(iw.fill(SQUARE).patches) == 1
    domain = iw.fill([(0, 0), (7, 0), (7, 3.1), (4.3, 3.1), (4.3, 5), (0, 5)])
    areas = sorted(patch.measure for patch in domain.patches)
    assert areas == pytest.approx([4.3 * 1.9, 2.7 * 3.1, 4.3 * 3.1], abs=1e-13)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("floor", [[], [(1.5, 0)]], ids=["one patch", "two patches"])
def test_the_usual_names_are_the_walls_that_they_say(floor, sense):
    outline = [(0, 0), *floor, (4, 0), (4, 2), (0, 2)]
    for start in range(len(outline)):
        domain = iw.fill(np.roll(outline, start, axis=0)[::sense])
        for name, axis, level in ("left", 0, 0), ("right", 0, 4), ("bottom", 1, 0), ("top", 1, 2):
            sides = domain.named_sides(name)
            walls = [domain.patches[side.patch].on_side(side.side).positions for side in sides]
            assert all(wall[axis] == pytest.approx(level) for wall in walls)
            assert sum(np.ptp(wall[1 - axis]) for wall in walls) == pytest.approx((2, 4)[axis])


def test_the_usual_names_are_refused_where_they_would_mislead():
    diamond = iw.fill([(1, 0), (2, 1), {"door": [(1, 2), (0, 1)]}])
    derived = [diamond.extrude(1), diamond.split(0, 0.5), iw.Multipatch([diamond])]
    assert all(domain.named_sides("door") for domain in derived)
    step = iw.fill([(0, 0), (7, 0), (7, 3), (4, 3), (4, 5), (0, 5)])
    pillar = iw.fill(SQUARE, [0.4 + 0.2 * np.array(SQUARE)])
    for domain in diamond, *derived, step, pillar, iw.Multipatch(step.patches):
        assert not any(map(domain.named_sides, ["left", "right", "bottom", "top"]))
    with pytest.raises(ValueError, match=r"unknown side 'top'.*'door'"):
        iw.Wave(iw.DeRham(diamond, 2, 2), 1.0, boundary={"top": "neumann"})


def test_names_go_to_loops_and_pieces_and_the_rest_is_outer():
    outline = [(0, 0), (4, 0), {"door": [(4, 2), (3, 2)]}, {"door": [(1, 2), (0, 2)]}]
    holes = [{"pillar": ellipse((1, 1), 0.3, 0.3)}, [(3, 0.5), (3.5, 0.5), (3.5, 1), (3, 1)]]
    domain = iw.fill(outline, holes)
    assert np.hypot(*(points_on(domain, "pillar") - 1).T) == pytest.approx(0.3, abs=1e-14)
    x, y = points_on(domain, "door").T
    assert y == pytest.approx(2, abs=1e-15)
    assert np.abs(x - 2).min() == pytest.approx(1)
    assert np.abs(points_on(domain, "holes") - [3.25, 0.75]).max(axis=1) == pytest.approx(0.25)
    assert sorted(sum(domain.boundaries.values(), ())) == sorted(domain.outer_sides)
    assert domain.measure == pytest.approx(7.75 - 0.09 * PI, rel=1e-13)


def test_splines_stay_exact_and_their_knots_leave_no_slivers():
    # On these graphs x is linear in the parameter, so y is a known function of x.
    low, high = (
        make_interp_spline(x, np.column_stack([x, level + 0.03 * np.sin(5 * x)]))
        for x, level in ((np.linspace(0, 1, 9), 0), (np.linspace(0, 1, 9) ** 1.01, 0.3))
    )
    domain = iw.fill([{"low": low}, high(1), {"high": high}, high(0)])
    for name, spline in ("low", low), ("high", high):
        x, y = points_on(domain, name).T
        assert y == pytest.approx(spline(x)[:, 1], abs=1e-13)
    for patch in iw.DeRham(domain, 3, size=0.1).patches:
        assert all(np.diff(own).min() > 0.3 * np.diff(own).max() for own in patch.breaks)


@pytest.mark.parametrize("toolkit", ["igakit", "splipy", "geomdl"])
def test_the_rational_curves_of_toolkits_are_read(toolkit):
    knots, w = [0, 0, 0, 1, 1, 1], 0.5**0.5
    net = np.array([[1, 0, 0, 1], [w, w, 0, w], [0, 1, 0, 1]])
    basis = SimpleNamespace(knots=knots, order=3, periodic=-1)
    arc = {
        "igakit": SimpleNamespace(knots=[knots], control=net),
        "splipy": SimpleNamespace(bases=[basis], controlpoints=net, rational=True),
        "geomdl": SimpleNamespace(knotvector=knots, cpsize=[3], ctrlptsw=net, rational=True),
    }[toolkit]
    assert iw.fill([(0, 0), arc]).measure == pytest.approx(PI / 4, rel=1e-13)


@pytest.mark.parametrize(
    ("f", "distance"),
    [
        (lambda t: (t**3, np.sin(9 * t**3)), lambda x, y: y - np.sin(9 * x)),
        (lambda t: (t, np.sqrt(t)), lambda x, y: x - y * y),
        (lambda t: (t, np.abs(t - 0.3) + t * t), lambda x, y: y - np.abs(x - 0.3) - x * x),
        (
            lambda t: (t, np.exp(-1e4 * (t - 0.4) ** 2) / 50),
            lambda x, y: y - np.exp(-1e4 * (x - 0.4) ** 2) / 50,
        ),
    ],
)
def test_a_function_is_fitted_whatever_its_speed(f, distance):
    curve = fitted(lambda t: np.column_stack(f(t)), 1e-9)
    t = np.linspace(0, 1, 5001)
    assert np.abs(distance(*curve(t).T)).max() < 1e-8
    speeds = np.hypot(*curve.derivatives(t).T)
    assert speeds.min() > 0.9 * speeds.max()


KNOTS = np.r_[0, 0, 0, 0, 0.5, 0.500002, 1, 1, 1, 1]
GREVILLE = (KNOTS[1:-3] + KNOTS[2:-2] + KNOTS[3:-1]) / 3
ODD = {
    "a notch": ([(0, 0), (1, 0), (1, 1), (0.501, 1), (0.5, 0.3), (0.499, 1), (0, 1)], [], 0.9993),
    "a function of one number": (lambda t: (2 * t - 1, math.sqrt(4 * t * (1 - t))), [], PI / 2),
    "repeated points": ([(0, 0), (0, 0), (0, 1), (1, 1), (1, 0), (0, 0)], [], 1),
    "a far origin": (np.add(SQUARE, 1e6), [ellipse((1e6 + 0.5,) * 2, 0.2, 0.1)], 1 - PI / 50),
    "nanometres": (
        np.multiply(SQUARE, 1e-9),
        [ellipse((5e-10,) * 2, 2e-10, 1e-10)],
        1e-18 - PI * 2e-20,
    ),
    "a tiny hole": (SQUARE, [ellipse((0.3, 0.4), 1e-3, 1e-3)], 1 - PI * 1e-6),
    "a neck": (SQUARE, [ellipse((0.5, 0.3), 0.29999, 0.29999)], 1 - PI * 0.29999**2),
    "a cusp": ([lambda t: (t, t * t), lambda t: (1 - t, 2 * (1 - t) ** 2)], [], 1 / 3),
    "knots that nearly agree": (
        [BSpline(KNOTS, np.column_stack([GREVILLE, 1 + 0.2 * (GREVILLE == 1)]), 3), (1, 0), (0, 0)],
        [],
        1 + 0.2 * (1 - KNOTS[5]) / 4,
    ),
    "an astroid": (lambda t: (np.cos(2 * PI * t) ** 3, np.sin(2 * PI * t) ** 3), [], 3 * PI / 8),
}


@pytest.mark.slow_but_one
@pytest.mark.parametrize("case", ODD)
def test_odd_outlines_have_their_areas(case):
    outline, holes, area = ODD[case]
    domain = iw.fill(outline, holes)
    assert domain.measure / area == pytest.approx(1, abs=1e-8)
    assert least_jacobian(domain) > -1e-5  # it is zero in a cusp
    assert domain.slits == ()


@pytest.mark.slow_but_one
@pytest.mark.parametrize("seed", range(14))
def test_random_outlines_are_filled_without_a_fold(seed):
    outline, holes, area = random_outline(seed)
    domain = iw.fill(outline, holes)
    assert domain.measure == pytest.approx(area, rel=1e-8)
    assert least_jacobian(domain) > 0
    assert sorted(sum(domain.boundaries.values(), ())) == sorted(domain.outer_sides)


@pytest.mark.parametrize(
    ("outline", "holes", "place"),
    [
        ([(0, 0), (3, 3), (3, 0), (0, 1)], [], (0.75, 0.75)),
        ([(0, 0), (2, 0), (1, 0), (1, 1)], [], (1, 0)),
        (lambda t: (5 + np.sin(2 * PI * t + 1), np.sin(4 * PI * t + 2)), [], (5, 0)),
        (SQUARE, [ellipse((0.5, 0.3), 0.3, 0.3)], (0.5, 0)),
        (SQUARE, [ellipse((0.3, 0.3), 0.1, 0.1), ellipse((0.42, 0.46), 0.1, 0.1)], (0.36, 0.38)),
    ],
)
def test_a_crossing_is_refused_with_its_place(outline, holes, place):
    with pytest.raises(iw.GeometryError, match="crosses or touches") as error:
        iw.fill(outline, holes)
    found = re.search(r"\((.*), (.*)\)", str(error.value)).groups()
    assert np.array(found, float) == pytest.approx(place, abs=1e-3)


@pytest.mark.parametrize(
    ("outline", "holes", "message"),
    [
        (SQUARE, [ellipse((3, 3), 0.2, 0.2)], r"\(3.2, 3\) is misplaced"),
        (SQUARE, [ellipse((0.5, 0.5), r, r) for r in (0.3, 0.1)], "misplaced"),
        (SQUARE, [(0.2, 0.2), (0.4, 0.2), (0.3, 0.4)], r"write \[hole\]"),
        (SQUARE, ellipse((0.5, 0.5), 0.1, 0.1), r"write \[hole\]"),
        ([(0, 0), (1, np.nan), (0, 1)], [], r"outline\[1\] must be finite"),
        ([(0, 0), {"a": (1, 0)}, (0, 1)], [], "names no side"),
        ([(0, 0), "wall", (0, 1)], [], "must be a point"),
        ([(1, 1)] * 3, [], "single point"),
        ([lambda t: (t, 1 + (t > 0.3)), (1, 0), (0, 0)], [], r"jumps by 1 at \(0.3, 1\)"),
        (lambda t: (np.cos(t), np.sin(t), t), [], "z = 0"),
        (BSpline([0, 0, 1, 1], [0.0, 1.0], 1), [], "two coordinates"),
    ],
)
def test_bad_input_names_its_cause(outline, holes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        iw.fill(outline, holes)


@pytest.mark.slow
def test_a_gap_from_too_few_digits_is_warned_of():
    with pytest.warns(iw.PerformanceWarning, match="a line of length"):
        iw.fill([(0, 0), lambda t: (np.cos(t), np.sin(t)), (0.5403, 0.8415)])


def test_faces_that_share_a_curve_are_joined_subdomains():
    walls = [Curve.line(a, b) for a, b in zip(SQUARE, np.roll(SQUARE, -1, axis=0))]
    curves = [*walls, Curve.arc((0.5, 0.5), 0.25)]
    faces = [Face([[0, 1, 2, 3], [4]], ["water"]), Face([[4]], ["lens"])]
    domain = fill_faces(curves, faces, {"floor": [0], "rim": [4]}, Plane())
    lens = sum(domain.patches[number].measure for number in domain.subdomains["lens"])
    assert (lens, domain.measure) == pytest.approx((PI / 16, 1), rel=1e-13)
    assert list(domain.boundaries) == ["floor"]
    assert points_on(domain, "floor")[:, 1] == pytest.approx(0, abs=1e-15)
    with pytest.raises(iw.GeometryError, match=r"open at \(0, 1\)"):
        fill_faces(curves, [Face([[0, 1, 2]])], {}, Plane())


@pytest.mark.slow
def test_a_drum_converges_at_the_full_order_in_frequency_and_at_points():
    domain, omega, errors = iw.fill(ellipse((0, 0), 1, 1)), special.jn_zeros(0, 2)[1], []
    points = np.random.default_rng(0).uniform(-0.7, 0.7, (40, 2))
    exact = special.j0(omega * np.hypot(*points.T)) / (PI**0.5 * abs(special.j1(omega)))
    for elements in (4, 8):
        modes = iw.Wave(iw.DeRham(domain, 3, elements), 1.0).modes(6)
        values = np.ravel(modes.shapes[5](*points.T))
        values = values * np.sign(values @ exact)
        errors.append([abs(modes.omega[5] / omega - 1), np.abs(values - exact).max()])
    frequencies, at_points = np.transpose(errors)
    assert frequencies[1] < 1e-5
    assert np.min(rate(frequencies)) > 5.5
    assert np.min(rate(at_points)) > 2.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pillars in the two wings", "pillars in a row"])
def test_a_room_has_few_unknowns_and_a_long_step(name):
    unknowns, top = room_costs(room(name), 3)
    assert unknowns <= 1.5
    assert top < 15


@pytest.mark.slow
def test_a_state_reopens_on_the_patches_of_another_process(tmp_path):
    call = "iw.fill([(0, 0), (3, 0.2), lambda t: (3 - 3 * t, 2 + 0.2 * np.sin(6 * t))], [hole])"
    script = f"""
import numpy as np, iga_wave as iw
hole = lambda t: (1 + 0.3 * np.cos(2 * np.pi * t), 1 + 0.2 * np.sin(2 * np.pi * t))
domain = {call}
"""
    saving = "wave = iw.Wave(iw.DeRham(domain, 2, 2), 1.0)\n"
    saving += f"iw.save_state(wave.initial_state(u1=lambda x, y: x), {str(tmp_path / 's.npz')!r})"
    output_of(script + saving, PYTHONHASHSEED="7")
    exec(script, names := {})
    space = iw.DeRham(names["domain"], 2, 2)
    assert iw.load_state(tmp_path / "s.npz", space).space.same_as(space)


@pytest.mark.slow
def test_the_last_digits_of_a_function_do_not_change_the_layout():
    def filled(factor):
        def bank(t):
            return 3 - 3 * t, (2 + 0.2 * np.sin(6 * t)) * factor

        domain = iw.fill([(0, 0), (3, 0.2), bank], [ellipse((1, 1), 0.3 * factor, 0.2, 0.4)])
        return np.array([patch.points([[0.5], [0.5]]).ravel() for patch in domain.patches])

    one, other = filled(1), filled(1 + 4e-16)
    assert one.shape == other.shape
    assert KDTree(one).query(other)[0].max() < 1e-11
