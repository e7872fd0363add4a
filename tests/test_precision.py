"""The accuracy promise where float64 alone would break it."""

import logging
from unittest import mock

import cold_models
import graphs
import numpy as np
import oracles
import pytest
from differential.junction import Junction

import nbising
from nbising import Model, PrecisionError
from nbising import _routes as routes
from nbising._pfaffian import ladder, precision
from nbising._pfaffian.passes import threaded as threaded_passes


# The last ones are wrong by the same amount at two precisions if those share their noise.
@pytest.mark.parametrize(
    ("seed", "coldest"), [(seed, 200) for seed in range(60)] + [(109, 1000), (1604, 1000), (1704, 1000)]
)
def test_slice_of_the_campaign(pfaffian, seed, coldest):
    verdict = cold_models.judge(seed, coldest)
    assert cold_models.holds(verdict), verdict


@pytest.mark.parametrize("seed", range(len(cold_models.HARDER_RECIPES)))
def test_slice_of_the_harder_campaign(pfaffian, seed):
    verdict = cold_models.judge(seed, 40, cold_models.HARDER_RECIPES)
    assert cold_models.holds(verdict), verdict


@pytest.mark.parametrize("seed", [205732, 207829])
def test_a_term_that_rounding_absorbs_in_every_precision(pfaffian, seed):
    """With noise on the multipliers alone, two passes agree exactly on a wrong log Z."""
    verdict = cold_models.judge(seed, 50, cold_models.RECIPES + cold_models.HARDER_RECIPES, warmest=2)
    assert cold_models.holds(verdict), verdict


@pytest.mark.parametrize(
    ("seed", "member"),
    [
        *[(33, 130), (56, 183), (65, 58), (80, 89), (90, 16), (160, 53), (179, 33)],  # as in the test above
        *[(90, 89), (181, 122)],  # noise that is rounded before a cancellation can be the same in two passes
        (369, 149),  # noise that the twisted sums share cancels in their mean
        (336, 71),  # pivots of 2**-78 compound beyond 205 bits
        *[(357, 50), (480, 144)],  # a twin that is roughly the same proves nothing
        (727, 170),  # with a pivot of 2**-13, float64 errs by 1e-9
    ],
)
def test_rare_cold_models(pfaffian, seed, member):
    _, edges, j = cold_models.draw_batch(seed)
    exact = oracles.log_z(graphs.size(edges), edges, j[member])
    assert Model(edges, j[member], max_width=0).log_partition() == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize(("seed", "member"), [(90, 89), (181, 122), (369, 149)])
def test_passes_that_are_wrong_never_agree(pfaffian, monkeypatch, seed, member):
    """Each model needs more than two limbs, and is then a single cancellation of noise against noise."""
    _, edges, j = cold_models.draw_batch(seed)
    model = Model(edges, j[member], max_width=0)
    two_limbs = next(rung for rung in precision.LADDER if rung.number_format.limbs == 2)
    monkeypatch.setattr(precision, "LADDER", [two_limbs])
    monkeypatch.setattr(ladder.Climb, "_attempt", believing(ladder.Climb._attempt))
    results = []
    for salt in range(100):
        precision.LADDER[0] = two_limbs._replace(criteria=two_limbs.criteria._replace(salt=salt))
        results.append(model.log_partition())
    assert np.std(results) > 0.1
    assert np.diff(np.sort(results)).min() > 1e-9


def believing(attempt):
    def one_pass(climb, rung, chosen):
        attempt(climb, rung, chosen)
        climb._history["is_done"] = True

    return one_pass


def test_a_ring_closed_round_open_ends_can_cancel(rng):
    """Zero couplings on a kagome lattice make a pivot of the small merges vanish, in about one model of 150."""
    edges = nbising.lattice("kagome", 22, 4).edges
    j = graphs.couplings("diluted", 1500 * len(edges), rng).reshape(1500, -1) * rng.uniform(2, 6, (1500, 1))
    found = Model(edges, j).log_partition()
    n = graphs.size(edges)
    by_elimination = Model(edges, j)
    with mock.patch.object(routes, "PFAFFIAN_FROM", np.inf):
        assert found == pytest.approx(by_elimination.log_partition(), abs=1e-9)
    assert found[0] == pytest.approx(oracles.log_z(n, edges, j[0], order=range(n)), abs=1e-9)


