"""Machine operations that numba does not offer, written with its extension API."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

_INT32, _ADDRESS = ir.IntType(32), ir.IntType(8).as_pointer()


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments
    )


def _prefetch(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    """Asks for the cache line of `array[index]`. A wrong index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _ADDRESS)
        # A read of data, into every level.
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT32(0), _INT32(3), _INT32(1))
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


def _lowest_set_bit(_: Any, word: Any) -> tuple[Any, Any]:
    """The word must not be zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return numba.int64(numba.uint64), generate


def _bit_count(_: Any, word: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


def _check_signals(_: Any) -> tuple[Any, Any]:
    """Runs Python's signal handlers, and leaves the kernel with whatever they raise, as on Ctrl-C."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # This is a private part of numba. Without it, Ctrl-C waits until the kernel returns.
        if not hasattr(context.call_conv, "return_exc"):
            return context.get_dummy_value()
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        status = _call(builder, "PyErr_CheckSignals", _INT32)
        python.gil_release(gil)
        with builder.if_then(builder.icmp_signed("!=", status, _INT32(0)), likely=False):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return numba.void(), generate


prefetch: Any = intrinsic(_prefetch)
lowest_set_bit: Any = intrinsic(_lowest_set_bit)
bit_count: Any = intrinsic(_bit_count)
check_signals: Any = intrinsic(_check_signals)
