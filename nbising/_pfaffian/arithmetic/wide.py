"""The row operations in which numbers with exponents of their own differ from `graded`.

Part k of a number has its mantissa in the array 2 k, and its exponent in the next; see `_numerics.exponents`.
"""

from __future__ import annotations

from ..._jit import inlined, step
from ..._numerics.exponents import BIAS
from ..._numerics.instructions import get, put
from ..._numerics.scalars import Wide
from ..._numerics.vectors import LANES, exactly, load, load_one, normalised, product, scaled, store
from .graded import perturb_parts
from .limbs import Limbs

perturb = perturb_parts  # nothing that matters underflows


@inlined
def read(numbers: Limbs, at: int) -> Wide:
    mantissa = get(numbers[0], at)
    return Wide(mantissa, get(numbers[1], at) - BIAS if mantissa else 0.0)


@inlined
def _shift(numbers: Limbs, at: int, exponent: float) -> None:
    """Multiply a number by 2**exponent."""
    for k in range(0, len(numbers), 2):
        if get(numbers[k], at):
            put(numbers[k + 1], at, get(numbers[k + 1], at) + exponent)


@step
def multiply(numbers: Limbs, to: int, a: int, b: int, sign: float, exponent: float) -> None:
    store(numbers, to, normalised(product(scaled(load_one(numbers, a), sign), load_one(numbers, b))))
    _shift(numbers, to, exponent)


@step
def take_exponent(numbers: Limbs, at: int) -> float:
    """That of the largest part."""
    highest = 0.0
    for k in range(1, len(numbers), 2):
        highest = max(highest, get(numbers[k], at))
    if highest == 0:
        return 0.0
    _shift(numbers, at, BIAS - highest)
    return highest - BIAS


@step
def divide(numbers: Limbs, at: int, count: int, divisor: int) -> None:
    """With x' for x under the other sign of a symbol, 1 / x = x' / (x x'), and x x' is free of that symbol."""
    denominator = divisor + 1
    conjugate = divisor + 2
    store(numbers, denominator, load_one(numbers, divisor))
    numerator = exactly(numbers, 1.0)
    parts = len(numbers) // 2
    while parts > 1:
        # The denominator is zero beyond its first `parts` parts, and the upper half of those has the symbol.
        with_symbol = range(parts // 2, parts)
        store(numbers, conjugate, load_one(numbers, denominator))
        for part in with_symbol:
            mantissas = numbers[2 * part]
            put(mantissas, conjugate, -get(mantissas, conjugate))
        numerator = normalised(product(numerator, load_one(numbers, conjugate)))
        multiply(numbers, denominator, denominator, conjugate, 1.0, 0.0)
        for part in with_symbol:
            put(numbers[2 * part], denominator, 0.0)
            put(numbers[2 * part + 1], denominator, 0.0)
        parts //= 2

    real = read(numbers, denominator)
    store(numbers, conjugate, normalised(scaled(numerator, 1.0 / real.mantissa)))
    _shift(numbers, conjugate, -real.exponent)
    reciprocal = load_one(numbers, conjugate)
    for k in range(0, count, LANES):
        store(numbers, at + k, normalised(product(reciprocal, load(numbers, at + k))))
