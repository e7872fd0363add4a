"""Upper bounds."""

import doctest
import math
from concurrent.futures import ThreadPoolExecutor

import graphs
import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import nbising
from nbising import IntractableError, Model, upper_bound
from nbising._bounds.grid_families import grid_family
from nbising._bounds.layout import ApexGraph
from nbising._bounds.mixture import Mixture
from nbising._bounds.spanning import Spanning, tractable_copy


def grid_model(rows, cols, rng, alpha=1.5):
    edges = nbising.grid(rows, cols)
    return Model(edges, rng.uniform(-alpha, alpha, len(edges)), rng.uniform(-0.5, 0.5, rows * cols))


@settings(max_examples=120)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["auto", "trw", "own"]),
    st.sampled_from([0, 2, None]),
    st.sampled_from([0, -0.5, 1, 8]),
)
def test_never_below_the_exact_value(seed, family, iterations, beta):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(0, 16))
    edges = rng.integers(max(n, 1), size=(int(rng.integers(7 * n + 1)), 2))
    j, h = rng.normal(size=len(edges)), rng.normal(size=n) * rng.integers(2)
    if family == "own":
        family = [np.flatnonzero(np.arange(len(edges)) % 3 != r) for r in range(3)]
    width = 15 if isinstance(family, list) else int(rng.integers(4))
    bound = upper_bound(
        Model(edges, j, h, n=n, offset=2), beta=beta, family=family, max_width=width, max_iterations=iterations
    )
    assert bound.log_partition >= oracles.enumerate_all(n, edges, beta * j, beta * h).log_z - 2 * beta - 1e-9
    assert bound.correlations.shape == j.shape and bound.magnetizations.shape == (n,)
    assert abs(np.r_[bound.correlations, bound.magnetizations, 0]).max() <= 1 + 1e-12


@pytest.mark.parametrize("family", ["psg", "dsg"])
@pytest.mark.parametrize("shape", [(1, 5), (2, 6), (3, 3), (3, 7), (8, 4), (5, 5), (7, 10)])
def test_grids_of_any_size_and_numbering(rng, family, shape):
    model = grid_model(*shape, rng)
    exact = oracles.log_z(model.n, model.edges, model.couplings, model.fields)
    names = rng.permutation(model.n)
    shuffled = Model(names[model.edges][::-1], model.couplings[::-1], model.fields[np.argsort(names)])
    for one in (model, shuffled):
        start, end = (upper_bound(one, family=family, max_iterations=k).log_partition for k in (0, 10))
        assert exact - 1e-9 <= end <= start + 1e-9


@pytest.mark.parametrize(("family", "excess"), [("psg", 0.0771), ("dsg", 0.0665)])
def test_starting_point_is_the_authors_value(family, excess):
    draws = np.random.RandomState(0)
    fields = draws.uniform(-0.5, 0.5, 225)
    model = Model(nbising.grid(15, 15), draws.uniform(-1, 1, 420), fields)
    start, end = upper_bound(model, family=family, max_iterations=0), upper_bound(model, family=family)
    assert (start.log_partition - 230.136087) / 225 == pytest.approx(excess, abs=5e-5)
    assert 0 < (end.log_partition - 230.136087) / 225 < 0.46 * excess and end.converged and not start.converged
    assert abs(end.correlations - model.marginals().correlations).mean() < 0.05


@pytest.mark.parametrize(("family", "c"), [("psg", 0), ("dsg", 10)])
def test_spanning_graphs_are_as_nice_as_the_paper_says(family, c):
    layout = ApexGraph(132, nbising.grid(12, 11), True)
    pairs, sizes = np.r_[layout.edges, np.c_[np.arange(132), np.full(132, 132)]], []
    for mask in grid_family(layout, family):
        sizes.append(oracles.largest_nonplanar_part(133, pairs[mask], Spanning(layout, mask, 0).decomposition))
    assert len(sizes) == 20 and c - 2 <= max(sizes) <= c


