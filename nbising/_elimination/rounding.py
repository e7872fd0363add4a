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

from .._jit import inlined
from .._numerics.instructions import get
from .._numerics.scalars import Sums
from .buckets import Buckets

UNIT_ROUNDOFF = 2.0**-53
_PER_BUCKET = 6 * UNIT_ROUNDOFF  # from log(1 + exp(-|odds|)), whatever the couplings


@inlined
def plain_error(plan: Buckets, p: int, couplings: Sums) -> float:
    """The bound for piece p, with the low parts of the couplings, which a plain pass drops."""
    schedule = plan.schedules[p]
    error = _PER_BUCKET * (plan.schedules[p + 1].buckets - schedule.buckets)
    for e in range(len(couplings.high)):
        roundings = get(plan.products, schedule.products + e).roundings
        error += 2 * UNIT_ROUNDOFF * roundings * abs(get(couplings.high, e)) + abs(get(couplings.low, e))
    return error
