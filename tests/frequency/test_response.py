"""Responses of ducts and rooms against closed forms."""

import csv

import numpy as np
import pytest
from patchwork import block, pinwheel
from scipy.special import j0, j1, jnp_zeros
from support import rate, relative_gap

import iga_wave as iw
from iga_wave.frequency import broadband

SIGNAL = iw.ricker(1.0)
DUCT = {"left": iw.Port(SIGNAL), "right": iw.Port(), "top,bottom": "neumann"}
WAYS = [(iw.Wave, "solves"), (iw.ExplicitWave, "run"), (iw.Wave, "run")]
all_ways = pytest.mark.parametrize(
    ("solver", "method"), [*WAYS[:2], pytest.param(*WAYS[2], marks=pytest.mark.slow)]
)
on_a_line = pytest.mark.parametrize(("solver", "method"), WAYS)
both = pytest.mark.parametrize("solver", [iw.Wave, iw.ExplicitWave])


@all_ways
def test_transmission_through_a_lossy_slab(solver, method):
    space = iw.DeRham(iw.box(3, 0.2).split(0, [1 / 3, 2 / 3]), 4, (20, 2))
    c, rho, gamma = (iw.PerPatch(own) for own in ([1, 2, 1], [1.5, 3, 1.5], [0, 0.4, 0]))
    f = np.linspace(0.05, 2, 30)
    wave = solver(space, c, boundary=DUCT, density=rho, damping=gamma)
    response = wave.response(f, receivers=[(2.5, 0.1)], fields=f[[9]], method=method)

    k = 2 * np.pi * f
    inner = np.sqrt(k * k - 0.4j * k) / 2
    z = 2 * k / inner  # the ratio of the impedances
    through = 1 / (np.cos(inner) + 0.5j * (z + 1 / z) * np.sin(inner))
    back = 0.5j * (z - 1 / z) * np.sin(inner) * through
    assert response.mean("right") == pytest.approx(through * np.exp(-2j * k), abs=1e-4)
    assert response.mean("left") == pytest.approx(1 + back * np.exp(-2j * k), abs=1e-3)
    assert response.u[:, 0] == pytest.approx(through * np.exp(-1.5j * k), abs=1e-3)
    assert response.v[:, 0, 0] == pytest.approx(-1j * k * response.u[:, 0] / 1.5**0.5, rel=1e-3)
    assert response.transmission_loss("right") == pytest.approx(
        -20 * np.log10(abs(through)), abs=1e-3
    )

    incident = 0.2 / (2 * 1.5)
    reflected = incident + response.power("left")
    assert reflected / incident == pytest.approx(abs(back) ** 2, abs=1e-3)
    x, weights = np.polynomial.legendre.leggauss(20)
    absorbed = (
        0.4 / (2 * 3 * 2**2) * 0.2 * weights / 2 @ abs(response.field(f[9])(1.5 + x / 2, 0.1)) ** 2
    )
    assert reflected[9] + response.power("right")[9] + absorbed == pytest.approx(incident, rel=1e-3)
    assert not response.power("top").any()


@all_ways
def test_a_lined_wall_takes_the_power_that_is_missing(solver, method):
    sides = {
        "left": iw.Neumann(lambda x, y: y),
        "right": iw.Impedance(0.5),
        "top": iw.Impedance(4.0),
    }
    wave = solver(iw.DeRham(iw.quarter_ring(), 4, 12), 1.0, boundary=sides, density=2.0)
    response = wave.response([0.3, 0.6], method=method)
    lost = response.power(["right", "top"])
    assert lost.min() > 0
    assert -response.power("left") == pytest.approx(lost, rel=1e-3)
    assert response.power("bottom") == pytest.approx(0, abs=1e-12)


