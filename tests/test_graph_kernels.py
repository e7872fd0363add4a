"""The inner kernels of `_graph`, each held against NetworkX or brute force."""

import itertools

import graphs
import networkx as nx
import numpy as np
import pytest
from separator_oracle import proper_separators

from nbising._graph import blocks, csr, dynamic, embedding, fans, separators
from nbising._graph.contraction import simplify
from nbising._jit import callable_from_python

adjacent = callable_from_python(dynamic.adjacent)
connect = callable_from_python(dynamic.connect)
dynamic_graph = callable_from_python(dynamic.dynamic_graph)
embed = callable_from_python(embedding.embed)
empty_fan = callable_from_python(fans.empty_fan)
find_paths = callable_from_python(fans.find_paths)
list_neighbours = callable_from_python(dynamic.list_neighbours)
remove = callable_from_python(dynamic.remove)
split_at_separators = callable_from_python(separators.split_at_separators)
split_blocks = callable_from_python(blocks.split_blocks)


def edges_of(graph):
    return np.array(graph.edges, np.int32).reshape(-1, 2)


def random_graphs(count, density):
    """From no vertices up, with up to `density` edges for each vertex."""
    rng = np.random.default_rng(count)
    for k in range(count):
        n = k % 25
        yield nx.gnm_random_graph(n, int(rng.uniform(0, density * n)), seed=k)


def parts_of(split):
    """Each part's own vertices, and its navel."""
    return [
        (set(np.flatnonzero(split.home == p).tolist()), set(navel[navel >= 0].tolist()))
        for p, navel in enumerate(split.navels)
    ]


def test_group_is_a_stable_sort(rng):
    for length, count in [(0, 0), (0, 3), (50, 1), (50, 9), (5, 40)]:
        keys = rng.integers(max(count, 1), size=length, dtype=np.int32)
        starts, order = csr.group(keys, count)
        assert order.tolist() == np.argsort(keys, kind="stable").tolist()
        assert starts.tolist() == np.searchsorted(np.sort(keys), np.arange(count + 1)).tolist()


