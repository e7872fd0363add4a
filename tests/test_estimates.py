"""`estimate` and `weighted_samples`."""

import logging
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import graphs
import networkx as nx
import numpy as np
import oracles
import pytest
import surface_graphs
import wide_models
from scipy.special import logsumexp
from scipy.stats import chi2

import nbising
from nbising import IntractableError, Model, estimate, weighted_samples
from nbising._sweep import passes
from nbising._sweep.mirrors import lost_image, mirrors_of


def glass(edges, rng, field=1.0):
    return Model(edges, rng.normal(size=len(edges)), field * rng.normal(size=graphs.size(edges)))


@pytest.mark.parametrize("seed", range(3))
def test_tiny_graphs_of_any_kind(seed):
    """With loops, repeated edges, lone spins and given spins. No bond is cut, so the answers are exact."""
    rng = np.random.default_rng(seed)
    for _ in range(30):
        n = rng.integers(1, 11)
        edges = rng.integers(n, size=(rng.integers(25), 2))
        j, h = rng.normal(size=len(edges)), rng.normal(size=n) * rng.integers(2)
        given = {int(v): int(rng.choice([-1, 1])) for v in rng.permutation(n)[: rng.integers(3)]}
        exact = oracles.enumerate_all(n, edges, j, h, given)
        model = Model(edges, j, h, n=n, offset=0.5)
        found = estimate(model, tolerance=1e-10, given=given)
        assert found.converged and found.log_partition == pytest.approx(exact.log_z - 0.5, abs=1e-10)
        assert found.correlations == pytest.approx(exact.correlations, abs=1e-9)
        assert found.magnetizations == pytest.approx(exact.magnetizations, abs=1e-9)
        log_weights = weighted_samples(model, 3, rng=rng, given=given).log_weights
        assert log_weights == pytest.approx(exact.log_z - 0.5, abs=1e-8)


SHAPES = {
    "grid": lambda rng: nbising.grid(11, 16),
    "diagonals": lambda rng: wide_models.kings(8, 12),
    "kagome": lambda rng: nbising.lattice("kagome", 6, 8).edges,
    "mesh": lambda rng: graphs.mesh(150, rng),
    "two parts": lambda rng: np.r_[nbising.grid(12, 12), 144 + graphs.mesh(60, rng)],
}


@pytest.mark.parametrize("name", SHAPES)
def test_shuffled_flat_graphs_converge_to_the_truth(name, rng):
    edges = SHAPES[name](rng)
    edges = rng.permutation(graphs.size(edges))[rng.permutation(edges)]
    model = glass(edges, rng)
    found = estimate(model)
    arguments = (model.n, edges, model.couplings, model.fields)
    assert found.converged and found.log_partition == pytest.approx(oracles.log_z(*arguments), abs=1e-6)
    assert found.correlations[5] == pytest.approx(oracles.mean_product(edges[5], *arguments), abs=1e-5)
    assert found.magnetizations[7] == pytest.approx(oracles.mean_product([7], *arguments), abs=1e-5)


def test_a_wide_grid_against_the_pfaffian(rng):
    model = glass(nbising.grid(40, 40), rng, field=0)
    found, exact = estimate(model, given={820: 1}), model.marginals(given={820: 1})
    assert found.converged and found.log_partition == pytest.approx(exact.log_partition, abs=1e-6)
    assert found.correlations == pytest.approx(exact.correlations, abs=1e-5)
    assert found.magnetizations == pytest.approx(exact.magnetizations, abs=1e-5)


@pytest.mark.parametrize("first", range(0, 96, len(wide_models.FAMILIES)))
def test_a_slice_of_the_campaign(first):
    trials = [wide_models.trial(seed) for seed in range(first, first + len(wide_models.FAMILIES))]
    assert any(trial.converged for trial in trials) and not [trial for trial in trials if trial.is_wrong]