def chamber_by_mode_matching(k, pipe, chamber, length, count=25):
    """The transmitted amplitude. The unknowns are the slopes of u in both openings."""
    inner, outer = (np.r_[0, jnp_zeros(0, round(count * r / pipe))] / r for r in (pipe, chamber))
    a, b = inner[None], outer[:, None] + 1e-9
    overlap = 2 * b * j1(b * pipe) / (b * b - a * a) / (chamber * j0(b * chamber))
    alpha, beta = (-1j * np.sqrt(own**2 - k**2 + 0j) for own in (inner, outer))
    echo = np.exp(-1j * beta * length)
    same, other = (
        overlap.T * (1j * x / beta / (1 - echo**2)) @ overlap for x in (1 + echo**2, 2 * echo)
    )
    same -= np.diag(1 / (1j * alpha))
    load = 2.0 * (np.arange(2 * len(alpha)) == 0)
    return np.linalg.solve(np.block([[same, -other], [other, -same]]), load)[len(alpha)] / (-1j * k)


@pytest.mark.slow
@both
def test_an_expansion_chamber_against_mode_matching(solver):
    spans = [((-0.1, 0), (0, 0.025)), ((0, 0.3), (0, 0.025)), ((0.3, 0.4), (0, 0.025))]
    domain = iw.Multipatch([block(*own) for own in [*spans, ((0, 0.3), (0.025, 0.075))]])
    space = iw.DeRham(domain.axisymmetric("x"), 3, size=0.004)
    sides = dict.fromkeys(
        [(0, "top"), (2, "top"), (3, "left"), (3, "right"), (3, "top")], "neumann"
    )
    sides |= {(0, "left"): iw.Port(SIGNAL), (2, "right"): iw.Port()}
    f = np.linspace(50, 2700, 54)
    response = solver(space, 343.0, boundary=sides, density=1.2).response(f)
    through = [chamber_by_mode_matching(2 * np.pi * own / 343, 0.025, 0.075, 0.3) for own in f]
    loss = -20 * np.log10(np.abs(through))
    assert np.abs(response.transmission_loss((2, "right")) - loss).max() < 0.1
    incident = np.pi * 0.025**2 / (2 * 1.2 * 343)
    assert response.power((2, "right")) == pytest.approx(incident * np.abs(through) ** 2, rel=0.03)


@pytest.mark.slow_but_one
@on_a_line
def test_resonances_without_any_loss(solver, method):
    sides = {"left": iw.Neumann(iw.Separable(1.0, SIGNAL)), "right": "neumann"}
    f = np.r_[1.001, 0.01, 0.4999, 1.7, 0.4999]
    response = solver(iw.DeRham(iw.box(1), 5, 24), 1.0, boundary=sides).response(f, method=method)
    k = 2 * np.pi * f
    assert response.mean("right") == pytest.approx(-1 / (k * np.sin(k)), rel=1e-4)


@pytest.mark.slow_but_one
@on_a_line
def test_data_without_a_signal_are_amplitudes(solver, method):
    sides = {"left": iw.Dirichlet(iw.Separable(3.0, np.sin)), "right": "neumann"}
    sources = [2.0, iw.PointSource(1.0, np.cos)]
    wave = solver(iw.DeRham(iw.box(1), 4, 24), 1.0, boundary=sides, source=sources, damping=0.3)
    f = np.array([0.1, 0.8])
    k = np.sqrt((2 * np.pi * f) ** 2 - 0.6j * np.pi * f)
    exact = (3 + 2 / k**2) * np.cos(0.75 * k) / np.cos(k) - 2 / k**2 + np.sin(k / 4) / k / np.cos(k)
    assert wave.response(f, receivers=[0.25], method=method).u[:, 0] == pytest.approx(
        exact, rel=1e-3
    )


