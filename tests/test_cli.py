"""The command line."""

import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import graphs
import numpy as np
import oracles
import pytest
from matplotlib.image import imread
from scipy.special import logsumexp, softmax

import nbising
from nbising._cli import main
from nbising._cli.commands import COMMANDS, Command, Report
from nbising._cli.options import Option

EDGES, J = graphs.lattice(3, 4), np.arange(-8.0, 9.0) / 4


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("glass", np.c_[EDGES + 1, J])
    np.savetxt("dense", np.c_[graphs.complete(40), np.ones(780)])

    def command(line, status=0):
        try:
            found = main(line.split())
        except SystemExit as stop:
            found = stop.code
        assert found == status
        return capsys.readouterr()

    return command


def test_logz_prints_the_number_alone(run):
    out, err = run("logz glass")
    assert float(out) == pytest.approx(oracles.log_z(12, EDGES, J)) and "convention physics" in err
    expected = [oracles.log_z(12, EDGES, beta * J) for beta in (0.5, 2)]
    for line in ("logz glass --beta 0.5 2", "logz --beta 0.5 2 glass", "logz glass --beta 0.5,2"):
        assert list(map(float, run(line).out.split())) == pytest.approx(expected)


def test_marginals(run):
    exact = oracles.enumerate_all(12, EDGES, J)
    record = json.loads(run("marginals glass --json").out)
    assert record["correlations"] == pytest.approx(exact.correlations) and record["edges"] == (EDGES + 1).tolist()
    *words, value = run("marginals glass").out.splitlines()[1].split()
    assert words == ["correlation", "1", "2"] and float(value) == pytest.approx(exact.correlations[0])


def test_thermodynamics_as_table_file_and_record(run):
    expected = []
    for beta in (0.5, 2.0):
        exact = oracles.enumerate_all(12, EDGES, beta * J, given={2: 1})
        mean = exact.probabilities @ exact.log_weights
        variance = exact.probabilities @ (exact.log_weights - mean) ** 2
        expected.append([beta, exact.log_z, -mean / beta, exact.log_z - mean, variance])
    line = "thermodynamics glass --given 3=1 --beta 0.5 2"
    heading, *rows = run(line).out.splitlines()
    assert heading.split() == ["beta", "log_partition", "energy", "entropy", "heat_capacity"]
    assert np.loadtxt(rows) == pytest.approx(np.array(expected))
    assert run(f"{line} --output t.csv").out == ""
    saved = np.genfromtxt("t.csv", delimiter=",", names=True)
    assert list(saved.dtype.names) == heading.split() and np.array_equal(saved.tolist(), np.loadtxt(rows))
    record = json.loads(run(f"{line} --json").out)
    assert all(record[name] == saved[name].tolist() for name in heading.split())


def test_thermodynamics_numbers_the_members_of_a_batch(run):
    nbising.write(nbising.Model([(0, 1)], [[[1.0]], [[2.0]]]), "batch")
    table = np.genfromtxt(run("thermodynamics batch --beta 0.5 3").out.splitlines(), names=True)
    assert table[["member", "beta"]].tolist() == [(0, 0.5), (0, 3), (1, 0.5), (1, 3)]
    assert table["energy"] == pytest.approx([-j * np.tanh(beta * j) for j in (1, 2) for beta in (0.5, 3)])


def test_ground_takes_a_tolerance_and_workers(run):
    least = -oracles.enumerate_all(12, EDGES, J).log_weights.max()
    assert least <= json.loads(run("ground glass --tolerance 0.4 --workers 2 --json").out)["energy"] <= least + 0.4


def test_info_names_the_genus(run):
    np.savetxt("torus", np.c_[nbising.grid(30, 30, periodic=True), np.ones(1800)])
    assert "1 of genus 1, the largest with 900 vertices" in run("info torus").out


def test_ground_gives_the_cut(run):
    spins = oracles.enumerate_all(12, EDGES, J).spins
    best = ((spins[:, EDGES].prod(2) < 0) @ J).max()
    out, err = run("ground glass --convention maxcut")
    assert float(out.splitlines()[1].removeprefix("cut ")) == best and "convention maxcut" in err
    assert "cut" not in json.loads(run("ground glass --json").out)


def test_samples_as_text_array_and_picture(run):
    expected = nbising.Model(EDGES, J).sample(2, rng=5)
    assert np.array_equal(np.loadtxt(run("sample glass --count 2 --seed 5").out.splitlines()), expected)
    run("sample glass --count 2 --seed 5 --output s.npy")
    assert np.array_equal(np.load("s.npy"), expected)
    run("sample glass --count 2 --seed 5 --output s.png")
    assert np.array_equal(2 * imread("s.png")[::64, : 4 * 64 : 64].ravel() - 1, expected[0])


@pytest.mark.parametrize("condition", ["--given 3=+1,7=-1", "--given 3=1 --given 7=-1", "--evidence e --given 3=1"])
def test_every_solving_command_takes_given_spins(run, condition):
    Path("e").write_text("1 7 0")
    spins = oracles.enumerate_all(12, EDGES, J).spins
    spins = spins[(spins[:, 2] == 1) & (spins[:, 6] == -1)]
    exponents = spins[:, EDGES].prod(2) @ J

    def record(command):
        return json.loads(run(f"{command} glass {condition} --json").out)

    assert record("logz")["log_partition"] == pytest.approx(logsumexp(exponents))
    assert record("ground")["energy"] == -exponents.max()
    assert np.array(record("sample --count 9")["samples"])[:, [2, 6]].tolist() == [[1, -1]] * 9
    for found in (record("marginals"), record("bound")):  # the bound is exact on so narrow a graph
        assert found["log_partition"] == pytest.approx(logsumexp(exponents))
        assert found["magnetizations"] == pytest.approx(softmax(exponents) @ spins)
        assert found["correlations"] == pytest.approx(softmax(exponents) @ spins[:, EDGES].prod(2))
    for family in ("trw", "psg"):
        assert record(f"bound --family {family}")["log_partition"] >= logsumexp(exponents) - 1e-9