def test_gradient_matches_finite_differences(rng):
    model = grid_model(5, 6, rng)
    layout = ApexGraph(30, model.edges, True)
    spanning = [Spanning(layout, mask, 12) for mask in grid_family(layout, "dsg")]
    mixture = Mixture(spanning, layout.weights(model.couplings, model.fields)[0], 1)
    point = 0.2 * rng.normal(size=mixture.size)
    gradient = mixture.evaluate(point).gradient
    for k in [*range(len(spanning)), *rng.integers(mixture.size, size=20)]:
        up, down = (mixture.evaluate(point + step * np.eye(mixture.size)[k]).value for step in (1e-5, -1e-5))
        assert gradient[k] == pytest.approx((up - down) / 2e-5, abs=1e-7)


@pytest.mark.parametrize("family", ["auto", "trw", [range(11)], [range(11), range(5)]])
def test_tractable_model_is_exact(rng, family):
    edges, j, h = graphs.tree(12, rng), rng.normal(size=11), rng.normal(size=12)
    bound, exact = upper_bound(Model(edges, j, h), family=family), oracles.enumerate_all(12, edges, j, h)
    tolerance = 1e-9 if family in ("auto", [range(11)]) else 2e-3
    assert bound.converged and bound.log_partition == pytest.approx(exact.log_z, abs=tolerance)
    assert bound.magnetizations == pytest.approx(exact.magnetizations, abs=10 * tolerance)
    assert bound.correlations == pytest.approx(exact.correlations, abs=10 * tolerance)


def test_trw_optimises_its_edge_weights():
    """On a zero-field cycle the bound is n log 2 + Σ rho log cosh(J / rho), with the rho adding up to n - 1."""

    def bound(rho):
        other = (3 - rho) / 3
        return 4 * np.log(2) + rho * np.log(np.cosh(0.6 / rho)) + 3 * other * np.log(np.cosh(1 / other))

    best = minimize_scalar(bound, bounds=(0.01, 1)).fun
    found = upper_bound(Model([(0, 1), (1, 2), (2, 3), (3, 0)], [0.6, 1, 1, -1]), family="trw")
    assert best - 1e-9 <= found.log_partition < best + 4e-3 < bound(0.75) and found.converged


def test_trw_is_the_optimum_over_all_spanning_trees(rng):
    edges = graphs.complete(4)
    model = Model(edges, rng.normal(size=6), rng.normal(size=4))
    trees = [list(tree.edges) for tree in nx.SpanningTreeIterator(nx.complete_graph(4))]
    explicit = upper_bound(model, family=trees).log_partition
    assert upper_bound(model, family="trw").log_partition == pytest.approx(explicit, abs=5e-3)


@pytest.mark.parametrize("name", ["two meshes", "cube", "random", "complete"])
def test_auto_beats_trw(rng, name):
    edges = {
        "two meshes": lambda: np.r_[graphs.mesh(120, rng), graphs.mesh(120, rng)],
        "cube": lambda: np.array(nx.convert_node_labels_to_integers(nx.grid_graph((5, 5, 5))).edges),
        "random": lambda: rng.integers(100, size=(400, 2)),
        "complete": lambda: graphs.complete(30),
    }[name]()
    model = Model(edges, rng.normal(size=len(edges)), 0.3 * (name != "two meshes"))
    assert upper_bound(model, max_width=6).log_partition < upper_bound(model, family="trw").log_partition


def test_wild_trial_steps_do_no_harm():
    rng = np.random.default_rng(7)
    model = Model(nbising.grid(3, 3), rng.normal(size=12), rng.normal(size=9))
    for beta in (1, 1e6):
        start, end = (upper_bound(model, beta=beta, family="psg", max_iterations=k).log_partition for k in (0, None))
        assert model.log_partition(beta=beta) * (1 - 1e-13) <= end <= start


def test_batches_and_workers_agree(rng):
    model = grid_model(9, 9, rng)
    both = upper_bound(model, beta=[0.5, 1.0], family="psg", max_iterations=5, workers=2)
    with ThreadPoolExecutor(2) as pool:
        one = upper_bound(model, family="psg", max_iterations=5, workers=pool)
    assert all(np.array_equal(batch[1], single) for batch, single in zip(both, one))


