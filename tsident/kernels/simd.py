"""Teaches numba one new number type: `Lanes`, sixteen doubles that LLVM keeps in vector registers.

Arithmetic and comparisons act lane by lane, and plain numbers are broadcast. A comparison gives 1.0 or 0.0 in each
lane. Kernels use all this through `lanes`; nothing else in tsident touches LLVM.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model
from numba.np.arrayobj import populate_array

intrinsic: Any = extending.intrinsic  # Callers omit its first parameter, which type checkers cannot know.

WIDTH = 16
SQUARE = 4  # The side of the squares that are transposed: a row of one fits a register of most processors.
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_NUMBERS = (types.Float, types.Integer)


class LanesType(types.Type):
    def can_convert_from(self, context: Any, other: types.Type) -> Any:
        return Conversion.safe if isinstance(other, _NUMBERS) else None

    def unify(self, context: Any, other: types.Type) -> Any:
        return self if isinstance(other, _NUMBERS) else None


LANES = LanesType("Lanes")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _DOUBLES)


@lower_cast(types.Float, LanesType)
@lower_cast(types.Integer, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    double = context.cast(builder, value, source, types.float64)
    single = builder.insert_element(_DOUBLES(ir.Undefined), double, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """Make `function` work on lanes; `emit(builder, *operands)` gives its LLVM instructions."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            fits = len(arguments) == arity and all(isinstance(a, (LanesType, *_NUMBERS)) for a in arguments)
            return signature(LANES, *[LANES] * arity) if fits and LANES in arguments else None

    infer_global(function)(Template)
    lower_builtin(function, *[LANES] * arity)(lambda context, builder, _, operands: emit(builder, *operands))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(symbol, a, b), _DOUBLES)


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(operands))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), operands)

    return emit


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), 2, _comparison(_symbol))
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(abs, 1, _call("fabs"))


def _lanewise(emit: Callable[..., Any], arity: int) -> Any:
    return signature(LANES, *[LANES] * arity), lambda context, builder, _, operands: emit(builder, *operands)


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.fcmp_ordered("!=", mask, _DOUBLES(None))


@intrinsic
def full(context: Any, x: Any) -> Any:
    """The number `x` in every lane."""
    return _lanewise(lambda builder, a: a, 1)


@intrinsic
def sqrt(context: Any, x: Any) -> Any:
    return _lanewise(_call("sqrt"), 1)


@intrinsic
def maximum(context: Any, x: Any, y: Any) -> Any:
    return _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), 2)


@intrinsic
def where(context: Any, mask: Any, x: Any, y: Any) -> Any:
    """`x` in the lanes where `mask` is set, `y` in the others."""
    return _lanewise(lambda builder, m, a, b: builder.select(_is_set(builder, m), a, b), 3)


@intrinsic
def some(context: Any, mask: Any) -> Any:
    """Whether `mask` is set in any lane."""

    def emit(context: Any, builder: Any, _: Any, operands: Any) -> Any:
        bits = builder.bitcast(_is_set(builder, operands[0]), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return signature(types.boolean, LANES), emit


@intrinsic
def lane(context: Any, x: Any, index: Any) -> Any:
    """One lane of `x`, as a plain number."""
    return signature(types.float64, LANES, types.int64), lambda c, builder, s, args: builder.extract_element(*args)


@intrinsic
def exponent(context: Any, x: Any) -> Any:
    """floor(log2(x)) of positive normal numbers."""

    def emit(builder: Any, a: Any) -> Any:
        biased = builder.lshr(builder.bitcast(a, _BITS), _BITS([52] * WIDTH))
        return builder.sitofp(builder.sub(biased, _BITS([1023] * WIDTH)), _DOUBLES)

    return _lanewise(emit, 1)


@intrinsic
def mantissa(context: Any, x: Any) -> Any:
    """x / 2**exponent(x), in [1, 2)."""

    def emit(builder: Any, a: Any) -> Any:
        fraction = builder.and_(builder.bitcast(a, _BITS), _BITS([2**52 - 1] * WIDTH))
        return builder.bitcast(builder.or_(fraction, _BITS([1023 << 52] * WIDTH)), _DOUBLES)

    return _lanewise(emit, 1)


@intrinsic
def power_of_two(context: Any, x: Any) -> Any:
    """2**k, where x is 2**52 + 1023 + k for a whole k from -1022 to 1023. Its last bits are then the exponent's."""

    def emit(builder: Any, a: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(a, _BITS), _BITS([52] * WIDTH)), _DOUBLES)

    return _lanewise(emit, 1)


