"""The maximum flow, by Boykov and Kolmogorov's two search trees, and the proof that it gives.

One tree grows from the source and one from the sink, along arcs that have capacity left. Where they touch, flow is
pushed along the path. The spins behind an arc that this fills are *orphans*: each finds another parent in its tree, or
leaves it. When neither tree can grow, the sink's tree is one side of a minimum cut.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._errors import PrecisionError
from .._graph.csr import NONE, adjacency, inverse
from .._jit import Array, inlined, kernel, lean_kernel, step
from .._numerics.instructions import get
from .._threads.workers import Workers
from .gauges import FreeTerms, Gauge, Wiring, allocate_gauge, allocate_terms, find_gauge, gather_terms

_SOURCE = 1
_SINK = -1
_NO_TREE = 0

# In place of the arc to a parent.
_TERMINAL = -2
_ORPHAN = -3

_FAR = 2**30  # beyond any depth
_ROUNDING = 1e-13  # of Σ|J| + Σ|h|: how far the cut may lie above the flow

_ARC = np.dtype([("spare", np.float64), ("head", np.int32), ("twin", np.int32)])
_NODE = np.dtype(
    [
        ("excess", np.float64),  # the capacity left from the source; negative if it is to the sink
        ("checked", np.int64),  # the number of the path at which its depth was last found
        ("depth", np.int32),  # in its tree, as of then
        ("parent", np.int32),  # the arc to it
        ("next_active", np.int32),  # in the queue; itself if it is the last, and NONE if it is not in it
        ("tree", np.int32),
    ]
)
_SEARCH = np.dtype(
    [
        ("first_active", np.int64),
        ("last_active", np.int64),
        ("paths", np.int64),  # so far
        ("first_orphan", np.int64),
        ("orphans", np.int64),
    ]
)


class _Network(NamedTuple):
    starts: Array  # (n + 1) node v has the arcs starts[v]:starts[v + 1]
    arcs: Array  # (2 edges) _ARC
    arc_of_dart: Array  # (2 edges)
    nodes: Array  # (n) _NODE
    orphans: Array  # (n) a ring, which holds each once at most
    search: Array  # (1) _SEARCH
    control: Array  # (1) CONTROL


def cut_spins(wiring: Wiring, couplings: Array, fields: Array, workers: Workers) -> Array:
    """A ground state for each row of couplings and fields. In a frustrated component, its spins are 0."""
    n = len(wiring.given)
    arcs = np.empty(wiring.simple.size, _ARC)
    starts, arc_of_dart = _link_arcs(n, wiring.simple, arcs)
    network = _Network(
        starts, arcs, arc_of_dart, np.empty(n, _NODE), np.empty(n, np.int32), np.zeros(1, _SEARCH), workers.control
    )
    spins = np.empty((len(couplings), n), np.int8)
    is_proven = _cut_all(network, wiring, couplings, fields, allocate_terms(wiring), allocate_gauge(n), spins)
    workers.check()
    if not is_proven:
        raise PrecisionError("the maximum flow does not prove the minimum cut; the couplings span too wide a range")
    return spins


@kernel
def _link_arcs(n: int, edges: Array, arcs: Array) -> tuple[Array, Array]:
    graph = adjacency(n, edges)
    arc_of_dart = inverse(graph.darts)
    for k in range(len(arcs)):
        arcs[k].head = graph.heads[k]
        arcs[k].twin = arc_of_dart[graph.darts[k] ^ 1]
    return graph.starts, arc_of_dart


@lean_kernel
def _cut_all(
    network: _Network, wiring: Wiring, couplings: Array, fields: Array, terms: FreeTerms, gauge: Gauge, spins: Array
) -> bool:
    """Returns whether every cut was proven."""
    for row in range(len(couplings)):
        gather_terms(wiring, couplings[row], fields[row], terms)
        find_gauge(wiring.simple, terms.couplings.high, gauge)
        _apply_gauge(wiring.simple, gauge, terms)
        _fill_capacities(network, terms)
        _maximise_flow(network)
        if network.control[0].stop or not _is_proven(network, wiring.simple, terms):
            return False
        for v in range(len(wiring.given)):
            spins[row, v] = wiring.given[v] if wiring.given[v] else gauge.signs[v] * _side(network, v)
        network.control[0].done += len(wiring.given)
    return True


@inlined
def _side(network: _Network, v: int) -> int:
    return _SINK if network.nodes[v].tree == _SINK else _SOURCE


@step
def _apply_gauge(edges: Array, gauge: Gauge, terms: FreeTerms) -> None:
    """Make every coupling positive. A frustrated component gets the sign 0, and so loses all its terms."""
    for v in range(len(gauge.leaders)):
        if gauge.sizes[gauge.leaders[v]] < 0:
            gauge.signs[v] = 0
        terms.fields.high[v] *= gauge.signs[v]
    for e in range(len(edges)):
        terms.couplings.high[e] *= gauge.signs[edges[e, 0]] * gauge.signs[edges[e, 1]]


@step
def _fill_capacities(network: _Network, terms: FreeTerms) -> None:
    """Each spin with a field starts as a root of its tree."""
    for dart in range(len(network.arcs)):
        network.arcs[network.arc_of_dart[dart]].spare = terms.couplings.high[dart >> 1]
    search = network.search[0]
    search.first_active = NONE
    search.paths = 0
    for v in range(len(network.nodes)):
        node = network.nodes[v]
        node.excess = terms.fields.high[v]
        node.checked = 0
        node.depth = 1
        node.parent = _TERMINAL
        node.next_active = NONE
        node.tree = _NO_TREE
        if node.excess != 0:
            node.tree = _SOURCE if node.excess > 0 else _SINK
            _activate(network, v)


@inlined
def _activate(network: _Network, v: int) -> None:
    search = network.search[0]
    node = get(network.nodes, v)
    if node.next_active != NONE:
        return
    node.next_active = v
    if search.first_active == NONE:
        search.first_active = v
    else:
        get(network.nodes, search.last_active).next_active = v
    search.last_active = v


@inlined
def _away_from_root(network: _Network, tree: int, arc: int) -> int:
    """Of an arc from a parent to a child and its twin, the one that the flow takes."""
    return arc if tree == _SOURCE else get(network.arcs, arc).twin


@step
def _maximise_flow(network: _Network) -> None:
    search = network.search[0]
    while search.first_active != NONE and not network.control[0].stop:
        v = search.first_active
        node = get(network.nodes, v)
        bridge = _grow(network, v) if node.tree != _NO_TREE else NONE
        if bridge == NONE:
            search.first_active = NONE if node.next_active == v else node.next_active
            node.next_active = NONE
            continue
        search.paths += 1
        _push(network, bridge)
        while search.orphans:
            orphan = get(network.orphans, search.first_orphan)
            search.first_orphan = search.first_orphan + 1 if search.first_orphan + 1 < len(network.orphans) else 0
            search.orphans -= 1
            _adopt(network, orphan)


@inlined
def _grow(network: _Network, v: int) -> int:
    """Take v's neighbours into its tree. Returns an arc from the source's tree to the sink's, if it meets one."""
    node = get(network.nodes, v)
    for k in range(get(network.starts, v), get(network.starts, v + 1)):
        carrier = _away_from_root(network, node.tree, k)
        if get(network.arcs, carrier).spare == 0:
            continue
        arc = get(network.arcs, k)
        other = get(network.nodes, arc.head)
        if other.tree == -node.tree:
            return carrier
        if other.tree == _NO_TREE:
            other.tree = node.tree
            _activate(network, arc.head)
        elif other.checked > node.checked or other.depth <= node.depth:
            continue
        # The neighbour is new, or v is nearer to the root than its parent.
        other.parent = arc.twin
        other.checked = node.checked
        other.depth = node.depth + 1
    return NONE