@pytest.mark.slow_but_one
@on_a_line
def test_walls_and_media_that_depend_on_frequency(solver, method):
    band = np.geomspace(0.2, 3, 40)
    wall = iw.Impedance(2 + 1j * (3 * band - 4 / band), frequencies=band)
    space, f = iw.DeRham(iw.box(1), 4, 32), band[5::8]
    wave = solver(space, 1.0, boundary={"left": iw.Port(SIGNAL), "right": wall})
    z = 2 + 1j * (3 * f - 4 / f)
    echo = (wave.response(f, method=method).mean("left") - 1) * np.exp(4j * np.pi * f)
    assert echo == pytest.approx((z - 1) / (z + 1), abs=1e-3)

    sides = {"left": iw.Dirichlet(iw.Separable(1.0, SIGNAL)), "right": "neumann"}
    wave = solver(space, 1.0, boundary=sides, damping=iw.Attenuation(0.1, 1.0, (0.25, 4)))
    k = np.arccos(1 / wave.response(1.0, method=method).mean("right") + 0j)[0]
    assert abs(k.imag) == pytest.approx(0.1, rel=0.02)
    assert abs(k.real) < 2 * np.pi * 1e-3  # The line is one wavelength long.


@pytest.mark.slow
@both
def test_the_response_converges_on_skewed_patches(solver):
    outlet, errors = iw.Where(lambda x, y: x > 1 - 1e-9), []
    walls, inlet = iw.Where(lambda x, y: abs(y - 0.5) > 0.5 - 1e-9), iw.Where(lambda x, y: x < 1e-9)
    sides = {walls: "neumann", inlet: iw.Port(SIGNAL), outlet: iw.Port()}
    options = {"projector": "moments"} if solver is iw.Wave else {}
    for elements in 5, 10:
        wave = solver(iw.DeRham(pinwheel(), 3, elements), 1.0, boundary=sides, **options)
        response = wave.response(0.75, fields=0.75)
        error = response.field(0.75).l2_error(lambda x, y: np.exp(-1.5j * np.pi * x))
        errors.append([error, abs(response.mean(outlet)[0] - 1j)])
    assert (rate(np.array(errors)) > [2.8, 3.8]).all()


@pytest.mark.slow
def test_a_room_with_many_undamped_modes():
    space, f = iw.DeRham(iw.quarter_ring(), 5, size=0.06), np.linspace(0.013, 2.5, 60)
    options = {
        "boundary": "neumann",
        "source": lambda x, y: np.exp(-30 * (x - 1) ** 2 - 30 * (y - 1) ** 2),
    }
    first, second = (own(space, 1.0, **options).response(f) for own in (iw.Wave, iw.ExplicitWave))
    assert second.mean("top") == pytest.approx(first.mean("top"), rel=2e-3)


@on_a_line
def test_a_resonance_too_sharp_for_the_mesh_is_reported(solver, method):
    wave = solver(iw.DeRham(iw.box(1), 3, 12), 1.0, boundary={"left": iw.Neumann(1.0)})
    with pytest.warns(iw.AccuracyWarning, match=r"at f = 1\.25 may be off .* sharp resonance"):
        wave.response([1.0, 1.25], method=method)


def test_a_run_that_does_not_settle_is_reported(monkeypatch):
    monkeypatch.setattr(broadband, "_LONGEST_FILTER", 12)
    monkeypatch.setattr(broadband, "_MOST_TRANSITS", 5)
    wave = iw.ExplicitWave(iw.DeRham(iw.box(1), 4, 100), 1.0, {"left": iw.Neumann(1.0)})
    with pytest.warns(iw.AccuracyWarning, match="did not settle"):
        wave.response([3.1, 8.3])


@both
def test_frequencies_that_the_mesh_cannot_carry_are_reported(solver):
    sides = {"left": iw.Port(SIGNAL), "right": iw.Port()}
    with pytest.warns(iw.AccuracyWarning, match="cannot carry f = 9:"):
        response = solver(iw.DeRham(iw.box(1), 4, 20), 1.0, boundary=sides).response([1, 9])
    assert response.mean("right")[0] == pytest.approx(1, abs=1e-4)


