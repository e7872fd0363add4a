"""Ground states of tied and nearly tied models, against a ±1 glass on the same graph."""

import pytest
from frustrated import MODELS, tied_model

# In these, the least join needs long detours through a region in which every link is tight. PyMatching then nests
# its blossoms deeply however the ties are broken, so their ratios are reported on a smaller lattice, with no target.
DETOURS = ("strong rim fields", "10% diluted", "a few rigid", "bowl")


def against_a_glass(race, rng, name, side, **target):
    model = tied_model(name, side, rng)
    glass = model.with_couplings(rng.choice([-1.0, 1.0], len(model.edges)), model.fields)
    race(model.ground_state, glass.ground_state, rounds=3, **target)


def test_triangular_antiferromagnet_over_a_glass(race, rng):
    against_a_glass(race, rng, "triangular", 96, within=4)


@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("triangular", *DETOURS)])
def test_ties_over_a_glass(race, rng, name):
    against_a_glass(race, rng, name, 96, within=8)


@pytest.mark.parametrize("name", DETOURS)
def test_detours_over_a_glass(race, rng, name):
    against_a_glass(race, rng, name, 48)
