"""Correlations of any pairs of spins."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import graphs
import numpy as np
import oracles
import pytest
from differential.junction import Junction

import nbising
from nbising._model import correlations, jobs
from nbising._model import graphs as model_graphs


def all_products(n, edges, couplings, fields=None, given=None):
    exact = oracles.enumerate_all(n, edges, couplings, fields, given)
    return (exact.spins.T * exact.probabilities) @ exact.spins


def products_of(pairs, n, edges, couplings, fields=None, given=None, **options):
    """For larger models. A given spin is held by a strong field."""
    fields = np.zeros(n) if fields is None else np.array(fields)
    for v, spin in (given or {}).items():
        fields[v] += 1000 * spin
    return [1 if u == v else oracles.mean_product((u, v), n, edges, couplings, fields, **options) for u, v in pairs]


@pytest.fixture
def work_done(monkeypatch):
    """Lists each member that is solved by its query's name, and each analysis."""
    done = []
    run = jobs.run
    plan = model_graphs.Plan
    monkeypatch.setattr(jobs, "run", lambda job, w: done.extend([job.query.name] * len(job.beta)) or run(job, w))
    monkeypatch.setattr(model_graphs, "Plan", lambda *arguments: done.append("analysis") or plan(*arguments))
    return done


@pytest.mark.parametrize("seed", range(20))
def test_small_models_of_every_shape_against_enumeration(any_solver, seed):
    rng = np.random.default_rng(seed)
    n = 13
    shapes = [graphs.mesh(n, rng), graphs.mesh(n - 2, rng), graphs.tree(n, rng), rng.integers(n, size=(25, 2))]
    edges = shapes[seed % 4]
    couplings = graphs.couplings("diluted" if seed % 3 == 0 else "gaussian", len(edges), rng)
    fields = np.zeros(n)
    fields[rng.choice(n, rng.choice([0, 1, 2, n]))] = rng.normal()
    given = {int(v): int(rng.choice([-1, 1])) for v in rng.choice(n, rng.integers(3))}
    model = nbising.Model(edges, couplings, fields, n=n)
    exact = all_products(n, edges, -0.9 * couplings, -0.9 * fields, given)

    matrix = model.correlations(beta=-0.9, given=given)
    assert matrix == pytest.approx(exact, abs=1e-8) and np.array_equal(matrix, matrix.T)
    pairs = np.vstack([rng.integers(n, size=(6, 2)), edges[:5], edges[:5, ::-1], [(3, 3)]])
    assert model.correlations(pairs, beta=-0.9, given=given) == pytest.approx(exact[pairs[:, 0], pairs[:, 1]], abs=1e-8)


@pytest.mark.parametrize("has_fields", [False, True])
@pytest.mark.parametrize("name", ["clique sum", "two grids", "torus", "narrow"])
def test_larger_models_against_elimination(pfaffian, rng, name, has_fields):
    edges = {
        "clique sum": graphs.clique_sum(120, rng, largest=40),
        "two grids": np.vstack([graphs.lattice(9, 8), 72 + graphs.lattice(8, 8)]),
        "torus": nbising.grid(25, 5, periodic=True),
        "narrow": np.array([(v, v + jump) for v in range(60) for jump in (1, 2, 3, 4, 5)]),
    }[name]
    n = graphs.size(edges)
    couplings = rng.normal(0.5, 0.7, len(edges))
    fields = np.zeros(n)
    given = {}
    if has_fields:
        fields[[0, 2]] = [0.5, -1.0]
        given = {1: -1}
    pairs = [*rng.integers(n, size=(5, 2)).tolist(), (0, n - 1), (1, n - 1), (1, 5), (1, 7), (9, 12)]
    # No elimination is allowed on the torus, so that it goes to the Pfaffian.
    model = nbising.Model(edges, couplings, fields, max_width=0 if name == "torus" else 25)
    expected = products_of(pairs, n, edges, couplings, fields, given)
    assert model.correlations(pairs, given=given) == pytest.approx(expected, abs=1e-8)


def test_a_cold_and_unlikely_source():
    model = nbising.Model(graphs.path(5), [1, -1, 1, 1], [0, 0, -2, 0, 0])
    assert model.correlations([(2, 0), (2, 4)], beta=[500, -500]) == pytest.approx(np.array([[-1, 1], [-1, 1]]))


@pytest.mark.parametrize("periodic", [False, True])
def test_a_row_takes_one_pass_and_no_new_analysis(work_done, periodic):
    model = nbising.Model(nbising.grid(20, 20, periodic=periodic), 0.4)
    pairs = [(210, v) if v % 2 else (v, 210) for v in range(400)]
    model.correlations(pairs, workers=1)
    model.correlations(model.edges[::3, ::-1], workers=1)
    assert work_done == ["analysis", "correlations", "means"]


