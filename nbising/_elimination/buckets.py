"""The result of analysing pieces for elimination: flat arrays that numeric passes read and never change."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._graph.csr import NONE, filled, inverse
from .._jit import Array, Record, helper, inlined, kernel, step
from .._numerics.instructions import get
from .._numerics.scalars import Sums
from .scopes import FIRST_FREE, GOOD_ENOUGH, PROBE, Scopes, choose_scopes, quick_scopes

UNIT_ROUNDOFF = 2.0**-53
_PER_BUCKET = 6 * UNIT_ROUNDOFF  # from log(1 + exp(-|odds|)), whatever the couplings
_OWN_ROUNDINGS = 2  # beside one for each edge and each child: taking off the children's peaks, and the last sum

WIDEST = 30  # a table of this width takes 8 GiB
PINNED = 0  # the vertex of each piece whose spin is +1
NO_ORDER = -1  # as a schedule's width

# An order may not hold more than _MOST_TABLES tables of its cap's width at once, or of _USUAL_WIDTH if that is more.
_MOST_TABLES = 6
_USUAL_WIDTH = 25

# One step of elimination. Bit i of an index into its table is set if the spin scope[i] is -1.
BUCKET = np.dtype(
    [
        ("vertex", np.int32),  # the one summed over
        ("width", np.int32),  # how many vertices its scope has
        ("scope", np.int64),  # where they start in `Buckets.scopes`
        ("child", np.int32),  # the first bucket whose table it takes, or NONE
        ("sibling", np.int32),  # the next bucket with the same parent, or NONE
        ("mask", np.int32),  # the bits of the parent's scope that this table has
        ("half", np.int32),  # the value of its top bit if that is the parent's vertex, or else 0
        ("product", np.int32),  # the first product that it holds, or NONE
        ("table", np.int64),  # where its table lies while it is needed
        ("before", np.int64),  # entries in all earlier tables of the piece
    ],
    align=True,
)
# The product of the spins of an edge or a triple. It is held by the first of their buckets.
PRODUCT = np.dtype(
    [
        ("moment", np.int32),  # its place among the piece's edges, vertices and triples, in that order
        ("mask", np.int32),  # the bits of the bucket's scope that it has beside the bucket's own spin
        ("next", np.int32),  # the next product in the same bucket, or NONE
        ("roundings", np.int32),  # of an edge, in the buckets where it is open
    ],
    align=True,
)
SCHEDULE = np.dtype(
    [
        ("buckets", np.int64),  # running totals, so that piece p has the rows from its entry to the next
        ("scopes", np.int64),
        ("products", np.int64),
        ("width", np.int64),  # of the widest bucket, or NO_ORDER
        ("entries", np.int64),  # in all tables
        ("room", np.int64),  # for the tables needed at one time
    ]
)


# In which order the buckets run and where their tables lie, so that few tables take up memory at once.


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


# A bound on what plain float64 would add to any log weight of a piece.
#
# An edge is *open* from the bucket that holds it to the bucket of its other end; an edge to the pinned vertex
# is open in its own bucket alone. A message less its peak is at most twice the couplings that are open
# across it, so no partial sum in a bucket exceeds twice the couplings open there. Errors in a message pass
# to its parent's without growing. The whole error is therefore at most
#
#     UNIT_ROUNDOFF * Σ over edges 2 |coupling| * (roundings in the buckets where the edge is open)
#
# and the counts depend on the graph alone. They are large just where plain sums fail: at a bucket with many
# children, and along a chain of tables over one scope.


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


class Buckets(NamedTuple):
    """The buckets of several pieces. Links count from the start of an array, and vertices within a piece."""

    buckets: Array  # BUCKET, one for each vertex but the pinned ones, children before parents
    scopes: Array  # vertices, the last to be summed over first
    products: Array  # PRODUCT, each piece's edges and then its triples
    schedules: Array  # (pieces + 1) SCHEDULE


class _Pieces(NamedTuple):
    """The arguments of `build_buckets`."""

    sizes: Array
    caps: Array
    spans: Array
    edges: Array
    triple_spans: Array
    triples: Array


def build_buckets(
    sizes: Array, caps: Array, spans: Array, edges: Array, triple_spans: Array, triples: Array, thorough: bool = True
) -> Buckets:
    """Analyse simple graphs, up to the first that is wider than its cap, whose width is left as NO_ORDER.

    Piece p has sizes[p] vertices, and the rows from spans[p, 0] up to spans[p, 1] of `edges`. Likewise
    `triple_spans` gives its rows of `triples`, which begin with three mutually adjacent vertices whose mean
    product is wanted. `thorough` is that of `choose_scopes`.
    """
    pieces = _Pieces(sizes, caps, spans, edges, triple_spans, triples)
    most_members = (sizes * np.minimum(sizes, caps)).sum()  # no scope is wider than its piece or its cap
    result = Buckets(
        buckets=np.empty((sizes - 1).sum(), BUCKET),
        scopes=np.empty(most_members, np.int32),
        products=np.empty(np.diff(spans).sum() + np.diff(triple_spans).sum(), PRODUCT),
        schedules=np.zeros(len(sizes) + 1, SCHEDULE),
    )
    # Two kernels, so that the search for better orders, which takes seconds to compile, waits until it is needed.
    done = _add_easy_pieces(result, pieces)
    if done < len(sizes):
        _add_other_pieces(result, pieces, done, thorough)
    return result._replace(scopes=result.scopes[: result.schedules[-1]["scopes"]])


@kernel
def _add_easy_pieces(result: Buckets, pieces: _Pieces) -> int:
    """Add pieces for as long as the first order tried is good enough. Returns how many.

    Such a piece has at most GOOD_ENOUGH * PROBE entries in all, so its tables always fit.
    """
    for p in range(len(pieces.sizes)):
        n = pieces.sizes[p]
        if n > PROBE:
            return p
        scopes = quick_scopes(n, pieces.edges[pieces.spans[p, 0] : pieces.spans[p, 1]], pieces.caps[p])
        if scopes.entries > GOOD_ENOUGH * (n - 1):
            return p
        _add_piece(result, pieces, p, scopes)
    return len(pieces.sizes)


@kernel
def _add_other_pieces(result: Buckets, pieces: _Pieces, first: int, thorough: bool) -> None:
    """Add the pieces from `first` on, each in the cheapest order found."""
    for p in range(first, len(pieces.sizes)):
        schedule = result.schedules[p]
        edges = pieces.edges[pieces.spans[p, 0] : pieces.spans[p, 1]]
        scopes = choose_scopes(pieces.sizes[p], edges, pieces.caps[p], thorough)
        if scopes.entries == math.inf:
            schedule.width = NO_ORDER
            return
        _add_piece(result, pieces, p, scopes)
        if schedule.room > _MOST_TABLES << max(pieces.caps[p], _USUAL_WIDTH):
            schedule.width = NO_ORDER
            return


@helper
def _add_piece(result: Buckets, pieces: _Pieces, p: int, scopes: Scopes) -> None:
    """Fill in the rows of piece p, and the running totals of the next schedule."""
    n = pieces.sizes[p]
    edges = pieces.edges[pieces.spans[p, 0] : pieces.spans[p, 1]]
    triples = pieces.triples[pieces.triple_spans[p, 0] : pieces.triple_spans[p, 1]]
    schedule = result.schedules[p]
    end = result.schedules[p + 1]
    end.buckets = schedule.buckets + len(scopes.order)
    end.scopes = schedule.scopes + scopes.starts[len(scopes.order)]
    end.products = schedule.products + len(edges) + len(triples)

    bucket_of = _link_buckets(result, scopes, schedule)
    place_tables(result.buckets, schedule, end.buckets)
    for e in range(len(edges)):
        _add_product(result, bucket_of, edges[e], schedule.products + e, e)
    count_roundings(result.buckets, result.products, schedule, end.buckets, edges, bucket_of)
    for t in range(len(triples)):
        _add_product(result, bucket_of, triples[t, :3], schedule.products + len(edges) + t, len(edges) + n + t)


@helper
def _link_buckets(result: Buckets, scopes: Scopes, schedule: Record) -> Array:
    """Make a bucket of each step, in postorder, and hang it on its parent.

    Returns each vertex's bucket. The pinned vertex has none, and gets a number beyond them all.
    """
    place = postorder(scopes.parents)
    steps = inverse(place)
    bucket_of = filled(FIRST_FREE + len(steps), len(result.buckets))
    # Going backwards, a parent is ready before its children, and their list comes out in increasing order.
    for position in range(len(steps) - 1, -1, -1):
        k = steps[position]
        b = schedule.buckets + position
        first_member = scopes.starts[k]
        bucket = result.buckets[b]
        bucket.vertex = FIRST_FREE + scopes.order[k]
        bucket.width = scopes.starts[k + 1] - first_member
        bucket.scope = schedule.scopes + first_member
        bucket.child = NONE
        bucket.sibling = NONE
        bucket.mask = 0
        bucket.half = 0
        bucket.product = NONE
        bucket_of[bucket.vertex] = b
        scope = result.scopes[bucket.scope : bucket.scope + bucket.width]
        for i in range(bucket.width):
            scope[i] = FIRST_FREE + scopes.order[scopes.members[first_member + i]]
        if bucket.width == 0:
            continue

        parent = result.buckets[schedule.buckets + place[scopes.parents[k]]]
        bucket.sibling = parent.child
        parent.child = b
        # All scopes are sorted alike, so the shared vertices keep their order, and the parent's own comes last.
        # Only a table that is passed along to one over the same scope lacks it.
        bucket.mask = _mask(result.scopes, parent, scope)
        top_bit = bucket.width - 1
        if scope[top_bit] == parent.vertex:
            bucket.half = 1 << top_bit
    return bucket_of


@step
def _mask(scopes: Array, bucket: Record, vertices: Array) -> int:
    """The bits of a bucket's scope that stand for any of these vertices."""
    mask = 0
    for v in vertices:
        for bit in range(bucket.width):
            if scopes[bucket.scope + bit] == v:
                mask |= 1 << bit
    return mask


@step
def _add_product(result: Buckets, bucket_of: Array, vertices: Array, row: int, moment: int) -> None:
    """Give a clique's product to the first of its buckets, whose scope has its other free vertices."""
    first = len(result.buckets)
    for v in vertices:
        if bucket_of[v] < first:
            first = bucket_of[v]
    bucket = result.buckets[first]
    product = result.products[row]
    product.moment = moment
    product.mask = _mask(result.scopes, bucket, vertices)
    product.next = bucket.product
    product.roundings = 0
    bucket.product = row
