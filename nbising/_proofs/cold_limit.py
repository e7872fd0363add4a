"""log Z of a planar piece with whole couplings that is so cold that only its ground states count.

The Pfaffian's bits grow with beta, but this costs the same at any. It makes a 128 x 128 ±1 glass at beta 30 some five
times quicker.

Let the log weights of the levels lie d apart, with g_j states j below the top. Then Z = exp(top) Q(d), where
Q(d) = Σ g_j exp(-j d) falls to g_0. From one spacing to a larger one, every term but g_0 shrinks by r or more, where
r = exp(-difference). So at every spacing beyond the larger,

    Q(larger) - (Q(smaller) - Q(larger)) r / (1 - r)  <=  g_0  <=  Q  <=  Q(larger).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._jit import Array
from .._matching.spins import spins_breaking
from .._numerics.scalars import Sum, Sums
from .._threads.workers import Workers, abandonable
from .bracket import Bracket, Piece

FROZEN_FROM = 44.0  # the spacing from which this is quicker than the ladder

# Spacings are whole, so that the couplings are exact at each.
_FIRST_SPACING = 14
_STRIDE = 8
_MOST_WIDTH = 1e-9
_MATCHING_COST = 2e4  # nanoseconds for each spin


def frozen_log_z(
    piece: Piece, couplings: Sums, allowance: float, log_z_of: Callable[[Array], Sum], workers: Workers
) -> Sum | None:
    """None if the piece is not of that kind. `log_z_of` solves it for other couplings, with vertex 0 pinned."""
    bracket = Bracket(piece, 0.0)
    whole = bracket.piece.couplings
    spacing = 2 * bracket.unit * bracket.step
    if spacing < FROZEN_FROM:
        return None
    # The low parts may be out of proportion, which moves every log weight a little.
    reference = np.abs(whole).argmax()
    blur = 2 * float(np.abs(couplings.low - whole * (couplings.low[reference] / whole[reference])).sum())
    width = min(allowance, _MOST_WIDTH) / 2
    if not blur < width:
        return None

    try:
        join = abandonable(lambda: piece.least_join(whole, workers), _MATCHING_COST * piece.n)
    except ImportError:
        return None
    spins = spins_breaking(piece.n, piece.edges, whole, join.broken)
    if join.excess or spins is None:
        return None
    products = piece.products(spins)

    def log_q(own_spacing: float) -> float:
        scaled = whole * (own_spacing / (2 * bracket.step))
        return math.fsum([*log_z_of(scaled), -float(scaled @ products)])

    smaller = _FIRST_SPACING
    larger = math.ceil(math.log(piece.n / width))  # g_1 / g_0 is mostly below the number of spins
    at_smaller = log_q(smaller)
    while larger < spacing:
        at_larger = log_q(larger)
        if math.expm1(min(at_smaller - at_larger, larger)) / math.expm1(larger - smaller) <= width:
            terms = [*(couplings.high * products).tolist(), *(couplings.low * products).tolist(), at_larger]
            high = math.fsum(terms)
            return Sum(high, math.fsum([*terms, -high]))
        smaller = larger
        at_smaller = at_larger
        larger += _STRIDE
    return None
