"""The whole route, with fields and conditions, on trees of pieces."""

import sys
import threading

import graphs
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from internals import plan_of

import nbising
from nbising import Model
from nbising import _routes as routes
from nbising._elimination import tables

SEEDS = st.integers(0, 2**32)
BETAS = st.sampled_from([0.0, 0.44, -1.0, 10.0])


def assert_matches_enumeration(n, edges, j, h, beta, known):
    model, exact = (Model(edges, j, h, n=n, offset=1.5), oracles.enumerate_all(n, edges, beta * j, beta * h, known))
    found = model.marginals(beta=beta, given=known)
    for log_z in (found.log_partition, model.log_partition(beta=beta, given=known)):
        assert log_z == pytest.approx(exact.log_z - 1.5 * beta, abs=1e-9)
    assert found.correlations == pytest.approx(exact.correlations, abs=1e-9)
    assert found.magnetizations == pytest.approx(exact.magnetizations, abs=1e-9)
    ground = model.ground_state(given=known)
    assert ground.energy == pytest.approx(
        1.5 - oracles.enumerate_all(n, edges, j, h, known).log_weights.max(), abs=1e-9
    )
    assert all(ground.spins[v] == spin for v, spin in known.items())
    means = model.sample(2000, beta=beta, given=known, rng=0).mean(0)
    assert means == pytest.approx(exact.magnetizations, abs=0.11)


def fields_and_conditions(n, rng):
    h = rng.normal(size=n) * (rng.random(n) < rng.choice([0, 0.15, 1]))
    return h, {v: int(rng.choice([-1, 1])) for v in range(n) if rng.random() < rng.choice([0, 0, 0.3])}


@settings(max_examples=150)
@given(SEEDS, BETAS)
def test_random_multigraphs(any_solver, seed, beta):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(0, 15))
    edges = rng.integers(max(n, 1), size=(int(rng.integers(3 * n + 1)), 2))
    h, known = fields_and_conditions(n, rng)
    assert_matches_enumeration(n, edges, rng.normal(size=len(edges)), h, beta, known)


@settings(max_examples=60)
@given(SEEDS, BETAS, st.booleans(), st.sampled_from(["gaussian", "binary", "ferro"]))
def test_random_clique_sums(any_solver, seed, beta, chain, kind):
    rng = np.random.default_rng(seed)
    edges = graphs.clique_sum(120, rng, largest=30, chain=chain, keep=0.95)
    n, j = graphs.size(edges), beta * graphs.couplings(kind, len(edges), rng)
    h = np.eye(n)[0] * 0.7
    model = Model(edges, j, h)
    found = model.marginals()
    for log_z in (found.log_partition, model.log_partition()):
        assert log_z == pytest.approx(oracles.log_z(n, edges, j, h), abs=1e-9)
    for e in rng.choice(len(edges), 3):
        assert found.correlations[e] == pytest.approx(oracles.mean_product(edges[e], n, edges, j, h), abs=1e-9)
        assert found.magnetizations[edges[e, 0]] == pytest.approx(
            oracles.mean_product(edges[e, :1], n, edges, j, h), abs=1e-9
        )
    assert model.ground_state().energy == pytest.approx(-oracles.log_z(n, edges, j, h, combine=np.maximum), abs=1e-9)
    spins = model.sample(1000, rng=rng)
    assert spins[:, edges].prod(2).mean(0) == pytest.approx(found.correlations, abs=0.16)
    assert spins.mean(0) == pytest.approx(found.magnetizations, abs=0.16)


@pytest.mark.parametrize("beta", [0.0, 0.44, 10.0])
@pytest.mark.parametrize("shared", [1, 2, 3])
def test_samples_of_planar_pieces_on_each_size_of_navel(any_solver, rng, shared, beta):
    child = graphs.stacked(9, rng)
    edges = np.concatenate(
        [np.where(child < shared, child, child + 9 - shared), graphs.complete(9)[rng.random(36) < 0.9]]
    )
    n, j = 18 - shared, 0.5 * rng.normal(size=len(edges))
    tree = nbising.Decomposition([range(9), [*range(shared), *range(9, n)]], [-1, 0])
    samples = Model(edges, j, decomposition=tree).sample(200_000, beta=beta, rng=rng)
    assert oracles.chi_square_p(samples, oracles.enumerate_all(n, edges, beta * j)) > 1e-4


