"""Σ x^k at some points, up the tree.

A message is a table with the piece's sum under each condition on its navel. It goes to the lowest piece that holds the
whole navel, as one factor. Three couplings would need a square root.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from .._elimination.solver import EliminationSolver
from .._errors import IntractableError
from .._jit import Array
from .._numerics.lanes import ROW_BYTES
from .._pfaffian.analysis.regions import analysis_for_python
from .._routes import EmbeddedSolver
from .._threads.workers import Workers
from .._tree.plan import Plan
from .residues import Points
from .surfaces import Surface
from .tables import Eliminated

_PYTHON_COST = 100.0  # nanoseconds for each block of points, and each edge or child of a piece


class _Child(NamedTuple):
    """Where its navel lies in its parent."""

    piece: int
    spins: list[int]  # the parent's number for each vertex; 0 for one of the parent's own navel
    masks: list[int]  # for those, the bit of the parent's condition that flips it

    def condition(self, values: dict[int, int], parent_condition: int) -> int:
        """The child's, if the parent's spins that are -1 have a 1 in `values`."""
        first, *others = (
            values.get(spin, 0) ^ bool(mask & parent_condition) for spin, mask in zip(self.spins, self.masks)
        )
        return sum((value ^ first) << bit for bit, value in enumerate(others))


class _Piece(NamedTuple):
    conditions: int
    is_free: bool
    edges: list[tuple[int, int]]
    terms: Array  # TERM for each of its slots
    children: list[_Child]
    method: Surface | Eliminated


class Counter:
    """A plan, ready to be evaluated modulo primes. Raises `IntractableError`."""

    def __init__(self, plan: Plan) -> None:
        records = plan.pieces.records
        children = _children(plan)
        self._pieces = []
        for p in range(len(records) - 1):
            edges = [(u, v) for u, v in plan.graphs.edges_of(p).tolist()]
            terms = plan.pieces.even_terms[records["even_terms"][p] : records["even_terms"][p + 1]]
            method = _method(plan, p, edges, children[p])
            self._pieces.append(
                _Piece(int(records["conditions"][p]), bool(records["is_free"][p]), edges, terms, children[p], method)
            )
        self._has_parent = plan.parents >= 0

        # For one block of points.
        self.cost = sum(
            piece.conditions * (piece.method.cost + _PYTHON_COST * len(piece.children)) for piece in self._pieces
        )
        self.bytes = ROW_BYTES * max(piece.method.rows for piece in self._pieces)
        # Of residues, at most: the waiting messages, and the weights of the piece in hand.
        self.arrays = 1 + 4 * int(self._has_parent.sum()) + max(4 + len(piece.edges) for piece in self._pieces)
        self.divisions = sum(
            piece.conditions * (piece.method.divisions + 4 * len(piece.children))
            for piece in self._pieces
            if isinstance(piece.method, Surface)
        )

    def values(self, points: Points, couplings: Array, workers: Workers) -> Array:
        """`couplings` are whole numbers, for the plan's slots. The apex is pinned, if there is one."""
        total = points.power(0)
        messages: dict[int, list[Array]] = {}
        for p, piece in reversed(list(enumerate(self._pieces))):
            tables = [messages.pop(child.piece) for child in piece.children]
            sums = [_sum(piece, condition, couplings, tables, points, workers) for condition in range(piece.conditions)]
            if self._has_parent[p]:
                messages[p] = sums
            else:
                total = points.times(points.times(total, sums[0]), 2 if piece.is_free else 1)
        return total


def _children(plan: Plan) -> list[list[_Child]]:
    pieces = plan.pieces
    starts = pieces.records["vertices"]
    navels = [row[:size] for row, size in zip(pieces.navel_odds.tolist(), plan.graphs.navel_sizes.tolist())]
    number_at_home = np.zeros(plan.n, np.int64)
    for first, end in itertools.pairwise(starts.tolist()):
        number_at_home[pieces.vertices[first + 1 : end]] = np.arange(1, end - first)

    children: list[list[_Child]] = [[] for _ in navels]
    for p, parent in enumerate(plan.parents.tolist()):
        if parent >= 0:
            above = navels[parent]
            spins = [0 if v in above else int(number_at_home[v]) for v in navels[p]]
            children[parent].append(_Child(p, spins, [above.index(v) if v in above else 0 for v in navels[p]]))
    return children


