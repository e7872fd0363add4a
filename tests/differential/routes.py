"""The ways that a query can take. Each is noticed by a function that only it calls; nothing is forced."""

import contextlib
import pkgutil
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock


class Route(NamedTuple):
    function: str  # as `pkgutil.resolve_name` takes it
    queries: set  # all that can take the route
    applies: Callable = lambda *arguments, **keywords: True  # given the function's arguments


THERMAL = {"log_partition", "marginals", "correlations", "thermodynamics", "sample"}
PASSES = THERMAL | {"log_degeneracy", "upper_bound"}
MODEL = PASSES | {"ground_state"}
WITH_SOURCES = {"correlations", "marginals", "upper_bound"}  # the last two for edges that were left out
SWEEPS = {"estimate", "weighted_samples"}
DECODER = {"log_joint", "decode", "decode_batch", "error_marginals", "fit"}

RUNG = "nbising._pfaffian.ladder:Climb._attempt"
EMBEDDED = "nbising._routes:EmbeddedSolver._answer"
ELIMINATED = "nbising._elimination.solver:EliminationSolver._answer"


def asks(request):
    return lambda solver, question, tasks, *_: tasks.records[request].any()


ROUTES = {
    "elimination": Route("nbising._tree.inference:Inference._run_fused", MODEL | DECODER),
    "planar": Route(EMBEDDED, MODEL | DECODER, lambda solver, *_: not solver.pieces.strings.any()),
    "on a handle": Route(EMBEDDED, MODEL | DECODER, lambda solver, *_: solver.pieces.genera.any()),
    "copies of the apex": Route(
        EMBEDDED, MODEL, lambda solver, *_: (solver.pieces.strings > 2 * solver.pieces.genera).any()
    ),
    "embedded below a navel": Route(EMBEDDED, MODEL, asks("condition")),
    "embedded above a navel": Route(EMBEDDED, MODEL, asks("end_triple")),
    "rough in a ferromagnet": Route(EMBEDDED, PASSES, asks("may_be_rough")),
    "a source": Route(EMBEDDED, WITH_SOURCES, asks("source")),
    "float64 with noise": Route(RUNG, PASSES | DECODER, lambda climb, rung, _: rung.bits == 53 and rung.is_twin),
    "limbs": Route(RUNG, PASSES | DECODER, lambda climb, rung, _: rung.number_format.limbs > 1),
    "graded": Route(RUNG, PASSES | DECODER, lambda climb, rung, _: rung.number_format.is_graded),
    "wide exponents": Route(RUNG, PASSES | DECODER, lambda climb, rung, _: rung.number_format.is_wide),
    "lanes": Route("nbising._routes:answer_warm", PASSES | DECODER - {"decode"}),
    "cold limit": Route("nbising._routes:frozen_log_z", PASSES),
    "digits": Route(RUNG, PASSES, lambda climb, rung, _: rung.number_format.digits),
    "members part ways": Route(
        RUNG, PASSES | DECODER, lambda climb, _, chosen: len(chosen) < len(climb._tasks.records)
    ),
    "threads share a pass": Route("nbising._pfaffian.ladder:Climb._attempt_one", PASSES),
    "handed to elimination": Route(ELIMINATED, MODEL | DECODER),
    "a source handed over": Route(ELIMINATED, WITH_SOURCES, asks("source")),
    "matching": Route("nbising._routes:ground_spins", {"ground_state", "log_degeneracy"}),
    "proof": Route("nbising._routes:proven_spins", {"ground_state", "log_degeneracy"}),
    "minimum cut": Route("nbising._model.ground_states:cut_spins", {"ground_state"}),
    "cut beside the tree": Route("nbising._model.ground_states:_of_members", {"ground_state"}),
    "counting on a surface": Route("nbising._counting.surfaces:Surface.values", {"density_of_states"}),
    "counting above a triangle": Route(
        "nbising._counting.surfaces:Surface.values", {"density_of_states"}, lambda *given: len(given[3])
    ),
    "counting by elimination": Route("nbising._counting.tables:Eliminated.values", {"density_of_states"}),
    "sweep": Route("nbising._model.estimates:tilted", SWEEPS),
    "sweep in two limbs": Route("nbising._sweep.convergence:sweep", {"estimate"}, lambda *given: given[2].limbs == 2),
    "trellis": Route("nbising._trellis.passes:answer", DECODER),
    "trellis in logarithms": Route("nbising._trellis.passes:_answer_in", DECODER, lambda _, logs, __: logs is not None),
    "conditioning on a source": Route("nbising._model.queries:_products_by_conditioning", WITH_SOURCES),
    "terms left out": Route(
        "nbising._model.graphs:ModelGraph._outcome",
        MODEL | {"density_of_states"},
        lambda graph, pattern: len(pattern.idle),
    ),
    "executor": Route(
        "nbising._threads.executors:_carry_out", MODEL | SWEEPS | {"density_of_states"} | DECODER - {"decode"}
    ),
    "bridged cosets": Route("nbising._decoding.blocks:_bridged_sums", DECODER - {"log_joint"}),
    "certain errors": Route("nbising._decoding.dual:Dual._contracted_sums", DECODER),
}


def possible():
    return {(query, name) for name, route in ROUTES.items() for query in route.queries}


@contextlib.contextmanager
def watching():
    """Gives a set, which gathers the names of the routes that are taken meanwhile."""
    taken = set()

    def watched(name, route):
        function = pkgutil.resolve_name(route.function)

        def noting(*arguments, **keywords):
            if route.applies(*arguments, **keywords):
                taken.add(name)
            return function(*arguments, **keywords)

        return mock.patch(route.function.replace(":", "."), noting)

    with contextlib.ExitStack() as patches:
        for name, route in ROUTES.items():
            patches.enter_context(watched(name, route))
        yield taken
