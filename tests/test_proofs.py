"""Proven ground states, against an elimination that shares no code with them.

On pieces this small the first step of a proof mostly closes it. So most tests leave one step alone with a poor search,
and check each bound that it claims against the true least weight.
"""

import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cold_models import GROUND_KINDS as KINDS
from graphs import lattice, size
from internals import plan_of
from oracles import sum_out
from surface_graphs import chain_of_tori, diluted, honeycomb_torus, square_torus, triangular_torus

from nbising import Model, PrecisionError
from nbising._interface import Question
from nbising._pfaffian import ladder
from nbising._proofs import cooling, prove
from nbising._proofs.bracket import Bracket
from nbising._proofs.prove import Proof
from nbising._proofs.rigidity import Rigidity
from nbising._proofs.search import Search

TORUS = square_torus(7, 6)
STEPS = ["_search_briefly", "_pack", "_search_ties", "_search_further", "_search_gap"]


def least_energy(edges, couplings, fields=None):
    return -float(sum_out(size(edges), edges, couplings, fields, combine=np.maximum))


def excess(state, edges, couplings, fields=None):
    """How far a state lies above the least energy, beyond the rounding of energies."""
    rounding = 1e-15 * abs(couplings).sum()
    return state.energy - least_energy(edges, couplings, fields) - rounding


def forced(edges, couplings, fields=None):
    model = Model(edges, couplings, fields, max_width=0)
    assert any(solver.takes_tolerance for solver in plan_of(model).solvers)
    return model


def joined_tori(count):
    """Copies of TORUS in a row, each sharing two neighbouring vertices with the next."""
    parts = [TORUS]
    for k in range(1, count):
        renamed = np.arange(42) + 40 * k
        parts.append(renamed[TORUS[(TORUS > 1).any(1)]])
    return np.concatenate(parts)


@pytest.fixture
def only(monkeypatch, pfaffian):
    """Leave a proof just these steps by matching. Without a step that searches, samples are not improved either."""

    def keep(*steps, cools=False):
        for step in set(STEPS) - set(steps):
            monkeypatch.setattr(Proof, step, lambda self: None)
        if not steps:
            monkeypatch.setattr(Search, "descend", lambda self, spins: self._bracket.offer(spins))
        if not cools:
            monkeypatch.setattr(cooling, "LONGEST_PASS", 0)

    return keep


@pytest.fixture
def brackets(monkeypatch):
    """The bracket of each task. When the test ends, each one's bound is held against the oracle."""
    made = []

    def make(piece, tolerance):
        made.append(Bracket(piece, tolerance))
        return made[-1]

    monkeypatch.setattr(prove, "Bracket", make)
    yield made
    for bracket in made:
        couplings = bracket.piece.couplings
        found = -couplings @ bracket.piece.products(bracket.spins).astype(np.longdouble)
        above = (found - least_energy(bracket.piece.edges, couplings)) / 2
        assert above <= bracket.gap + 1e-15 * abs(couplings).sum()


@pytest.fixture
def questions(monkeypatch):
    """What the cold passes were asked."""
    asked = []
    read = cooling.ColdPasses.read

    def noting(self, question, *rest):
        asked.append(question)
        return read(self, question, *rest)

    monkeypatch.setattr(cooling.ColdPasses, "read", noting)
    return asked


def count_proofs(edges, kind, rng, trials):
    """How many random models are proven. The others must be refused."""
    proven = 0
    for _ in range(trials):
        couplings = KINDS[kind](rng, len(edges))
        try:
            state = forced(edges, couplings).ground_state()
        except PrecisionError:
            continue
        assert excess(state, edges, couplings) <= 0
        proven += 1
    return proven


@pytest.mark.parametrize("kind", KINDS)
def test_tori_of_every_kind_are_solved(pfaffian, brackets, kind, rng):
    for edges in (TORUS, triangular_torus(6, 6), honeycomb_torus(6, 6), diluted(square_torus(8, 8), 0.1, rng)):
        assert count_proofs(edges, kind, rng, 3) == 3


@pytest.mark.parametrize("kind", ["±1", "gaussian"])
def test_genus_two(pfaffian, kind, rng):
    edges = chain_of_tori(2, 6, 2)
    assert count_proofs(edges, kind, rng, 3) == 3


