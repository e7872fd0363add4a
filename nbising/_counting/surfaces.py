"""The sum over the walls of an embedded piece, modulo primes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, inlined, lean_kernel, step
from .._lanes.fields import Modulus, modulo, product, reduced
from .._lanes.pivots import eliminate, run_steps
from .._lanes.program import ZERO, Steps, constant_row, steps_of
from .._numerics.instructions import bit_parity, sign_of
from .._numerics.lanes import Lanes, is_zero, load, plus, plus_product, rows_of_lanes, spread, store, times
from .._pfaffian.analysis.regions import Analysis, triangle
from .._threads.workers import Workers
from .residues import Points, take_block

# Roughly the nanoseconds of one block of points.
_WIRE_COST = 120.0
_FLOP_COST = 0.45


class Disc(NamedTuple):
    """The polygons inside a triangle of edges, and the wires between them."""

    polygons: Array
    wires: Array


class Surface:
    """A piece with the triangles on which its children hang. Raises `LookupError` if one bounds no disc.

    A child multiplies a configuration by a weight for each edge of its triangle that has a wall, and by a further a if
    any has. That is sqrt(a) for each wall, but there may be no such root. So each polygon of the disc gets a for each
    two of its walls, and each wire inside gives a back.
    """

    def __init__(self, analysis: Analysis, triangles: list[list[int]]) -> None:
        self._analysis = analysis
        self._wire_of_edge = np.argsort(analysis.edge)[np.count_nonzero(analysis.edge < 0) :]
        self._discs = [_disc(analysis, self._wire_of_edge[edges]) for edges in triangles]
        self._kinds = np.zeros(len(analysis.ends), np.int32)
        special = np.unique(np.concatenate([np.empty(0, int), *(disc.polygons for disc in self._discs)]))
        self._kinds[special] = 1 + np.arange(len(special))

        strings = int(analysis.shapes["strings"][0])
        self._open_ends = 2 * np.array([np.count_nonzero(analysis.strings >> level) for level in range(strings + 1)])
        closing = -np.diff(self._open_ends.astype(float) ** 3) / 3 @ (2 << np.arange(strings))
        self.cost = _WIRE_COST * len(analysis.edge) + _FLOP_COST * float(analysis.shapes["flops"][0] + closing)
        self.divisions = len(analysis.edge) + int(-np.diff(self._open_ends) // 2 @ (2 << np.arange(strings)))
        self.rows = (strings + 3) * int(analysis.shapes["widest"][0]) ** 2 // 2 + 4 * len(analysis.edge)  # roughly
        self._steps: Steps | None = None

    def values(self, points: Points, weights: list[Array], factors: list[Array], workers: Workers) -> Array:
        """`weights` has one for a wall on each edge, and `factors` the a of each triangle."""
        analysis = self._analysis
        if self._steps is None:
            self._steps = steps_of(analysis, self._kinds)
        one = points.power(0)
        on_wires = [one if edge < 0 else weights[edge] for edge in analysis.edge.tolist()]
        entries = [one] * (1 + int(self._kinds.max()))
        for disc, factor in zip(self._discs, factors):
            for kind in self._kinds[disc.polygons].tolist():
                entries[kind] = points.times(entries[kind], factor)
            reciprocal = points.over(one, factor) if len(disc.wires) else one
            for wire in disc.wires.tolist():
                on_wires[wire] = points.times(on_wires[wire], reciprocal)

        # Most wires share a few powers of x, which are stored once.
        distinct = {id(values): values for values in (*entries, *on_wires)}
        row_of = {key: row for row, key in enumerate(distinct)}
        inputs = _Inputs(
            np.array(list(distinct.values())),
            np.array([row_of[id(values)] for values in entries]),
            np.array([row_of[id(values)] for values in on_wires]),
            points.primes,
        )
        wires = len(analysis.edge)
        levels = len(self._open_ends)
        root_rows = int(self._open_ends[0]) ** 2 // 2
        work = _Fronts(
            rows=rows_of_lanes(self._steps.rows + levels * root_rows),
            weights=rows_of_lanes(wires),
            pivots=rows_of_lanes(wires),
            ones=rows_of_lanes(wires),
            products=rows_of_lanes(levels),
            sizes=np.empty(levels, np.int64),
            root_rows=root_rows,
            control=workers.control,
        )
        work.ones[:] = 1.0
        totals = rows_of_lanes(len(points.primes))
        checks = rows_of_lanes(len(points.primes))
        _evaluate(self._steps, _Cuts(analysis.strings, self._open_ends), inputs, work, totals, checks)
        workers.check()
        points.is_lost |= checks.ravel() == 0
        return points.over(points.from_lanes(totals), one << (levels - 1))


def _disc(analysis: Analysis, rim: Array) -> Disc:
    """The smaller side of three wires."""
    from scipy.sparse import coo_matrix, csgraph

    count = len(analysis.ends)
    polygons, sides = np.nonzero(analysis.ends >= 0)
    holders = np.empty(2 * len(analysis.edge), np.int64)
    holders[analysis.ends[polygons, sides]] = polygons
    links = np.delete(holders.reshape(-1, 2), rim, axis=0)
    graph = coo_matrix((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(count, count))
    parts, part_of = csgraph.connected_components(graph, directed=False)
    is_inside = part_of == np.bincount(part_of).argmin()
    ends_inside = is_inside[holders.reshape(-1, 2)].sum(1)
    if parts != 2 or (ends_inside[rim] != 1).any():
        raise LookupError
    return Disc(np.flatnonzero(is_inside), np.flatnonzero(ends_inside == 2))


class _Inputs(NamedTuple):
    values: Array  # (rows, points)
    entry_rows: Array  # for each kind of polygon, into those
    weight_rows: Array  # for each wire
    primes: Array  # (blocks)


class _Cuts(NamedTuple):
    strings: Array  # (cut wires) as in `Analysis`
    open_ends: Array  # (strings + 1) before each level, and after the last


class _Fronts(NamedTuple):
    rows: Array  # those of the steps, and then a front for each level
    weights: Array  # (wires)
    pivots: Array  # (wires)
    ones: Array  # (wires)
    products: Array  # (strings + 1) of the pivots before each level
    sizes: Array  # (strings + 1) the ends that are left before each level
    root_rows: int  # in such a front
    control: Array  # (1) CONTROL


@lean_kernel
def _evaluate(steps: Steps, cuts: _Cuts, inputs: _Inputs, work: _Fronts, totals: Array, checks: Array) -> None:
    """For each block, the total of the twisted sums, and a product of pivots that is zero where one was."""
    rows = work.rows
    for block in range(len(inputs.primes)):
        modulus = modulo(inputs.primes[block])
        store(rows, ZERO, spread(rows, 0.0))
        for kind in range(len(inputs.entry_rows)):
            take_block(rows, constant_row(kind, 0), inputs.values, inputs.entry_rows[kind], block, modulus)
            store(rows, constant_row(kind, 1), times(load(rows, constant_row(kind, 0)), spread(rows, -1.0)))
        for wire in range(len(inputs.weight_rows)):
            take_block(work.weights, wire, inputs.values, inputs.weight_rows[wire], block, modulus)

        run_steps(steps, rows, work.weights, work.pivots, modulus, None, work.control)
        if work.control[0].stop:
            return
        store(work.products, 0, _product_of(work.pivots, len(cuts.strings), len(work.pivots), modulus))
        store(checks, block, load(work.products, 0))
        store(totals, block, spread(rows, 0.0))
        _add_twisted_sums(steps, cuts, work, totals, checks, block, modulus)


@inlined
def _product_of(lanes: Array, first: int, end: int, modulus: Modulus) -> Lanes:
    total = spread(lanes, 1.0)
    for k in range(first, end):
        total = product(lanes, total, load(lanes, k), modulus)
    return total


@step
def _add_twisted_sums(
    steps: Steps, cuts: _Cuts, work: _Fronts, totals: Array, checks: Array, block: int, modulus: Modulus
) -> None:
    """As in `_pfaffian.passes.twists`, level j depends on the bits of the twist up to j alone. Those change slowest."""
    rows = work.rows
    levels = len(cuts.open_ends) - 1
    work.sizes[0] = cuts.open_ends[0]
    twist = 0
    changed = 0  # the first level that differs from the last twist's
    while changed >= 0 and not work.control[0].stop:
        for level in range(changed, levels):
            at = steps.rows + level * work.root_rows
            before = at - work.root_rows if level else steps.merges[len(steps.merges) - 1].at
            for k in range(triangle(work.sizes[level])):
                store(rows, at + k, load(rows, before + k))
            _close_level(cuts, work, at, level, twist, modulus)
            pivots = _product_of(work.pivots, work.sizes[level + 1] // 2, work.sizes[level] // 2, modulus)
            store(work.products, level + 1, product(rows, load(work.products, level), pivots, modulus))
            store(checks, block, product(rows, load(checks, block), pivots, modulus))
        if work.sizes[levels] == 0:  # or else a whole row is zero, and so is this sum
            store(totals, block, reduced(rows, plus(load(totals, block), load(work.products, levels)), modulus))

        changed = levels - 1
        while changed >= 0 and (twist >> changed) & 1:
            twist ^= 1 << changed
            changed -= 1
        twist |= 1 << max(changed, 0)


@step
def _close_level(cuts: _Cuts, work: _Fronts, at: int, level: int, twist: int, modulus: Modulus) -> None:
    """A twisted sum over a part of the piece can vanish at every point, so these pivots need a search.

    The weights and the links go into the matrix first. Ends that find no partner are left for the next level.
    """
    rows = work.rows
    size = work.sizes[level]
    kept = cuts.open_ends[level + 1]
    for y in range(kept + 1, cuts.open_ends[level], 2):
        sign = sign_of(bit_parity(twist & cuts.strings[y >> 1]))
        weight = times(load(work.weights, y >> 1), spread(rows, sign))
        for k in range(size):
            if k != y:
                entry = at + _place(y, k)
                store(rows, entry, product(rows, load(rows, entry), weight, modulus))
        link = at + _place(y, y - 1)
        store(rows, link, reduced(rows, plus(load(rows, link), spread(rows, -1.0)), modulus))

    while True:
        size = eliminate(rows, at, size, kept, work.ones, work.pivots, kept >> 1, 0.0, modulus)
        partner = size - 3
        while partner >= kept and is_zero(load(rows, at + _place(size - 1, partner))):
            partner -= 1
        if partner < kept:
            work.sizes[level + 1] = size
            return
        # Adding one row and column to another leaves the Pfaffian as it is.
        x = size - 2
        for k in range(size):
            if k != x and k != partner:
                entry = at + _place(x, k)
                sign = -1.0 if partner < k < x else 1.0
                total = plus_product(load(rows, entry), load(rows, at + _place(partner, k)), spread(rows, sign))
                store(rows, entry, reduced(rows, total, modulus))


@inlined
def _place(i: int, k: int) -> int:
    """Of the entry (i, k) or of its negative (k, i), whichever lies in the lower triangle."""
    return triangle(max(i, k)) + min(i, k)
