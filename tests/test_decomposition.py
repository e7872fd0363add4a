"""Finding decompositions, checking those that users supply, and refusing what has none."""

import itertools
import pickle

import graphs
import networkx as nx
import numpy as np
import oracles
import pytest
import separator_oracle
from hypothesis import given, settings
from hypothesis import strategies as st

import nbising
from nbising import Decomposition, IntractableError, Model

SEEDS = st.integers(0, 2**32)


@settings(max_examples=300)
@given(
    SEEDS, st.sampled_from([10, 25, 150]), st.sampled_from([5, 12, 40]), st.booleans(), st.sampled_from([0.7, 0.9, 1])
)
def test_k5_minor_free_graphs_are_8_nice(seed, n, largest, chain, keep):
    edges = graphs.clique_sum(n, np.random.default_rng(seed), largest=largest, chain=chain, keep=keep)
    assert oracles.largest_nonplanar_part(graphs.size(edges), edges, nbising.decompose(edges)) <= 8


@settings(max_examples=200)
@given(SEEDS, st.integers(3, 5))
def test_cubic_graphs_joined_at_three_vertices_are_8_nice(seed, count):
    """No triangle anywhere near the separator, and every degree as low as it can be."""
    rng, pieces, n = np.random.default_rng(seed), [], 3
    for _ in range(count):
        edges = graphs.cubic(int(rng.integers(4, 30)), rng)
        edges[edges[:, 0] == 0, 0] = np.arange(3) - n
        pieces.append(edges + n)
        n += graphs.size(edges)
    edges = graphs.relabelled(np.concatenate(pieces), rng)
    assert oracles.largest_nonplanar_part(graphs.size(edges), edges, nbising.decompose(edges)) <= 8


@given(SEEDS, st.sampled_from([(5, 2), (6, 3), (10, 3)]))
def test_sums_with_other_small_pieces(seed, recipe):
    clique, glue = recipe
    edges = graphs.clique_sum(
        120, np.random.default_rng(seed), largest=30, extra=graphs.complete(clique), glue=glue, keep=1
    )
    assert oracles.largest_nonplanar_part(graphs.size(edges), edges, nbising.decompose(edges)) <= max(clique, 8)


@given(SEEDS)
def test_any_sparse_graph_is_split_as_far_as_it_must_be(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 50))
    edges = rng.integers(n, size=(int(rng.integers(3 * n)), 2))
    tree = nbising.decompose(edges, n=n)
    oracles.largest_nonplanar_part(n, edges, tree)  # for its checks of rules 1 and 2
    parts = [set(part.tolist()) for part in tree.parts]
    graph = nx.Graph([(u, v) for u, v in edges.tolist() if u != v])
    for part, parent in zip(parts, tree.parents):
        if parent >= 0:
            graph.add_edges_from(itertools.combinations(part & parts[parent], 2))
    for part in parts:
        torso = nx.Graph(graph.subgraph(part))
        if len(part) > 8 and not nx.is_planar(torso):
            assert nx.node_connectivity(torso) >= 3
            assert not separator_oracle.proper_separators(torso, 3)


def test_subdivided_ladder_leaves_the_ladder():
    graph = nx.Graph()
    for k, (u, v) in enumerate(graphs.WAGNER.tolist()):
        nx.add_path(graph, [u, *range(8 + 5 * k, 13 + 5 * k), v])
    edges = np.array(graph.edges)
    assert oracles.largest_nonplanar_part(68, edges, nbising.decompose(edges)) == 8


def test_summary_counts_each_kind():
    pieces = [graphs.lattice(10, 10), graphs.complete(14) + 99, graphs.complete(5) + 112]
    assert str(nbising.decompose(np.concatenate(pieces))).splitlines() == [
        "Decomposition into 3 pieces",
        "  1 planar, the largest with 100 vertices",
        "  1 narrow, the largest with 14 vertices; width 12",  # one is pinned, and one is summed over
        "  1 small, the largest with 5 vertices",
    ]


def test_supplied_decomposition_is_used(any_solver, rng):
    """Its parts may be empty, redundant or disconnected, and any node may be the root."""
    edges = np.concatenate([graphs.lattice(3, 3), graphs.complete(5) + 7, [(12, 13)]])
    parts = [[7, 8], [*range(9), 12, 13], [], range(7, 12), [14]]
    j, tree = rng.normal(size=len(edges)), Decomposition(parts, [3, 0, 0, -1, 2])
    model, exact = Model(edges, j, n=15, decomposition=tree), oracles.enumerate_all(15, edges, j)
    assert [part.tolist() for part in model.decomposition.parts] == [list(part) for part in parts]
    assert pickle.loads(pickle.dumps(model)).decomposition.parents.tolist() == [3, 0, 0, -1, 2]
    assert model.log_partition() == pytest.approx(exact.log_z, abs=1e-11)
    assert model.marginals().correlations == pytest.approx(exact.correlations, abs=1e-11)


