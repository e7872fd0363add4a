"""This version beside the first release, which is taken from the clone's history. Times are processor times."""

import resource
import subprocess
import sys

import pytest
from side_by_side import ROOT, best_times, environment_for, unpack_first_release

NO_SLOWER = 1 / 1.1
GRID = "edges = nbising.grid({0}, {0}); j = rng.normal(size=({1}len(edges),)); model = nbising.Model(edges, j)"
SUM = "import graphs; edges = graphs.clique_sum(30_000, rng, {}); j = rng.normal(size=len(edges))"
LOG_Z = "model.log_partition(workers=1)"
FROM_EDGES = "nbising.Model(edges, j).log_partition(workers=1)"
REFUSAL = """
try:
    nbising.Model(edges, 1.0, fields).log_partition()
except nbising.IntractableError:
    pass
"""
# The set-up, the work, and how many times faster it must be.
WORK = {
    "256 with new couplings": (GRID.format(256, ""), "model.with_couplings(j).log_partition(workers=1)", 1.3),
    "batch of 16": (GRID.format(16, "500, "), LOG_Z, 2),
    "one 16": (GRID.format(16, ""), f"for _ in range(100): {LOG_Z}", 1.8),
    "256 from edges": (GRID.format(256, ""), FROM_EDGES, NO_SLOWER),
    "512": (GRID.format(512, ""), LOG_Z, NO_SLOWER),
    "correlations of 128": (GRID.format(128, ""), "model.marginals(workers=1)", NO_SLOWER),
    "magnetizations of 128": (GRID.format(128, ""), "model.marginals(given={0: 1}, workers=1)", NO_SLOWER),
    "samples of 128": (GRID.format(128, ""), "model.sample(5, rng=0, workers=1)", NO_SLOWER),
    "batch of 3": (GRID.format(3, "20_000, "), LOG_Z, NO_SLOWER),
    "16 with fields": (GRID.format(16, "") + ".with_couplings(j, 0.3)", "model.marginals(workers=1)", NO_SLOWER),
    "bushy sum from edges": (SUM.format("largest=12"), FROM_EDGES, NO_SLOWER),
    "path-like sum from edges": (SUM.format("largest=300, chain=True"), FROM_EDGES, NO_SLOWER),
    "refusing fields": ("edges, fields = nbising.grid(200, 200), 0.1", REFUSAL, 0.5),
    "refusing a cube": ("import surface_graphs as s; edges, fields = s.cubic_lattice(24), None", REFUSAL, 0.5),
    "refusing a Klein bottle": (
        "import surface_graphs as s; edges, fields = s.klein_bottle(150, 150), 0",
        REFUSAL,
        0.5,
    ),
}


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    return [ROOT, unpack_first_release(tmp_path_factory.mktemp("release"))]


@pytest.mark.parametrize("name", WORK)
def test_beside_first_release(report, versions, name):
    setup, work, faster = WORK[name]
    ours, theirs = best_times(versions, setup, work, rounds=30)
    report(theirs / ours, "times faster", at_least=faster, note=f"{1000 * ours:.4g} ms against {1000 * theirs:.4g} ms")


def test_first_log_z_beside_first_release(report, versions, tmp_path):
    def seconds(folder, cache):
        code = "import nbising; nbising.Model(nbising.grid(30, 30), 1.0).log_partition()"
        # After the first round, both versions have their bytecode, as they would from pip.
        bytecode = {"PYTHONPYCACHEPREFIX": str(tmp_path / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
        environment = environment_for(folder) | bytecode | {"NUMBA_CACHE_DIR": str(cache)}
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    rounds = [[seconds(folder, tmp_path / f"{k} {turn}") for k, folder in enumerate(versions)] for turn in range(5)]
    ours, theirs = map(min, zip(*rounds))
    report(theirs / ours, "times faster", at_least=1.5, note=f"{ours:.1f} s against {theirs:.1f} s")
