"""Operators placed in a larger matrix, and applied by one call of the kernel."""

from collections.abc import Sequence

from iga_wave.tensor.kronecker import Kronecker
from iga_wave.tensor.lines import LineBatch
from iga_wave.tensor.pools import pooled
from iga_wave.tensor.sampled import SampledOperator
from iga_wave.types import Array

Block = Kronecker | SampledOperator


class Blocks:
    """Blocks with these first rows and columns. No two share a row or a column.

    `like` differs in its values alone, and lends its plans. Only sampled blocks have transposes.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        rows: Sequence[int],
        columns: Sequence[int],
        like: "Blocks | None" = None,
    ) -> None:
        self._store, starts = pooled([block.store for block in blocks])
        for block, start in zip(blocks, starts):  # which frees their own copies
            block.store = self._store[start : start + len(block.store)]
        self._places = starts, rows, columns
        self._forms = [block.form for block in blocks]
        self._product: LineBatch = (
            like._product if like else LineBatch([b.product for b in blocks], starts, columns, rows)
        )
        self._transposed: LineBatch | None = like._transposed if like else None

    def write(self, x: Array, y: Array) -> None:
        """y ← the product with x, in the rows of the blocks."""
        self._product.add(self._store, x, y, keep=False)

    def add(self, x: Array, y: Array) -> None:
        """y += the product with x."""
        self._product.add(self._store, x, y)

    def add_transposed(self, x: Array, y: Array) -> None:
        """y += the transposed product with x."""
        if self._transposed is None:
            products = [form.transposed_product for form in self._forms]
            self._transposed = LineBatch(products, *self._places)
        self._transposed.add(self._store, x, y)
