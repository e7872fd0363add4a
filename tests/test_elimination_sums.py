"""Elimination of one piece against 60-digit arithmetic, where many or huge terms meet."""

import decimal
import itertools
from decimal import Decimal

import numpy as np
import pytest

from nbising._elimination import passes, tables
from nbising._elimination.buckets import WIDEST, build_buckets
from nbising._numerics.scalars import Sums
from nbising._threads.workers import CONTROL

PER_BUCKET = 4e-16  # what a bucket may add to a log weight in pairs


@pytest.fixture(autouse=True)
def many_digits():
    with decimal.localcontext(decimal.Context(prec=60, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)):
        yield


class Piece:
    """A graph as a single piece. Vertex 0 is pinned, so its edges are fields."""

    def __init__(self, edges, high, low=None):
        self.edges = np.array(edges, np.int32)
        self.n = int(self.edges.max()) + 1
        high = np.array(high, float)
        self.couplings = Sums(high, np.zeros(len(high)) if low is None else np.array(low, float))
        spans = np.array([[0, len(edges)]])
        no_triples = (np.zeros((1, 2), np.int64), np.empty((0, 4), np.int32))
        self.buckets = build_buckets(np.array([self.n]), np.array([WIDEST]), spans, self.edges, *no_triples)

    def run(self, kernel, allowance, *arguments):
        needs = tables.table_needs(self.buckets.schedules, [0])
        room = tables.allocate_tables(needs, np.zeros(1, CONTROL), backwards=True)
        for array in (*room.messages, *room.snapshots, room.block, room.beliefs):
            array.fill(np.nan)
        return kernel(self.buckets, room, 0, self.couplings, allowance, *arguments)

    def log_z(self, allowance, maximise=False):
        return sum(map(Decimal, self.run(passes.log_partition, allowance, maximise)))

    def moments(self, allowance, source=0):
        result = np.empty(len(self.edges) + self.n)
        log_z = sum(map(Decimal, self.run(passes.moments, allowance, source, result)))
        return log_z, result[: len(self.edges)], result[len(self.edges) :]

    def draw(self, allowance, count, maximise=False):
        spins = np.empty((count, self.n), np.int8)
        self.run(passes.draw, allowance, np.arange(count), spins, maximise)
        return spins

    def enumerate(self):
        """Every configuration, and its exact log weight."""
        states = np.array([(1, *rest) for rest in itertools.product([1, -1], repeat=self.n - 1)])
        exact = np.array([Decimal(high) + Decimal(low) for high, low in zip(*self.couplings)])
        return states, states[:, self.edges].prod(2).astype(object) @ exact


def normalise(log_weights):
    top = max(log_weights)
    log_z = top + sum((weight - top).exp() for weight in log_weights).ln()
    return log_z, np.array([float((weight - log_z).exp()) for weight in log_weights])


def log_2cosh(x):
    return abs(x) + (1 + (-2 * abs(x)).exp()).ln()


@pytest.mark.parametrize("scale", [1.0, 1e9])
@pytest.mark.parametrize("allowance", [0.0, 1e-9])
def test_a_hub_whose_field_balances_its_leaves(scale, allowance):
    leaves, coupling, field = 100_000, 0.7 * scale, 0.3 * scale
    if_up = leaves * log_2cosh(Decimal(field) + Decimal(coupling))
    if_down = leaves * log_2cosh(Decimal(field) - Decimal(coupling))
    balance = (if_down - if_up) / 2 + Decimal("0.25")
    high = float(balance)
    low = float(balance - Decimal(high))
    edges = [(0, 1)] + [(end, leaf) for end in (0, 1) for leaf in range(2, leaves + 2)]
    piece = Piece(edges, [high] + [field] * leaves + [coupling] * leaves, [low] + [0] * 2 * leaves)
    log_z, _ = normalise([if_up + balance, if_down - balance])
    found, _, means = piece.moments(allowance)
    assert abs(found - log_z) < PER_BUCKET * leaves
    assert abs(piece.log_z(allowance) - log_z) < PER_BUCKET * leaves
    assert means[1] == pytest.approx(np.tanh(0.25), abs=PER_BUCKET * leaves)


