"""A hint that starts loading memory early. numba has none of its own."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def _prefetch(_: Any, array: Any, row: Any, offset: Any) -> tuple[Any, Any]:
    """Asks for the cache line `offset` bytes into `array[row]`. A wrong address is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view, int32 = context.make_array(array)(context, builder, arguments[0]), ir.IntType(32)
        start = builder.mul(arguments[1], builder.extract_value(view.strides, 0))
        address = cgutils.pointer_add(builder, view.data, builder.add(start, arguments[2]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, int32(0), int32(3), int32(1)])  # A read of data, into every level.
        return context.get_dummy_value()

    return numba.void(array, numba.int64, numba.int64), generate


prefetch: Any = intrinsic(_prefetch)
