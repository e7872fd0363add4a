"""The lattices of the plane."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree

import nbising

# Sites, neighbours and triangles of a cell.
CELLS = {"square": (1, 4, 0), "triangular": (1, 6, 2), "honeycomb": (2, 3, 0), "kagome": (3, 4, 2)}


@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.parametrize(("rows", "cols"), [(1, 1), (1, 4), (4, 1), (5, 7)])
def test_an_open_lattice_joins_just_the_points_at_distance_one(kind, rows, cols):
    edges, positions = nbising.lattice(kind, rows, cols)
    assert positions.shape == (rows * cols * CELLS[kind][0], 2) and edges.dtype == np.int64
    assert sorted(map(tuple, np.sort(edges).tolist())) == sorted(KDTree(positions).query_pairs(1 + 1e-9))
    assert not KDTree(positions).query_pairs(1 - 1e-9)


@pytest.mark.parametrize("kind", CELLS)
def test_a_periodic_lattice_is_regular_and_extends_the_open_one(kind):
    sites, neighbours, triangles = CELLS[kind]
    edges = nbising.lattice(kind, 5, 7, periodic=True).edges
    graph = nx.Graph(edges.tolist())
    assert [degree for _, degree in graph.degree] == [neighbours] * (35 * sites)
    assert graph.number_of_edges() == len(edges) and sum(nx.triangles(graph).values()) == 3 * 35 * triangles
    assert all(graph.has_edge(u, v) for u, v in nbising.lattice(kind, 5, 7).edges.tolist())
    assert "genus 1" in str(nbising.decompose(nbising.lattice(kind, 20, 24, periodic=True).edges))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("rows", "cols"), [(0, 3), (3, 0), (1, 2), (3, 4)])
def test_the_square_lattice_is_the_grid(periodic, rows, cols):
    edges, positions = nbising.lattice("square", rows, cols, periodic=periodic)
    assert np.array_equal(edges, nbising.grid(rows, cols, periodic=periodic)) and positions.shape == (rows * cols, 2)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("hexagonal", 2, 2), ValueError, "kind is 'hexagonal', but must be one of 'square'"),
        (([], 2, 2), ValueError, "kind is"),
        (("square", 2.0, 2), TypeError, "rows must be an integer"),
        (("square", 2, -1), ValueError, "cols is -1"),
        (("kagome", 3000, 3000), ValueError, "more than the limit"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        nbising.lattice(*arguments)
