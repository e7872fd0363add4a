"""The on-disk store of compiled kernels.

Numba's own cache notices a change only in a kernel's own file, fails at import without a writable
folder, and numbers its files through an index that two processes can write at once. Here each
specialisation is one file, written atomically and named by a digest of everything that shaped it.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from . import linking

PACKAGE = Path(__file__).resolve().parent.parent
# Imports run downwards only, so a kernel depends on its own layer and those before it.
LAYERS = (
    "_jit",
    "_threads",
    "_numerics",
    "_graph",
    "_elimination",
    "_matching",
    "_planar",
    "_tree",
    "_model",
    "_bounds",
)

logger = logging.getLogger("nbising.compile")


@functools.cache
def _source_digest(layer: str) -> str:
    rank = LAYERS.index(layer)
    digest = hashlib.sha256(_source_digest(LAYERS[rank - 1]).encode() if rank else b"")
    for path in sorted((PACKAGE / layer).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def _folders() -> list[Path]:
    """Where kernels are looked for. The first that can be written receives new ones."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "nbising"]
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [PACKAGE / "__pycache__" / "kernels", *([home / "nbising"] if home.is_absolute() else [])]


class KernelCache(NullCache):
    """The cache of one function, with the methods that Numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any], separate: bool) -> None:
        self._module, self._name = function.__module__, function.__name__
        self._separate = separate  # whether callers jump to it rather than take in its code

    def _export(self, signature: Any, codegen: Any) -> linking.Export:
        """Its symbol is also the name of its file."""
        tools = (sys.version, numba.__version__, llvmlite.__version__, numba.config.BOUNDSCHECK)
        key = repr((tools, codegen.magic_tuple(), [str(argument) for argument in signature]))
        source = _source_digest(self._module.split(".")[1])
        symbol = f"{self._module}.{self._name}-{source}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
        return linking.Export(symbol, self._module, self._name, tuple(signature))

    def load_overload(self, signature: Any, context: Any) -> Any:
        export = self._export(signature, context.codegen())
        payload = _read(export.symbol)
        if payload is None:
            logger.debug("compiling %s.%s", self._module, self._name)
            return None
        # Running compiled code needs the runtime only, not the slow import of the compiler.
        rtsys.initialize(context)
        callees, reduced = pickle.loads(payload)
        linking.provide(callees)
        result = compiler.CompileResult._rebuild(context, *reduced)
        if self._separate:
            linking.register(result, export)
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        export = self._export(signature, result.codegen)
        if self._separate:
            linking.register(result, export)
            linking.replace_by_stub(result, export.symbol)
        _write(export.symbol, serialize.dumps((linking.callees(result), result._reduce())))


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return content[32:]
    return None


def _write(name: str, payload: bytes) -> None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            _write_atomically(folder / name, hashlib.sha256(payload).digest() + payload)
            if folder.is_relative_to(PACKAGE):
                _remove_outdated(folder / name)
            return


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(uuid.uuid4().hex)
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _remove_outdated(path: Path) -> None:
    function, source, _ = path.name.split("-")
    for other in path.parent.glob(f"{function}-*"):
        if other.name.split("-")[1] != source:
            other.unlink(missing_ok=True)
