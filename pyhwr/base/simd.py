"""A vector of 16 float32 values for use inside kernels, with `+`, `-` and `*`.

The compiler vectorises simple loops by itself, but will not keep a tile of sums in registers. LLVM maps
this type onto whatever the processor has: one AVX-512 register, two of AVX2, or four of NEON.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # callers see another signature than the one that is written

LANES = 16
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127


def has_fast_bfloat16() -> bool:
    """Whether the processor multiplies in bfloat16 itself. Without that, float32 is faster."""
    return bool(binding.get_host_cpu_features().get("avx512bf16"))


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="pyhwr.float32x16")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _floats(value: float) -> ir.Constant:
    return ir.Constant(_FLOATS, [value] * LANES)


def _integers(value: int) -> ir.Constant:
    return ir.Constant(_INTEGERS, [value] * LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), _FLOATS.as_pointer())


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The 16 values at a flat offset of a contiguous float32 array. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=_FLOATS)

    return (_vector(array, types.intp), generate) if _is_plain(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return (types.void(array, types.intp, _vector), generate) if _is_plain(array) else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_floats(0.0), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _integers(0))

    return _vector(types.float32), generate


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v16f32"), [a, b, c]
    )


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    total = _floats(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = _multiply_add(builder, total, x, _floats(coefficient))
    return total


def _exp(builder: Any, x: Any) -> Any:
    # e^x = 2^n · 2^f, with whole n and |f| ≤ 1/2.
    power = builder.fmul(_maximum(builder, x, _floats(-60.0)), _floats(1 / math.log(2)))
    whole = builder.fptosi(builder.fsub(power, _floats(0.5)), _INTEGERS)
    fraction = builder.fsub(power, builder.sitofp(whole, _FLOATS))
    series = _polynomial(builder, fraction, [math.log(2) ** k / math.factorial(k) for k in range(6)])
    bits = builder.add(builder.bitcast(series, _INTEGERS), builder.shl(whole, _integers(_MANTISSA_BITS)))
    return builder.bitcast(bits, _FLOATS)


def _log(builder: Any, x: Any) -> Any:
    # x = 2^n · m with m in [1, 2), and ln m = 2 atanh((m - 1) / (m + 1)).
    bits = builder.bitcast(x, _INTEGERS)
    whole = builder.sub(builder.lshr(bits, _integers(_MANTISSA_BITS)), _integers(_EXPONENT_BIAS))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(whole, _integers(_MANTISSA_BITS))), _FLOATS)
    z = builder.fdiv(builder.fsub(mantissa, _floats(1.0)), builder.fadd(mantissa, _floats(1.0)))
    series = builder.fmul(z, _polynomial(builder, builder.fmul(z, z), [2 / k for k in (1, 3, 5, 7, 9, 11)]))
    return _multiply_add(builder, builder.sitofp(whole, _FLOATS), _floats(math.log(2)), series)


def _lanewise(build: Callable[..., Any], *arguments: Any) -> Any:
    return _vector(*arguments), lambda context, builder, signature, values: build(builder, *values)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c."""
    return _lanewise(_multiply_add, a, b, c)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(_maximum, a, b)


@intrinsic
def where_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a > b, `otherwise` in the others."""

    def build(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)

    return _lanewise(build, a, b, then, otherwise)


@intrinsic
def exp(_: Any, x: Any) -> Any:
    """e^x for x ≤ 0, to a relative error of 1e-5. Anything below -60 counts as -60."""
    return _lanewise(_exp, x)


@intrinsic
def log(_: Any, x: Any) -> Any:
    """The natural logarithm of positive normal numbers."""
    return _lanewise(_log, x)


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(getattr(ir.IRBuilder, instruction), a, b)

    overload(symbol, strict=False)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _vector else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
