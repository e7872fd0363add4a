"""Tori, higher genus and spins in the bulk, with elimination ruled out so that the twisted sums have to cope."""

import logging
from concurrent.futures import ThreadPoolExecutor

import graphs
import numpy as np
import oracles
import pytest
import surface_graphs
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from internals import analyses_of

import nbising
from nbising import Model

CRITICAL = np.log(1 + np.sqrt(2)) / 2
TORI = {
    "square": lambda rng: surface_graphs.square_torus(5, 6),
    "shifted": lambda rng: surface_graphs.square_torus(5, 7, shift=2),
    "triangular": lambda rng: surface_graphs.triangular_torus(5, 5),
    "honeycomb": lambda rng: surface_graphs.honeycomb_torus(4, 5),
    "kagome": lambda rng: surface_graphs.kagome_torus(4, 4),
    "Delaunay": lambda rng: surface_graphs.delaunay_torus(30, rng),
    "diluted": lambda rng: surface_graphs.diluted(surface_graphs.square_torus(7, 7), 0.15, rng),
    "genus two": lambda rng: surface_graphs.chain_of_tori(2, 5, 1),
    "genus three": lambda rng: surface_graphs.chain_of_tori(3, 5, 1),
}


def assert_matches_elimination(model, rng, known=None):
    """log Z, some marginals, a distant pair, and the samples' means. Given spins are huge fields to the oracle."""
    n, edges, j, h = model.n, model.edges, model.couplings, model.fields.copy()
    pin = 100 + 4 * abs(j).max() * np.bincount(edges.ravel()).max()
    for v, spin in (known or {}).items():
        h[v] += pin * spin
    found = model.marginals(given=known)
    exact = float(oracles.sum_out(n, edges, j, h) - pin * len(known or {}))
    for log_z in (found.log_partition, model.log_partition(given=known)):
        assert log_z == pytest.approx(exact, abs=1e-9)
    for e in (abs(found.correlations).argmin(), rng.integers(len(edges))):
        assert found.correlations[e] == pytest.approx(oracles.mean_product(edges[e], n, edges, j, h), abs=1e-9)
    u, v = rng.choice(n, 2, replace=False)
    assert found.magnetizations[v] == pytest.approx(oracles.mean_product([v], n, edges, j, h), abs=1e-9)
    spins = model.sample(300, given=known, rng=rng)
    assert spins[:, edges].prod(2).mean(0) == pytest.approx(found.correlations, abs=0.28)
    assert spins.mean(0) == pytest.approx(found.magnetizations, abs=0.28)
    return u, v


@pytest.mark.parametrize("beta", [0.0, 0.5, 8.0])
@pytest.mark.parametrize("family", TORI)
def test_surfaces_match_elimination(pfaffian, rng, family, beta):
    edges = graphs.relabelled(TORI[family](rng), rng)
    n, j = graphs.size(edges), beta * rng.normal(size=len(edges))
    model = Model(edges, j, max_width=0)
    assert "genus" in str(nbising.decompose(edges, max_width=0))
    pair = assert_matches_elimination(model, rng, known={3: -1})
    assert model.correlations([pair])[0] == pytest.approx(oracles.mean_product(pair, n, edges, j), abs=1e-9)


@pytest.mark.parametrize("beta", [0.5, 6.0])
@pytest.mark.parametrize("periodic", [False, True])
def test_fields_and_given_spins_in_the_bulk(any_solver, rng, periodic, beta):
    edges = nbising.grid(6, 7, periodic=True) if periodic else nbising.grid(9, 9)
    h = np.zeros(graphs.size(edges))
    h[[10, 24, 33]] = beta * rng.normal(size=3)
    model = Model(edges, beta * rng.normal(size=len(edges)), h, max_width=0)
    assert "with the apex in" in str(model.decomposition)
    assert_matches_elimination(model, rng, known={15: 1, 39: -1})


def test_twelve_strings_but_no_more(pfaffian, rng):
    edges = graphs.lattice(44, 5)
    sites = 5 * np.arange(1, 43, 3) + 2
    j, h = 0.6 * rng.normal(size=len(edges)), np.zeros(220)
    h[sites[:13]] = rng.normal(size=13)
    model = Model(edges, j, h, max_width=0)
    assert analyses_of(model).shapes["strings"][0] == 12
    assert model.log_partition() == pytest.approx(oracles.log_z(220, edges, j, h, order=range(220)), abs=1e-9)
    h[sites[13]] = 1.0
    with pytest.raises(nbising.IntractableError, match=r"planar without fields on 14 vertices \(numbers 7, 22,"):
        Model(edges, j, h, max_width=0).log_partition()


@pytest.mark.parametrize("kind", ["gaussian", "binary", "ferro"])
@pytest.mark.parametrize("beta", [0.4, 12.0])
def test_samples_of_a_torus_as_a_distribution(any_solver, rng, kind, beta):
    edges = nbising.grid(4, 4, periodic=True)
    j, h = beta * graphs.couplings(kind, len(edges), rng), beta * np.eye(16)[5]
    model = Model(edges, j, h, max_width=0)
    samples = model.sample(8000, given={15: -1}, rng=rng)
    assert oracles.chi_square_p(samples, oracles.enumerate_all(16, edges, j, h, {15: -1})) > 1e-4


