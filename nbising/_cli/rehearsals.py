"""Small calls that between them reach every kernel in float64. tests/test_compile_command.py fails if one is missed."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Callable

import numpy as np

from .._bounds.bound import FAMILIES, upper_bound
from .._decoding.decoder import DEFAULT_BITS, Decoder
from .._graph.lattice import grid
from .._jit import Array
from .._model.estimates import estimate, weighted_samples
from .._model.model import Model
from .._routes import LANES_FROM

_SIDE = 30  # of a grid that is too wide for elimination
_THREADED_SIDE = 128  # of one whose passes are shared among threads
_WARM = 0.2  # so that float64 is enough


def _glass(edges: Array, fielded: tuple[int, ...] = ()) -> Model:
    fields = np.zeros(edges.max() + 1)
    fields[list(fielded)] = 1.0
    return Model(edges, np.random.default_rng(0).choice([-1.0, 1.0], len(edges)), fields)


def _ask(model: Model, workers: int = 1) -> None:
    model.log_partition(beta=_WARM, workers=workers)
    model.marginals(beta=_WARM, workers=workers)
    model.correlations([(1, model.n // 2)], beta=_WARM, workers=workers)
    model.thermodynamics(beta=_WARM, workers=workers)
    model.energy(model.sample(2, beta=_WARM, rng=0, workers=workers))


def _clique(vertices: range | list[int]) -> Array:
    return np.array(list(itertools.combinations(vertices, 2)))


def _with_a_clique(edges: Array) -> Array:
    """A nonplanar piece hangs on the first edge, so that the tree has several."""
    n = edges.max() + 1
    return np.concatenate([edges, _clique([*edges[0], *range(n, n + 4)])])


def planar() -> None:
    for fielded in ((), (0, 2)):
        _ask(_glass(grid(_SIDE, _SIDE), fielded))
        _ask(_glass(_with_a_clique(grid(_SIDE, _SIDE)), fielded))
        _ask(_glass(grid(_THREADED_SIDE, _THREADED_SIDE), fielded), workers=2)
    _glass(grid(_SIDE, _SIDE)).log_partition(beta=np.full(LANES_FROM, _WARM), workers=1)


def eliminated() -> None:
    for edges in (grid(2, 2), _clique(range(14)), _with_a_clique(grid(6, 6))):
        for fielded in ((), (0, 2, 3)):
            model = _glass(edges, fielded)
            _ask(model)
            model.log_degeneracy(given={1: 1})
            model.ground_state()
            Model(edges, model.couplings, model.fields, decomposition=model.decomposition).log_partition()


def surfaces() -> None:
    centre = _SIDE * _SIDE // 2 + _SIDE // 2
    _ask(_glass(grid(_THREADED_SIDE, _THREADED_SIDE, periodic=True)), workers=2)
    _ask(_glass(grid(_SIDE, _SIDE, periodic=True)))
    _ask(_glass(grid(_SIDE, _SIDE), (0, 2, centre, centre + 5)))
    with_seams = Model(grid(_SIDE + 1, _SIDE + 1, periodic=True), -1.0)
    with_seams.log_partition(workers=1)
    with_seams.marginals(workers=1)


def ground_states() -> None:
    """Raises ImportError without PyMatching."""
    Model(grid(_SIDE, _SIDE), 1.0, _WARM).ground_state()
    _glass(grid(_SIDE, _SIDE)).ground_state()
    _glass(_with_a_clique(grid(_SIDE, _SIDE)), (0, 2)).ground_state()
    _glass(grid(_SIDE, _SIDE, periodic=True)).ground_state(tolerance=_SIDE**2)  # so loose that no cold proof is needed


def bounds() -> None:
    model = Model(grid(10, 10), _WARM, _WARM)  # not tractable within the width below, even with strings
    for family in FAMILIES:
        upper_bound(model, family=family, max_width=3, max_iterations=1, workers=1)


def sweeps() -> None:
    """The last is cold enough for two limbs."""
    for edges in (_clique(range(6)), _wheels(), grid(12, 12)):
        model = _glass(edges, (0, 2))
        estimate(model, beta=_WARM, workers=1)
        weighted_samples(model, 2, rng=0, workers=1)
    logger = logging.getLogger("nbising.estimate")
    logger.disabled = True
    try:
        estimate(_glass(grid(12, 12)), beta=5.0, max_bond=8, workers=1)
    finally:
        logger.disabled = False


def _wheels() -> Array:
    """A planar graph that distances draw badly."""
    rim = np.arange(1, _SIDE)
    return np.concatenate([grid(_SIDE, 4), np.column_stack([np.full(len(rim), 4 * _SIDE), 4 * rim])])


def counting() -> None:
    for edges in (grid(8, 8, periodic=True), _with_a_clique(grid(10, 10))):
        _glass(edges).density_of_states(workers=1)


def decoding() -> None:
    """A toric code, and the same without one detector, by either method. The rarest errors need logarithms."""
    edges = grid(4, 4, periodic=True)
    checks = np.zeros((edges.max() + 1, len(edges)), np.uint8)
    checks[edges.T, np.arange(len(edges))] = 1
    crosses_a_seam = edges[:, 1] < edges[:, 0]
    for kept, max_width in itertools.product((checks, checks[1:]), (0, DEFAULT_BITS)):
        decoder = Decoder.from_check_matrix(kept, _WARM, [crosses_a_seam], max_width=max_width)
        shots = kept.T  # each error alone
        decoder.decode_batch(shots, workers=1)
        decoder.log_joint(shots, workers=1)
        decoder.error_marginals(shots, workers=1, probabilities=1e-300 if max_width else None)


# The slowest come first, so that several processes finish together.
REHEARSALS: tuple[Callable[[], None], ...] = (
    planar,
    surfaces,
    sweeps,
    eliminated,
    ground_states,
    counting,
    bounds,
    decoding,
)
