"""SciPy's `dgemm` on sub-matrices."""

from __future__ import annotations

from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

from .instructions import address, call

# A named symbol survives the kernel cache, where a function pointer would not.
binding.add_symbol("nbising_dgemm", get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


@intrinsic
def add_product(_: Any, numbers: Any, c: Any, a: Any, b: Any, rows: Any, columns: Any, depth: Any, stride: Any) -> Any:
    """C += A.T @ B for row-major blocks of `numbers` that start at c, a and b and share a stride."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        c, a, b = (address(context, builder, numbers, args[0], start) for start in args[1:4])
        rows, columns, depth, stride = (
            cgutils.alloca_once_value(builder, builder.trunc(size, ir.IntType(32))) for size in args[4:]
        )
        plain, transposed = (cgutils.alloca_once_value(builder, ir.IntType(8)(flag)) for flag in b"NT")
        one = cgutils.alloca_once_value(builder, ir.DoubleType()(1.0))
        arguments = [plain, transposed, columns, rows, depth, one, b, stride, a, stride, one, c, stride]
        call(builder, "nbising_dgemm", ir.VoidType(), arguments)

    return types.void(numbers, *[types.int64] * 7), emit
