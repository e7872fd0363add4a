"""Explicit vectors of expansions, as values in compiled code.

An array of expansions is a tuple of float64 arrays, one for each limb; plain float64 is a tuple of one. A value
holds one number (`load_one`) or LANES of them (`load`), and the operations take either. A named tuple of arrays holds
the parts of other numbers in the place of limbs: see `grades` and `exponents`.

Most rows of a front are shorter than the prologue of an auto-vectorised loop, so the Pfaffian names its vectors.
LLVM splits the eight lanes into whatever registers the processor has.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

from . import expansions, exponents, grades
from .instructions import address, call

LANES = 8
INDEX_BITS = 46  # the low bits of a key hold an index, and the others the top of a float's bit pattern

_INT = ir.IntType(64)
_SHORT = ir.IntType(32)
_FLOAT = ir.DoubleType()
_FLOATS = ir.VectorType(_FLOAT, LANES)
_INTS = ir.VectorType(_INT, LANES)
_SHORTS = ir.VectorType(_SHORT, LANES)
# Odd multipliers with no common pattern: the fractional parts of the square roots of the first primes.
_MULTIPLIERS = [int(prime**0.5 % 1 * 2**31) | 1 for prime in (2, 3, 5, 7, 11, 13, 17, 19)]


_ALGEBRAS = {grades.Graded: "grades", exponents.Wides: "exponents", exponents.WideGraded: "exponents"}


class _Value(types.Type):
    def __init__(self, limbs: int, lanes: int, algebra: str = "expansions") -> None:
        self.limbs = limbs
        self.lanes = lanes
        self.algebra_name = algebra  # Numba pickles its types, and a module cannot be pickled
        super().__init__(name=f"{algebra}{limbs}x{lanes}")

    @property
    def algebra(self) -> Any:
        return {"expansions": expansions, "grades": grades, "exponents": exponents}[self.algebra_name]

    @property
    def signed(self) -> range:
        """The limbs that are not exponents."""
        return range(0, self.limbs, 2 if self.algebra is exponents else 1)

    @property
    def limb_type(self) -> Any:
        return _FLOAT if self.lanes == 1 else _FLOATS


@register_model(_Value)
class _ValueModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Value) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.limb_type, kind.limbs))


def _held_by(numbers: Any, lanes: int) -> _Value:
    if isinstance(numbers, types.BaseNamedTuple):
        return _Value(len(numbers), lanes, _ALGEBRAS[numbers.instance_class])
    return _Value(len(numbers), lanes)


def _spread(builder: Any, scalar: Any) -> Any:
    """A vector with this scalar in every lane."""
    empty = ir.VectorType(scalar.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, scalar, _SHORT(0))
    return builder.shuffle_vector(first, empty, _SHORTS([0] * LANES))


def _limbs(builder: Any, value: Any, lanes: int) -> expansions.Limbs:
    """The limbs of a value, spread over the lanes if it is a single number."""
    limbs = [builder.extract_value(value, k) for k in range(value.type.count)]
    if lanes > 1 and limbs[0].type == _FLOAT:
        return [_spread(builder, limb) for limb in limbs]
    return limbs


def _value(builder: Any, limbs: expansions.Limbs) -> Any:
    value = ir.ArrayType(limbs[0].type, len(limbs))(ir.Undefined)
    for k, limb in enumerate(limbs):
        value = builder.insert_value(value, limb, k)
    return value


def _pointers(context: Any, builder: Any, numbers: Any, args: Any, kind: _Value) -> list[Any]:
    """Where each limb of the value at args[1] of the array args[0] lies."""
    pointers = []
    for k in range(kind.limbs):
        start = address(context, builder, numbers.dtype, builder.extract_value(args[0], k), args[1], kind.lanes)
        pointers.append(builder.bitcast(start, kind.limb_type.as_pointer()))
    return pointers


def _loading(numbers: Any, lanes: int) -> Any:
    kind = _held_by(numbers, lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = _pointers(context, builder, numbers, args, kind)
        return _value(builder, [builder.load(pointer, align=8) for pointer in pointers])

    return kind(numbers, types.int64), emit


def _arithmetic(operation: Callable[..., expansions.Limbs], *operands: _Value) -> Any:
    kind = _Value(operands[0].limbs, max(operand.lanes for operand in operands), operands[0].algebra_name)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _value(builder, operation(builder, *(_limbs(builder, value, kind.lanes) for value in args)))

    return kind(*operands), emit


@intrinsic
def load(_: Any, numbers: Any, at: Any) -> Any:
    """The LANES numbers from numbers[at] on."""
    return _loading(numbers, LANES)


@intrinsic
def load_one(_: Any, numbers: Any, at: Any) -> Any:
    """The number numbers[at]."""
    return _loading(numbers, 1)


@intrinsic
def store(_: Any, numbers: Any, at: Any, value: Any) -> Any:
    """Write a value of either width from numbers[at] on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = _pointers(context, builder, numbers, args, value)
        for limb, pointer in zip(_limbs(builder, args[2], 1), pointers):
            builder.store(limb, pointer, align=8)

    return types.void(numbers, types.int64, value), emit


