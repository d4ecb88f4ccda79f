import numpy as np
import pytest
import treelog
from numpy.testing import assert_allclose
from nutils import function, mesh
from support import distance, gentle_c, patch, random_state, relative_gap, skewed

import iga_wave as iw
from iga_wave.adapters import from_nutils, to_nutils
from iga_wave.galerkin import GalerkinWave

SPACES = {
    "line": lambda: iw.DeRham(skewed(1), 5, 4),
    "lowest degree": lambda: iw.DeRham(iw.quarter_ring(), 1, 3, [1]),
    "graded": lambda: iw.DeRham(patch("quarter_ring_graded"), (3, 2)),
    "periodic": lambda: iw.DeRham(iw.quarter_ring(), 3, (2, 5), [1]),
    "one periodic element": lambda: iw.DeRham(iw.quarter_ring(), 3, 1, [1]),
    "closed, repeated, reversed": lambda: iw.DeRham(patch("annulus"), 3, (8, 2)),
    "kinked": lambda: iw.DeRham(patch("plate_with_hole"), 3, 4),
    "in the xz-plane": lambda: iw.DeRham(patch("flat_xz"), 2, 2),
    "skewed volume": lambda: iw.DeRham(skewed(3), 2, 2),
}


def polar(x):
    return (1 + x[0]) * np.stack([np.cos(np.pi * x[1] / 2), np.sin(np.pi * x[1] / 2)])


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", SPACES)
def test_bases_and_matrices_equal_nutils(name):
    space = SPACES[name]()
    wave, (topo, geom, v, phi) = iw.Wave(space, 1), to_nutils(space)
    state, centres = random_state(wave), topo.sample("gauss", 1)
    grid = [(breaks[1:] + breaks[:-1]) / 2 for breaks in space.breaks]
    assert relative_gap(centres.eval(geom).T.ravel(), space.geometry.points(grid).ravel()) < 1e-14
    for basis, field in ((v, state.v), (phi, state.phi)):
        assert (
            relative_gap(
                centres.eval(field.coefficients @ basis).T.ravel(), field.on_grid(grid).ravel()
            )
            < 1e-13
        )

    if len(set(space.degree)) == 1:
        slopes = (function.grad if len(geom) == space.dim else function.surfgrad)(v, geom)
        div, volume = np.trace(slopes, axis1=1, axis2=2), function.J(geom)
        integrands = (v[:, None] * v[None]).sum(-1), phi[:, None] * phi, div[:, None] * div
        theirs = function.eval(
            [topo.integral(f * volume, degree=2 * space.degree[0] + 1) for f in integrands]
        )
        for ours, matrix in zip((wave.mass, wave.pressure_mass, wave.divdiv), theirs):
            assert relative_gap(ours.toarray(), matrix) < 1e-12


@pytest.mark.slow_but_one
@pytest.mark.parametrize("name", [*SPACES, "disc_polar", "millimetres_far", "nutils"])
def test_for_constant_c_both_methods_agree(name):
    if name == "nutils":
        topo, x = mesh.rectilinear([[0, 0.3, 1], [0, 0.2, 0.5, 1]])
        space = iw.DeRham(from_nutils(topo, polar(x)), 2, (4, 5))
    else:
        space = SPACES[name]() if name in SPACES else iw.DeRham(patch(name), 2, 4)
    wave, galerkin = iw.Wave(space, 1.5), GalerkinWave(space, 1.5)
    start = random_state(wave)
    ours, theirs = (model.solve(start, 0.5, 0.05, solver="direct") for model in (wave, galerkin))
    assert distance(ours.final, theirs.final) < (
        1e-9 if name in ("millimetres_far", "nutils") else 1e-12
    )
    assert theirs.drift < 1e-13


def test_galerkin_starts_from_the_l2_projection():
    wave = GalerkinWave(iw.DeRham(patch("quarter_ring"), 2, 8), 2)
    field = wave.initial_state(lambda x, y: np.sin(x * y)).v

    def exact(x, y):
        return 2 * y * np.cos(x * y), 2 * x * np.cos(x * y)

    assert wave.initial_state(v=exact).v.l2_error(field) < 1e-10
    assert field.l2_error(exact) < wave.space.project_vector(exact, "moments").l2_error(exact)


@pytest.mark.parametrize("verbose", [False, True])
def test_nutils_log_is_quiet_by_default(verbose):
    log = treelog.RecordLog(simplify=False)
    with treelog.set(log):
        GalerkinWave(iw.DeRham(iw.box(1), 2, 3), 1, verbose=verbose)
    assert bool(log._messages) == verbose


def topologies():
    graded, x = mesh.rectilinear([np.linspace(0, 1, 7) ** 1.5, np.linspace(0, 1, 7)])
    wide, y = mesh.rectilinear([np.linspace(-1, 1, 13), np.linspace(0, 1, 7)])
    coarse, z = mesh.rectilinear([3, 3])
    return {
        "graded": (graded, polar(x)),
        "sliced": (wide[6:], polar(y)),
        "refined": (coarse.refine(2), polar(z / 3)),
        "named": (graded.withboundary(hole="left").refined, polar(x)),
        "reversed": (graded, polar(x)[::-1]),
        "exported": to_nutils(patch("quarter_ring_graded")),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["graded", "sliced", "refined", "named", "reversed", "exported"])