@inlined
def _push(network: _Network, bridge: int) -> None:
    """As much as the path through this arc can take. What limits it is left with exactly zero."""
    arc = get(network.arcs, bridge)
    twin = get(network.arcs, arc.twin)
    amount = min(arc.spare, _spare_to_root(network, twin.head, _SOURCE), _spare_to_root(network, arc.head, _SINK))
    arc.spare -= amount
    twin.spare += amount
    _push_to_root(network, twin.head, _SOURCE, amount)
    _push_to_root(network, arc.head, _SINK, amount)


@inlined
def _spare_to_root(network: _Network, v: int, tree: int) -> float:
    least = np.inf
    node = get(network.nodes, v)
    while node.parent != _TERMINAL:
        least = min(least, get(network.arcs, _away_from_root(network, -tree, node.parent)).spare)
        node = get(network.nodes, get(network.arcs, node.parent).head)
    return min(least, tree * node.excess)


@inlined
def _push_to_root(network: _Network, v: int, tree: int, amount: float) -> None:
    while get(network.nodes, v).parent != _TERMINAL:
        up = get(network.nodes, v).parent
        carrier = get(network.arcs, _away_from_root(network, -tree, up))
        carrier.spare -= amount
        get(network.arcs, carrier.twin).spare += amount
        if carrier.spare == 0:
            _orphan(network, v)
        v = get(network.arcs, up).head
    root = get(network.nodes, v)
    root.excess -= tree * amount
    if root.excess == 0:
        _orphan(network, v)


