"""A numba type for WIDTH doubles that move in step, one processor instruction for many.

Coordinate descent is a chain of dependent steps, which no compiler can vectorize. Independent
problems can still share each step, one in each lane. Lanes support + - * / min max and >;
a comparison gives 1.0 or 0.0. LLVM lowers them to whatever vector unit the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import inlined

WIDTH = 16

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(
    context: Any, builder: Any, array_type: Any, array: Any, at: Any, unit: int = WIDTH
) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    start = builder.gep(data, [builder.mul(at, at.type(unit))])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _llvm(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, args)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _not_zero(builder: Any, value: Any) -> Any:
    return builder.fcmp_unordered("!=", value, _VECTOR(None))


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """One row of a C-ordered array whose last axis is WIDTH long, its other axes flattened."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=8, typ=_VECTOR)

    return _LANES(array, types.intp), emit


@intrinsic
def load_from(typing: Any, array: Any, position: Any) -> Any:
    """WIDTH neighbouring numbers of any C-ordered array, flattened."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], unit=1)
        return builder.load(address, align=8, typ=_VECTOR)

    return _LANES(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=8)

    return types.void(array, types.intp, _LANES), emit


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float64), lambda context, builder, _, args: _spread(builder, *args)


@intrinsic
def _load_shared(typing: Any, array: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return _spread(builder, builder.load(builder.gep(data, [args[1]])))

    return _LANES(array, types.intp), emit


@intrinsic
def _lane_zero(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], ir.IntType(32)(0))

    return types.float64(_LANES), emit


@intrinsic
def lanes_set(typing: Any, value: Any) -> Any:
    """A bit for each lane that is not zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(_not_zero(builder, *args), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_LANES), emit


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """The lowest lane in a set that is not empty."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def where(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where the condition is not zero, and `b` in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_not_zero(builder, args[0]), args[1], args[2])

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    """The absolute value."""
    return _LANES(_LANES), lambda context, builder, _, args: _llvm(builder, "fabs", *args)


@intrinsic
def square_root(typing: Any, value: Any) -> Any:
    return _LANES(_LANES), lambda context, builder, _, args: _llvm(builder, "sqrt", *args)


def _operation(function: Any, build: Callable[..., Any]) -> None:
    type_callable(function)(lambda typing: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(function, _LANES, _LANES)(lambda context, builder, _, args: build(builder, *args))


_FUSE = ("contract",)
_operation(operator.add, lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_operation(operator.sub, lambda code, a, b: code.fsub(a, b, flags=_FUSE))
_operation(operator.mul, lambda code, a, b: code.fmul(a, b, flags=_FUSE))
_operation(operator.truediv, lambda code, a, b: code.fdiv(a, b))
_operation(operator.gt, lambda code, a, b: code.uitofp(code.fcmp_ordered(">", a, b), _VECTOR))
_operation(min, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
_operation(max, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))


@inlined
def entry(matrix: Floats, i: int, j: int) -> Any:
    """Of a C-ordered matrix whose third axis is WIDTH long, or 1 long if all lanes share it."""
    position = i * matrix.shape[1] + j
    return _load_shared(matrix, position) if matrix.shape[2] == 1 else load(matrix, position)


@inlined
def store_entry(matrix: Floats, i: int, j: int, value: Any) -> None:
    """The reverse of `entry`."""
    if matrix.shape[2] == 1:
        matrix[i, j, 0] = _lane_zero(value)
    else:
        store(matrix, i * matrix.shape[1] + j, value)


@inlined
def less_products(
    a: Any, b: Any, matrix: Floats, i: int, columns: Ints, values: Floats, start: int, stop: int
) -> tuple[Any, Any]:
    """a − Σ matrix[i, columns[c]] values[c] over c from start to stop, and b likewise at row i + 1.

    Two rows at once keep the processor's multipliers busy, if the lanes share the matrix.
    """
    upper = i * matrix.shape[1]
    lower = upper + matrix.shape[1]
    if matrix.shape[2] == 1:
        for c in range(start, stop):
            j, value = columns[numba.uint64(c)], load(values, c)
            a = a - _load_shared(matrix, upper + j) * value
            b = b - _load_shared(matrix, lower + j) * value
    else:
        for c in range(start, stop):
            j, value = columns[numba.uint64(c)], load(values, c)
            a = a - load(matrix, upper + j) * value
            b = b - load(matrix, lower + j) * value
    return a, b
