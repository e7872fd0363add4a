"""Wide models with fields: estimates beside quimb, and minimum cuts beside PyMaxflow."""

import time

import graphs
import maxflow
import numpy as np
import pytest
import quimb.tensor
import surface_graphs

from nbising import Model, estimate, grid
from nbising._sweep import passes, planning, weights
from nbising._sweep.states import Effort
from nbising._threads.workers import Workers

BOND = 16
SPINS = np.array([1.0, -1.0])


def papers(side, rng, alpha=1.0, field=0.5):
    edges = grid(side, side)
    return Model(edges, rng.uniform(-alpha, alpha, len(edges)), rng.uniform(-field, field, side**2))


def contraction(model, side):
    """quimb's, of the usual network. The weight of an edge lies in the tensor of its later spin."""
    legs = [[] for _ in range(model.n)]
    for e, ((u, v), coupling) in enumerate(zip(model.edges, model.couplings)):
        legs[u].append((f"e{e}", np.eye(2)))
        legs[v].append((f"e{e}", np.exp(coupling * np.outer(SPINS, SPINS))))
    network = quimb.tensor.TensorNetwork2D.new(site_tag_id="I{},{}", x_tag_id="X{}", y_tag_id="Y{}", Lx=side, Ly=side)
    for v, own in enumerate(legs):
        operands = [part for k, (_, matrix) in enumerate(own) for part in (matrix, [0, k + 1])]
        data = np.einsum(np.exp(model.fields[v] * SPINS), [0], *operands, range(1, len(own) + 1))
        row, col = divmod(v, side)
        network |= quimb.tensor.Tensor(data, [name for name, _ in own], [f"I{row},{col}", f"X{row}", f"Y{col}"])

    def contract():
        mantissa, exponent = network.contract_boundary(max_bond=BOND, cutoff=0.0, strip_exponent=True)
        return np.log(mantissa) + exponent * np.log(10)

    return contract


def test_whole_estimate_against_one_contraction(race, rng):
    model = papers(64, rng)
    theirs = contraction(model, 64)
    ours = estimate(model, max_bond=BOND).log_partition
    truth = estimate(model, max_bond=32, tolerance=0).log_partition
    assert abs(ours - truth) < max(abs(theirs() - truth), 1e-6) < 1e-5
    fresh = (model.edges, model.couplings, model.fields)
    race(lambda: estimate(Model(*fresh), max_bond=BOND, workers=1), theirs, faster=3, rounds=2)


def test_one_sweep_against_one_contraction(race, rng):
    model = papers(64, rng)
    edges = model.edges.astype(np.int32)
    program = planning.plan_sweeps(model.n, edges)[0]
    workers = Workers(1)
    tilt = weights.tilted(edges, model.couplings.copy(), model.fields.copy(), workers.control).usual
    theirs = contraction(model, 64)
    assert passes.sweep(program, tilt, Effort(BOND), workers).log_z == pytest.approx(theirs(), abs=1e-6)
    race(lambda: passes.sweep(program, tilt, Effort(BOND), workers), theirs, faster=20, rounds=2)


def test_estimate_on_four_times_the_spins(race, rng):
    large, small = papers(128, rng), papers(64, rng)
    options = {"max_bond": BOND, "tolerance": 0, "workers": 1}
    race(lambda: estimate(large, **options), lambda: estimate(small, **options), within=5, rounds=2)


def test_estimate_256_at_bond_32_memory(report, fresh_process):
    code = """
        import nbising, numpy
        edges, rng = nbising.grid({0}, {0}), numpy.random.default_rng(0)
        model = nbising.Model(edges, rng.uniform(-1, 1, len(edges)), rng.uniform(-0.5, 0.5, {0} ** 2))
        nbising.estimate(model, max_bond=32, tolerance=0)
    """
    fresh_process(code.format(20))  # compiles
    _, seconds, peak = fresh_process(code.format(256))
    report(peak, "GB", at_most=1, note=f"{seconds:.0f} s for the process")


def mesh_with_fields(rng):
    edges = graphs.mesh(2000, rng)
    return Model(edges, rng.normal(size=len(edges)), rng.normal(size=2000))


# Each with its tolerance. The grids of the UAI competitions are drawn like the second and the third.
CONVERGING = {
    "the paper's 128": (lambda rng: papers(128, rng), 1e-6),
    "80 with couplings to 10": (lambda rng: papers(80, rng, 10, 1), 1e-6),
    "80 with couplings to 15": (lambda rng: papers(80, rng, 15, 1), 1e-5),
    "mesh of 2000": (mesh_with_fields, 1e-5),
}


@pytest.mark.parametrize("name", CONVERGING)
def test_estimate_converges(report, rng, name):
    make, tolerance = CONVERGING[name]
    model = make(rng)
    start = time.perf_counter()
    found = estimate(model, tolerance=tolerance, workers=1)
    report(time.perf_counter() - start, "s", note=f"error {found.error:.1g}")
    assert found.converged


@pytest.mark.parametrize("shape", ["grid 1024", "cube 64"])
def test_minimum_cut_against_pymaxflow(race, rng, shape):
    edges, strength = (grid(1024, 1024), 1.0) if shape == "grid 1024" else (surface_graphs.cubic_lattice(64), 2.27)
    fields = strength * rng.normal(size=graphs.size(edges))

    def theirs():
        network = maxflow.Graph[float](len(fields), len(edges))
        nodes = network.add_nodes(len(fields))
        network.add_edges(*edges.T, np.ones(len(edges)), np.ones(len(edges)))
        network.add_grid_tedges(nodes, fields.clip(min=0), (-fields).clip(min=0))
        return 2 * network.maxflow() - len(edges) - abs(fields).sum()

    assert Model(edges, 1.0, fields).ground_state().energy == pytest.approx(theirs(), abs=1e-6)
    race(lambda: Model(edges, 1.0, fields).ground_state(workers=1), theirs, within=2, rounds=2)