@inlined
def _orphan(network: _Network, v: int) -> None:
    search = network.search[0]
    get(network.nodes, v).parent = _ORPHAN
    place = search.first_orphan + search.orphans
    network.orphans[place if place < len(network.orphans) else place - len(network.orphans)] = v
    search.orphans += 1


@inlined
def _adopt(network: _Network, v: int) -> None:
    """Give an orphan the parent that is nearest to the root, or else take it out of its tree."""
    node = get(network.nodes, v)
    tree = node.tree
    best = NONE
    best_depth = _FAR
    for k in range(get(network.starts, v), get(network.starts, v + 1)):
        head = get(network.arcs, k).head
        if get(network.arcs, _away_from_root(network, -tree, k)).spare > 0 and get(network.nodes, head).tree == tree:
            depth = _depth_of(network, head)
            if depth < best_depth:
                best = k
                best_depth = depth
    if best != NONE:
        node.parent = best
        node.checked = network.search[0].paths
        node.depth = best_depth + 1
        return

    node.tree = _NO_TREE
    for k in range(get(network.starts, v), get(network.starts, v + 1)):
        arc = get(network.arcs, k)
        other = get(network.nodes, arc.head)
        if other.tree != tree:
            continue
        if get(network.arcs, _away_from_root(network, -tree, k)).spare > 0:
            _activate(network, arc.head)  # it may grow into v again
        if other.parent == arc.twin:
            _orphan(network, arc.head)


@inlined
def _depth_of(network: _Network, v: int) -> int:
    """_FAR if v hangs from an orphan. Depths that are found are noted along the way, for the rest of this path."""
    now = network.search[0].paths
    steps = 0
    node = get(network.nodes, v)
    while node.checked != now and node.parent != _TERMINAL:
        if node.parent == _ORPHAN:
            return _FAR
        steps += 1
        node = get(network.nodes, get(network.arcs, node.parent).head)
    if node.checked != now:
        node.checked = now
        node.depth = 1
    depth = node.depth + steps

    node = get(network.nodes, v)
    for k in range(steps):
        node.checked = now
        node.depth = depth - k
        node = get(network.nodes, get(network.arcs, node.parent).head)
    return depth


@step
def _is_proven(network: _Network, edges: Array, terms: FreeTerms) -> bool:
    """Hold the cut against the flow, trusting nothing else of the search.

    Take any f with |f| <= J on each edge (u, v), and let r be each field less the f that leaves its spin. Then

        E(x) = -Σ J - Σ|r|  +  Σ (J (1 - x_u x_v) - f (x_u - x_v))  +  Σ (|r| - r x),

    and no term of the last two sums is negative. So their total for the cut bounds how far it lies above the least.
    """
    remainders = terms.fields.low
    size = 0.0
    for v in range(len(network.nodes)):
        remainders[v] = terms.fields.high[v]
        size += abs(remainders[v])
    gap = 0.0
    for e in range(len(edges)):
        coupling = terms.couplings.high[e]
        forward = network.arcs[network.arc_of_dart[2 * e]]
        flow = min(max((network.arcs[forward.twin].spare - forward.spare) / 2, -coupling), coupling)
        remainders[edges[e, 0]] -= flow
        remainders[edges[e, 1]] += flow
        tail = _side(network, edges[e, 0])
        head = _side(network, edges[e, 1])
        gap += coupling * (1 - tail * head) - flow * (tail - head)
        size += coupling
    for v in range(len(network.nodes)):
        gap += abs(remainders[v]) - remainders[v] * _side(network, v)
    return gap <= _ROUNDING * size