def test_own_family_in_each_spelling(rng):
    model = grid_model(4, 4, rng)
    masks = [np.arange(24) < 16, np.arange(24) >= 8]
    spellings = (
        masks,
        map(np.flatnonzero, masks),
        [model.edges[m] for m in masks],
        [np.r_[m, [True] * 16] for m in masks],
    )
    assert len({upper_bound(model, family=family).log_partition for family in spellings}) == 1


@pytest.mark.parametrize(
    ("family", "error", "message"),
    [
        ("psg", ValueError, "open rectangular grid"),
        ("best", ValueError, "one of auto"),
        ([], ValueError, "at least one"),
        ([[0, 1]], ValueError, "no subset holds edge 2"),
        ([[0, 999]], ValueError, r"family\[0\]\[1\] is 999"),
        ([[True]], ValueError, "mask of length 72"),
        ([[(0, 3)]], ValueError, r"\(0, 3\), which is not an edge"),
        ([[0], range(72)], IntractableError, r"family\[1\]"),
    ],
)
def test_faulty_family_is_named(family, error, message):
    with pytest.raises(error, match=message):
        upper_bound(Model(graphs.bipartite(8, 9), 1.0), family=family, max_width=4)


def promised(model):
    return oracles.promised(model.couplings, model.fields)


@pytest.mark.parametrize("family", ["trw", "auto"])
@pytest.mark.parametrize("term", [0.1, 0.3])  # adding these up in plain float64 errs upwards and downwards
def test_a_million_parallel_edges_and_loops(family, term):
    count = 10**6
    spare = graphs.complete(14) + 2  # uncoupled, but too wide for "auto" to solve the model exactly
    edges = np.r_[np.tile([(0, 1), (0, 0)], (count, 1)), spare]
    model = Model(edges, np.r_[np.full(2 * count, term), np.full(len(spare), 1e-30)])
    exact = 2 * count * term + 15 * math.log(2)
    found = upper_bound(model, family=family, max_width=2, max_iterations=0).log_partition
    assert found == pytest.approx(exact, rel=0, abs=promised(model))


@pytest.mark.parametrize(("coupling", "field", "balanced"), [(0.1, 0.0, False), (0.3, 0.7, False), (0.7, 0.1, True)])
def test_trw_at_a_hub(coupling, field, balanced):
    """A star is a tree, so the bound is log Z plus only what the messages still lack."""
    leaves = 100_000
    up, down = (math.log(2 * math.cosh(field + sign * coupling)) for sign in (1, -1))
    hub = -leaves * (up - down) / 2 if balanced else field
    model = Model(graphs.bipartite(1, leaves), coupling, np.r_[hub, np.full(leaves, field)])
    exact = np.logaddexp(leaves * up + hub, leaves * down - hub)
    found = upper_bound(model, family="trw", max_iterations=6).log_partition
    assert exact - promised(model) <= found < exact + 1e-6


def test_auto_keeps_a_decomposition_of_the_user_s_under_another_width(rng):
    edges = np.r_[graphs.complete(14), [(13, 14), (14, 15)]]
    tree = nbising.Decomposition([range(14), [13, 14, 15]], [-1, 0])
    model = Model(edges, rng.normal(size=len(edges)), decomposition=tree)
    assert sorted(map(len, tractable_copy(model, 13).decomposition.parts)) == [3, 14]
    assert tractable_copy(model, 5) is None


def test_auto_is_exact_although_the_user_s_decomposition_is_too_wide(rng):
    edges = np.r_[graphs.complete(10), graphs.complete(10) + 9]
    j = rng.normal(size=len(edges))
    model = Model(edges, j, decomposition=nbising.Decomposition([range(19)], [-1]))
    assert upper_bound(model, max_width=2).log_partition == pytest.approx(oracles.log_z(19, edges, j), abs=1e-9)


@pytest.mark.parametrize("owner", [upper_bound, nbising.Bound])
def test_examples_in_docstrings(owner):
    session = doctest.DocTestParser().get_doctest(owner.__doc__, {}, owner.__name__, None, 0)
    assert session.examples and not doctest.DocTestRunner().run(session).failed
