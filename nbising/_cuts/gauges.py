"""The terms of a model's free spins on its simple graph, and the components in which they are not frustrated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.checks import frozen
from .._graph.csr import NONE
from .._jit import Array, lean_kernel, step
from .._numerics.scalars import Sum, Sums, plus


class Wiring(NamedTuple):
    """How a model's terms fall on its simple graph."""

    edges: Array  # (m, 2) the model's own
    simple: Array  # (simple edges, 2)
    edge_map: Array  # (m) into those; NONE for a loop
    fielded: Array  # the vertices that have a field
    given: Array  # (n) int8: a given spin, or 0 for a free one


class FreeTerms(NamedTuple):
    """One member's. A given spin has none: its edges have become fields on its neighbours, or a constant."""

    couplings: Sums  # (simple edges)
    fields: Sums  # (n + 1) the last is the constant


class Gauge(NamedTuple):
    """A union-find forest, in which each spin also knows whether it is flipped against its leader."""

    leaders: Array  # (n)
    signs: Array  # (n) int8
    sizes: Array  # (n) for a root, of its component; negative if that is frustrated


def allocate_terms(wiring: Wiring) -> FreeTerms:
    edges = len(wiring.simple)
    n = len(wiring.given)
    return FreeTerms(Sums(np.empty(edges), np.empty(edges)), Sums(np.empty(n + 1), np.empty(n + 1)))


def allocate_gauge(n: int) -> Gauge:
    return Gauge(np.empty(n, np.int32), np.empty(n, np.int8), np.empty(n, np.int32))


@lean_kernel
def gather_terms(wiring: Wiring, couplings: Array, fields: Array, terms: FreeTerms) -> None:
    """Each sum is rounded once, and left in `high`."""
    constant = len(wiring.given)
    _clear(terms.couplings)
    _clear(terms.fields)
    for e in range(len(wiring.edges)):
        u = wiring.edges[e, 0]
        v = wiring.edges[e, 1]
        if wiring.edge_map[e] == NONE:
            _add(terms.fields, constant, couplings[e])
        elif wiring.given[u] and wiring.given[v]:
            _add(terms.fields, constant, couplings[e] * wiring.given[u] * wiring.given[v])
        elif wiring.given[u]:
            _add(terms.fields, v, couplings[e] * wiring.given[u])
        elif wiring.given[v]:
            _add(terms.fields, u, couplings[e] * wiring.given[v])
        else:
            _add(terms.couplings, wiring.edge_map[e], couplings[e])
    for k in range(len(wiring.fielded)):
        v = wiring.fielded[k]
        if wiring.given[v]:
            _add(terms.fields, constant, fields[k] * wiring.given[v])
        else:
            _add(terms.fields, v, fields[k])
    _round(terms.couplings)
    _round(terms.fields)


@step
def _clear(sums: Sums) -> None:
    for k in range(len(sums.high)):
        sums.high[k] = 0.0
        sums.low[k] = 0.0


@step
def _add(sums: Sums, k: int, term: float) -> None:
    total = plus(Sum(sums.high[k], sums.low[k]), term)
    sums.high[k] = total.high
    sums.low[k] = total.low


@step
def _round(sums: Sums) -> None:
    for k in range(len(sums.high)):
        sums.high[k] += sums.low[k]


@step
def find_gauge(edges: Array, couplings: Array, gauge: Gauge) -> None:
    """Afterwards every spin's leader is a root. Where that is not frustrated, each J sign_u sign_v is 0 or more."""
    for v in range(len(gauge.leaders)):
        gauge.leaders[v] = v
        gauge.signs[v] = 1
        gauge.sizes[v] = 1
    for e in range(len(edges)):
        if couplings[e] == 0:
            continue
        root = _root_of(gauge, edges[e, 0])
        other = _root_of(gauge, edges[e, 1])
        sign = gauge.signs[edges[e, 0]] * gauge.signs[edges[e, 1]] * (1 if couplings[e] > 0 else -1)
        if root == other:
            if sign < 0:
                gauge.sizes[root] = -abs(gauge.sizes[root])
            continue
        if abs(gauge.sizes[root]) < abs(gauge.sizes[other]):
            root, other = other, root
        size = abs(gauge.sizes[root]) + abs(gauge.sizes[other])
        gauge.sizes[root] = size if min(gauge.sizes[root], gauge.sizes[other]) > 0 else -size
        gauge.leaders[other] = root
        gauge.signs[other] = sign
    for v in range(len(gauge.leaders)):
        _root_of(gauge, v)


@step
def _root_of(gauge: Gauge, v: int) -> int:
    """Make the root v's own leader. The smaller tree always goes under the larger, so the way is short."""
    leader = gauge.leaders[v]
    while gauge.leaders[leader] != leader:
        gauge.signs[v] *= gauge.signs[leader]
        leader = gauge.leaders[leader]
    gauge.leaders[v] = leader
    return leader


def has_gauge(n: int, edges: Array, couplings: Array) -> bool:
    """Whether some configuration satisfies every coupling of a simple graph."""
    wiring = Wiring(
        frozen(edges.astype(np.int64)),
        edges,
        np.arange(len(edges), dtype=np.int32),
        np.empty(0, np.int64),
        np.zeros(n, np.int8),
    )
    return bool((component_sizes(wiring, couplings[None]) > 0).all())


def component_sizes(wiring: Wiring, couplings: Array) -> Array:
    """For each row of couplings and each spin, the size of its component, which is negative if that is frustrated."""
    sizes = np.empty((len(couplings), len(wiring.given)), np.int32)
    wiring = wiring._replace(fielded=wiring.fielded[:0])  # fields play no part in frustration
    _fill_sizes(
        wiring,
        frozen(couplings.view()),
        frozen(np.empty(0)),
        allocate_terms(wiring),
        allocate_gauge(len(wiring.given)),
        sizes,
    )
    return sizes


@lean_kernel
def _fill_sizes(wiring: Wiring, couplings: Array, fields: Array, terms: FreeTerms, gauge: Gauge, sizes: Array) -> None:
    for row in range(len(couplings)):
        gather_terms(wiring, couplings[row], fields, terms)
        find_gauge(wiring.simple, terms.couplings.high, gauge)
        for v in range(len(gauge.leaders)):
            sizes[row, v] = gauge.sizes[gauge.leaders[v]]
