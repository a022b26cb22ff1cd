"""A numba type for one single-precision number of each of WIDTH particles.

Vectors support + - * / min max and >, with each other and with plain numbers; a comparison gives
1 or 0. So the compiled model reads as if for one particle, and still fills the vector unit.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from teamiv.estimators.numerics.jit import spliced

WIDTH = 16

Vector = Any

_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_MANTISSA, _BIAS = 23, 127


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("Particles")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _VECTOR:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _place(context: Any, builder: Any, kind: Any, array: Any, row: Any, start: Any) -> Any:
    table = context.make_array(kind)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, kind, table, [row, start])
    return builder.bitcast(first, _FLOATS.as_pointer())


@intrinsic
def get(typing: Any, array: Any, row: Any, start: Any) -> Any:
    """array[row, start : start + WIDTH], of a C-ordered float32 table."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_place(context, builder, array, *args), align=4, typ=_FLOATS)

    return _VECTOR(array, types.intp, types.intp), emit


@intrinsic
def put(typing: Any, array: Any, row: Any, start: Any, value: Any) -> Any:
    """The reverse of `get`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        place = _place(context, builder, array, *args[:3])
        builder.store(_widened(context, builder, args[3], value), place, align=4)

    return types.void(array, types.intp, types.intp, value), emit


@intrinsic
def choose(typing: Any, test: Any, yes: Any, no: Any) -> Any:
    """`yes` where the comparison holds, else `no`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("!=", args[0], _FLOATS(None)), *args[1:])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), emit


def _unary(build: Callable[..., Any]) -> Any:
    @intrinsic
    def apply(typing: Any, a: Any) -> Any:
        return _VECTOR(a), lambda context, code, _, args: build(
            code, _widened(context, code, args[0], a)
        )

    return apply


def _binary(function: Any, build: Callable[..., Any]) -> None:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        return _VECTOR(a, b), lambda context, code, _, args: build(
            code, _widened(context, code, args[0], a), _widened(context, code, args[1], b)
        )

    # No annotations: numba wants this signature and the lambda's to be identical.
    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if _VECTOR in (a, b) else None)


def _llvm(name: str) -> Any:
    def build(code: Any, a: Any) -> Any:
        kind, full = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{WIDTH}f32"
        return code.call(cgutils.get_or_insert_function(code.module, kind, full), [a])

    return _unary(build)


for _plain, _in_place, _name in (
    (operator.add, operator.iadd, "fadd"),
    (operator.sub, operator.isub, "fsub"),
    (operator.mul, operator.imul, "fmul"),
    (operator.truediv, operator.itruediv, "fdiv"),
):
    for _function in (_plain, _in_place):
        _binary(
            _function, lambda code, a, b, name=_name: getattr(code, name)(a, b, flags=["contract"])
        )
_binary(operator.gt, lambda code, a, b: code.uitofp(code.fcmp_ordered(">", a, b), _FLOATS))
_binary(min, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
_binary(max, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))

every = _unary(lambda code, a: a)
"""One number for every particle."""
sqrt, _floor = _llvm("sqrt"), _llvm("floor")
_from_bits = _unary(lambda code, a: code.bitcast(code.fptosi(a, _INTEGERS), _FLOATS))
_to_bits = _unary(lambda code, a: code.sitofp(code.bitcast(a, _INTEGERS), _FLOATS))


@spliced
def _two_to(whole: Vector) -> Vector:
    return _from_bits(whole * 2**_MANTISSA + _BIAS * 2**_MANTISSA)


@spliced
def exp(x: Vector) -> Vector:
    """To five digits, and never below e⁻⁴⁰, as smaller products would be slow."""
    x = max(x, -40)
    whole = _floor(x * (1 / math.log(2)) + 0.5)
    x -= whole * math.log(2)
    return _two_to(whole) * (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))))


@spliced
def log(x: Vector) -> Vector:
    """Of a positive number, to five decimals."""
    whole = _floor(_to_bits(x) * 2.0**-_MANTISSA + (0.5 - _BIAS))
    nearest = _two_to(whole)
    t = (x - nearest) / (x + nearest)
    return whole * math.log(2) + t * (2 + t * t * (2 / 3 + t * t * (2 / 5)))
