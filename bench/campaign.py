"""The evidence for the accuracy promise.

    python bench/campaign.py [PART[=COUNT] ...] [--first-seed 0] [--workers N] [--cover]

Without a part, all of them run. The first two have default settings.

    routes        the differential test of tests/differential. With --cover, it prints a few seeds that between them
                  reach every pair of a query and a route, for tests/test_default_routes.py
    wide          `estimate`, against exact answers: it must never be converged and wrong

In the others, the Pfaffian is made to solve cold models without help from elimination.

    small         log Z and every marginal, against nbising's own elimination, which cannot cancel
    independent   log Z and three marginals, against the tests' elimination in extended precision
    large         log Z and every correlation, against the Pfaffian on a renumbered copy at over 1.5 times the bits
    thermal       the entropy and the heat capacity, against those that elimination gives
    ground        proven ground states of tori, with and without a tolerance, against elimination's
    batches       log Z of 200 small models each, and every marginal of 40 of them, against elimination
    lanes         log Z of 500 small planar models each at beta 0.5 to 6, all tried in vector lanes, likewise
    seams         log Z and the correlations of ordered tori with seams, some frustrated, likewise
    walls         log Z of 40 ferromagnets each, with a forced wall and a few negative couplings, likewise
    terms         hubs, repeated edges and balanced fields, against closed forms

Exits with 1 if any result breaks the promise silently.
"""

import argparse
import collections
import contextlib
import logging
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
from tqdm import tqdm

import nbising
from nbising import _routes as routes
from nbising._pfaffian import ladder, precision

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import cold_models
import differential
import graphs
import many_terms
import oracles
import surface_graphs
import wide_models
from cold_models import Verdict

COUNTS = {
    "routes": 20_000,
    "wide": 6400,
    "small": 9000,
    "independent": 900,
    "large": 100,
    "thermal": 500,
    "ground": 1000,
    "batches": 2500,
    "lanes": 1000,
    "seams": 1000,
    "walls": 500,
    "terms": 1_000_000,
}
SEEDS_APART = 100_000
ALL_RECIPES = cold_models.RECIPES + cold_models.HARDER_RECIPES
WARMEST = 2.0
COLDEST = 50.0  # beta is log-uniform up to this, where the rungs of float64 limbs decide
DEEPEST = 1000.0  # and to this for one model in DEEP_EVERY, where digits do
DEEP_EVERY = 101  # shares no factor with the number of recipes
LARGE_SIDES = (24, 32, 40, 48, 56, 64, 128)  # the last in a seventh of the large models
LARGE_SHAPES = ("grid", "torus", "triangular", "forced wall", "mesh")
THERMAL_WARMEST = 0.3  # so that the thermal part passes through critical points
THERMAL_TOLERANCE = 1e-6
GROUND_SHAPES = {
    "torus": lambda rng: surface_graphs.square_torus(rng.integers(8, 40), rng.integers(6, 9), rng.integers(2)),
    "triangular torus": lambda rng: surface_graphs.triangular_torus(rng.integers(8, 24), rng.integers(5, 8)),
    "grid with strings": lambda rng: graphs.lattice(rng.integers(12, 30), rng.integers(10, 15)),
}
ENERGY_ROUNDING = 1e-15  # of Σ|J| + Σ|h|
# What the two errors of a verdict stand for, where they are not those of log Z and of a marginal.
MEASURES = {"thermal": ("entropy", "heat capacity"), "ground": ("least energy", "energy under a tolerance")}
HUB_BETAS = (1.0, 1013.7, 10137700.3)

rungs_used = []


@contextlib.contextmanager
def pfaffian_alone():
    """Every piece that can goes to the Pfaffian, and stays there. The rungs that it tries are noted."""
    attempt = ladder.Climb._attempt

    def noting(climb, rung, chosen):
        rungs_used.append(rung.bits)
        attempt(climb, rung, chosen)

    with (
        mock.patch.object(routes, "PFAFFIAN_FROM", 0),
        mock.patch.object(routes, "HAND_OVER_WIDTH", 0),
        mock.patch.object(routes, "HAND_OVER_MARGIN", 0),
        mock.patch.object(ladder.Climb, "_attempt", noting),
    ):
        yield


@contextlib.contextmanager
def elimination_alone():
    with mock.patch.object(routes, "PFAFFIAN_FROM", np.inf), mock.patch.object(routes, "MOST_STRINGS", 0):
        yield


def coldest_for(seed):
    return DEEPEST if seed % DEEP_EVERY == 0 else COLDEST


def compare(name, log_z, found, exact, tolerance, rarity=0.0):
    error = max(abs(value - exact.log_partition) for value in (log_z, found.log_partition))
    marginal = max(abs(ours - theirs).max() for ours, theirs in zip(found[1:], exact[1:]))
    return Verdict(name, error / tolerance, marginal / 1e-8, rarity)


