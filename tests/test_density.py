"""The density of states, against enumeration, closed forms and elimination over polynomials."""

import collections
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import graphs
import numpy as np
import oracles
import pytest
import surface_graphs
from scipy.special import logsumexp

import nbising
from nbising import IntractableError, Model
from nbising._counting import tree


def levels(found):
    return dict(zip(found.energies.tolist(), found.counts.tolist()))


def counted(n, edges, couplings, fields=None):
    """For whole terms. Each table entry is a polynomial in x = 2**(n + 1), held as one of Python's integers."""
    fields = np.zeros(n, int) if fields is None else fields
    step = {v: k for k, v in enumerate(oracles.fewest_neighbours_first(n, edges))}
    piles = [[] for _ in range(n + 1)]
    terms = [((u, v), j) for (u, v), j in zip(edges.tolist(), couplings)] + [((v,), h) for v, h in enumerate(fields)]
    for ends, strength in terms:
        products = [math.prod(spins) for spins in itertools.product((1, -1), repeat=len(ends))]
        table = np.array([1 << (n + 1) * int(abs(strength)) * bool(strength * p < 0) for p in products], object)
        piles[min(step[v] for v in ends)].append(({step[v] for v in ends}, table))
    for k, pile in enumerate(piles):
        axes = sorted(set().union(*(own for own, _ in pile)))
        table = math.prod(np.reshape(own_table, [1 + (a in own) for a in axes]) for own, own_table in pile)
        if k < n:
            piles[min([*axes[1:], n])].append((set(axes[1:]), np.array(table.sum(0), object)))
    total, size = int(table), sum(abs(strength) for _, strength in terms)
    counts = {2.0 * broken - size: total >> (n + 1) * broken & (2 << n) - 1 for broken in range(int(size) + 1)}
    return {energy: count for energy, count in counts.items() if count}


@pytest.mark.parametrize("seed", range(3))
def test_tiny_graphs_of_any_kind(seed, any_solver):
    rng = np.random.default_rng(seed)
    for _ in range(15):
        n = rng.integers(1, 13)
        edges = rng.integers(n, size=(rng.integers(24), 2))
        j, h = rng.integers(-3, 4, len(edges)) / 2, rng.integers(-2, 3, n) * (rng.random(n) < rng.random())
        given = {int(v): int(rng.choice([-1, 1])) for v in rng.permutation(n)[: rng.integers(3)]}
        expected = collections.Counter((0.25 - oracles.enumerate_all(n, edges, j, h, given).log_weights).tolist())
        found = Model(edges, j, h, n=n, offset=0.25).density_of_states(given=given)
        assert levels(found) == expected and (np.diff(found.energies) > 0).all()
        assert found.log_counts == pytest.approx(np.log(found.counts.astype(float)))


def with_cliques(edges, navels):
    """A K6 hangs on each."""
    for navel in navels:
        own = np.r_[navel, graphs.size(edges) + np.arange(6 - len(navel))]
        edges = np.r_[edges, own[graphs.complete(6)]]
    return edges