@pytest.mark.parametrize("scale", [1.0, 1e12])
def test_a_chain_of_tables_over_four_hubs(scale):
    """K(4, n). The leaves come in groups with all sign patterns, so that every state of the hubs weighs alike."""
    groups, strengths, fields = 4000, np.array([0.7, 0.3, 1.1, 0.9]) * scale, [0.3, -0.2, 0.1, 0.6]
    patterns = np.array([(1, *rest) for rest in itertools.product([1, -1], repeat=3)])
    couplings = np.repeat(patterns * strengths, groups, axis=0)
    edges = [(0, hub) for hub in range(1, 5)] + [(hub, 5 + k) for k in range(len(couplings)) for hub in range(1, 5)]
    piece = Piece(edges, [*fields, *couplings.ravel()])
    log_z = sum(log_2cosh(Decimal(field)) for field in fields)
    log_z += groups * sum(log_2cosh(sum(map(Decimal, row))) for row in patterns * strengths)
    found, _, means = piece.moments(1e-9)
    assert abs(found - log_z) < PER_BUCKET * piece.n
    assert means[1:5] == pytest.approx(np.tanh(fields), abs=PER_BUCKET * piece.n)


def frustrated_clique(n, scale, rng):
    """Huge couplings with many tied ground states, between which small high and low parts decide."""
    edges = list(itertools.combinations(range(n), 2))
    high = -scale * np.pi + rng.normal(size=len(edges))
    return Piece(edges, high, rng.normal(size=len(edges)) * np.spacing(high) / 4)


@pytest.mark.parametrize(("n", "scale"), [(5, 1.0), (7, 1e6), (12, 1e12), (7, 1e15)])
@pytest.mark.parametrize("budget", [1, tables.ODDS_BUDGET])
def test_huge_balanced_couplings(n, scale, budget, rng, monkeypatch):
    monkeypatch.setattr(tables, "ODDS_BUDGET", budget)
    piece = frustrated_clique(n, scale, rng)
    states, log_weights = piece.enumerate()
    log_z, chances = normalise(log_weights)
    found, correlations, means = piece.moments(0.0)
    assert abs(found - log_z) < PER_BUCKET * n
    assert abs(piece.log_z(0.0) - log_z) < PER_BUCKET * n
    assert abs(piece.log_z(0.0, maximise=True) - max(log_weights)) < PER_BUCKET * n
    assert correlations == pytest.approx(chances @ states[:, piece.edges].prod(2), abs=1e-14)
    assert means == pytest.approx(chances @ states, abs=1e-14)
    assert np.array_equal(piece.draw(0.0, 1, maximise=True)[0], states[log_weights.argmax()])
    assert piece.draw(0.0, 10_000).mean(0) == pytest.approx(chances @ states, abs=0.05)


def test_every_allowance_is_kept(rng):
    for scale in 10.0 ** np.arange(13):
        piece = frustrated_clique(6, scale, rng)
        log_z, _ = normalise(piece.enumerate()[1])
        for allowance in 10.0 ** np.arange(-14, 1):
            assert abs(piece.log_z(allowance) - log_z) <= allowance


def test_large_low_parts_are_not_dropped():
    piece = Piece([(0, 1)], [1.0], [1e-6])
    assert abs(piece.log_z(1e-9) - log_2cosh(1 + Decimal("1e-6"))) < PER_BUCKET


def test_a_long_ordinary_strip_stays_in_float64(rng):
    n = 5000
    edges = [(v, v + step) for step in (1, 4) for v in range(1, n - step)] + [(0, v) for v in range(1, n)]
    piece = Piece(edges, rng.normal(size=len(edges)))
    assert piece.log_z(1e-10) == piece.log_z(np.inf) != piece.log_z(0.0)


def test_a_belief_gathered_from_a_million_terms():
    """A leaf hangs on the first spin to go in a clique of independent spins."""
    size, field = 21, 0.1
    edges = list(itertools.combinations(range(size + 1), 2)) + [(v, size + v) for v in range(1, size + 1)]
    couplings = [field if u == 0 else 0.0 if v <= size else 1.0 for u, v in edges]
    piece = Piece(edges, couplings)
    rows = piece.buckets.buckets
    assert rows["width"][rows["child"][rows["width"].argmax()]] == 1
    _, _, means = piece.moments(0.0)
    assert means[size + 1 :] == pytest.approx(np.tanh(field) * np.tanh(1.0), abs=1e-14)


def test_a_chain_of_a_million_buckets():
    n, coupling, field = 1_000_000, 7.0, 0.4
    piece = Piece(np.column_stack([np.arange(n), np.arange(1, n + 1)]), [field] + [coupling] * (n - 1))
    found, _, means = piece.moments(1e-9)
    assert abs(found - log_2cosh(Decimal(field)) - (n - 1) * log_2cosh(Decimal(coupling))) < 1e-9
    log_tanh = np.log1p(-2 / (np.exp(2 * coupling) + 1))
    assert abs(means[1:] - np.tanh(field) * np.exp(log_tanh * np.arange(n))).max() < PER_BUCKET * n
