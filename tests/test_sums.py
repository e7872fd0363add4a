"""The promise holds wherever very many terms, or very large ones, meet in one number."""

import math

import graphs
import many_terms
import numpy as np
import oracles
import pytest

import nbising
from nbising import Model


@pytest.mark.parametrize("beta", [1.0, 1013.7, 10137700.3])
@pytest.mark.parametrize("family", many_terms.FAMILIES)
def test_many_terms(family, beta):
    case = many_terms.FAMILIES[family](20_000, beta)
    assert abs(case.magnetization) < 0.9  # so that an error in the sum would show
    assert max(many_terms.errors(case)) <= 0.01


def test_samples_at_a_balanced_hub():
    case = many_terms.hubs_in_a_field(2000, 10137700.3, hubs=1)
    spins = case.model.sample(2000, rng=0, **case.options)
    assert spins[:, 0].mean() == pytest.approx(case.magnetization, abs=0.1)


def test_energies_cancel_exactly(rng):
    values = rng.normal(size=5000) * 10.0 ** rng.integers(12, size=5000)
    couplings = rng.permutation(np.r_[values, -values, 0.125])
    model = Model(np.tile([0, 1], (len(couplings), 1)), couplings, [1e15, -1e15], offset=2**-20)
    assert model.energy([1, 1]) == pytest.approx(2**-20 - 0.125, abs=1e-12)
    assert model.with_couplings(couplings).ground_state().energy == pytest.approx(2**-20 - 0.125, abs=1e-12)


@pytest.mark.parametrize("beta", [1e5, 1e9])
def test_degenerate_clique_sum_in_the_deep_cold(rng, beta):
    """Messages grow far beyond the user's couplings, which alone the ceiling speaks of."""
    edges = graphs.clique_sum(300, rng)
    model = Model(edges, graphs.couplings("binary", len(edges), rng))
    assert model.marginals(beta=beta).correlations == pytest.approx(model.marginals(beta=40).correlations, abs=1e-9)


def test_frustrated_plaquette_of_huge_couplings(any_solver, rng):
    edges = graphs.lattice(9, 9)
    j = rng.normal(size=len(edges))
    plaquette = np.flatnonzero(np.isin(edges, [30, 31, 39, 40]).all(1))
    j[plaquette] = [1e9, 1e9, 1e9, -1e9]
    found = Model(edges, j).marginals()
    assert found.log_partition == pytest.approx(oracles.log_z(81, edges, j, order=range(81)), abs=oracles.promised(j))
    j[plaquette] /= 1e7  # still far too strong for two of them to break
    exact = oracles.mean_product(edges[plaquette[0]], 81, edges, j, order=range(81))
    assert found.correlations[plaquette[0]] == pytest.approx(exact, abs=1e-9)


def test_a_weight_beyond_every_range_is_refused_at_once(pfaffian, caplog):
    """A long wall of huge couplings must break, and no number of digits can hold its weight."""
    edges = graphs.lattice(12, 12)
    j = np.full(len(edges), 1e10)
    j[11 * np.arange(4, 8) + 5] *= -1
    with caplog.at_level("INFO", "nbising.precision"), pytest.raises(nbising.PrecisionError, match="range"):
        Model(edges, j).log_partition()
    assert len(caplog.records) <= 3


def test_log_z_keeps_the_offset(rng):
    model = Model(graphs.path(1000), 1e6, offset=999e6 + 0.5)
    assert model.log_partition() == pytest.approx(math.log(2) - 0.5, abs=oracles.promised(model.couplings))
