"""The result of analysing pieces for elimination: flat arrays that numeric passes read and never change."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._graph.csr import filled, inverse
from .._jit import Array, Record, helper, kernel, step
from .scopes import Scopes, choose_scopes

_MOST_TABLES, _USUAL_WIDTH = 6, 25  # an order may not hold more than this many of the widest tables at once
WIDEST = 30  # a table of this width takes 8 GiB
PINNED = 0  # the vertex of each piece whose spin is +1
NONE = -1

# One step of elimination. Bit i of an index into its table is set if the spin scope[i] is -1.
BUCKET = np.dtype(
    [
        ("vertex", np.int32),  # the one summed over
        ("width", np.int32),
        ("scope", np.int64),  # where its vertices start
        ("child", np.int32),  # the first bucket whose table it takes, or -1
        ("sibling", np.int32),  # the next bucket with the same parent, or -1
        ("mask", np.int32),  # the bits of the parent's scope that this table has
        ("half", np.int32),  # the value of its top bit if that is the parent's vertex, or else 0
        ("product", np.int32),  # the first product that it holds, or -1
        ("table", np.int64),  # where its table lies while it is needed
        ("before", np.int64),  # entries in all earlier tables of the piece
    ],
    align=True,
)
# An edge or a triple: the bucket's spin times those of `mask`.
PRODUCT = np.dtype(
    [("moment", np.int32), ("mask", np.int32), ("next", np.int32), ("roundings", np.float32)], align=True
)
SCHEDULE = np.dtype(
    [
        ("buckets", np.int64),  # running totals, so that piece p has the rows from its entry to the next
        ("scopes", np.int64),
        ("products", np.int64),
        ("width", np.int64),  # -1 if no order was found
        ("entries", np.int64),  # in all tables
        ("room", np.int64),  # for the tables needed at one time
    ]
)


class Buckets(NamedTuple):
    buckets: Array  # BUCKET, children before parents; their links count from the start of the array
    scopes: Array
    products: Array  # PRODUCT
    schedules: Array  # (pieces + 1) SCHEDULE


def build_buckets(
    sizes: Array, caps: Array, spans: Array, edges: Array, triple_spans: Array, triples: Array, thorough: bool = True
) -> Buckets:
    """Analyse pieces, of which piece p has the rows spans[p] of `edges`. Stops at one wider than its cap."""
    products = int(np.diff(spans).sum() + np.diff(triple_spans).sum())
    scopes = np.empty((sizes * np.minimum(sizes, caps)).sum(), np.int32)
    schedules = np.zeros(len(sizes) + 1, SCHEDULE)
    result = Buckets(np.empty((sizes - 1).sum(), BUCKET), scopes, np.empty(products, PRODUCT), schedules)
    _fill_buckets(result, sizes, caps, spans, edges, triple_spans, triples, thorough)
    return result._replace(scopes=scopes[: schedules[-1]["scopes"]])


@kernel
def _fill_buckets(
    result: Buckets,
    sizes: Array,
    caps: Array,
    spans: Array,
    edges: Array,
    triple_spans: Array,
    triples: Array,
    thorough: bool,
) -> None:
    for p in range(len(sizes)):
        low, high = result.schedules[p], result.schedules[p + 1]
        own, own_triples = edges[spans[p, 0] : spans[p, 1]], triples[triple_spans[p, 0] : triple_spans[p, 1]]
        scopes = choose_scopes(sizes[p], own, caps[p], thorough)
        if scopes.entries == math.inf:
            low.width = -1
            return
        high.buckets, high.scopes = low.buckets + sizes[p] - 1, low.scopes + scopes.starts[-1]
        high.products = low.products + len(own) + len(own_triples)
        bucket_of = _link_buckets(result, scopes, low)
        _place_tables(result.buckets, low, high.buckets)
        if low.room > _MOST_TABLES << max(caps[p], _USUAL_WIDTH):
            low.width = -1
            return
        for e in range(len(own)):
            _add_product(result, bucket_of, own[e], low.products + e, e)
        _count_roundings(result, bucket_of, own, low, high.buckets)
        for t in range(len(own_triples)):
            _add_product(result, bucket_of, own_triples[t, :3], low.products + len(own) + t, len(own) + sizes[p] + t)


@helper
def _postorder(scopes: Scopes) -> Array:
    """Each step's place. The largest subtree goes first, so that few tables wait at once."""
    n = len(scopes.order)
    parent, size, largest = scopes.parents, filled(n + 1, 1), filled(n + 1, -1)
    for k in range(n):
        size[parent[k]] += size[k]
        if largest[parent[k]] < 0 or size[k] > size[largest[parent[k]]]:
            largest[parent[k]] = k
    place, free = filled(n + 1, n), filled(n + 1, n)
    for k in range(n - 1, -1, -1):
        if largest[parent[k]] == k:
            place[k] = place[parent[k]] - size[parent[k]] + size[k]
        else:
            place[k] = free[parent[k]] - 1
            free[parent[k]] -= size[k]
        free[k] = place[k]
    return place[:n]


