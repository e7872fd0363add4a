"""What `write` saves, and what the first release saved."""

import importlib
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import nbising


def stored_model():
    tree = nbising.Decomposition([[0, 1, 4], [1, 2, 3]], [-1, 0])
    couplings = [[0.1, 1 / 3, -0.0, 5e-324], [1e300, 2, 3, 4]]
    options = {
        "n": 4,
        "offset": np.pi,
        "labels": ["é", 7, (1, ("x", 2.5)), None],
        "decomposition": tree,
        "max_width": 9,
    }
    return nbising.Model([(0, 1), (1, 0), (2, 2), (2, 1)], couplings, [0.25, 0, 0, 0], **options)


def assert_same(a, b):
    assert (a.n, a.offset, a.labels, a.max_width) == (b.n, b.offset, b.labels, b.max_width)
    for x, y in zip(
        *((m.edges, m.couplings, m.fields, m.decomposition.parents, *m.decomposition.parts) for m in (a, b))
    ):
        assert x.shape == y.shape and x.tobytes() == y.tobytes()


@pytest.mark.parametrize("name", ["model.json", "model.gz"])
@pytest.mark.parametrize(
    "make", [stored_model, lambda: nbising.Model([], []), lambda: nbising.Model([(0, 1)], np.ones((0, 1)))]
)
def test_writing_loses_nothing(tmp_path, name, make):
    nbising.write(make(), tmp_path / name)
    assert_same(nbising.read(tmp_path / name), make())


def test_what_version_1_stored_still_opens():
    """These two files must never be made again: they stand for what users have saved."""
    assert_same(nbising.read(Path(__file__).parent / "data" / "version_1.json"), stored_model())
    assert_same(pickle.loads((Path(__file__).parent / "data" / "version_1.pickle").read_bytes()), stored_model())


def test_writing_keeps_permissions_and_links(tmp_path):
    (tmp_path / "model").touch(0o600)
    (tmp_path / "link").symlink_to("model")
    nbising.write(stored_model(), tmp_path / "link")
    assert (tmp_path / "model").stat().st_mode & 0o777 == 0o600 and nbising.read(tmp_path / "model").n == 4