@pytest.mark.parametrize("edges", [graphs.WAGNER, graphs.bipartite(3, 7), graphs.complete(6)])
def test_samples_of_small_nonplanar_models(rng, edges):
    n, j = graphs.size(edges), 0.5 * rng.normal(size=len(edges))
    samples = Model(edges, j).sample(100_000, rng=rng)
    assert oracles.chi_square_p(samples, oracles.enumerate_all(n, edges, j)) > 1e-4
    assert oracles.chi_square_p(samples, oracles.enumerate_all(n, edges, 1.1 * j)) < 1e-4  # the test has power


@pytest.mark.parametrize("star", [False, True])
def test_tree_of_100_000_nodes_takes_no_python_per_node(star):
    count, k = 100_000, 0.3
    block = graphs.complete(5)
    edges = block + 4 * np.arange(count)[:, None, None]
    edges = np.where(block == 0, 0, edges) if star else edges
    Model(edges[:3].reshape(-1, 2), k).marginals()  # loads the kernels, which takes Python
    Model(edges[:3].reshape(-1, 2), k).sample(1)
    model, one, calls = Model(edges.reshape(-1, 2), k), oracles.enumerate_all(5, block, np.full(10, k)), []
    for install in (sys.setprofile, threading.setprofile):
        install(lambda *_: calls.append(None))
    try:
        found, spins = model.marginals(), model.sample(1, rng=0)
    finally:
        sys.setprofile(None)
        threading.setprofile(None)
    assert len(calls) < count / 4 and len(model.decomposition) == count
    assert found.log_partition == pytest.approx(count * (one.log_z - np.log(2)) + np.log(2), abs=1e-8)
    assert np.allclose(found.correlations, one.correlations[0], rtol=0, atol=1e-12)
    assert spins[0, model.edges].prod(1).mean() == pytest.approx(one.correlations[0], abs=0.01)


@pytest.mark.parametrize(("rows", "cols", "k"), [(10, 10, 0.4407), (100, 8, 0.3), (6, 6, 10.0)])
def test_torus_matches_kaufman_under_any_numbering(rng, rows, cols, k):
    edges = graphs.relabelled(nbising.grid(rows, cols, periodic=True), rng)
    assert Model(edges, k).log_partition() == pytest.approx(oracles.log_z_of_torus(rows, cols, k), abs=1e-9)


@pytest.mark.parametrize(
    ("rows", "cols", "periodic", "width"), [(20, 20, False, 20), (10, 10, True, 22), (100, 8, True, 17)]
)
def test_lattices_with_fields_fit_whatever_their_numbering(rng, rows, cols, periodic, width):
    for _ in range(10):
        edges = graphs.relabelled(nbising.grid(rows, cols, periodic=periodic), rng)
        assert Model(edges, 1.0, 0.1).decomposition._summary.width <= width


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e4])
def test_grid_with_fields_matches_transfer_matrix(rng, scale):
    edges = graphs.lattice(14, 12)
    model = (168, edges, scale * rng.normal(size=len(edges)), scale * rng.normal(size=168))
    found = Model(*model[1:]).marginals()
    assert found.log_partition == pytest.approx(
        oracles.log_z(*model, order=range(168)), abs=oracles.promised(*model[2:])
    )
    assert found.magnetizations[90] == pytest.approx(oracles.mean_product([90], *model, order=range(168)), abs=1e-9)
    assert found.correlations[77] == pytest.approx(oracles.mean_product(edges[77], *model, order=range(168)), abs=1e-9)


def test_recomputing_from_snapshots_changes_nothing(monkeypatch, rng):
    edges = nbising.grid(12, 12)
    model = Model(edges, rng.normal(size=len(edges)), rng.normal(size=144))
    results = lambda: (*model.marginals(), model.sample(5, rng=1), model.ground_state().spins)  # noqa: E731
    roomy = results()
    monkeypatch.setattr(tables, "ODDS_BUDGET", 1)
    assert all(np.array_equal(a, b) for a, b in zip(roomy, results()))


