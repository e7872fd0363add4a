"""Embeddings on surfaces, each verified by a checker that shares no code with the search."""

import itertools

import networkx as nx
import numpy as np
import pytest
import surface_graphs as surfaces
from graphs import bipartite, complete, cubic, lattice, mesh, rim, size

from nbising._graph.splitting import split_graph
from nbising._graph.surfaces import embed_on_surface
from nbising._graph.surfaces.growth import grow_faces
from nbising._graph.surfaces.minors import passes_euler_bound

MOST_STRINGS = 12


def cycles_of(successor):
    unseen = set(range(len(successor)))
    cycles = []
    while unseen:
        cycle = [unseen.pop()]
        while successor[cycle[-1]] != cycle[0]:
            cycle.append(successor[cycle[-1]])
            unseen.remove(cycle[-1])
        cycles.append(cycle)
    return cycles


def count_faces(edges, following):
    """Check that the darts go round each vertex in one cycle, and count the faces."""
    tails = edges.ravel()
    successor = following.tolist()
    assert sorted(successor) == list(range(edges.size))
    assert np.array_equal(tails[following], tails)
    assert sorted(tails[cycle[0]] for cycle in cycles_of(successor)) == list(range(size(edges)))
    return len(cycles_of([successor[dart ^ 1] for dart in range(edges.size)]))


def genus_and_copies(edges, most_strings=MOST_STRINGS):
    """Embed, and check every promise about the result. None for a refusal."""
    n = size(edges)
    given = edges.copy()
    found = embed_on_surface(n, edges, most_strings)
    assert np.array_equal(edges, given)
    if found is None:
        return None
    assert found.n == n + found.copies
    assert found.edges.dtype == found.following.dtype == np.int32
    assert np.array_equal(np.where(found.edges >= n, 0, found.edges), edges)
    assert nx.is_connected(nx.Graph(found.edges.tolist()))
    assert found.n == size(found.edges)
    assert found.n - len(edges) + count_faces(found.edges, found.following) == 2 - 2 * found.genus
    assert found.genus <= 3
    assert 2 * found.genus + found.copies <= most_strings
    return found.genus, found.copies


def outcomes(edges, keep_apex=False, trials=4):
    rng = np.random.default_rng(0)
    return {genus_and_copies(surfaces.shuffled(edges, rng, keep_apex)) for _ in range(trials)}


def strings_of(outcome):
    genus, copies = outcome
    return 2 * genus + copies


def largest_piece(edges):
    """What the splitting leaves, with the cliques that stand for the parts cut off."""
    home, navels = split_graph(size(edges), edges)
    part = np.bincount(home).argmax()
    kept = np.union1d(np.flatnonzero(home == part), navels[part])
    kept = kept[kept >= 0]
    cliques = navels[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2)
    edges = np.unique(np.sort(np.concatenate([edges, cliques])), axis=0)
    return surfaces.compacted(edges[np.isin(edges, kept).all(1)]).astype(np.int32)


@pytest.mark.parametrize("shape", [(3, 4), (4, 4), (5, 5), (3, 40), (10, 11), (8, 100), (25, 120)])
@pytest.mark.parametrize("family", ["square", "triangular", "honeycomb", "kagome"])
def test_periodic_lattices_have_genus_one(family, shape):
    assert outcomes(getattr(surfaces, f"{family}_torus")(*shape), trials=2) == {(1, 0)}


@pytest.mark.parametrize(
    "edges",
    [
        pytest.param(surfaces.square_torus(10, 11, shift=3), id="shifted"),
        pytest.param(surfaces.square_torus(4, 30, shift=13), id="thin and shifted"),
        pytest.param(surfaces.delaunay_torus(25, np.random.default_rng(0)), id="small Delaunay"),
        pytest.param(surfaces.delaunay_torus(1000, np.random.default_rng(0)), id="Delaunay"),
        pytest.param(surfaces.holed_torus(30, 10), id="hole"),
        pytest.param(surfaces.holed_torus(30, 27), id="hole longer than the handles"),
        pytest.param(surfaces.holed_torus(130, 127, hub=True), id="hub"),
        pytest.param(surfaces.triangular_torus(3, 3), id="triangular 3x3"),
        pytest.param(complete(7), id="K7"),
    ],
)
def test_other_tori_have_genus_one(edges):
    assert outcomes(edges) == {(1, 0)}


