"""A bound on what plain float64 would add to any log weight of a piece.

An edge is *open* from the bucket that holds it to the bucket of its other end; an edge to the pinned vertex
is open in its own bucket alone. A message less its peak is at most twice the couplings that are open
across it, so no partial sum in a bucket exceeds twice the couplings open there. Errors in a message pass
to its parent's without growing. The whole error is therefore at most

    UNIT_ROUNDOFF * Σ over edges 2 |coupling| * (roundings in the buckets where the edge is open)

and the counts depend on the graph alone. They are large just where plain sums fail: at a bucket with many
children, and along a chain of tables over one scope.
"""

from __future__ import annotations

from .._graph.csr import NONE, filled
from .._jit import Array, Record, helper, inlined
from .._numerics.instructions import get
from .._numerics.scalars import Sums

UNIT_ROUNDOFF = 2.0**-53
_PER_BUCKET = 6 * UNIT_ROUNDOFF  # from log(1 + exp(-|odds|)), whatever the couplings
_OWN_ROUNDINGS = 2  # beside one for each edge and each child: taking off the children's peaks, and the last sum


@helper
def count_roundings(
    buckets: Array, products: Array, schedule: Record, end: int, edges: Array, bucket_of: Array
) -> None:
    """Set `roundings` for the edges of a piece, whose buckets must hold no triples yet."""
    first = schedule.buckets
    above = filled(end - first, 0)  # the roundings in a bucket's ancestors
    through = filled(end - first, 0)  # and with its own
    for b in range(end - 1, first - 1, -1):
        count = above[b - first] + _OWN_ROUNDINGS
        row = buckets[b].product
        while row != NONE:
            count += 1
            row = products[row].next
        child = buckets[b].child
        while child != NONE:
            count += 1
            child = buckets[child].sibling
        through[b - first] = count
        child = buckets[b].child
        while child != NONE:
            above[child - first] = count
            child = buckets[child].sibling

    # The bucket of an edge's later end is an ancestor of the one that holds it.
    for e in range(len(edges)):
        opens = min(bucket_of[edges[e, 0]], bucket_of[edges[e, 1]])
        closes = max(bucket_of[edges[e, 0]], bucket_of[edges[e, 1]])
        if closes >= end:  # the pinned vertex
            closes = opens
        products[schedule.products + e].roundings = through[opens - first] - above[closes - first]


@inlined
def plain_error(schedules: Array, products: Array, p: int, couplings: Sums) -> float:
    """The bound for piece p, with the low parts of the couplings, which a plain pass drops."""
    schedule = schedules[p]
    error = _PER_BUCKET * (schedules[p + 1].buckets - schedule.buckets)
    for e in range(len(couplings.high)):
        roundings = get(products, schedule.products + e).roundings
        error += 2 * UNIT_ROUNDOFF * roundings * abs(get(couplings.high, e)) + abs(get(couplings.low, e))
    return error
