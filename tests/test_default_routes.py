"""A slice of the differential test, and the checks that keep it whole. See `differential`."""

import inspect

import differential
import pytest
from differential import queries, routes

import nbising
from nbising._interface import PieceSolver

FIRST_SEEDS = range(3, 103)
WRONG_IN_1_1 = (107, 805)  # its correlations after a hand-over, and behind a separator that holds the apex
LOST_A_PHASE = 4004448  # in `estimate`, under a tilt that was not convex
# Found by `python bench/campaign.py --cover`: between them, they reach every pair of a query and a route.
COVERING_SEEDS = (
    4000725, 4002116, 4003218, 4003248, 4003332, 4003340, 4003929, 4004357, 4004725, 4005242, 4005472, 4005725,
    4006074, 4006524, 4006526, 4006562, 4006573, 4006599, 4007325, 4008129, 4008718, 4008898, 4008913, 4008916,
    4009345, 4009917, 4010505, 4010874, 4011312, 4699034,
)  # fmt: skip

NOT_QUERIES = {"with_couplings", "from_check_matrix", "to_detector_error_model"}


@pytest.mark.parametrize("seed", [*FIRST_SEEDS, *WRONG_IN_1_1, LOST_A_PHASE])
def test_random_cases(seed):
    assert not differential.judge(seed).misses


def test_every_query_on_every_route_that_it_can_take():
    outcomes = [differential.judge(seed) for seed in COVERING_SEEDS]
    assert not [miss for outcome in outcomes for miss in outcome.misses]
    reached = set().union(*(outcome.reached for outcome in outcomes))
    assert sorted(routes.possible() - reached) == [], "never reached"
    assert sorted(reached - routes.possible()) == [], "reached, but not declared"


def test_every_public_query_has_a_check():
    methods = {name for kind in (nbising.Model, nbising.Decoder) for name, _ in inspect.getmembers(kind, callable)}
    functions = {
        name
        for name, function in inspect.getmembers(nbising, inspect.isfunction)
        if "workers" in inspect.signature(function).parameters
    }
    public = {name for name in methods | functions if not name.startswith("_")}
    assert public - NOT_QUERIES == {name for checks in queries.CHECKS.values() for name in checks}


def test_every_solver_is_watched():
    watched = {route.function for route in routes.ROUTES.values()}
    ours = [solver for solver in PieceSolver.__subclasses__() if solver.__module__.startswith("nbising")]
    assert ours and {f"{solver.__module__}:{solver.__name__}._answer" for solver in ours} <= watched
