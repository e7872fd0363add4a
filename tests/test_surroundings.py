"""Fresh processes: limits under a cap on memory, the kernel cache, `fork`, and what gets imported."""

import ast
import gzip
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import nbising
from nbising._jit.cache import LAYERS

PACKAGE = Path(nbising.__file__).parent
# One short kernel with callees in another file is enough to try the cache.
KERNEL = """
    import logging, numpy, nbising
    from nbising._graph.contraction import simplify
    logging.basicConfig(level="DEBUG", format="%(name)s", handlers=[logging.NullHandler()])
    compiled = []
    logging.getLogger("nbising.compile").addFilter(compiled.append)
    print(simplify(3, numpy.array([[2, 1], [1, 2], [0, 0]], numpy.int32))[1].tolist(), bool(compiled))
"""


def start(code, folder=None, **variables):
    environment = {name: value for name, value in (os.environ | variables).items() if value is not None}
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    try:
        text = process.communicate(timeout=600)[0]
    finally:
        process.kill()
    assert process.returncode == 0
    return text.strip()


@pytest.fixture
def install(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "nbising", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_no_writable_folder_and_no_home(install):
    (install / "nbising" / "__pycache__").write_text("a file in the way, which stops even root")
    for _ in range(2):
        process = start(KERNEL, install, HOME="/dev/null", XDG_CACHE_HOME=None, NUMBA_CACHE_DIR=None)
        assert output(process) == "[0, 0, -1] True"


def test_read_only_install_caches_at_home(install):
    (install / "nbising" / "__pycache__").write_text("")
    runs = [
        output(start(KERNEL, install, XDG_CACHE_HOME=str(install / "home"), NUMBA_CACHE_DIR=None)) for _ in range(2)
    ]
    assert runs == ["[0, 0, -1] True", "[0, 0, -1] False"]


def test_racing_damaged_and_stale_caches(install):
    run = lambda: start(KERNEL, install, NUMBA_CACHE_DIR=None, XDG_CACHE_HOME=str(install))  # noqa: E731
    assert {output(process)[:10] for process in [run(), run()]} == {"[0, 0, -1]"}
    assert output(run()) == "[0, 0, -1] False"
    kernels = install / "nbising" / "__pycache__" / "kernels"
    damaged, count = next(kernels.glob("*.group-*")), len(list(kernels.iterdir()))
    damaged.write_bytes(damaged.read_bytes()[:500])
    assert output(run()) == "[0, 0, -1] True"
    callee = install / "nbising" / "_graph" / "csr.py"
    callee.write_text(callee.read_text().replace("array[k] = value", "array[k] = value * 7"))
    assert output(run()) == "[0, 0, -7] True" and len(list(kernels.iterdir())) == count


def test_first_run_says_that_it_compiles(tmp_path):
    (tmp_path / "model").write_text("0 1 1")
    code = "import sys; from nbising._cli import main; sys.stderr = sys.stdout; main(['info', 'model'])"
    cache = str(tmp_path / "cache")  # in the working folder, its `nbising` would hide an editable install
    said = [output(start(code, tmp_path, NUMBA_CACHE_DIR=cache)).count("compiling") for _ in range(2)]
    assert said == [1, 0]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_after_and_during_a_solve():
    code = """
        import os, threading, nbising
        model = nbising.Model(nbising.grid(150, 150), 0.4)
        expected, fresh = model.log_partition(workers=2), nbising.Model(model.edges, 0.4)
        busy = threading.Thread(target=lambda: fresh.log_partition(beta=[1] * 20))
        busy.start()
        for _ in range(3):
            if not (child := os.fork()):
                os._exit(any(m.log_partition(workers=2) != expected for m in (model, fresh)))
            print(os.waitpid(child, 0)[1])
    """
    assert output(start(code)).split() == ["0"] * 3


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
    assert float(energy) == -24 and not {"dimod", "networkx", "pymatching", "dask", "matplotlib", "tqdm"} & set(modules)


def test_imports_run_downwards():
    """The kernel cache relies on it."""
    order = ["_errors", *LAYERS, "_io", "_cli"]
    for path in PACKAGE.glob("_*/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module:
                assert order.index(node.module.split(".")[0]) < order.index(path.parent.name), path


def test_only_intended_names_are_public():
    assert sorted(name for name in vars(nbising) if not name.startswith("_")) == sorted(nbising.__all__)
    assert np.array_equal(nbising.grid(2, 2, periodic=True)[:2], [(0, 1), (1, 0)]) and (PACKAGE / "py.typed").exists()