def test_magnetizations_beyond_a_separating_triangle(any_solver, rng):
    """Vertices 0, 1 and 2 have parts of the parent on both sides, so they are not a face of it."""
    inner, outer = graphs.stacked(7, rng), graphs.stacked(7, rng)
    edges = np.concatenate([inner, np.where(outer > 2, outer + 4, outer), [(0, 11), (1, 11), (2, 12), (11, 12)]])
    j, h = rng.normal(size=len(edges)), np.eye(13)[10]
    tree = Decomposition([[*range(11), 13], [0, 1, 2, 11, 12]], [-1, 0])
    found = Model(edges, j, h, decomposition=tree).marginals()
    assert found.magnetizations == pytest.approx(oracles.enumerate_all(13, edges, j, h).magnetizations, abs=1e-11)


@pytest.mark.parametrize(
    ("parts", "parents", "message"),
    [
        ([[0, 1, 2], [2, 3, 4]], [-1, -1], "one root"),
        ([[0, 1, 2], [2, 3], [3, 4]], [-1, 2, 1], "parents of node 1 never lead"),
        ([[0, 1, 2], [2, 3, 4]], [-1, 1], "not a tree"),
        ([[0, 1, 2], [2, 3]], [-1, 0], "leaves out vertex 4"),
        ([[0, 1, 2], [3, 4]], [-1, 0], r"leaves out the edge \(2, 3\)"),
        ([[0, 1, 2], [2, 3], [0, 3, 4]], [-1, 0, 1], "rule 1: vertex 0 lies in nodes 0 and 2"),
        ([[0, 1, 2, 3], [0, 1, 2, 3, 4]], [-1, 0], "rule 2: node 1"),
        ([[0, 1, 2, 3, 4, 9]], [-1], "node 0 holds vertex 9"),
        ([[0, 1, 2, 3, 4, 4]], [-1], "node 0 holds vertex 4 twice"),
        ([[0, 1, 2, 3, 4]], [5], r"parents\[0\] is 5"),
        ([[0, 1, 2, 3, 4]], [-1, 0], "one entry for each"),
        ([[0, -1]], [-1], r"parts\[0\]\[1\] is -1"),
        ([[]], [-1], "leaves out vertex 0"),
        ([], [], "at least one part"),
    ],
)
def test_faulty_decomposition_is_named(parts, parents, message):
    with pytest.raises(ValueError, match=message):
        Model(graphs.path(5), 1.0, decomposition=Decomposition(parts, parents))


def test_attachment_edges_that_spoil_planarity_are_named(rng):
    """Each of 60 further vertices joins two of a grid's, which leaves it on no surface of small genus."""
    ends = rng.choice(1600, (60, 2), replace=False)
    joints = np.arange(1600, 1660)
    edges = np.concatenate([nbising.grid(40, 40), np.column_stack([ends.ravel(), joints.repeat(2)])])
    parts = np.column_stack([ends, joints]).tolist()
    parts.insert(1, range(1600))
    with pytest.raises(ValueError, match="rules 3 and 4: node 1,"):
        Model(edges, 1.0, decomposition=Decomposition(parts, [-1, 0] + [1] * 59))


def cubic_lattice(side):
    return np.array(nx.convert_node_labels_to_integers(nx.grid_graph([side] * 3)).edges)


@pytest.mark.parametrize("edges", [cubic_lattice(9), graphs.complete(40)])
def test_refusal_gives_size_and_width(edges):
    model = Model(edges, np.random.default_rng(0).choice([-1, 1], len(edges)))
    for call, advice in (
        (model.log_partition, "upper_bound"),
        (model.marginals, "upper_bound"),
        (lambda: nbising.decompose(edges), "upper_bound"),
        (model.ground_state, "no approximate method"),
        (lambda: model.sample(1), "no approximate method"),
    ):
        with pytest.raises(IntractableError, match=rf"{model.n} vertices.*width \d\d.*{advice}"):
            call()


def test_max_width_spares_planar_and_tiny_pieces():
    for edges in (graphs.lattice(7, 7), graphs.complete(12)):
        expected = oracles.log_z(graphs.size(edges), edges, np.ones(len(edges)))
        assert Model(edges, 1.0, max_width=0).log_partition() == pytest.approx(expected, abs=1e-10)
    with pytest.raises(IntractableError):
        Model(graphs.complete(13), 1.0, max_width=10).log_partition()
