"""Patches that are set up in one batch give what they give one by one."""

import numpy as np
import pytest

import iga_wave as iw
from iga_wave.functions.patchwise import speeds
from iga_wave.schemes.explicit.bases import batches
from iga_wave.spaces import batched, greville


def mesh(dim):
    """Skewed cells of either handedness, of which no two have the same shape."""
    random, counts = np.random.default_rng(dim), [5, 4] if dim == 2 else [2, 2, 2]
    vertices = np.moveaxis(np.indices(np.add(counts, 1)), 0, -1)
    vertices = vertices + random.uniform(-0.3, 0.3, vertices.shape)
    nets = (vertices[tuple(slice(i, i + 2) for i in cell)] for cell in np.ndindex(*counts))
    turned = (np.flip(net, k % dim).swapaxes(0, k // 2 % dim) for k, net in enumerate(nets))
    return iw.Multipatch([iw.NurbsPatch([[0, 0, 1, 1]] * dim, net) for net in turned])


@pytest.mark.slow_but_one
@pytest.mark.parametrize("dim", [2, 3])
def test_batches_change_no_result(dim, monkeypatch):
    space = iw.DeRham(mesh(dim), 3, 1)
    count = len(space.patches)
    density = iw.PerPatch([2.0 if k % 3 else lambda x, y, z=0: 2 + x / 9 for k in range(count)])

    def final():
        wave = iw.ExplicitWave(space, lambda x, y, z=0: 1 + y / 9, "neumann", density=density)
        assert len(wave._system.rough) > 1
        start = wave.initial_state(lambda x, y, z=0: np.cos(x / 2 + z / 3) * np.cos(y / 3))
        return wave.solve(start, 0.3).final, len(wave._system.operator.layout.batches)

    together, few = final()
    monkeypatch.setattr(batches, "_SMALL", 0)
    monkeypatch.setattr(batched, "_UNKNOWNS", 0)
    apart, many = final()
    assert (few, many) == (1, count)
    for name in "u", "phi", "v":
        expected = getattr(apart, name).coefficients
        assert getattr(together, name).coefficients == pytest.approx(expected, abs=1e-12)


def test_a_bad_value_in_a_batch_is_reported_at_its_place():
    with pytest.raises(ValueError, match=r"c must be positive everywhere, but is -1 at \([345]"):
        iw.ExplicitWave(iw.DeRham(mesh(2), 2, 1), lambda x, y: np.where(x > 3.5, -1.0, 1.0))


def test_a_jump_in_one_patch_of_a_batch_is_found():
    with pytest.warns(iw.AccuracyWarning, match="c jumps near"):
        iw.ExplicitWave(iw.DeRham(mesh(2), 2, 1), lambda x, y: 1 + 0.01 * (x > 3.5))


def test_values_on_the_sides_of_many_patches_are_extrapolated(monkeypatch):
    space = iw.DeRham(mesh(2), 3, 1)
    c = speeds(lambda x, y: 2 + np.sin(x + y / 2), space.geometry)
    exact = greville.greville_values(space, c, 0.0)
    monkeypatch.setattr(greville, "_MANY_PATCHES", 0)
    assert greville.greville_values(space, c, 0.0) == pytest.approx(exact, abs=3e-7)
