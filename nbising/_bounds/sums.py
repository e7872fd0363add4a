"""Sums that stay accurate however many terms meet."""

from __future__ import annotations

import numpy as np

from .._jit import Array, lean_kernel
from .._numerics.scalars import Sum, plus


def sum_by_key(keys: Array, terms: Array, count: int) -> Array:
    """The sum of the terms with each key from 0 to count - 1.

    `numpy.bincount` loses a rounding for each term, which over a million terms can put a bound below log Z.
    """
    high = np.zeros(count)
    low = np.zeros(count)
    _accumulate(keys.astype(np.int64, copy=False), terms, high, low)
    return high + low


@lean_kernel
def _accumulate(keys: Array, terms: Array, high: Array, low: Array) -> None:
    for k in range(len(keys)):
        key = keys[k]
        total = plus(Sum(high[key], low[key]), terms[k])
        high[key] = total.high
        low[key] = total.low
