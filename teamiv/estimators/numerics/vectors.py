"""A numba type for WIDTH numbers that move in step, one processor instruction for many.

TEAM-IV's coordinate descent and the mixture's likelihood are chains of dependent steps, which no
compiler can vectorize. Independent problems can still share each step, one in each lane of a
vector. A vector holds doubles or singles, as the array that it was loaded from does. It supports
+ - * / min max and >, with its own kind and with plain numbers; a comparison gives 1 or 0.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from teamiv.estimators.numerics.arrays import Floats, Ints
from teamiv.estimators.numerics.jit import inlined, spliced

WIDTH = 16
Vector = Any
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_MANTISSA, _BIAS = 23, 127  # of a single


class _VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        super().__init__(f"Vector({element})")
        self.element = element
        number = ir.DoubleType() if element.bitwidth == 64 else ir.FloatType()
        self.lowered = ir.VectorType(number, WIDTH)


_DOUBLES, _SINGLES = _VectorType(types.float64), _VectorType(types.float32)
register_model(_VectorType)(lambda owner, kind: models.PrimitiveModel(owner, kind, kind.lowered))


def _widened(context: Any, code: Any, value: Any, kind: Any, vector: _VectorType) -> Any:
    """A plain number in every lane; a vector as it is."""
    if kind == vector:
        return value
    number = context.cast(code, value, kind, vector.element)
    first = code.insert_element(vector.lowered(None), number, ir.IntType(32)(0))
    return code.shuffle_vector(first, first, _INTEGERS(None))


def _lanewise(build: Callable[..., Any], vector: _VectorType) -> Callable[..., Any]:
    """The code generator that widens its arguments, and gives them to `build`."""

    def emit(context: Any, code: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return build(code, *(_widened(context, code, *pair, vector) for pair in pairs))

    return emit


def _access(array: Any, locate: Callable[..., Any], indices: int, value: Any = None) -> Any:
    """A load of WIDTH neighbours in a C-ordered array or, given a value, a store."""
    vector, size = _VectorType(array.dtype), array.dtype.bitwidth // 8

    def emit(context: Any, code: Any, signature: Any, args: Any) -> Any:
        table = context.make_array(array)(context, code, args[0])
        first = code.gep(table.data, [locate(code, table, *args[1 : indices + 1])])
        place = code.bitcast(first, vector.lowered.as_pointer())
        if value is None:
            return code.load(place, align=size, typ=vector.lowered)
        code.store(_widened(context, code, args[-1], value, vector), place, align=size)
        return None

    places = [types.intp] * indices
    return vector(array, *places) if value is None else types.void(array, *places, value), emit


def _row(code: Any, table: Any, row: Any) -> Any:
    return code.mul(row, row.type(WIDTH))


def _cell(code: Any, table: Any, row: Any, start: Any) -> Any:
    return code.add(code.mul(row, code.extract_value(table.shape, 1)), start)


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """One row of an array whose last axis is WIDTH long, its other axes flattened."""
    return _access(array, _row, 1)


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """The reverse of `load`."""
    return _access(array, _row, 1, value)


@intrinsic
def get(typing: Any, array: Any, row: Any, start: Any) -> Any:
    """array[row, start : start + WIDTH] of a table, running on into the next row if need be."""
    return _access(array, _cell, 2)


@intrinsic
def put(typing: Any, array: Any, row: Any, start: Any, value: Any) -> Any:
    """The reverse of `get`."""
    return _access(array, _cell, 2, value)


def _unary(build: Callable[..., Any], vector: _VectorType | None = None) -> Any:
    """A function of one vector; or with `vector`, of a number that is first widened to that."""

    @intrinsic
    def apply(typing: Any, a: Any) -> Any:
        kind = vector or a
        return kind(a), _lanewise(build, kind)

    return apply


def _llvm(name: str) -> Any:
    def build(code: Any, a: Any) -> Any:
        full = f"llvm.{name}.v{WIDTH}{a.type.element.intrinsic_name}"
        kind = ir.FunctionType(a.type, [a.type])
        return code.call(cgutils.get_or_insert_function(code.module, kind, full), [a])

    return _unary(build)


def _binary(build: Callable[..., Any], *functions: Any) -> None:
    def typer(a: Any, b: Any) -> Any:
        vectors = {kind for kind in (a, b) if not isinstance(kind, types.Number)}
        return vectors.pop() if vectors in ({_DOUBLES}, {_SINGLES}) else None

    def emit(context: Any, code: Any, signature: Any, args: Any) -> Any:
        return _lanewise(build, signature.return_type)(context, code, signature, args)

    for function in functions:
        type_callable(function)(lambda typing: typer)
        for kinds in ((_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType)):
            lower_builtin(function, *kinds)(emit)


_FUSE = ("contract",)
_binary(lambda code, a, b: code.fadd(a, b, flags=_FUSE), operator.add, operator.iadd)
_binary(lambda code, a, b: code.fsub(a, b, flags=_FUSE), operator.sub, operator.isub)
_binary(lambda code, a, b: code.fmul(a, b, flags=_FUSE), operator.mul, operator.imul)
_binary(lambda code, a, b: code.fdiv(a, b, flags=_FUSE), operator.truediv, operator.itruediv)
_binary(lambda code, a, b: code.uitofp(code.fcmp_ordered(">", a, b), a.type), operator.gt)
_binary(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b), min)
_binary(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b), max)

spread, spread_single = (_unary(lambda code, a: a, kind) for kind in (_DOUBLES, _SINGLES))
"""One number in every lane."""
magnitude, sqrt, _floor = _llvm("fabs"), _llvm("sqrt"), _llvm("floor")
_from_bits = _unary(lambda code, a: code.bitcast(code.fptosi(a, _INTEGERS), a.type))
_to_bits = _unary(lambda code, a: code.sitofp(code.bitcast(a, _INTEGERS), a.type))


def _not_zero(code: Any, value: Any) -> Any:
    return code.fcmp_unordered("!=", value, value.type(None))


@intrinsic
def where(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where the condition is not zero, and `b` in the others."""
    emit = _lanewise(lambda code, test, *ways: code.select(_not_zero(code, test), *ways), condition)
    return condition(condition, a, b), emit


