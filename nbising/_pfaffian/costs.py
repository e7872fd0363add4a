"""Rough running times, for choosing between solvers and deciding on threads."""

from __future__ import annotations

import numpy as np

from .._jit import Array
from .states.workspace import NumberFormat

FLOAT64 = NumberFormat(limbs=1, digits=0)
_BOOKKEEPING = 300.0  # nanoseconds for each vertex
_UPDATES = 2.0  # and for each vertex and root of a vertex
_LIMB_FACTORS = {1: 1.0, 2: 5.0, 3: 14.0, 4: 30.0}
_CUT_OPEN = 3.0  # the disc of a surface costs this many planar passes
_TWIST = 0.5  # and each twist this many, between what it adds to log Z and to marginals


def pass_cost(sizes: Array, strings: Array, number_format: NumberFormat = FLOAT64) -> Array:
    """The nanoseconds of one pass over pieces with this many vertices and strings."""
    planar = sizes * (_BOOKKEEPING + _UPDATES * np.sqrt(sizes))
    twists = np.where(strings > 0, np.maximum(_CUT_OPEN, _TWIST * 2.0**strings), 1.0)
    if number_format.digits:
        return planar * twists * (8 * number_format.digits + number_format.digits**2 / 10)
    return planar * twists * _LIMB_FACTORS[number_format.limbs]
