"""Any input gives the right answer or a clear error. tox also runs this with Numba's bounds checks on."""

import fractions

import graphs
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import nbising
from nbising import Decomposition, Model

EDGES, J = graphs.complete(4), np.array([1.0, -2.0, 3.0, 0.0, 1.0, 2.0])
MODEL = Model(EDGES, J)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Model([(0, 1), (1, -2)], 1), ValueError, r"edges\[1, 1\] is -2"),
        (lambda: Model([(0, 1.5)], 1), ValueError, r"edges\[0, 1\] is 1.5"),
        (lambda: Model([(0, np.nan)], 1), ValueError, r"edges\[0, 1\] is nan"),
        (lambda: Model([(0, 2**40)], 1), ValueError, r"edges\[0, 1\] is 1099511627776"),
        (lambda: Model([(0, 2**70)], 1), ValueError, r"edges\[0, 1\]"),
        (lambda: Model(np.array([(0, 2**63)], np.uint64), 1), ValueError, r"edges\[0, 1\]"),
        (lambda: Model([(0, 3)], 1, n=3), ValueError, "only 3 vertices"),
        (lambda: Model([(0, 1, 2)], 1), ValueError, r"shape \(m, 2\)"),
        (lambda: Model([(0, 1), (2,)], 1), ValueError, "edges must be a rectangular"),
        (lambda: Model([("a", "b")], 1), TypeError, "edges must hold real numbers"),
        (lambda: Model([(True, False)], 1), TypeError, "not booleans"),
        (lambda: Model(EDGES, 1, n=2.0), TypeError, "n must be an integer"),
        (lambda: Model([], [], n=2**40), ValueError, "n is 1099511627776"),
        (lambda: Model(EDGES, [1, 2]), ValueError, "one entry per edge"),
        (lambda: Model(EDGES, J + 1j), TypeError, "couplings must hold real"),
        (lambda: Model(EDGES, None), TypeError, "couplings must hold real"),
        (lambda: Model(EDGES, np.ma.masked_equal(J, 0)), ValueError, "masked"),
        (lambda: Model(EDGES, [J, J + np.inf]), ValueError, r"couplings\[1, 0\] is inf"),
        (lambda: Model(EDGES, J, np.ones(5)), ValueError, "pass n="),
        (lambda: Model(EDGES, [J] * 2, np.ones((3, 4))), ValueError, "do not broadcast"),
        (lambda: Model(EDGES, J, offset=[1, 2]), ValueError, "offset must be a single"),
        (lambda: Model(EDGES, J, labels="abca"), ValueError, r"labels\[3\] is 'a'"),
        (lambda: Model(EDGES, J, labels=[[], 1, 2, 3]), TypeError, "hashable"),
        (lambda: Model(EDGES, J, max_width=99), ValueError, "max_width is 99"),
        (lambda: Model(EDGES, J, decomposition=[[0]]), TypeError, "must be a Decomposition"),
        (lambda: MODEL.log_partition(beta=np.inf), ValueError, "beta is inf"),
        (lambda: MODEL.log_partition(given={4: 1}), ValueError, "given is 4"),
        (lambda: MODEL.log_partition(given={-1: 1}), ValueError, "given is -1"),
        (lambda: MODEL.log_partition(given={0: 0}), ValueError, r"given\[0\] is 0"),
        (lambda: MODEL.log_partition(given=[1]), TypeError, "mapping"),
        (lambda: Model(EDGES, J, labels="abcd").sample(1, given={0: 1}), ValueError, "not one of the model's labels"),
        (lambda: MODEL.log_partition(workers=0), ValueError, "workers is 0"),
        (lambda: MODEL.log_partition(workers="all"), TypeError, "Executor"),
        (lambda: MODEL.sample(1.5), TypeError, "count must be an integer"),
        (lambda: MODEL.sample(10**10), ValueError, "GiB"),
        (lambda: MODEL.sample(1, rng="seed"), TypeError, "rng must be"),
        (lambda: MODEL.energy([1, 0, 1, 1]), ValueError, r"spins\[1\] is 0"),
        (lambda: MODEL.energy([1, 1]), ValueError, r"shape \(..., 4\)"),
        (lambda: nbising.grid(-1, 2), ValueError, "rows is -1"),
        (lambda: nbising.grid(10**6, 10**6), ValueError, "limit"),
        (lambda: nbising.upper_bound(EDGES), TypeError, "must be a nbising.Model"),
        (lambda: nbising.upper_bound(MODEL, tolerance=-1), ValueError, "tolerance is -1"),
        (lambda: nbising.read(3), TypeError, "path must be"),
        (lambda: nbising.read("x", convention="ising"), ValueError, "convention is 'ising'"),
    ],
)
def test_error_names_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("dtype", [*np.typecodes["AllInteger"], *np.typecodes["Float"], ">i4", object])
def test_every_width_and_layout(dtype):
    edges = np.asfortranarray(EDGES.repeat(2, 0).astype(dtype))[::2]
    couplings = abs(J).astype(dtype)[::-1]
    edges.flags.writeable = couplings.flags.writeable = False
    assert Model(edges, couplings).log_partition() == pytest.approx(oracles.log_z(4, EDGES, abs(J)[::-1]), abs=1e-12)


