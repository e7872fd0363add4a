"""The ways round the ladder: vector lanes, graded passes, the cold limit, and cycles packed beside a join."""

import graphs
import networkx as nx
import numpy as np
import oracles
import pytest
import surface_graphs
from differential.junction import Junction

import nbising
from nbising import Model
from nbising import _routes as routes
from nbising._pfaffian import ladder
from nbising._proofs import prove


@pytest.fixture
def rungs(monkeypatch):
    """Gathers the rung of each task's passes."""
    taken = []
    attempt = ladder.Climb._attempt

    def noting(climb, rung, chosen):
        taken.extend([rung] * len(chosen))
        attempt(climb, rung, chosen)

    monkeypatch.setattr(ladder.Climb, "_attempt", noting)
    return taken


def exact(edges, couplings):
    """For a row of couplings for each model."""
    n = graphs.size(edges)
    nothing = np.zeros((len(couplings), n))
    return Junction(n, edges, [range(n)]).distribution(couplings, nothing, nothing)


PLANAR = {
    "grid": lambda rng: graphs.lattice(11, 8),
    "mesh": lambda rng: graphs.mesh(80, rng),
    "tree": lambda rng: np.array(nx.random_labeled_tree(90, seed=0).edges),
    "wheel": lambda rng: np.array(nx.wheel_graph(80).edges),
}


@pytest.mark.parametrize("name", PLANAR)
def test_lanes_take_warm_batches_in_any_shares(name, rng, rungs):
    edges = PLANAR[name](rng)
    couplings = 0.6 * rng.normal(size=(101, len(edges))) * (rng.random(len(edges)) < 0.9)
    found = Model(edges, couplings).log_partition(workers=1)
    assert found == pytest.approx(exact(edges, couplings).log_z, abs=1e-11) and not rungs
    assert (Model(edges, couplings[::-1]).log_partition(workers=3) == found[::-1]).all()


@pytest.mark.parametrize("edges", [graphs.lattice(36, 2), graphs.lattice(22, 4)], ids=["ladder", "strip"])
def test_lanes_pass_on_what_cancels(edges, rng, rungs, monkeypatch):
    """Without the noise, float32 agrees with some of these that are out by over 1e-7."""
    monkeypatch.setattr(routes, "STRONGEST_USUAL", np.inf)
    couplings = rng.choice([-1, 0, 1, 1, 1, 1], (20_000, len(edges))) * rng.uniform(2, 6, (20_000, 1))
    assert Model(edges, couplings).log_partition() == pytest.approx(exact(edges, couplings).log_z, abs=1e-9)
    assert 1000 < sum(rung.criteria.noise == 0 for rung in rungs) < 19_000


@pytest.mark.parametrize(("rows", "cols", "beta"), [(40, 40, 1.0), (64, 48, 0.7), (24, 60, 2.0), (100, 40, 4.0)])
def test_a_seam_stays_in_float64(rows, cols, beta, rungs):
    edges = nbising.grid(rows, cols, periodic=True)
    couplings = np.where(np.ptp(edges % cols, axis=1) > 1, -1.0, 1.0)
    expected = oracles.log_z_of_torus(rows, cols, beta, seam=True)
    assert Model(edges, couplings).log_partition(beta=beta) == pytest.approx(expected, abs=1e-9)
    assert max(rung.bits for rung in rungs) == 53


