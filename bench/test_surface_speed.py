"""Tori and spins in the bulk, as multiples of an open grid of the same size."""

import graphs
import numpy as np
import pytest

from nbising import Model, grid


def torus_and_grid(side, rng):
    """Both with Gaussian couplings and shuffled edges."""
    shuffled = [graphs.relabelled(grid(side, side, periodic=periodic), rng) for periodic in (True, False)]
    return [Model(edges, rng.normal(size=len(edges))) for edges in shuffled]


@pytest.mark.parametrize("side", [256, 512])
def test_torus_log_z(race, rng, side):
    torus, plane = torus_and_grid(side, rng)
    race(lambda: torus.log_partition(workers=1), lambda: plane.log_partition(workers=1), within=3.5)


def test_torus_log_z_from_edges(race, rng):
    def solve(model):
        return Model(model.edges, model.couplings).log_partition(workers=1)

    torus, plane = torus_and_grid(256, rng)
    race(lambda: solve(torus), lambda: solve(plane), within=6, rounds=3)


def test_torus_correlations(race, rng):
    torus, plane = torus_and_grid(256, rng)
    race(lambda: torus.marginals(workers=1), lambda: plane.marginals(workers=1), within=8, rounds=3)


def test_torus_samples(race, rng):
    torus, plane = torus_and_grid(256, rng)
    race(lambda: torus.sample(20, rng=0, workers=1), lambda: plane.sample(20, rng=0, workers=1), within=4, rounds=2)


def test_torus_1024_memory(report, fresh_process):
    code = """
        import nbising, numpy
        edges = nbising.grid({side}, {side}, periodic={periodic})
        nbising.Model(edges, numpy.random.default_rng(0).normal(size=len(edges))).log_partition(workers=1)
    """
    fresh_process(code.format(side=64, periodic=True))  # compiles
    torus, plane = (fresh_process(code.format(side=1024, periodic=periodic))[2] for periodic in (True, False))
    report(torus / plane, "times the RAM", at_most=3, note=f"{torus:.2f} GB against {plane:.2f} GB")


@pytest.mark.parametrize("faces", [2, 5, 8, 11])
def test_fields_in_the_bulk_against_one(race, rng, faces):
    edges = grid(100, 100)
    couplings, sites = 0.5 * rng.normal(size=len(edges)), rng.choice(10_000, faces, replace=False)
    more, fewer = (Model(edges, couplings, np.isin(np.arange(10_000), sites[:count]) * 0.5) for count in (faces, 1))
    more.log_partition()
    race(lambda: more.log_partition(workers=1), lambda: fewer.log_partition(workers=1), within=2.0 ** (faces - 1))
