"""A depth buffer, which tells what hides what in every 3D picture."""

import numpy as np
from scipy.ndimage import maximum_filter

from iga_wave.tensor.compiler import compiled
from iga_wave.types import Array


class Raster:
    """The nearest of some triangles at each pixel.

    Args:
        triangles: [triangle, corner, i], where i runs over x, y and the depth, all in pixels, and
            then over any number of channels, such as those of a colour.
        width, height: The number of pixels from (0, 0).

    Attributes:
        channels: Their values [y, x, channel], which are zero where there is no triangle.
    """

    def __init__(self, triangles: Array, width: int, height: int) -> None:
        depths = np.full((height, width), np.inf, np.float32)
        self.channels = np.zeros((height, width, triangles.shape[2] - 3), np.float32)
        _fill(np.ascontiguousarray(triangles), depths, self.channels)
        # A point on a slanted surface lies behind some pixels round it, but not behind all.
        self._farthest = maximum_filter(depths, 3, mode="constant", cval=np.inf)

    def shows(self, points: Array) -> Array:
        """Which points [..., (x, y, depth)] are not hidden. One pixel of depth hides nothing."""
        x, y, depth = np.moveaxis(points, -1, 0)
        height, width = self._farthest.shape
        rows, columns = y.clip(0, height - 1).astype(int), x.clip(0, width - 1).astype(int)
        return np.asarray(depth <= self._farthest[rows, columns] + 1)


@compiled()
def _fill(triangles: Array, depths: Array, channels: Array) -> None:
    """Interpolate each triangle at the centres of its pixels, unless a nearer one is there."""
    height, width = depths.shape
    for k in range(len(triangles)):
        a, b, c = triangles[k, 0], triangles[k, 1], triangles[k, 2]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        if not abs(area) > 1e-12:
            continue
        left, right = int(min(a[0], b[0], c[0]) + 0.5), int(max(a[0], b[0], c[0]) + 0.5)
        bottom, top = int(min(a[1], b[1], c[1]) + 0.5), int(max(a[1], b[1], c[1]) + 0.5)
        for row in range(max(bottom, 0), min(top, height)):
            for column in range(max(left, 0), min(right, width)):
                x, y = column + 0.5 - a[0], row + 0.5 - a[1]
                # The barycentric coordinates of the pixel.
                of_b = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area
                of_c = (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area
                of_a = 1 - of_b - of_c
                depth = of_a * a[2] + of_b * b[2] + of_c * c[2]
                if min(of_a, of_b, of_c) > -1e-9 and depth < depths[row, column]:
                    depths[row, column] = depth
                    for i in range(3, len(a)):
                        channels[row, column, i - 3] = of_a * a[i] + of_b * b[i] + of_c * c[i]
