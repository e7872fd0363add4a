"""Numba's dispatcher, fitted with this package's pipeline, linker and cache."""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, NoReturn

from numba.core.registry import CPUDispatcher

from .cache import KernelCache
from .options import Options, widened
from .passing import pass_tuples_by_address
from .pipeline import compiler_for
from .session import compiling

pass_tuples_by_address()


class _Kernel(CPUDispatcher):
    """Compiles a function for each tuple of argument types that it meets."""

    def __init__(self, function: Callable[..., Any], options: Options) -> None:
        flags = {
            "nopython": True,
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
            "no_cpython_wrapper": not options.python_entry,
            "_nrt": options.allocates,
            "forceinline": options.inline,
        }
        super().__init__(function, locals={}, targetoptions=flags, pipeline_class=compiler_for(options))
        self.options = options
        self._cache = KernelCache(self, function, options)

    def compile(self, signature: Any) -> Any:
        with compiling():
            return super().compile(signature)

    def get_call_template(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return super().get_call_template(widened(arguments), keywords)


class _InnerFunction(_Kernel):
    """A function without a Python entry. Numba would jump to the missing wrapper, and crash."""

    def __call__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError(
            f"{self.__module__}.{self.__name__} can be called from compiled code only; wrap it in "
            "nbising._jit.callable_from_python, or set NBISING_PLAIN_JIT=1"
        )


def dispatcher_for(function: Callable[..., Any], options: Options) -> Any:
    """The object that compiles `function` when it is called."""
    if options.python_entry:
        return _Kernel(function, options)
    return _InnerFunction(function, options)


@functools.cache
def with_python_entry(dispatcher: Any) -> Any:
    """The same function as a kernel that Python can call."""
    if dispatcher.options.python_entry:
        return dispatcher
    original = dispatcher.py_func
    twin = FunctionType(
        original.__code__, original.__globals__, original.__name__, original.__defaults__, original.__closure__
    )
    twin.__qualname__ = f"{dispatcher.__qualname__}.from_python"
    return _Kernel(twin, dispatcher.options._replace(python_entry=True, inline=False))
