"""Compilation of kernels, and the cache that keeps them.

decorators    what the rest of the package uses; chooses between the two ways to compile
plain         one way: `numba.njit` as it comes
dispatchers   the other way, which is quicker, and is built on Numba's `internals`:
    pipeline      the passes that a function goes through, among them `inference` of its types,
                  `lowering` of its `variables` and `operations` to LLVM, and `optimising`
    passing       how tuples travel between functions
    linking       calls between functions that were compiled apart
    cache         loading and saving, under `names` that digest the `sources`, in files of the `store`
session       what holds while any kernel compiles
notice        telling the user about the wait
"""

from .decorators import (
    PLAIN,
    Array,
    Record,
    callable_from_python,
    helper,
    inlined,
    kernel,
    lean_kernel,
    step,
    vectorised,
)

__all__ = [
    "PLAIN",
    "Array",
    "Record",
    "callable_from_python",
    "helper",
    "inlined",
    "kernel",
    "lean_kernel",
    "step",
    "vectorised",
]
