"""The PMLs of state files of versions 1 and 2, which had no real stretch.

A wave inside a layer is right only for the stretch that it entered. So a run from such a state
keeps those layers, and its own states keep their form.
"""

from collections.abc import Sequence

import numpy as np

from iga_wave.problem.layers import LayerPart
from iga_wave.problem.stretch import layer_marks, same_layers
from iga_wave.running.state import State
from iga_wave.schemes.explicit.losses.pml import DIVERGENCE, Layers
from iga_wave.schemes.explicit.product.operator import WaveOperator
from iga_wave.tensor.lanes import TILE
from iga_wave.types import Array

_ECHO, _SQUARE = 1e-7, 1e-4


def earlier_parts(parts: Sequence[LayerPart]) -> list[LayerPart]:
    """The layers with the earlier stretch; none if they could not have existed then."""
    is_plain = all(p.surface.is_flat and p.is_even and p.slant < _SQUARE for p in parts)
    if not is_plain or any(part.geometry.axis for part in parts):
        return []
    return [part._replace(echo=_ECHO, real=0.0, shift=0.0) for part in parts]


def comes_from(state: State, parts: Sequence[LayerPart]) -> bool:
    """Whether a state was left by these `earlier_parts`."""
    if not parts or state.memory is None:
        return bool(parts) and state.split is not None
    marks = layer_marks(parts, state.space.numbers)
    differs = any(not same_layers(saved.layers, x) for saved, x in zip(state.memory, marks))
    return not state.space.ranks.any(differs)


class EarlierLayers(Layers):
    """A state holds their parts φₐ of φ. The memory of the gradient stays within the gradient."""

    def __init__(self, operator: WaveOperator, parts: Sequence[LayerPart]) -> None:
        super().__init__(operator, parts)
        order = list(dict.fromkeys((operator.space.places.get(p.patch), p.axis) for p in parts))
        self._kept = sorted(self._of(DIVERGENCE), key=lambda kept: order.index(kept[:2]))
        self._scales = np.zeros(self.size)  # ψ over φₐ
        for kept in self._kept:
            masses = operator.inverse_mass.reshape(-1, TILE)[kept.tiles]
            sigmas = self._sigmas[self._numbers[kept.entries]]
            self._scales.reshape(-1, TILE)[kept.entries] = -sigmas * masses

    def saved(self, memory: Array, patch: int) -> Array:
        """φₐ at the nodes in the layers."""
        return super().saved(memory, patch) / super().saved(self._scales, patch)

    def load(self, memory: Array, patch: int, saved: Array) -> None:
        """The way back from `saved`, if the sizes agree."""
        if len(scales := super().saved(self._scales, patch)) == len(saved):
            super().load(memory, patch, scales * saved)

    def from_parts(self, parts: Sequence[Array]) -> Array:
        """The memory for φₐ, given as a scalar for each direction."""
        memory = np.zeros(self.size)
        for kept in self._kept:
            tiles = parts[kept.axis].reshape(-1, TILE)[kept.tiles]
            memory.reshape(-1, TILE)[kept.entries] = tiles
        return np.asarray(memory * self._scales)