@pytest.mark.parametrize("kind", ["±1", "tenths", "gaussian"])
@pytest.mark.parametrize("edges", [lattice(9, 9), square_torus(7, 7)], ids=["grid", "torus"])
def test_fields_and_given_spins_in_the_bulk(pfaffian, edges, kind, rng):
    for _ in range(4):
        couplings = KINDS[kind](rng, len(edges))
        fields = np.zeros(size(edges))
        fields[[10, 33]] = 2 * abs(couplings).max() * rng.choice([-1, 1], 2)
        given = {22: 1, 47: -1}
        state = forced(edges, couplings, fields).ground_state(given=given)
        assert [state.spins[v] for v in given] == list(given.values())
        pins = np.zeros(size(edges))
        pins[list(given)] = 100.0 * np.array(list(given.values()))
        assert state.energy == pytest.approx(least_energy(edges, couplings, fields + pins) + 200, abs=1e-12)


def test_the_rounding_of_matching_is_no_proof(only, brackets, rng):
    """Noise below PyMatching's resolution decides among the ground states of a ±1 model."""
    only()
    assert count_proofs(TORUS, "below rounding", rng, 6) == 0


@pytest.mark.parametrize(
    ("steps", "kind"),
    [(["_search_ties"], kind) for kind in ("±1", "tenths", "gaussian", "two reals", "below rounding")]
    + [(["_search_briefly", "_search_gap"], kind) for kind in ("large whole", "gaussian", "two reals")],
)
def test_rigid_edges_alone(only, brackets, monkeypatch, steps, kind, rng):
    only(*steps)
    run = Rigidity.run
    closed = []

    def noting(self):
        run(self)
        closed.append(self._bracket.is_closed)

    monkeypatch.setattr(Rigidity, "run", noting)
    count_proofs(square_torus(6, 10), kind, rng, 10)
    assert any(closed)


def test_rigid_edges_prove_a_gap_of_one_step(only, brackets, monkeypatch, rng):
    """No state is as light as the join, which a rigid cycle shows."""
    only("_search_briefly", "_search_ties")
    monkeypatch.setattr("nbising._proofs.bracket.WIDEST_REMAINDER", 0)
    count_proofs(square_torus(6, 12), "±1", rng, 12)
    assert any(bracket.is_closed and bracket.lower < bracket.weight and bracket.lower % 1 for bracket in brackets)


def test_odd_rings_need_no_cold_pass(only):
    """Each of 40 rings of 25 antiferromagnetic bonds has a broken one."""
    only("_search_briefly", "_pack")
    edges = square_torus(40, 25)
    assert forced(edges, -1.0).ground_state().energy == -len(edges) + 2 * 40


def test_packed_cycles_give_true_bounds(only, brackets, rng):
    only("_pack")
    edges = triangular_torus(6, 7)
    crosses_seam = abs(edges[:, 0] % 7 - edges[:, 1] % 7) > 1
    for _ in range(5):
        couplings = rng.integers(1, 5, len(edges)) * np.where(crosses_seam, -1.0, 1.0)
        forced(edges, couplings).ground_state(tolerance=2 * abs(couplings[crosses_seam]).sum() - 20)
    assert all(bracket.lower >= 10 for bracket in brackets)


@pytest.mark.parametrize("kind", ["±1", "tenths"])
def test_log_z_alone(only, brackets, questions, monkeypatch, kind, rng):
    only(cools=True)
    monkeypatch.setattr(cooling, "_FIRST_BETA", 0.3)  # so that the first samples are no ground states
    monkeypatch.setattr(cooling.Cooling, "_settle_by_marginals", lambda *_: None)
    monkeypatch.setattr(cooling, "_MOST_SURPRISE", 0)
    monkeypatch.setattr(cooling, "_AIMED_SURPRISE", 1e-9)
    assert count_proofs(TORUS, kind, rng, 10) == 10
    assert Question.LOG_Z in questions


@pytest.mark.parametrize("kind", ["gaussian", "half zero"])
def test_marginals_alone(only, brackets, questions, monkeypatch, kind, rng):
    only(cools=True)
    monkeypatch.setattr(cooling, "_FIRST_BETA", 0.5)
    monkeypatch.setattr("nbising._proofs.bracket.WIDEST_REMAINDER", 4)
    monkeypatch.setattr(prove, "settle_by_tilting", lambda *_: None)
    assert count_proofs(TORUS, kind, rng, 5) == 5
    assert Question.MOMENTS in questions


def test_marginals_prove_nothing_of_a_state_that_is_too_unlikely(only, brackets, monkeypatch, rng):
    """If edges count as settled when their other product has a chance of 0.3, the remainder may miss the best."""
    only(cools=True)
    monkeypatch.setattr(cooling, "_FIRST_BETA", 0.5)
    monkeypatch.setattr(cooling, "_RARE", 0.3)
    monkeypatch.setattr(cooling, "_RARE_AT_MOST", 0.31)
    assert count_proofs(TORUS, "gaussian", rng, 8) >= 6


