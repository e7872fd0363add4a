"""Draws the pictures of docs/examples.md, and time against size and against beta for docs/performance.md."""

import os
import sys
import timeit
from pathlib import Path

import numpy as np
from baseline import kac_ward, lattice_points
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import nbising

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from test_docs import run_page  # noqa: E402

SIDES = 2 ** np.arange(4, 11)
LARGEST_BASELINE = 512
BETAS = (0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30)
COLD_SIDE = 128
COLD_MEMBERS = 4


def timings(side):
    edges = nbising.grid(side, side)
    j = np.random.default_rng(0).normal(size=len(edges))
    model = nbising.Model(edges, j)
    calls = {
        "Kac-Ward by SuperLU": lambda: kac_ward(lattice_points(side, side), edges, j),
        "log Z from edges": lambda: nbising.Model(edges, j).log_partition(workers=1),
        "log Z, analysed": lambda: model.log_partition(workers=1),
    }
    if side > LARGEST_BASELINE:
        del calls["Kac-Ward by SuperLU"]
    return {name: min(timeit.repeat(call, number=1, repeat=2 + 512 // side)) for name, call in calls.items()}


def draw_scaling():
    with threadpool_limits(1):
        rows = [timings(int(side)) for side in SIDES]
    figure = Figure(figsize=(6, 4), layout="constrained")
    panel = figure.subplots()
    for name in rows[0]:
        panel.loglog(SIDES**2, [row.get(name, np.nan) for row in rows], "o-", label=name)
    panel.set(xlabel="spins N of a square Gaussian grid", ylabel="seconds on one thread")
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig("scaling.png")


def slowdowns(model):
    """The time at each beta over that at the first."""

    def seconds(beta):
        return min(timeit.repeat(lambda: model.log_partition(beta=beta, workers=1), number=1, repeat=2))

    times = np.array([seconds(beta) for beta in BETAS])
    return times / times[0]


def draw_cold():
    edges = nbising.grid(COLD_SIDE, COLD_SIDE)
    gaussian = np.random.default_rng(0).normal(size=(COLD_MEMBERS, len(edges)))
    figure = Figure(figsize=(6, 4), layout="constrained")
    panel = figure.subplots()
    for name, couplings in {"±1": np.sign(gaussian), "Gaussian": gaussian, "random ferromagnet": abs(gaussian)}.items():
        panel.loglog(BETAS, slowdowns(nbising.Model(edges, couplings)), "o-", label=name)
    panel.set(xlabel="beta", ylabel=f"time of log Z over that at beta {BETAS[0]}")
    panel.set_xticks(BETAS, map(str, BETAS))
    panel.grid(alpha=0.3)
    panel.legend(title=f"{COLD_SIDE} x {COLD_SIDE}, mean of {COLD_MEMBERS}")
    figure.savefig("cold.png")


if __name__ == "__main__":
    os.chdir(ROOT / "docs" / "images")
    run_page(ROOT / "docs" / "examples.md")
    draw_scaling()
    draw_cold()
