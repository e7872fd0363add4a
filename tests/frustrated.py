"""Fully frustrated planar models, whose matchings are full of ties. Each is a square of side x side vertices."""

import graphs
import numpy as np

from nbising import Model


def triangular(side):
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    edges = np.concatenate([graphs.lattice(side, side), np.column_stack([corners, corners + side + 1])])
    return edges, np.full(len(edges), -1.0)


def villain(side):
    """The square lattice with every other row of couplings negative."""
    edges = graphs.lattice(side, side)
    rows = edges // side
    return edges, np.where((rows[:, 0] == rows[:, 1]) & (rows[:, 0] % 2 == 0), -1.0, 1.0)


def kagome(side):
    """The triangular lattice with one vertex in four cut off."""
    edges, couplings = triangular(side)
    rows, cols = np.divmod(edges, side)
    kept = ((rows % 2 == 1) | (cols % 2 == 1)).all(axis=1)
    return edges[kept], couplings[kept]


def _radius_squared(edges, side):
    rows, cols = np.divmod(edges, side)
    return (rows.mean(axis=1) / side - 0.5) ** 2 + (cols.mean(axis=1) / side - 0.5) ** 2


# Each model's lattice, and the sizes of its couplings as a function of the edges, the side and a generator.
MODELS = {
    "triangular": (triangular, lambda e, side, rng: 1.0),
    "villain": (villain, lambda e, side, rng: 1.0),
    "kagome": (kagome, lambda e, side, rng: 1.0),
    "unit 0.1": (triangular, lambda e, side, rng: 0.1),
    "unit 2^24 - 1": (villain, lambda e, side, rng: 2.0**24 - 1),
    "rim fields": (triangular, lambda e, side, rng: 1.0),
    "villain rim fields": (villain, lambda e, side, rng: 1.0),
    "strong rim fields": (triangular, lambda e, side, rng: 1.0),
    "two halves": (triangular, lambda e, side, rng: np.where(e[:, 0] < side**2 // 2, 1.0, 3.0)),
    "no common unit": (triangular, lambda e, side, rng: np.where(e[:, 1] - e[:, 0] == 1, np.sqrt(2), 1.0)),
    "a few rigid": (villain, lambda e, side, rng: np.where(rng.random(len(e)) < 0.002, 1e9, 1.0)),
    "10% diluted": (villain, lambda e, side, rng: rng.random(len(e)) > 0.1),
    "30% diluted": (villain, lambda e, side, rng: rng.random(len(e)) > 0.3),
    "80% diluted": (triangular, lambda e, side, rng: rng.random(len(e)) > 0.8),
    "noise 1e-12": (triangular, lambda e, side, rng: 1 - 1e-12 * rng.random(len(e))),
    "noise 1e-5": (triangular, lambda e, side, rng: 1 + 1e-5 * rng.random(len(e))),
    "large and whole": (triangular, lambda e, side, rng: 10.0**7 + (rng.random(len(e)) < 0.01)),
    "slope": (triangular, lambda e, side, rng: 1 + 0.001 * e.mean(axis=1) / side**2),
    "bowl": (villain, lambda e, side, rng: 1 + 0.001 * _radius_squared(e, side)),
}
RIM_FIELDS = {"rim fields": 0.5, "villain rim fields": 0.25, "strong rim fields": 3.0}


def tied_model(name, side, rng):
    lattice, sizes = MODELS[name]
    edges, signs = lattice(side)
    fields = np.zeros(side * side)
    fields[graphs.rim(side, side)] = RIM_FIELDS.get(name, 0.0)
    return Model(edges, signs * sizes(edges, side, rng), fields, n=side * side)
