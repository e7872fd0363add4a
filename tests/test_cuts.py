"""Ground states by minimum cut, against enumeration and SciPy's maximum flow."""

import graphs
import numpy as np
import oracles
import pytest
import surface_graphs
from scipy.sparse import coo_matrix, csgraph

import nbising
from nbising import Model


def gauged(edges, strengths, rng):
    """Couplings of either sign, but without frustration."""
    gauge = rng.choice([-1, 1], graphs.size(edges))
    return strengths * gauge[edges].prod(1), gauge


def least_energy(edges, strengths, fields):
    """Of a ferromagnet with whole terms."""
    n = len(fields)
    tails = np.r_[edges[:, 0], edges[:, 1], np.where(fields > 0, n, np.arange(n))]
    heads = np.r_[edges[:, 1], edges[:, 0], np.where(fields > 0, np.arange(n), n + 1)]
    capacities = np.r_[strengths, strengths, abs(fields)].astype(np.int32)
    network = coo_matrix((capacities, (tails, heads)), shape=(n + 2, n + 2)).tocsr()
    return 2 * csgraph.maximum_flow(network, n, n + 1).flow_value - strengths.sum() - abs(fields).sum()


@pytest.mark.parametrize("scales", [0, 12, 250])
def test_tiny_graphs_with_terms_of_any_size(scales, rng):
    for _ in range(60):
        n = rng.integers(2, 11)
        edges = np.r_[rng.integers(n, size=(rng.integers(30), 2)), [[0, n - 1]]]
        j, _ = gauged(edges, rng.random(len(edges)) * 10.0 ** (-scales * rng.random(len(edges))), rng)
        h = rng.normal(size=n) * 10.0 ** (-scales * rng.random(n))
        given = {int(v): int(rng.choice([-1, 1])) for v in rng.permutation(n)[: rng.integers(3)]}
        energy, spins = Model(edges, j, h, max_width=0).ground_state(given=given)  # or it would eliminate
        assert all(spins[v] == spin for v, spin in given.items())
        assert -energy == pytest.approx(oracles.enumerate_all(n, edges, j, h, given).log_weights.max(), rel=1e-14)


@pytest.mark.parametrize(
    "edges",
    [nbising.grid(70, 70), surface_graphs.cubic_lattice(14), graphs.complete(60)],
    ids=["grid", "cube", "clique"],
)
@pytest.mark.parametrize("largest", [1, 1000])
def test_wide_graphs(edges, largest, rng):
    strengths = rng.integers(1, largest + 1, len(edges))
    fields = rng.integers(-4 * largest, 4 * largest + 1, (3, graphs.size(edges)))
    j, gauge = gauged(edges, strengths, rng)
    energies, _ = Model(edges, j, fields * gauge).ground_state(workers=2)
    assert energies.tolist() == [least_energy(edges, strengths, row) for row in fields]


def test_a_wide_component_is_cut_beside_a_frustrated_one(rng):
    cube = surface_graphs.cubic_lattice(10)
    small = graphs.complete(6)
    fields = rng.integers(-4, 5, 1006)
    couplings = [np.r_[np.ones(len(cube)), np.full(len(small), sign)] for sign in (1, -1)]
    energies, _ = Model(np.r_[cube, 1000 + small], couplings, fields).ground_state(given={1003: -1})
    for energy, sign in zip(energies, (1, -1)):
        rest = oracles.enumerate_all(6, small, np.full(len(small), sign), fields[1000:], {3: -1}).log_weights.max()
        assert energy == least_energy(cube, np.ones(len(cube), int), fields[:1000]) - rest


def test_given_spins_can_remove_frustration(rng):
    edges = nbising.grid(40, 40)
    fields = rng.integers(-3, 4, 1600)
    couplings = np.where(np.arange(len(edges)) == 500, -1, 1)
    model = Model(edges, couplings, fields)
    with pytest.raises(nbising.IntractableError, match="frustrated, so no minimum cut"):
        model.ground_state()

    held = edges[500, 0]
    touches = (edges == held).any(1)
    np.add.at(fields, edges[touches].sum(1) - held, couplings[touches])
    own, fields[held] = fields[held], 0
    expected = least_energy(edges[~touches], couplings[~touches], fields) - own
    assert model.ground_state(given={held: 1}).energy == expected