@pytest.mark.parametrize(("side", "beta"), [(10, 50), (12, 50), (10, 200), (12, 200)])
def test_a_phase_that_all_sweeps_may_lose(side, beta, rng):
    """Two ground states that are each other's reflection. Four sweeps can keep one each, and agree to 1e-10."""
    edges = nbising.lattice("triangular", side, side).edges
    for _ in range(4):
        model = Model(rng.permutation(side**2)[edges], -1.0, 2.0)
        found = estimate(model, beta=beta, max_bond=8)
        assert not found.converged or found.log_partition == pytest.approx(model.log_partition(beta=beta), abs=1e-6)


@pytest.mark.parametrize("seed", [127, 927, 2447, 2975, 3695, 4847, 5471, 7519, 17631, 35535])
def test_a_cold_ferromagnet_of_uneven_density(seed):
    """With one share for all edges, the messages lead every sweep to the same wrong phase. The last needs `mirrors`."""
    trial = wide_models.trial(seed)
    assert trial.family == "two phases" and not trial.is_wrong


def test_means_that_are_too_certain_show_a_lost_mirror_image():
    """One rigid cluster in a field of 3, whose image has the odds exp(-6)."""
    mirrors = mirrors_of(graphs.lattice(2, 2), np.array([4.0, -1.0, 0.0, 0.0]))
    assert lost_image(mirrors, np.full(4, np.tanh(3))) == 0
    assert lost_image(mirrors, np.ones(4)) == pytest.approx(np.log1p(np.exp(-6)))
    assert lost_image(mirrors, -np.ones(4)) == pytest.approx(np.log1p(np.exp(6)))


def test_a_crosswise_sweep_notices_a_lost_phase(monkeypatch):
    """With no ceiling on cold, underflow drops one of the two."""
    monkeypatch.setattr("nbising._sweep.convergence._COLDEST", np.inf)
    edges = nbising.lattice("triangular", 12, 12).edges
    found = estimate(Model(edges, -1.0, 2.0), beta=200, max_bond=8)
    assert found.log_partition == pytest.approx(45000) and not found.converged  # it should be log 2 more


def test_not_converging_warns_and_says_what_to_try(rng, caplog):
    model = glass(nbising.grid(16, 16), rng, field=0)
    found = estimate(model, beta=[0.01, 2.0], max_bond=4)
    assert found.converged.tolist() == [True, False] and "1 of 2 estimates" in caplog.text
    assert "max_bond=8" in caplog.text and caplog.records[0].levelno == logging.WARNING


def test_batches_workers_and_labels_change_nothing(rng, monkeypatch, capsys):
    edges = nbising.grid(9, 9)
    j, h, betas = rng.normal(size=(2, 1, len(edges))), rng.normal(size=81), np.array([0.3, -1.0, 0.0])
    labelled = Model(edges, j, h, labels=[f"s{v}" for v in range(81)])
    expected = [estimate(Model(edges, row[0], h), beta=beta, given={4: -1}, workers=1) for row in j for beta in betas]
    monkeypatch.setattr("nbising._threads.workers._DELAY", 0)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        samples = []
        for workers in (1, 3, pool):
            options = {"beta": betas, "given": {"s4": -1}, "workers": workers, "progress": True}
            for found, singles in zip(estimate(labelled, **options), zip(*expected)):
                assert found.shape[:2] == (2, 3) and (found.ravel() == np.ravel(singles)).all()
            samples.append(weighted_samples(labelled, 5, rng=0, **options))
            printed = capsys.readouterr().err
            assert "estimate: 100%" in printed and "weighted_samples: 100%" in printed
    assert samples[0].spins.shape == (2, 3, 5, 81) and samples[0].spins.dtype == np.int8
    assert all(np.array_equal(ours, first) for each in samples for ours, first in zip(each, samples[0]))


def test_checkpoints_change_nothing(rng, monkeypatch):
    model = glass(nbising.grid(12, 30), rng)
    expected = (*estimate(model), *weighted_samples(model, 20, rng=0))
    monkeypatch.setattr(passes, "_HISTORY_BYTES", 0)
    monkeypatch.setattr(passes, "_VECTOR_BYTES", 2**15)
    for found, wanted in zip((*estimate(model), *weighted_samples(model, 20, rng=0)), expected):
        assert found == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("bond", [1, 2])
