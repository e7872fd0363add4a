"""The Pfaffian solver on single planar pieces."""

import threading

import graphs
import networkx as nx
import numpy as np
import oracles
import planarity
import pytest
from internals import analyses_of

import nbising
from nbising._graph.contraction import simplify
from nbising._graph.embedding import embed_all
from nbising._pfaffian.analysis import building, dissection

FAMILIES = list(graphs.planar_families(16, np.random.default_rng(0)))
BETAS = [0.0, 0.44, 10.0]


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("family", FAMILIES)
def test_small_graphs_match_enumeration(pfaffian, rng, family, beta):
    edges = graphs.planar_families(14, rng)[family]
    n, j = graphs.size(edges), rng.normal(size=len(edges))
    model, exact = nbising.Model(edges, j), oracles.enumerate_all(n, edges, beta * j, given={0: -1})
    assert model.log_partition(beta=beta) == pytest.approx(exact.log_z + np.log(2), abs=1e-10)
    found = model.marginals(beta=beta, given={0: -1})
    assert found.log_partition == pytest.approx(exact.log_z, abs=1e-10)
    assert found.correlations == pytest.approx(exact.correlations, abs=1e-10)
    assert found.magnetizations == pytest.approx(exact.magnetizations, abs=1e-10)
    assert oracles.chi_square_p(model.sample(20_000, beta=beta, given={0: -1}, rng=rng), exact) > 1e-4


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("family", FAMILIES)
def test_larger_graphs_match_elimination(pfaffian, rng, family, beta):
    edges = graphs.planar_families(130, rng)[family]
    n, j = graphs.size(edges), beta * rng.normal(size=len(edges))
    found = nbising.Model(edges, j).marginals(given={5: 1})
    assert found.log_partition + np.log(2) == pytest.approx(oracles.log_z(n, edges, j), abs=1e-9)
    for e in rng.choice(len(edges), 3):
        assert found.correlations[e] == pytest.approx(oracles.mean_product(edges[e], n, edges, j), abs=1e-9)
    for v in rng.choice(np.arange(6, n), 3):
        assert found.magnetizations[v] == pytest.approx(oracles.mean_product([5, v], n, edges, j), abs=1e-9)


@pytest.mark.parametrize("beta", BETAS)
def test_strip_matches_transfer_matrix(rng, beta):
    edges = graphs.lattice(900, 7)
    j = beta * graphs.couplings("binary", len(edges), rng)
    expected = oracles.log_z(6300, edges, j, order=range(6300))
    assert nbising.Model(edges, j).log_partition() == pytest.approx(expected, abs=oracles.promised(j))


@pytest.mark.parametrize("beta", [0.44, 2.0])
def test_large_fronts_do_not_depend_on_numbering_or_gauge(rng, beta):
    edges = graphs.mesh(7000, rng)
    j, gauge, names = beta * rng.normal(size=len(edges)), rng.choice([-1, 1], 7000), rng.permutation(7000)
    one = nbising.Model(edges, j).marginals(given={0: 1})
    other = nbising.Model(names[edges], j * gauge[edges].prod(1)).marginals(given={names[0]: gauge[0]})
    assert other.log_partition == pytest.approx(one.log_partition, abs=1e-9)
    assert np.allclose(other.correlations * gauge[edges].prod(1), one.correlations, rtol=0, atol=1e-9)
    assert np.allclose(other.magnetizations[names] * gauge, one.magnetizations, rtol=0, atol=1e-9)


def test_large_ferromagnet_matches_onsager_and_yang():
    side, k = 160, 0.5
    centre = side * side // 2 + side // 2
    found = nbising.Model(nbising.grid(side, side), k).marginals(
        given=dict.fromkeys(graphs.rim(side, side).tolist(), 1)
    )
    assert found.magnetizations[centre] == pytest.approx((1 - np.sinh(2 * k) ** -4) ** 0.125, abs=1e-9)
    slope = (oracles.log_z_of_torus(80, 80, k + 1e-5) - oracles.log_z_of_torus(80, 80, k - 1e-5)) / 2e-5
    assert found.correlations[centre - side // 2] == pytest.approx(slope / (2 * 80 * 80), abs=1e-7)


@pytest.mark.parametrize("beta", BETAS)
def test_edge_means_of_large_samples_match_correlations(rng, beta):
    edges, count = nbising.grid(30, 30), 1000
    model = nbising.Model(edges, rng.normal(size=len(edges)))
    exact, spins = model.marginals(beta=beta).correlations, model.sample(count, beta=beta, rng=rng)
    scores = (spins[:, edges].prod(2).mean(0) - exact) / np.sqrt((1 - exact**2 + 10 / count) / count)
    assert abs(scores).max() < 5
    assert abs(spins[:, 0].mean()) < 5 / np.sqrt(count)


def flops(edges):
    regions = analyses_of(nbising.Model(edges, 1.0)).regions
    parent = np.flatnonzero(regions["size"] > 1)
    boundary = regions["boundary"].astype(float)
    front = boundary[parent + 1] + boundary[parent + 2 * regions["size"][parent + 1]]
    return ((front**3 - boundary[parent] ** 3) / 3).sum()


@pytest.mark.parametrize("family", FAMILIES)
def test_dissection_holds_the_bound(rng, family):
    assert flops(graphs.planar_families(20_000, rng)[family]) < 200 * 20_000**1.5


@pytest.mark.parametrize("family", FAMILIES)
def test_guaranteed_cut_is_valid_and_no_worse(monkeypatch, rng, family):
    edges = graphs.planar_families(3000, rng)[family]
    j = rng.normal(size=len(edges))
    usual, log_z = flops(edges), nbising.Model(edges, j).log_partition()
    monkeypatch.setattr(dissection, "LONG_CUT", 0.0)
    assert flops(edges) < 1.5 * usual
    assert nbising.Model(edges, j).log_partition() == pytest.approx(log_z, abs=1e-9)


@pytest.mark.parametrize("side", [40, 50, 64, 100, 256])
def test_a_square_grid_does_not_compile_the_guaranteed_cut(monkeypatch, side):
    monkeypatch.setattr(building, "_has_met_long_cut", threading.Event())
    analyses_of(nbising.Model(nbising.grid(side, side), 1.0))
    assert not building._has_met_long_cut.is_set()


def test_internal_planarity_calls_agree_with_the_public_ones(rng):
    verdicts = set()
    for _ in range(200):
        n = int(rng.integers(3, 14))
        edges = simplify(n, rng.integers(n, size=(int(rng.integers(n, 3 * n)), 2), dtype=np.int32))[0]
        following = np.empty(edges.size, np.int32)
        planar = embed_all(np.array([n]), np.array([[0, len(edges)]]), edges, following)[0]
        verdicts.add(planar)
        assert planar == planarity.is_planar(edges.tolist())
        if planar:
            embedding, tails = nx.PlanarEmbedding(), edges.ravel()
            rotation = {}
            for dart in range(edges.size):
                while tails[dart ^ 1] not in rotation.setdefault(tails[dart], []):
                    rotation[tails[dart]].append(tails[dart ^ 1])
                    dart = following[dart]
            embedding.set_data(rotation)
            embedding.check_structure()
    assert verdicts == {True, False}