def test_inputs_are_neither_changed_nor_aliased():
    edges, j, h = EDGES.copy(), J.copy(), np.ones(4)
    model = Model(edges, j, h, offset=fractions.Fraction(1, 2))
    before = model.marginals().log_partition
    assert np.array_equal(edges, EDGES) and np.array_equal(j, J) and edges.flags.writeable
    edges[:], j[:], h[:] = 0, 0, 0
    assert model.log_partition() == before
    for array in (
        model.edges,
        model.couplings,
        model.fields,
        model.decomposition.parts[0],
        model.decomposition.parents,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0


SMALL = st.integers(-2, 12)
SCALARS = SMALL | st.floats() | st.sampled_from([None, "1", 1j, True, 2**40, 2**64, -(2**63), 10**400, b"", (), {}])
SHAPES = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=6)
JUNK = (
    SCALARS
    | st.lists(SCALARS | st.lists(SCALARS, max_size=3), max_size=6)
    | st.lists(st.tuples(SMALL, SMALL), max_size=6)
    | st.dictionaries(SMALL | st.text(max_size=1), SCALARS, max_size=2)
    | arrays.arrays(st.sampled_from(["i1", "u1", "f2", "f8", "c16", "?", "U1", "m8[s]"]), SHAPES)
)
CALLS = {
    "edges": lambda x: Model(x, 1.0, n=300).log_partition(),
    "couplings": lambda x: Model(EDGES, x).marginals().correlations,
    "fields": lambda x: Model(EDGES, J, x).sample(2),
    "ground": lambda x: Model(EDGES, x).ground_state().energy,
    "n": lambda x: Model(EDGES, J, n=x).log_partition(),
    "offset": lambda x: Model(EDGES, J, offset=x).log_partition(beta=3),
    "labels": lambda x: Model(EDGES, J, labels=x).n,
    "max_width": lambda x: len(nbising.decompose(EDGES, max_width=x)),
    "beta": lambda x: MODEL.log_partition(beta=x),
    "given": lambda x: MODEL.marginals(given=x).magnetizations,
    "count": lambda x: MODEL.sample(x),
    "workers": lambda x: MODEL.log_partition(workers=x),
    "spins": MODEL.energy,
    "parts": lambda x: Model(EDGES, J, decomposition=Decomposition(x, [-1])).log_partition(),
    "parents": lambda x: Model(EDGES, J, decomposition=Decomposition([range(4), [0]], x)).log_partition(),
    "grid": lambda x: nbising.grid(x, 2, periodic=True),
    "matrix": lambda x: nbising.from_sparse(x).couplings,
    "graph": nbising.from_networkx,
    "bqm": nbising.from_bqm,
    "family": lambda x: nbising.upper_bound(MODEL, family=x).log_partition,
    "trw": lambda x: nbising.upper_bound(MODEL, beta=x, family="trw", max_iterations=2).log_partition,
    "mixture": lambda x: (
        nbising.upper_bound(MODEL, beta=x, family=[range(4), range(2, 6)], max_iterations=2).log_partition
    ),
}


@pytest.mark.parametrize("argument", CALLS)
@settings(max_examples=120)
@given(junk=JUNK)
def test_junk_gives_finite_numbers_or_a_clear_error(argument, junk):
    assert_finite_or_refused(argument, junk)


@pytest.mark.parametrize("argument", CALLS)
def test_any_magnitude_gives_finite_numbers_or_a_clear_error(argument):
    for exponent in (-323, -308, -160, -20, 20, 80, 104, 155, 200, 298, 300, 307):
        for sign in (1, -1):
            assert_finite_or_refused(argument, sign * 3 * 10.0**exponent)


def assert_finite_or_refused(argument, junk):
    try:
        result = CALLS[argument](junk)
    except (TypeError, ValueError, nbising.PrecisionError) as error:
        trace = error.__traceback__
        while trace.tb_next:
            trace = trace.tb_next
        assert trace.tb_frame.f_globals["__name__"].startswith("nbising."), "the error is not ours"
    else:
        assert np.isfinite(result).all()


@settings(max_examples=400)
@given(st.lists(st.sets(st.integers(0, 6), min_size=2), min_size=1, max_size=4), st.data())
def test_any_tree_is_refused_or_gives_the_right_answer(parts, data):
    parents = [data.draw(st.integers(-1, t - 1)) for t in range(len(parts))]
    n = max(map(max, parts)) + 1
    edges = np.array([sorted(part)[:2] for part in parts] + [sorted(part)[-2:] for part in parts])
    j = np.linspace(-1, 2, len(edges))
    try:
        model = Model(edges, j, n=n, decomposition=Decomposition(parts, parents))
    except ValueError as error:
        assert str(error).startswith("decomposition")
    else:
        assert model.marginals().correlations == pytest.approx(oracles.enumerate_all(n, edges, j).correlations)
