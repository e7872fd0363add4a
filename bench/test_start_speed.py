"""The first run, which compiles, and later starts, which load."""

import pytest

MODELS = {
    "small": "nbising.grid(4, 4)",
    "planar": "nbising.grid(30, 30)",
    "every kind of piece": "numpy.r_[nbising.grid(30, 30), nbising.grid(5, 5, periodic=True) + 899]",
}
CODE = "import nbising, numpy; nbising.Model({}, 1.0).log_partition()"


@pytest.mark.parametrize("model", MODELS)
def test_first_log_z_compiles(report, fresh_process, tmp_path, model):
    _, seconds, _ = fresh_process(CODE.format(MODELS[model]), NUMBA_CACHE_DIR=str(tmp_path))
    report(seconds, "s", at_most=60)


def test_first_log_z_against_plain_numba(report, fresh_process, tmp_path):
    """What `nbising._jit` saves, for which it relies on Numba's internals."""
    code = CODE.format(MODELS["planar"])
    _, ours, _ = fresh_process(code, NUMBA_CACHE_DIR=str(tmp_path))
    _, plain, _ = fresh_process(code, NBISING_PLAIN_JIT="1")
    report(plain / ours, "times faster", at_least=3, note=f"{ours:.1f} s against {plain:.1f} s")


def test_later_start_against_imports(race, fresh_process):
    code = CODE.format(MODELS["small"])
    race(lambda: fresh_process(code), lambda: fresh_process("import numba, scipy"), within=3)
