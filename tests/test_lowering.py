"""The package's shortcuts in compiling, held to plain Numba and to Python."""

import gc
import itertools
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from nbising._jit import helper, inlined, kernel, step


class Inner(NamedTuple):
    first: np.ndarray
    second: np.ndarray


class Outer(NamedTuple):
    scale: float
    inner: Inner
    flag: bool


# Only the package's own tuples travel by address.
Inner.__module__ = Outer.__module__ = "nbising._jit.passing"


def arithmetic(a, b):
    total = a
    total += b
    return total, a - b, a * b, a / b, a // b, a % b, a**2, a < b, a == b, 1 - a, b * 0.5


@pytest.mark.parametrize(
    "operands", [(np.int32(-7), np.int8(2)), (np.uint64(2**63 + 9), 4), (np.float32(0.1), 3), (True, -2.5)]
)
def test_arithmetic_has_numbas_types_and_values(operands):
    ours = kernel(arithmetic)
    plain = numba.njit(arithmetic)
    assert ours(*operands) == plain(*operands)
    assert ours.nopython_signatures == plain.nopython_signatures


def shuffle(table, row, flags):
    for i in range(-len(table), len(table)):
        for j in range(-table.shape[1], table.shape[1]):
            table[i, np.int8(j)] = 3 * table[-1 - i, j] // 2 - row[j]
            flags[j] = table[i, 0] > row[np.uint8(1)]
        row[i] = table[i][1] / 4  # a float into an array of integers
    table[0] = 5


@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda table: table[::-1, ::2]])
def test_indexing_agrees_with_python(layout):
    def result_of(function):
        arrays = layout(np.arange(24).reshape(3, 8)), np.arange(16, dtype=np.int32)[::2], np.zeros(8, bool)
        function(*arrays)
        return [array.tolist() for array in arrays]

    assert result_of(kernel(shuffle)) == result_of(shuffle)


def tuple_program(entry, allocating, borrowing, short):
    """A program that reads, passes on, replaces and returns tuples, compiled with these decorators."""

    @short
    def gap(inner, k):
        return inner.first[k] - inner.second[k]

    @borrowing
    def add_gaps(outer):
        for k in range(len(outer.inner.first)):
            outer.inner.first[k] += outer.scale * gap(outer.inner, k)

    @allocating
    def renewed(inner, keep):
        kept = inner.first
        if keep:
            return inner
        inner = Inner(inner.second.copy(), kept)
        return inner

    @entry
    def program(outer):
        original = outer.inner
        current = outer
        for round_ in range(4):
            add_gaps(current)
            current = Outer(current.scale + 1, renewed(current.inner, outer.flag and round_ == 2), False)
        add_gaps(outer)
        return original.second, current.inner.first, current.inner.second

    return program


def test_tuples_and_borrowed_arrays_agree_with_python_and_leak_nothing():
    compiled = tuple_program(kernel, helper, step, inlined)
    interpreted = tuple_program(*[lambda function: function] * 4)
    for flag, scale in itertools.product([False, True], [0.5, -2.0]):
        expected = interpreted(Outer(scale, Inner(np.arange(5.0), np.ones(5)), flag))
        inner = Inner(np.arange(5.0), np.ones(5))
        references = list(map(sys.getrefcount, inner))
        assert np.array_equal(compiled(Outer(scale, inner, flag)), expected)
        gc.collect()  # the compiler's frames may hold the arguments
        assert list(map(sys.getrefcount, inner)) == references
