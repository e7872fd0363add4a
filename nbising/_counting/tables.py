"""The sum over the spins of an eliminated piece, modulo primes. It needs only sums and products."""

from __future__ import annotations

import collections
from typing import NamedTuple

import numpy as np

from .._elimination.buckets import Buckets
from .._jit import Array, lean_kernel, step
from .._lanes.fields import Modulus, modulo, reduced
from .._numerics.instructions import lowest_bit
from .._numerics.lanes import load, plus_product, rows_of_lanes, store, times
from .._threads.workers import Workers
from .residues import Points, take_block

_ENTRY_COST = 3.0  # nanoseconds for one block of points
_STEP_COST = 50.0
_MOST_BITS = 32

# The product of two tables. Bit i of an index into a table is set if the i-th of its spins is -1.
_STEP = np.dtype(
    [
        ("to", np.int64),  # the row at which each table starts
        ("first", np.int64),
        ("second", np.int64),
        ("first_mask", np.int64),  # the product's spins that each has
        ("second_mask", np.int64),
        ("bits", np.int64),  # spins of the product
        ("sums", np.int64),  # whether it is summed over its last spin
    ]
)


class _Factor(NamedTuple):
    at: int
    spins: tuple[int, ...]  # the later that one is summed over, the earlier it stands


class Eliminated:
    """A piece as a list of products, in the order of its buckets. `scopes` are the free spins of each factor."""

    def __init__(self, buckets: Buckets, number: int, scopes: list[tuple[int, ...]]) -> None:
        first, end = buckets.schedules["buckets"][number : number + 2]
        order = buckets.buckets["vertex"][first:end].tolist()
        self._turn = {vertex: turn for turn, vertex in enumerate(order)}
        self._steps: list[tuple[int, ...]] = []
        self._free: dict[int, list[int]] = collections.defaultdict(list)  # rows of spent tables, by their spins' number

        # The factors come first, and then a table of two ones.
        self.scopes = [self._sorted(scope) for scope in scopes]
        self.rows = 0
        waiting = collections.defaultdict(list)
        for scope in self.scopes:
            waiting[scope[-1]].append(_Factor(self.rows, scope))
            self.rows += 1 << len(scope)
        ones = self.rows
        self.rows += 2
        self._inputs = self.rows

        total = _Factor(ones, ())
        for vertex in order:
            tables = sorted(waiting.pop(vertex, []), key=lambda table: len(table.spins))
            tables[:0] = [_Factor(ones, (vertex,))] * (2 - len(tables))
            table = tables[0]
            for other in tables[1:-1]:
                table = self._product(table, other, sums=False)
            table = self._product(table, tables[-1], sums=True)
            if table.spins:
                waiting[table.spins[-1]].append(table)
            else:
                total = self._product(total, table, sums=False)
        self._total = total.at
        self._program = np.array(self._steps, _STEP)
        self.cost = _ENTRY_COST * float((2.0 ** self._program["bits"]).sum()) + _STEP_COST * len(self._steps)

    def _sorted(self, spins: tuple[int, ...] | set[int]) -> tuple[int, ...]:
        return tuple(sorted(spins, key=self._turn.__getitem__, reverse=True))

    def _product(self, first: _Factor, second: _Factor, *, sums: bool) -> _Factor:
        spins = self._sorted({*first.spins, *second.spins})
        masks = [sum(1 << spins.index(spin) for spin in table.spins) for table in (first, second)]
        left = spins[:-1] if sums else spins
        if self._free[len(left)]:
            to = self._free[len(left)].pop()
        else:
            to = self.rows
            self.rows += 1 << len(left)
        self._steps.append((to, first.at, second.at, *masks, len(spins), sums))
        for table in (first, second):
            if table.at >= self._inputs:
                self._free[len(table.spins)].append(table.at)
        return _Factor(to, left)

    def values(self, points: Points, entries: list[Array], workers: Workers) -> Array:
        """`entries` has those of each factor in turn, with its spins in the order of `self.scopes`."""
        entries = [*entries, points.power(0), points.power(0)]
        distinct = {id(values): values for values in entries}
        row_of = {key: row for row, key in enumerate(distinct)}
        totals = rows_of_lanes(len(points.primes))
        _evaluate(
            self._program,
            np.array(list(distinct.values())),
            np.array([row_of[id(values)] for values in entries]),
            points.primes,
            _Buckets(rows_of_lanes(self.rows), np.empty((2, _MOST_BITS + 1), np.int64), self._total, workers.control),
            totals,
        )
        workers.check()
        return points.from_lanes(totals)


class _Buckets(NamedTuple):
    rows: Array
    jumps: Array  # (2, bits + 1) how far each table's index moves when the product's carries into a bit
    total: int  # the row of the result
    control: Array  # (1) CONTROL


@lean_kernel
def _evaluate(program: Array, values: Array, value_rows: Array, primes: Array, work: _Buckets, totals: Array) -> None:
    for block in range(len(primes)):
        modulus = modulo(primes[block])
        for row in range(len(value_rows)):
            take_block(work.rows, row, values, value_rows[row], block, modulus)
        for k in range(len(program)):
            if work.control[0].stop:
                return
            _multiply(program, k, work, modulus)
        store(totals, block, load(work.rows, work.total))


@step
def _multiply(program: Array, k: int, work: _Buckets, modulus: Modulus) -> None:
    """The spin that is summed over is the last of both tables."""
    rows = work.rows
    own = program[k]
    bits = own.bits - own.sums
    first_half = _fill_jumps(work.jumps[0], own.first_mask, bits)
    second_half = _fill_jumps(work.jumps[1], own.second_mask, bits)
    first = own.first
    second = own.second
    for index in range(1 << bits):
        total = times(load(rows, first), load(rows, second))
        if own.sums:
            total = plus_product(total, load(rows, first + first_half), load(rows, second + second_half))
        store(rows, own.to + index, reduced(rows, total, modulus))
        carry = lowest_bit(index + 1)
        first += work.jumps[0, carry]
        second += work.jumps[1, carry]


@step
def _fill_jumps(jumps: Array, mask: int, bits: int) -> int:
    """A carry into a bit clears all those below it. Returns the entries of the table over these bits."""
    entries = 1
    for bit in range(bits):
        jumps[bit] = 1 - entries
        if (mask >> bit) & 1:
            jumps[bit] += entries
            entries *= 2
    jumps[bits] = 0
    return entries
