"""Loading and saving compiled kernels.

Numba's own cache notices a change only in a kernel's own file, fails at import without a writable
folder, and numbers its files through an index that two processes can write at once. Here each
specialisation is one file, named by a digest of everything that shaped it.
"""

from __future__ import annotations

import collections
import contextlib
import functools
import hashlib
import importlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from . import linking, names
from .linking import Export
from .names import SEPARATOR, is_ours
from .options import Options
from .session import report_compilation

_IN_PACKAGE = Path(__file__).resolve().parent.parent / "__pycache__" / "kernels"
_CHECKSUM_BYTES = hashlib.sha256().digest_size

_caches_by_module: dict[str, list[KernelCache]] = collections.defaultdict(list)


# The files of the kernel cache. Each is written atomically, and begins with a checksum of the rest.


@functools.cache
def _folders() -> list[Path]:
    """Where kernels are looked for. The first that can be written receives new ones."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "nbising"]
    folders = []
    # A frozen program may be unpacked into a new temporary folder at every start.
    if not getattr(sys, "frozen", False):
        folders.append(_IN_PACKAGE)
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():
        folders.append(user_cache / "nbising")
    return folders


def read(name: str) -> bytes | None:
    """What was written under this name, unless it is missing or damaged."""
    for folder in _folders():
        try:
            content = (folder / name).read_bytes()
        except OSError:
            continue
        payload = content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() == content[:_CHECKSUM_BYTES]:
            return payload
    return None


def write(name: str, payload: bytes) -> None:
    """Keep a payload for later processes, if any folder can be written."""
    for folder in _folders():
        try:
            _write_atomically(folder / name, hashlib.sha256(payload).digest() + payload)
        except OSError:
            continue
        # Other folders are shared between installs, whose sources may all be in use.
        if folder == _IN_PACKAGE:
            with contextlib.suppress(OSError):
                _remove_outdated(folder, name)
        return


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(uuid.uuid4().hex)
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _remove_outdated(folder: Path, name: str) -> None:
    """Remove the files of the same function that were compiled from other sources."""
    function, sources, _ = name.split(SEPARATOR)
    same_function = function + SEPARATOR
    for other in os.listdir(folder):
        if other.startswith(same_function) and not other.startswith(same_function + sources):
            (folder / other).unlink(missing_ok=True)


class KernelCache(NullCache):
    """The cache of one function. Numba's dispatcher calls it before and after each compilation."""

    def __init__(self, dispatcher: Any, function: Callable[..., Any], options: Options) -> None:
        self.dispatcher = dispatcher
        self._function = function
        self._options = options
        self._module = function.__module__
        # Read now, during the import: by the first call, an upgrade or an edit may have replaced the files.
        self._sources = names.sources_of(self._module)
        _caches_by_module[self._module].append(self)

    @functools.cached_property
    def name(self) -> str:
        """The function's full name. It is found late, when all that a closure captures exists."""
        return names.full_name(self._function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored specialisation for these argument types, or None if it has to be compiled."""
        export = self._export(signature, context.codegen())
        result = self._load(export, context)
        if result is None:
            report_compilation(self.name)
            # Numba makes its own symbols from this name and a counter, which restarts in every process.
            # Two closures from one factory could then get the same symbol.
            self._function.__qualname__ = self.name.removeprefix(f"{self._module}.")
        elif not self._options.inline:
            linking.register(result, export)
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        """Offer a freshly compiled specialisation to its callers, and to later processes."""
        export = self._export(signature, result.codegen)
        if not self._options.inline:
            linking.register(result, export)
            linking.replace_by_stub(result, export.symbol)
        if is_ours(self._module):
            write(export.symbol, serialize.dumps((linking.callees(result), result._reduce())))

    def _export(self, signature: Any, codegen: Any) -> Export:
        arguments = tuple(signature)
        symbol = names.symbol_for(self.name, self._sources, arguments, codegen.magic_tuple())
        return Export(symbol, self._module, self.name, arguments)

    def _load(self, export: Export, context: Any) -> Any:
        payload = read(export.symbol)
        if payload is None:
            return None
        # Running compiled code needs the runtime only, not the slow import of the compiler.
        rtsys.initialize(context)
        callees, reduced = pickle.loads(payload)
        # LLVM ends the process if it loads code that names an unknown symbol.
        if not all(_provide(callee) for callee in callees):
            return None
        return compiler.CompileResult._rebuild(context, *reduced)


def _provide(callee: Export) -> bool:
    """Load or compile a function that stored code jumps to. Return whether its symbol now exists."""
    if linking.is_registered(callee):
        return True
    importlib.import_module(callee.module)
    for cache in _caches_by_module[callee.module]:
        if cache.name == callee.name:
            cache.dispatcher.compile(callee.arguments)
            break
    return linking.is_registered(callee)
