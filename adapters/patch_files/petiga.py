"""PetIGA's binary geometry files, as igakit writes them.

All numbers are big-endian: a class id, flags, the dimension; per direction the degree, the number
of knots and the knots; then, if flagged, the control points and the fields, each as a width and
a PETSc vector. The file does not state its precision or scalar type: the one reading that
accounts for every byte is taken.
"""

import itertools
import math

import numpy as np

from iga_wave.adapters.contents import homogeneous_patch
from iga_wave.geometry.nurbs import NurbsPatch
from iga_wave.guards.errors import GeometryError
from iga_wave.guards.memory import require_memory
from iga_wave.types import Array

_GEOMETRY_ID, _VECTOR_ID = 1211299, 1211214
_HAS_CONTROL, _HAS_FIELDS = 1, 2


class _Cursor:
    """Reads views of the data, so that no count in the file can cause an allocation."""

    def __init__(self, data: bytes, index: str) -> None:
        self._data, self._index = data, index
        self.position, self.checks_passed = 0, 0

    def take(self, dtype: str, count: int, what: str) -> Array:
        size, left = np.dtype(dtype).itemsize * count, len(self._data) - self.position
        if size > left:
            raise GeometryError(f"it is truncated: {what} need {size} bytes, and {left} are left")
        self.position += size
        return np.frombuffer(self._data, dtype, count, self.position - size)

    def integer(self, what: str, least: int, most: float = math.inf) -> int:
        value = int(self.take(self._index, 1, f"the bytes of {what}")[0])
        if not least <= value <= most:
            raise GeometryError(f"it is damaged: {what} cannot be {value}")
        self.checks_passed += 1
        return value

    def vector(self, dtype: str, count: int, what: str) -> Array:
        self.integer(f"the class id of {what}", _VECTOR_ID, _VECTOR_ID)
        return self.take(dtype, self.integer(f"the length of {what}", count, count), what)


def index_type(data: bytes) -> str | None:
    """The integer type of a PetIGA file; None for any other file."""
    for width in (4, 8):
        if data[:width] == _GEOMETRY_ID.to_bytes(width, "big"):
            return f">i{width}"
    return None


def parse_petiga(data: bytes) -> NurbsPatch:
    """The patch in the bytes of a PetIGA file."""
    misfits = []
    for width, is_complex in itertools.product((8, 4), (False, True)):
        real, cursor = f">f{width}", _Cursor(data, index_type(data) or ">i4")
        try:
            knots, control = _read(cursor, real, f">c{2 * width}" if is_complex else real)
            if cursor.position < len(data):
                raise GeometryError(
                    f"{len(data) - cursor.position} bytes follow the patch. It is damaged, or it "
                    "holds several patches: write each to a file, and read the list of those"
                )
        except GeometryError as error:
            misfits.append((cursor.checks_passed, error))
        else:
            return homogeneous_patch(knots, control, float(np.finfo(real).eps))
    _, reason = max(misfits, key=lambda misfit: misfit[0])
    raise GeometryError(f"cannot read this PetIGA file, as {reason}")


def _read(cursor: _Cursor, real: str, scalar: str) -> tuple[list[Array], Array]:
    cursor.integer("the class id", _GEOMETRY_ID, _GEOMETRY_ID)
    flags, dim = cursor.integer("the flags", 0, 3), cursor.integer("the dimension", 1, 3)
    knots, shape = [], []
    for axis in range(dim):
        degree = cursor.integer(f"the degree of direction {axis}", 1)
        count = cursor.integer(f"the number of knots of direction {axis}", 2 * degree + 2)
        knots.append(cursor.take(real, count, f"the knots of direction {axis}"))
        shape.append(count - degree - 1)
    control = None
    if flags & _HAS_CONTROL:
        width = cursor.integer("the number of coordinates", dim, 3) + 1
        control = cursor.vector(scalar, width * math.prod(shape), "the control points").real
        control = control.reshape(*shape[::-1], width).transpose(*reversed(range(dim)), dim)
    if flags & _HAS_FIELDS:
        cursor.vector(
            scalar, cursor.integer("the number of fields", 1) * math.prod(shape), "the fields"
        )
    if control is None:
        return _parametric_box(knots, shape)
    return knots, control


def _parametric_box(knots: list[Array], shape: list[int]) -> tuple[list[Array], Array]:
    """The identity map, for a file without control points. Its net is at the Greville points."""
    require_memory(200.0 * math.prod(shape), "the control net", "the file's sizes are too large")
    axes = []
    for vector, count in zip(knots, shape):
        degree = len(vector) - count - 1
        axes.append(np.convolve(vector[1:-1].astype(float), np.ones(degree), "valid") / degree)
    return knots, np.stack([*np.meshgrid(*axes, indexing="ij"), np.ones(shape)], axis=-1)