@helper
def _link_buckets(result: Buckets, scopes: Scopes, schedule: Record) -> Array:
    """Returns each vertex's bucket. Vertex 0 has none, and gets a number beyond them all."""
    steps, bucket_of = inverse(_postorder(scopes)), filled(len(scopes.order) + 1, len(result.buckets))
    for place in range(len(steps) - 1, -1, -1):
        k, b = steps[place], schedule.buckets + place
        bucket, first, end = result.buckets[b], scopes.starts[k], scopes.starts[k + 1]
        bucket.vertex, bucket.width, bucket.scope = scopes.order[k] + 1, end - first, schedule.scopes + first
        bucket.child = bucket.sibling = bucket.product = -1
        bucket_of[bucket.vertex] = b
        scope = result.scopes[bucket.scope : bucket.scope + bucket.width]
        for i in range(bucket.width):
            scope[i] = scopes.order[scopes.members[first + i]] + 1
        if bucket.width:
            parent = result.buckets[bucket_of[scopes.order[scopes.parents[k]] + 1]]
            bucket.mask, bucket.sibling = _mask(result.scopes, parent, scope), parent.child
            bucket.half, parent.child = (scope[-1] == parent.vertex) << bucket.width - 1, b
    return bucket_of


@step
def _mask(scopes: Array, bucket: Record, vertices: Array) -> int:
    mask = 0
    for v in vertices:
        for i in range(bucket.width):
            mask |= (scopes[bucket.scope + i] == v) << i
    return mask


@step
def _add_product(result: Buckets, bucket_of: Array, vertices: Array, row: int, moment: int) -> None:
    first = len(result.buckets)
    for v in vertices:
        first = min(first, bucket_of[v])
    bucket, product = result.buckets[first], result.products[row]
    product.moment, product.mask, product.next = (moment, _mask(result.scopes, bucket, vertices), bucket.product)
    bucket.product = row


@helper
def _count_roundings(result: Buckets, bucket_of: Array, edges: Array, schedule: Record, end: int) -> None:
    """Give each edge the number of roundings in the buckets where it is open; see `rounding`."""
    first = schedule.buckets
    above = filled(end - first, 0)
    through = filled(end - first, 0)
    for b in range(end - 1, first - 1, -1):
        bucket = result.buckets[b]
        count = above[b - first] + 2
        row = bucket.product
        while row != NONE:
            count += 1
            row = result.products[row].next
        child = bucket.child
        while child != NONE:
            count += 1
            child = result.buckets[child].sibling
        through[b - first] = count
        child = bucket.child
        while child != NONE:
            above[child - first] = count
            child = result.buckets[child].sibling
    for e in range(len(edges)):
        opens = min(bucket_of[edges[e, 0]], bucket_of[edges[e, 1]])
        closes = max(bucket_of[edges[e, 0]], bucket_of[edges[e, 1]])
        if closes >= end:
            closes = opens
        result.products[schedule.products + e].roundings = through[opens - first] - above[closes - first]


@helper
def _place_tables(buckets: Array, schedule: Record, end: int) -> None:
    """Two stacks, by the parity of depth: a bucket pops its children from one and pushes on the other."""
    first = schedule.buckets
    stack, tops = filled(end - first, 0), np.zeros(4, np.int64)  # the two tops, then their peaks
    for b in range(end - 1, first - 1, -1):
        child = buckets[b].child
        while child >= 0:
            stack[child - first], child = 1 - stack[b - first], buckets[child].sibling
    for b in range(first, end):
        bucket, side = buckets[b], stack[b - first]
        bucket.table, bucket.before = tops[side], schedule.entries
        tops[side] += 1 << bucket.width
        tops[2 + side] = max(tops[2 + side], tops[side])
        if bucket.child >= 0:
            tops[1 - side] = buckets[bucket.child].table
        schedule.entries += 1 << bucket.width
        schedule.width = max(schedule.width, bucket.width)
    for b in range(first, end):
        buckets[b].table += stack[b - first] * tops[2]
    schedule.room = tops[2] + tops[3]
