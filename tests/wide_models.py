"""Models on which an estimate could be wrong without saying so, small enough for an exact answer."""

from typing import NamedTuple

import graphs
import numpy as np
import surface_graphs

import nbising

CRITICAL = np.log(1 + np.sqrt(2)) / 2


def kings(rows, cols):
    """A grid with both diagonals."""
    index = np.arange(rows * cols).reshape(rows, cols)
    falling = np.column_stack([index[:-1, :-1].ravel(), index[1:, 1:].ravel()])
    rising = np.column_stack([index[1:, :-1].ravel(), index[:-1, 1:].ravel()])
    return np.concatenate([nbising.grid(rows, cols), falling, rising])


def villain(side):
    """The signs that frustrate every plaquette of a grid."""
    return np.r_[np.repeat((-1.0) ** np.arange(side), side - 1), np.ones(side * (side - 1))]


def _square(rng, least=10, most=15):
    return nbising.grid(*2 * [rng.integers(least, most)])


def _gaussian(edges, rng, field=0.0):
    return edges, rng.normal(size=len(edges)), field * rng.normal(size=graphs.size(edges))


def _binary(edges, rng, field=0.0):
    return edges, rng.choice([-1.0, 1.0], len(edges)), field * rng.choice([-1.0, 1.0], graphs.size(edges))


def _random_fields(edges, rng):
    return edges, 1.0, rng.choice([0.3, 1, 2]) * rng.normal(size=graphs.size(edges))


def _villain(rng):
    side = rng.integers(8, 15)
    return nbising.grid(side, side), villain(side), rng.choice([0, 0, 1])


def _forced_wall(rng):
    side = rng.integers(10, 24)
    fields = np.zeros((side, side))
    fields[:, 0] = 3
    fields[:, -1] = -3
    return nbising.grid(side, side), 1.0, fields.ravel()


def _frustrated(rng):
    kind, side = [("triangular", rng.integers(8, 14)), ("kagome", rng.integers(5, 8))][rng.integers(2)]
    return nbising.lattice(kind, side, side).edges, -1.0, rng.choice([0, 0, 1, 2])


def _torus(rng):
    return surface_graphs.square_torus(rng.integers(5, 9), rng.integers(4, 8))


def _diluted(rng):
    edges = _square(rng, 12, 18)
    return _gaussian(surface_graphs.compacted(edges[rng.random(len(edges)) < 0.75]), rng, 1.0)


def _two_phases(rng):
    """A ferromagnet whose weak fields leave its mirror image some weight, on a graph of uneven density."""
    shape = rng.integers(4)
    if shape == 0:
        edges = graphs.clique_sum(120, rng, largest=90, chain=rng.random() < 0.5, keep=0.95)
    elif shape == 1:
        edges = graphs.mesh(rng.integers(60, 160), rng)
    else:
        side = rng.integers(10, 14)
        denser_half = kings(side // 2, side)
        if shape == 3:
            denser_half = denser_half[::2]
        edges = np.concatenate([nbising.grid(side, side), denser_half])
    fields = np.zeros(graphs.size(edges))
    count = rng.choice([1, 3, len(fields)])
    fields[rng.choice(len(fields), count, replace=False)] = rng.choice([0.05, 0.3, 1]) * rng.normal(size=count)
    return edges, 1.0, fields


# Each gives edges, couplings and fields.
FAMILIES = {
    "Gaussian glass": lambda rng: _gaussian(_square(rng, 12, 25), rng),
    "±1 glass": lambda rng: _binary(_square(rng, 12, 25), rng),
    "Gaussian glass with fields": lambda rng: _gaussian(_square(rng), rng, rng.choice([0.1, 1])),
    "±1 glass with fields": lambda rng: _binary(_square(rng), rng, 1.0),
    "random fields": lambda rng: _random_fields(_square(rng), rng),
    "critical ferromagnet": lambda rng: (_square(rng, 12, 33), 1.0, 0.0),
    "uniform in a field": lambda rng: (_square(rng), rng.choice([-1, 1]), rng.choice([0.01, 1, 2, 4])),
    "Villain": _villain,
    "frustrated antiferromagnet": _frustrated,
    "forced wall": _forced_wall,
    "glass on a torus": lambda rng: _binary(_torus(rng), rng, rng.choice([0, 1])),
    "uniform torus": lambda rng: (_torus(rng), rng.choice([-1, 1]), rng.choice([0, 0.5])),
    "mesh": lambda rng: _gaussian(graphs.mesh(rng.integers(60, 160), rng), rng, rng.choice([0, 1])),
    "both diagonals": lambda rng: _gaussian(kings(rng.integers(8, 12), rng.integers(8, 12)), rng, 1.0),
    "diluted": _diluted,
    "two phases": _two_phases,
}
BETAS = (0.3, 0.5, 1, 1, 2, 3, 5, 8, 10, 20, 50, 60, 200)


class Trial(NamedTuple):
    name: str
    family: str
    tolerance: float
    converged: bool
    said: float
    true: float  # the error of log Z
    marginal: float  # the largest error of one

    @property
    def is_wrong(self):
        return self.converged and not self.true <= self.tolerance


def trial(seed):
    rng = np.random.default_rng(seed)
    family = list(FAMILIES)[seed % len(FAMILIES)]
    edges, couplings, fields = FAMILIES[family](rng)
    beta = CRITICAL if family == "critical ferromagnet" else float(rng.choice(BETAS))
    if "±1" in family or "Gaussian" in family:
        beta = min(beta, 50.0)  # or the exact answer takes long
    names = rng.permutation(graphs.size(edges))
    model = nbising.Model(names[edges], couplings, np.broadcast_to(fields, len(names))[np.argsort(names)])
    tolerance = float(rng.choice([1e-2, 1e-4, 1e-6, 1e-6, 1e-8]))
    max_bond = int(rng.choice([4, 8, 16, 16, 32, 32, 64], p=[0.1, 0.2, 0.2, 0.2, 0.13, 0.13, 0.04]))

    found = nbising.estimate(model, beta=beta, tolerance=tolerance, max_bond=max_bond, workers=1)
    exact = model.marginals(beta=beta, workers=1)
    marginal = max(abs(ours - theirs).max() for ours, theirs in zip(found[1:3], exact[1:]))
    name = f"seed {seed} ({family}; {model.n} spins; beta {beta:g}; bond {max_bond})"
    true = abs(found.log_partition - exact.log_partition)
    return Trial(name, family, tolerance, found.converged, found.error, true, float(marginal))