def test_fields_on_one_face_stay_planar(rng):
    edges, h = nbising.grid(60, 60), np.zeros(3600)
    h[graphs.rim(60, 60)] = rng.normal(size=236)
    model = Model(edges, rng.normal(size=len(edges)), h)
    assert "1 planar, the largest with 3,601 vertices" in str(model.decomposition)
    nudge = 1e-4 * np.eye(3600)[7]
    up, down = model.with_couplings(model.couplings, [h + nudge, h - nudge]).log_partition()
    found = model.marginals()
    assert found.magnetizations[7] == pytest.approx((up - down) / 2e-4, abs=1e-7)
    assert model.sample(1000, rng=rng).mean(0) == pytest.approx(found.magnetizations, abs=0.16)


def test_given_values_reuse_the_analysis(monkeypatch, rng):
    edges, rim = graphs.lattice(12, 12), graphs.rim(12, 12).tolist()
    j = rng.normal(size=len(edges))
    model = Model(edges, j)
    model.log_partition(given=dict.fromkeys(rim, 1))
    monkeypatch.setattr("nbising._model.graphs.Plan", None)
    spins = rng.choice([-1, 1], len(rim))
    h = np.zeros(144)
    h[rim] = 50.0 * spins
    expected = oracles.log_z(144, edges, 2 * j, h, order=range(144)) - 50.0 * len(rim)
    known = dict(zip(rim[::-1], spins[::-1]))
    assert model.with_couplings(2 * j).log_partition(given=known) == pytest.approx(expected, abs=1e-9)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from(["gaussian", "binary", "diluted", "heavy"]), st.booleans())
def test_matching_finds_ground_states(monkeypatch, pfaffian, seed, kind, summed):
    monkeypatch.setattr(routes, "MATCHING_COST", 0)
    rng = np.random.default_rng(seed)
    families = list(graphs.planar_families(90, rng).values())
    edges = graphs.clique_sum(90, rng, largest=30) if summed else families[seed % len(families)]
    j = graphs.couplings(kind, len(edges), rng)
    best = oracles.log_z(graphs.size(edges), edges, j, combine=np.maximum)
    assert Model(edges, j).ground_state().energy == pytest.approx(-best, abs=1e-9)


@pytest.mark.parametrize("rigid", [1, 20])
def test_huge_couplings_do_not_coarsen_the_matching(pfaffian, caplog, rng, rigid):
    edges = graphs.lattice(30, 8)
    j = np.where(edges.max(1) < 8 * rigid, 1e9, rng.normal(size=len(edges)))
    best = oracles.log_z(240, edges, j, order=range(240), combine=np.maximum)
    assert Model(edges, j).ground_state().energy == pytest.approx(-best, rel=1e-15, abs=1e-5)
    assert "too wide a range" not in caplog.text


def test_rounding_that_cannot_be_avoided_is_reported(pfaffian, caplog, rng):
    edges = graphs.lattice(30, 8)
    Model(edges, np.where(edges.max(1) < 80, 1e9, 1) * rng.normal(size=len(edges))).ground_state()
    assert "too wide a range" in caplog.text


def test_restricted_boltzmann_machine(rng):
    w, hidden = 0.1 * rng.normal(size=(300, 12)), oracles.enumerate_all(12, [], []).spins
    model, pulls = (
        Model(graphs.bipartite(12, 300), w.ravel(), np.r_[np.zeros(12), np.full(300, 0.2)]),
        hidden @ w.T + 0.2,
    )
    logs, found = np.log(2 * np.cosh(pulls)).sum(1), model.marginals()
    assert found.log_partition == pytest.approx(np.logaddexp.reduce(logs), abs=1e-9)
    assert found.magnetizations[12:] == pytest.approx(np.exp(logs - found.log_partition) @ np.tanh(pulls), abs=1e-9)
    room = plan_of(Model(graphs.bipartite(22, 784), 1, 1)).solvers[0].needs
    assert room.width == 22 and room.messages <= 2 * 2**22


def test_order_that_would_hold_too_many_tables_is_refused(rng):
    edges = np.column_stack([np.argsort(rng.random((800, 25)))[:, :21].ravel(), np.arange(25, 825).repeat(21)])
    with pytest.raises(nbising.IntractableError):
        nbising.decompose(edges)


def test_missing_pymatching_is_named(monkeypatch, rng):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    edges = nbising.grid(30, 30)
    with pytest.raises(ImportError, match="pip install pymatching"):
        Model(edges, rng.normal(size=len(edges))).ground_state()
