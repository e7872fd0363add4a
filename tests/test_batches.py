"""Batches, threads, executors, progress and Ctrl-C."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import graphs
import numpy as np
import oracles
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import nbising
from nbising import Model
from nbising._model import batches, reduction
from nbising._planar import solver


def test_batch_axes_broadcast_with_beta(monkeypatch, rng):
    monkeypatch.setattr(batches, "_JOB_BYTES", 1000)
    edges, given = graphs.complete(5), {1: -1}
    j, h, beta = rng.normal(size=(2, 1, 1, 10)), rng.normal(size=(3, 1, 5)), np.array([0.0, -1.0, 0.5, 2.0])
    model = Model(edges, j, h, offset=1.0)
    found, ground = model.marginals(beta=beta, given=given), model.ground_state(given=given)
    samples = model.sample(4000, beta=beta, given=given, rng=0)
    assert samples.shape == (2, 3, 4, 4000, 5) and samples.dtype == np.int8 and ground.spins.shape == (2, 3, 1, 5)
    assert np.array_equal(found.log_partition, model.log_partition(beta=beta, given=given))
    for a, b, c in np.ndindex(2, 3, 4):
        exact = oracles.enumerate_all(5, edges, beta[c] * j[a, 0, 0], beta[c] * h[b, 0], given)
        assert found.log_partition[a, b, c] == pytest.approx(exact.log_z - beta[c])
        assert found.correlations[a, b, c] == pytest.approx(exact.correlations)
        assert samples[a, b, c].mean(0) == pytest.approx(found.magnetizations[a, b, c], abs=0.08)
    assert ground.energy[1, 2, 0] == pytest.approx(1 - exact.log_weights.max() / 2)


def test_energy_pairs_samples_with_their_own_model():
    model = Model([(0, 1)], [[100.0], [-200.0], [300.0]])
    assert model.energy(model.sample(3, rng=0)).tolist() == [[-100] * 3, [-200] * 3, [-300] * 3]
    assert model.energy(model.sample(1, beta=[[1], [-1]], rng=0))[..., 0].tolist() == [
        [-100, -200, -300],
        [100, 200, 300],
    ]


def test_empty_batches_and_counts():
    model = Model(nbising.grid(3, 3), np.ones((0, 12)))
    assert model.log_partition().shape == (0,) and model.marginals().correlations.shape == (0, 12)
    assert model.sample(3).shape == (0, 3, 9) and model.ground_state().spins.shape == (0, 9)
    one = model.with_couplings(0.2)
    assert one.sample(0).shape == (0, 9) and np.array_equal(one.sample(3, rng=0), one.sample(8, rng=0)[:3])


def all_results(model, **options):
    return model.log_partition(**options), *model.marginals(**options), model.sample(7, rng=1, **options)


def same(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first, second))


@pytest.mark.parametrize("case", ["large", "cold", "batch", "sum"])
def test_results_do_not_depend_on_workers(rng, case):
    side = {"large": 200, "cold": 24, "batch": 16}.get(case)
    edges = nbising.grid(side, side) if side else graphs.clique_sum(5000, rng, largest=150)
    model = Model(
        edges, rng.normal(size=(50, len(edges)) if case == "batch" else len(edges)) * (30 if case == "cold" else 1)
    )
    assert same(all_results(model, workers=1), all_results(model, workers=3))


@pytest.mark.parametrize("members", [1, 6])  # the limit is then set by the caller, or by a worker
def test_blas_has_one_thread_during_a_call_and_its_own_after(monkeypatch, members):
    threads = lambda: {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}  # noqa: E731
    seen, upward = [], solver.upward
    monkeypatch.setattr(solver, "upward", lambda *arguments: seen.append(threads()) or upward(*arguments))
    with threadpool_limits(2):
        Model(nbising.grid(128, 128), 0.4).log_partition(beta=np.ones(members), workers=2)
        assert threads() == {2} and seen and all(count == {1} for count in seen)


def test_concurrent_calls_share_one_analysis(monkeypatch, rng):
    analyses, plan = [], reduction.Plan
    monkeypatch.setattr(reduction, "Plan", lambda *arguments: analyses.append(1) or plan(*arguments))
    edges = graphs.clique_sum(2000, rng, largest=150)
    model = Model(edges, rng.normal(size=len(edges)))
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(all_results, [model] * 12))
    assert len(analyses) == 1 and all(same(results[0], other) for other in results)
    assert same(results[0], all_results(pickle.loads(pickle.dumps(model))))


def count_analyses(path):
    """Runs in a worker, which from then on adds a line to the file for each analysis."""
    plan = reduction.Plan

    def counting(*arguments):
        with open(path, "a") as file:
            print(os.getpid(), file=file)
        return plan(*arguments)

    reduction.Plan = counting


@pytest.fixture
def disorder(monkeypatch, rng):
    monkeypatch.setattr(batches, "_REMOTE_COST", 1e6)
    edges = nbising.grid(12, 12)
    model = Model(edges, rng.normal(size=(400, len(edges))))
    return model, all_results(model)


def test_process_pool(disorder, tmp_path):
    model, expected = disorder
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), count_analyses, (tmp_path / "log",)) as pool:
        assert same(all_results(model, workers=pool), expected)
        analysed = (tmp_path / "log").read_text().split()
        assert 1 <= len(analysed) == len(set(analysed))
        with pytest.raises(nbising.IntractableError):
            Model(graphs.complete(40), 1.0).log_partition(workers=pool)


def test_dask_cluster_survives_a_lost_worker(disorder, tmp_path):
    from dask.distributed import Client, LocalCluster

    model, expected = disorder
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=tmp_path
    )
    with cluster, Client(cluster) as client:
        executor = client.get_executor()
        assert same(all_results(model, workers=executor), expected)
        victim, submit, sent = min(client.run(os.getpid).values()), executor.submit, []

        def submit_and_kill(*arguments):
            sent.append(submit(*arguments))
            if len(sent) == 60:
                sent[0].result()
                os.kill(victim, signal.SIGKILL)
            return sent[-1]

        executor.submit = submit_and_kill
        assert same(model.marginals(workers=executor), expected[1:4])
        assert len(sent) > 60 and victim not in client.run(os.getpid).values()


@pytest.mark.parametrize("case", ["batch", "wide", "cold", "samples"])
def test_ctrl_c_stops_the_kernels(request, rng, case):
    """Each call would run for many minutes."""
    glass = Model(nbising.grid(60, 60), graphs.couplings("binary", 7080, rng))
    call = {
        "batch": lambda: glass.log_partition(beta=np.full(10**7, 0.5)),
        "wide": lambda: Model(nbising.grid(9000, 22), 0.3, 0.1).marginals(),
        "cold": lambda: glass.log_partition(beta=3000),
        "samples": lambda: glass.sample(10**6, beta=0.5),
    }[case]

    # A background job starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(2, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT)).start()
        call()
    for thread in threading.enumerate():
        if thread.name == "nbising":
            thread.join(200)  # far beyond any compilation
            assert not thread.is_alive()
    assert glass.log_partition(beta=0) == pytest.approx(3600 * np.log(2))


def test_progress_is_shown_only_when_asked(monkeypatch, capsys):
    monkeypatch.setattr("nbising._threads.workers._BAR_DELAY", 0)
    model = Model(nbising.grid(16, 16), 1.0)
    model.log_partition(beta=np.ones(100))
    assert capsys.readouterr().err == ""
    model.log_partition(beta=np.ones(100), progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "log_partition: 100%" in err