@intrinsic
def zeros(_: Any, numbers: Any) -> Any:
    """LANES zeros of the kind that this array holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Empty assembly hides the zero. LLVM would turn a loop that stores a known one into a call of memset,
        # which costs a batch of small grids a twentieth of its time.
        zero = builder.asm(ir.FunctionType(_INT, [_INT]), "", "=r,0", [_INT(0)], side_effect=False)
        return _value(builder, [_spread(builder, builder.bitcast(zero, _FLOAT))] * len(numbers))

    return _held_by(numbers, LANES)(numbers), emit


@intrinsic
def exactly(_: Any, numbers: Any, number: Any) -> Any:
    """A float64 as one number of the kind that this array holds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = [args[1]]
        if signature.return_type.algebra is exponents:
            first = exponents.normalised(builder, first)
        return _value(builder, first + [_FLOAT(0.0)] * (len(numbers) - len(first)))

    return _held_by(numbers, 1)(numbers, types.float64), emit


@intrinsic
def scaled(_: Any, value: Any, factor: Any) -> Any:
    """Each limb times a float64, which is exact for ± a power of two."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factor = args[1] if value.lanes == 1 else _spread(builder, args[1])
        limbs = _limbs(builder, args[0], 1)
        for k in value.signed:
            limbs[k] = builder.fmul(limbs[k], factor)
        return _value(builder, limbs)

    return value(value, types.float64), emit


@intrinsic
def negated(_: Any, value: Any) -> Any:
    def negate(builder: Any, limbs: expansions.Limbs) -> expansions.Limbs:
        return [builder.fneg(limb) if k in value.signed else limb for k, limb in enumerate(limbs)]

    return _arithmetic(negate, value)


@intrinsic
def plus(_: Any, a: Any, b: Any) -> Any:
    return _arithmetic(a.algebra.plus, a, b)


@intrinsic
def product(_: Any, a: Any, b: Any) -> Any:
    return _arithmetic(lambda builder, *factors: a.algebra.plus_product(builder, None, *factors), a, b)


@intrinsic
def plus_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    return _arithmetic(total.algebra.plus_product, total, a, b)


@intrinsic
def normalised(_: Any, value: Any) -> Any:
    """Sums and products may pile up in a value, but it must pass through here before it is stored."""
    return _arithmetic(value.algebra.normalised, value)


@intrinsic
def sizes(_: Any, value: Any) -> Any:
    """The absolute values of the first limb, as plain float64; or those of all parts."""
    if value.algebra is not expansions:
        return _arithmetic(value.algebra.sizes, value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.extract_value(args[0], 0)
        return _value(builder, [call(builder, expansions.llvm_name("fabs", first.type), first.type, [first])])

    return _Value(1, value.lanes)(value), emit


@intrinsic
def extended(_: Any, numbers: Any, value: Any) -> Any:
    """LANES plain float64 as errors of the kind that this array holds: of the first limb, or of every part."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.extract_value(args[1], 0)
        rest = first if signature.return_type.algebra is grades else _FLOATS([0.0] * LANES)
        return _value(builder, [first] + [rest] * (len(numbers) - 1))

    return _held_by(numbers, LANES)(numbers, value), emit


