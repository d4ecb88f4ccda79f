"""A SIMD value for Numba: `LANES` doubles that live in registers.

The kernels sum a few short rows at a time. Numba's own vectoriser sends such sums through
memory; with this type they stay in registers. LLVM splits it to suit any processor.
Nothing here checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES, TILE = 16, 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class Lanes(types.Type):  # type: ignore[misc]
    """Numba's type for so many doubles."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


register_model(Lanes)(_LanesModel)
_lanes = Lanes(LANES)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, at: Any) -> Any:
    """array[at : at + LANES]"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _lanes(array, types.intp), generate


def _store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """array[at : at + LANES] = value"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, _lanes), generate


def emit_prefetch(builder: Any, byte: Any) -> None:
    """The instruction that fetches the line of the cache that holds this byte."""
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte.type, word, word, word])
    function = builder.module.declare_intrinsic("llvm.prefetch", [byte.type], kind)
    builder.call(function, [byte, word(0), word(2), word(1)])


def _prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start fetching array[at : at + LANES] into the cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = _address(context, builder, signature, args)
        start = builder.bitcast(start, ir.IntType(8).as_pointer())
        for offset in range(0, 8 * LANES, 64):
            emit_prefetch(builder, builder.gep(start, [ir.IntType(32)(offset)]))

    return types.void(array, types.intp), generate


def emit_splat(builder: Any, number: Any, width: int) -> Any:
    """The instructions that put a number in every lane."""
    empty, index = ir.VectorType(ir.DoubleType(), width)(None), ir.IntType(32)
    first = builder.insert_element(empty, number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, width)(None))


def _splat(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_splat(builder, args[0], LANES)

    return _lanes(types.float64), generate


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c"""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type] * 3)
        name = f"llvm.fmuladd.v{a.width}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return a(a, a, a), generate


def emit_transpose(builder: Any, sources: list[Any], targets: list[Any]) -> None:
    """The instructions that transpose a tile, given the pointers to its rows."""
    tile, half = [builder.load(row, align=8) for row in sources], TILE // 2
    mask = ir.VectorType(ir.IntType(32), TILE)
    zips = [mask([start + i // 2 + i % 2 * TILE for i in range(TILE)]) for start in (0, half)]
    for _ in range(TILE.bit_length() - 1):  # perfect shuffles
        tile = [builder.shuffle_vector(*pair, z) for pair in zip(tile, tile[half:]) for z in zips]
    for value, row in zip(tile, targets):
        builder.store(value, row, align=8)


def _transpose(_: Any, source: Any, at: Any, gap: Any, target: Any, to: Any, step: Any) -> Any:
    """target[to + j * step + i] = source[at + i * gap + j], for i and j below `TILE`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def rows(first: int) -> list[Any]:
            array, start, stride = args[first : first + 3]
            data = context.make_array(signature.args[first])(context, builder, array).data
            places = (builder.add(start, builder.mul(stride, start.type(i))) for i in range(TILE))
            kind = ir.VectorType(ir.DoubleType(), TILE).as_pointer()
            return [builder.bitcast(builder.gep(data, [place]), kind) for place in places]

        emit_transpose(builder, rows(0), rows(3))

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate


transpose = intrinsic(_transpose)
load = intrinsic(_load)
store = intrinsic(_store)
prefetch = intrinsic(_prefetch)
splat = intrinsic(_splat)
multiply_add = intrinsic(_multiply_add)
