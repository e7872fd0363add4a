"""Counting ground states."""

import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import graphs
import numpy as np
import oracles
import pytest

import nbising
from nbising._model import degeneracy


@pytest.fixture(params=["with ground states", "from log Z alone"])
def any_proof(request, monkeypatch):
    if request.param == "from log Z alone":
        monkeypatch.setattr(degeneracy, "_EXACT_MATCHING", -1)


def enumerated(n, edges, couplings, fields=None, given=None):
    log_weights = oracles.enumerate_all(n, edges, couplings, fields, given).log_weights
    return math.log(np.count_nonzero(log_weights == log_weights.max()))


def counted_by_rows(edges, couplings):
    """A transfer matrix of (least energy, count) pairs, written as one log weight at a vast beta."""
    n = graphs.size(edges)
    beta = 1024
    order = list(range(n))
    cold = oracles.sum_out(n, edges, beta * couplings, order=order)
    return float(cold - oracles.sum_out(n, edges, beta * couplings, order=order, combine=np.maximum))


@pytest.mark.parametrize("unit", [1.0, 0.1, 1 / 3, 1e-200, 7e250])
def test_against_enumeration(rng, unit):
    for _ in range(30):
        n = int(rng.integers(2, 12))
        edges = rng.integers(n, size=(2 * n, 2))
        couplings = rng.choice([-3, -2, -1, -1, 0, 1, 1, 2], len(edges))
        fields = rng.integers(-1, 2, n) * rng.integers(2)
        given = {int(v): int(rng.choice([-1, 1])) for v in rng.choice(n, rng.integers(3))}
        found = nbising.Model(edges, unit * couplings, unit * fields, n=n, offset=math.pi).log_degeneracy(given=given)
        assert found == pytest.approx(enumerated(n, edges, couplings, fields, given), abs=1e-8)


def test_a_unit_that_is_no_coupling_and_constants_that_are_no_multiples():
    edges = [(0, 1), (0, 2), (1, 2), (1, 2), (0, 0), (3, 4)]
    model = nbising.Model(edges, [-0.6, -(0.1 + 0.5), -1.5, 0.9, math.e, math.pi], [0, 0, 0, math.tau, 0])
    assert model.log_degeneracy(given={3: 1, 4: -1}) == pytest.approx(math.log(6), abs=1e-8)


@pytest.mark.parametrize(("hub_field", "count"), [(-499, 1), (-500, 2**500 + 1), (-501, 2**500)])
def test_one_state_below_a_crowd(any_proof, hub_field, count):
    """With the hub down, all 500 leaves are free. That crowd outweighs the one state below it until beta is 170."""
    model = nbising.Model(graphs.bipartite(1, 500), 1.0, [hub_field] + [1.0] * 500)
    assert model.log_degeneracy() == pytest.approx(math.log(count), abs=1e-8)


@pytest.mark.parametrize("kind", ["square", "triangular", "kagome"])
def test_lattices_against_a_transfer_matrix(any_proof, rng, kind):
    edges = nbising.lattice(kind, 30, 3 if kind == "kagome" else 9).edges
    couplings = graphs.couplings("binary", len(edges), rng) if kind == "square" else np.full(len(edges), -1.0)
    found = nbising.Model(edges, couplings).log_degeneracy()
    assert found == pytest.approx(counted_by_rows(edges, couplings), abs=1e-8)


def test_the_pfaffian_needs_no_pymatching(pfaffian, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    edges = nbising.lattice("triangular", 10, 10).edges
    expected = counted_by_rows(edges, np.full(len(edges), -1.0))
    assert nbising.Model(edges, -1.0).log_degeneracy() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("kind", "sides", "entropy"), [("triangular", (21, 24), 0.323066), ("kagome", (9, 12), 0.501833)]
)
def test_residual_entropies_of_wannier_and_of_kano_and_naya(kind, sides, entropy):
    """On a torus, log g is the bulk's share and a constant, which drops out between two sizes."""
    small, large = (nbising.Model(nbising.lattice(kind, k, k, periodic=True).edges, -1.0) for k in sides)
    found = (large.log_degeneracy() - small.log_degeneracy()) / (large.n - small.n)
    assert found == pytest.approx(entropy, abs=1e-5)


def test_each_member_of_a_batch_has_its_own_unit(rng):
    edges = graphs.complete(6)
    couplings = rng.choice([-1, -1, 1], (3, 1, 15))
    fields = np.array([[0] * 6, [1, 0, 2, 0, 0, -1]])
    units = np.array([1.0, 0.5, 0.25])[:, None, None]
    model = nbising.Model(edges, units * couplings, fields, labels="abcdef")
    expected = [[enumerated(6, edges, j, h, {1: -1}) for h in fields] for (j,) in units * couplings]
    with ThreadPoolExecutor(2) as executor:
        for workers in (1, 2, executor):
            found = model.log_degeneracy(given={"b": -1}, workers=workers, progress=True)
            assert found == pytest.approx(np.array(expected), abs=1e-8)


def test_models_without_terms_and_empty_batches():
    assert nbising.Model([], []).log_degeneracy() == 0
    assert nbising.Model([(0, 1)], 0.0, n=5).log_degeneracy() == pytest.approx(math.log(32), abs=1e-8)
    assert nbising.Model([(0, 1)], np.empty((0, 1))).log_degeneracy().shape == (0,)


@pytest.mark.parametrize(
    ("couplings", "fields", "named"),
    [
        ([1, math.sqrt(2)], None, r"couplings\[0\] is 1.0"),
        ([[1, 2], [1, 1 - 1e-12]], None, r"couplings\[1, 1\]"),
        ([1, 1], [0, 0, 1e-17], r"fields\[2\] is 1e-17"),
        ([1e300, 1e-300], None, r"couplings\[1\]"),
    ],
)
def test_couplings_without_a_unit_are_refused(couplings, fields, named):
    with pytest.raises(ValueError, match=f"{named}.*thermodynamics"):
        nbising.Model([(0, 1), (1, 2)], couplings, fields).log_degeneracy()


@pytest.mark.parametrize("kind", [np.float32, np.float16])
def test_multiples_to_the_input_s_own_precision(kind):
    edges = nbising.grid(3, 3)
    levels = np.rint(oracles.enumerate_all(9, edges, -np.ones(12), np.full(9, 3)).log_weights)
    model = nbising.Model(edges, kind(-0.1), np.full(9, 0.3, kind))
    for same in (model, pickle.loads(pickle.dumps(model))):
        assert same.log_degeneracy() == pytest.approx(np.log((levels == levels.max()).sum()), abs=1e-8)
        assert same.couplings.dtype == float and (same.couplings == model.couplings).all()
    with pytest.raises(ValueError, match="whole multiples"):
        nbising.Model(edges, model.couplings, model.fields * (1 + 2.0**-23)).log_degeneracy()


def test_float32_that_is_exact_keeps_its_smallest_differences():
    triangle = nbising.Model([(0, 1), (1, 2), (2, 0)], -np.float32([999_999, 999_999, 999_998]))
    assert triangle.log_degeneracy() == pytest.approx(np.log(2), abs=1e-8)
