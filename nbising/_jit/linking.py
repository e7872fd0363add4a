"""Separate compilation of kernels.

Numba pastes a callee's whole code into each caller and optimises it again, so compile time grows with
the depth of calls times their size. Here a finished function is registered under a stable symbol, and
callers are handed a stub that jumps there.
"""

from __future__ import annotations

import importlib
from typing import Any, NamedTuple

from llvmlite import binding, ir


class Export(NamedTuple):
    """A compiled function, with what it takes to load or compile it in another process."""

    symbol: str
    module: str
    name: str
    arguments: tuple[Any, ...]


_exports: dict[str, Export] = {}


def replace_by_stub(result: Any, symbol: str) -> None:
    description = result.fndesc
    module = result.codegen._create_empty_module("stub")
    kind = result.target_context.call_conv.get_function_type(description.restype, description.argtypes)
    stub = ir.Function(module, kind, description.llvm_func_name)
    stub.linkage = "linkonce_odr"
    stub.attributes.add("alwaysinline")
    builder = ir.IRBuilder(stub.append_basic_block())
    builder.ret(builder.call(ir.Function(module, kind, symbol), stub.args))
    # When it loads a library, Numba learns which names exist from this module alone.
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), []), description.llvm_cpython_wrapper_name)
    entry.linkage = "linkonce_odr"
    ir.IRBuilder(entry.append_basic_block()).unreachable()
    result.library._shared_module = binding.parse_assembly(str(module))


def register(result: Any, export: Export) -> None:
    binding.add_symbol(export.symbol, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
    _exports[export.symbol] = export


def callees(result: Any) -> list[Export]:
    """The exports that a freshly compiled function jumps to."""
    return [_exports[f.name] for f in result.library._final_module.functions if f.name in _exports]


def provide(exports: list[Export]) -> None:
    """Make sure that these symbols exist, before code that names them is loaded."""
    for export in exports:
        if export.symbol not in _exports:
            getattr(importlib.import_module(export.module), export.name).compile(export.arguments)
