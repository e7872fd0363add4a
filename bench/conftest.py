"""A benchmark is a ratio of two measurements from one run, or else a size or a time.

It fails if it is much worse than its figure in usual.json, which `--record` rewrites. Its goal is printed beside it.
"""

import json
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

USUAL_FILE = Path(__file__).with_name("usual.json")
USUAL = json.loads(USUAL_FILE.read_text(encoding="utf-8"))
NOISE = 1.6  # on a shared machine, ratios move by up to a third between runs
NOISE_OF_SECONDS = 3.0  # and times also depend on the machine
FIGURES = []


def pytest_addoption(parser):
    parser.addoption("--record", action="store_true", help="keep these figures as the usual ones")


@pytest.fixture(autouse=True)
def one_thread():
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def report(request):
    def record(value, unit, *, at_least=-np.inf, at_most=np.inf, note=""):
        name = request.node.name.removeprefix("test_")
        key = f"{name}, {unit}"
        if request.config.getoption("record"):
            USUAL[key] = float(f"{value:.3g}")
            USUAL_FILE.write_text(json.dumps(USUAL, indent=0, sort_keys=True) + "\n", encoding="utf-8")
        goal = f">= {at_least:.3g}" if at_least > -np.inf else f"<= {at_most:g}" if at_most < np.inf else "none"
        verdict = "" if at_least <= value <= at_most else "MISSED"
        FIGURES.append(f"{name:56} {value:8.3g} {unit:13} goal {goal:8} {verdict:6} {note}")

        assert key in USUAL, "a new benchmark needs a run with --record"
        noise = NOISE_OF_SECONDS if unit == "s" else NOISE
        if at_least > -np.inf:
            assert value >= USUAL[key] / noise
        else:
            assert value <= USUAL[key] * noise

    return record


@pytest.fixture
def race(benchmark, report):
    """Time two calls in turns and compare their best times, so that a busy spell hits both."""

    def run(ours, theirs, *, faster=None, within=np.inf, rounds=5, scale=1):
        times = []

        def rival():
            start = time.perf_counter()
            theirs()
            times.append(time.perf_counter() - start)

        ours()
        benchmark.pedantic(ours, setup=rival, rounds=rounds)
        own, other = benchmark.stats.stats.min / scale, min(times)
        note = f"{1000 * own:.4g} ms against {1000 * other:.4g} ms"
        if faster is None:
            report(own / other, "times as long", at_most=within, note=note)
        else:
            report(other / own, "times faster", at_least=faster, note=note)

    return run


@pytest.fixture
def fresh_process():
    """Run code in a new interpreter. Returns the numbers it prints, its seconds and its peak GB."""

    def run(code, **variables):
        peak = "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
        paths = os.pathsep.join([str(Path(__file__).parent.parent / "tests"), *sys.path])
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", textwrap.dedent(code) + peak],
            stdout=subprocess.PIPE,
            check=True,
            env=os.environ | {"PYTHONPATH": paths} | variables,
        )
        *numbers, kilobytes = map(float, done.stdout.split())
        return numbers, time.perf_counter() - start, kilobytes * 1024 / 1e9

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("ratios")
    for line in FIGURES:
        terminalreporter.line(line)
