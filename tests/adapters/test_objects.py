"""Splipy's, geomdl's and igakit's objects: stand-ins, and live ones where they are installed."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from writers import gotools_text, homogeneous

import iga_wave as iw
from iga_wave.adapters import from_geomdl, from_igakit, from_splipy, read_geometry

PIPE = iw.quarter_ring(height=0.5)


def as_igakit(patch):
    return SimpleNamespace(knots=patch.knots, control=homogeneous(patch))


def as_splipy(patch):
    bases = [
        SimpleNamespace(knots=knots, order=p + 1, periodic=-1)
        for knots, p in zip(patch.knots, patch.degree)
    ]
    return SimpleNamespace(bases=bases, controlpoints=homogeneous(patch), rational=True)


def as_geomdl(patch):
    net, (nu, nv, nw) = homogeneous(patch), patch.weights.shape
    points = [net[u, v, w].tolist() for w in range(nw) for u in range(nu) for v in range(nv)]
    return SimpleNamespace(
        knotvector=patch.knots, cpsize=[nu, nv, nw], ctrlptsw=points, rational=True
    )


TOOLKITS = [(from_igakit, as_igakit), (from_splipy, as_splipy), (from_geomdl, as_geomdl)]


@pytest.mark.parametrize(("adapter", "stand_in"), TOOLKITS)
def test_one_object_and_a_list(adapter, stand_in):
    assert adapter(stand_in(PIPE)).same_map(PIPE)
    halves = PIPE.split(1, [0.3])
    objects = [stand_in(patch) for patch in halves.patches]
    assert adapter(objects).same_map(halves)
    assert adapter(iter(objects), slits=[(0, "top")]).interfaces == ()


def test_splipy_keeps_wrapped_points_once():
    """Linear and periodic on four points: a square frame between half-diagonals 1 and 2."""
    around = SimpleNamespace(knots=np.arange(-1.0, 6), order=2, periodic=0)
    across = SimpleNamespace(knots=[0, 0, 1, 1], order=2, periodic=-1)
    points = np.multiply.outer([1, 2], [(1, 0), (0, 1), (-1, 0), (0, -1)])
    frame = from_splipy(SimpleNamespace(bases=[across, around], controlpoints=points, rational=0))
    assert frame.measure == pytest.approx(6, 1e-13)
    assert frame.survey.closed == (1,)


def test_mistakes():
    with pytest.raises(TypeError, match=r"nurbs\[1\] must be an igakit.*use from_splipy"):
        from_igakit([as_igakit(PIPE), as_splipy(PIPE)])
    with pytest.raises(TypeError, match="read_geometry"):
        from_geomdl("pipe.g2")
    with pytest.raises(ValueError, match="spline is empty"):
        from_splipy([])
    with pytest.raises(iw.GeometryError, match="patch 0: it is trimmed"):
        from_geomdl([SimpleNamespace(**vars(as_geomdl(PIPE)), trims=["a curve"])])


def assert_same_points(patch, evaluate):
    grid = [own[0] + np.ptp(own) * np.array([0, 0.13, 0.58, 0.97]) for own in patch.breaks]
    ours = patch.points(grid)
    for index in np.ndindex(ours.shape[1:]):
        theirs = evaluate([float(x[i]) for x, i in zip(grid, index)])
        assert_allclose(ours[(slice(None), *index)], np.r_[theirs, 0][: len(ours)], atol=1e-13)


@pytest.mark.parametrize("name", ["line", "disc", "smooth ring", "torus", "ball"])
def test_live_splipy(name, tmp_path):
    pytest.importorskip("splipy")
    from splipy import curve_factory, io, surface_factory, volume_factory

    spline, measure = {
        "line": lambda: (curve_factory.line((0, 0), (3, 4)), 5),
        "disc": lambda: (surface_factory.disc(2), 4 * np.pi),
        "smooth ring": lambda: (
            surface_factory.edge_curves(*(curve_factory.circle(r, type="p4C1") for r in (1, 2))),
            3 * np.pi,
        ),
        "torus": lambda: (volume_factory.torus(1, 3), 6 * np.pi**2),
        "ball": lambda: (volume_factory.sphere(1, type="square"), 4 * np.pi / 3),
    }[name]()
    with io.G2(str(tmp_path / "theirs.g2")) as file:
        file.write(spline)
    for patch in (from_splipy(spline), read_geometry(tmp_path / "theirs.g2")):
        assert patch.measure == pytest.approx(measure, 1e-10)
        assert patch.survey.closed == tuple(filter(spline.periodic, range(spline.pardim)))
        assert_same_points(patch, lambda at: spline(*at))
    (tmp_path / "ours.g2").write_text(gotools_text([PIPE]))
    with io.G2(str(tmp_path / "ours.g2")) as file:
        theirs = file.read()[0]
    assert_same_points(PIPE, lambda at: theirs(*at))


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_live_geomdl(dim, rational):
    pytest.importorskip("geomdl")
    from geomdl import NURBS, BSpline, multi

    kind, shape = ("Curve", "Surface", "Volume")[dim - 1], (3, 4, 5)[:dim]
    spline, random = getattr(NURBS if rational else BSpline, kind)(), np.random.default_rng(dim)
    spline.degree = 2 if dim == 1 else [2] * dim
    indices = sorted(np.ndindex(shape), key=lambda index: index[2:] + index[:2])
    points = np.pad(indices + random.uniform(0, 0.1, (len(indices), dim)), [(0, 0), (0, 3 - dim)])
    weights = random.uniform(1, 1.1, (len(points), 1))
    spline.set_ctrlpts((np.c_[points * weights, weights] if rational else points).tolist(), *shape)
    knots = [np.pad(np.linspace(0, 1, n - 1), 2, "edge").tolist() for n in shape]
    spline.knotvector = knots[0] if dim == 1 else knots
    for given in (spline, getattr(multi, f"{kind}Container")(spline)):
        patch = from_geomdl(given)
        assert_same_points(patch, lambda at: spline.evaluate_single(at[0] if dim == 1 else at))


def test_a_list_of_live_igakit_objects(cad):
    angles = [(0, 2), (2, 4), (2 * np.pi, 4)]
    parts = [cad.ruled(cad.circle(1, angle=a), cad.circle(2, angle=a)) for a in angles]
    domain = from_igakit(parts)
    assert domain.measure == pytest.approx(3 * np.pi, 1e-12)
    assert len(domain.interfaces) == 3