def test_splitting_an_ordinary_vertex_may_save_a_string():
    """Without one vertex, K5, K33 and the 3x3 torus are planar, with its neighbours in two faces."""
    for edges in complete(5), bipartite(3, 3), surfaces.square_torus(3, 3):
        assert outcomes(edges) == {(0, 1)}


@pytest.mark.parametrize("share", [0.1, 0.3, 0.4, 0.45])
def test_pieces_of_diluted_tori_have_genus_one(share):
    rng = np.random.default_rng(0)
    for _ in range(5):
        edges = surfaces.shuffled(surfaces.diluted(surfaces.square_torus(60, 60), share, rng), rng)
        assert genus_and_copies(largest_piece(edges)) == (1, 0)


@pytest.mark.parametrize("share", [0.1, 0.3])
def test_diluted_tori_need_no_splitting(share):
    assert outcomes(surfaces.diluted(surfaces.square_torus(40, 40), share, np.random.default_rng(0))) == {(1, 0)}


@pytest.mark.parametrize(("side", "neck"), [(6, 1), (16, 5)])
@pytest.mark.parametrize("genus", [2, 3])
def test_higher_genus(genus, side, neck):
    assert outcomes(surfaces.chain_of_tori(genus, side, neck)) == {(genus, 0)}


def test_each_face_with_fields_after_the_first_costs_a_copy():
    edges = surfaces.with_apex(lattice(18, 18), fields=[*rim(18, 18), 60, 150, 240])
    assert outcomes(edges, keep_apex=True) == {(0, 3)}


@pytest.mark.parametrize(("genus", "edges"), [(0, lattice(12, 12)), (1, surfaces.square_torus(12, 12))])
def test_a_given_spin_costs_one_face(genus, edges):
    edges = surfaces.with_apex(edges, fields=[14, 20, 110, 116], given=[63, 68])
    assert outcomes(edges, keep_apex=True) == {(genus, 5)}


def test_the_limit_on_strings_is_reached_and_kept():
    rng = np.random.default_rng(0)
    spots = [20 * row + col for row in (2, 6, 10, 14) for col in (2, 7, 12)]
    eleven = surfaces.shuffled(surfaces.with_apex(surfaces.square_torus(20, 20), spots[:11]), rng, keep_apex=True)
    twelve = surfaces.shuffled(surfaces.with_apex(surfaces.square_torus(20, 20), spots), rng, keep_apex=True)
    assert genus_and_copies(eleven) == (1, 10)
    assert genus_and_copies(eleven, most_strings=11) is None
    assert genus_and_copies(twelve) is None
    assert genus_and_copies(twelve, most_strings=13) == (1, 11)


def test_the_cover_is_as_small_as_enumeration_finds():
    rng = np.random.default_rng(0)
    for _ in range(40):
        edges = cubic(30, rng)  # 3-connected, so that its faces are unique
        marks = set(rng.choice(30, rng.integers(3, 20), replace=False).tolist())
        _, plane = nx.check_planarity(nx.Graph(edges.tolist()))
        faces = {frozenset(plane.traverse_face(u, v)) for u, v in plane.edges}
        fewest = next(
            count
            for count in itertools.count(1)
            if any(marks <= frozenset().union(*chosen) for chosen in itertools.combinations(faces, count))
        )
        assert outcomes(surfaces.with_apex(edges, sorted(marks)), keep_apex=True, trials=1) == {(0, fewest - 1)}


def test_ears_are_flipped_to_the_side_of_the_apex():
    """Every other edge of the rim has a triangle with a field at its tip. One more field is in the bulk."""
    edges = lattice(12, 12)
    bases = edges[np.isin(edges, rim(12, 12)).all(1)][::2]
    tips = 144 + np.arange(len(bases))
    edges = np.concatenate([edges, np.column_stack([bases.ravel(), tips.repeat(2)])])
    assert outcomes(surfaces.with_apex(edges, [*tips, 65]), keep_apex=True) == {(0, 1)}


