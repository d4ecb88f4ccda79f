"""Tables are judged whole, and a medium that the schemes carry brings no warning."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.special import j0

import iga_wave as iw
from iga_wave.functions.patchwise import materials
from iga_wave.problem import diagnostics


def inclusion(dim, inner, form=iw.Gridded, centre=(0.405, 0.42, 0.57)):
    """A ball with a radius of 0.01, which lies between the lines of any coarse search."""
    x = np.linspace(0, 1, 401 if dim < 3 else 101)
    offsets = np.meshgrid(*(x - own for own in centre[:dim]), indexing="ij", sparse=True)
    return form([x] * dim, np.where(sum(own**2 for own in offsets) < 0.011**2, inner, 1.0))


def judge(space, projects, c=1.0, density=None):
    diagnostics.check_medium(space, materials(c, density, None, space.geometry), projects)


@pytest.mark.parametrize("form", [iw.Gridded, RegularGridInterpolator])
@pytest.mark.parametrize("name", ["c", "density"])
@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_a_small_inclusion_in_a_table_is_found(dim, name, form):
    space = iw.DeRham(iw.box(*[1] * dim), 2, 12)
    with pytest.warns(iw.AccuracyWarning, match=rf"cannot resolve {name}.* near \(0.[34]"):
        judge(space, False, **{name: inclusion(dim, 0.4, form)})
    judge(space, True, **{name: inclusion(dim, 0.4, form)})
    with pytest.warns(iw.AccuracyWarning, match=r"within an element near \(0.[34].* interface"):
        judge(space, True, **{name: inclusion(dim, 0.01, form)})


def test_the_contrasts_of_c_and_the_density_multiply():
    space, table = iw.DeRham(iw.box(1, 1).split(0, 0.2), 2, 12), inclusion(2, 0.45)
    with pytest.warns(iw.AccuracyWarning, match="in patch 1.* impedance ρc.* factor of 4.94"):
        judge(space, True, table, table)
    judge(space, True, table, inclusion(2, 0.35, centre=(0.8, 0.8)))
    with pytest.warns(iw.AccuracyWarning, match="cannot resolve c, .* factor of 2.86"):
        judge(space, True, inclusion(2, 0.35), None)


@pytest.mark.parametrize("projects", [False, True])
def test_what_a_table_holds_outside_the_domain_does_not_count(projects):
    judge(iw.DeRham(iw.quarter_ring(0.7, 1), 3, 10), projects, inclusion(2, 0.001))


def test_a_density_of_one_over_r_gives_a_cylinders_mode_in_silence():
    k, r = 3.8317059702, np.linspace(0, 1, 21)
    space = iw.DeRham(iw.box(1.3, 1), 4, 8)
    wave = iw.Wave(space, 1.0, boundary="neumann", density=lambda z, r: 1 / (r + 1e-9))
    final = wave.solve(wave.initial_state(lambda z, r: j0(k * r)), 1, 0.05, 4).final
    assert abs(final.u(0.5, r) - j0(k * r) * np.cos(k)).max() < 1e-3


@pytest.mark.parametrize(
    "density",
    [lambda z, r: np.where(r < 0.6, 1, 2) / (r + 1e-9), lambda z, r: np.where(r < 0.01, 1e3, 1)],
)
def test_a_jump_beside_an_axis_is_still_found(density):
    with pytest.warns(iw.AccuracyWarning, match="density jumps near"):
        judge(iw.DeRham(iw.box(1.3, 1), 4, 8), False, density=density)


def test_faults_are_found_in_one_of_many_patches():
    space = iw.DeRham(iw.box(6, 6).partition(36), 2, 3)

    def corner(x, y):
        return 1.0 + ((x > 4.4) & (y > 4.3))

    with pytest.warns(iw.AccuracyWarning, match="in patch .* c jumps near"):
        judge(space, False, corner)
    wave = iw.Wave(space, 1.0)
    with pytest.warns(iw.AccuracyWarning, match="gradient of u0|u0 jumps"):
        wave.initial_state(corner)
    with pytest.warns(iw.AccuracyWarning, match="u0 jumps by 1 between"):
        wave.initial_state(iw.PerPatch([1.0 * (k == 20) for k in range(len(space.patches))]))
    with pytest.warns(iw.AccuracyWarning, match="cannot resolve u1"):
        wave.initial_state(u1=lambda x, y: np.exp(-((x - 4.3) ** 2 + (y - 1.6) ** 2) / 0.05**2))


def test_a_damping_is_judged_in_its_own_patch_beside_an_attenuation():
    space, rock = iw.DeRham(iw.box(2).split(0, 0.5), 3, 8), iw.ConstantQ(50, (1, 2))
    with pytest.warns(iw.AccuracyWarning, match=r"in patch 1, damping jumps near \(1.3"):
        iw.Wave(space, 1.0, damping=iw.PerPatch([rock, lambda x: 30.0 * (x > 1.31)]))
