"""The density of states."""

import time

import pytest

from nbising import Model, grid


@pytest.mark.parametrize(("side", "values", "goal"), [(32, [1], 10), (16, [-1, 1], 1)], ids=["32", "glass of 16"])
def test_density_of_a_torus(report, rng, side, values, goal):
    Model(grid(8, 8, periodic=True), 1.0).density_of_states()  # loads the kernels
    model = Model(grid(side, side, periodic=True), rng.choice(values, 2 * side**2))
    start = time.perf_counter()
    model.density_of_states(workers=1)
    report(time.perf_counter() - start, "s", at_most=goal)


def test_density_of_twice_the_side(race):
    large, small = (Model(grid(side, side, periodic=True), 1.0) for side in (24, 12))
    race(lambda: large.density_of_states(workers=1), lambda: small.density_of_states(workers=1), within=2**7, rounds=2)


def test_density_on_two_threads(race):
    model = Model(grid(24, 24, periodic=True), 1.0)
    race(lambda: model.density_of_states(workers=2), lambda: model.density_of_states(workers=1), faster=1.6, rounds=3)