@intrinsic
def transpose(context: Any, source: Any, starts: Any, t: Any, out: Any) -> Any:
    """Set lane i of out[t + j] to source.flat[starts[i] + t + j], for every i and for j under SQUARE."""
    row_type, indices = ir.VectorType(ir.DoubleType(), SQUARE), ir.VectorType(ir.IntType(32), SQUARE)
    half = SQUARE // 2
    riffles = [indices([base + i // 2 + i % 2 * SQUARE for i in range(SQUARE)]) for base in (0, half)]

    def emit(context: Any, builder: Any, call: Any, operands: Any) -> Any:
        data, offsets, target = (
            context.make_array(call.args[i])(context, builder, operands[i]).data for i in (0, 1, 3)
        )
        target = builder.bitcast(builder.gep(target, [operands[2]]), row_type.as_pointer())
        for first in range(0, WIDTH, SQUARE):
            rows = []
            for i in range(first, first + SQUARE):
                start = builder.add(builder.load(builder.gep(offsets, [cgutils.intp_t(i)])), operands[2])
                rows.append(builder.load(builder.bitcast(builder.gep(data, [start]), row_type.as_pointer()), align=8))
            for _ in range(half.bit_length()):  # Riffling the two halves log2(SQUARE) times transposes the square.
                rows = [builder.shuffle_vector(rows[i], rows[half + i], r) for i in range(half) for r in riffles]
            for j, row in enumerate(rows):
                builder.store(row, builder.gep(target, [cgutils.intp_t((j * WIDTH + first) // SQUARE)]), align=8)
        return context.get_dummy_value()

    return signature(types.none, source, starts, types.intp, out), emit


def _view(source: Any, dtype: Any, shape: Any, to_cache_line: bool) -> Any:
    """Signature and code of a C-ordered view of `source`'s memory with another element type and shape."""
    target = types.Array(dtype, len(shape), "C", aligned=False)
    size = 8 * WIDTH if dtype is LANES else 8

    def emit(context: Any, builder: Any, call: Any, operands: Any) -> Any:
        old = context.make_array(source)(context, builder, operands[0])
        new = context.make_array(target)(context, builder)
        address = builder.ptrtoint(old.data, cgutils.intp_t)
        if to_cache_line:
            address = builder.and_(builder.add(address, address.type(63)), address.type(-64))
        extents = cgutils.unpack_tuple(builder, operands[1])
        strides = [address.type(size)]
        for extent in extents[:0:-1]:
            strides.insert(0, builder.mul(strides[0], extent))
        populate_array(new, builder.inttoptr(address, new.data.type), extents, strides, size, old.meminfo)
        if context.enable_nrt:
            context.nrt.incref(builder, source, operands[0])
        return new._getvalue()

    return signature(target, source, types.UniTuple(types.intp, len(shape))), emit


@intrinsic
def as_lanes(context: Any, doubles: Any, shape: Any) -> Any:
    """An array of lanes over a vector of doubles, which must have 8 to spare for alignment."""
    return _view(doubles, LANES, shape, to_cache_line=True)


@intrinsic
def as_doubles(context: Any, array: Any, shape: Any) -> Any:
    """The doubles of a contiguous array of lanes."""
    return _view(array, types.float64, shape, to_cache_line=False)
