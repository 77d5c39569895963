"""Vector instructions for numba kernels: a vector of four doubles, and products of integers.

The loops of the kernels are a few dozen numbers long, too short for LLVM's own vectoriser, so they
are written with explicit vectors. LLVM maps these to what the processor has: one AVX register, or
two of SSE or NEON. Offsets count numbers from the start of a C-ordered array, and are not checked.

Only this module writes LLVM IR and uses undocumented parts of numba (``cgutils``, ``make_array``).
It is why pyproject.toml puts upper bounds on numba and llvmlite.
"""

from collections.abc import Callable
from functools import reduce, wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 4
CACHE_LINE = 8  # in doubles
INTEGER_BLOCK = 64  # numbers in one turn of the loop of `integer_dot`
PANEL = 64  # columns that `panel_products` multiplies at once
_INTEGER_LANES = 16  # the 16-bit numbers in one AVX2 register
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE = ir.IntType(32)
_ARRAY = types.Array


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="float64x4")


vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _instruction(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic with these numba types from ``emit(builder, *arguments)``, which writes IR.

    Kernels call it without `builder`. The kind `_ARRAY` takes an array of any type.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, arg) if isinstance(kind, _ARRAY) else arg
                for kind, arg in zip(signature.args, args, strict=True)
            ]
            return emit(builder, *values)

        @wraps(emit)  # numba reads the parameters' names, and skips the first
        def resolve(typing: Any, *given: Any) -> Any:
            pairs = zip(kinds, given, strict=True)
            return result(*(actual if kind is _ARRAY else kind for kind, actual in pairs)), generate

        return intrinsic(resolve)

    return decorate


def _pointer(builder: Any, array: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [offset]), kind.as_pointer())


def _repeat(builder: Any, number: Any) -> Any:
    single = builder.insert_element(_VECTOR(ir.Undefined), number, _LANE(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_LANE, LANES)([0] * LANES))


@_instruction(vector, _ARRAY, types.intp)
def load(builder: Any, array: Any, offset: Any) -> Any:
    """Four consecutive numbers."""
    return builder.load(_pointer(builder, array, offset, _VECTOR), align=8)


@_instruction(types.void, _ARRAY, types.intp)
def prefetch(builder: Any, array: Any, offset: Any) -> None:
    """Ask for the cache line that holds a number. It is only a hint, and cannot fault."""
    address = _pointer(builder, array, offset, ir.IntType(8))
    kind = ir.FunctionType(ir.VoidType(), [address.type, _LANE, _LANE, _LANE])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [address, _LANE(0), _LANE(3), _LANE(1)])  # read, keep, data


@_instruction(types.void, _ARRAY, types.intp, vector)
def store(builder: Any, array: Any, offset: Any, value: Any) -> None:
    """Write four consecutive numbers."""
    builder.store(value, _pointer(builder, array, offset, _VECTOR), align=8)


@_instruction(types.void, _ARRAY, types.intp, vector)
def scatter(builder: Any, array: Any, offset: Any, value: Any) -> None:
    """Write the four numbers to the same lane of four consecutive vectors."""
    address = builder.gep(array.data, [offset])
    for lane in range(LANES):
        element = builder.extract_element(value, _LANE(lane))
        builder.store(element, builder.gep(address, [_LANE(LANES * lane)]))


@_instruction(vector, types.float64)
def splat(builder: Any, number: Any) -> Any:
    """Four copies of a number."""
    return _repeat(builder, number)


@_instruction(vector, _ARRAY, types.intp)
def load_splat(builder: Any, array: Any, offset: Any) -> Any:
    """Four copies of one number of an array."""
    return _repeat(builder, builder.load(builder.gep(array.data, [offset])))


@_instruction(vector, vector, vector)
def times(builder: Any, a: Any, b: Any) -> Any:
    """a·b in each lane."""
    return builder.fmul(a, b)


@_instruction(vector, vector, vector, vector)
def add_product(builder: Any, c: Any, a: Any, b: Any) -> Any:
    """c + a·b in each lane, fused where the processor can."""
    return builder.fadd(c, builder.fmul(a, b, flags=["contract"]), flags=["contract"])


@_instruction(vector, vector, vector, vector)
def subtract_product(builder: Any, c: Any, a: Any, b: Any) -> Any:
    """c − a·b in each lane, fused where the processor can."""
    return builder.fsub(c, builder.fmul(a, b, flags=["contract"]), flags=["contract"])