@pytest.mark.parametrize("shared", [1, 2, 3])
def test_tori_as_inner_pieces(pfaffian, rng, shared):
    """Three tori on one triangle, with a field beyond it, so that every kind of moment passes through them."""
    torus = surface_graphs.triangular_torus(4, 4)
    names = np.argsort([0, 1, 5, *(v for v in range(16) if v not in (0, 1, 5))])  # a face comes first
    copies = [np.where(names[torus] < shared, names[torus], names[torus] + k * (16 - shared)) for k in range(3)]
    edges = np.concatenate(copies)
    n = graphs.size(edges)
    model = Model(edges, 0.7 * rng.normal(size=len(edges)), 0.8 * np.eye(n)[9], max_width=0)
    assert "3 of genus 1" in str(model.decomposition)
    assert_matches_elimination(model, rng)


def seamed_torus(rows, cols):
    """A ferromagnet with the last column of bonds across negated."""
    j = np.ones(2 * rows * cols)
    j[cols - 1 : rows * cols : cols] = -1
    return Model(nbising.grid(rows, cols, periodic=True), j, max_width=0)


def test_kaufman_with_a_seam_agrees_with_enumeration():
    model = seamed_torus(3, 4)
    for beta in (0.2, CRITICAL, 1.5):
        exact = oracles.enumerate_all(12, model.edges, beta * model.couplings).log_z
        assert oracles.log_z_of_torus(3, 4, beta, seam=True) == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("beta", [0.3, CRITICAL, 0.6, 1.5])
@pytest.mark.parametrize("seam", [False, True])
def test_large_tori_match_kaufman(rng, seam, beta):
    """With a seam, the mean of the twisted sums cancels by up to 160 bits."""
    model = seamed_torus(36, 30)
    model = Model(rng.permutation(model.n)[model.edges], model.couplings if seam else 1.0)
    found = model.marginals(beta=beta)
    assert found.log_partition == pytest.approx(oracles.log_z_of_torus(36, 30, beta, seam=seam), abs=1e-9)
    up, down = (oracles.log_z_of_torus(36, 30, beta + step, seam=seam) for step in (1e-6, -1e-6))
    assert found.correlations @ model.couplings == pytest.approx((up - down) / 2e-6, abs=1e-5)


@pytest.mark.parametrize("beta", [0.0, CRITICAL])
def test_a_vanishing_twisted_sum_takes_no_second_pass(caplog, beta):
    model = Model(nbising.grid(24, 24, periodic=True), 1.0)
    with caplog.at_level(logging.DEBUG, "nbising.precision"):
        model.marginals(beta=beta, given={0: 1})
        model.sample(3, beta=beta, rng=0)
    assert not caplog.records


def test_the_cheaper_solver_takes_a_piece():
    assert "narrow" in str(nbising.decompose(nbising.grid(3, 40, periodic=True)))
    assert "genus 1" in str(nbising.decompose(nbising.grid(10, 10, periodic=True)))


def test_cold_narrow_torus_goes_back_to_elimination(caplog, rng):
    edges = nbising.grid(12, 6, periodic=True)
    j = 3000 * graphs.couplings("binary", len(edges), rng)
    with caplog.at_level(logging.INFO, "nbising.precision"):
        log_z = Model(edges, j).log_partition()
    assert "eliminating" in caplog.text
    assert log_z == pytest.approx(oracles.log_z(72, edges, j, order=range(72)), abs=1e-8)


def test_pieces_with_different_strings_share_a_batch(pfaffian, rng):
    parts = [
        surface_graphs.square_torus(5, 6),
        surface_graphs.chain_of_tori(2, 5, 1),
        surface_graphs.square_torus(4, 4),
    ]
    parts += [surface_graphs.square_torus(7, 9)]  # the root, so that the others make one stage
    starts = np.cumsum([0, *map(graphs.size, parts)])
    edges = np.concatenate([part + start for part, start in zip(parts, starts)])
    j = rng.normal(size=(2, len(edges)))
    expected = [oracles.log_z(starts[-1], edges, row) for row in j]
    assert Model(edges, j, max_width=0).log_partition(workers=1) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("members", [1, 12])
def test_results_do_not_depend_on_workers(rng, members):
    edges = nbising.grid(*[64 if members == 1 else 16] * 2, periodic=True)
    model = Model(edges, 2 * rng.normal(size=(members, len(edges))))
    with ThreadPoolExecutor(2) as pool:
        results = [
            (model.log_partition(**how), *model.marginals(**how), model.sample(3, rng=1, **how))
            for how in ({"workers": workers, "given": {0: 1, 100: -1}} for workers in (1, 3, pool))
        ]
    for other in results[1:]:
        assert all(np.array_equal(a, b) for a, b in zip(results[0], other))


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.7, 3.0]))
def test_random_graphs_on_whatever_surface_is_found(any_solver, seed, beta):
    """Tight embeddings have faces that meet themselves, and strings that share wires."""
    rng = np.random.default_rng(seed)
    edges = rng.integers(15, size=(int(rng.integers(30, 48)), 2))
    j, h = beta * rng.normal(size=len(edges)), beta * rng.normal(size=15) * (rng.random(15) < 0.2)
    model = Model(edges, j, h, n=15, max_width=0)
    try:
        found = model.marginals(given={0: -1})
    except nbising.IntractableError:
        reject()
    exact = oracles.enumerate_all(15, edges, j, h, {0: -1})
    assert found.log_partition == pytest.approx(exact.log_z, abs=1e-9)
    assert found.correlations == pytest.approx(exact.correlations, abs=1e-9)
    assert found.magnetizations == pytest.approx(exact.magnetizations, abs=1e-9)
    assert model.sample(100, given={0: -1}, rng=rng).mean(0) == pytest.approx(exact.magnetizations, abs=0.5)
