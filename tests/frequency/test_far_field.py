"""Radiation and scattering against closed forms."""

import numpy as np
import pytest
from patchwork import block, moved
from scipy import special
from support import relative_gap

import iga_wave as iw

SIGNAL = iw.ricker(1.0)
ANGLES = np.linspace(0, np.pi, 13)
ROUND = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
both = pytest.mark.parametrize(
    "solver", [iw.ExplicitWave, pytest.param(iw.Wave, marks=pytest.mark.slow)]
)


def shell(quarters, inner=0.5, outer=2.0):
    """So many quarters of a ring, whose sides "left" are the inner ones."""
    turns = [np.linalg.matrix_power([[0, 1], [-1, 0]], k) for k in range(quarters)]
    return iw.Multipatch(
        [moved(iw.quarter_ring(inner, outer), lambda x, m=m: x @ m) for m in turns]
    )


def scattered(solver, domain, size):
    """From a rigid body of radius 1/2, in the plane wave exp(-2πix): u at (-0.9, 0.2), and F."""
    space, parts, count = iw.DeRham(domain, 4, size=size), [], len(domain.patches)
    for part in np.real, np.imag:
        slope = iw.Neumann(lambda x, y, part=part: part(-4j * np.pi * x * np.exp(-2j * np.pi * x)))
        sides = {(k, "left"): slope for k in range(count)}
        sides |= {(k, "right"): iw.MatchedLayer(0.9) for k in range(count)}
        response = solver(space, 1.0, boundary=sides).response(1.0, receivers=[(-0.9, 0.2)])
        parts.append(np.r_[response.u[0], response.far_field(ROUND)[0]])
    total = parts[0] + 1j * parts[1]
    return total[0], total[1:]


@pytest.mark.slow
def test_scattering_by_a_rigid_cylinder():
    near, far = scattered(iw.ExplicitWave, shell(4), 0.16)
    n, k = np.arange(20), 2 * np.pi
    terms = -np.where(n, 2, 1) * special.jvp(n, k / 2) / special.h2vp(n, k / 2)
    assert relative_gap(far, np.sqrt(2j / np.pi / k) * np.cos(np.outer(ANGLES, n)) @ terms) < 0.01
    waves = (
        (-1j) ** n * special.hankel2(n, k * np.hypot(0.9, 0.2)) * np.cos(n * np.arctan2(0.2, -0.9))
    )
    assert near == pytest.approx(waves @ terms, rel=0.01)


@both
def test_scattering_by_a_rigid_sphere(solver):
    near, far = scattered(solver, shell(2).axisymmetric("x"), 0.16)
    n, k, r = np.arange(20), 2 * np.pi, np.hypot(0.9, 0.2)

    def hankel(x, derivative=False):
        return special.spherical_jn(n, x, derivative) - 1j * special.spherical_yn(n, x, derivative)

    terms = -(2 * n + 1) * hankel(k / 2, True).real / hankel(k / 2, True)
    assert relative_gap(far, 1j / k * special.eval_legendre(n, ROUND[:, :1]) @ terms) < 0.01
    waves = (-1j) ** n * hankel(k * r) * special.eval_legendre(n, -0.9 / r)
    assert near == pytest.approx(waves @ terms, rel=0.01)


@both
def test_a_baffled_piston(solver):
    domain = iw.Multipatch([block((1, 3.5), own) for own in [(0, 0.8), (0.8, 2.4)]])
    layer, piston = iw.MatchedLayer(0.8), iw.Neumann(2.0)
    sides = {(0, "left"): piston, (1, "left"): "neumann", "right": layer, (1, "top"): layer}
    wave = solver(
        iw.DeRham(domain.axisymmetric("x"), 4, size=0.1), 1.0, boundary=sides, density=3.0
    )
    f, z = np.array([0.5, 1.0, 1.4]), np.linspace(0.1, 1.6, 6)
    response, k = wave.response(f, receivers=[(1 + own, 0) for own in z]), 2 * np.pi * f[:, None]
    on_axis = 2 / (1j * k) * (np.exp(-1j * k * z) - np.exp(-1j * k * np.hypot(z, 0.8)))
    assert relative_gap(response.u, on_axis) < 0.01
    x = 0.8 * k * np.sin(ANGLES) + 1e-12
    far = 0.8**2 * 2 * special.j1(x) / x * np.exp(1j * k * np.cos(ANGLES)) * (ANGLES < 1.6)
    assert relative_gap(response.far_field(ROUND), far) < 1e-4
    assert response.far_field([(1, 0, 1)]) == pytest.approx(far[:, [3]], rel=1e-4)
    x = 1.6 * k[:, 0]
    radiated = np.pi * 0.8**2 * 3 / 2 * (2 / (3 * k[:, 0])) ** 2 * (1 - 2 * special.j1(x) / x)
    assert -response.power((0, "left")) == pytest.approx(radiated, rel=0.01)


