"""Where two mechanisms meet, with default settings: the contract between solvers, and models that once fell between."""

import numpy as np
import oracles
import pytest

import nbising
from nbising import _interface as interface
from nbising import _routes as routes
from nbising._threads.workers import Workers


def test_pairs_after_the_pfaffian_has_given_way():
    couplings = np.r_[np.ones(138), -np.ones(6)]
    model = nbising.Model(nbising.grid(12, 6, periodic=True), couplings)
    found = model.correlations([(0, 2), (0, 12), (0, 36)])
    assert found == pytest.approx([0.959980669, 0.665698491, 0], abs=1e-8)


@pytest.mark.parametrize("side", [9, 10, 11, 12])
def test_pairs_of_cold_glasses(rng, side):
    edges = nbising.grid(side, side)
    pairs = [(0, side + 1), (side, side * side - 2), (5, 40)]
    for couplings in 10 * rng.choice([-1.0, 1.0], (3, len(edges))):
        exact = [oracles.mean_product(pair, side * side, edges, couplings, order=range(side * side)) for pair in pairs]
        assert nbising.Model(edges, couplings).correlations(pairs) == pytest.approx(exact, abs=1e-8)


def test_a_pair_behind_a_separator_that_holds_the_apex():
    edges = nbising.grid(12, 12)
    fields = np.zeros(144)
    fields[[108, 88]] = 100.0
    exact = oracles.mean_product((35, 133), 144, edges, np.full(len(edges), 0.4), fields, order=range(144))
    found = nbising.Model(edges, 1.0).correlations([(35, 133)], beta=0.4, given={108: 1, 88: 1})
    assert found == pytest.approx([exact], abs=1e-8) and exact == pytest.approx(0.013790, abs=1e-6)


class Naive(interface.PieceSolver):
    def _answer(self, question, tasks, workers, settings):
        tasks.log_weights.high[:] = 1.0


@pytest.mark.parametrize("request_name", [name for name, _ in interface.REQUESTS])
def test_a_solver_cannot_answer_a_request_that_it_has_not_learnt(request_name):
    tasks = interface.lone_task(0, np.ones(3), 3, wants_moments=True)
    Naive().answer(interface.Question.MOMENTS, tasks, Workers(1), interface.Settings())
    assert tasks.log_weights.high[0] == 1
    tasks.records[request_name] = 1
    with pytest.raises(NotImplementedError, match=request_name):
        Naive().answer(interface.Question.MOMENTS, tasks, Workers(1), interface.Settings())


def test_every_field_of_a_task_is_a_request_or_known_to_change_no_answer():
    """A new field must go into REQUESTS, unless a solver that ignores it is still right."""
    layout = {name for name in interface.TASK.names if name.startswith(("first_", "end_"))}
    harmless = {"piece", "allowance", "may_be_rough", "is_rough", "member", "condition", "even_weight", "odd_weight"}
    assert set(interface.TASK.names) - layout - harmless == {name for name, _ in interface.REQUESTS}


@pytest.mark.parametrize("question", [interface.Question.LOG_Z, interface.Question.MOMENTS, interface.Question.SAMPLES])
def test_a_task_that_is_handed_over_gets_its_log_z_afresh(question):
    """A proof reads log Z beside a sample, and must not get the one that the Pfaffian disbelieved."""
    edges = nbising.grid(12, 6, periodic=True).astype(np.int32)
    couplings = 20 * np.r_[np.ones(138), -np.ones(6)]
    graphs = interface.lone_graph(72, np.sort(edges))
    (solver,) = routes.assign(graphs, routes.planarity_of(graphs), max_width=0).solvers
    key = 7 if question is interface.Question.SAMPLES else None
    tasks = interface.lone_task(
        0, couplings, 72, key=key, wants_moments=question is interface.Question.MOMENTS, allowance=1e-9
    )
    solver.answer(question, tasks, Workers(1), interface.Settings())
    exact = oracles.log_z(72, edges, couplings, order=range(72)) - np.log(2)
    assert isinstance(solver, routes.EmbeddedSolver)
    assert tasks.log_weights.high[0] == pytest.approx(exact, abs=1e-8)


def test_a_decoder_s_marginals_where_erasures_are_left_out_of_the_analysis(monkeypatch):
    """An erasure is a coupling of zero. The model of the faces may be solved without it, but its marginal is wanted."""
    from nbising._decoding import dual

    edges = nbising.grid(8, 8)
    clutter = np.random.default_rng(0).integers(64, size=(400, 2))
    sides = np.concatenate([edges, clutter])
    monkeypatch.setattr(dual, "DEFAULT_WIDTH", 12)
    probabilities = np.r_[np.full(len(edges), 0.3), np.full(len(clutter), 0.5)]
    patterns = np.zeros((1, 1, len(sides)), np.uint8)
    found = dual.Dual(64, sides).sums(patterns, probabilities[None], 1, marginals=True).marginals[0, 0]
    couplings = np.full(len(edges), np.log(0.7 / 0.3) / 2)
    exact = (1 - oracles.mean_product(clutter[0], 64, edges, couplings)) / 2
    assert np.isfinite(found).all() and found[len(edges)] == pytest.approx(exact, abs=1e-8)