SHAPES = {
    "grid": graphs.lattice(14, 5),
    "torus": surface_graphs.square_torus(8, 4),
    "odd triangular torus": surface_graphs.triangular_torus(5, 5),
    "sums over one and two": with_cliques(graphs.lattice(17, 4), [[5], [9, 10], [20, 25]]),
    "sums over three": with_cliques(graphs.lattice(17, 4), [[5, 6, 9], [6, 9, 10], [40, 41, 45]]),
    "sum over a vertex's neighbours": with_cliques(graphs.lattice(17, 4), [[0, 8, 5], [41, 42, 45]]),
    "sum on a torus": with_cliques(surface_graphs.square_torus(8, 4), [[5, 6, 9]]),
    "a planar piece below": np.r_[with_cliques(graphs.lattice(20, 4), [[0, 1]]), 83 + graphs.lattice(17, 4)],
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("kind", ["ferromagnet", "glass with zeros and fields"])
def test_surfaces_and_sums(name, kind, rng):
    edges = SHAPES[name]
    n = graphs.size(edges)
    j, h = np.ones(len(edges), int), np.zeros(n, int)
    if kind != "ferromagnet":
        j = rng.integers(-1, 2, len(edges))
        h[[0, 13]] = 1, -2
    assert levels(Model(edges, j, h).density_of_states()) == counted(n, edges, j, h)


def test_a_wide_torus_against_kaufman():
    energies, counts, log_counts = Model(nbising.grid(14, 12, periodic=True), 1.0).density_of_states()
    assert counts[:3].tolist() == [2, 2 * 168, 4 * 168] and counts.tolist() == counts[::-1].tolist()
    for beta in (0.1, 0.44, 1.5):
        assert logsumexp(log_counts - beta * energies) == pytest.approx(oracles.log_z_of_torus(14, 12, beta), abs=1e-10)


def test_decimal_units_give_decimal_energies():
    found = Model([(0, 1), (1, 2)], [0.1, 0.2]).density_of_states()
    assert levels(found) == {-0.3: 2, -0.1: 2, 0.1: 2, 0.3: 2}


def test_batches_workers_and_progress(rng, monkeypatch, capsys):
    edges = nbising.grid(9, 8)
    j = rng.choice([-1, 1], (2, 2, len(edges))) * np.array([1, 0.5])[:, None, None]
    monkeypatch.setattr("nbising._threads.workers._DELAY", 0)
    monkeypatch.setattr("nbising._model.density._SHARE_COST", 1e6)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for workers in (1, 3, pool):
            energies, counts, log_counts = Model(edges, j).density_of_states(workers=workers, progress=True)
            assert "density_of_states: 100%" in capsys.readouterr().err
            assert ((counts == 0) == (log_counts == -np.inf)).all() and (counts > 0).any((0, 1)).all()
            for index in np.ndindex(2, 2):
                own = {energy: count for energy, count in zip(energies, counts[index]) if count}
                assert own == levels(Model(edges, j[index]).density_of_states())


def test_empty_models_and_batches():
    assert levels(Model([], []).density_of_states()) == {0.0: 1}
    assert levels(Model([(0, 1)], 0.0, n=70).density_of_states()) == {0.0: 2**70}
    assert Model([(0, 1)], np.ones((0, 1))).density_of_states().counts.shape == (0, 0)


def test_one_wrong_residue_is_never_returned(monkeypatch):
    values = tree.Counter.values

    def spoilt(self, points, *arguments):
        found = values(self, points, *arguments).copy()
        found[0] ^= 1
        return found

    monkeypatch.setattr(tree.Counter, "values", spoilt)
    with pytest.raises(nbising.PrecisionError, match="failed its own check"):
        Model(nbising.grid(9, 9), 1.0).density_of_states()


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Model([(0, 1), (1, 2)], [1, np.pi]), ValueError, "whole multiples of one unit"),
        (lambda: Model(nbising.grid(4, 4), np.r_[1e-6, np.ones(23)]), IntractableError, "coarser unit"),
        (lambda: Model(nbising.grid(200, 200), 1.0), IntractableError, r"\d+ days"),
        (lambda: Model(nbising.grid(30, 30), 1.0, 1.0), IntractableError, "no approximate method"),
    ],
)
def test_refusals(make, error, message):
    with pytest.raises(error, match=message):
        make().density_of_states(workers=1)


def test_a_sum_over_three_spins_round_a_handle():
    """They bound no disc. A narrow parent is eliminated instead, and a wide one is refused."""
    edges = with_cliques(surface_graphs.square_torus(30, 3), [[0, 1, 2]])
    assert levels(Model(edges, 1.0).density_of_states()) == counted(93, edges, np.ones(len(edges), int))

    # A wide cylinder whose ends are joined through a neck of three spins.
    cylinder = nbising.grid(30, 30, periodic=True)
    cylinder = cylinder[np.ptp(cylinder // 30, axis=1) < 29]
    neck = [(900 + k // 10, row + k) for row in (0, 870) for k in range(30)]
    model = Model(with_cliques(np.r_[cylinder, neck], [[900, 901, 902]]), 1.0)
    assert np.isfinite(model.log_partition(beta=0.1))
    with pytest.raises(IntractableError, match="cannot take this sum"):
        model.density_of_states()