def test_components_share_a_copy():
    edges = np.concatenate([lattice(9, 9), surfaces.square_torus(9, 9) + 81, [(162, 163)]])
    edges = surfaces.with_apex(edges, fields=[20, 60, 81 + 20, 81 + 60, 162, 164])
    assert outcomes(edges, keep_apex=True) == {(1, 2)}


def test_blocks_share_a_face_at_a_cut_vertex():
    """Two tori meet in a vertex. Each has fields on a face there, and one has another at the end of a tail."""
    second = np.where(surfaces.square_torus(7, 7) == 0, 0, surfaces.square_torus(7, 7) + 48)
    edges = np.concatenate([surfaces.square_torus(7, 7), second, [(7, 97), (97, 98)]])
    assert outcomes(surfaces.with_apex(edges, fields=[1, 8, 48 + 8, 98]), keep_apex=True) == {(2, 0)}


FAR_FROM_SURFACES = {
    "cubic lattice": surfaces.cubic_lattice(12),
    "expander": surfaces.ring_with_chords(2000, np.random.default_rng(0)),
    "dense": complete(30),
    "Chimera": surfaces.chimera(8),
    "fields everywhere": surfaces.with_apex(lattice(30, 30), range(900)),
    "hubs": bipartite(5, 300),
}


@pytest.mark.parametrize("name", FAR_FROM_SURFACES)
def test_graphs_far_from_any_surface_are_refused(name):
    assert outcomes(FAR_FROM_SURFACES[name], keep_apex=True, trials=1) == {None}


@pytest.mark.parametrize("name", ["cubic lattice", "expander", "Chimera", "fields everywhere"])
def test_minors_refuse_graphs_that_are_sparse_enough_themselves(name):
    edges = surfaces.shuffled(FAR_FROM_SURFACES[name], np.random.default_rng(0), keep_apex=True)
    assert len(edges) <= 3 * size(edges)
    assert not passes_euler_bound(size(edges), edges, 3, MOST_STRINGS)


def test_other_surfaces_are_refused():
    assert outcomes(surfaces.klein_bottle(30, 30)) == {None}
    assert outcomes(surfaces.chain_of_tori(4, 10, 2)) == {None}


def test_growth_gives_up_after_linear_work():
    edges = surfaces.ring_with_chords(50_000, np.random.default_rng(0)).astype(np.int32)
    growth = grow_faces(size(edges), edges, 256)
    assert not growth.complete
    assert growth.work < 40 * edges.size


def test_growth_is_exact_in_the_plane_despite_separators_of_two():
    rng = np.random.default_rng(0)
    for _ in range(400):
        edges = mesh(int(rng.integers(20, 70)), rng)
        graph = nx.Graph(edges[rng.random(len(edges)) < 0.6].tolist())
        block = np.array(max(nx.biconnected_component_edges(graph), key=len))
        edges = surfaces.shuffled(surfaces.compacted(block), rng)
        growth = grow_faces(size(edges), edges, 16)
        assert growth.complete
        assert size(edges) - len(edges) + count_faces(edges, growth.following) == 2


def test_random_graphs_get_true_embeddings():
    rng = np.random.default_rng(0)
    seen = set()
    for _ in range(300):
        n = int(rng.integers(6, 30))
        pairs = complete(n)
        edges = surfaces.diluted(pairs, 1 - rng.uniform(3, 5) / n, rng)
        is_planar, _ = nx.check_planarity(nx.Graph(edges.tolist()))
        if is_planar:
            continue
        outcome = genus_and_copies(surfaces.shuffled(edges, rng), most_strings=int(rng.integers(1, 13)))
        assert outcome is None or strings_of(outcome) >= 1
        seen.add(outcome)
    assert {None, (0, 1), (0, 2), (1, 0), (1, 1), (2, 0), (3, 0)} <= seen
