"""In which order the buckets run and where their tables lie, so that few tables take up memory at once."""

from __future__ import annotations

from .._graph.csr import NONE, filled
from .._jit import Array, Record, helper


@helper
def postorder(parents: Array) -> Array:
    """Each step's place in an order in which every subtree is one run of places that ends with its root.

    A parent comes later than its children in `parents`, and len(parents) stands for the parent of all roots.
    The largest subtree goes first, since the tables of its siblings would otherwise wait all through it.
    """
    n = len(parents)
    size = filled(n + 1, 1)
    largest = filled(n + 1, NONE)  # the child with the largest subtree
    for k in range(n):
        parent = parents[k]
        size[parent] += size[k]
        if largest[parent] == NONE or size[k] > size[largest[parent]]:
            largest[parent] = k

    place = filled(n + 1, n)
    taken_from = filled(n + 1, n)  # a subtree's run is handed out from its back, and is taken from here on
    for k in range(n - 1, -1, -1):
        parent = parents[k]
        if largest[parent] == k:
            before_run = place[parent] - size[parent]
            place[k] = before_run + size[k]
        else:
            place[k] = taken_from[parent] - 1
            taken_from[parent] -= size[k]
        taken_from[k] = place[k]
    return place[:n]


@helper
def place_tables(buckets: Array, schedule: Record, end: int) -> None:
    """Set `table` and `before` of a piece's buckets, and the schedule's `entries`, `width` and `room`.

    Tables lie on two stacks, by the parity of their depth in the tree. In postorder, a bucket's children
    are the top of the other stack, so it can write its own table before it pops theirs.
    """
    first = schedule.buckets
    is_odd = filled(end - first, 0)
    for b in range(end - 1, first - 1, -1):
        child = buckets[b].child
        while child != NONE:
            is_odd[child - first] = not is_odd[b - first]
            child = buckets[child].sibling

    even_top = 0
    odd_top = 0
    even_room = 0
    odd_room = 0
    for b in range(first, end):
        bucket = buckets[b]
        entries = 1 << bucket.width
        # The first child lies lowest, so going back to its table pops them all.
        if is_odd[b - first]:
            bucket.table = odd_top
            odd_top += entries
            odd_room = max(odd_room, odd_top)
            if bucket.child != NONE:
                even_top = buckets[bucket.child].table
        else:
            bucket.table = even_top
            even_top += entries
            even_room = max(even_room, even_top)
            if bucket.child != NONE:
                odd_top = buckets[bucket.child].table
        bucket.before = schedule.entries
        schedule.entries += entries
        if bucket.width > schedule.width:
            schedule.width = bucket.width

    # The odd stack lies behind the even one.
    for b in range(first, end):
        if is_odd[b - first]:
            buckets[b].table += even_room
    schedule.room = even_room + odd_room
