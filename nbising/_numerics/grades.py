"""Arithmetic on graded numbers a + b g + c h + d g h, where g and h commute and their squares are 1.

Each choice of signs for g and h gives a real number, and the mean of those four is a. It is kept apart from b, c and
d here, so it keeps its digits however much smaller than they it is. Part k times part l adds to part k ^ l.

As in `expansions`, the functions emit LLVM instructions, and a number is a list of scalars or of vectors.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from .._jit import Array
from .expansions import Limbs, larger, llvm_name, multiply_add
from .instructions import call

PARTS = 4


class Graded(NamedTuple):
    """An array for each part. The signs of g and h are the twists of two strings."""

    one: Array
    g: Array
    h: Array
    gh: Array


def plus(builder: Any, a: Limbs, b: Limbs) -> Limbs:
    return [builder.fadd(*pair) for pair in zip(a, b)]


def plus_product(builder: Any, total: Limbs | None, a: Limbs, b: Limbs) -> Limbs:
    """total + a b, or a b alone. A plain float64 may stand for b."""
    parts = []
    for k in range(PARTS):
        part = None if total is None else total[k]
        for other, factor in enumerate(b):
            own = a[k ^ other]
            part = builder.fmul(own, factor) if part is None else multiply_add(builder, own, factor, part)
        parts.append(part)
    return parts


def normalised(builder: Any, parts: Limbs) -> Limbs:
    return parts


def sizes(builder: Any, parts: Limbs) -> Limbs:
    return [call(builder, llvm_name("fabs", part.type), part.type, [part]) for part in parts]


def least_size(builder: Any, parts: Limbs) -> Any:
    """The largest part less the others, or zero. Under no choice of signs is the number smaller."""
    a, b, c, d = sizes(builder, parts)
    largest = larger(builder, larger(builder, a, b), larger(builder, c, d))
    total = builder.fadd(builder.fadd(a, b), builder.fadd(c, d))
    return larger(builder, builder.fsub(builder.fadd(largest, largest), total), a.type(None))
