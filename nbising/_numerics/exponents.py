"""Arithmetic on float64 that each carry an exponent of their own, and so do not underflow.

A number is a list of a mantissa and an exponent for each part. It has one part, or the four of `grades`. An exponent
is a whole float64, stored with BIAS added, so that a number whose bits are all zero is smaller than any other.

As in `expansions`, the functions emit LLVM instructions, for scalars or for vectors.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

from llvmlite import ir

from .._jit import Array
from . import grades
from .expansions import Limbs, larger, llvm_name, multiply_add
from .instructions import call
from .scalars import EXPONENT_BIAS, EXPONENT_FIELD, FRACTION_BITS

BIAS = 2.0**44  # a number below 2**-BIAS is zero
_WHOLE = 2.0**FRACTION_BITS  # a small whole number that is added to it stands in the lowest bits
_HIGHEST_PLAIN = EXPONENT_BIAS - 8.0  # an exponent at which four parts still have a finite sum in float64


class Wides(NamedTuple):
    """An array of numbers with one part."""

    mantissa: Array
    exponent: Array


class WideGraded(NamedTuple):
    """An array of numbers with four."""

    one: Array
    exponent_of_one: Array
    g: Array
    exponent_of_g: Array
    h: Array
    exponent_of_h: Array
    gh: Array
    exponent_of_gh: Array


class _Term(NamedTuple):
    mantissa: Any
    exponent: Any


def _parts(number: Limbs) -> list[_Term]:
    if len(number) == 1:  # a plain float64
        return [_Term(number[0], _constant(number[0], BIAS))]
    return [_Term(*pair) for pair in zip(number[::2], number[1::2])]


def _number(parts: list[_Term]) -> Limbs:
    return [value for part in parts for value in part]


def _constant(like: Any, value: float) -> Any:
    if isinstance(like.type, ir.VectorType):
        return like.type([value] * like.type.count)
    return like.type(value)


def _bits(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return builder.bitcast(value, ir.VectorType(ir.IntType(64), value.type.count))
    return builder.bitcast(value, ir.IntType(64))


def _power_of_two(builder: Any, exponent: Any) -> Any:
    """Zero below the range of float64. The exponent must not lie above that range."""
    field = builder.fadd(exponent, _constant(exponent, _WHOLE + EXPONENT_BIAS))
    bits = _bits(builder, larger(builder, field, _constant(exponent, _WHOLE)))
    return builder.bitcast(builder.shl(bits, _constant(bits, FRACTION_BITS)), exponent.type)


def _sum(builder: Any, terms: list[_Term]) -> _Term:
    """In units of the largest exponent, so a term is lost only where rounding would lose it too."""
    if len(terms) == 1:
        return terms[0]
    top = functools.reduce(functools.partial(larger, builder), (term.exponent for term in terms))
    total = _constant(top, 0.0)
    for term in terms:
        share = _power_of_two(builder, builder.fsub(term.exponent, top))
        total = multiply_add(builder, term.mantissa, share, total)
    return _Term(total, top)


def plus(builder: Any, a: Limbs, b: Limbs) -> Limbs:
    """a + b, not normalised."""
    return _number([_sum(builder, list(pair)) for pair in zip(_parts(a), _parts(b))])


def plus_product(builder: Any, total: Limbs | None, a: Limbs, b: Limbs) -> Limbs:
    """total + a b, or a b alone, not normalised. A plain float64 may stand for b."""
    own = _parts(a)
    factors = [_Term(part.mantissa, builder.fsub(part.exponent, _constant(b[0], BIAS))) for part in _parts(b)]
    sums = []
    for k in range(len(own)):
        terms = [] if total is None else [_parts(total)[k]]
        for other, factor in enumerate(factors):
            part = own[k ^ other]
            terms.append(
                _Term(builder.fmul(part.mantissa, factor.mantissa), builder.fadd(part.exponent, factor.exponent))
            )
        sums.append(_sum(builder, terms))
    return _number(sums)


def normalised(builder: Any, number: Limbs) -> Limbs:
    """The same number, with each mantissa of size 1 to 2, or zero in all its bits."""
    parts = []
    for mantissa, exponent in _parts(number):
        bits = _bits(builder, mantissa)
        field = builder.and_(builder.lshr(bits, _constant(bits, FRACTION_BITS)), _constant(bits, EXPONENT_FIELD))
        # In the lowest bits of _WHOLE, the field makes the float64 _WHOLE + field. AVX2 has no direct conversion.
        whole = _constant(mantissa, _WHOLE)
        own = builder.fsub(builder.bitcast(builder.or_(field, _bits(builder, whole)), mantissa.type), whole)
        own = builder.fsub(own, _constant(own, EXPONENT_BIAS))
        mantissa = builder.fmul(mantissa, _power_of_two(builder, builder.fneg(own)))
        exponent = builder.fadd(exponent, own)

        zero = _constant(mantissa, 0.0)
        is_zero = builder.or_(builder.fcmp_ordered("==", mantissa, zero), builder.fcmp_ordered("<=", exponent, zero))
        parts.append(_Term(builder.select(is_zero, zero, mantissa), builder.select(is_zero, zero, exponent)))
    return _number(parts)


def sizes(builder: Any, number: Limbs) -> Limbs:
    kind = number[0].type
    return _number(
        [_Term(call(builder, llvm_name("fabs", kind), kind, [part.mantissa]), part.exponent) for part in _parts(number)]
    )


def least_size(builder: Any, number: Limbs) -> Any:
    """As in `grades`, and as a plain float64. So a pivot must still lie within the range of that."""
    plain = []
    for mantissa, exponent in _parts(number):
        exponent = builder.fsub(exponent, _constant(exponent, BIAS))
        highest = _constant(exponent, _HIGHEST_PLAIN)
        exponent = builder.select(builder.fcmp_ordered("<", exponent, highest), exponent, highest)
        plain.append(builder.fmul(mantissa, _power_of_two(builder, exponent)))
    if len(plain) == 1:
        return plain[0]
    return grades.least_size(builder, plain)
