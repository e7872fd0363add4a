"""`family="auto"`: tractable subgraphs of any graph, grown by merging clusters along strong couplings.

A subgraph keeps the edges inside clusters that are each planar or narrow, and a forest between them.
Each next subgraph favours the edges that those before it left out.
"""

from __future__ import annotations

import math

import numpy as np

from .._elimination.scopes import choose_scopes
from .._errors import IntractableError
from .._graph.contraction import simplify
from .._graph.csr import filled, group, table
from .._graph.embedding import embed
from .._jit import Array, helper, kernel
from .forests import first_forest, heaviest_forest
from .problem import Layout, Spanning

_FEWEST, _MOST = 6, 40  # subgraphs; any edges left after the most go into forests
_ROUNDS = 60
_BOOST = 3.0  # for each earlier subgraph that left an edge out, so that successive cuts fall in different places


def auto_family(layout: Layout, couplings: Array, max_width: int) -> list[Spanning]:
    # What leaving an edge out costs: quadratic while it is weak, then linear.
    strength = np.logaddexp(couplings, -couplings) - math.log(2)
    strength += 1e-3 * strength.mean() + 1e-12
    uses, graphs = np.zeros(layout.size), list[Spanning]()
    while len(graphs) < _FEWEST or not uses.all():
        # An edge held by a share rho of the graphs costs about strength (1 / rho - 1), whence the square.
        urgency = strength / (uses + 0.3) ** 2 * _BOOST ** (len(graphs) - uses).clip(0, 3)
        if len(graphs) >= _FEWEST:
            urgency = np.where(uses == 0, urgency + urgency.max(), urgency)
        graphs.append(_strongest(layout, urgency, max_width if len(graphs) < _MOST else 0))
        uses[graphs[-1].members] += 1
    return graphs


def _strongest(layout: Layout, urgency: Array, max_width: int) -> Spanning:
    """The final analysis orders each piece anew, and now and then finds it wider; then narrow the clusters."""
    for width in range(max_width, 1, -1):
        masks = [_clustered(layout, urgency, width, fields) for fields in {bool(layout.fields), False}]
        try:
            return Spanning(layout, max(masks, key=lambda mask: urgency @ mask), max_width)
        except IntractableError:
            continue
    on_edges, on_fields = layout.split(urgency)
    forest = heaviest_forest(layout.n, layout.edges, on_edges)
    return Spanning(layout, np.r_[forest, np.ones(len(on_fields), bool)], 1)


def _clustered(layout: Layout, urgency: Array, width: int, fields: bool) -> Array:
    """Without the fields, clusters may also be planar."""
    on_edges, on_fields = layout.split(urgency)
    if fields or not len(on_fields) or on_fields.sum() < 0.1 * on_edges.sum():
        cluster = _merge_clusters(layout.n, layout.edges, on_edges, width, not fields)
    else:  # dropping fields this strong never pays
        cluster = np.arange(layout.n, dtype=np.int32)
    links = np.concatenate(
        [cluster[layout.edges], np.c_[cluster, np.full(layout.n, layout.n, np.int32)][: layout.fields]]
    )
    between = np.argsort(-urgency[: len(on_edges) if fields else None], kind="stable")
    return first_forest(layout.n + 1, links, between) | (links[:, 0] == links[:, 1]) | (layout.star() & fields)


def _merge_clusters(n: int, edges: Array, weights: Array, width: int, planar: bool) -> Array:
    """Rounds of pairing, most tightly bound first. Returns each vertex's cluster."""
    cluster, refused = np.arange(n, dtype=np.int32), np.zeros(len(edges), bool)
    for _ in range(_ROUNDS):
        links, link_of = simplify(n, cluster[edges])
        sizes = np.bincount(cluster, minlength=n)
        bond = np.bincount(link_of + 1, weights, len(links) + 1)[1:] / np.sqrt(sizes[links].prod(1))
        # Clusters only grow, so two that could not merge never can.
        closed = np.bincount(link_of + 1, refused, len(links) + 1)[1:] > 0
        order = np.argsort(-bond, kind="stable")
        order = order[~closed[order]]
        if not len(order):
            break
        order = order[: (len(order) + 1) // 2]  # loose pairs wait, in case a tighter partner comes free
        cluster = _merge_pairs(cluster, edges, links, order, closed, width, planar)[cluster]
        refused = np.append(closed, False)[link_of]
    return cluster


@kernel
def _merge_pairs(
    cluster: Array, edges: Array, links: Array, order: Array, closed: Array, width: int, planar: bool
) -> Array:
    """Try the links in order, each cluster merging once at most. Returns the clusters' new names."""
    n, holder = len(cluster), filled(edges.size, 0)
    for dart in range(edges.size):
        holder[dart] = cluster[edges[dart >> 1, dart & 1]]
    darts, renamed, local = group(holder, n), filled(n, -1), filled(n, 0)
    for link in order:
        a, b = links[link, 0], links[link, 1]
        if renamed[a] < 0 and renamed[b] < 0:
            size, inside = _union(edges, holder, darts, a, b, local)
            if size <= width + 2 or (planar and embed(size, inside, filled(inside.size, 0))):
                closed[link] = False
            else:
                closed[link] = choose_scopes(size, inside, width, True).entries == math.inf
            if not closed[link]:
                renamed[a] = renamed[b] = a
    for c in range(n):
        renamed[c] = c if renamed[c] < 0 else renamed[c]
    return renamed


@helper
def _union(edges: Array, holder: Array, darts: tuple[Array, Array], a: int, b: int, local: Array) -> tuple[int, Array]:
    """The graph inside two clusters, with a lone vertex 0 for the pin. `local` is zero before and after."""
    starts, order = darts
    inside = table(starts[a + 1] - starts[a] + starts[b + 1] - starts[b], 2, 0)
    names, size, count = filled(len(inside) + 1, 0), 1, 0
    for c in (a, b):
        for dart in order[starts[c] : starts[c + 1]]:
            if dart & 1 and (holder[dart ^ 1] == a or holder[dart ^ 1] == b):
                for end in range(2):
                    v = edges[dart >> 1, end]
                    if not local[v]:
                        local[v], names[size], size = size, v, size + 1
                    inside[count, end] = local[v]
                count += 1
    for v in names[1:size]:
        local[v] = 0
    return size, inside[:count]