def test_labels_batches_and_workers(any_solver, rng, monkeypatch):
    monkeypatch.setattr(correlations, "_ROW_BYTES", 1000)  # two sources at a time
    edges = graphs.lattice(2, 5)
    labels = [(v, "site") for v in range(10)]
    couplings = rng.normal(size=(3, 1, len(edges)))
    fields = np.eye(10)[:2]
    model = nbising.Model(edges, couplings, fields, labels=labels)
    options = {"beta": [0.5, 1.5], "given": {labels[4]: -1}}
    exact = np.array(
        [[all_products(10, edges, b * j, b * h, {4: -1}) for b, h in zip([0.5, 1.5], fields)] for (j,) in couplings]
    )
    pairs = np.array([(0, 9), (9, 0), (4, 7), (2, 2), (5, 6), (1, 8)])
    with ThreadPoolExecutor(2) as executor:
        for workers in (1, 2, executor):
            assert model.correlations(workers=workers, **options) == pytest.approx(exact, abs=1e-8)
            named = ((labels[u], labels[v]) for u, v in pairs)
            found = model.correlations(named, workers=workers, progress=True, **options)
            assert found == pytest.approx(exact[..., pairs[:, 0], pairs[:, 1]], abs=1e-8)


def test_labels_that_are_other_numbers():
    model = nbising.Model(graphs.path(3), [1.0, 0.5], labels=[2, 0, 1])
    assert model.correlations(np.array([(2, 0), (0, 1)])) == pytest.approx(np.tanh([1.0, 0.5]))


@pytest.mark.parametrize("given", [{}, {3: -1, 17: 1}])
def test_edges_of_zero_coupling_that_the_analysis_leaves_out(rng, given):
    edges = graphs.complete(40)
    is_chain = edges[:, 1] == edges[:, 0] + 1
    couplings = np.where(is_chain, rng.normal(1, 1, (2, len(edges))), 0.0)
    model = nbising.Model(edges, couplings)
    some = rng.choice(len(edges), 15)
    expected = [products_of(edges[some], 40, edges[is_chain], j[is_chain], given=given) for j in couplings]
    assert model.marginals(given=given).correlations[:, some] == pytest.approx(np.array(expected), abs=1e-8)
    assert model.correlations(edges[some], given=given) == pytest.approx(np.array(expected), abs=1e-8)


def test_empty_input():
    model = nbising.Model([(0, 1)], np.ones((3, 1)))
    assert model.correlations([]).shape == (3, 0)
    assert model.correlations(beta=np.empty((0, 1))).shape == (0, 3, 2, 2)
    assert model.correlations([(0, 1)], beta=np.empty((0, 1))).shape == (0, 3, 1)
    assert nbising.Model([], []).correlations().shape == (0, 0)
    assert np.array_equal(nbising.Model([], [], n=2).correlations(), np.eye(2))


@pytest.mark.parametrize(
    ("labels", "pairs", "error", "message"),
    [
        (None, (0, 1), ValueError, r"shape \(k, 2\)"),
        (None, [(0, 3)], ValueError, r"pairs\[0, 1\] is 3"),
        (None, [(-1, 0)], ValueError, r"pairs\[0, 0\] is -1"),
        (None, [(0, 0.5)], ValueError, "whole number"),
        (None, [("a", "b")], TypeError, "pairs must hold"),
        (None, [(0, 1), (2,)], ValueError, "rectangular"),
        (None, {(0, 1), (1, 2)}, TypeError, "not set"),
        ("abc", {("a", "b"), ("b", "c")}, TypeError, "not set"),
        ("abc", "ab", TypeError, "pairs of labels"),
        ("abc", 5, TypeError, "pairs of labels"),
        ("abc", [(0, 1)], ValueError, "not one of the model's labels"),
        ("abc", [("a", ["b"])], ValueError, "not one of the model's labels"),
        ("abc", [("a", "b", "c")], ValueError, "must be two"),
        (["a", "b", "ab"], ["ab", "ba"], ValueError, "must be two"),
    ],
)
def test_bad_pairs(labels, pairs, error, message):
    with pytest.raises(error, match=message):
        nbising.Model(graphs.path(3), 1.0, labels=labels).correlations(pairs)


def test_a_result_too_large_is_refused_before_any_work(work_done):
    model = nbising.Model(nbising.grid(400, 400), 1.0)
    with pytest.raises(ValueError, match="GiB; ask for some pairs only"):
        model.correlations()
    with pytest.raises(ValueError, match="GiB; split the batch or the pairs"):
        model.correlations(model.edges, beta=np.ones(10**5))
    assert work_done == []


def test_a_string_that_leaves_its_region_twice():
    """The second way round must not start from an outside that the first has changed.

    That depends on the dissection, and happens under about one numbering of this graph in 25.
    """
    table = np.loadtxt(Path(__file__).parent / "data" / "split_regions.txt", int)
    edges, couplings, n = table[:, :2], 0.44 * table[:, 2], 129
    exact = Junction(n, edges, [range(n)]).distribution(np.tile(couplings, (n, 1)), np.zeros((n, n)), np.eye(n))
    for seed in range(200):
        names = np.random.default_rng(seed).permutation(n)
        correlations = nbising.Model(names[edges], couplings).correlations()
        np.testing.assert_allclose(correlations[np.ix_(names, names)], exact.magnetizations, rtol=0, atol=1e-10)