def test_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "model").write_text("old")
    with pytest.raises(TypeError, match=r"labels\[1\]"):
        nbising.write(nbising.Model([(0, 1)], 1, labels=["a", frozenset()]), tmp_path / "model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_results_that_version_1_pickled_still_open():
    """The file must never be made again. Its values are held against enumeration."""
    stored = pickle.loads((Path(__file__).parent / "data" / "version_1_results.pickle").read_bytes())
    spins = np.array(list(itertools.product((-1, 1), repeat=4)))
    products = spins[:, [(0, 1), (1, 2), (2, 0), (2, 3)]].prod(axis=2)
    energies = -products @ [0.5, -1.0, 2.0, 0.25] - 0.125 * spins[:, 0]

    def assert_marginals(result, beta):
        exponents = -np.multiply.outer(beta, energies)
        assert result.log_partition == pytest.approx(logsumexp(exponents, axis=-1), abs=1e-12)
        assert result.correlations == pytest.approx(softmax(exponents, axis=-1) @ products, abs=1e-12)
        assert result.magnetizations == pytest.approx(softmax(exponents, axis=-1) @ spins, abs=1e-12)

    for name, beta in (("marginals", 1.0), ("batch of marginals", [0.5, 2.0])):
        marginals = stored.pop(name)
        assert type(marginals) is nbising.Marginals
        assert_marginals(marginals, beta)
    bound = stored.pop("bound")
    assert type(bound) is nbising.Bound and bound.converged is True
    assert_marginals(bound, 1.0)
    ground = stored.pop("ground state")
    assert type(ground) is nbising.GroundState and ground.energy == energies.min()
    assert ground.spins.dtype == np.int8 and ground.spins.tolist() == spins[energies.argmin()].tolist()

    for name, parts, parents in (
        ("found decomposition", [[0, 1, 2, 3, 4]], [-1]),
        ("own decomposition", [[0, 1, 2], [2, 3]], [-1, 0]),
    ):
        tree = stored.pop(name)
        assert type(tree) is nbising.Decomposition and f"into {len(parts)} piece" in str(tree)
        assert [part.tolist() for part in tree.parts] == parts and tree.parents.tolist() == parents
    for name, kind, message in (
        ("intractable", nbising.IntractableError, "too wide"),
        ("precision", nbising.PrecisionError, "too cold"),
    ):
        error = stored.pop(name)
        assert type(error) is kind and str(error) == message

    names = ["read", "write", "grid", "decompose", "upper_bound", "from_sparse", "from_networkx", "from_bqm"]
    assert stored.pop("functions") == [getattr(nbising, name) for name in names]
    assert type(stored.pop("sampler")) is nbising.Sampler
    assert stored.pop("method")() == pytest.approx(logsumexp(-energies), abs=1e-12)
    assert not stored


# Where pickles look for each public name. A name may move, but only if it can still be imported from here.
HOMES = {
    "nbising._bounds.bound": ["upper_bound"],
    "nbising._bounds.records": ["Bound"],
    "nbising._decoding.decoder": ["Decoder", "sinter_decoders"],
    "nbising._errors": ["IntractableError", "PrecisionError"],
    "nbising._graph.lattice": ["grid"],
    "nbising._graph.tilings": ["Lattice", "lattice"],
    "nbising._io.formats.evidence": ["read_evidence"],
    "nbising._io.libraries.graphs": ["from_networkx"],
    "nbising._io.libraries.matrices": ["from_sparse"],
    "nbising._io.libraries.quadratic": ["from_bqm", "from_ising", "from_qubo"],
    "nbising._io.libraries.sampler": ["Sampler"],
    "nbising._io.native": ["write"],
    "nbising._io.reading": ["read"],
    "nbising._model.model": ["Model", "decompose"],
    "nbising._model.results": [
        "DensityOfStates",
        "Estimate",
        "GroundState",
        "Marginals",
        "Thermodynamics",
        "WeightedSamples",
    ],
    "nbising._model.estimates": ["estimate", "weighted_samples"],
    "nbising._tree.decomposition": ["Decomposition"],
}


@pytest.mark.parametrize("name", [*nbising.__all__, "Sampler"])
def test_each_public_name_stays_where_pickles_look_for_it(name):
    value = getattr(nbising, name)
    assert name in HOMES.get(value.__module__, ())
    for home, names in HOMES.items():
        if name in names:
            assert getattr(importlib.import_module(home), name) is value


def test_what_release_1_1_pickled_still_opens():
    """The file must never be made again."""
    stored = pickle.loads((Path(__file__).parent / "data" / "release_1_1.pickle").read_bytes())
    chain = stored.pop("decoder")
    assert type(chain) is nbising.Decoder and chain.probabilities.tolist() == [0.1, 0.2, 0.3, 0.0]
    assert chain.checks.toarray().tolist() == [[1, 1, 0, 1], [0, 1, 1, 1], [0, 0, 0, 1]]
    assert np.exp(chain.log_joint([[1, 0, 0]])[0]) == pytest.approx([0.9 * 0.2 * 0.3, 0.1 * 0.8 * 0.7])

    found = stored.pop("thermodynamics")
    assert type(found) is nbising.Thermodynamics
    assert (found.energy, found.heat_capacity) == pytest.approx((-np.tanh(1), np.cosh(1) ** -2))
    lattice = stored.pop("lattice")
    assert type(lattice) is nbising.Lattice and lattice.edges.tolist() == [[0, 1]] and lattice.positions.shape == (2, 2)
    assert_same(stored.pop("model"), stored_model())
    names = ["lattice", "read_evidence", "from_ising", "from_qubo", "sinter_decoders"]
    assert stored.pop("functions") == [getattr(nbising, name) for name in names]
    assert not stored
