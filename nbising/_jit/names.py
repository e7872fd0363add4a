"""The name of a compiled function, which changes with everything that shapes its machine code.

It is both the symbol by which callers find the function and the name of its file in the cache:

    nbising._graph.csr.group-<digest of the sources>-<digest of the rest>
"""

from __future__ import annotations

import dis
import functools
import hashlib
import importlib.util
import inspect
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any, NamedTuple

import llvmlite
import numba
from numba import types

PACKAGE = __name__.rsplit(".", 2)[0]
DIGEST_LENGTH = 16  # hexadecimal digits

# Imports within the package are relative, and those that a kernel can see are at the top level.
# A pattern finds them in a small part of the time that parsing takes. A test holds the two together.
_RELATIVE_IMPORT = re.compile(r"\nfrom (\.[\w.]*) import (\([^)]*\)|.*)")

SEPARATOR = "-"
_CAPTURING = ".capturing_"  # joins a closure's name to the digest of what it captures
_THIS_PROCESS = uuid.uuid4().hex  # stands for sources that are not followed


# A digest of a module's source, together with that of every module of the package that it imports.
#
# Text comes from the modules' loaders, so it is found in a zip file too. A frozen program has no text,
# and its code objects stand in.


class _Import(NamedTuple):
    """The statement `from origin import names`."""

    origin: str  # with its leading dots
    names: list[str]


class _Module(NamedTuple):
    """One module, without regard to what it imports."""

    digest: str
    imports: set[str]  # the full names of the package's modules that it imports directly


def short_digest(content: str | bytes) -> str:
    """A digest that is short enough for a file's name."""
    if isinstance(content, str):
        content = content.encode()
    return hashlib.sha256(content).hexdigest()[:DIGEST_LENGTH]


def is_ours(module: str) -> bool:
    """Whether a module lies inside the package."""
    return module.startswith(f"{PACKAGE}.")


@functools.cache
def source_digest(module: str) -> str:
    """A digest that changes whenever this module of the package does, or any that it depends on."""
    return short_digest(" ".join(_read(name).digest for name in sorted(dependencies(module))))


def dependencies(module: str) -> set[str]:
    """This module, and all of the package's that it imports, directly or not."""
    found = {module}
    unread = [module]
    while unread:
        new = _read(unread.pop()).imports - found
        found |= new
        unread.extend(new)
    return found


@functools.cache
def _read(module: str) -> _Module:
    spec: Any = importlib.util.find_spec(module)
    source = spec.loader.get_source(module)
    if source is not None:
        digest = short_digest(source)
        statements = _imports_in_source(source)
    else:
        code = spec.loader.get_code(module)
        digest = short_digest(_spelled_out(code))
        statements = _imports_in_code(code)

    imports = set()
    for statement in statements:
        origin = importlib.util.resolve_name(statement.origin, spec.parent)
        imports.add(origin)
        # In `from . import front`, the name is itself a module.
        imports.update(f"{origin}.{name}" for name in statement.names if f"{origin}.{name}" in sys.modules)
    return _Module(digest, set(filter(is_ours, imports)))


def _spelled_out(constant: Any) -> str:
    """A text that is the same in every process. `marshal` either depends on reference counts, or rejects slices."""
    if isinstance(constant, CodeType):
        names = (constant.co_names, constant.co_varnames, constant.co_freevars, constant.co_cellvars)
        return f"code{_spelled_out((constant.co_code, constant.co_consts, names))}"
    if isinstance(constant, tuple):
        return f"({', '.join(map(_spelled_out, constant))})"
    if isinstance(constant, frozenset):
        return f"{{{', '.join(sorted(map(_spelled_out, constant)))}}}"
    return repr(constant)


def _imports_in_source(source: str) -> Iterator[_Import]:
    for origin, names in _RELATIVE_IMPORT.findall(f"\n{source}"):
        yield _Import(origin, re.findall(r"\w+", names))


def _imports_in_code(code: CodeType) -> Iterator[_Import]:
    """An import is compiled to three instructions: load the number of dots, load the names, import."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for dots, names, origin in zip(instructions, instructions[1:], instructions[2:]):
        if origin.opname == "IMPORT_NAME" and dots.argval > 0:
            yield _Import("." * dots.argval + origin.argval, list(names.argval))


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