@pytest.mark.parametrize("kind", ["two reals", "mixed", "below rounding"])
def test_tilting_alone(only, brackets, monkeypatch, kind, rng):
    only(cools=True)
    monkeypatch.setattr(cooling, "_MOST_SURPRISE", 0)
    monkeypatch.setattr(cooling, "_AIMED_SURPRISE", 1e-30)
    assert count_proofs(TORUS, kind, rng, 3) == 3


@pytest.mark.parametrize("kind", ["tenths", "gaussian"])
def test_several_pieces(pfaffian, brackets, kind, rng):
    assert count_proofs(joined_tori(3), kind, rng, 2) == 2
    if kind == "tenths":
        assert all(bracket.step for bracket in brackets)  # the messages keep the unit


def test_pieces_share_the_tolerance(only, brackets, rng):
    only("_search_briefly")
    edges = joined_tori(3)
    couplings = rng.normal(size=len(edges))
    state = forced(edges, couplings).ground_state(tolerance=50)
    assert excess(state, edges, couplings) <= 50
    # The root can lose its share once, and each of the two inner pieces twice.
    assert [2 * bracket.slack * bracket.unit for bracket in brackets] == pytest.approx([10] * len(brackets))


def named_tolerance(model, **options):
    with pytest.raises(PrecisionError, match="is within reach") as refusal:
        model.ground_state(**options)
    return float(re.search(r"tolerance=(\S+)", str(refusal.value))[1])


@pytest.mark.parametrize("kind", ["tenths", "gaussian"])
def test_the_named_tolerance_does_for_every_piece_and_member(only, questions, kind, rng):
    only("_search_briefly")
    edges = joined_tori(2)
    couplings = np.array([KINDS[kind](rng, len(edges)) for _ in range(4)])
    model = forced(edges, couplings)
    with ThreadPoolExecutor(1) as pool:
        tolerance = named_tolerance(model, workers=pool)
    above = model.ground_state(tolerance=tolerance).energy - [least_energy(edges, row) for row in couplings]
    assert above.max() <= tolerance < 0.2 * abs(couplings[0]).sum()
    assert not questions


@pytest.fixture
def seamed():
    """A ferromagnet whose ground state has a wall of 6 edges, of which matching knows nothing."""
    crosses_seam = abs(TORUS[:, 0] - TORUS[:, 1]) == 36
    return np.where(crosses_seam, -0.1, 0.1)


def test_a_tolerance_that_is_a_whole_number_of_units(only, seamed):
    only("_search_briefly")
    assert named_tolerance(forced(TORUS, seamed), tolerance=1.19) == 1.2


def test_the_ceiling_on_memory_refuses_before_any_pass(only, questions, seamed, monkeypatch):
    only("_search_briefly", cools=True)
    monkeypatch.setattr(ladder, "MOST_BYTES", 0)
    assert named_tolerance(forced(TORUS, seamed)) == 1.2
    assert not questions


def test_elimination_stands_in_for_a_proof(only, seamed, monkeypatch):
    """The Pfaffian has the piece, but the piece is within `max_width`."""
    only()
    monkeypatch.setattr("nbising._elimination.solver._ENTRY_COST", 1e4)
    model = Model(TORUS, seamed)
    assert plan_of(model).solvers[0].takes_tolerance
    assert model.ground_state().energy == pytest.approx(-7.2)
    monkeypatch.setitem(sys.modules, "pymatching", None)
    couplings = np.random.default_rng(0).normal(size=len(TORUS))
    assert excess(Model(TORUS, couplings).ground_state(), TORUS, couplings) <= 0
    with pytest.raises(ImportError, match="pip install pymatching"):
        forced(TORUS, couplings).ground_state()


@pytest.mark.parametrize(("strength", "energy"), [(0.0, 0), (1.0, -84), (1e-310, -84e-310), (1e290, -84e290)])
def test_plain_ferromagnets(pfaffian, strength, energy):
    assert Model(TORUS, strength, max_width=0).ground_state().energy == pytest.approx(energy, rel=1e-12, abs=0)


def test_the_bar_follows_each_pass(only, seamed, monkeypatch, capsys):
    only(cools=True)
    monkeypatch.setattr("nbising._threads.workers._DELAY", 0)
    forced(TORUS, seamed).ground_state(progress=True)
    printed = capsys.readouterr().err
    assert "ground_state: 100%" in printed
    assert re.search(r"proof: sample .* \d+ bits", printed)


def test_ctrl_c_is_not_taken_for_a_failed_pass(only, seamed, monkeypatch):
    only(cools=True)
    model = forced(TORUS, seamed)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ladder.Climb, "_attempt_many", lambda *_: signal.default_int_handler(signal.SIGINT, None))
        model.ground_state()
    assert model.ground_state().energy == pytest.approx(-7.2)
