"""The decorators that compile kernels, and the array types that they share.

Python may call a `kernel` or a `lean_kernel`. The inner functions have no Python entry, which saves
much compile time; tests reach them through `callable_from_python`. None uses `parallel` (unsafe after
`fork` and under concurrent calls) or `fastmath` (it would undo compensated sums).
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

from . import internals
from .options import Options, widened
from .session import compiling

Array = NDArray[Any]
Record = Any  # one element of a structured array; compiled code reads its fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])


# Compilation by `numba.njit` as it comes: for debugging, and for a Numba whose internals have changed.
#
# Python can call every function. Nothing is cached, since Numba's own cache would keep the old code of
# a callee from another file.


def dispatcher_for(function: Callable[..., Any], options: Options) -> Any:
    """The object that compiles `function` when it is called."""
    with compiling():
        dispatcher = numba.njit(nogil=True, error_model="numpy", forceinline=options.inline)(function)
    dispatcher.compile = compiling()(dispatcher.compile)
    # Where Numba allows it, callees get the types that they have in the other way of compiling.
    template_for = getattr(dispatcher, "get_call_template", None)
    if template_for is not None:
        dispatcher.get_call_template = lambda arguments, keywords: template_for(widened(arguments), keywords)
    return dispatcher


def _must_compile_plainly() -> bool:
    if os.environ.get("NBISING_PLAIN_JIT", "") not in ("", "0"):
        return True
    missing = internals.first_missing()
    if missing is None:
        return False
    warnings.warn(
        f"Numba {numba.__version__} lacks {missing}, so nbising compiles with plain numba.njit. Results are as "
        "accurate, but every process compiles for minutes. Install a Numba that this nbising supports, or set "
        "NBISING_PLAIN_JIT=1 to accept that.",
        RuntimeWarning,
        stacklevel=2,
    )
    return True


PLAIN = _must_compile_plainly()
if not PLAIN:
    from . import dispatchers


def _compiled(function: Function, options: Options) -> Function:
    if PLAIN:
        return cast(Function, dispatcher_for(function, options))
    return cast(Function, dispatchers.dispatcher_for(function, options))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compiled(function, Options(python_entry=True, allocates=True))


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` that only borrows arrays, and so needs no reference counts."""
    return _compiled(function, Options(python_entry=True, allocates=False))


def helper(function: Function) -> Function:
    """Compile an inner function that allocates or returns arrays."""
    return _compiled(function, Options(python_entry=False, allocates=True))


def step(function: Function) -> Function:
    """Compile an inner function that only borrows arrays, and so needs no reference counts."""
    return _compiled(function, Options(python_entry=False, allocates=False))


def vectorised(function: Function) -> Function:
    """Compile a `step` whose loops are long enough to unroll and vectorise."""
    return _compiled(function, Options(python_entry=False, allocates=False, long_loops=True))


def inlined(function: Function) -> Function:
    """Compile a `step` that is too short to be worth a call."""
    return _compiled(function, Options(python_entry=False, allocates=False, inline=True))


def callable_from_python(function: Function) -> Function:
    """A twin of an inner function that Python can call. It shares the original's compiled callees."""
    if PLAIN:
        return function
    return cast(Function, dispatchers.with_python_entry(function))
