"""Pairs that are listed in both directions, as the entries of a symmetric matrix are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array
from .terms import Terms, group_sums

# Entries that differ only by rounding, as those of A @ A.T may, are equal.
RELATIVE_TOLERANCE = 1e-14


class Mirror(NamedTuple):
    """How the entries (i, j) of a matrix relate to its entries (j, i). Each field has one flag for each term."""

    repeated: Array  # below the diagonal, and the pair stands above it too
    unequal: Array  # the mirror image is there, but differs
    one_sided: Array  # off the diagonal, not zero, and without a mirror image
    offending: Array  # keeps the matrix both from being symmetric and from holding each pair once


def mirror(terms: Terms) -> Mirror:
    rows, columns = terms.pairs.T
    keys, pair_of = np.unique(terms.pair_keys(), return_inverse=True)
    is_above = rows < columns
    is_below = rows > columns
    stands_above = np.bincount(pair_of[is_above], minlength=len(keys)) > 0
    stands_below = np.bincount(pair_of[is_below], minlength=len(keys)) > 0
    is_mirrored = (stands_above & stands_below)[pair_of]

    # Repeated entries on one side add before the sides are compared.
    sum_above = group_sums(pair_of[is_above], terms.weights[is_above], len(keys))
    sum_below = group_sums(pair_of[is_below], terms.weights[is_below], len(keys))
    with np.errstate(over="ignore", invalid="ignore"):
        sides_differ = ~np.isclose(sum_above, sum_below, rtol=RELATIVE_TOLERANCE, atol=0)[pair_of]

    unequal = is_mirrored & sides_differ
    one_sided = ~is_mirrored & ~terms.is_linear & (terms.weights != 0)
    offending = unequal
    if terms.weights[is_mirrored].any():  # a triangular matrix may store zeros on both sides
        offending = unequal | one_sided
    return Mirror(is_mirrored & is_below, unequal, one_sided, offending)


def each_pair_once(terms: Terms) -> Terms:
    """The terms of a matrix that is symmetric, or that holds each pair once. Any other is an error."""
    image = mirror(terms)
    if image.offending.any():
        i, j = terms.pairs[image.offending.argmax()]
        raise ValueError(f"matrix[{i}, {j}] differs from matrix[{j}, {i}]; it must be symmetric or triangular")
    return terms.only(~image.repeated)


def merged(terms: Terms) -> Terms:
    """One term for each pair, where the pair first stands, with the sum of its weights in both directions."""
    keys, first, pair_of = np.unique(terms.pair_keys(), return_index=True, return_inverse=True)
    sums = group_sums(pair_of, terms.weights, len(keys))
    order = np.argsort(first)
    return terms._replace(pairs=terms.pairs[first[order]], weights=sums[order])
