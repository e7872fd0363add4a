"""Seeded cold models, each judged against an independent exact method. bench/campaign.py runs thousands."""

import itertools
from typing import NamedTuple

import graphs
import numpy as np
import oracles
import surface_graphs

import nbising

KINDS = ("gaussian", "binary", "diluted", "heavy", "ferro")
SHAPES = {
    "grid": lambda rng: graphs.lattice(*rng.integers(6, 12, 2)),
    "strip": lambda rng: graphs.lattice(rng.integers(20, 70), rng.integers(4, 8)),
    "mesh": lambda rng: graphs.mesh(rng.integers(40, 120), rng),
    "clique sum": lambda rng: graphs.clique_sum(150, rng, largest=50, chain=rng.random() < 0.5, keep=0.95),
}
RECIPES = list(itertools.product(KINDS, SHAPES))

# Structured frustration, tori, strings and forced walls.
HARDER_KINDS = (*KINDS, "antiferro", "stripes", "blurred")
HARDER_SHAPES = {
    "wide strip": lambda rng: graphs.lattice(rng.integers(12, 50), rng.integers(8, 12)),
    "triangular strip": lambda rng: triangulated(rng.integers(10, 40), rng.integers(4, 10)),
    "kagome strip": lambda rng: nbising.lattice("kagome", rng.integers(6, 25), rng.integers(3, 6)).edges,
    "cubic": lambda rng: graphs.cubic(int(rng.integers(60, 200)), rng),
    "thinned mesh": lambda rng: surface_graphs.diluted(graphs.mesh(rng.integers(60, 160), rng), 0.2, rng),
    "torus": lambda rng: surface_graphs.square_torus(rng.integers(5, 30), rng.integers(4, 6), rng.integers(2)),
    "triangular torus": lambda rng: surface_graphs.triangular_torus(rng.integers(5, 15), rng.integers(4, 6)),
    "honeycomb torus": lambda rng: surface_graphs.honeycomb_torus(rng.integers(5, 15), 4),
    "grid with strings": lambda rng: graphs.lattice(rng.integers(8, 25), rng.integers(7, 10)),
    "torus with strings": lambda rng: surface_graphs.square_torus(rng.integers(6, 16), 5),
    "forced wall": lambda rng: graphs.lattice(rng.integers(10, 70), rng.integers(6, 10)),
}
HARDER_RECIPES = list(itertools.product(HARDER_KINDS, HARDER_SHAPES))

# Small graphs for whole batches. A fault that shows in one model of 10,000 needs far more than one call for each.
BATCH_SHAPES = {
    "cubic": lambda rng: graphs.cubic(int(rng.integers(60, 200)), rng),
    "triangular torus": lambda rng: surface_graphs.triangular_torus(rng.integers(5, 10), rng.integers(4, 6)),
    "torus": lambda rng: surface_graphs.square_torus(rng.integers(5, 14), rng.integers(4, 7), rng.integers(2)),
    "honeycomb torus": lambda rng: surface_graphs.honeycomb_torus(rng.integers(5, 10), 4),
    "grid": lambda rng: graphs.lattice(*rng.integers(8, 12, 2)),
    "triangular strip": lambda rng: triangulated(rng.integers(8, 20), rng.integers(5, 9)),
    "kagome strip": lambda rng: nbising.lattice("kagome", rng.integers(6, 12), rng.integers(3, 6)).edges,
    "thinned mesh": lambda rng: surface_graphs.diluted(graphs.mesh(rng.integers(60, 160), rng), 0.2, rng),
}
BATCH_KINDS = ("binary", "blurred", "diluted", "gaussian", "heavy")
BATCH_SIZE = 200
WALLS_SIZE = 40

# Couplings for ground states: whole, tied, real, and too fine or too widely spread for matching's 24 bits.
GROUND_KINDS = {
    "±1": lambda rng, m: rng.choice([-1.0, 1.0], m),
    "whole": lambda rng, m: rng.integers(-3, 4, m).astype(float),
    "large whole": lambda rng, m: np.rint(1e5 * rng.normal(size=m)),
    "tenths": lambda rng, m: rng.choice([-0.3, -0.1, 0.0, 0.1, 0.2], m),
    "gaussian": lambda rng, m: rng.normal(size=m),
    "two reals": lambda rng, m: rng.choice([-np.pi, -1, 1, np.pi], m),
    "mixed": lambda rng, m: np.where(rng.random(m) < 0.1, rng.normal(size=m), rng.choice([-1.0, 1.0], m)),
    "below rounding": lambda rng, m: rng.choice([-1.0, 1.0], m) + 1e-9 * rng.normal(size=m),
    "outliers": lambda rng, m: rng.normal(size=m) * np.where(rng.random(m) < 0.1, 1e9, 1.0),
    "half zero": lambda rng, m: rng.normal(size=m) * (rng.random(m) < 0.6),
}


class Case(NamedTuple):
    name: str
    edges: np.ndarray
    couplings: np.ndarray  # times beta
    fields: np.ndarray
    order: list | None  # one that suits the oracle
    rng: np.random.Generator


class Verdict(NamedTuple):
    name: str
    log_z: float  # the error over the promised tolerance
    marginals: float  # likewise
    excess_energy: float  # of a sample over the ground state, times beta, less the entropy that could explain it


