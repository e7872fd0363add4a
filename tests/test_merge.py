"""Merges and fronts, called directly. Every amplitude must be right with its sign."""

import itertools
import math
from fractions import Fraction

import exterior
import numpy as np
import pytest
from numbers_in_memory import FORMATS, get, put

from nbising._jit import callable_from_python
from nbising._pfaffian.analysis.regions import REGION
from nbising._pfaffian.arithmetic import digits, limbs
from nbising._pfaffian.arithmetic.weights import WEIGHT
from nbising._pfaffian.states import front, merge, polygon, small_merge
from nbising._pfaffian.states.workspace import Needs, Room, State, allocate_workspaces
from nbising._threads.workers import Workers

PLACES = 3  # for two states and their merge


class Bench:
    """A workspace with room for three states of up to `widest` ends."""

    def __init__(self, number_format, widest=16):
        self.room = widest**2
        kept = Room(PLACES * self.room, PLACES * widest)
        needs = Needs(kept, Room(), Room(), Room(), Room(), 0, 2 * widest, 0, 4 * widest, 0)
        (self.work,) = allocate_workspaces(needs, number_format, [Workers().control])
        self.widest = widest
        self.tolerance = Fraction(2**12, 2**number_format.bits)
        module = digits if number_format.digits else limbs
        self.remember = callable_from_python(module.remember)
        self.recall = callable_from_python(module.recall)

    def place(self, k, size=0):
        return State(k * self.room, k * self.widest, size)

    def store(self, k, ends, walls, matrix):
        state = self.place(k, len(ends))
        put(self.work.numbers, state.at, 1)
        self.remember(self.work.numbers, state.at + 1, 0.0)
        self.work.codes[state.codes : state.codes + len(ends)] = 2 * np.array(ends) + walls
        for entry, index in enumerate(zip(*np.tril_indices(len(ends), -1))):
            put(self.work.numbers, state.at + WEIGHT + entry, matrix[index])
        return state

    def random_state(self, k, ends, rng, scale=1.0):
        """An even state, and its vector."""
        walls = rng.integers(2, size=len(ends))
        walls[:1] ^= walls.sum() % 2
        lower = np.tril(scale * rng.uniform(-1, 1, (len(ends), len(ends))), -1)
        state = self.store(k, ends, walls, lower)
        return state, self.vector(state)

    def weight(self, state):
        return get(self.work.numbers, state.at) * Fraction(2) ** int(self.recall(self.work.numbers, state.at + 1))

    def matrix(self, state):
        matrix = np.zeros((state.size, state.size), object)
        for entry, (i, k) in enumerate(zip(*np.tril_indices(state.size, -1))):
            matrix[i, k] = get(self.work.numbers, state.at + WEIGHT + entry)
            matrix[k, i] = -matrix[i, k]
        return matrix

    def vector(self, state):
        codes = self.work.codes[state.codes : state.codes + state.size]
        return exterior.state_vector(self.weight(state), (codes >> 1).tolist(), codes & 1, self.matrix(state))

    def assert_same(self, state, expected):
        found = self.vector(state)
        largest = max(map(abs, expected.values()))
        for pattern in found.keys() | expected.keys():
            assert abs(found.get(pattern, 0) - expected.get(pattern, 0)) <= self.tolerance * largest
        assert abs(self.matrix(state)).max(initial=0) <= front.ENTRY_LIMIT


