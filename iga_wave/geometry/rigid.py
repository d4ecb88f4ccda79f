"""Comparing shapes up to a rigid motion."""

import numpy as np

from iga_wave.types import Array


def rigid_gaps(first: Array, second: Array) -> Array:
    """The distances that remain between matching points [i, ...] after the best rigid motion."""
    flat = (points.reshape(len(points), -1) for points in (first, second))
    low, high = (points - points.mean(axis=1, keepdims=True) for points in flat)
    left, _, right = np.linalg.svd(high @ low.T)
    left[:, -1] *= np.linalg.det(left @ right)  # a mirror image is no match
    return np.asarray(np.linalg.norm(high - left @ right @ low, axis=0))
