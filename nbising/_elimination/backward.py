"""The backward pass: a bucket's belief, the probability of its scope x, is extended to its spin s.

    P(s, x) = belief(x) * P(s | x)

Its signed sums are the bucket's moments, and its sums over what a child does not see are that child's belief.
Nothing here grows with the couplings: a bucket misplaces a few 1e-16 of the probability, which later
buckets pass on but cannot enlarge.
"""

from __future__ import annotations

from .._graph.csr import NONE
from .._jit import Array, Record, inlined, step, vectorised
from .._numerics.instructions import get, put
from .._numerics.scalars import Sum, decay, plus
from .buckets import Buckets
from .tables import BLOCK, BLOCK_BITS, DOWN, SPARE, UP, Tables, locate

# An entry of a child's belief is a sum of 2 ** (the spins that it does not see) terms. With more such
# spins than this, the sum is compensated.
_FEW_UNSEEN = 5


@inlined
def chance_up(odds: float) -> float:
    """P(s = +1), from log(P(s = +1) / P(s = -1))."""
    rare = decay(odds)
    weight_up = 1.0 if odds >= 0 else rare
    return weight_up / (1.0 + rare)


@vectorised
def _signed_sum(block: Array, width: int, start: int, mask: int) -> float:
    """The block's share of the mean of the bucket's spin times the spins of `mask`."""
    bits = min(width, BLOCK_BITS)
    for k in range(1 << bits):
        put(block, SPARE + k, get(block, UP + k) - get(block, DOWN + k))
    # Folding the row in half sums over its top spin. That is pairwise summation, with one rounding for each bit.
    for bit in range(bits - 1, -1, -1):
        factor = -1.0 if mask >> bit & 1 else 1.0
        half = 1 << bit
        for k in range(half):
            put(block, SPARE + k, get(block, SPARE + k) + factor * get(block, SPARE + half + k))
    total = get(block, SPARE)
    for bit in range(bits, width):
        if (start & mask) >> bit & 1:
            total = -total
    return total


@inlined
def _add_to_belief(tables: Tables, row: int, count: int, table: int) -> None:
    for k in range(count):
        at = table + get(tables.places, k)
        put(tables.beliefs, at, get(tables.beliefs, at) + get(tables.block, row + k))


@step
def _add_to_belief_compensated(
    beliefs: Array, errors: Array, block: Array, places: Array, count: int, child: Record
) -> None:
    """Kahan's sum: errors[at] is what beliefs[at] still lacks, and goes in with the next term."""
    for k in range(count):
        for row, table in ((UP, child.table), (DOWN, child.table + child.half)):
            at = table + get(places, k)
            total = plus(Sum(get(beliefs, at), 0.0), get(block, row + k) + get(errors, at))
            put(beliefs, at, total.high)
            put(errors, at, total.low)


@vectorised
def backward(plan: Buckets, tables: Tables, b: int, odds: int, moments: Array, means: int) -> None:
    """Add bucket b's moments to `moments`, where the vertices begin at `means`, and give its children their beliefs.

    Its odds begin at tables.odds[odds]. The messages, which have served their purpose, are overwritten.
    """
    bucket = plan.buckets[b]
    block = tables.block
    beliefs = tables.beliefs
    errors = tables.messages.high
    count = 1 << min(bucket.width, BLOCK_BITS)
    if bucket.width == 0:
        beliefs[bucket.table] = 1.0
    for start in range(0, 1 << bucket.width, BLOCK):
        for k in range(count):
            belief = get(beliefs, bucket.table + start + k)
            up = belief * chance_up(get(tables.odds, odds + start + k))
            put(block, UP + k, up)
            put(block, DOWN + k, belief - up)

        # The widest table has 2**21 blocks, so these plain sums over blocks are out by 2.4e-10 at the very worst.
        moments[means + bucket.vertex] += _signed_sum(block, bucket.width, start, 0)
        row = bucket.product
        while row != NONE:
            product = plan.products[row]
            moments[product.moment] += _signed_sum(block, bucket.width, start, product.mask)
            row = product.next

        c = bucket.child
        while c != NONE:
            child = plan.buckets[c]
            compensated = bucket.width + 1 - child.width > _FEW_UNSEEN
            if start == 0:
                for k in range(1 << child.width):
                    put(beliefs, child.table + k, 0.0)
                if compensated:
                    for k in range(1 << child.width):
                        put(errors, child.table + k, 0.0)
            locate(tables.places, child.mask, bucket.width, start)
            if compensated:
                _add_to_belief_compensated(beliefs, errors, block, tables.places, count, child)
            else:
                _add_to_belief(tables, UP, count, child.table)
                _add_to_belief(tables, DOWN, count, child.table + child.half)
            c = child.sibling