@pytest.mark.parametrize("name", FORMATS)
def test_any_merge_follows_the_exterior_algebra(rng, name):
    """Either state may hold one end of a wire, or both. Large entries make the result move its reference."""
    bench, merge_states = Bench(FORMATS[name]), callable_from_python(merge.merge)
    for trial in range(150 if name == "float64" else 20):
        owners = rng.choice(3, size=12, p=[0.42, 0.42, 0.16])  # of the ends of six wires; the third is nobody
        if not all(0 < np.count_nonzero(owners == k) <= 7 for k in range(2)):
            continue
        scale = 12.0 if trial % 3 == 0 else 1.0
        (a, first), (b, second) = (bench.random_state(k, np.flatnonzero(owners == k), rng, scale) for k in range(2))
        known_below, summed_from = sorted(rng.integers(5, size=2).tolist())
        bench.work.walls[:6], bench.work.twisted[:6] = rng.integers(2, size=(2, 6))
        expected = exterior.product(first, second)
        for end in np.flatnonzero(owners[: 2 * known_below] < 2).tolist():
            expected = exterior.fix(end, bench.work.walls[end // 2], expected)
        for wire in range(summed_from, 6):
            if owners[2 * wire] < 2 and owners[2 * wire + 1] < 2:
                expected = exterior.sum_over(wire, 1 - 2 * int(bench.work.twisted[wire]), expected)
        if any(expected.values()):
            bench.assert_same(merge_states(bench.work, a, b, bench.place(2), known_below, summed_from), expected)


@pytest.mark.parametrize("name", ["float64", "two limbs"])
def test_small_merge_is_the_same_merge(rng, name):
    bench, try_merge = Bench(FORMATS[name]), callable_from_python(small_merge.try_small_merge)
    merged = 0
    for shared, _ in itertools.product(range(4), range(15)):
        boundary = 2 * int(rng.integers(1, 4))
        in_second = [*rng.integers(2, size=boundary), *np.ravel([rng.permutation(2) for _ in range(shared)])]
        ends = np.r_[2 * np.arange(boundary), 2 * boundary + np.arange(2 * shared)]
        # Small entries keep the pivots of agreeing wires near 1, so that the quick way is taken.
        (a, first), (b, second) = (bench.random_state(k, ends[np.equal(in_second, k)], rng, 0.3) for k in range(2))
        expected = exterior.product(first, second)
        for wire in range(boundary, boundary + shared):
            expected = exterior.sum_over(wire, 1, expected)
        region = np.zeros(1, REGION)
        region["from_second"] = sum(int(bit) << k for k, bit in enumerate(in_second))
        result = bench.place(2, boundary)
        if try_merge(bench.work, region[0], a, b, result):
            bench.assert_same(result, expected)
            merged += 1
    assert merged >= 50  # of 60; the others met a pivot that it leaves to the general merge


@pytest.mark.parametrize("wall", [0, 1])
def test_small_merge_declines_a_pivot_that_cancels(wall):
    """Once the last wire is summed over, the entry between the other wire's ends is the product of these two."""
    bench, try_merge = Bench(FORMATS["float64"]), callable_from_python(small_merge.try_small_merge)
    region = np.zeros(1, REGION)
    region["from_second"] = 0b1010
    outcomes = set()
    for sign in (1, -1):
        a = bench.store(0, [0, 2], wall, np.array([[0, 0], [1.0, 0]]))
        b = bench.store(1, [1, 3], wall, np.array([[0, 0], [sign * (1 - 2.0**-30), 0]]))
        expected = exterior.sum_over(0, 1, exterior.sum_over(1, 1, exterior.product(bench.vector(a), bench.vector(b))))
        is_merged = try_merge(bench.work, region[0], a, b, bench.place(2))
        assert is_merged == (abs(expected[()]) > 1)
        outcomes.add(is_merged)
    assert outcomes == {True, False}


def test_amplitudes_of_small_states(rng):
    bench, list_amplitudes = Bench(FORMATS["float64"]), callable_from_python(polygon.list_amplitudes)
    for size, _ in itertools.product((2, 3, 4), range(12)):
        state, vector = bench.random_state(0, np.arange(size), rng)
        list_amplitudes(bench.work, state, bench.room)
        for pattern, value in vector.items():
            number = sum(1 << end for end in pattern) >> 1
            assert float(get(bench.work.numbers, bench.room + number)) == pytest.approx(float(value), abs=1e-15)


def dense_pfaffian(matrix):
    """Its sign and logarithm, from Householder's tridiagonal form."""
    from scipy.linalg import hessenberg

    tridiagonal, rotation = hessenberg(matrix, calc_q=True)
    entries = np.diag(tridiagonal, 1)[::2]
    return np.sign(np.linalg.det(rotation)) * np.sign(entries).prod(), np.log(abs(entries)).sum()


@pytest.mark.parametrize("size", [10, 60, 300])  # in one panel, over several, and in several strips
def test_front_gives_the_signed_pfaffian(rng, size):
    """With every end known to differ from the reference, the weight is the Pfaffian of the whole matrix."""
    bench = Bench(FORMATS["float64"], size)
    lower = np.tril(rng.normal(size=(size, size)) * 10.0 ** rng.uniform(-3, 0, (size, size)), -1)
    state = bench.store(0, 2 * np.arange(size), 0, lower)
    nothing = bench.store(1, [], 0, lower)
    bench.work.walls[:size] = 1
    weight = bench.weight(callable_from_python(merge.merge)(bench.work, state, nothing, bench.place(2), size, size))
    sign, log_size = dense_pfaffian(lower - lower.T)
    assert np.sign(weight) == sign
    assert math.log(abs(weight.numerator)) - math.log(weight.denominator) == pytest.approx(log_size, abs=1e-10)


def test_zero_pivot_is_reported(rng):
    bench = Bench(FORMATS["float64"])
    state = bench.store(0, [0, 2, 4, 6], 0, np.zeros((4, 4)))
    bench.work.walls[:2] = 1
    callable_from_python(merge.merge)(bench.work, state, bench.store(1, [], 0, None), bench.place(2), 2, 4)
    assert bench.work.diagnostics["vanished"][0] > 0
