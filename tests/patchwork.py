"""Domains of several patches, for tests."""

import numpy as np

import iga_wave as iw

LINEAR = [0, 0, 1, 1]


def block(*ranges):
    """The box with these (low, high) per coordinate."""
    return iw.NurbsPatch([LINEAR] * len(ranges), np.stack(np.meshgrid(*ranges, indexing="ij"), -1))


def moved(patch, f):
    """The patch with f applied to its control points."""
    return iw.NurbsPatch(patch.knots, f(patch.control_points.copy()), patch.weights)


def turned(patch, order, flips, scale=1.0, shift=0.0):
    """The same NURBS with its directions permuted and flipped, on other knot ranges."""
    points = np.flip(patch.control_points.transpose(*order, -1), np.flatnonzero(flips))
    weights = np.flip(patch.weights.transpose(order), np.flatnonzero(flips))
    knots = [-patch.knots[a][::-1] if flip else patch.knots[a] for a, flip in zip(order, flips)]
    return iw.NurbsPatch([scale * own + shift for own in knots], points, weights)


def shuffled(patches, seed):
    """The same patches in a random order and with random orientations; and the order."""
    random, dim = np.random.default_rng(seed), patches[0].dim
    order = random.permutation(len(patches))
    draws = (
        (random.permutation(dim), random.random(dim) < 0.5, *random.uniform(0.5, 3, 2))
        for _ in order
    )
    return [turned(patches[n], *draw) for n, draw in zip(order, draws)], order


def annulus():
    """Radii 1 to 2 in direction 0, and closed in direction 1."""
    square = np.array(
        [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    )
    weights = np.tile(np.linalg.norm(square, axis=1) ** -1, (2, 1))
    knots = np.repeat(np.linspace(0, 1, 5), [3, 2, 2, 2, 3])
    return iw.NurbsPatch([LINEAR, knots], np.multiply.outer([1, 2], square), weights)


def twisted_ring():
    """A ring of square section, which turns by 90° before it meets itself."""
    points = np.empty((2, 2, 13, 3))
    for k, angle in enumerate(np.linspace(0, 2 * np.pi, 13)):
        section = np.add.outer([-0.5, 0.5], [-0.5j, 0.5j]) * np.exp(0.25j * angle)
        r = 3 + section.real
        points[:, :, k] = np.stack([r * np.cos(angle), r * np.sin(angle), section.imag], -1)
    return iw.NurbsPatch([LINEAR, LINEAR, np.r_[0, np.linspace(0, 1, 13), 1]], points)


def side_points(domain, side, grids):
    """The points [i, ...] of a side, on its part of one grid per patch."""
    patch, grid = domain.patches[side.patch], list(grids[side.patch])
    grid[side.axis] = [patch.breaks[side.axis][-side.end]]
    return patch.points(grid).take(0, side.axis + 1)


def widest_gap(domain, grids=None):
    """The largest distance between points that the interfaces pair up."""
    grids = grids or [[np.linspace(b[0], b[-1], 7) for b in p.breaks] for p in domain.patches]
    gaps = [0.0]
    for first, second, axes, flips in domain.interfaces:
        other = side_points(domain, second, grids)
        other = other.transpose(0, *(1 + a - (a > second.axis) for a in axes))
        other = np.flip(other, 1 + np.flatnonzero(flips))
        gaps.append(np.abs(side_points(domain, first, grids) - other).max())
    return max(gaps)


def pinwheel():
    """The unit square as five skewed patches, of both handednesses."""
    outer = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    inner = np.array([(0.3, 0.25), (0.75, 0.35), (0.65, 0.7), (0.25, 0.8)])
    nets = [[outer[[k - 1, k]], inner[[k - 1, k]]] for k in range(4)]
    patches = [iw.NurbsPatch([LINEAR] * 2, net) for net in [*nets, inner[[[0, 1], [3, 2]]]]]
    return iw.Multipatch(shuffled(patches, 1)[0])


def skewed_cube():
    """The unit cube as two patches, turned against each other, with a warped interface."""
    left, right = block((0, 0.5), (0, 1), (0, 1)), block((0.5, 1), (0, 1), (0, 1))
    nets = [left.control_points.copy(), right.control_points.copy()]
    nets[0][1, :, :, 0] = nets[1][0, :, :, 0] = [[0.4, 0.55], [0.6, 0.45]]
    left, right = (iw.NurbsPatch([LINEAR] * 3, net) for net in nets)
    return iw.Multipatch([left, turned(right, (2, 1, 0), (True, False, False))])


def unit_box(dim):
    """The unit interval, square or cube, in patches that share no orientation."""
    if dim == 1:
        return iw.Multipatch([turned(block((0.4, 1)), (0,), (True,)), block((0, 0.4))])
    return pinwheel() if dim == 2 else skewed_cube()
