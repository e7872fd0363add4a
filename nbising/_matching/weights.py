"""Whole weights for PyMatching, with their ties broken.

PyMatching is exact for whole weights below 2^24. Where many are equal, as in a fully frustrated lattice, it meets
the ties in the order of the lattice and nests its blossoms ever deeper, so that its time grows almost as the cube
of the size. Adding 1 to a random half of the weights is enough to prevent that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array

BITS = 24
LARGEST = 2**BITS - 1
_TIE_SIZE = 8  # fewer equal weights than this are chance, and do no harm
_LARGE_TIE = 1 / 16  # the share of the links in a tie that slows the matching if it is left unbroken
_SUM_MARGIN = 1 + 2.0**-20  # covers the rounding of a float64 sum of up to 2^32 positive terms


class WholeWeights(NamedTuple):
    values: Array  # (links) whole numbers from 0 to LARGEST, as floats
    unit: float  # values * unit are the rounded weights; zero if a join that is least for `values` is truly least
    still_tied: bool  # whether there was too little room to break a large tie


def whole_weights(weights: Array, rng: np.random.Generator, largest: int = LARGEST) -> WholeWeights:
    """Stand-ins for positive weights: exact if all are multiples of one unit, up to `largest`; otherwise rounded."""
    distinct, counts = np.unique(weights, return_counts=True)
    unit = common_unit(distinct, largest)
    if unit is None:
        return _rounded(weights, (largest + 1).bit_length() - 1, rng)
    has_large_tie = counts.max() > _LARGE_TIE * len(weights)
    return _stretched(in_units(weights, unit), has_large_tie, largest, rng)


def in_units(weights: Array, unit: float) -> Array:
    """weights / unit, which never overflows here. NumPy 1.26 warns that it does if the unit is subnormal."""
    with np.errstate(over="ignore"):
        return weights / unit


def excess_of(broken: Array, weights: Array, whole: WholeWeights) -> float:
    """A bound on how much heavier than the least join is one that is least for the whole weights.

    Let d be the weights less their rounded values. The join B is no heavier than any other join A after rounding,
    so w(B) - w(A) <= d(B without A) - d(A without B). At worst, A differs from B wherever that adds to this.
    """
    if whole.unit == 0:
        return 0.0
    lost = weights - whole.values * whole.unit
    worst_case = np.maximum(np.where(broken, lost, -lost), 0).sum()
    return _SUM_MARGIN * float(worst_case)


def common_unit(weights: Array, most: float) -> float | None:
    """The greatest common divisor by Euclid's algorithm, or None if the largest weight is over `most` times it.

    Floats are fractions and `fmod` is exact, so every candidate is an exact multiple of the divisor.
    """
    unit = float(weights.min())
    largest = float(weights.max())
    while largest / most <= unit:
        remainders = np.fmod(weights, unit)
        remainders = remainders[remainders > 0]
        if len(remainders) == 0:
            return unit
        # The distance to the nearest multiple at least halves the candidate, so there are at most log2(most) rounds.
        unit = float(np.minimum(remainders, unit - remainders).min())
    return None


def _stretched(multiples: Array, has_large_tie: bool, largest: int, rng: np.random.Generator) -> WholeWeights:
    """Multiply whole weights by a step, and add 1 to fewer than `step` of them.

    Two joins of unequal weight then differ by at least a step, and all the additions together are less than that.
    So the lighter join stays the lighter, and the result is exact.
    """
    step = max((largest - 1) // int(multiples.max()), 1)
    wanted = len(multiples) // 2
    raised = min(wanted, step - 1)
    values = multiples * step
    values[rng.choice(len(values), raised, replace=False)] += 1
    return WholeWeights(values, unit=0.0, still_tied=has_large_tie and 2 * raised < wanted)


def _rounded(weights: Array, bits: int, rng: np.random.Generator) -> WholeWeights:
    """Round each weight to the nearest whole number of units, or if that is a tie, up or down at random.

    No weight moves by more than 2^(1 - bits) of the largest.
    """
    largest = 2**bits - 1
    _, exponent = np.frexp(weights.max())
    unit = float(np.ldexp(1.0, exponent - bits))  # a power of two, so that dividing by it is exact
    scaled = in_units(weights, unit)
    values = np.minimum(np.rint(scaled), largest)
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    tied = counts[places] >= _TIE_SIZE
    below = np.minimum(np.floor(scaled[tied]), largest - 1)
    values[tied] = below + rng.integers(2, size=len(below))
    return WholeWeights(values, unit, still_tied=False)
