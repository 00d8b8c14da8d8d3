"""Sixteen 16-bit integers that kernels treat as one value.

It names no instruction: LLVM picks one AVX2 register, two of SSE or NEON, or whatever the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
VECTOR_BYTES = 2 * LANES
Lanes: TypeAlias = Any

_VECTOR, _INT32 = ir.VectorType(ir.IntType(16), LANES), ir.IntType(32)


class _LanesType(numba.types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def new_vectors(count: int) -> np.ndarray[Any, Any]:
    """Zeros, in rows that each lie in one cache line."""
    raw = np.zeros((count + 2) * LANES, np.int16)
    return raw[-raw.ctypes.data % VECTOR_BYTES // 2 :][: count * LANES].reshape(count, LANES)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    if context.enable_boundscheck:
        count = builder.udiv(builder.mul(array.nitems, array.itemsize), array.nitems.type(VECTOR_BYTES))
        cgutils.do_boundscheck(context, builder, arguments[1], count)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [arguments[1]])


def _load(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    """Any contiguous array is a row of vectors."""
    return _LANES(array, numba.int64), lambda *call: call[1].load(_address(*call), align=2)


def _store(_: Any, array: Any, index: Any, value: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=2)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, _LANES), generate


def _splat(_: Any, value: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INT32(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT32, LANES)(None))

    return _LANES(numba.int16), generate


def _if_less(_: Any, left: Any, right: Any, yes: Any, no: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), generate


def _negative_lanes(_: Any, value: Any) -> tuple[Any, Any]:
    """A bit for each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("<", arguments[0], _VECTOR(None)), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return numba.uint64(_LANES), generate


def _define(function: Callable[..., Any], build: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda left, right: _LANES if left == right == _LANES else None)
    lower_builtin(function, _LanesType, _LanesType)(lambda _, builder, __, pair: build(builder, *pair))


def least(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError("Only kernels have lanes.")


def most(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError("Only kernels have lanes.")


_define(least, lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
_define(most, lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b))
_define(operator.add, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
_define(operator.floordiv, ir.IRBuilder.udiv)  # Neither side may be negative.
_define(operator.mul, ir.IRBuilder.mul)
_define(operator.xor, ir.IRBuilder.xor)
_define(operator.ixor, ir.IRBuilder.xor)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.rshift, ir.IRBuilder.ashr)

load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
splat: Any = intrinsic(_splat)
if_less: Any = intrinsic(_if_less)
negative_lanes: Any = intrinsic(_negative_lanes)
