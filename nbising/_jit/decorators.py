"""The decorators that compile kernels, and the array type that they share.

A kernel may be called from Python. The others have no Python entry, which saves much compile time,
and may only be called from compiled code. None uses `parallel` (unsafe after `fork` and under
concurrent calls) or `fastmath` (it would undo compensated sums).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numpy.typing import NDArray

from .cache import KernelCache
from .pipeline import CompactCompiler

Array = NDArray[Any]
Record = Any  # one element of a structured array; compiled code reads its fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])

_INNER = {"no_cpython_wrapper": True}


def _widened(argument: Any) -> Any:
    argument = types.unliteral(argument)
    return types.int64 if isinstance(argument, types.Integer) and argument.signed else argument


def _compiled(function: Function, compact: bool = True, **options: Any) -> Function:
    options |= {"pipeline_class": CompactCompiler} if compact else {}
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = KernelCache(function, separate="forceinline" not in options)
    # Numba would otherwise compile a callee again for each literal and each integer width.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template(tuple(map(_widened, args)), kws)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compiled(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` that only borrows arrays, and so needs no reference counts."""
    return _compiled(function, _nrt=False)


def helper(function: Function) -> Function:
    """Compile an inner function that allocates or returns arrays."""
    return _compiled(function, _nrt=True, **_INNER)


def step(function: Function) -> Function:
    """Compile an inner function that only borrows arrays, and so needs no reference counts."""
    return _compiled(function, _nrt=False, **_INNER)


def vectorised(function: Function) -> Function:
    """Compile a `step` whose loops are long enough to unroll and vectorise."""
    return _compiled(function, compact=False, _nrt=False, **_INNER)


def inlined(function: Function) -> Function:
    """Compile a `step` that is too short to be worth a call."""
    return _compiled(function, _nrt=False, forceinline=True, **_INNER)
