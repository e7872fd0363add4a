"""Exact sums of many terms, and telling a field from the rounding that a change of variables leaves."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .._jit import Array
from .text.spelling import EXACT_WHOLES

_UNIT_ROUNDOFF = 2.0**-53
# Allowing for the worst case at a hub of a million terms would wipe out real fields.
_MOST_ROUNDINGS = 16


def exact_sum(terms: Iterable[float]) -> float:
    """The sum, rounded once. It is infinite if it overflows, which `Model` then refuses."""
    try:
        return math.fsum(terms)
    except (OverflowError, ValueError):
        return math.inf


def group_sums(groups: Array, terms: Array, count: int) -> Array:
    """The sum of the terms in each of `count` groups, rounded once."""
    sums = np.bincount(groups, terms, count).astype(float)  # bincount gives integers if there are no terms
    sizes = np.bincount(groups, minlength=count)
    # A sum of two terms has been rounded only once already.
    is_long = sizes > 2
    in_long_group = is_long[groups]
    order = np.argsort(groups[in_long_group], kind="stable")
    ordered = terms[in_long_group][order].tolist()
    ends = sizes[is_long].cumsum()
    starts = ends - sizes[is_long]
    sums[is_long] = [exact_sum(ordered[start:end]) for start, end in zip(starts.tolist(), ends.tolist())]
    return sums


def rounding_of(values: Array) -> Array:
    """How far each value may lie from the decimal that was meant. Whole numbers are exact."""
    is_exact = (values == np.rint(values)) & (abs(values) < EXACT_WHOLES)
    return np.where(is_exact, 0.0, _UNIT_ROUNDOFF * abs(values))


def rounding_of_logarithms(logarithms: Array) -> Array:
    """The same for computed logarithms: an argument's relative rounding is its logarithm's absolute one."""
    return _UNIT_ROUNDOFF * (1 + abs(logarithms))


def fields_without_residue(vertices: Array, terms: Array, roundings: Array, n: int) -> Array:
    """Each vertex's sum of terms, which is exactly zero where the terms' own roundings explain all of it.

    A zero-field model that is written over 0/1 variables has linear terms that cancel its quadratic ones. In
    float64 they fail to by a residue, which as a field would join the vertex to the apex and break planarity.
    """
    fields = group_sums(vertices, terms, n)
    # Whoever wrote the model found each linear term by adding the others, with one rounding for each.
    additions = np.minimum(np.bincount(vertices, minlength=n), _MOST_ROUNDINGS)
    largest_residue = additions * np.bincount(vertices, roundings, n)
    fields[np.isfinite(fields) & (abs(fields) <= largest_residue)] = 0.0
    return fields
