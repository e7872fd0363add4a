"""What a decorator asks of the compiler."""

from __future__ import annotations

from typing import Any, NamedTuple

from numba import types


class Options(NamedTuple):
    """How to compile one function."""

    python_entry: bool  # whether it gets the wrapper through which Python calls it
    allocates: bool  # whether it keeps reference counts, without which it can only borrow arrays
    inline: bool = False  # whether callers take in its code, rather than jump to it
    long_loops: bool = False  # whether its loops repay unrolling and vectorising


def widened(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """The types for which a callee is compiled, given those at a call in compiled code.

    Numba would otherwise compile it again for each literal and for each width of integer.
    """
    return tuple(_widened(types.unliteral(argument)) for argument in arguments)


def _widened(argument: Any) -> Any:
    if isinstance(argument, types.Integer) and argument.signed:
        return types.int64
    return argument
