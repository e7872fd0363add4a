"""Couplings and fields that are zero, or mere rounding, must not make a model intractable."""

import graphs
import numpy as np
import oracles
import pytest
from internals import plan_of

import nbising
from nbising import IntractableError, Model, PrecisionError


def padded_chain(rng, members=()):
    """A chain of 40 with all other pairs written out as zeros, and the chain's own couplings."""
    edges = graphs.complete(40)
    j = rng.normal(size=(*members, 39))
    couplings = np.zeros((*members, len(edges)))
    couplings[..., edges[:, 1] - edges[:, 0] == 1] = j
    return Model(edges, couplings), j


def test_zero_couplings_are_left_out_and_still_get_their_correlations(rng):
    model, j = padded_chain(rng, members=(2,))
    found = model.marginals()
    assert found.log_partition == pytest.approx(np.log(2) + np.log(2 * np.cosh(j)).sum(1), abs=1e-12)
    expected = np.array([np.tanh(j[:, u:v]).prod(1) for u, v in model.edges]).T
    assert found.correlations == pytest.approx(expected, abs=1e-12)
    assert model.ground_state().energy == pytest.approx(-abs(j).sum(1))
    assert model.sample(2000, rng=0)[0][:, model.edges].prod(2).mean(0) == pytest.approx(expected[0], abs=0.12)


def test_a_coupling_that_one_member_uses_is_kept(rng):
    model, _ = padded_chain(rng, members=(2,))
    couplings = model.couplings.copy()
    couplings[1] += 0.1
    with pytest.raises(IntractableError):
        model.with_couplings(couplings).log_partition()
    assert model.with_couplings(couplings[0]).log_partition() == model.log_partition()[0]


def test_zeros_are_kept_while_they_do_no_harm(rng):
    """Then models with other zeros share the analysis."""
    edges = nbising.grid(12, 12)
    model = Model(edges, graphs.couplings("diluted", len(edges), rng))
    assert plan_of(model) is plan_of(model.with_couplings(graphs.couplings("diluted", len(edges), rng)))


def test_fields_that_are_mere_rounding(rng):
    edges = nbising.grid(40, 40)
    j = rng.normal(size=len(edges))
    exact, model = Model(edges, j), Model(edges, j, 2e-16 * rng.choice([-1, 1], 1600))
    found = model.marginals(beta=2.0)
    assert found.log_partition == exact.log_partition(beta=2.0) and not found.magnetizations.any()
    assert model.ground_state().energy == pytest.approx(exact.ground_state().energy, abs=1e-11)
    with pytest.raises(PrecisionError, match="set them to zero"):
        model.with_couplings(1.0, model.fields).marginals(beta=1e5)  # they would move the magnetizations by 1e-8
    with pytest.raises(IntractableError):
        model.with_couplings(j, 1e-12).log_partition()


def test_small_couplings_beside_a_huge_field_are_not_rounding():
    edges = graphs.complete(40)
    with pytest.raises(IntractableError):
        Model(edges, 1.0, 1e20 * np.eye(40)[0]).marginals()


def test_left_out_edges_with_fields_and_given_spins(rng):
    edges = graphs.complete(14)
    j, h = rng.normal(size=len(edges)) * (np.diff(edges)[:, 0] <= 2), rng.normal(size=14)
    found = Model(edges, j, h, max_width=4).marginals(given={6: -1})
    assert found.correlations == pytest.approx(oracles.enumerate_all(14, edges, j, h, {6: -1}).correlations, abs=1e-12)


def test_refusals_say_what_to_change():
    edges = nbising.grid(60, 60)
    scattered = dict.fromkeys(range(305, 3300, 183), 1)
    with pytest.raises(IntractableError, match=r"planar without given spins at 17 vertices \(numbers 305, 488"):
        Model(edges, 1.0).log_partition(given=scattered)
    with pytest.raises(IntractableError, match="max_width=27 may do"):
        Model(nbising.grid(27, 27), 1.0, 0.1).log_partition()
    with pytest.raises(IntractableError) as refusal:
        Model(edges, np.random.default_rng(0).normal(size=len(edges)), 0.1).ground_state()
    assert "upper_bound" not in str(refusal.value)
