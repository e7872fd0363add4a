"""`family="auto"`: tractable subgraphs of any graph, grown by merging clusters along strong couplings.

A subgraph keeps the edges inside clusters that are each planar or narrow, and a forest between them.
Each next subgraph favours the edges that those before it left out: their *urgency* rises.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._elimination.scopes import choose_scopes
from .._errors import IntractableError
from .._graph.contraction import simplify
from .._graph.csr import filled, group, table
from .._graph.embedding import embed
from .._jit import Array, helper, kernel
from .layout import ApexGraph, heaviest_forest
from .spanning import Spanning

_FEWEST_GRAPHS = 6
_MOST_CLUSTERED = 40  # any edges that this many graphs leave out go into forests
_MOST_ROUNDS = 60  # of pairing clusters
_FOREST_WIDTH = 1
_FIRST_USE = 0.3  # the uses that an edge starts with, which keeps its urgency finite
_BOOST = 3.0  # for each earlier subgraph that left an edge out, so that successive cuts fall in different places
_MOST_BOOSTS = 3
_RELATIVE_FLOOR = 1e-3  # every edge gets this share of the mean strength, so that the weakest are taken in turn
_ABSOLUTE_FLOOR = 1e-12  # the same, for when all couplings are zero
_WEAK_FIELDS = 0.1  # dropping fields to get planar clusters only pays below this share of the edges' urgency


def auto_family(layout: ApexGraph, couplings: Array, max_width: int) -> list[Spanning]:
    """Spanning graphs that together hold every edge of the layout."""
    # Leaving an edge out costs about log cosh J: quadratic while it is weak, then linear.
    strength = np.logaddexp(couplings, -couplings) - math.log(2)
    strength += _RELATIVE_FLOOR * strength.mean() + _ABSOLUTE_FLOOR
    uses = np.zeros(layout.size)
    graphs: list[Spanning] = []
    while len(graphs) < _FEWEST_GRAPHS or not uses.all():
        urgency = _urgency(strength, uses, len(graphs))
        if len(graphs) < _MOST_CLUSTERED:
            graph = _most_urgent_graph(layout, urgency, max_width)
        else:
            graph = _most_urgent_forest(layout, urgency)
        graphs.append(graph)
        uses[graph.members] += 1
    return graphs


def _urgency(strength: Array, uses: Array, graphs_so_far: int) -> Array:
    """What the next graph gains by holding each edge."""
    # An edge held by a share rho of the graphs costs about strength (1 / rho - 1), whose slope has the square.
    boosts = np.minimum(graphs_so_far - uses, _MOST_BOOSTS)
    urgency = strength / (uses + _FIRST_USE) ** 2 * _BOOST**boosts
    if graphs_so_far >= _FEWEST_GRAPHS:
        urgency[uses == 0] += urgency.max()  # all that remains is to cover the edges, so those left come first
    return urgency


def _most_urgent_graph(layout: ApexGraph, urgency: Array, max_width: int) -> Spanning:
    """The final analysis orders each piece anew, and now and then finds it wider; then narrower clusters are tried."""
    for width in range(max_width, _FOREST_WIDTH, -1):
        masks = [_with_few_fields(layout, urgency, width)]
        if layout.has_fields:
            masks.append(_with_all_fields(layout, urgency, width))
        try:
            return Spanning(layout, max(masks, key=lambda mask: urgency @ mask), max_width)
        except IntractableError:
            continue
    return _most_urgent_forest(layout, urgency)


def _most_urgent_forest(layout: ApexGraph, urgency: Array) -> Spanning:
    on_edges, _ = layout.split(urgency)
    forest = heaviest_forest(layout.n, layout.edges, on_edges)
    return Spanning(layout, layout.joined(forest, np.ones(layout.n, bool)), _FOREST_WIDTH)


def _with_all_fields(layout: ApexGraph, urgency: Array, width: int) -> Array:
    """The mask of narrow clusters, a forest between them, and every field."""
    on_edges, _ = layout.split(urgency)
    cluster = _clusters(layout.n, layout.edges, on_edges, width, planar=False)
    kept = _inside_or_forest(layout.n, cluster[layout.edges], on_edges)
    return layout.joined(kept, np.ones(layout.n, bool))


def _with_few_fields(layout: ApexGraph, urgency: Array, width: int) -> Array:
    """The mask of narrow or planar clusters, and a forest between them and the apex."""
    on_edges, on_fields = layout.split(urgency)
    if not layout.has_fields or on_fields.sum() < _WEAK_FIELDS * on_edges.sum():
        cluster = _clusters(layout.n, layout.edges, on_edges, width, planar=True)
    else:
        cluster = np.arange(layout.n, dtype=np.int32)
    apex = layout.n
    to_apex = np.column_stack([cluster, np.full(layout.n, apex, np.int32)])
    return _inside_or_forest(apex + 1, layout.joined(cluster[layout.edges], to_apex), urgency)


def _inside_or_forest(clusters: int, ends: Array, urgency: Array) -> Array:
    """The mask of the edges inside a cluster, and of the most urgent forest between clusters."""
    return (ends[:, 0] == ends[:, 1]) | heaviest_forest(clusters, ends, urgency)


def _clusters(n: int, edges: Array, urgency: Array, width: int, planar: bool) -> Array:
    """Each vertex's cluster after rounds of pairing, the most tightly bound first.

    A cluster is named after one of its vertices. A *link* stands for all the edges between two clusters.
    """
    cluster = np.arange(n, dtype=np.int32)
    edge_refused = np.zeros(len(edges), bool)
    for _ in range(_MOST_ROUNDS):
        links, link_of_edge = simplify(n, cluster[edges])
        between = link_of_edge >= 0
        link_of_edge = link_of_edge[between]
        sizes = np.bincount(cluster, minlength=n)
        tightness = np.bincount(link_of_edge, urgency[between], len(links)) / np.sqrt(sizes[links].prod(axis=1))
        # Clusters only grow, so two that could not merge never can.
        refused = np.zeros(len(links), bool)
        refused[link_of_edge[edge_refused[between]]] = True
        order = np.argsort(-tightness, kind="stable")
        order = order[~refused[order]]
        if len(order) == 0:
            break
        order = order[: math.ceil(len(order) / 2)]  # loose pairs wait, in case a tighter partner comes free
        new_name = _merge_pairs(cluster, edges, links, order, refused, width, planar)
        cluster = new_name[cluster]
        edge_refused[between] = refused[link_of_edge]
    return cluster


class _Darts(NamedTuple):
    """The graph's darts, grouped by the cluster of their tail."""

    edges: Array  # (m, 2)
    cluster: Array  # (2m) the cluster of each dart's tail
    starts: Array  # (n + 1) the darts of cluster c are order[starts[c]:starts[c + 1]]
    order: Array  # (2m)


