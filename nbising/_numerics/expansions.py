"""Arithmetic on expansions: unevaluated sums of k float64 limbs, each about 2**-53 of the one before.

The functions here emit LLVM instructions. An expansion is a list of its limbs, which are all scalars or all
vectors, so the same code serves both. With one limb, each function is a single float64 instruction.

A result is good to about 2**(-53 k) of the largest operand, which is the guarantee that float64 itself gives
for k = 1. The error-free sum and product are those of Knuth and Dekker.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir

from .instructions import call

Limbs = list[Any]


def llvm_name(function: str, kind: Any) -> str:
    """The name of an LLVM intrinsic on float64, or on vectors of it."""
    if isinstance(kind, ir.VectorType):
        return f"llvm.{function}.v{kind.count}f64"
    return f"llvm.{function}.f64"


def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return call(builder, llvm_name("fmuladd", a.type), a.type, [a, b, c])


def larger(builder: Any, a: Any, b: Any) -> Any:
    """The lane-wise maximum, in the form that is one instruction. A NaN in `b` is kept."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _two_sum(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """a + b = rounded + error, exactly."""
    rounded = builder.fadd(a, b)
    from_b = builder.fsub(rounded, a)
    from_a = builder.fsub(rounded, from_b)
    return rounded, builder.fadd(builder.fsub(a, from_a), builder.fsub(b, from_b))


def _two_product(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """a b = rounded + error, exactly."""
    rounded = builder.fmul(a, b)
    return rounded, call(builder, llvm_name("fma", a.type), a.type, [a, b, builder.fneg(rounded)])


def _add_by_order(builder: Any, terms: list[Limbs]) -> Limbs:
    """One limb for each list of terms, where terms[l] are of order 2**(-53 l). Errors move one order down."""
    limbs = []
    for order, own in enumerate(terms):
        total = own[0]
        for term in own[1:]:
            if order == len(terms) - 1:
                total = builder.fadd(total, term)
            else:
                total, error = _two_sum(builder, total, term)
                terms[order + 1].append(error)
        limbs.append(total)
    return limbs


def plus(builder: Any, a: Limbs, b: Limbs) -> Limbs:
    """a + b, not normalised."""
    return _add_by_order(builder, [list(pair) for pair in zip(a, b)])


def plus_product(builder: Any, total: Limbs | None, a: Limbs, b: Limbs) -> Limbs:
    """total + a b, or a b alone, not normalised. The product of limbs i and j is of order i + j."""
    last = len(a) - 1
    if total is None and last == 0:
        return [builder.fmul(a[0], b[0])]
    terms: list[Limbs] = [[] for _ in a]
    for order, limb in enumerate(total or []):
        terms[order].append(limb)
    for order in range(last):
        for i in range(order + 1):
            rounded, error = _two_product(builder, a[i], b[order - i])
            terms[order].append(rounded)
            terms[order + 1].append(error)
    for i in range(last + 1):
        terms[last][-1] = multiply_add(builder, a[i], b[last - i], terms[last][-1])
    return _add_by_order(builder, terms)


def normalised(builder: Any, limbs: Limbs) -> Limbs:
    """The same number exactly, with the first limb close to the whole.

    A sweep of two-sums gathers the limbs into the first. Cancellation of a whole limb costs one more sweep, so
    the first limb gets k - 1 of them, and each later limb one.
    """
    limbs = list(limbs)
    last = len(limbs) - 1
    for first in [0] * last + list(range(1, last)):
        for k in range(last, first, -1):
            limbs[k - 1], limbs[k] = _two_sum(builder, limbs[k - 1], limbs[k])
    return limbs
