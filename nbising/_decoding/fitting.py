"""The probabilities under which some syndromes are likeliest.

The optimiser moves angles x, with p = sin²(x / 2). If errors were seen directly, each angle would have a Fisher
information of 1 for each shot. So the problem is well scaled however small p is, and p = 0 is no infinite way off.
"""

from __future__ import annotations

import logging

import numpy as np

from .._jit import Array
from .._threads.workers import progress_bar
from .answers import Chunk, DecoderCall, for_each_chunk, posteriors
from .errors import is_certain

LEAST_PROBABILITY = 1e-9  # of a fitted error, and of its absence; so no shot is ruled out for not having been seen
_WARM_UP = 3  # steps of expectation maximisation, which never overshoot, however poor the start
_STALLED = 1e-15  # a relative gain in the likelihood that is mere rounding

logger = logging.getLogger("nbising.fit")


def fitted(call: DecoderCall, is_seen: Array, max_iterations: int, tolerance: float) -> Array:
    """Start from the call's one row of probabilities. `is_seen` says which errors set off a detector."""
    from scipy.optimize import minimize

    count = len(call.shots.first)
    frequencies = np.bincount(call.shots.first) / count
    probabilities = call.shots.probabilities[0].copy()
    is_free = is_seen & ~is_certain(probabilities)

    def loss(angles: Array) -> tuple[float, Array]:
        free = np.sin(angles / 2) ** 2
        probabilities[is_free] = free
        log_likelihood, rates = _expectations(call, probabilities, frequencies)
        # The slope of the log likelihood in p is (rate - p) / (p (1 - p)), and dp / dx = sqrt(p (1 - p)).
        return -log_likelihood, (free - rates[is_free]) / np.sqrt(free * (1 - free))

    with progress_bar(call.progress, _WARM_UP + max_iterations, "fit") as bar:

        def count_step(_: object = None) -> None:
            if bar is not None:
                bar.update()

        for _ in range(_WARM_UP):
            _, rates = _expectations(call, probabilities, frequencies)
            probabilities[is_free] = rates[is_free].clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
            count_step()
        if not is_free.any():
            return probabilities
        least_angle = _angles(np.array(LEAST_PROBABILITY))
        result = minimize(
            loss,
            _angles(probabilities[is_free]),
            jac=True,
            method="L-BFGS-B",
            bounds=[(least_angle, np.pi - least_angle)] * int(is_free.sum()),
            callback=count_step,
            # An angle's standard error is at least 1 / sqrt(count).
            options={"maxiter": max_iterations, "gtol": tolerance / np.sqrt(count), "ftol": _STALLED},
        )
    if not result.success:
        logger.warning("fit stopped short of its tolerance after %d iterations: %s", result.nit, result.message)
    probabilities[is_free] = np.sin(result.x / 2) ** 2
    return probabilities


def _angles(probabilities: Array) -> Array:
    return 2 * np.arcsin(np.sqrt(probabilities))


def _expectations(call: DecoderCall, probabilities: Array, frequencies: Array) -> tuple[float, Array]:
    """The means over all shots of the log probability of the syndrome, and of each error's posterior."""
    call = call._replace(shots=call.shots._replace(probabilities=probabilities[None]), progress=False)
    log_likelihoods = []
    rates = np.zeros(len(probabilities))

    def add(chunk: Chunk) -> None:
        log_totals, means = posteriors(call, chunk)
        log_likelihoods.append(float(frequencies[chunk.shots] @ log_totals))
        rates[:] += frequencies[chunk.shots] @ means

    for_each_chunk(call, add, "fit")
    return sum(log_likelihoods), rates
