"""Conversions sum exactly, and leave no field that is only rounding. The oracle is rational arithmetic."""

import collections
import math
from fractions import Fraction

import dimod
import graphs
import numpy as np
import pytest

import nbising


def exact(values):
    return sum(map(Fraction, values))


@pytest.fixture
def cancelling(rng):
    """Terms whose sum in float64, in order or in pairs, is wrong in its first digits."""
    large = rng.normal(size=500) * 1e13
    return rng.permutation(np.concatenate([large, -large, rng.normal(size=20)])).tolist()


def test_repeated_fields(read, cancelling):
    assert read("".join(f"0 0 {w!r}\n" for w in cancelling)).fields[0] == float(exact(cancelling))


def test_sides_of_a_matrix_are_compared_by_exact_sums(read, cancelling):
    total = float(exact(cancelling))
    model = read("".join(f"0 1 {w!r}\n" for w in cancelling) + f"1 0 {total!r}\n")
    assert model.couplings.tolist() == cancelling


def test_hub_and_offset_of_a_qubo(read, rng):
    large = rng.normal(size=500) * 1e6
    weights = [*large.tolist(), *(-large).tolist(), 0.1]
    qubo = {(0, leaf): w for leaf, w in enumerate(weights, 1)}
    listed = "".join(f"{i} {j} {w!r}\n" for (i, j), w in qubo.items())
    for model in (
        nbising.from_qubo(qubo),
        nbising.from_bqm(dimod.BQM.from_qubo(qubo)),
        read(listed, convention="qubo"),
    ):
        assert model.fields[0] == -0.025
        assert model.offset == 0.025


def test_diagonal_of_an_ising_model(cancelling):
    assert nbising.from_ising({}, {(v, v): w for v, w in enumerate(cancelling)}).offset == float(exact(cancelling))


def test_uai_tables(read, rng):
    large = rng.normal(size=200) * 1e6
    logarithms = [*large.tolist(), *(-large).tolist(), 0.1]
    tables = "".join(f"2 0 {value!r}\n" for value in logarithms)
    model = read(f"MARKOV 1 2 {len(logarithms)}\n" + "1 0\n" * len(logarithms) + tables, format="uai-log")
    assert model.fields[0] == 0.05
    assert model.offset == -0.05


def max_cut_qubo(edges, weights):
    """As a user writes it, with a rounding in each addition."""
    qubo = collections.defaultdict(float)
    for (u, v), w in zip(edges.tolist(), weights.tolist()):
        qubo[u, u] -= w
        qubo[v, v] -= w
        qubo[u, v] += 2 * w
    return qubo


@pytest.mark.parametrize("scale", [1e-9, 0.1, 1e7 / 3])
@pytest.mark.parametrize("edges", [graphs.lattice(12, 12), graphs.complete(40)], ids=["grid", "complete"])
def test_max_cut_stays_free_of_fields(read, rng, edges, scale):
    qubo = max_cut_qubo(edges, scale * rng.integers(1, 10, len(edges)))
    listed = "c scale : 0.3\np qubo 0 0 0 0\n" + "".join(f"{i} {j} {w!r}\n" for (i, j), w in qubo.items())
    for model in (nbising.from_qubo(qubo), nbising.from_bqm(dimod.BQM.from_qubo(qubo)), read(listed)):
        assert not model.fields.any()


def test_sampler_solves_a_wide_decimal_max_cut(rng):
    edges = graphs.lattice(30, 30)
    weights = rng.integers(1, 10, len(edges)) / 10
    best = nbising.Sampler().sample_qubo(max_cut_qubo(edges, weights), ground_state=True).first
    assert best.energy == pytest.approx(-weights.sum(), abs=1e-9)  # a grid is bipartite, so every edge is cut


def test_max_cut_as_uai_tables_stays_free_of_fields(read, rng):
    edges = graphs.lattice(5, 5)
    qubo = max_cut_qubo(edges, rng.integers(1, 10, len(edges)) / 1000)
    scopes = "".join(f"1 {i}\n" if i == j else f"2 {i} {j}\n" for i, j in qubo)
    tables = "".join(f"{'2 1' if i == j else '4 1 1 1'} {math.exp(-w)!r}\n" for (i, j), w in qubo.items())
    assert not read(f"MARKOV\n25\n{'2 ' * 25}\n{len(qubo)}\n{scopes}{tables}").fields.any()


@pytest.mark.parametrize(
    ("linear", "quadratic"), [(-0.3 + 1e-14, 0.6), (1e-300, 0.0), (1 - 2.0**51, 2.0**52), (0.01 - 1e12, 2e12)]
)
def test_small_true_field_is_kept(linear, quadratic):
    field = nbising.from_qubo({(0, 0): linear, (0, 1): quadratic}).fields[0]
    assert field == float(-Fraction(linear) / 2 - Fraction(quadratic) / 4) != 0


def test_fields_on_spins_are_never_rounded_away(read):
    assert read("0 0 0.1\n0 0 0.2\n0 0 -0.3\n0 0 0\n").fields[0] == float(exact([0.1, 0.2, -0.3])) != 0
