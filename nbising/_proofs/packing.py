"""A bound from frustrated cycles, for a piece that is frustrated only round its handles, such as an odd ring.

Every configuration breaks an edge of each cycle that has an odd number of negative couplings. So if such cycles
share out the |J| of the edges among them, the sum of their shares is a lower bound on the weight.
"""

from __future__ import annotations

import numpy as np

from .._matching.spins import contradicted_cycle
from .._threads.workers import Workers
from .bracket import Bracket

_CYCLES_PER_ROOT_SPIN = 8  # a square torus has room for one cycle in each row; more only help with real couplings


def pack_cycles(bracket: Bracket, workers: Workers) -> None:
    """Give short cycles, one after another, all that is left of their weakest edge. Needs whole couplings."""
    piece = bracket.piece
    left = piece.couplings.copy()
    nothing_broken = np.zeros(len(left), bool)
    total = 0.0
    root = 0
    for _ in range(_CYCLES_PER_ROOT_SPIN * int(np.sqrt(piece.n))):
        workers.check()
        cycle = contradicted_cycle(piece.n, piece.edges, left, nothing_broken, root)
        if cycle is None or bracket.is_closed:
            return
        # The first edge of a cycle is its furthest from the root. From there, a search finds one without detours.
        root = int(piece.edges[cycle[0], 0])
        shorter = contradicted_cycle(piece.n, piece.edges, left, nothing_broken, root)
        if shorter is not None:
            cycle = shorter
        share = float(abs(left[cycle]).min())
        left[cycle] -= np.copysign(share, left[cycle])
        total += share
        bracket.bound(total)
