"""T-joins and ground states by matching, against enumeration, elimination and NetworkX's blossom algorithm."""

import itertools
from fractions import Fraction

import graphs
import networkx as nx
import numpy as np
import oracles
import pytest
from frustrated import MODELS, tied_model, triangular

from nbising._matching.blossom import LARGEST, whole_weights
from nbising._matching.join import least_join
from nbising._matching.spins import ground_spins, spins_breaking


def planar_rotation(edges):
    dart = {pair: 2 * e + end for e, (u, v) in enumerate(edges.tolist()) for end, pair in enumerate([(u, v), (v, u)])}
    embedding = nx.check_planarity(nx.Graph(edges.tolist()))[1]
    return np.array([dart[u, embedding[u][v]["cw"]] for u, v in dart], np.int32)


def random_rotation(edges, rng):
    """An embedding in some surface."""
    following = np.empty(edges.size, np.int32)
    for v in np.unique(edges):
        darts = rng.permutation(np.flatnonzero(edges.ravel() == v))
        following[darts] = np.roll(darts, 1)
    return following


def faces_of(following):
    successors = nx.Graph((dart, following[dart ^ 1]) for dart in range(len(following)))
    return [np.array(list(darts)) // 2 for darts in nx.connected_components(successors)]


def exact_sum(values):
    return sum(map(Fraction, values.tolist()))


def ground_weight(edges, couplings):
    spins = ground_spins(graphs.size(edges), edges.astype(np.int32), planar_rotation(edges), couplings)
    assert spins[0] == 1
    return exact_sum(couplings * spins[edges].prod(axis=1))


SIZES = {
    "one": lambda m, rng: np.full(m, 0.1),
    "whole": lambda m, rng: rng.integers(0, 4, m).astype(float),
    "large": lambda m, rng: LARGEST - rng.integers(0, 3, m).astype(float),
    "half as large": lambda m, rng: LARGEST // 2 - rng.integers(0, 2, m).astype(float),
    "tiny unit": lambda m, rng: 5e-324 * rng.integers(1, 9, m),
    "near ties": lambda m, rng: 1 + 1e-7 * rng.random(m),
    "wide": lambda m, rng: np.exp(12 * rng.normal(size=m)),
}


@pytest.mark.parametrize("kind", SIZES)
def test_join_on_any_surface_against_every_set_of_edges(rng, kind):
    subsets = np.array(list(itertools.product([0, 1], repeat=13)))
    outcomes = set()
    rounding_mattered = False
    for trial in range(40):
        edges = graphs.mesh(7, rng)[:13] if trial % 2 else rng.integers(4, size=(13, 2))
        following = planar_rotation(edges) if trial % 2 else random_rotation(edges, rng)
        n, m = graphs.size(edges), len(edges)
        j = SIZES[kind](m, rng) * rng.choice([-1, 1], m)
        sets = subsets[: 2**m, 13 - m :]
        for face in faces_of(following):
            sets = sets[sets[:, face].sum(axis=1) % 2 == (j[face] < 0).sum() % 2]
        weights = sets @ abs(j)
        least = min(exact_sum(abs(j) * row) for row in sets[weights <= weights.min() * (1 + 1e-12)])

        join = least_join(following, j)
        assert (sets[:, j != 0] == join.broken[j != 0]).all(axis=1).any() and not join.broken[j == 0].any()
        above = exact_sum(abs(j[join.broken])) - least
        assert 0 <= above <= join.excess <= 2 * m * join.unit
        assert join.excess == 0 or kind in ("near ties", "wide")
        rounding_mattered |= above > 0

        every = oracles.enumerate_all(n, edges, j).spins
        fits = ((every[:, edges].prod(axis=2) * j < 0) == join.broken).all(axis=1)
        spins = spins_breaking(n, edges.astype(np.int32), j, join.broken)
        assert (spins is not None) == fits.any()
        assert spins is None or (every[fits] == spins).all(axis=1).any()
        outcomes.add(spins is None)
    assert outcomes == {False, True}
    assert rounding_mattered or kind != "near ties"


@pytest.mark.parametrize("name", MODELS)
def test_tied_models_against_a_transfer_matrix(rng, name):
    model = tied_model(name, 12, rng)
    fielded = np.flatnonzero(model.fields)
    edges = np.r_[model.edges, np.c_[fielded, np.full(len(fielded), model.n)]]
    j = np.r_[model.couplings, model.fields[fielded]]
    best = oracles.log_z(model.n, model.edges, model.couplings, model.fields, order=range(144), combine=np.maximum)
    is_rounded = name in ("no common unit", "noise 1e-12", "noise 1e-5", "slope", "bowl")
    documented = len(edges) * 2.0**-23 * abs(j).max() if is_rounded else 0
    assert float(ground_weight(edges, j)) == pytest.approx(best, rel=1e-15, abs=documented)


@pytest.mark.parametrize("size", [1, 1000, 2**17, 2**22, LARGEST - 1])
def test_breaking_ties_never_hides_a_difference_of_one(rng, size):
    edges, signs = triangular(9)
    for _ in range(5):
        j = signs * (size + (rng.random(len(edges)) < 0.05))
        assert ground_weight(edges, j) == oracles.log_z(81, edges, j, order=range(81), combine=np.maximum)


def test_larger_join_against_networkx(rng):
    edges, signs = triangular(10)
    j = signs * rng.choice([0, 7, 7, 7, 7, 7, 7, 14], len(edges))
    following = planar_rotation(edges)
    faces = faces_of(following)
    incidence = nx.Graph()
    for f, face in enumerate(faces):
        incidence.add_weighted_edges_from((f, ("edge", e), abs(j[e]) / 2) for e in face)
    odd = [f for f, face in enumerate(faces) if (j[face] < 0).sum() % 2]
    distances = {f: nx.single_source_dijkstra_path_length(incidence, f) for f in odd}
    closure = nx.Graph((f, g, {"weight": distances[f][g]}) for f, g in itertools.combinations(odd, 2))
    least = sum(distances[f][g] for f, g in nx.min_weight_matching(closure))
    assert abs(j[least_join(following, j).broken]).sum() == least


@pytest.mark.parametrize("unit", [1.0, 0.1, 1e300])
def test_ties_are_broken_by_less_than_one_step_in_all(rng, unit):
    multiples = rng.choice([1, 2, 4096], 20_000)
    whole = whole_weights(unit * multiples, rng)
    step = whole.values[multiples == 1].min()
    added = whole.values - step * multiples
    assert whole.unit == 0 and whole.values.max() <= LARGEST
    assert added.min() == 0 and 1000 < added.sum() < step


def test_an_embedding_that_is_not_planar_is_refused():
    edges = np.array([(0, 1), (0, 1), (0, 1)], np.int32)
    one_face = np.array([2, 3, 4, 5, 0, 1], np.int32)
    with pytest.raises(ValueError, match="not planar"):
        ground_spins(2, edges, one_face, np.array([1.0, 1.0, -1.0]))
