"""Mirror images, which an ordered model in weak fields must not lose.

Flipping all the spins of a connected component changes the log weight by -2 Σ h x, whatever the couplings are. So the
means of an estimate show how much weight the mirror image of what it has kept must have.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._jit import Array

_LEEWAY = 2.0  # for the errors of the means


class Mirrors(NamedTuple):
    components: Array  # (n) that of each spin
    fields: Array  # (n) times beta


def mirrors_of(edges: Array, fields: Array) -> Mirrors:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(len(fields), len(fields)))
    return Mirrors(connected_components(graph, directed=False)[1], fields)


def lost_image(mirrors: Mirrors, magnetizations: Array) -> float:
    """About how much log Z lacks if these means are too certain for their mirror images, and otherwise zero.

    Let a spin take its likelier value s with the chance 1 - p. Each configuration with s has an image without it, so
    by Jensen's inequality p / (1 - p) >= exp(-2 E[Σ h x | s]), where E[Σ h x | s] <= (Σ h m + p Σ|h|) / (1 - p).
    """
    components = mirrors.components
    aligned = np.bincount(components, mirrors.fields * magnetizations)[components]
    strength = np.bincount(components, np.abs(mirrors.fields))[components]
    p = np.maximum((1 - np.abs(magnetizations)) / 2, 0.0)
    least_log_odds = -2 * (aligned + p * strength) / (1 - p)
    with np.errstate(divide="ignore"):
        is_too_certain = np.log(_LEEWAY * p / (1 - p)) < least_log_odds
    return float(np.logaddexp(0.0, least_log_odds[is_too_certain]).max(initial=0))
