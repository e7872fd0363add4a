"""Batches, and their results on any number of threads."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import graphs
import numpy as np
import oracles
import pytest

import nbising
from nbising import Model
from nbising._model import calls
from nbising._model import graphs as model_graphs


def test_batch_axes_broadcast_with_beta(monkeypatch, rng):
    monkeypatch.setattr(calls, "JOB_BYTES", 1000)
    edges, given = graphs.complete(5), {1: -1}
    j, h, beta = rng.normal(size=(2, 1, 1, 10)), rng.normal(size=(3, 1, 5)), np.array([0.0, -1.0, 0.5, 2.0])
    model = Model(edges, j, h, offset=1.0)
    found, ground = model.marginals(beta=beta, given=given), model.ground_state(given=given)
    samples = model.sample(4000, beta=beta, given=given, rng=0)
    assert samples.shape == (2, 3, 4, 4000, 5) and samples.dtype == np.int8 and ground.spins.shape == (2, 3, 1, 5)
    assert np.array_equal(found.log_partition, model.log_partition(beta=beta, given=given))
    for a, b, c in np.ndindex(2, 3, 4):
        exact = oracles.enumerate_all(5, edges, beta[c] * j[a, 0, 0], beta[c] * h[b, 0], given)
        assert found.log_partition[a, b, c] == pytest.approx(exact.log_z - beta[c])
        assert found.correlations[a, b, c] == pytest.approx(exact.correlations)
        assert samples[a, b, c].mean(0) == pytest.approx(found.magnetizations[a, b, c], abs=0.08)
    assert ground.energy[1, 2, 0] == pytest.approx(1 - exact.log_weights.max() / 2)


def test_energy_pairs_samples_with_their_own_model():
    model = Model([(0, 1)], [[100.0], [-200.0], [300.0]])
    assert model.energy(model.sample(3, rng=0)).tolist() == [[-100] * 3, [-200] * 3, [-300] * 3]
    assert model.energy(model.sample(1, beta=[[1], [-1]], rng=0))[..., 0].tolist() == [
        [-100, -200, -300],
        [100, 200, 300],
    ]


def test_empty_batches_and_counts():
    model = Model(nbising.grid(3, 3), np.ones((0, 12)))
    assert model.log_partition().shape == (0,) and model.marginals().correlations.shape == (0, 12)
    assert model.sample(3).shape == (0, 3, 9) and model.ground_state().spins.shape == (0, 9)
    one = model.with_couplings(0.2)
    assert one.sample(0).shape == (0, 9) and np.array_equal(one.sample(3, rng=0), one.sample(8, rng=0)[:3])


def all_results(model, **options):
    return model.log_partition(**options), *model.marginals(**options), model.sample(7, rng=1, **options)


def same(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first, second))


@pytest.mark.parametrize("case", ["large", "cold", "batch", "sum"])
def test_results_do_not_depend_on_workers(rng, case):
    side = {"large": 200, "cold": 24, "batch": 16}.get(case)
    edges = nbising.grid(side, side) if side else graphs.clique_sum(5000, rng, largest=150)
    model = Model(
        edges, rng.normal(size=(50, len(edges)) if case == "batch" else len(edges)) * (30 if case == "cold" else 1)
    )
    assert same(all_results(model, workers=1), all_results(model, workers=3))


def test_concurrent_calls_share_one_analysis(monkeypatch, rng):
    analyses, plan = [], model_graphs.Plan
    monkeypatch.setattr(model_graphs, "Plan", lambda *arguments: analyses.append(1) or plan(*arguments))
    edges = graphs.clique_sum(2000, rng, largest=150)
    model = Model(edges, rng.normal(size=len(edges)))
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(all_results, [model] * 12))
    assert len(analyses) == 1 and all(same(results[0], other) for other in results)
    assert same(results[0], all_results(pickle.loads(pickle.dumps(model))))