def test_structured_topologies(name):
    topo, geom = topologies()[name]
    geometry = from_nutils(topo, geom)
    space = iw.DeRham(geometry, 4, 18)
    assert geometry.measure == pytest.approx(0.75 * np.pi, 1e-12)
    assert all(splines.multiplicities[1:-1].max() == 1 for splines in space.splines)
    c = 1 + 0.25 * np.sin(geom[0]) * np.cos(geom[1])
    assert_allclose(
        iw.Wave(space, c, "moments").frequencies(2), [3.6808876956, 4.5511059213], rtol=1e-6
    )


@pytest.mark.slow
def test_a_kinked_geometry_function():
    topo, x = mesh.rectilinear([np.linspace(0, 1, 5)] * 2)
    space = iw.DeRham(from_nutils(topo, np.stack([x[0] + abs(x[1] - 0.5), x[1]])), 3)
    assert [s.multiplicities[1:-1].tolist() for s in space.splines] == [[1, 1, 1], [1, 3, 1]]
    with pytest.warns(iw.AccuracyWarning, match="not smooth inside its elements"):
        from_nutils(topo, np.stack([x[0] + abs(x[1] - 0.4), x[1]]))


def test_a_periodic_graded_line():
    topo, x = mesh.line(np.linspace(0, 1, 25) ** 1.2, periodic=True)
    assert_allclose(
        iw.Wave(iw.DeRham(from_nutils(topo, x), 4), 1).frequencies(2), 2 * np.pi, rtol=1e-8
    )


def test_named_boundaries():
    topo, x = mesh.rectilinear([np.linspace(0, 1, 7)] * 2)
    topo = topo.withboundary(walls="top,bottom", window=topo.boundary["left"][:2])
    space = iw.DeRham(from_nutils(topo, x), 4)
    assert_allclose(
        iw.Wave(space, 1, boundary={"walls": "neumann"}).frequencies(2),
        np.pi * np.sqrt([1, 2]),
        rtol=1e-6,
    )
    with pytest.raises(ValueError, match="part of a side"):
        iw.Wave(space, 1, boundary={"window": "neumann"})
    with pytest.raises(ValueError, match="unknown side 'door'"):
        iw.Wave(space, 1, boundary={"door": "neumann"})


@pytest.mark.slow_but_one
@pytest.mark.parametrize("model", [iw.Wave, GalerkinWave])
@pytest.mark.parametrize("elements", [None, 8])
def test_round_trip_on_the_users_topology(model, elements):
    topo, x = mesh.rectilinear([np.linspace(0, 1, 5)] * 2)
    geom = polar(x)
    space = iw.DeRham(from_nutils(topo, geom), 3, elements)
    u0, c = np.sin(geom[0] * geom[1]), 1 + 0.25 * np.sin(geom[0]) * np.cos(geom[1])
    wave, plain = model(space, c), model(space, gentle_c)
    start = wave.initial_state(v=c * function.grad(u0, geom), phi=geom[0])
    same = plain.initial_state(
        v=lambda x, y: gentle_c(x, y) * np.cos(x * y) * np.array([y, x]), phi=lambda x, y: x
    )
    end = wave.solve(start, 0.2, 0.05).final
    assert distance(end, plain.solve(same, 0.2, 0.05).final) < 1e-10

    out = to_nutils(end)
    assert (out.topo is topo) == (elements is None)
    energy = out.topo.integrate((out.v @ out.v + out.phi**2) * function.J(geom), degree=7) / 2
    assert energy == pytest.approx(wave.energy(end), 1e-11)
    assert_allclose(
        out.topo.locate(geom, [[1.0, 1.0]], tol=1e-12).eval(out.v)[0], end.v(1, 1), rtol=1e-9
    )


def test_unsupported_topologies():
    topo, x = mesh.rectilinear([2, 2])
    cases = {
        "trimmed": (topo.trim(x[0] - 0.7, maxrefine=1), x),
        "hierarchical": (topo.refined_by([0]), x),
        "triangular": mesh.unitsquare(2, "triangle"),
    }
    for kind, pair in cases.items():
        with pytest.raises(iw.GeometryError, match=kind):
            from_nutils(*pair)


def test_misplaced_nutils_objects():
    topo, x = mesh.rectilinear([2, 2])
    for raw in (topo, (topo, x)):
        with pytest.raises(TypeError, match="from_nutils"):
            iw.DeRham(raw, 2)
    with pytest.raises(TypeError, match="c is a nutils function"):
        iw.Wave(iw.DeRham(iw.box(1, 1), 2), 1 + x[0])
    space = iw.DeRham(from_nutils(topo, x), 2)
    with pytest.raises(ValueError, match="c depends on the nutils arguments k"):
        iw.Wave(space, function.field("k") + x[0])
    with pytest.raises(ValueError, match="c cannot be evaluated"):
        iw.Wave(space, 1 + mesh.rectilinear([2, 2], space="Y")[1][0])


def test_a_nutils_gradient_on_a_polar_disc():
    topo, (r, angle) = mesh.rectilinear(
        [np.linspace(0, 1, 5), np.linspace(0, 2 * np.pi, 25)], periodic=[1]
    )
    geom = r * np.stack([np.cos(angle), np.sin(angle)])
    wave = iw.Wave(iw.DeRham(from_nutils(topo, geom), 3), 1)
    given = wave.initial_state(v=function.grad(geom[0] + geom[1] ** 2, geom)).v
    assert given.l2_error(wave.initial_state(v=lambda x, y: (1, 2 * y)).v) < 1e-7
