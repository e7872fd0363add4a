"""Embeddings on surfaces, each verified by a checker that shares no code with the search."""

import networkx as nx
import numpy as np
import pytest

import surface_graphs as surfaces
from graphs import lattice, rim, size
from nbising._graph.surfaces import embed_on_surface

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
    tails = found.edges.ravel()
    following = found.following.tolist()
    assert sorted(following) == list(range(edges.size))
    assert np.array_equal(tails[following], tails)
    assert sorted(tails[cycle[0]] for cycle in cycles_of(following)) == list(range(found.n))
    faces = cycles_of([following[dart ^ 1] for dart in range(edges.size)])
    assert found.n - len(edges) + len(faces) == 2 - 2 * found.genus
    assert found.genus <= 3
    assert 2 * found.genus + found.copies <= most_strings
    return found.genus, found.copies


def outcomes(edges, keep_apex=False, trials=4):
    rng = np.random.default_rng(0)
    return {genus_and_copies(surfaces.shuffled(edges, rng, keep_apex)) for _ in range(trials)}


@pytest.mark.parametrize("shape", [(5, 5), (10, 11), (8, 100), (25, 120)])
@pytest.mark.parametrize("family", ["square", "triangular", "honeycomb", "kagome"])
def test_periodic_lattices_have_genus_one(family, shape):
    assert outcomes(getattr(surfaces, f"{family}_torus")(*shape)) == {(1, 0)}


def test_each_face_with_fields_after_the_first_costs_a_copy():
    edges = surfaces.with_apex(lattice(18, 18), fields=[*rim(18, 18), 60, 150, 240])
    assert outcomes(edges, keep_apex=True) == {(0, 3)}