@kernel
def _merge_pairs(
    cluster: Array, edges: Array, links: Array, order: Array, refused: Array, width: int, planar: bool
) -> Array:
    """Try the links in order, each cluster merging once at most. Marks those `refused`, and returns the new names."""
    n = len(cluster)
    darts = _darts_by_cluster(cluster, edges)
    new_name = filled(n, -1)  # -1 until the cluster has merged
    local = filled(n, 0)
    for link in order:
        a = links[link, 0]
        b = links[link, 1]
        if new_name[a] >= 0 or new_name[b] >= 0:
            continue
        size, inside = _union(darts, a, b, local)
        if _is_tractable(size, inside, width, planar):
            new_name[a] = a
            new_name[b] = a
        else:
            refused[link] = True
    for c in range(n):
        if new_name[c] < 0:
            new_name[c] = c
    return new_name


@helper
def _darts_by_cluster(cluster: Array, edges: Array) -> _Darts:
    cluster_of_dart = filled(edges.size, 0)
    for dart in range(edges.size):
        cluster_of_dart[dart] = cluster[edges[dart >> 1, dart & 1]]
    starts, order = group(cluster_of_dart, len(cluster))
    return _Darts(edges, cluster_of_dart, starts, order)


@helper
def _is_tractable(size: int, edges: Array, width: int, planar: bool) -> bool:
    """Whether a graph from `_union` is within `width`, or else planar, if that counts."""
    spins = size - 1
    if spins <= width + 1:  # even a complete graph is narrow enough
        return True
    if planar and embed(size, edges, filled(edges.size, 0)):
        return True
    return choose_scopes(size, edges, width, True).entries < math.inf


@helper
def _union(darts: _Darts, a: int, b: int, local: Array) -> tuple[int, Array]:
    """The number of vertices and the edges of the graph inside two clusters.

    Its vertices count from 1, since elimination takes vertex 0 for the pinned spin. `local` is workspace for those
    numbers, and is all zero before and after.
    """
    # Each edge inside is taken at one of the two clusters' darts, and a connected graph has at most one more vertex.
    most_edges = darts.starts[a + 1] - darts.starts[a] + darts.starts[b + 1] - darts.starts[b]
    inside = table(most_edges, 2, 0)
    vertex_at = filled(1 + most_edges + 1, 0)
    size = 1
    count = 0
    for c in (a, b):
        for dart in darts.order[darts.starts[c] : darts.starts[c + 1]]:
            is_second_dart = dart & 1 == 1
            other = darts.cluster[dart ^ 1]
            if not is_second_dart or (other != a and other != b):
                continue
            for end in range(2):
                v = darts.edges[dart >> 1, end]
                if local[v] == 0:
                    local[v] = size
                    vertex_at[size] = v
                    size += 1
                inside[count, end] = local[v]
            count += 1
    for v in vertex_at[1:size]:
        local[v] = 0
    return size, inside[:count]
