"""Order p for each feature, on u = exp(|x - ½|² - λt). On the unit box it has ∂ₙu = u."""

import numpy as np
import pytest
from patchwork import unit_box
from support import MULTIPATCH_SOLVERS, accurate_run, rate

import iga_wave as iw

END = 0.3
SLOPES_OF_C, SLOPES_OF_DENSITY = (0.3, -0.2, 0.1), (-0.5, 0.8, 0.3)


def along(slopes, x):
    return sum(slope * own for slope, own in zip(slopes, x))


def c(*x):
    return np.exp(along(SLOPES_OF_C, x))


def density(*x):
    return 3 * np.exp(along(SLOPES_OF_DENSITY, x))


def damping(*x):
    return 2 + np.sin(3 * x[0] + x[-1])


def bowl(*x):
    return np.exp(sum((own - 0.5) ** 2 for own in x))


def warped_square():
    points = np.stack(np.meshgrid(*[[0, 0.5, 1]] * 2, indexing="ij"), axis=-1)
    points[1, 1], points[1, 0, 0], points[2, 1, 1] = (0.62, 0.4), 0.42, 0.57
    return iw.NurbsPatch([[0, 0, 0, 1, 1, 1]] * 2, points)


def errors(solver, space, features):
    """Of φ, u and v in L², and of φ at points inside, on sides and in corners."""
    decay = 4.0 if "hard" in features else 1.0
    rho = density if "density" in features else lambda *x: c(*x) ** -2
    slopes = SLOPES_OF_DENSITY if "density" in features else -2 * np.array(SLOPES_OF_C)
    medium = {f.__name__: f for f in (density, damping) if f.__name__ in features}

    def signal(t):
        return np.exp(-decay * t)

    def stiff_part(*x):
        offsets = [own - 0.5 for own in x]
        laplacian = 2 * len(x) + 4 * along(offsets, offsets)
        return -(c(*x) ** 2) * (laplacian - 2 * along(slopes, offsets)) * bowl(*x)

    def inert_part(*x):
        return decay * (decay - ("damping" in features) * damping(*x)) * bowl(*x)

    sides = iw.Dirichlet(iw.Separable(bowl, signal))
    if "neumann" in features:
        sides = iw.Neumann(iw.Separable(bowl, signal))
    if "soft" in features or "hard" in features:
        sides = iw.Impedance(lambda *x: decay / c(*x))
    sources = [iw.Separable(part, signal) for part in (stiff_part, inert_part)]
    wave = solver(space, c, boundary=sides, source=sources, **medium)
    start = wave.initial_state(bowl, lambda *x: -decay * bowl(*x))
    points = np.random.default_rng(0).uniform(-0.1, 1.1, (400, space.dim)).clip(0, 1)
    run = accurate_run(wave, start, END, END / 4 / max(space.patches[0].elements))
    final, size = run.final, signal(END)
    assert run.drift < (1e-10 if isinstance(wave, iw.Wave) else 1e-5)
    return [
        final.phi.l2_error(lambda *x: -decay * size * bowl(*x)),
        final.u.l2_error(lambda *x: size * bowl(*x)),
        final.v.l2_error(lambda *x: [size * (2 * s - 1) * bowl(*x) / rho(*x) ** 0.5 for s in x]),
        np.abs(final.phi(*points.T) + decay * size * bowl(*points.T)).max(),
    ]


def assert_order(solver, domain, degree, meshes, features):
    found = np.array([errors(solver, iw.DeRham(domain, degree, n), features) for n in meshes])
    orders = rate(found, meshes[-1] / meshes[-2])
    # With any variable c, the paper's projector loses up to half an order in v at boundaries.
    lost = [0.25, 0.25, 0.5 if solver is iw.Wave else 0.25, 0.6]
    assert (orders > degree - np.array(lost)).all(), (orders.round(2), found[-1])


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS)
@pytest.mark.parametrize("feature", ["density", "damping", "neumann", "soft", "hard"])
def test_each_feature_alone_on_a_skewed_patch(solver, feature):
    degree = 2 if solver is iw.Wave else 3  # the paper's projector falls short of order 3
    meshes = (8, 32) if solver is iw.ExplicitWave else (8, 16)  # its rough modes beat at points
    assert_order(solver, warped_square(), degree, meshes, [feature])


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS)
@pytest.mark.parametrize("sides", ["neumann", "soft", "hard"])
def test_all_together_on_skewed_patches(solver, sides):
    degree = 2 if solver is iw.Wave else 3
    meshes = (8, 32) if solver is iw.ExplicitWave else (5, 10)
    assert_order(solver, unit_box(2), degree, meshes, ["density", "damping", sides])


@pytest.mark.slow_but_one
@pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS[1:])
@pytest.mark.parametrize("sides", ["neumann", "soft", "hard"])
def test_a_high_degree_on_a_line(solver, sides):
    assert_order(solver, unit_box(1), 5, (6, 12), ["density", "damping", sides])


@pytest.mark.slow
@pytest.mark.parametrize("solver", MULTIPATCH_SOLVERS)
@pytest.mark.parametrize("sides", ["neumann", "hard"])
def test_all_together_in_a_solid(solver, sides):
    meshes = (6, 18) if solver is iw.ExplicitWave else (4, 8)
    if sides == "hard" and solver not in (iw.Wave, iw.ExplicitWave):
        meshes = (12, 16)  # the order of v rises slowly: 1.5 up to 8 elements, 1.7 up to 12
    assert_order(solver, unit_box(3), 2, meshes, ["density", "damping", sides])
