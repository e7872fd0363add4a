"""Compilation of kernels, and the cache that keeps them.

decorators    what the rest of the package uses; chooses between plain `numba.njit` and the quicker way below
dispatchers   that way, which is built on Numba's `internals`:
    pipeline      the passes that a function goes through, among them `inference` of its types and `lowering` to LLVM
    passing       how tuples travel between functions
    linking       calls between functions that were compiled apart
    cache         loading and saving, under `names` that digest the sources
session       what holds while any kernel compiles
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