def cold_glass(rng, rows=30, cols=10, beta=30.0, blur=0.0):
    edges = graphs.lattice(rows, cols)
    return (rows * cols, edges, beta * graphs.couplings("binary", len(edges), rng) + blur * rng.normal(size=len(edges)))


def test_escalation_is_needed_and_logged(pfaffian, monkeypatch, caplog, rng):
    glasses = [cold_glass(rng, blur=1.0) for _ in range(6)]
    exact = [oracles.log_z(*glass, order=range(300)) for glass in glasses]
    with caplog.at_level(logging.INFO, "nbising"):
        assert [Model(*glass[1:]).log_partition() for glass in glasses] == pytest.approx(exact, abs=1e-9)
    assert "53 bits are not enough" in caplog.text
    monkeypatch.setattr(precision, "criteria_for", lambda rung, **_: rung.criteria._replace(safe_pivot=-np.inf))
    assert [Model(*glass[1:]).log_partition() for glass in glasses] != pytest.approx(exact, abs=1e-3)


def test_narrow_piece_goes_to_elimination(caplog, rng):
    glass = cold_glass(rng, cols=7, beta=1000.0)
    model = Model(*glass[1:])
    with caplog.at_level(logging.INFO, "nbising"):
        found, spins = model.marginals(), model.sample(5, rng=0)
    assert "eliminating" in caplog.text
    assert found.log_partition == pytest.approx(oracles.log_z(*glass, order=range(210)), abs=1e-8)
    assert found.log_partition == pytest.approx(model.log_partition(), abs=1e-9)
    assert (model.energy(spins) == -oracles.log_z(*glass, order=range(210), combine=np.maximum)).all()


@pytest.mark.parametrize("kind", ["gaussian", "ferro", "cold ferro", "cold ferro sum"])
def test_ordinary_models_take_one_pass(caplog, rng, kind):
    edges = graphs.clique_sum(3000, rng, largest=400) if "sum" in kind else nbising.grid(100, 100)
    j = rng.normal(size=len(edges)) if kind == "gaussian" else rng.random(len(edges)) * (1000 if "cold" in kind else 1)
    with caplog.at_level(logging.DEBUG, "nbising.precision"):
        Model(edges, j).marginals()
    assert not caplog.records


@pytest.mark.parametrize("strength", [1.0, 1000.0])
def test_forced_wall_of_1000_edges(pfaffian, strength):
    edges = graphs.lattice(3000, 4)
    j = np.full(len(edges), strength)
    j[3 * np.arange(1000, 2000) + 1] *= -1
    j[np.isin(edges % 4, (0, 3)).all(1) | (edges[:, 1] - edges[:, 0] == 4)] *= 600  # no short way out to the side
    exact = oracles.log_z(12_000, edges, j, order=range(12_000))
    assert Model(edges, j).log_partition() == pytest.approx(exact, abs=oracles.promised(j))


@pytest.mark.parametrize("seed", [14, 57, 79])
def test_a_wall_that_grows_in_stages(seed):
    """No pivot is below 2**-330, but entries that matter underflow."""
    _, edges, j, h = cold_models.draw_walls(seed)
    fields = np.tile(h, (len(j), 1))
    exact = Junction(len(h), edges, [range(len(h))]).distribution(j, fields, np.zeros_like(fields))
    assert Model(edges, j, h).log_partition() == pytest.approx(exact.log_z, abs=1e-8)
    assert Model(edges, j, h).marginals().correlations == pytest.approx(exact.correlations, abs=1e-8)


def test_huge_couplings_beside_tiny_ones(any_solver, rng):
    edges = graphs.lattice(9, 9)
    j = rng.choice([-1e4, 1e4, -1e-8, 1e-8, 1.0], len(edges), p=[0.15, 0.15, 0.2, 0.2, 0.3])
    found = Model(edges, j).marginals()
    assert found.log_partition == pytest.approx(oracles.log_z(81, edges, j, order=range(81)), abs=oracles.promised(j))
    for e in np.argsort(abs(found.correlations))[:40:10]:
        assert found.correlations[e] == pytest.approx(
            oracles.mean_product(edges[e], 81, edges, j, order=range(81)), abs=1e-8
        )


