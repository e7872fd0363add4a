"""`nbising compile` must not fall behind the package's kernels."""

import functools
import json
import os
import time

import pytest
from processes import output, start

from nbising._cli import compiling, main
from nbising._jit import PLAIN, cache
from nbising._pfaffian.states.workspace import NumberFormat

pytestmark = pytest.mark.skipif(PLAIN, reason="plain kernels are not kept")

# Only a fresh process shows which kernels the command itself reaches. It shares this session's cache, and of the
# raised arithmetics it compiles only what the cold calls below need, as other tests do too.
COVERAGE = """
import importlib, json, pkgutil, sys
import numpy as np
import nbising
from nbising._cli import compiling
sys.path.insert(0, {tests!r})
import graphs

for module in pkgutil.walk_packages(nbising.__path__, "nbising."):
    if module.name != "nbising.__main__":
        importlib.import_module(module.name)
def compiled():
    return {{(kernel, signature) for kernel in compiling.kernels() for signature in kernel.signatures}}
def is_plain_pass(signature):
    return "Workspace" in signature and "Graded" not in signature
def names(kernels):
    return sorted({{kernel._cache.name for kernel in kernels}})

for rehearsal in compiling.REHEARSALS:
    rehearsal()
missed = names(kernel for kernel in compiling.kernels() if not kernel.signatures)
rehearsed = compiled()
planned = {{each for form in compiling.raised_formats() for each in compiling.specialisations(form)}}

rng = np.random.default_rng(0)
for edges in (graphs.mesh(300, rng), graphs.clique_sum(400, rng, largest=150), nbising.grid(20, 9, periodic=True)):
    for given in (None, {{3: 1}}):
        model = nbising.Model(edges, rng.integers(-1, 2, (2, len(edges))))
        model.marginals(beta=0.3, given=given)
        model.energy(model.sample(3, beta=0.3, given=given, workers=2))
        model.ground_state(given=given)
edges = graphs.lattice(60, 60)
for workers in (1, 2):
    nbising.Model(edges, graphs.couplings("binary", len(edges), rng)).log_partition(beta=8, workers=workers)
print(json.dumps(dict(
    missed=missed,
    with_workspaces=names(kernel for kernel, signature in rehearsed if is_plain_pass(str(signature))),
    planned=names(kernel for kernel, _ in planned),
    unplanned=names(kernel for kernel, _ in compiled() - rehearsed - planned),
    raised=names(kernel for kernel, _ in compiled() & planned),
)))
"""


def test_every_kernel_is_rehearsed_and_other_calls_need_no_more():
    found = json.loads(output(start(COVERAGE.format(tests=os.path.dirname(__file__)))))
    assert found["missed"] == [], "add a call that reaches these kernels to nbising/_cli/rehearsals.py"
    assert found["unplanned"] == [], "these kernels met types that no rehearsal gives them"
    assert found["planned"] == found["with_workspaces"]
    assert all(any(module in name for name in found["raised"]) for module in ("passes.batch", "passes.threaded"))


def test_every_arithmetic_of_the_ladder_is_compiled():
    formats = [(each.limbs, each.digits > 0) for each in compiling.raised_formats()]
    assert formats == [(4, False), (3, False), (2, False), (0, True)]


def test_a_raised_format_is_compiled_for_each_rehearsed_call(monkeypatch, capsys):
    asked = []

    class Kernel:
        signatures = ((compiling._workspace_type(NumberFormat(1, 0)), "mesh"), ("no workspace",))
        compile = asked.append

    monkeypatch.setattr(compiling, "REHEARSALS", (functools.partial(__import__, "no_such_extra"),))
    monkeypatch.setattr(compiling, "kernels", lambda: [Kernel])
    assert main(["compile", "--workers", "1"]) == 0
    assert asked == [(compiling._workspace_type(each), "mesh") for each in compiling.raised_formats()]
    out, err = capsys.readouterr()
    assert out == "all other kernels are ready\n" and "left out: No module named 'no_such_extra'" in err


@pytest.mark.parametrize(
    ("failure", "message"),
    [(functools.partial(int, "x"), "invalid literal"), (functools.partial(os._exit, 9), "try again with --workers 1")],
)
def test_a_failure_in_one_process_ends_the_others(monkeypatch, capsys, failure, message):
    monkeypatch.setattr(compiling, "REHEARSALS", (functools.partial(time.sleep, 10**5), failure, failure))
    assert main(["compile", "--workers", "2"]) == 1
    assert message in capsys.readouterr().err


def test_a_cache_that_cannot_be_written_is_an_error(monkeypatch, capsys, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path / "file" / "kernels"])
    assert main(["compile"]) == 1
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err
