"""Separate compilation of kernels.

Numba pastes a callee's whole code into each caller and optimises it again, so compile time grows with
the depth of calls times their size. Here a finished function is registered under a stable symbol, and
callers are handed a stub that jumps there.

A `result` is Numba's `CompileResult`: one function, compiled for one tuple of argument types.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from llvmlite import binding, ir

from .passing import mark_addresses_as_not_kept


class Export(NamedTuple):
    """A compiled function, with what it takes to load or compile it in another process."""

    symbol: str  # by which machine code calls it
    module: str  # whose import defines it
    name: str  # its `names.full_name`
    arguments: tuple[Any, ...]  # their Numba types


_exports: dict[str, Export] = {}  # by symbol


def register(result: Any, export: Export) -> None:
    """Make a function's address known under its symbol."""
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    binding.add_symbol(export.symbol, address)
    _exports[export.symbol] = export


def is_registered(export: Export) -> bool:
    """Whether code that jumps to this function can be loaded."""
    return export.symbol in _exports


def callees(result: Any) -> list[Export]:
    """The exports that a freshly compiled function jumps to."""
    named = [function.name for function in result.library._final_module.functions]
    return [_exports[name] for name in named if name in _exports]


def replace_by_stub(result: Any, symbol: str) -> None:
    """Replace the code that Numba pastes into callers by a jump to `symbol`."""
    description = result.fndesc
    module = result.codegen._create_empty_module("stub")
    function_type = result.target_context.call_conv.get_function_type(description.restype, description.argtypes)
    target = ir.Function(module, function_type, symbol)
    mark_addresses_as_not_kept(target)

    stub = ir.Function(module, function_type, description.llvm_func_name)
    stub.linkage = "linkonce_odr"  # dropped from a caller once it is inlined
    stub.attributes.add("alwaysinline")
    builder = ir.IRBuilder(stub.append_basic_block())
    builder.ret(builder.call(target, stub.args))

    # When it loads a library, Numba learns which names exist from this module alone.
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), []), description.llvm_cpython_wrapper_name)
    entry.linkage = "linkonce_odr"
    ir.IRBuilder(entry.append_basic_block()).unreachable()

    result.library._shared_module = binding.parse_assembly(str(module))