def test_cold_samples_are_uniform_over_ground_states(any_solver):
    edges = graphs.lattice(4, 5)
    j = graphs.couplings("binary", len(edges), np.random.default_rng(1))
    exact = oracles.enumerate_all(20, edges, 40 * j)
    ground = exact.log_weights == exact.log_weights.max()
    model = Model(edges, j)
    spins = model.sample(20_000, beta=40, rng=0)
    assert ground.sum() >= 8 and (-40 * model.energy(spins) == exact.log_weights.max()).all()
    assert len(np.unique(spins, axis=0)) == ground.sum()
    assert oracles.chi_square_p(spins, exact) > 1e-4
    assert model.log_partition(beta=40) == pytest.approx(exact.log_weights.max() + np.log(ground.sum()), abs=1e-9)


def test_a_sample_redone_in_more_bits_is_the_same_sample(threaded, monkeypatch, rng):
    edges = graphs.lattice(12, 12)
    model = Model(edges, rng.normal(size=len(edges)))
    plain, limbs_used, draw = model.sample(20, rng=3), set(), threaded_passes.draw

    def doubting(work, analysis, couplings, keys, spins, is_sound):
        draw(work, analysis, couplings, keys, spins, is_sound)
        limbs_used.add(len(work.numbers))
        if len(work.numbers) == 1:
            spins.reshape(len(keys), -1)[::2], is_sound[::2] = 0, False

    monkeypatch.setattr(threaded_passes, "draw", doubting)
    assert np.array_equal(model.sample(20, rng=3), plain) and limbs_used == {1, 2}


def test_ceiling_points_to_ground_state(pfaffian, monkeypatch, rng):
    monkeypatch.setattr(precision, "LADDER", precision.LADDER[:8])
    with pytest.raises(PrecisionError, match=r"exceeds \d+ bits.*ground_state"):
        Model(*cold_glass(rng, beta=1000.0, blur=1.0)[1:]).log_partition()


@pytest.mark.parametrize("beta", [1e3, 3e5, 0.9e12])
def test_degenerate_marginals_hold_up_to_the_rounding_ceiling(rng, beta):
    edges = nbising.grid(10, 6, periodic=True)
    model = Model(edges, graphs.couplings("binary", len(edges), rng))
    assert model.marginals(beta=beta).correlations == pytest.approx(model.marginals(beta=30).correlations, abs=1e-8)


@pytest.mark.parametrize("strength", [1e6, 1e20])
def test_spins_pinned_by_huge_fields(any_solver, rng, strength):
    edges, pins = graphs.lattice(3, 4), {0: 1, 1: -1, 11: -1}
    j, h = rng.normal(size=len(edges)), np.zeros(12)
    h[list(pins)] = strength * np.array(list(pins.values()))
    found, exact = Model(edges, j, h).marginals(), oracles.enumerate_all(12, edges, j, given=pins)
    assert found.log_partition == pytest.approx(exact.log_z + 3 * strength, abs=oracles.promised(h))
    assert found.magnetizations == pytest.approx(exact.magnetizations, abs=1e-10)
    assert oracles.chi_square_p(Model(edges, j, h).sample(20_000, rng=0), exact) > 1e-4


def test_beyond_the_rounding_ceiling(rng):
    triangle = Model(graphs.complete(3), -1.0)
    assert triangle.log_partition(beta=1e18) == pytest.approx(1e18)
    for call in (lambda: triangle.marginals(beta=1e18), lambda: triangle.sample(1, beta=2e12)):
        with pytest.raises(PrecisionError, match="ground_state"):
            call()
    assert Model(graphs.complete(3), [1, 2, -3]).marginals(beta=1e9).correlations.tolist() == [-1, 1, -1]
    with pytest.raises(PrecisionError, match="range of float64"):
        Model(graphs.complete(3), 1e200).log_partition(beta=1e200)
