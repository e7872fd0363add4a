"""The package as a whole: its first run, `fork`, limits under a cap on memory, and what it imports and exports."""

import ast
import collections
import gzip
import importlib.util
import os
import sys
from pathlib import Path

import networkx as nx
import pytest
from processes import output, start

import nbising

PACKAGE = Path(nbising.__file__).parent
LAYERS = [
    "_errors", "_jit", "_threads", "_numerics", "_graph", "_interface", "_elimination", "_pfaffian", "_matching",
    "_proofs", "_lanes", "_cuts", "_sweep", "_trellis", "_routes", "_tree", "_counting",
    "_model", "_bounds", "_decoding", "_io", "_cli",
]  # fmt: skip


def test_first_run_says_that_it_compiles(tmp_path):
    (tmp_path / "model").write_text("0 1 1")
    code = "import sys; from nbising._cli import main; sys.stderr = sys.stdout; main(['info', 'model'])"
    cache = str(tmp_path / "cache")  # in the working folder, its `nbising` would hide an editable install
    runs = [output(start(code, tmp_path, NUMBA_CACHE_DIR=cache, NBISING_PLAIN_JIT=None)) for _ in range(2)]
    said = [printed.count("compiling") for printed in runs]
    assert said == [1, 0]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_after_and_during_a_solve():
    code = """
        import os, threading, nbising
        model = nbising.Model(nbising.grid(150, 150), 0.4)
        expected = model.log_partition(workers=2)
        fresh = nbising.Model(model.edges, 0.4)  # so that a fork may also fall in its analysis
        busy = threading.Thread(target=lambda: fresh.log_partition(beta=[1] * 20))
        busy.start()
        for _ in range(3):
            child = os.fork()
            if child == 0:
                os._exit(any(m.log_partition(workers=2) != expected for m in (model, fresh)))
            print(os.waitpid(child, 0)[1])
    """
    assert output(start(code)).split() == ["0"] * 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_while_another_thread_computes_a_lazy_property():
    code = """
        import os, signal, threading, nbising
        from nbising._model import coefficients
        model, inside, forked = nbising.Model([(0, 1)], 1.0), threading.Event(), threading.Event()
        measure = coefficients._largest_sizes

        def pausing(values):
            coefficients._largest_sizes = measure
            inside.set()
            forked.wait()
            return measure(values)

        coefficients._largest_sizes = pausing
        threading.Thread(target=model._coefficients.pattern).start()
        inside.wait()
        child = os.fork()
        if child == 0:
            signal.alarm(60)  # ends a child that hangs
            model._coefficients.pattern()
            os._exit(0)
        forked.set()
        print(os.waitpid(child, 0)[1])
    """
    assert output(start(code)) == "0"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and RLIMIT_AS")
def test_limits_hold_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "header").write_text("5 1000000000\n1 2 1\n")
    (tmp_path / "uai").write_text("MARKOV 1 2 50000000 1 0")
    (tmp_path / "matrix").write_text("%%MatrixMarket matrix array real general\n9999999 9999999\n1\n")
    (tmp_path / "bomb").write_bytes(gzip.compress(b" " * 2**24) * 4000)  # 64 GiB
    (tmp_path / "lines").write_bytes(gzip.compress(b"1 2 1\n" * 2**20) * 4000)
    code = """
        import resource, numpy, nbising
        from nbising import Model, grid, read
        try:
            Model(grid(100, 100), 1, 1).log_partition()  # compiles outside the cap
        except nbising.IntractableError:
            pass
        in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (int(sum(resource.getrusage(0)[:2])) + 90,) * 2)
        calls = [lambda name=name: read(name) for name in ("header", "uai", "matrix", "bomb", "lines")] + [
            lambda: Model([(0, 2**40)], 1),
            lambda: Model([(0, 1)], 1).sample(2**35),
            lambda: Model(grid(500, 500), 1, 1).log_partition(),
            lambda: Model(numpy.random.default_rng(0).integers(1000, size=(200_000, 2)), 1).marginals(),
        ]
        for call in calls:
            try:
                call()
            except ValueError as error:
                print(type(error).__name__)
    """
    assert output(start(code, tmp_path)).split() == ["ValueError"] * 7 + ["IntractableError"] * 2


def test_extras_are_imported_late():
    code = """
        import sys
        from nbising import *
        print(Model(grid(4, 4), 1.0).ground_state().energy, *sorted(sys.modules))
    """
    energy, *modules = output(start(code)).split()
    assert float(energy) == -24
    assert not {"dimod", "networkx", "pymatching", "dask", "matplotlib", "tqdm"} & set(modules)


def test_imports_run_downwards():
    """A module imports from its own folder and from those before it in LAYERS."""
    for path in PACKAGE.glob("_*/**/*.py"):
        folders = path.relative_to(PACKAGE).parent.parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level > len(folders) and node.module:
                assert LAYERS.index(node.module.split(".")[0]) <= LAYERS.index(folders[0]), path


def test_only_the_names_in_all_are_public():
    assert sorted(name for name in vars(nbising) if not name.startswith("_")) == sorted(nbising.__all__)


def test_the_names_of_the_first_release_stay_public():
    classes = {"Bound", "Decomposition", "GroundState", "IntractableError", "Marginals", "Model", "PrecisionError"}
    functions = {"decompose", "from_bqm", "from_networkx", "from_sparse", "grid", "read", "upper_bound", "write"}
    assert classes | functions <= set(nbising.__all__)


def test_type_checkers_are_told_to_read_the_annotations():
    assert (PACKAGE / "py.typed").exists()


def test_a_periodic_side_of_two_keeps_both_of_its_edges():
    assert nbising.grid(2, 2, periodic=True)[:2].tolist() == [[0, 1], [1, 0]]


def test_no_two_modules_import_each_other():
    """Not even inside a function."""
    imports = nx.DiGraph()
    for path in PACKAGE.glob("_[!_]*/**/*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level and node.module:
                target = importlib.util.resolve_name("." * node.level + node.module, ".".join(parts[:-1]))
                imports.add_edge(".".join(parts), target)
    assert len(imports) > 100 and list(nx.simple_cycles(imports)) == []


def test_no_two_classes_have_one_name():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.glob("**/*.py")]
    names = collections.Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