def triangulated(rows, cols):
    corners = np.arange(rows * cols).reshape(rows, cols)[:-1, :-1].ravel()
    return np.concatenate([graphs.lattice(rows, cols), np.column_stack([corners, corners + cols + 1])])


def couplings(kind, edges, beta, rng):
    """Times beta. On a square lattice, the stripes are Villain's fully frustrated model or a diluter kin."""
    if kind == "antiferro":
        return np.full(len(edges), -beta)
    if kind == "stripes":
        along_rows = abs(edges[:, 1] - edges[:, 0]) == 1
        width = int(np.median(abs(edges[~along_rows, 1] - edges[~along_rows, 0])))
        return np.where(along_rows & (edges.min(1) // width % rng.integers(2, 5) == 0), -beta, beta)
    if kind == "blurred":
        return beta * graphs.couplings("binary", len(edges), rng) + rng.normal(size=len(edges))
    return beta * graphs.couplings(kind, len(edges), rng)


def draw(seed, coldest, recipes=RECIPES, warmest=1.0):
    rng = np.random.default_rng(seed)
    kind, shape = recipes[seed % len(recipes)]
    edges, beta = (SHAPES | HARDER_SHAPES)[shape](rng), warmest * (coldest / warmest) ** rng.random()
    n, j = graphs.size(edges), couplings(kind, edges, beta, rng)
    h = np.zeros(n)
    if "strings" in shape:
        h[rng.choice(n, 3, replace=False)] = 3 * beta * rng.normal(size=3)
    if shape == "forced wall":  # the long sides are held against each other, too firmly to give way
        cols = int(np.diff(edges).max())
        h[::cols], h[cols - 1 :: cols] = 4 * abs(j).max(), -4 * abs(j).max()
    order = None if shape in ("mesh", "clique sum", "cubic", "thinned mesh") else list(range(n))
    return Case(f"{kind} {shape}, beta {beta:.3g}, seed {seed}", edges, j, h, order, rng)


def draw_batch(seed):
    """A name, edges, and a row of couplings for each member, times its own beta from 2 to 60."""
    rng = np.random.default_rng(seed)
    shape = list(BATCH_SHAPES)[seed % len(BATCH_SHAPES)]
    kind = BATCH_KINDS[seed % len(BATCH_KINDS)]
    edges = BATCH_SHAPES[shape](rng)
    betas = 2 * 30 ** rng.random(BATCH_SIZE)
    return f"{kind} {shape}, seed {seed}", edges, np.array([couplings(kind, edges, beta, rng) for beta in betas])


def draw_walls(seed):
    """A ferromagnet whose long sides are held against each other, at beta 3 to 150: a name, edges, couplings, fields.

    Each member has a few negative couplings, from one to the next of which the wall grows in stages.
    """
    rng = np.random.default_rng(seed)
    rows, cols = rng.integers(12, 70), rng.integers(4, 13)
    edges = (triangulated if rng.integers(4) == 0 else graphs.lattice)(rows, cols)
    beta = 3 * 50 ** rng.random()
    spread = rng.choice([0, 0.01, 0.3])
    j = beta * rng.uniform(1 - spread, 1 + spread, (WALLS_SIZE, len(edges)))
    j[rng.random(j.shape) < rng.choice([0.01, 0.03, 0.06, 0.12], (WALLS_SIZE, 1))] *= -1
    h = np.zeros(rows * cols)
    h[::cols], h[cols - 1 :: cols] = 4 * beta, -4 * beta
    return f"{rows} x {cols}, beta {beta:.3g}, seed {seed}", edges, j, h


def is_impossibly_rare(model, log_z, rng):
    """Above zero if a sample is. Its log probability is -E - log Z, and those below -n log 2 - 40 are never drawn."""
    return log_z + model.energy(model.sample(4, rng=rng, workers=1)).max() - model.n * np.log(2) - 40


def judge(seed, coldest=1000.0, recipes=RECIPES, warmest=1.0):
    name, edges, j, h, order, rng = draw(seed, coldest, recipes, warmest)
    n = len(h)
    oracle, model = (n, edges, j, h), nbising.Model(edges, j, h, max_width=0)
    exact = oracles.log_z(*oracle, order=order)
    if h.any():
        found, mirrors, spins = model.marginals(), 1, (n - 1,)
    else:
        found, mirrors, spins = model.marginals(given={0: 1}), 2, (0, n - 1)
    error = max(abs(model.log_partition() - exact), abs(found.log_partition + np.log(mirrors) - exact))
    # The least saturated correlation is the one most easily got wrong.
    checked = [(found.correlations[e], edges[e]) for e in (abs(found.correlations).argmin(), rng.integers(len(edges)))]
    checked.append((found.magnetizations[n - 1], spins))
    marginal = max(abs(value - oracles.mean_product(pair, *oracle, order=order)) for value, pair in checked)
    return Verdict(name, error / oracles.promised(j, h), marginal / 1e-8, is_impossibly_rare(model, exact, rng))


def holds(verdict):
    return verdict.log_z <= 1 and verdict.marginals <= 1 and verdict.excess_energy <= 0
