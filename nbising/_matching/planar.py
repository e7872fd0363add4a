"""The ground state of a planar piece."""

from __future__ import annotations

import logging

import numpy as np

from .._jit import Array
from .join import Join, least_join
from .spins import spins_breaking

_RESOLVED = 100  # a coupling of fewer rounding units than this is blurred
_MOST_BLURRED = 0.02  # the share of blurred couplings that passes without a warning

logger = logging.getLogger("nbising.precision")


def ground_spins(n: int, edges: Array, following: Array, couplings: Array) -> Array:
    """A configuration of least energy, with vertex 0 at +1, of a graph that `following` embeds in the sphere."""
    join = least_join(following, couplings)
    _warn_if_coarse(join, couplings)
    spins = spins_breaking(n, edges, couplings, join.broken)
    if spins is None:
        raise ValueError("the embedding is not planar: its least T-join belongs to no configuration")
    return spins


def _warn_if_coarse(join: Join, couplings: Array) -> None:
    if join.is_coarse:
        logger.warning(
            "domain walls are too long for PyMatching to keep 24 bits of the couplings, so the state found may lie "
            "above the ground state by up to %.3g",
            2 * join.excess,
        )
        return
    if join.excess == 0:
        return
    blurred = np.mean((couplings != 0) & (abs(couplings) < _RESOLVED * join.unit))
    if blurred > _MOST_BLURRED:
        logger.warning(
            "the couplings span too wide a range for PyMatching: %.0f%% of them are near its rounding unit of %.3g, "
            "so the state found may lie above the ground state by up to %.3g",
            100 * blurred,
            join.unit,
            2 * join.excess,
        )