def test_weights_are_exact_for_a_poor_approximation(bond, rng):
    """The chance that a weight claims for its configuration is the one with which that is drawn."""
    edges = wide_models.kings(3, 4)
    model = glass(edges, rng, field=0.5).with_couplings(0.5 * rng.normal(size=len(edges)))
    exact = oracles.enumerate_all(12, edges, model.couplings, model.fields, {5: 1})
    spins, log_weights = weighted_samples(model, 400_000, bond=bond, rng=rng, given={5: 1})
    assert np.ptp(log_weights) > 0.5

    def numbers(rows):
        return (rows < 0) @ (1 << np.arange(12))

    log_boltzmann = np.zeros(4096)
    log_boltzmann[numbers(exact.spins)] = exact.log_weights
    chances = np.zeros(4096)
    chances[numbers(spins)] = np.exp(log_boltzmann[numbers(spins)] - log_weights)
    assert 0.99 < chances.sum() <= 1 + 1e-12  # the rest belongs to those that were never drawn
    expected = len(spins) * chances
    is_common = expected > 50
    deviations = (np.bincount(numbers(spins), minlength=4096) - expected)[is_common] / np.sqrt(expected[is_common])
    assert is_common.sum() > 100 and chi2.sf((deviations**2).sum(), is_common.sum()) > 1e-4
    # The weights of rare configurations have so heavy a tail that only the mean of the others has settled.
    found = logsumexp(log_weights[is_common[numbers(spins)]]) - np.log(len(spins))
    assert found == pytest.approx(logsumexp(log_boltzmann[is_common]), abs=0.02)


def test_empty_models_and_batches():
    assert estimate(Model([], [])).log_partition == 0
    assert weighted_samples(Model([], []), 2).log_weights.tolist() == [0, 0]
    model = Model(nbising.grid(3, 3), 1.0)
    assert estimate(model, beta=[]).magnetizations.shape == (0, 9)
    assert weighted_samples(model, 0).spins.shape == (0, 9)


@pytest.mark.parametrize(
    "edges",
    [surface_graphs.cubic_lattice(14), np.array(nx.random_regular_graph(3, 3000, seed=0).edges), graphs.complete(150)],
    ids=["cube", "expander", "clique"],
)
def test_graphs_that_are_not_flat_are_refused(edges):
    model = Model(edges, 0.2, 0.1)
    for call in (lambda: estimate(model), lambda: weighted_samples(model, 1)):
        with pytest.raises(IntractableError, match=r"not flat.*upper_bound"):
            call()
    with pytest.raises(IntractableError) as refusal:
        model.log_partition()
    assert "estimate" not in str(refusal.value)


def test_refusals_point_to_what_could_help():
    model = Model(nbising.grid(30, 30), 0.3, 0.1)
    for call, name in ((model.log_partition, "estimate"), (lambda: model.sample(1), "weighted_samples")):
        with pytest.raises(IntractableError, match=rf"nbising\.{name}\(model"):
            call()


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (estimate, {"tolerance": -1}, "tolerance"),
        (estimate, {"tolerance": np.nan}, "tolerance"),
        (estimate, {"max_bond": 0}, "max_bond"),
        (estimate, {"max_bond": 2.5}, "max_bond"),
        (estimate, {"beta": np.inf}, "beta"),
        (estimate, {"given": {900: 1}}, "given"),
        (estimate, {"model": "grid"}, "model must be"),
        (weighted_samples, {"count": -1}, "count"),
        (weighted_samples, {"count": 10**9}, "GiB"),
        (weighted_samples, {"count": 1, "bond": 0}, "bond"),
        (weighted_samples, {"count": 1, "bond": 4096}, "GiB"),
    ],
)
def test_bad_input(function, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(**{"model": Model(nbising.grid(30, 30), 0.3, 0.1)} | options)