def judge_small(seed):
    name, edges, j, h, _, rng = cold_models.draw(seed, coldest_for(seed), ALL_RECIPES, WARMEST)
    options = {"given": None if h.any() else {0: 1}, "workers": 1}
    with elimination_alone():
        exact = nbising.Model(edges, j, h).marginals(**options)
    with pfaffian_alone():
        model = nbising.Model(edges, j, h, max_width=0)
        log_z, found = model.log_partition(**options), model.marginals(**options)
        rarity = cold_models.is_impossibly_rare(model, exact.log_partition, rng) if seed % 5 == 0 else 0.0
    return compare(name, log_z, found, exact, oracles.promised(j, h), rarity)


def judge_independently(seed):
    with pfaffian_alone():
        return cold_models.judge(seed, coldest_for(seed), ALL_RECIPES, WARMEST)


def judge_large(seed):
    rng = np.random.default_rng(seed)
    kind, shape = rng.choice(cold_models.HARDER_KINDS), LARGE_SHAPES[seed % len(LARGE_SHAPES)]
    side = LARGE_SIDES[seed % len(LARGE_SIDES)]
    edges = {
        "torus": lambda: nbising.grid(side, side, periodic=True),
        "triangular": lambda: cold_models.triangulated(side, side),
        "mesh": lambda: graphs.mesh(side * side // 2, rng),
    }.get(shape, lambda: graphs.lattice(side, side))()
    beta = WARMEST * ((12 if side > 64 else 30) / WARMEST) ** rng.random()
    j, h = cold_models.couplings(kind, edges, beta, rng), np.zeros(graphs.size(edges))
    if shape == "forced wall":
        h[::side], h[side - 1 :: side] = 4 * abs(j).max(), -4 * abs(j).max()
    with pfaffian_alone():
        model = nbising.Model(edges, j, h)
        log_z, found = model.log_partition(workers=1), model.marginals(workers=1)
    # A ladder that starts higher up. Its first pass is believed on its pivots or on the word of its twin, as ever.
    least_bits = 1.5 * max(rungs_used)
    first = next(k for k, rung in enumerate(precision.LADDER) if rung.bits > least_bits)
    names = rng.permutation(model.n)
    with mock.patch.object(precision, "LADDER", precision.LADDER[first:]):
        exact = nbising.Model(names[edges], j, h[np.argsort(names)]).marginals(workers=1)
    exact = exact._replace(magnetizations=exact.magnetizations[names])
    name = f"{kind} {shape}, side {side}, beta {beta:.3g}, seed {seed}"
    return compare(name, log_z, found, exact, oracles.promised(j, h))


def judge_thermal(seed):
    name, edges, j, h, _, _ = cold_models.draw(seed, COLDEST, ALL_RECIPES, THERMAL_WARMEST)
    with elimination_alone():
        exact = nbising.Model(edges, j, h).thermodynamics(workers=1)
    with pfaffian_alone():
        found = nbising.Model(edges, j, h, max_width=0).thermodynamics(workers=1)
    scale = len(h) + exact.heat_capacity
    entropy = abs(found.entropy - exact.entropy) / (THERMAL_TOLERANCE * np.sqrt(scale))
    heat_capacity = abs(found.heat_capacity - exact.heat_capacity) / (THERMAL_TOLERANCE * scale)
    return Verdict(name, entropy, heat_capacity, 0.0)


def judge_ground(seed):
    rng = np.random.default_rng(seed)
    kind = rng.choice(list(cold_models.GROUND_KINDS))
    shape = rng.choice(list(GROUND_SHAPES))
    edges = GROUND_SHAPES[shape](rng)
    j = cold_models.GROUND_KINDS[kind](rng, len(edges))
    h = np.zeros(graphs.size(edges))
    if "strings" in shape:
        h[rng.choice(len(h), 4, replace=False)] = 3 * rng.choice(j, 4)
    tolerance = rng.uniform(0, 4)
    with elimination_alone():
        least = nbising.Model(edges, j, h).ground_state(workers=1).energy
    with pfaffian_alone():
        model = nbising.Model(edges, j, h, max_width=0)
        proven = model.ground_state(workers=1).energy
        near = model.ground_state(tolerance=tolerance, workers=1).energy
    rounding = ENERGY_ROUNDING * (abs(j).sum() + abs(h).sum())
    name = f"{kind} {shape}, seed {seed}"
    return Verdict(name, abs(proven - least) / rounding, (near - least) / (tolerance + rounding), 0.0)


def compare_batch(name, edges, j, h, given):
    """log Z of every member, and the marginals of a fifth of them."""

    def solve(**options):
        model = nbising.Model(edges, j, h, **options)
        found = model.with_couplings(j[: len(j) // 5], h).marginals(given=given, workers=1)
        return model.log_partition(workers=1), np.hstack([found.correlations, found.magnetizations])

    with elimination_alone():
        exact_log_z, exact_means = solve()
    with pfaffian_alone():
        log_z, means = solve(max_width=0)
    errors = abs(log_z - exact_log_z) / [oracles.promised(row, h) for row in j]
    return Verdict(name, errors.max(), abs(means - exact_means).max() / 1e-8, 0.0)


def judge_batch(seed):
    name, edges, j = cold_models.draw_batch(seed)
    return compare_batch(name, edges, j, np.zeros(graphs.size(edges)), given={0: 1})


def judge_lanes(seed):
    rng = np.random.default_rng(seed)
    width = rng.integers(2, 10)
    shape = [graphs.lattice, cold_models.triangulated][rng.integers(2)]
    edges = shape(rng.integers(70, 140) // width + 1, width) if seed % 5 else graphs.mesh(rng.integers(65, 100), rng)
    values = [rng.normal(size=1000) / 2, [-1, 1], [-1, *[1] * 7], [-1, 0, 1, 1, 1]][rng.integers(4)]
    j = rng.choice(values, (500, len(edges))) * rng.uniform(0.5, 6, (500, 1))
    with elimination_alone():
        exact = nbising.Model(edges, j).log_partition(workers=1)
    with mock.patch.object(routes, "STRONGEST_USUAL", np.inf):
        errors = abs(nbising.Model(edges, j).log_partition(workers=1) - exact)
    return Verdict(f"seed {seed}", (errors / [oracles.promised(row) for row in j]).max(), 0.0, 0.0)


def judge_seams(seed):
    rng = np.random.default_rng(seed)
    cols = rng.integers(4, 9)
    edges = [surface_graphs.square_torus, surface_graphs.triangular_torus][rng.integers(2)](rng.integers(5, 20), cols)
    seams = np.array([np.ptp(edges // cols, axis=1) > 1, np.ptp(edges % cols, axis=1) > 1])
    is_negative = np.logical_xor.reduce(seams[[[0], [1], [0, 1]][rng.integers(3)]])
    is_negative ^= rng.random(len(edges)) < rng.choice([0, 0, 0.01, 0.04])
    spread = rng.choice([0, 0.1, 0.9])
    beta = 0.8 * rng.choice([30, 300]) ** rng.random()
    j = np.where(is_negative, -beta, beta) * rng.uniform(1 - spread, 1 + spread, len(edges))
    j[rng.random(len(edges)) < rng.choice([0, 0, 0.1])] = 0.0
    with elimination_alone():
        exact = nbising.Model(edges, j).marginals(workers=1)
    with pfaffian_alone():
        model = nbising.Model(edges, j, max_width=0)
        log_z, found = model.log_partition(workers=1), model.marginals(workers=1)
    return compare(f"beta {beta:.3g}, seed {seed}", log_z, found, exact, oracles.promised(j))


def judge_walls(seed):
    return compare_batch(*cold_models.draw_walls(seed), given=None)


def judge_terms(recipe):
    family, terms, beta = recipe
    return Verdict(f"{family}, beta {beta:g}", *many_terms.errors(many_terms.FAMILIES[family](terms, beta)), 0.0)


def attempt(task):
    """The verdict and the most bits used, or None and the reason for a refusal."""
    judge, argument = task
    rungs_used.clear()
    try:
        return judge(argument), max(rungs_used, default=53)
    except (nbising.PrecisionError, nbising.IntractableError) as error:
        return None, f"{argument}: {error}"


def report(part, outcomes):
    """Prints a part's results, and returns how many broke the promise."""
    verdicts = [verdict for verdict, _ in outcomes if verdict]
    failures = [verdict for verdict in verdicts if not cold_models.holds(verdict)]
    refusals = [reason for verdict, reason in outcomes if not verdict]
    print(f"{part}: {len(verdicts)} answered, {len(refusals)} refused, {len(failures)} broke the promise")
    for line in [*failures, *refusals]:
        print(" ", line)
    if verdicts:
        first, second = MEASURES.get(part, ("log Z", "marginal"))
        print(f"  worst {first}, as a share of the tolerance:", max((float(v.log_z), v.name) for v in verdicts))
        print(f"  worst {second}, likewise:", max((float(v.marginals), v.name) for v in verdicts))
        bits = collections.Counter(most for verdict, most in outcomes if verdict)
        print("  models by most bits used:", sorted(bits.items()), flush=True)
    return len(failures)


def judge_routes(seed):
    logging.getLogger("nbising").setLevel(logging.ERROR)  # `fit` and `estimate` are stopped short on purpose
    start = time.process_time()
    try:
        outcome = differential.judge(seed)
    except Exception as error:  # a refusal counts too, since every case is tractable
        outcome = differential.Outcome(f"seed {seed} raised {error!r}", {"a query": np.inf}, set())
    return outcome, time.process_time() - start


def report_routes(seeds, timed, wants_cover):
    """Prints the differential test's results, and returns how many were wrong."""
    outcomes = [outcome for outcome, _ in timed]
    misses = [miss for outcome in outcomes for miss in outcome.misses]
    print(f"routes: {len(outcomes)} cases, {len(misses)} misses", *misses, sep="\n  ")
    for query in sorted({query for outcome in outcomes for query in outcome.errors}):
        errors = [outcome.errors[query] for outcome in outcomes if query in outcome.errors]
        print(f"  {query}: {len(errors)} cases, the worst at {max(errors):.2g} of the tolerance")
    counts = collections.Counter(pair for outcome in outcomes for pair in outcome.reached)
    possible = differential.routes.possible()
    print(f"  {len(possible & set(counts))} of {len(possible)} pairs of a query and a route were reached")
    print("  the rarest:", counts.most_common()[:-4:-1])
    print("  never reached:", by_route(possible - set(counts)))
    print("  not declared:", by_route(set(counts) - possible), flush=True)
    if wants_cover:
        print("  covering seeds:", covering_seeds(dict(zip(seeds, timed)), set(counts)))
    is_whole = len(outcomes) < COUNTS["routes"] or set(counts) == possible
    return len(misses) + (not is_whole)


def by_route(pairs):
    return {route: sorted(query for query, own in pairs if own == route) for _, route in sorted(pairs)}


def covering_seeds(timed, wanted):
    """Greedily, by the new pairs for each second."""
    chosen = []
    while wanted:
        gains = {seed: len(outcome.reached & wanted) / (seconds + 0.1) for seed, (outcome, seconds) in timed.items()}
        chosen.append(max(gains, key=gains.get))
        wanted = wanted - timed[chosen[-1]][0].reached
    return tuple(sorted(chosen))


def judge_wide(seed):
    logging.getLogger("nbising.estimate").setLevel(logging.ERROR)
    return wide_models.trial(seed)


def report_wide(trials):
    """Prints how well the error of an estimate can be believed, and returns how often it could not."""
    wrong = [trial for trial in trials if trial.is_wrong]
    converged = [trial for trial in trials if trial.converged]
    print(f"wide: {len(trials)} models, {len(converged)} converged, {len(wrong)} of them wrongly", *wrong, sep="\n  ")
    print("  the worst converged:", max((trial.true / trial.tolerance, trial.name) for trial in converged))
    understated = [trial for trial in trials if trial.true > trial.said + 1e-9]
    print(
        f"  {len(understated)} errors were understated, such as",
        *sorted(understated, key=lambda t: t.said)[:5],
        sep="\n    ",
    )
    for tolerance in sorted({trial.tolerance for trial in converged}):
        errors = [trial.marginal for trial in converged if trial.tolerance == tolerance]
        print(f"  worst marginal at {tolerance:g}: median, 99% and all", np.quantile(errors, [0.5, 0.99, 1]))
    totals = collections.Counter(trial.family for trial in trials)
    print(
        "  converged:",
        {name: f"{sum(t.family == name for t in converged)}/{n}" for name, n in totals.items()},
        flush=True,
    )
    return len(wrong)


JUDGES = {
    "small": judge_small,
    "independent": judge_independently,
    "large": judge_large,
    "thermal": judge_thermal,
    "ground": judge_ground,
    "batches": judge_batch,
    "lanes": judge_lanes,
    "seams": judge_seams,
    "walls": judge_walls,
    "terms": judge_terms,
}


def run_part(part, count, options, pool):
    """Returns how many results were wrong."""
    # The parts draw from the same recipes, so each has seeds of its own.
    first = options.first_seed + SEEDS_APART * list(COUNTS).index(part)
    seeds = range(first, first + count)

    def run(function, cases):
        return list(tqdm(pool.map(function, cases), part, len(cases), disable=None))

    if part == "routes":
        return report_routes(seeds, run(judge_routes, seeds), options.cover)
    if part == "wide":
        return report_wide(run(judge_wide, seeds))
    cases = (
        [(family, count, beta) for family in many_terms.FAMILIES for beta in HUB_BETAS] if part == "terms" else seeds
    )
    return report(part, run(attempt, [(JUDGES[part], case) for case in cases]))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART[=COUNT]", default=list(COUNTS))
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes; by default one per core")
    parser.add_argument("--cover", action="store_true")
    options = parser.parse_args()
    broken = 0
    with ProcessPoolExecutor(options.workers) as pool:
        for part, _, count in (word.partition("=") for word in options.parts):
            broken += run_part(part, int(count or COUNTS[part]), options, pool)
    return broken > 0


if __name__ == "__main__":
    sys.exit(main())
