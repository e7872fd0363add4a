"""Ground states whose domain walls are so long that they would overflow PyMatching's radii, and hang it."""

import itertools

import networkx as nx
import numpy as np
import pytest

import nbising
from nbising._matching import blossom, long_paths
from nbising._matching.blossom import LARGEST

SIDE = 140


@pytest.fixture(autouse=True)
def no_radius_can_overflow(monkeypatch):
    """Fails a call that might hang, since nothing could stop it."""
    least_join = blossom._least_join

    def checked(dual, weights, boundary, rng):
        from scipy.sparse.csgraph import dijkstra

        centre = boundary if boundary >= 0 else dual.frustrated.argmax()
        distances = dijkstra(dual.matrix(weights.values), directed=False, indices=centre)[dual.frustrated]
        assert distances.max() < 2**30
        return least_join(dual, weights, boundary, rng)

    monkeypatch.setattr(blossom, "_least_join", checked)


def frustrating(plaquettes, side=SIDE):
    """The signs of an open grid's couplings, with a string from each plaquette to the left rim."""
    across, down = np.ones((side, side - 1)), np.ones((side - 1, side))
    for row, column in plaquettes:
        down[row, : column + 1] *= -1
    return np.r_[across.ravel(), down.ravel()]


def least_energy(plaquettes, strengths, side=SIDE):
    """By pairing the plaquettes with each other or with the rim, in every way."""
    across, down = strengths[: side * (side - 1)].reshape(side, -1), strengths[side * (side - 1) :].reshape(-1, side)

    def face(row, column):
        return (row, column) if min(row, column) >= 0 and max(row, column) < side - 1 else "rim"

    dual = nx.MultiGraph()
    dual.add_weighted_edges_from((face(r - 1, c), face(r, c), w) for (r, c), w in np.ndenumerate(across))
    dual.add_weighted_edges_from((face(r, c - 1), face(r, c), w) for (r, c), w in np.ndenumerate(down))
    distances = {p: nx.single_source_dijkstra_path_length(dual, p) for p in plaquettes}

    def least(left):
        if not left:
            return 0.0
        first, *rest = left
        return min(distances[first][other] + least([p for p in rest if p != other]) for other in ["rim", *rest])

    return 2 * least(plaquettes) - strengths.sum()


def test_one_frustrated_plaquette():
    model = nbising.Model(nbising.grid(SIDE, SIDE), frustrating([(69, 69)]))
    assert model.ground_state().energy == -2 * SIDE * (SIDE - 1) + SIDE


STRENGTHS = {
    "equal": lambda rng, m: np.full(m, 0.1),
    "uniform": lambda rng, m: rng.uniform(0.5, 1, m),
    "large and whole": lambda rng, m: LARGEST - rng.integers(3, size=m).astype(float),
}


@pytest.mark.parametrize("kind", STRENGTHS)
def test_a_few_plaquettes_far_apart(rng, caplog, kind):
    edges = nbising.grid(SIDE, SIDE)
    plaquettes = [(69, 69), (60, 75), (72, 80), (3, 100)]
    strengths = STRENGTHS[kind](rng, len(edges))
    found = nbising.Model(edges, frustrating(plaquettes) * strengths).ground_state()
    assert found.energy == pytest.approx(least_energy(plaquettes, strengths), rel=1e-13) and not caplog.text


def test_a_long_wall_among_many_short_ones(rng, caplog, monkeypatch):
    """The coarse join and its improvement, against the pairing of all the frustrated faces."""
    edges = nbising.grid(SIDE, SIDE)
    signs = frustrating([(69, 69)])
    signs[rng.choice(len(signs), 60, replace=False)] *= -1
    model = nbising.Model(edges, signs * rng.uniform(0.9, 1, len(edges)))
    improved = []
    improve = long_paths._improved
    monkeypatch.setattr(long_paths, "_improved", lambda *arguments: improved.append(1) or improve(*arguments))
    found = model.ground_state().energy
    monkeypatch.setattr(long_paths, "_FEW", 1000)
    assert improved and found == pytest.approx(model.ground_state().energy, abs=1e-6) and not caplog.text


def test_lost_bits_are_reported_with_a_true_bound(rng, caplog, monkeypatch):
    edges = nbising.grid(SIDE, SIDE)
    strengths = STRENGTHS["large and whole"](rng, len(edges))
    plaquettes = [(69, 69), (5, 5), (5, 9)]
    monkeypatch.setattr(long_paths, "_FEW", 0)
    found = nbising.Model(edges, frustrating(plaquettes) * strengths).ground_state().energy
    (record,) = caplog.records
    assert "domain walls are too long" in record.message
    assert 0 <= found - least_energy(plaquettes, strengths) <= record.args[0]


@pytest.mark.parametrize("kind", ["equal", "uniform"])
def test_a_torus_with_two_plaquettes_far_apart(rng, kind):
    """A proof makes many matchings. The wall along row 0 is much the lightest, since its couplings are the weakest."""
    edges = nbising.grid(20, 300, periodic=True)
    couplings = STRENGTHS[kind](rng, len(edges))
    wall = 20 * 300 + np.arange(140)
    couplings[wall] = -couplings.min()
    assert nbising.Model(edges, couplings).ground_state().energy == pytest.approx(-couplings.sum(), rel=1e-13)


def test_the_degeneracy_of_a_long_wall():
    """The wall runs straight to the rim, from the centre in any of four directions."""
    side = 132
    model = nbising.Model(nbising.grid(side, side), frustrating([(65, 65)], side))
    assert model.log_degeneracy() == pytest.approx(np.log(2 * 4), abs=1e-8)


def test_every_frustrated_face_is_near_an_escape(rng):
    links = nbising.grid(70, 90)
    frustrated = rng.random(70 * 90) < 0.02
    for boundary in (-1, 0):
        starts = blossom._escape_starts(links.astype(np.int32), frustrated, boundary)
        exits = [divmod(face, 90) for face in itertools.chain(starts, [boundary] if boundary >= 0 else [])]
        faces = np.column_stack(np.divmod(np.flatnonzero(frustrated), 90))
        assert abs(faces[:, None] - exits).sum(-1).min(1).max() <= 24 and len(starts) < 20
