"""What passes between a piece and the rest of the tree, under one condition on its navel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array, Record, inlined, step
from .._numerics.scalars import LN2, Sum, difference, plus
from .._numerics.uniform import scramble
from .pieces import Pieces

# In a ferromagnet nothing outweighs an aligned navel, so a condition this much lighter never matters.
_NEGLIGIBLE = -80.0

CURSOR = np.dtype(
    [
        ("member", np.int64),  # of the batch
        ("step", np.int64),  # how many pieces of it are finished
        ("piece", np.int64),
        ("condition", np.int64),
        ("count", np.int64),  # samples under this condition
        ("odd", np.int64),  # whether odd moments are wanted
        ("rough", np.int64),  # whether only an error relative to condition 0 matters
        ("draft", np.int64),  # whether a few correct digits are enough
        ("answered", np.int64),  # whether Python has solved it
    ]
)


class Desk(NamedTuple):
    """The question in hand and its answer, where both compiled code and Python can reach them."""

    cursor: Array  # (1) CURSOR
    couplings: Array  # on the piece's edges
    values: Array  # (4, 2) each condition's log Z, as a Sum
    moments: Array  # the piece's edges, vertices and triples
    chosen: Array  # the samples under this condition
    keys: Array  # their keys for this piece
    spins: Array  # (samples, vertices) their spins in the piece
    sound: Array  # whether each passed its check


@inlined
def sign(mask: int, condition: int) -> int:
    shared = mask & condition
    return 1 - 2 * ((shared ^ shared >> 1) & 1)


@step
def condition_couplings(pieces: Pieces, p: int, condition: int, slots: Array, couplings: Array) -> int:
    """Lemma 1: the navel's signs go into the couplings, and parallel edges add. Returns their number."""
    piece, end = pieces.pieces[p], pieces.pieces[p + 1]
    for e in range(end.edges - piece.edges):
        couplings[e] = 0.0
    for k in range(piece.pairs, end.pairs):
        term = pieces.pairs[k]
        couplings[term.moment] += sign(term.mask, condition) * slots[term.target]
    return end.edges - piece.edges


@step
def send_up(pieces: Pieces, p: int, values: Array, rough: bool, slots: Array, total: Array) -> None:
    """Write the conditional sums as a constant and couplings on the navel: the paper's A, B, C and D."""
    count, first = pieces.pieces[p].conditions, Sum(values[0, 0], values[0, 1])
    constant = plus(plus(Sum(total[0], total[1] + first.low), first.high), LN2 * pieces.pieces[p].free)
    for condition in range(1, count):
        excess = difference(Sum(values[condition, 0], values[condition, 1]), first)
        if rough:
            excess = min(excess, 0.0) if excess > _NEGLIGIBLE else _NEGLIGIBLE
        constant = plus(constant, excess / count)
        for mask in range(1, count):
            slots[pieces.navel_pairs[p, mask]] += sign(mask, condition) * excess / count
    total[0], total[1] = constant


@step
def navel_weights(pieces: Pieces, p: int, condition: int, pairs: Array, odds: Array) -> tuple[float, float]:
    """The condition's probability, and the same sum with the navel's first spin as a factor."""
    count, even, odd = pieces.pieces[p].conditions, 1.0, 0.0
    for mask in range(1, count):
        even += sign(mask, condition) * pairs[pieces.navel_pairs[p, mask]]
    for mask in range(count if len(odds) and not pieces.pieces[p].free else 0):
        odd += sign(mask, condition) * odds[pieces.navel_odds[p, mask]]
    return even / count, odd / count if p or not len(odds) else 1.0  # the root's navel is the apex


@step
def add_moments(terms: Array, condition: int, weight: float, moments: Array, totals: Array) -> None:
    for term in terms:
        totals[term.target] += weight * sign(term.mask, condition) * moments[term.moment]


@step
def choose_samples(pieces: Pieces, at: Record, keys: Array, spins: Array, desk: Desk) -> None:
    """List the samples whose navel meets the condition. A free navel is drawn first."""
    piece, navel, at.count = pieces.pieces[at.piece], pieces.navel_odds[at.piece], 0
    for k in range(len(keys)):
        key, condition = scramble(keys[k], at.piece), 0
        if piece.free:
            spins[k, navel[0]] = 1 - 2 * (scramble(key, -2) & 1)
        for bit in range(piece.conditions // 2):
            condition |= (spins[k, navel[bit + 1]] != spins[k, navel[0]]) << bit
        if condition == at.condition:
            desk.chosen[at.count], desk.keys[at.count] = k, key
            at.count += 1


@step
def copy_spins(pieces: Pieces, at: Record, desk: Desk, spins: Array) -> None:
    first, end = pieces.pieces[at.piece].vertices, pieces.pieces[at.piece + 1].vertices
    for k in range(at.count):
        row = spins[desk.chosen[k]]
        for v in range(1, end - first):
            row[pieces.vertices[first + v]] = desk.spins[k, v] * row[pieces.vertices[first]]
