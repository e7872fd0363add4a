"""Orders, scopes and the places of tables, held against elimination carried out on a NetworkX graph."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

from nbising._elimination import orders, scopes
from nbising._elimination.buckets import WIDEST, build_buckets
from nbising._graph.csr import adjacency
from nbising._jit import callable_from_python

choose_scopes = callable_from_python(scopes.choose_scopes)
least_fill = callable_from_python(orders.least_fill)
scopes_of = callable_from_python(scopes.scopes_of)
sweep = callable_from_python(orders.sweep)

GRAPHS = [nx.gnm_random_graph(1 + k % 28, k * 7 % 60, seed=k) for k in range(60)]
GRAPHS += [nx.complete_bipartite_graph(4, 20), nx.complete_graph(15), nx.star_graph(20), nx.path_graph(20)]


def edges_of(graph):
    return np.array(graph.edges, np.int32).reshape(-1, 2)


def take_out(graph, v):
    """Eliminate a vertex, and return its scope."""
    scope = set(graph[v])
    graph.add_edges_from(itertools.combinations(scope, 2))
    graph.remove_node(v)
    return scope


def true_scopes(graph, order):
    assert sorted(order) == sorted(graph)
    graph = graph.copy()
    return [take_out(graph, v) for v in order]


def lattice(*sides):
    return nx.convert_node_labels_to_integers(nx.grid_graph(sides))


def test_scopes_are_the_neighbours_at_elimination(rng):
    for graph in GRAPHS:
        n = len(graph)
        order = rng.permutation(n).astype(np.int32)
        found = scopes_of(adjacency(n, edges_of(graph)), order, n)
        expected = true_scopes(graph, order)
        assert [set(order[found.members[a:b]]) for a, b in itertools.pairwise(found.starts)] == expected
        assert found.entries == sum(2 ** len(scope) for scope in expected)
        for k, parent in enumerate(found.parents):
            if expected[k]:
                assert parent > k
                assert expected[k] <= expected[parent] | {order[parent]}
            else:
                assert parent == n


@pytest.mark.parametrize("cap", [0, 2, 5, 30])
def test_a_sweep_keeps_within_its_cap_or_gives_up(cap):
    solved = 0
    for graph in GRAPHS:
        order = sweep(adjacency(len(graph), edges_of(graph)), len(graph) // 2, cap)
        if len(order):
            solved += 1
            assert max(map(len, true_scopes(graph, order))) <= cap
    assert solved >= sum(len(graph) <= cap + 1 for graph in GRAPHS) > 0


def test_a_sweep_of_a_strip_is_as_narrow_as_its_treewidth():
    graph = lattice(6, 30)
    csr = adjacency(180, edges_of(graph))
    assert max(map(len, true_scopes(graph, sweep(csr, 0, 6)))) == 6
    assert len(sweep(csr, 0, 5)) == 0


@pytest.mark.parametrize("cap", [2, 5, 30])
def test_least_fill_is_the_greedy_order(cap):
    def score(graph, v):
        missing = sum(not graph.has_edge(a, b) for a, b in itertools.combinations(graph[v], 2))
        return missing, graph.degree(v), v

    # The last graph's fill outgrows the room that is first set aside.
    for graph in [*GRAPHS, lattice(5, 5, 5) if cap > 5 else lattice(4, 80)]:
        rest, expected = graph.copy(), []
        while allowed := [score(rest, v) for v in rest if rest.degree(v) <= cap]:
            expected.append(min(allowed)[-1])
            take_out(rest, expected[-1])
        assert least_fill(len(graph), edges_of(graph), cap).tolist() == ([] if rest else expected)


def test_only_a_thorough_choice_finds_the_order_of_a_bushy_tree():
    edges = edges_of(nx.balanced_tree(8, 3))
    assert choose_scopes(585, edges, 3, False).entries == math.inf
    assert choose_scopes(585, edges, 3, True).entries == 2 * 584 - 8  # without the pinned root there are 8 trees


def test_a_large_graph_is_refused_only_if_it_is_wide():
    assert choose_scopes(8000, edges_of(lattice(20, 20, 20)), 25, True).entries == math.inf
    assert choose_scopes(8000, edges_of(lattice(2, 2, 2000)), 6, True).entries <= 2**6 * 8000


def test_no_table_is_overwritten_before_its_parent_has_read_it():
    sizes = np.array([len(graph) for graph in GRAPHS])
    ends = np.cumsum([0] + [len(graph.edges) for graph in GRAPHS])
    spans = np.column_stack([ends[:-1], ends[1:]])
    edges = np.concatenate([edges_of(graph) for graph in GRAPHS])
    result = build_buckets(sizes, np.full(len(sizes), WIDEST), spans, edges, 0 * spans, np.empty((0, 4), np.int32))
    rows = result.buckets
    for graph, (schedule, end) in zip(GRAPHS, itertools.pairwise(result.schedules)):
        own = range(schedule["buckets"], end["buckets"])
        expected = true_scopes(nx.Graph(graph.subgraph(range(1, len(graph)))), rows["vertex"][own])
        writer = np.full(schedule["room"], -1)
        for b, scope in zip(own, expected):
            assert set(result.scopes[rows["scope"][b] :][: rows["width"][b]]) == scope
            writer[rows["table"][b] + np.arange(2 ** len(scope))] = b
            child = rows["child"][b]
            while child >= 0:
                assert set(writer[rows["table"][child] + np.arange(2 ** rows["width"][child])]) == {child}
                child = rows["sibling"][child]
        assert schedule["entries"] == sum(2 ** len(scope) for scope in expected)
