"""SciPy, NetworkX and dimod."""

import json
import unittest
from types import SimpleNamespace

import dimod
import dimod.serialization.coo
import dimod.testing
import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse
from scipy.special import logsumexp

import nbising
from nbising._model import arguments


@pytest.mark.parametrize(
    "form", [np.asarray, np.triu, np.tril, np.ndarray.tolist, sparse.csr_matrix, sparse.coo_array, sparse.lil_array]
)
def test_matrix_counts_each_edge_once(rng, form):
    upper = np.triu(rng.normal(size=(6, 6)) * (rng.random((6, 6)) < 0.7), 1)
    h, x = rng.normal(size=6), rng.choice([-1, 1], 6)
    assert nbising.from_sparse(form(upper + upper.T), h).energy(x) == pytest.approx(-x @ upper @ x - h @ x)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1], [2, 0]], r"matrix\[0, 1\] differs"),
        ([[0, 1, 1], [1, 0, 1], [1, 0, 0]], r"matrix\[1, 2\] differs from matrix\[2, 1\]"),
        (np.eye(2), r"matrix\[0, 0\]"),
        (np.ones((2, 3)), "square"),
        ([[np.nan]], "finite"),
    ],
)
def test_doubtful_matrix_is_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        nbising.from_sparse(matrix)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_reads_what_scipy_writes(tmp_path, rng, form, symmetry):
    upper, x = np.triu(rng.normal(size=(5, 5)), 1), rng.choice([-1, 1], 5)
    io.mmwrite(tmp_path / "m.mtx", form(upper + upper.T), symmetry=symmetry)
    assert nbising.read(tmp_path / "m.mtx").energy(x) == pytest.approx(-x @ upper @ x)


def test_networkx_keeps_labels_and_multiple_edges():
    graph = nx.MultiGraph([("a", (0, 1), {"J": 2}), ("a", (0, 1)), ("c", "c", {"J": 5})], offset=0.5)
    graph.add_node("lone", field=3)
    model = nbising.from_networkx(graph, weight="J")
    assert model.labels == ("a", (0, 1), "c", "lone")
    assert model.ground_state(given={"a": 1, (0, 1): -1}).energy == 0.5 + 3 - 5 - 3
    with pytest.raises(TypeError, match="undirected"):
        nbising.from_networkx(nx.DiGraph([(0, 1)]))


def test_matrix_may_hold_each_edge_in_either_triangle():
    stored_zeros = sparse.coo_array(([1.0, 2.0, 0.0, 0.0], ([0, 2, 0, 2], [1, 1, 2, 0])))
    assert nbising.from_sparse(stored_zeros).couplings.tolist() == [1, 2, 0]


@pytest.mark.parametrize("options", [{}, {"weight": "j"}, {"weight": "J", "field": "H"}])
def test_misnamed_attribute_is_refused(options):
    graph = nx.Graph([("a", "b", {"J": 0.25})])
    graph.add_node("a", h=1.0)
    with pytest.raises(ValueError, match=r"has the attribute .* are \['[Jh]'\]"):
        nbising.from_networkx(graph, **options)


def test_graph_without_weights_has_couplings_of_one(caplog):
    assert nbising.from_networkx(nx.path_graph(3), field="h").couplings.tolist() == [1, 1]
    assert nbising.from_networkx(nx.Graph([(0, 1, {"J": 3})]), weight=None).couplings.tolist() == [1]
    assert not caplog.text
    assert nbising.from_networkx(nx.Graph([(0, 1, {"length": 3})])).couplings.tolist() == [1]
    assert "['length']" in caplog.text


@pytest.mark.parametrize("data", [True, ["weight"]])
def test_reads_what_networkx_writes(tmp_path, rng, data):
    graph = nx.grid_2d_graph(2, 3)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, rng.normal(size=7))), "weight")
    nx.write_edgelist(graph, tmp_path / "graph", data=data)
    model = nbising.read(tmp_path / "graph")
    found = [(model.labels[u], model.labels[v], j) for (u, v), j in zip(model.edges, model.couplings)]
    assert found == [(str(u), str(v), j) for u, v, j in graph.edges(data="weight")]


