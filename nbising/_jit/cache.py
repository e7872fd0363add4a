"""Loading and saving compiled kernels.

Numba's own cache notices a change only in a kernel's own file, fails at import without a writable
folder, and numbers its files through an index that two processes can write at once. Here each
specialisation is one file, named by a digest of everything that shaped it.
"""

from __future__ import annotations

import collections
import functools
import importlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from . import linking, names, store
from .linking import Export
from .notice import report_compilation
from .options import Options
from .sources import is_ours

_caches_by_module: dict[str, list[KernelCache]] = collections.defaultdict(list)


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
            store.write(export.symbol, serialize.dumps((linking.callees(result), result._reduce())))

    def _export(self, signature: Any, codegen: Any) -> Export:
        arguments = tuple(signature)
        symbol = names.symbol_for(self.name, self._sources, arguments, codegen.magic_tuple())
        return Export(symbol, self._module, self.name, arguments)

    def _load(self, export: Export, context: Any) -> Any:
        payload = store.read(export.symbol)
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
