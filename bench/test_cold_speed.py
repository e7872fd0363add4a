"""Cold models, as multiples of their own time when warm."""

import graphs
import numpy as np
import pytest

from nbising import Model, grid

WARM = 0.5


@pytest.mark.parametrize(
    ("kind", "beta", "within"), [("binary", 3, 4), ("binary", 10, 20), ("gaussian", 10, 20), ("gaussian", 30, 80)]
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


def test_batch_on_grid_32_at_beta_10(race, rng):
    edges = grid(32, 32)
    model = Model(edges, rng.choice([-1.0, 1.0], (200, len(edges))))
    race(lambda: model.log_partition(beta=10, workers=1), lambda: model.log_partition(beta=WARM, workers=1), within=12)


def test_forced_wall_on_grid_256(race):
    rim = graphs.rim(256, 256)
    options = {"given": dict(zip(rim.tolist(), np.where(rim % 256 < 128, 1, -1).tolist())), "workers": 1}
    model = Model(grid(256, 256), 1.0)
    race(lambda: model.log_partition(beta=1.2, **options), lambda: model.log_partition(beta=0.3, **options), within=6)
