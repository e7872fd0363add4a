"""The physicists' queries, against the passes of which they are made."""

import numpy as np
import pytest

import nbising

CRITICAL = np.log(1 + np.sqrt(2)) / 2


def model_and_beta(name, rng):
    if name == "critical 256 torus":
        return nbising.Model(nbising.grid(256, 256, periodic=True), 1.0), CRITICAL
    if name == "critical 256 grid":
        return nbising.Model(nbising.grid(256, 256), 1.0), CRITICAL
    if name == "cold 64 glass":
        edges = nbising.grid(64, 64)
        return nbising.Model(edges, rng.choice([-1.0, 1.0], len(edges))), 10.0
    edges = nbising.grid(16, 16)
    if name == "narrow 16 grid":
        return nbising.Model(edges, rng.normal(size=len(edges)), 0.1), 1.0
    return nbising.Model(edges, rng.normal(size=(200, len(edges)))), 1.0


@pytest.mark.parametrize(
    "name", ["critical 256 torus", "critical 256 grid", "cold 64 glass", "narrow 16 grid", "batch of 16 grids"]
)
def test_thermodynamics_over_marginals(race, rng, name):
    model, beta = model_and_beta(name, rng)
    race(
        lambda: model.thermodynamics(beta=beta, workers=1),
        lambda: model.marginals(beta=beta, workers=1),
        within=4.5,
        rounds=3,
    )


@pytest.mark.parametrize("source", [0, 128 * 256 + 128])
def test_row_of_correlations_over_log_z(race, rng, source):
    model, beta = model_and_beta("critical 256 grid", rng)
    pairs = np.column_stack([np.full(model.n, source), np.arange(model.n)])
    race(
        lambda: model.correlations(pairs, beta=beta, workers=1),
        lambda: model.log_partition(beta=beta, workers=1),
        within=15,
    )


def test_degeneracy_over_a_cold_log_z(race, rng):
    model, beta = model_and_beta("cold 64 glass", rng)
    race(lambda: model.log_degeneracy(workers=1), lambda: model.log_partition(beta=beta, workers=1), rounds=3)
