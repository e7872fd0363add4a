"""The name of a compiled function, which changes with everything that shapes its machine code.

It is both the symbol by which callers find the function and the name of its file in the cache:

    nbising._graph.csr.group-<digest of the sources>-<digest of the rest>
"""

from __future__ import annotations

import inspect
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba import types

from .sources import PACKAGE, is_ours, short_digest, source_digest

SEPARATOR = "-"
_CAPTURING = ".capturing_"  # joins a closure's name to the digest of what it captures
_THIS_PROCESS = uuid.uuid4().hex  # stands for sources that are not followed


def full_name(function: Callable[..., Any]) -> str:
    """A name that tells a function from all others, even from those that the same factory made."""
    name = re.sub(r"[^\w.]", "_", f"{function.__module__}.{function.__qualname__}")
    renamed = function.__name__ != function.__code__.co_name
    if renamed or function.__closure__ or function.__defaults__:
        return name + _CAPTURING + short_digest(_describe_function(function, ()))
    return name


def sources_of(module: str) -> str:
    """The digest of a module's sources. A module outside the package is new in every process."""
    if is_ours(module):
        return source_digest(module)
    return _THIS_PROCESS


def symbol_for(name: str, sources: str, arguments: tuple[Any, ...], machine: Any) -> str:
    """The name of one specialisation of a function."""
    versions = (sys.modules[PACKAGE].__version__, sys.version, numba.__version__, llvmlite.__version__)
    settings = (numba.config.BOUNDSCHECK, int(numba.config.OPT))
    rest = repr((name, versions, settings, machine, [_describe_type(argument) for argument in arguments]))
    # What a closure captures goes into the last part, so that the store recognises its outdated files.
    lasting_name = name.partition(_CAPTURING)[0]
    return SEPARATOR.join([lasting_name, sources, short_digest(rest)])


def _describe_type(argument: Any) -> Any:
    """Numba's name for a named tuple omits its fields, and a kernel need not import the tuple's module."""
    if isinstance(argument, types.BaseNamedTuple):
        home = argument.instance_class.__module__
        members = [_describe_type(member) for member in argument]
        return home, sources_of(home), argument.instance_class.__qualname__, argument.fields, members
    if isinstance(argument, types.BaseTuple):
        return [_describe_type(member) for member in argument]
    if isinstance(argument, types.Optional):
        return "optional", _describe_type(argument.type)
    if isinstance(argument, types.Dispatcher):
        return _describe_value(argument.dispatcher, ())
    return str(argument)


def _describe_value(value: Any, enclosing: tuple[Any, ...]) -> str:
    """Text that is the same in every process, for a value that a function has captured.

    `enclosing` holds the functions that are being described, since one may capture itself.
    """
    value = inspect.unwrap(value)  # dispatchers and intrinsics wrap a Python function
    if inspect.ismodule(value):
        return f"{value.__name__} {_sources_if_ours(value.__name__)}"
    if inspect.isclass(value):
        return f"{value.__module__}.{value.__qualname__} {_sources_if_ours(value.__module__)}"
    if inspect.isfunction(value):
        return _describe_function(value, enclosing)
    if isinstance(value, tuple | list):
        return repr([_describe_value(part, enclosing) for part in (type(value), *value)])
    return short_digest(pickle.dumps(value))


def _describe_function(function: Any, enclosing: tuple[Any, ...]) -> str:
    place = f"{function.__module__}.{function.__name__}:{function.__code__.co_firstlineno}"
    if function in enclosing:
        return place
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    values = _describe_value([captured, function.__defaults__], (*enclosing, function))
    return f"{place} {_sources_if_ours(function.__module__)} {values}"


def _sources_if_ours(module: str) -> str:
    return source_digest(module) if is_ours(module) else ""
