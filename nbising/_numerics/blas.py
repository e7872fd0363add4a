"""SciPy's `dgemm` on sub-matrices."""

from __future__ import annotations

from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

from .instructions import address, call

# A named symbol survives the kernel cache, where a function pointer would not.
DGEMM = "nbising_dgemm"
binding.add_symbol(DGEMM, get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


@intrinsic
def add_product(_: Any, numbers: Any, c: Any, a: Any, b: Any, rows: Any, columns: Any, depth: Any, stride: Any) -> Any:
    """C += A.T @ B for row-major blocks of `numbers` that start at c, a and b and share a stride.

    C is rows x columns, A is depth x rows, and B is depth x columns. Each size must be below 2**31.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def by_reference(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        array, c, a, b, *sizes = arguments
        c, a, b = (address(context, builder, numbers, array, start) for start in (c, a, b))
        # SciPy may be built with integers of 32 or of 64 bits. Numba runs on little-endian machines only,
        # where the address of a small 64-bit integer is also that of the same number in 32 bits.
        rows, columns, depth, stride = map(by_reference, sizes)
        as_it_is = by_reference(ir.IntType(8)(ord("N")))
        transposed = by_reference(ir.IntType(8)(ord("T")))
        one = by_reference(ir.DoubleType()(1.0))
        # BLAS reads by columns, and so sees the transposes C', A' and B'. It is asked for C' += B' A'.T.
        operands = [as_it_is, transposed, columns, rows, depth, one, b, stride, a, stride, one, c, stride]
        call(builder, DGEMM, ir.VoidType(), operands)

    index = types.int64
    return types.void(numbers, index, index, index, index, index, index, index), emit