@intrinsic
def lanes_set(typing: Any, value: Any) -> Any:
    """A bit for each lane that is not zero."""

    def build(code: Any, a: Any) -> Any:
        return code.zext(code.bitcast(_not_zero(code, a), ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(value), _lanewise(build, value)


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """The lowest lane in a set that is not empty."""
    return types.int64(types.int64), lambda _, code, __, args: code.cttz(args[0], cgutils.true_bit)


@intrinsic
def _lane_zero(typing: Any, value: Any) -> Any:
    emit = _lanewise(lambda code, a: code.extract_element(a, ir.IntType(32)(0)), value)
    return value.element(value), emit


@intrinsic
def _load_shared(typing: Any, array: Any, position: Any) -> Any:
    """One double of a flattened array, in every lane."""

    def emit(context: Any, code: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, code, args[0]).data
        return _widened(context, code, code.load(code.gep(data, [args[1]])), array.dtype, _DOUBLES)

    return _DOUBLES(array, types.intp), emit


@spliced
def _two_to(whole: Vector) -> Vector:
    return _from_bits(whole * 2**_MANTISSA + _BIAS * 2**_MANTISSA)


@spliced
def exp(x: Vector) -> Vector:
    """Of singles, to five digits, and never below e⁻⁴⁰, as smaller products would be slow."""
    x = max(x, -40)
    whole = _floor(x * (1 / math.log(2)) + 0.5)
    x -= whole * math.log(2)
    return _two_to(whole) * (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))))


@spliced
def log(x: Vector) -> Vector:
    """Of positive singles, to five decimals."""
    whole = _floor(_to_bits(x) * 2.0**-_MANTISSA + (0.5 - _BIAS))
    nearest = _two_to(whole)
    t = (x - nearest) / (x + nearest)
    return whole * math.log(2) + t * (2 + t * t * (2 / 3 + t * t * (2 / 5)))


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
