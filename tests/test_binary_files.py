"""Files over 0/1 variables, files whose name says what they hold, matrices and evidence."""

import gzip
import io
import itertools

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import nbising

BITS = np.array(list(itertools.product((0, 1), repeat=4)))
SPINS = 2 * BITS - 1
UPPER = np.array([[2, -3, 0, 0.5], [0, 1, 4, 0], [0, 0, 0, -1], [0, 0, 0, 7]])
SYMMETRIC = UPPER + np.triu(UPPER, 1).T


def quadratic_form(matrix):
    return np.einsum("si,ij,sj->s", BITS, matrix, BITS)


def as_list(matrix):
    return "".join(f"{i + 1} {j + 1} {matrix[i, j]}\n" for i, j in np.argwhere(matrix))


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


FORMS = {
    "list": as_list,
    "text": lambda matrix: saved(np.savetxt, matrix),
    "csv from pandas": lambda matrix: b"0,1,2,3\n" + saved(np.savetxt, matrix, delimiter=","),
    "npy": lambda matrix: saved(np.save, matrix),
    "npz": lambda matrix: saved(np.savez_compressed, Q=matrix),
    "sparse npz": lambda matrix: saved(sparse.save_npz, sparse.csr_array(matrix)),
    "mtx": lambda matrix: saved(scipy.io.mmwrite, sparse.coo_array(matrix)),
    "mtx general": lambda matrix: saved(scipy.io.mmwrite, matrix, symmetry="general"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("matrix", [UPPER, UPPER.T, SYMMETRIC], ids=["upper", "lower", "symmetric"])
def test_conventions(read, form, matrix):
    spin_energies = np.einsum("si,ij,sj->s", SPINS, np.triu(UPPER, 1), SPINS) + SPINS @ UPPER.diagonal()
    for convention, energies in {
        None: -spin_energies,
        "dimod": spin_energies,
        "qubo": quadratic_form(matrix),
        "biqmac-qubo": quadratic_form(SYMMETRIC),
        "mqlib-qubo": -quadratic_form(SYMMETRIC),
    }.items():
        assert read(FORMS[form](matrix), convention=convention).energy(SPINS).tolist() == energies.tolist()


def test_only_a_qubo_may_be_unsymmetric(read):
    matrix = np.arange(16.0).reshape(4, 4)
    content = FORMS["text"](matrix)
    assert read(content, format="matrix", convention="qubo").energy(SPINS).tolist() == quadratic_form(matrix).tolist()
    with pytest.raises(ValueError, match=r"model: matrix\[0, 1\] differs"):
        read(content, format="matrix")


def test_long_matrix(read, rng):
    upper = np.triu(rng.normal(size=(70, 70)), 1)
    spins = rng.choice([-1, 1], 70)
    assert read(b"70\n" + FORMS["text"](upper + upper.T)).energy(spins) == pytest.approx(-spins @ upper @ spins)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.ones((4, 3))), "must be square"),
        (saved(np.save, np.array([[None]])), "not a matrix that NumPy"),
        (saved(np.save, UPPER)[:-8], "not a matrix that NumPy"),
        (saved(np.save, 1j * UPPER), "real numbers"),
        (saved(np.savez, J=UPPER, h=np.ones(4)), "must hold one array, but holds 'J, h'"),
        (saved(np.savez, J=UPPER)[:-30], "not a matrix that NumPy"),
        (saved(np.savez, format="csr", shape=(2, 2), data=[1.0], indices=[9], indptr=[0, 1, 1]), "must be < 2"),
        ("0 1\n1 0\n1 1\n", "must be square"),
        ("0 1 1\n1 0 1\n", "must be square"),
        ("0 1 1\n1 0\n1 1 0\n", "line 2: expected a matrix's row of 3 cells"),
        ("0 1 1\n1 0 x\n1 1 0\n", "line 2: 'x' is not a finite number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "array",
)
def test_bad_matrix_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, format="matrix")


@pytest.mark.parametrize("name", ["a.bq", "a.sparse", "A.COO", "a.qubo", "a.sparse.gz"])
def test_name_of_a_binary_list_asks_for_a_convention(read, name):
    for options in ({}, {"format": "biqmac"}, {"convention": "maxcut"}):
        with pytest.raises(ValueError, match='convention="qubo"'):
            read(as_list(UPPER), name, **options)
    assert read(as_list(UPPER), name, convention="physics").fields.tolist() == UPPER.diagonal().tolist()


def test_biq_mac_s_max_cut_has_no_loops(read):
    with pytest.raises(ValueError, match=r"line 1: a max-cut graph has no rows `i i w`"):
        read(as_list(UPPER), format="biqmac")


def test_coo_and_its_convention_must_agree(read):
    assert read(as_list(UPPER), format="coo", convention="qubo").energy(SPINS).tolist() == list(quadratic_form(UPPER))
    with pytest.raises(ValueError, match="over spins"):
        read("# vartype=SPIN\n0 1 1\n", convention="qubo")


def test_scale_and_offset_above_a_list(read):
    model = read("# scale : 0.5\n# offset : -3\n4 7\n" + as_list(UPPER), convention="mqlib-qubo")
    assert model.energy(SPINS).tolist() == (-0.5 * (quadratic_form(SYMMETRIC) - 3)).tolist()


@pytest.mark.parametrize(
    ("name", "options"), [("a.LG", {}), ("a.lg.gz", {"format": "uai"}), ("a", {"format": "uai-log"})]
)
def test_tables_of_logarithms(read, name, options):
    model = read("MARKOV 2 2 2 1 2 0 1 4 0.5 -1.5 0 2", name, **options)
    assert model.energy([[-1, -1], [-1, 1], [1, -1], [1, 1]]).tolist() == [-0.5, 1.5, 0, -2]


def test_evidence_is_no_model(read):
    with pytest.raises(ValueError, match="read_evidence"):
        read("1 6 0", "a.uai.evid")
    assert read("1 6 0", "a.uai.evid", format="edges").labels == (1, 6)


@pytest.mark.parametrize(
    ("content", "given"),
    [
        (b"0\n", {}),
        (b"1\n0\n", {}),
        (b"1 6 0", {6: -1}),
        (b"2\n 0 1\n 6 0\n", {0: 1, 6: -1}),
        (b"1\n2 0 1 6 0\n", {0: 1, 6: -1}),
        (b"1\n1,6,1\n", {6: 1}),
        (gzip.compress("1 6 1 # seen\r\n".encode("utf-16"), mtime=0), {6: 1}),
    ],
)
def test_evidence(tmp_path, content, given):
    (tmp_path / "e").write_bytes(content)
    assert nbising.read_evidence(tmp_path / "e") == given


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "truncated"),
        ("2 0 1 6", "truncated"),
        ("1 6 2", "the state of variable 6 .* is '2'"),
        ("2 6 0 6 1", "observed twice"),
        ("2\n1 0 1\n1 0 0\n", "only one sample"),
        ("MARKOV\n", "line 1"),
    ],
)
def test_bad_evidence_is_refused(tmp_path, content, message):
    (tmp_path / "e").write_text(content)
    with pytest.raises(ValueError, match=message):
        nbising.read_evidence(tmp_path / "e")