@pytest.mark.parametrize("kind", ["uniform", "uneven", "with frustrated faces"])
@pytest.mark.parametrize("edges", [surface_graphs.square_torus(9, 7), surface_graphs.triangular_torus(9, 7)])
def test_both_seams_with_marginals(edges, kind, rng, rungs, pfaffian):
    wraps = (np.ptp(edges // 7, axis=1) > 1) ^ (np.ptp(edges % 7, axis=1) > 1)
    couplings = np.where(wraps, -1.0, 1.0) * np.array([[2.5], [5.0], [40.0]])
    if kind != "uniform":
        couplings *= rng.uniform(0.6, 1.4, couplings.shape)
    if kind == "with frustrated faces":
        couplings[:, rng.choice(len(edges), 4)] *= -1
    found = Model(edges, couplings, max_width=0).marginals()
    expected = exact(edges, couplings)
    assert found.log_partition == pytest.approx(expected.log_z, abs=1e-9)
    assert found.correlations == pytest.approx(expected.correlations, abs=1e-9)
    assert any(rung.number_format.is_graded for rung in rungs)
    assert kind != "uniform" or max(rung.bits for rung in rungs) == 53


@pytest.mark.parametrize("spread", [0.0, 0.3])
def test_seams_beyond_the_range_of_float64_get_wide_exponents(spread, rng, rungs, pfaffian):
    edges = surface_graphs.square_torus(9, 7)
    betas = np.array([[19.0], [21.0], [23.0], [40.0], [1000.0]])
    couplings = -betas * rng.uniform(1 - spread, 1 + spread, len(edges))
    model = Model(edges, couplings, max_width=0)
    expected = exact(edges, couplings)
    assert model.log_partition() == pytest.approx(expected.log_z, abs=1e-9)
    assert model.marginals().correlations == pytest.approx(expected.correlations, abs=1e-9)
    assert any(rung.number_format.is_wide for rung in rungs)
    assert max(rung.bits for rung in rungs) == 53


def test_the_ground_states_of_a_seam_are_its_straight_walls(rungs):
    edges = nbising.grid(60, 50, periodic=True)
    model = Model(edges, np.where(np.ptp(edges % 50, axis=1) > 1, -1.0, 1.0))
    assert model.log_degeneracy() == pytest.approx(np.log(2 * 50), abs=1e-8)
    assert model.log_partition(beta=1e4) == pytest.approx(1e4 * (len(edges) - 2 * 60) + np.log(2 * 50), abs=1e-7)
    assert max(rung.bits for rung in rungs) == 53


@pytest.mark.parametrize("beta", [1e9, 1e200])
def test_a_seam_beyond_even_wide_exponents_is_refused(beta):
    """At 1e200, two passes of pure noise have the same log Z."""
    with pytest.raises(nbising.PrecisionError, match="ground_state"):
        Model(nbising.grid(31, 31, periodic=True), -1.0).log_partition(beta=beta)


@pytest.mark.parametrize("values", [[-1, 1], [-1, 0, 1, 1], [-2, -1, 1, 4]], ids=str)
def test_the_cold_limit(values, rng, rungs, pfaffian):
    edges = graphs.lattice(38, 8)
    couplings = rng.choice(values, len(edges)).astype(float)
    betas = np.array([23.0, 30.1, 1000.0, -1e6])
    found = Model(edges, couplings).log_partition(beta=betas)
    for log_z, beta in zip(found, betas):
        expected = oracles.log_z(304, edges, oracles.LONG(beta) * couplings, order=range(304))
        assert log_z == pytest.approx(expected, abs=1e-9, rel=1e-15)
    assert max(rung.bits for rung in rungs) < 600


@pytest.mark.parametrize("diagonal", [-0.25, -0.5, -0.75])
def test_an_odd_triangular_antiferromagnet_needs_no_cold_proof(diagonal, monkeypatch):
    def couplings(side):
        return np.repeat([-1, -1, diagonal], side**2)

    monkeypatch.delattr(prove.Proof, "by_cooling")
    edges = nbising.lattice("triangular", 7, 7, periodic=True).edges
    expected = -oracles.sum_out(49, edges, couplings(7), combine=np.maximum)
    assert Model(edges, couplings(7), max_width=0).ground_state().energy == expected
    # Each of the 2 side steps of the wall breaks a unit edge, and mends a diagonal.
    wide = Model(nbising.lattice("triangular", 21, 21, periodic=True).edges, couplings(21))
    assert wide.ground_state().energy == -(2 + diagonal) * 21**2 + 4 * 21 * (1 + diagonal)
