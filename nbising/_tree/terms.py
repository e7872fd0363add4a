"""How the couplings and moments of the whole graph stand to those of its pieces.

A condition on a navel is a number below 4: bit 0 is set if its second spin differs from its first, and bit 1 if the
third does. A product of navel spins is then a sign, given by a mask of those bits. So each product of spins of the
whole graph is one moment of one piece, times that sign.
"""

from __future__ import annotations

import numpy as np

from .._graph.csr import group
from .._jit import Array, inlined
from .._numerics.instructions import bit_parity, sign_of

TERM = np.dtype(
    [
        ("target", np.int32),  # the slot, or the odd moment, of the whole graph
        ("moment", np.int32),  # the piece's edge, or for an odd moment its place among the piece's moments
        ("mask", np.int32),
    ]
)


@inlined
def sign_under(mask: int, condition: int) -> float:
    return sign_of(bit_parity(mask & condition))


def terms_by_piece(piece: Array, count: int, moment: Array, mask: Array) -> tuple[Array, Array]:
    """Where each piece's terms start, and the terms. Target k has the k-th entry of each argument."""
    starts, order = group(piece.astype(np.int32), count)
    terms = np.empty(len(piece), TERM)
    terms["target"] = order
    terms["moment"] = moment[order]
    terms["mask"] = mask[order]
    return starts, terms