@_instruction(types.float64, vector)
def total(builder: Any, a: Any) -> Any:
    """The sum of the lanes."""
    x = [builder.extract_element(a, _LANE(lane)) for lane in range(LANES)]
    return builder.fadd(builder.fadd(x[0], x[2]), builder.fadd(x[1], x[3]))


@_instruction(vector, vector, vector)
def inverse_root(builder: Any, a: Any, floor: Any) -> Any:
    """1/√a in the lanes where a > floor, and 0 in the others."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    sqrt = cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v4f64")
    value = builder.fdiv(_VECTOR([1.0] * LANES), builder.call(sqrt, [a]))
    return builder.select(builder.fcmp_ordered(">", a, floor), value, _VECTOR([0.0] * LANES))


@_instruction(types.int32, _ARRAY, _ARRAY)
def integer_dot(builder: Any, q: Any, p: Any) -> Any:
    """⟨q, p⟩ in 32 bits, for contiguous 8-bit q and 16-bit p of whole `INTEGER_BLOCK`s.

    Adding neighbouring products first lets LLVM use a multiply-and-add of pairs where the processor
    has one, which its own vectoriser does not find.
    """
    lanes, index = _INTEGER_LANES, q.nitems.type
    products, sums = ir.VectorType(_LANE, lanes), ir.VectorType(_LANE, lanes // 2)

    def widened(array: Any, offset: Any, bits: int) -> Any:
        address = _pointer(builder, array, offset, ir.VectorType(ir.IntType(bits), lanes))
        return builder.sext(builder.load(address, align=1), products)

    running = cgutils.alloca_once_value(builder, sums(None))
    with cgutils.for_range(builder, builder.udiv(q.nitems, index(INTEGER_BLOCK))) as loop:
        for start in range(0, INTEGER_BLOCK, lanes):
            at = builder.add(builder.mul(loop.index, index(INTEGER_BLOCK)), index(start))
            terms = builder.mul(widened(q, at, 8), widened(p, at, 16))
            even = builder.shuffle_vector(terms, terms, sums(list(range(0, lanes, 2))))
            odd = builder.shuffle_vector(terms, terms, sums(list(range(1, lanes, 2))))
            builder.store(builder.add(builder.load(running), builder.add(even, odd)), running)
    parts = [builder.extract_element(builder.load(running), _LANE(i)) for i in range(lanes // 2)]
    return reduce(builder.add, parts)


@_instruction(types.void, _ARRAY, _ARRAY, _ARRAY)
def panel_products(builder: Any, panel: Any, p: Any, out: Any) -> None:
    """Set the 32-bit `out` (`PANEL`,) to the products of `PANEL` columns with p (2h,), in 16 bits.

    `panel` (h, 2·`PANEL`) interleaves each two rows. A multiply-and-add of pairs then gives each
    column a lane of its own, and no sum across lanes is needed.
    """
    lanes, index = 2 * _INTEGER_LANES, p.nitems.type
    pairs, sums = ir.VectorType(ir.IntType(16), lanes), ir.VectorType(_LANE, lanes // 2)
    products = ir.VectorType(_LANE, lanes)
    starts = range(0, 2 * PANEL, lanes)
    running = [cgutils.alloca_once_value(builder, sums(None)) for _ in starts]
    with cgutils.for_range(builder, builder.udiv(p.nitems, index(2))) as loop:
        pair = builder.load(_pointer(builder, p, builder.mul(loop.index, index(2)), _LANE), align=2)
        single = builder.insert_element(sums(ir.Undefined), pair, _LANE(0))
        repeated = builder.bitcast(builder.shuffle_vector(single, single, sums(None)), pairs)
        for start, total in zip(starts, running, strict=True):
            at = builder.add(builder.mul(loop.index, index(2 * PANEL)), index(start))
            entries = builder.load(_pointer(builder, panel, at, pairs), align=2)
            terms = builder.mul(builder.sext(entries, products), builder.sext(repeated, products))
            even = builder.shuffle_vector(terms, terms, sums(list(range(0, lanes, 2))))
            odd = builder.shuffle_vector(terms, terms, sums(list(range(1, lanes, 2))))
            builder.store(builder.add(builder.load(total), builder.add(even, odd)), total)
    for start, total in zip(starts, running, strict=True):
        builder.store(builder.load(total), _pointer(builder, out, index(start // 2), sums), align=4)
