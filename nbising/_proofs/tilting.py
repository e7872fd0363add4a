"""An exact proof from one within a tolerance, for a degenerate ground state whose energy has no step to speak of.

Tilt the couplings against the best configuration x, so that any other gains p for each edge of a set R on which it
differs from x. If x is still less than p above the least weight, then every configuration that was as light as x
agrees with it on R, and elimination searches those. Whatever beats x under the tilt shows edges to take out of R.

This is the argument of `rigidity`, with log Z for its bound in place of matching. So it needs no gap to be small.
Of six 40 x 40 tori with couplings of ±1 and ±√2 mixed, three were proven only in this way.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from .._jit import Array
from .._threads.workers import Workers
from .bracket import Bracket, Remainder
from .search import Search

# Over the typical |J|. A smaller tilt leaves less to eliminate, but needs colder passes.
TILTS = (1 / 8, 1 / 16, 1 / 32, 1 / 64)
_PROVEN_SHARE = 0.95  # of p; the rest covers the rounding of the tilted couplings
_ROUNDS_PER_ROOT_SPIN = 5

Cooler = Callable[[Bracket, Search], Iterator[None]]  # narrows a bracket, and yields after each pass


def settle_by_tilting(bracket: Bracket, tilt: float, cool: Cooler, workers: Workers) -> None:
    """Close the bracket with p = `tilt`, unless the remainder is too wide or `cool` gives up."""
    piece = bracket.piece
    products = piece.products(bracket.spins)
    spins = bracket.spins  # agrees with `products` on R throughout
    settled = piece.couplings != 0  # R

    def strays(tilted: Bracket) -> Array:
        return settled & (piece.products(tilted.spins) != products)

    for number in range(_ROUNDS_PER_ROOT_SPIN * math.isqrt(piece.n)):
        workers.restart(1, f"proof: {settled.mean():.1%} of edges may be settled, round {number + 1}")
        remainder = Remainder(piece, settled)
        if not remainder.is_narrow:
            return
        couplings = piece.couplings - tilt * products * settled
        tilted = Bracket(piece._replace(couplings=couplings), tolerance=2 * _PROVEN_SHARE * tilt)
        search = Search(tilted, workers)
        search.descend(spins)
        if not strays(tilted).any():
            for _ in cool(tilted, search):
                if strays(tilted).any():
                    break
        if not strays(tilted).any():
            if tilted.is_closed:
                bracket.bound(bracket.offer(remainder.solve(spins, workers)))
            return
        bracket.offer(tilted.spins)
        settled &= ~strays(tilted)
