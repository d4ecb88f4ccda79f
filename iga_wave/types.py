"""Type aliases."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.integer[Any]]
Sparse: TypeAlias = Any
"""A SciPy sparse array. SciPy ships no annotations."""
Grid: TypeAlias = Sequence[Array]
"""A tensor grid: the parametric points of each direction."""
Function: TypeAlias = Any
"""A function of position: a number, a callable, a field or a toolkit's own function."""
LinearMap: TypeAlias = Callable[[Array], Array]
Side: TypeAlias = tuple[int, int]
"""(axis, 0) for the low end of a parametric direction, (axis, 1) for the high end."""
