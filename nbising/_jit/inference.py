"""Numba's type inference, with a memory for operations on numbers.

Numba goes over a function until no type changes, and each time searches afresh for the signature of
every `+` and every index. Kernels ask the same few hundred questions tens of thousands of times.
Without this, a first run takes 1.2 times as long.
"""

from __future__ import annotations

import operator
from typing import Any

from numba.core import compiler_machinery, typed_passes, types

SCALARS = (types.Number, types.Boolean)
_ON_ELEMENTS = (operator.getitem, operator.setitem, len)

_signatures: dict[tuple[Any, tuple[Any, ...]], Any] = {}  # by function and argument types


class RememberingContext:
    """Stands in for Numba's typing context."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return self._context.resolve_function_type(function, arguments, keywords)
        question = (function, tuple(arguments))
        signature = _signatures.get(question)
        if signature is None:
            signature = self._context.resolve_function_type(function, arguments, keywords)
            if signature is not None and _is_lasting(function, signature):
                _signatures[question] = signature
        return signature


def _is_lasting(function: Any, signature: Any) -> bool:
    """Whether an answer holds in every kernel.

    Numba compiles its functions on arrays twice, with and without reference counts, and picks one as it
    answers. Numbers and single elements have no references to count.
    """
    if not isinstance(function, types.Function) or isinstance(signature.return_type, types.Array):
        return False
    operands = signature.args
    if function.typing_key in _ON_ELEMENTS and isinstance(operands[0], types.Array):
        operands = operands[1:]
    return all(map(_holds_only_scalars, operands))


def _holds_only_scalars(operand: Any) -> bool:
    if isinstance(operand, types.BaseTuple):
        return all(map(_holds_only_scalars, operand))
    return isinstance(operand, SCALARS)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class TypeInference(typed_passes.NopythonTypeInference):
    """The pass that gives every variable a type."""

    _name = "nbising_type_inference"

    def run_pass(self, state: Any) -> bool:
        context = state.typingctx
        state.typingctx = RememberingContext(context)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = context