def _method(plan: Plan, p: int, edges: list[tuple[int, int]], children: list[_Child]) -> Surface | Eliminated:
    solver = plan.solvers[plan.solver_numbers[p]]
    number = p
    if isinstance(solver, EmbeddedSolver):
        number = int(solver.pieces.numbers[p])
        edge_of = {pair: e for e, pair in enumerate(edges)}
        corners = [sorted(child.spins) for child in children if len(set(child.spins)) == 3]
        triangles = [[edge_of[pair] for pair in itertools.combinations(each, 2)] for each in corners]
        try:
            return Surface(analysis_for_python(solver.pieces.analyses, number), triangles)
        except LookupError:
            description = solver.pieces.describe(number)
        solver = solver.elimination(number, thorough=True)
        number = 0
        if not len(solver.pieces):
            raise IntractableError(
                f"density_of_states cannot take this sum: {description} is too wide to eliminate, and another piece "
                "hangs on three of its spins that lie round a handle, or between two fields or given spins"
            )
    assert isinstance(solver, EliminationSolver)
    scopes = [*edges, *(child.spins for child in children)]
    return Eliminated(*solver.buckets_of(number), [tuple(set(scope) - {0}) for scope in scopes if any(scope)])


def _sum(
    piece: _Piece, condition: int, couplings: Array, tables: list[list[Array]], points: Points, workers: Workers
) -> Array:
    """Under one condition, with its children's tables."""
    # An edge to a flipped spin of the navel has a wall just if the piece's own edge has none: x^J (x^-J)^wall.
    is_flipped = np.isin(piece.terms["mask"] & condition, (1, 2))
    own = couplings[piece.terms["target"]]
    exponents = np.zeros(len(piece.edges), np.int64)
    np.add.at(exponents, piece.terms["moment"], np.where(is_flipped, -own, own))
    weights = [points.power(exponent) for exponent in exponents.tolist()]
    constant = points.power(int(own[is_flipped].sum()))

    if isinstance(piece.method, Surface):
        constant, factors = _absorb_children(piece, condition, tables, points, weights, constant)
        return points.times(constant, piece.method.values(points, weights, factors, workers))

    one = points.power(0)
    entries = []
    for (u, _), weight in zip(piece.edges, weights):
        entries += [one, weight, weight, one] if u else [one, weight]
    scopes = iter(piece.method.scopes[len(piece.edges) :])
    for child, table in zip(piece.children, tables):
        if not any(child.spins):
            constant = points.times(constant, table[child.condition({}, condition)])
            continue
        scope = next(scopes)
        for index in range(1 << len(scope)):
            values = {spin: index >> bit & 1 for bit, spin in enumerate(scope)}
            entries.append(table[child.condition(values, condition)])
    return points.times(constant, piece.method.values(points, entries, workers))


def _absorb_children(
    piece: _Piece, condition: int, tables: list[list[Array]], points: Points, weights: list[Array], constant: Array
) -> tuple[Array, list[Array]]:
    """Multiply the children's tables into the weights of walls. Returns the constant, and each triangle's factor."""
    edge_of = {pair: e for e, pair in enumerate(piece.edges)} if piece.children else {}
    factors = []
    for child, table in zip(piece.children, tables):
        aligned = table[child.condition({}, condition)]
        constant = points.times(constant, aligned)
        spins = sorted(set(child.spins))
        if len(spins) == 1:
            continue
        # For each of the spins, the weight with which it alone differs from the others.
        ratios = [points.over(table[child.condition({spin: 1}, condition)], aligned) for spin in spins]
        if len(spins) == 2:
            new_weights = ratios[:1]
        else:
            # With the weights r_a / r_c on (a, b) and r_a / r_b on (a, c), any two walls still lack r_b r_c / r_a.
            r_a, r_b, r_c = ratios
            new_weights = [points.over(r_a, r_c), points.over(r_a, r_b)]
            factors.append(points.over(points.times(r_b, r_c), r_a))
        for other, weight in zip(spins[1:], new_weights):
            e = edge_of[spins[0], other]
            weights[e] = points.times(weights[e], weight)
    return constant, factors