def test_a_source_in_the_corner_of_a_rigid_and_a_soft_plane():
    sides = {"left": "neumann", "right,top": "absorbing"}
    sources = [iw.PointSource((1.3, 0.2), SIGNAL), iw.PointSource((1.5, -0.5), SIGNAL)]
    with pytest.warns(iw.AccuracyWarning, match="has no effect"):
        wave = iw.Wave(
            iw.DeRham(block((1, 2), (-0.5, 1)), 3, 8), 2.0, boundary=sides, source=sources
        )
    response, (cosine, sine) = wave.response(1.0), np.pi * ROUND.T
    exact = 4j * np.cos(0.3 * cosine) * np.sin(0.7 * sine) * np.exp(1j * (cosine - 0.5 * sine))
    exact *= (ANGLES < 1.6) / np.sqrt(8j * np.pi**2) / 2**2
    assert response.far_field(ROUND)[0] == pytest.approx(exact, abs=1e-12)
    assert np.nanmax(response.plot_pattern().lines[0].get_ydata()) == 0


@pytest.mark.slow
@pytest.mark.parametrize("soft", [False, True])
def test_a_source_beside_a_fluid_or_soft_cylinder(soft):
    """By reciprocity, the far field is that which a plane wave makes at the source."""
    ring, n, k = shell(4, 0.5, 2.2), np.arange(25), 2 * np.pi * 0.7
    sides = {(j, "right"): iw.MatchedLayer(1.0) for j in range(4)}
    terms, media = -special.jv(n, k / 2) / special.hankel2(n, k / 2), {"c": 1.0}
    if not soft:
        turn = np.array([[1, 1], [-1, 1]]) / np.sqrt(
            2
        )  # The disc has its corners on the diagonals.
        ring = iw.Multipatch(
            [*(moved(own, lambda x: x @ turn) for own in ring.patches), *iw.disc(0.5).patches]
        )
        media = {"c": iw.PerPatch([1] * 4 + [1.5] * 5), "density": iw.PerPatch([1] * 4 + [2] * 5)}
        slope = special.jvp(n, k / 3) / special.jv(n, k / 3) / 3
        terms = (slope * special.jv(n, k / 2) - special.jvp(n, k / 2)) / (
            special.h2vp(n, k / 2) - slope * special.hankel2(n, k / 2)
        )
    source = iw.PointSource((0.9, 0), SIGNAL)
    wave = iw.ExplicitWave(iw.DeRham(ring, 4, size=0.15), boundary=sides, source=source, **media)
    terms = np.where(n, 2, 1) * 1j**n * terms * special.hankel2(n, 0.9 * k)
    exact = np.exp(0.9j * k * np.cos(ANGLES)) + np.cos(np.outer(ANGLES, n)) @ terms
    assert (
        relative_gap(wave.response(0.7).far_field(ROUND)[0], exact / np.sqrt(8j * np.pi * k)) < 0.01
    )


@pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])
def test_on_a_line_it_is_the_wave_that_leaves(solver):
    def bump(x):
        return np.exp(-40 * (x - 1) ** 2)

    media = {
        "density": lambda x: 2 + bump(x),
        "damping": lambda x: 3 * np.maximum(bump(x) - 1e-6, 0),
    }
    wave = solver(
        iw.DeRham(iw.box(2), 4, 80),
        lambda x: 1 + bump(x) / 2,
        boundary="absorbing",
        source=bump,
        **media,
    )
    response = wave.response([0.4, 1.1])
    leaving = [
        response.mean("left"),
        response.mean("right") * np.exp(4j * np.pi * response.frequencies),
    ]
    assert response.far_field([-1, 1]) == pytest.approx(np.transpose(leaving), rel=1e-3)


@pytest.mark.slow_but_one
@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({}, "no open side"),
        ({"boundary": iw.Port()}, "no open side"),
        ({"boundary": {"right": "absorbing"}}, "as in a duct"),
        ({"boundary": {"left,right,top": "absorbing", "bottom": iw.Impedance(5)}}, "neither rigid"),
        ({"boundary": "absorbing", "damping": 0.1}, "has losses"),
        ({"boundary": "absorbing", "density": lambda x, y: 1 + x}, "varies along the open sides"),
    ],
)
def test_problems_without_a_far_field(problem, message):
    response = iw.Wave(iw.DeRham(iw.box(1, 1), 3, 4), 1.0, source=1.0, **problem).response(0.2)
    with pytest.raises(ValueError, match=f"no far field, as .*{message}"):
        response.far_field([(1, 0)])


@pytest.mark.parametrize(
    ("directions", "message"), [(ANGLES, "For angles"), ([(0, 0)], "length zero")]
)
def test_bad_directions(directions, message):
    wave = iw.Wave(iw.DeRham(iw.box(1, 1), 3, 4), 1.0, boundary="absorbing", source=1.0)
    with pytest.raises(ValueError, match=message):
        wave.response(0.2).far_field(directions)
