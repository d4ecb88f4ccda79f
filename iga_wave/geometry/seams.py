"""Whether two opposite sides can be joined periodically."""

from iga_wave.geometry.geometry import Geometry
from iga_wave.geometry.mapped import Mapped


def seam_sides(geometry: Geometry, axis: int) -> tuple[Mapped, Mapped]:
    """The two sides across a direction, at matching points."""
    return geometry.on_side((axis, 0)), geometry.on_side((axis, 1))