def assert_energies_of(bqm, model):
    labels = model.labels or range(model.n)
    assert set(labels) == set(bqm.variables)
    every = dimod.ExactSolver().sample(dimod.BQM(bqm, dtype=float))
    states = every.record.sample[:, [every.variables.index(label) for label in labels]]
    assert model.energy(np.where(states > 0, 1, -1)) == pytest.approx(every.record.energy, abs=1e-12)


@pytest.mark.parametrize(
    ("h", "quadratic"),
    [
        ({"a": 1.0, "z": 0.5}, {("a", "b"): 2.0, ("b", "a"): 0.25, ("c", "c"): 3.0, ((0, 1), "a"): -1}),
        ([1.0, -2.0], {(3, 1): 2.0, (0, 1): -0.5}),
        ([1.0, 2.0], [[3.0, 1.0], [2.0, 4.0]]),
        ({}, np.triu(np.arange(9.0).reshape(3, 3))),
        ({5: 1.0}, {}),
    ],
)
def test_ising_and_qubo_have_dimod_s_meaning(h, quadratic):
    assert_energies_of(dimod.BQM.from_ising(h, quadratic) + variables_of(quadratic), nbising.from_ising(h, quadratic))
    if len(quadratic):
        assert_energies_of(dimod.BQM.from_qubo(quadratic), nbising.from_qubo(quadratic))


def variables_of(quadratic):
    """dimod forgets a spin that stands only in a square."""
    variables = [v for pair in quadratic for v in pair] if isinstance(quadratic, dict) else []
    return dimod.BQM(dict.fromkeys(variables, 0.0), {}, 0.0, "SPIN")


def test_qubo_may_be_sparse_or_empty():
    matrix = np.array([[2.0, -6.0], [1.0, 2.0]])
    assert_energies_of(dimod.BQM.from_qubo(matrix), nbising.from_qubo(sparse.csr_array(matrix)))
    assert nbising.from_qubo({}).n == nbising.from_ising([], []).n == 0


@pytest.mark.parametrize(
    ("h", "quadratic", "message"),
    [
        ([1, 2, 3], np.ones((2, 2)), "h has 3 entries, but J has 2 rows"),
        ({}, {"ab": 1}, "J has the key 'ab'"),
        ({}, {(0, 1): np.nan}, "finite"),
        ({0: [1, 2]}, {}, "single numbers"),
        (1.0, {}, "one axis"),
        ({}, np.ones((2, 3)), "J must be square"),
    ],
)
def test_bad_ising_is_refused(h, quadratic, message):
    with pytest.raises(ValueError, match=message):
        nbising.from_ising(h, quadratic)


@pytest.mark.parametrize("kind", [dimod.DQM, dimod.QM, dimod.CQM, dict])
def test_other_models_of_dimod_are_refused(kind):
    with pytest.raises(TypeError, match=r"must be a dimod\.BinaryQuadraticModel"):
        nbising.from_bqm(kind())


def problems():
    triangles = dict.fromkeys([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)], 1.0)
    yield dimod.BQM({}, {("a", "b"): -1}, 0, "SPIN")
    yield dimod.BQM({}, triangles, 0, "SPIN")
    yield dimod.BQM({2: 0.5, (0, 1): -1}, triangles, 1.5, "SPIN")
    yield dimod.BQM({"z": 2, 1: -1}, triangles, -3, "BINARY")
    yield dimod.BQM(dimod.generators.gnp_random_bqm(9, 0.8, "BINARY", random_state=1), dtype=np.float32)


@pytest.mark.parametrize("bqm", list(problems()))
def test_sampler_agrees_with_dimod(bqm):
    every = dimod.ExactSolver().sample(dimod.BQM(bqm, dtype=float))
    energies, model = every.record.energy, nbising.from_bqm(bqm)
    states = every.record.sample[:, [every.variables.index(label) for label in model.labels or ()]]
    assert model.energy(np.where(states > 0, 1, -1)) == pytest.approx(energies, abs=1e-12)
    drawn = nbising.Sampler().sample(bqm, num_reads=20_000, beta=0.7, seed=0)
    dimod.testing.assert_sampleset_energies(drawn.truncate(20, None), bqm, precision=4)
    assert drawn.info["log_partition_function"] == pytest.approx(logsumexp(-0.7 * energies), abs=1e-10)
    mean = energies @ np.exp(-0.7 * energies - logsumexp(-0.7 * energies))
    assert drawn.record.energy.mean() == pytest.approx(mean, abs=0.05)
    assert nbising.Sampler().sample(bqm, ground_state=True).first.energy == pytest.approx(energies.min(), abs=1e-5)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("bqm", list(problems()))
