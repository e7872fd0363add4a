"""A digest of a module's source, together with that of every module of the package that it imports.

Text comes from the modules' loaders, so it is found in a zip file too. A frozen program has no text,
and its code objects stand in.
"""

from __future__ import annotations

import dis
import functools
import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple

PACKAGE = __name__.rsplit(".", 2)[0]
DIGEST_LENGTH = 16  # hexadecimal digits

# Imports within the package are relative, and those that a kernel can see are at the top level.
# A pattern finds them in a small part of the time that parsing takes. A test holds the two together.
_RELATIVE_IMPORT = re.compile(r"\nfrom (\.[\w.]*) import (\([^)]*\)|.*)")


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