def test_breadth_first_takes_shortest_paths():
    for graph in random_graphs(75, 2):
        n, edges = len(graph), edges_of(graph)
        forest = csr.breadth_first(csr.adjacency(n, edges), n // 2, n)
        assert sorted(forest.order) == list(graph)
        assert (forest.arrival < 0).sum() == nx.number_connected_components(graph)
        for v in forest.order:
            dart = forest.arrival[v]
            if dart < 0:
                distance = nx.shortest_path_length(graph, v)
            else:
                assert edges.ravel()[dart ^ 1] == v
                assert distance[v] == distance[edges.ravel()[dart]] + 1


def test_simplify_maps_each_edge_to_its_one_copy(rng):
    edges = rng.integers(9, size=(80, 2), dtype=np.int32)
    simple, edge_map = simplify(9, edges)
    loops = edges[:, 0] == edges[:, 1]
    assert sorted(simple.tolist()) == np.unique(np.sort(edges[~loops]), axis=0).tolist()
    assert np.array_equal(simple[edge_map[~loops]], np.sort(edges[~loops]))
    assert set(edge_map[loops]) == {-1}


def test_an_embedding_has_the_faces_that_euler_promises():
    for graph in random_graphs(150, 2.5):
        edges = edges_of(graph)
        following = np.full(edges.size, -1, np.int32)
        planar = embed(len(graph), edges, following)
        assert planar == nx.is_planar(graph)
        if planar:
            assert np.array_equal(edges.ravel()[following], edges.ravel())
            faces = nx.number_connected_components(nx.Graph([(d, following[d ^ 1]) for d in range(edges.size)]))
            joined = nx.Graph(graph.edges)
            assert len(joined) - len(edges) + faces == 2 * nx.number_connected_components(joined)


def test_blocks_are_the_biconnected_components():
    for graph in random_graphs(200, 1.6):
        split = split_blocks(len(graph), edges_of(graph))
        expected = [*nx.biconnected_components(graph), *({v} for v in nx.isolates(graph))]
        parts = parts_of(split)
        assert sorted(sorted(own | navel) for own, navel in parts) == sorted(map(sorted, expected))
        assert all(split.home[v] > p for p, (_, navel) in enumerate(parts) for v in navel)


def test_a_dynamic_graph_follows_its_changes(rng):
    expected = nx.gnm_random_graph(30, 60, seed=1)
    graph = dynamic_graph(30, edges_of(expected), 60 + 3 * 28)
    found = np.empty(30, np.int32)
    while len(expected) > 2:
        for _ in range(3):
            u, v = rng.choice(list(expected), 2, replace=False).tolist()
            assert adjacent(graph, u, v) == expected.has_edge(u, v)
            connect(graph, u, v)
            expected.add_edge(u, v)
        remove(graph, v)
        expected.remove_node(v)
        for w in expected:
            assert graph.degree[w] == expected.degree(w)
            assert sorted(found[: list_neighbours(graph, w, found)]) == sorted(expected[w])


def test_a_fan_has_as_many_paths_as_menger_allows_and_else_a_cut(rng):
    counts = set()
    for seed in range(40):
        expected = nx.random_geometric_graph(40, 0.24, seed=seed)
        graph, fan = dynamic_graph(40, edges_of(expected), len(expected.edges)), empty_fan(40)
        sinks = rng.choice(40, 6, replace=False).tolist()
        fan.sink[:] = np.isin(np.arange(40), sinks)
        expected.add_edges_from(("beyond", sink) for sink in sinks)
        for source in np.flatnonzero(fan.sink == 0)[:5].tolist():
            found = find_paths(graph, fan, source, 4, 10**6)
            counts.add(found)
            assert found == min(4, nx.node_connectivity(expected, source, "beyond"))
            paths = [[sink] for sink in sinks if fan.before[sink] >= 0]
            for path in paths:
                while path[-1] != source:
                    path.append(int(fan.before[path[-1]]))
                assert nx.is_simple_path(expected, path)
            inner = [v for path in paths for v in path[:-1]]
            assert len(paths) == found
            assert len(set(inner)) == len(inner)
            if found < 4:
                entered, left = (fan.came_from.reshape(-1, 2) >= 0).T
                cut = np.flatnonzero(entered & ~left).tolist()
                assert len(cut) == found
                side = nx.node_connected_component(nx.restricted_view(expected, cut, []), source)
                assert side == set(np.flatnonzero(left).tolist())
    assert counts == {0, 1, 2, 3, 4}


def test_a_search_gives_up_at_its_budget():
    graph, fan = dynamic_graph(100, edges_of(nx.path_graph(100)), 99), empty_fan(100)
    fan.sink[:-1] = 0
    assert find_paths(graph, fan, 0, 1, 50) == fans.OVER_BUDGET
    assert find_paths(graph, fan, 0, 1, 200) == 1


def connected_graphs(size):
    """Graphs without a separator of fewer than `size` vertices."""
    rng = np.random.default_rng(size)
    candidates = [nx.complete_bipartite_graph(size, 40), nx.wheel_graph(40), nx.complete_graph(6)]
    candidates += [nx.cartesian_product(nx.path_graph(12), nx.complete_graph(size))]
    for k in range(40):
        candidates.append(nx.Graph(graphs.stacked(16, rng).tolist()))
        candidates[-1].remove_edges_from(list(candidates[-1].edges)[k % 9 :: 9 + 6 * size])
        candidates.append(nx.gnm_random_graph(14, 11 * size, seed=k))
        candidates.append(nx.random_regular_graph(3, 14, seed=k))
    for graph in candidates:
        if nx.node_connectivity(graph) >= size:
            yield nx.relabel_nodes(graph, dict(zip(graph, rng.permutation(len(graph)).tolist())))


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("navel_size", [0, 1, 2])
def test_a_sweep_cuts_only_at_separators_and_misses_none(size, navel_size):
    outcomes = set()
    for graph in connected_graphs(size):
        n, edges = len(graph), edges_of(graph)
        navel = np.full(3, -1, np.int32)
        navel[:navel_size] = edges[0, :navel_size]
        *cut_off, (remainder, last_navel) = parts_of(
            split_at_separators(dynamic_graph(n, edges, len(edges) + 3 * n), navel, size)
        )
        outcomes.add(bool(cut_off))
        if not cut_off and n > 8:
            assert not proper_separators(graph, size)
        for own, separator in cut_off:
            assert len(separator) == size
            assert nx.node_boundary(graph, own) == separator
            graph.remove_nodes_from(own)
            graph.add_edges_from(itertools.combinations(separator, 2))
            assert len(graph) - size >= size - 1
        assert remainder == set(graph)
        assert last_navel == set(edges[0, :navel_size].tolist()) <= remainder
    assert outcomes == {False, True}


def test_a_lone_vertex_of_degree_three_is_not_cut_off():
    """That would put a triangle where the graph has no such minor."""
    edges = edges_of(nx.petersen_graph())
    split = split_at_separators(dynamic_graph(10, edges, 45), np.full(3, -1, np.int32), 3)
    assert len(split.navels) == 1
