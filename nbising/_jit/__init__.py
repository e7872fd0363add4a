"""Compilation of kernels, and the cache that keeps them."""

from .decorators import Array, Record, helper, inlined, kernel, lean_kernel, step, vectorised

__all__ = ["Array", "Record", "helper", "inlined", "kernel", "lean_kernel", "step", "vectorised"]
