"""This version beside the last release, which is taken from the clone's history. Times are processor times."""

import resource
import subprocess
import sys

import pytest
from side_by_side import ROOT, best_times, environment_for, unpack_last_release

NO_SLOWER = 1 / 1.1
GRID = "edges = nbising.grid({0}, {0}); j = rng.normal(size=({1}len(edges),)); model = nbising.Model(edges, j)"
SUM = "import graphs; edges = graphs.clique_sum(30_000, rng, {}); j = rng.normal(size=len(edges))"
LOG_Z = "model.log_partition(workers=1)"
FROM_EDGES = "nbising.Model(edges, j).log_partition(workers=1)"
TORUS = "edges = nbising.grid({0}, {0}, periodic=True); model = nbising.Model(edges, rng.choice([-1, 1], len(edges)))"
BOUND = GRID.format(15, "") + ".with_couplings(j, 0.3)"
DECODER = """
import decoding_oracles
dem = decoding_oracles.repetition_dem({0}, {0}, 0.02)
decoder, shots = nbising.Decoder(dem), dem.compile_sampler(seed=0).sample(1000)[0]
"""
REFUSAL = """
try:
    nbising.Model(edges, 1.0, fields).log_partition()
except nbising.IntractableError:
    pass
"""
# The set-up, the work, and how many times faster it must be.
WORK = {
    "batch of 16": (GRID.format(16, "1000, "), LOG_Z, 3),
    "256 from edges": (GRID.format(256, ""), "nbising.Model(nbising.grid(256, 256), j).log_partition(workers=1)", 1.5),
    "256 with new couplings": (GRID.format(256, ""), "model.with_couplings(j).log_partition(workers=1)", NO_SLOWER),
    "one 16": (GRID.format(16, ""), f"for _ in range(100): {LOG_Z}", NO_SLOWER),
    "one 4": (GRID.format(4, ""), f"for _ in range(300): {LOG_Z}", NO_SLOWER),
    "512": (GRID.format(512, ""), LOG_Z, NO_SLOWER),
    # Several, since the precision that one cold model needs is a matter of luck with the order of its merges.
    "cold 64": (GRID.format(64, "16, "), "model.log_partition(beta=10, workers=1)", NO_SLOWER),
    "batch of 16 at beta 2": (GRID.format(16, "300, "), "model.log_partition(beta=2, workers=1)", NO_SLOWER),
    "torus of 128": (TORUS.format(128), LOG_Z, NO_SLOWER),
    "ground state of 64": (GRID.format(64, ""), "model.ground_state(workers=1)", NO_SLOWER),
    "ground states of 4": (GRID.format(4, "5000, "), "model.ground_state(workers=1)", NO_SLOWER),
    "proof on a torus of 32": (TORUS.format(32), "model.ground_state(workers=1)", NO_SLOWER),
    "bound of 15": (BOUND, "nbising.upper_bound(model, family='dsg', max_iterations=10, workers=1)", NO_SLOWER),
    "decoding distance 11": (DECODER.format(11), "decoder.decode_batch(shots, workers=1)", NO_SLOWER),
    "decoding distance 5": (DECODER.format(5), "decoder.decode_batch(shots, workers=1)", NO_SLOWER),
    "correlations of 128": (GRID.format(128, ""), "model.marginals(workers=1)", NO_SLOWER),
    "magnetizations of 128": (GRID.format(128, ""), "model.marginals(given={0: 1}, workers=1)", NO_SLOWER),
    "samples of 128": (GRID.format(128, ""), "model.sample(5, rng=0, workers=1)", NO_SLOWER),
    "batch of 3": (GRID.format(3, "20_000, "), LOG_Z, NO_SLOWER),
    "16 with fields": (GRID.format(16, "") + ".with_couplings(j, 0.3)", "model.marginals(workers=1)", NO_SLOWER),
    "bushy sum from edges": (SUM.format("largest=12"), FROM_EDGES, NO_SLOWER),
    "path-like sum from edges": (SUM.format("largest=300, chain=True"), FROM_EDGES, NO_SLOWER),
    "refusing fields": ("edges, fields = nbising.grid(200, 200), 0.1", REFUSAL, NO_SLOWER),
    "refusing a cube": ("import surface_graphs as s; edges, fields = s.cubic_lattice(24), None", REFUSAL, NO_SLOWER),
    "refusing a Klein bottle": (
        "import surface_graphs as s; edges, fields = s.klein_bottle(150, 150), 0",
        REFUSAL,
        NO_SLOWER,
    ),
}


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    return [ROOT, unpack_last_release(tmp_path_factory.mktemp("release"))]


@pytest.mark.parametrize("name", WORK)
def test_beside_last_release(report, versions, name):
    setup, work, faster = WORK[name]
    ours, theirs = best_times(versions, setup, work, rounds=12)
    report(theirs / ours, "times faster", at_least=faster, note=f"{1000 * ours:.4g} ms against {1000 * theirs:.4g} ms")


def test_readme_s_first_run_beside_last_release(report, versions, tmp_path):
    def seconds(folder, cache):
        code = "import nbising; nbising.Model(nbising.grid(256, 256), 0.4407).log_partition()"
        # After the first round, both versions have their bytecode, as they would from pip.
        bytecode = {"PYTHONPYCACHEPREFIX": str(tmp_path / "bytecode"), "PYTHONDONTWRITEBYTECODE": ""}
        environment = environment_for(folder) | bytecode | {"NUMBA_CACHE_DIR": str(cache)}
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    rounds = [[seconds(folder, tmp_path / f"{k} {turn}") for k, folder in enumerate(versions)] for turn in range(3)]
    ours, theirs = map(min, zip(*rounds))
    report(theirs / ours, "times faster", at_least=1, note=f"{ours:.1f} s against {theirs:.1f} s")
