"""Compilation by `numba.njit` as it comes: for debugging, and for a Numba whose internals have changed.

Python can call every function. Nothing is cached, since Numba's own cache would keep the old code of
a callee from another file.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba

from .options import Options, widened
from .session import compiling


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
