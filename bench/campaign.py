"""The evidence for the accuracy promise on cold models.

    python bench/campaign.py [--small 2000] [--large 100] [--workers N] [--first-seed 0]

Small models are held against variable elimination in extended precision, with nbising's own elimination
switched off so that the Pfaffian has to cope. Large ones are held against the Pfaffian at more than twice
the bits that it chose, on a renumbered copy. Exits with 1 if any result breaks the promise silently.
"""

import argparse
import collections
import logging
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from nbising._planar import trust
from nbising._planar.solver import PlanarSolver
from tqdm import tqdm

import nbising
from nbising._tree import plan

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import cold_models
import graphs
import oracles


class Bits(logging.Handler):
    """The highest precision that a call reported."""

    most = 53

    def emit(self, record):
        if found := re.search(r"trying (\d+)", record.getMessage()):
            self.most = max(self.most, int(found[1]))


BITS = Bits()


def prepare():
    plan.PFAFFIAN_FROM, plan._ALTERNATIVE_WIDTH = 0, 0
    logging.getLogger("nbising.precision").addHandler(BITS)
    logging.getLogger("nbising.precision").setLevel(logging.INFO)


def judge_large(seed):
    rng = np.random.default_rng(seed)
    kind, side = cold_models.KINDS[seed % 4], int(rng.integers(24, 57))
    edges, beta = (
        graphs.mesh(side * side // 2, rng) if seed % 3 == 0 else graphs.lattice(side, side),
        60 ** rng.random(),
    )
    j = beta * graphs.couplings(kind, len(edges), rng)
    model = nbising.Model(edges, j)
    log_z, found = model.log_partition(workers=1), model.marginals(workers=1)
    precision = next(rung for rung in trust.LADDER if rung.bits > 2 * BITS.most + 100)
    usual, PlanarSolver._settle, plan.LARGE_FROM = (
        (PlanarSolver._settle, plan.LARGE_FROM),
        lambda _, run: run(precision),
        0,
    )
    try:
        exact = nbising.Model(rng.permutation(model.n)[edges], j).marginals(workers=1)
    finally:
        PlanarSolver._settle, plan.LARGE_FROM = usual
    error = max(abs(value - exact.log_partition) for value in (log_z, found.log_partition)) / oracles.promised(j)
    name = f"{kind}, {model.n} spins, beta {beta:.3g}, seed {seed}"
    return cold_models.Verdict(name, error, abs(found.correlations - exact.correlations).max() / 1e-8, 0)


def attempt(task):
    judge, seed = task
    BITS.most = 53
    try:
        return judge(seed), BITS.most
    except nbising.PrecisionError as error:
        return None, f"seed {seed}: {error}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--small", type=int, default=2000)
    parser.add_argument("--large", type=int, default=100)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    options, broken = parser.parse_args(), 0
    for name, judge, count in (("small", cold_models.judge, options.small), ("large", judge_large, options.large)):
        with ProcessPoolExecutor(options.workers, initializer=prepare) as pool:
            outcomes = list(
                tqdm(pool.map(attempt, [(judge, options.first_seed + k) for k in range(count)]), name, count)
            )
        verdicts = [verdict for verdict, _ in outcomes if verdict]
        failures = [verdict for verdict in verdicts if not cold_models.holds(verdict)]
        broken += len(failures)
        print(f"{name}: {len(verdicts)} answered, {count - len(verdicts)} refused, {len(failures)} broke the promise")
        for line in [*failures, *(reason for verdict, reason in outcomes if not verdict)]:
            print(" ", line)
        if verdicts:
            print("  worst log Z, as a share of the tolerance:", max((float(v.log_z), v.name) for v in verdicts))
            print("  worst marginal, likewise:", max((float(v.marginals), v.name) for v in verdicts))
            print("  models by most bits used:", sorted(collections.Counter(b for v, b in outcomes if v).items()))
    return broken > 0


if __name__ == "__main__":
    sys.exit(main())