def test_given_spins_in_a_batch_with_any_labels(run, rng):
    edges = [(0, 1), (1, 2), (2, 0), (2, 3), (0, 0), (2, 2)]
    labels = [(0, 1), "a,b", 7, "d"]
    model = nbising.Model(edges, rng.normal(size=(3, 1, 6)), rng.normal(size=4), offset=0.5, labels=labels)
    nbising.write(model, "batch")
    expected = model.log_partition(beta=[0.5, 2], given={(0, 1): -1, "a,b": 1}).ravel()
    for command in ("logz", "bound"):
        printed = run(f"{command} batch --beta 0.5,2 --given (0,1)=-1,a,b=1").out
        assert list(map(float, printed.split())) == pytest.approx(expected)


def test_a_new_command_is_one_row(run, monkeypatch):
    command = Command(lambda call: Report({"word": call.options.word}, [call.options.word]), [Option("--word")])
    monkeypatch.setitem(COMMANDS, "echo", command)
    assert run("echo --word a").out == "a\n"
    assert json.loads(run("echo --word a --json").out) == {"word": "a"}


def test_advice_names_the_command_s_own_options(run):
    Path("list.bq").write_text("1 1 2\n2 2 2\n1 2 -3\n")
    assert "--convention biqmac-qubo" in run("ground list.bq", 1).err
    assert run("ground list.bq --convention biqmac-qubo").out == "energy -2\nspins 1 1\n"


def test_info_and_bound(run):
    assert "tractable: yes\nDecomposition into 1 piece\n  1 planar" in run("info glass").out
    assert "tractable: no" in run("info dense").out
    assert 780 < float(run("bound dense --max-width 3").out) < 780 + 40 * np.log(2)


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("logz dense", 1, "`nbising bound FILE`"),
        ("logz missing", 1, "No such file"),
        ("logz glass --format uai", 1, "MARKOV"),
        ("logz glass --beta nan", 1, "beta is nan"),
        ("logz glass --beta hot", 2, "--beta must be numbers"),
        ("sample glass --count -1", 1, "count is -1"),
        ("sample dense --output s.png", 1, "rectangular grid"),
        ("sample glass --output s.txt", 1, ".npy or .png"),
        ("thermodynamics glass --output t.txt", 1, "must end in .csv"),
        ("thermodynamics glass --beta 1e18", 1, "pin spins with --given, use `nbising ground FILE`"),
        ("ground glass --tolerance -1", 1, "tolerance is -1"),
        ("ground glass --workers 0", 1, "workers is 0"),
        ("logz glass --given 3=0", 1, "--given has '3=0'"),
        ("logz glass --given 0=1", 1, "no vertex of that number or name"),
        ("ground glass --given 3=1,3=-1", 1, "both +1 and -1"),
        ("logz glass --evidence missing", 1, "No such file"),
        ("solve glass", 2, "invalid choice"),
        ("logz", 2, "FILE"),
    ],
)
def test_errors_are_one_line(run, line, status, message):
    out, err = run(line, status)
    assert out == "" and err.splitlines()[-1].startswith("nbising: error: ") and message in err.splitlines()[-1]


def test_runs_as_a_module_on_a_pipe():
    done = subprocess.run(
        [sys.executable, "-m", "nbising", "logz", "/dev/stdin"], input="0 1 1", capture_output=True, text=True
    )
    assert float(done.stdout) == pytest.approx(np.log(4 * np.cosh(1)))


def test_estimate_says_whether_it_converged(run):
    exact = oracles.enumerate_all(12, EDGES, 0.5 * J, given={2: 1})
    log_z, error, verdict, first, *_ = run("estimate glass --beta 0.5 --given 3=1").out.splitlines()
    assert float(log_z.removeprefix("logz")) == pytest.approx(exact.log_z, abs=1e-9)
    assert float(error.removeprefix("error")) < 1e-6 and verdict == "converged yes"
    assert float(first.removeprefix("correlation 1 2")) == pytest.approx(exact.correlations[0])

    out, err = run("estimate glass --beta 0 1 --max-bond 2 --tolerance 1e-9 --json", status=3)
    record = json.loads(out, parse_constant=pytest.fail)
    assert record["converged"] == [True, False] and "did not converge" in err
    assert "max_bond" in run("estimate glass --max-bond 0", status=1).err


def test_a_refusal_points_to_estimate(run):
    nbising.write(nbising.Model(nbising.grid(30, 30), 0.3, 0.1), "wide.json")
    assert "`nbising estimate FILE`" in run("logz wide.json", status=1).err


def test_density_as_table_file_and_record(run):
    energies, counts = np.unique(-oracles.enumerate_all(12, EDGES, J).log_weights, return_counts=True)
    heading, *rows = run("density glass").out.splitlines()
    assert heading.split() == ["energy", "count", "log_count"]
    assert np.loadtxt(rows) == pytest.approx(np.c_[energies, counts, np.log(counts)])
    assert json.loads(run("density glass --json").out)["counts"] == counts.tolist()

    nbising.write(nbising.Model([(0, 1)], [[1], [2]], n=15_000), "huge.json")
    assert run("density huge.json --output t.csv").out == ""
    rows = [line.split(",") for line in Path("t.csv").read_text().splitlines()[1:]]
    assert [row[:2] for row in rows] == [["0", "-1.0"], ["0", "1.0"], ["1", "-2.0"], ["1", "2.0"]]
    assert all(Decimal(row[2]) == 2**14_999 for row in rows)
