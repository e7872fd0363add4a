"""Cold models, as multiples of their own time when warm."""

import graphs
import numpy as np
import pytest

from nbising import Model, grid, lattice

WARM = 0.5


@pytest.mark.parametrize(
    ("kind", "beta", "within"),
    [("binary", 3, 4), ("binary", 10, 20), ("binary", 30, 100), ("gaussian", 10, 15), ("gaussian", 30, 80)],
)
def test_mean_of_eight_on_grid_128(race, rng, kind, beta, within):
    edges = grid(128, 128)
    model = Model(edges, graphs.couplings(kind, 8 * len(edges), rng).reshape(8, -1))
    race(
        lambda: model.log_partition(beta=beta, workers=1),
        lambda: model.log_partition(beta=WARM, workers=1),
        within=within,
        rounds=3,
    )


@pytest.mark.parametrize("members", [60, 200], ids=["without lanes", "warm in lanes"])
def test_batch_on_grid_32_at_beta_10(race, rng, members):
    edges = grid(32, 32)
    model = Model(edges, rng.choice([-1.0, 1.0], (members, len(edges))))
    race(lambda: model.log_partition(beta=10, workers=1), lambda: model.log_partition(beta=WARM, workers=1), within=10)


def test_forced_wall_on_grid_256(race):
    rim = graphs.rim(256, 256)
    options = {"given": dict(zip(rim.tolist(), np.where(rim % 256 < 128, 1, -1).tolist())), "workers": 1}
    model = Model(grid(256, 256), 1.0)
    race(lambda: model.log_partition(beta=1.2, **options), lambda: model.log_partition(beta=0.3, **options), within=6)


def test_seam_on_torus_128(race):
    plain = Model(grid(128, 128, periodic=True), 1.0)
    seamed = plain.with_couplings(np.r_[np.ones(2 * 128**2 - 128), -np.ones(128)])
    race(lambda: seamed.log_partition(workers=1), lambda: plain.log_partition(workers=1), within=10, rounds=9)


def test_degeneracy_of_a_seam_on_torus_128(race):
    plain = Model(grid(128, 128, periodic=True), 1.0)
    seamed = plain.with_couplings(np.r_[np.ones(2 * 128**2 - 128), -np.ones(128)])
    race(lambda: seamed.log_degeneracy(workers=1), lambda: plain.log_degeneracy(workers=1), rounds=3)


def test_thermodynamics_of_an_odd_antiferromagnet(race):
    odd, even = (Model(grid(side, side, periodic=True), -1.0) for side in (33, 32))
    options = {"beta": 1 / np.linspace(0.5, 5, 200), "workers": 1}
    race(lambda: odd.thermodynamics(**options), lambda: even.thermodynamics(**options), within=10, rounds=1)


def test_ground_state_of_an_odd_triangular_antiferromagnet(race):
    odd, even = (
        Model(lattice("triangular", side, side, periodic=True).edges, np.repeat([-1, -1, -0.5], side**2))
        for side in (33, 32)
    )
    race(lambda: odd.ground_state(workers=1), lambda: even.ground_state(workers=1), within=10)
