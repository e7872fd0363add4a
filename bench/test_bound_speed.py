import time

import graphs
import networkx as nx
import numpy as np
import pytest
from paper_experiment import instance

from nbising import Model, grid, upper_bound


@pytest.mark.parametrize("alpha_index", [0, 10])
def test_dsg_on_the_paper_s_model(report, alpha_index):
    model = instance(alpha_index, 0)
    exact = model.log_partition()
    optimum = upper_bound(model, family="dsg", max_iterations=600, tolerance=0).log_partition
    start = time.perf_counter()
    share = (upper_bound(model, family="dsg", workers=1).log_partition - exact) / (optimum - exact)
    report(time.perf_counter() - start, "s", at_most=5)
    # Where the optimiser stops depends on the processor's rounding, so differences below 1% are noise.
    report(100 * max(share - 1, 0.01), "% too high", at_most=2, note=f"{share - 1:.2%}")


GRAPHS = {
    "two layers 28": lambda rng: (np.array(nx.convert_node_labels_to_integers(nx.grid_graph((2, 28, 28))).edges), 0),
    "cube 10": lambda rng: (np.array(nx.convert_node_labels_to_integers(nx.grid_graph((10, 10, 10))).edges), 0),
    "two meshes 800": lambda rng: (np.r_[graphs.mesh(800, rng), graphs.mesh(800, rng)], 0),
    "complete 100": lambda rng: (graphs.complete(100), 0),
    "grid 100 with fields": lambda rng: (grid(100, 100), 0.3),
}


@pytest.mark.parametrize("graph", GRAPHS)
def test_auto_below_trw(report, rng, graph):
    edges, field = GRAPHS[graph](rng)
    model = Model(edges, rng.normal(size=len(edges)), field * rng.normal(size=graphs.size(edges)))
    trw = upper_bound(model, family="trw").log_partition / model.n
    start = time.perf_counter()
    auto = upper_bound(model, workers=1).log_partition / model.n
    report(
        trw - auto, "per spin", at_least=0, note=f"{auto:.3f} against {trw:.3f}; {time.perf_counter() - start:.0f} s"
    )