@intrinsic
def random_lanes(_: Any, key: Any) -> Any:
    """LANES float64 from -1 to 1, made from 32 random bits. They are good enough for noise, but not for samples."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        seeds = _spread(builder, builder.trunc(args[0], _SHORT))
        mixed = builder.mul(seeds, _SHORTS(_MULTIPLIERS))  # wraps round modulo 2**32
        lanes = builder.fmul(builder.sitofp(mixed, _FLOATS), _FLOATS([2.0**-31] * LANES))
        return _value(builder, [lanes])

    return _Value(1, LANES)(types.int64), emit


def _leading(builder: Any, kind: _Value, value: Any) -> Any:
    """Float64 of about the numbers' sizes."""
    if kind.algebra is not expansions:
        return kind.algebra.least_size(builder, _limbs(builder, value, kind.lanes))
    return builder.extract_value(value, 0)


@intrinsic
def larger_keys(_: Any, keys: Any, values: Any, first: Any, end: Any) -> Any:
    """The lane-wise maximum of `keys` and the keys of `values`, whose lanes have the indices from `first` on.

    A key is a float64: a number's size, with its low bits replaced by its index. Indices from `end` on are ignored.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        old = builder.extract_value(args[0], 0)
        index = builder.add(_spread(builder, args[2]), _INTS(list(range(LANES))))
        bits = builder.bitcast(_leading(builder, values, args[1]), _INTS)
        size = builder.and_(bits, _INTS([2**63 - 2**INDEX_BITS] * LANES))
        is_wanted = builder.sext(builder.icmp_signed("<", index, _spread(builder, args[3])), _INTS)
        new = builder.bitcast(builder.and_(builder.or_(size, index), is_wanted), _FLOATS)
        return builder.insert_value(args[0], expansions.larger(builder, new, old), 0)

    return keys(keys, values, types.int64, types.int64), emit


def _largest_lane(builder: Any, vector: Any) -> Any:
    while vector.type.count > 1:
        half = vector.type.count // 2
        lower, upper = (
            builder.shuffle_vector(vector, vector, ir.VectorType(_SHORT, half)(list(range(start, start + half))))
            for start in (0, half)
        )
        vector = expansions.larger(builder, lower, upper)
    return builder.extract_element(vector, _SHORT(0))


@intrinsic
def largest_key(_: Any, keys: Any) -> Any:
    """The bit pattern of the largest lane of a result of `larger_keys`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(_largest_lane(builder, builder.extract_value(args[0], 0)), _INT)

    return types.int64(keys), emit


@intrinsic
def lanes_above(_: Any, values: Any, limit: Any) -> Any:
    """As bits, the lanes whose size is above the limit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = call(builder, expansions.llvm_name("fabs", _FLOATS), _FLOATS, [_leading(builder, values, args[0])])
        is_above = builder.fcmp_ordered(">", size, _spread(builder, args[1]))
        return builder.zext(builder.bitcast(is_above, ir.IntType(LANES)), _INT)

    return types.int64(values, types.float64), emit


@intrinsic
def zeroed_below(_: Any, values: Any, limits: Any) -> Any:
    """LANES numbers, with zero for each whose size is not above its limit, which is a plain float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        limbs = _limbs(builder, args[0], LANES)
        size = call(builder, expansions.llvm_name("fabs", _FLOATS), _FLOATS, [limbs[0]])
        is_kept = builder.fcmp_ordered(">", size, builder.extract_value(args[1], 0))
        return _value(builder, [builder.select(is_kept, limb, _FLOATS([0.0] * LANES)) for limb in limbs])

    return values(values, limits), emit


@intrinsic
def rounded(_: Any, value: Any) -> Any:
    """One normalised number as a float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_value(args[0], 0)

    return types.float64(value), emit