def test_dimod_s_graphs_and_json_keep_its_energies(read, bqm):
    graph = dimod.to_networkx_graph(bqm)
    assert_energies_of(bqm, nbising.from_networkx(graph))
    assert_energies_of(bqm, read(json.dumps(bqm.to_serializable())))
    with pytest.raises(ValueError, match="lost the offset"):
        nbising.from_networkx(graph.copy())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_reads_what_dimod_writes(tmp_path, vartype):
    bqm = dimod.BQM({0: 0.25, 1: 0.0, 2: -1.5, 3: 0.5}, {(0, 1): 2.0, (2, 1): -0.125}, 0, vartype)
    (tmp_path / "m").write_text(dimod.serialization.coo.dumps(bqm, vartype_header=True))
    assert nbising.read(tmp_path / "m").log_partition() == pytest.approx(
        logsumexp(-dimod.ExactSolver().sample(bqm).record.energy)
    )


def test_sampler_interface():
    dimod.testing.assert_sampler_api(nbising.Sampler())
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        nbising.Sampler().sample_ising({0: 1}, {}, sweeps=10)


@dimod.testing.load_sampler_bqm_tests(nbising.Sampler)
class TestDimodsOwnSuite(unittest.TestCase):
    pass


def test_offsets():
    assert nbising.from_qubo({(0, 0): -1.0}, offset=3.0).ground_state().energy == 2
    assert nbising.from_ising({0: 1.0}, {(0, 0): 0.5}, 3.0).ground_state().energy == 2.5
    with pytest.raises(ValueError, match="offset is nan"):
        nbising.from_qubo({}, np.nan)


def test_a_qubo_that_is_packed_with_its_offset():
    packed = ({("a", "b"): -2.0}, 1.0)
    with pytest.raises(TypeError, match=r"unpack it: from_qubo\(\*Q\)"):
        nbising.from_qubo(packed)
    assert nbising.from_qubo(*packed).ground_state().energy == -1


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_quadratic_model_of_another_library(vartype):
    """OpenJij's has these four attributes, and is not dimod's class."""
    bqm = dimod.BQM({"a": 1.0, "c": 0.25}, {("a", "b"): -2.0, ("b", "c"): 0.5}, 0.75, vartype)
    other = SimpleNamespace(linear=dict(bqm.linear), quadratic=dict(bqm.quadratic), offset=0.75, vartype=bqm.vartype)
    exact = dimod.ExactSolver().sample(bqm)
    assert nbising.from_bqm(other).log_partition() == pytest.approx(np.logaddexp.reduce(-exact.record.energy))
    samples = nbising.Sampler().sample(other, num_reads=20, seed=0)
    assert samples.vartype is bqm.vartype and samples.record.energy == pytest.approx(bqm.energies(samples))


def test_attributes_that_are_none():
    graph = nx.Graph([("a", "b", {"weight": 1.0}), ("b", "c", {"weight": None})])
    with pytest.raises(TypeError, match=r"the edge \('b', 'c'\) .* weight=None"):
        nbising.from_networkx(graph)
    graph.nodes["c"]["field"] = None
    with pytest.raises(TypeError, match=r"the node 'c' .* field=None"):
        nbising.from_networkx(graph, weight=None)
    assert nbising.from_networkx(graph, weight=None, field=None).couplings.tolist() == [1, 1]


@pytest.mark.parametrize("ground_state", [False, True])
def test_the_sampler_obeys_workers(monkeypatch, ground_state):
    asked = []
    monkeypatch.setattr(arguments, "checked_workers", lambda workers: asked.append(workers) or 1)
    nbising.Sampler().sample_ising({}, {(0, 1): 1.0}, workers=1, ground_state=ground_state)
    assert set(asked) == {1}