@both
def test_cross_modes_at_a_port_are_reported_only_if_they_carry_power(solver):
    space = iw.DeRham(iw.box(4, 1), 3, (32, 8))
    solver(space, 1.0, boundary=DUCT).response([0.2, 0.7])
    wave = solver(space, 1.0, boundary=DUCT, source=iw.PointSource((2, 0.1), SIGNAL))
    with pytest.warns(iw.AccuracyWarning, match=r"cross modes .* at f = 0\.7\."):
        wave.response([0.2, 0.7])


def test_tables_pictures_and_progress(tmp_path, capsys):
    wave = iw.Wave(iw.DeRham(iw.box(1, 0.2), 4, (16, 1)), 1.0, boundary=DUCT)
    response = wave.response([0.5, 0.25], receivers=[(0.5, 0.1)], progress=True)
    assert "2/2" in capsys.readouterr().err
    response.to_csv(tmp_path / "response.csv", sides="right")
    with open(tmp_path / "response.csv", newline="") as file:
        names, *rows = csv.reader(file)
    assert names[1:] == [
        "Re u(0.5, 0.1)",
        "Im u(0.5, 0.1)",
        "Re mean(right)",
        "Im mean(right)",
        "power(right)",
        "transmission loss(right) (dB)",
    ]
    assert np.array(rows[0], float) == pytest.approx([0.5, 0, -1, -1, 0, 0.1, 0], abs=1e-4)
    level, phase = response.plot(reference=0.1)
    assert relative_gap(level.lines[0].get_ydata(), np.full(2, 20)) < 1e-4
    assert phase.lines[0].get_ydata() == pytest.approx([-45, -90], abs=0.01)


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        ({}, {}, "no source"),
        ({"boundary": iw.Port()}, {}, "no source"),
        ({"source": 0.0}, {}, "only one that is zero"),
        ({"source": iw.TimeDependent(lambda x, t: x * t)}, {}, "source is TimeDependent"),
        ({"source": 1.0}, {"frequencies": [1, -2]}, "-2 is negative"),
        ({"source": 1.0}, {"frequencies": [0, 1]}, "start above it"),
        ({"source": 1.0}, {"frequencies": []}, "at least one"),
        ({"source": 1.0}, {"fields": [0.31]}, "0.31 is not among .* nearest is 0.3"),
        ({"source": 1.0}, {"receivers": [2.0]}, "receivers: the point"),
        ({"source": 1.0}, {"method": "fast"}, "method must be one of"),
    ],
)
@both
def test_bad_input(solver, problem, arguments, message):
    with pytest.raises(ValueError, match=message):
        solver(iw.DeRham(iw.box(1), 3, 8), 1.0, **problem).response(
            **{"frequencies": 0.3} | arguments
        )


def test_bad_questions_to_a_response():
    space = iw.DeRham(iw.box(1, 1), 3, 4, periodic=[1])
    response = iw.Wave(space, 1.0, source=1.0).response(0.3)
    for question, message in [
        (lambda: response.field(0.3), "not among the response's fields"),
        (lambda: response.mean("top"), "no outer side"),
        (lambda: response.power("outlet"), "unknown side"),
        (lambda: response.transmission_loss("right"), "give a Port a signal"),
        (response.plot, "no receivers"),
    ]:
        with pytest.raises(ValueError, match=message):
            question()


def test_the_table_of_a_duct_has_its_transmission_loss(tmp_path):
    """Two metres of damping γ = 0.02 take 0.02 nepers from a wave of unit speed."""
    sides = {"left": iw.Port(iw.ricker(1.0)), "right": iw.Port()}
    wave = iw.Wave(iw.DeRham(iw.box(2.0), 4, 24), 1.0, boundary=sides, damping=0.02)
    wave.response(1.0).to_csv(path := tmp_path / "duct.csv", ["left", "right"])
    header, row = (line.split(",") for line in path.read_text("utf-8").splitlines())
    assert header[-2:] == ["power(right)", "transmission loss(right) (dB)"]
    assert float(row[-1]) == pytest.approx(0.02 * 20 / np.log(10), rel=1e-3)
