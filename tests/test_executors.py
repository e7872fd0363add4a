"""Executors: pools, a Dask cluster, and one that loses jobs on cue."""

import collections
import concurrent.futures as futures
import gc
import multiprocessing
import os
import pickle
import signal
import threading
import traceback
import weakref

import graphs
import numpy as np
import pytest

import nbising
from nbising import Model
from nbising._model import calls
from nbising._model import graphs as model_graphs
from nbising._threads.executors import ATTEMPTS, IN_FLIGHT, send_away


class Unreliable(futures.Executor):
    """Runs a copy of each submission at once, unless `mishap(count of earlier submissions)` names a way to lose it."""

    def __init__(self, mishap=lambda count: None):
        self.mishap = mishap
        self.submissions = 0

    def submit(self, *call):
        future = futures.Future()
        mishap = self.mishap(self.submissions)
        self.submissions += 1
        if mishap == "cancel":
            future.cancel()
        elif mishap is not None:
            future.set_exception(mishap)
        else:
            function, *arguments = pickle.loads(pickle.dumps(call))
            future.set_result(function(*arguments))
        return future


def square_root(job, workers, at_home):
    if job < 0:
        raise ValueError("negative")
    return job**0.5


def whereabouts(job, workers, at_home):
    return at_home, id(job)


def all_results(model, **options):
    return model.log_partition(**options), *model.marginals(**options), model.sample(7, rng=1, **options)


def same(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first, second, strict=True))


@pytest.fixture
def disorder(monkeypatch, rng):
    """A batch that is cut into some hundred shares."""
    monkeypatch.setattr(calls, "REMOTE_COST", 1e6)
    edges = nbising.grid(12, 12)
    return Model(edges, rng.normal(size=(400, len(edges))))


# The first is what Dask's adapter reports when a worker dies with a finished result.
@pytest.mark.parametrize("mishap", [AttributeError("with_traceback"), ValueError("unpack"), OSError(), "cancel"])
def test_lost_shares_are_sent_again(disorder, mishap):
    executor = Unreliable(lambda count: mishap if count in range(0, 60, 3) else None)
    assert same(disorder.marginals(workers=executor), disorder.marginals())
    reliable = Unreliable()
    disorder.marginals(workers=reliable)
    assert executor.submissions == reliable.submissions + 20


def test_a_job_gets_so_many_attempts_and_no_more():
    lucky = Unreliable(lambda count: OSError("lost") if count < ATTEMPTS - 1 else None)
    assert list(send_away(lucky, square_root, [9])) == [(0, 3)]
    doomed = Unreliable(lambda count: OSError("lost"))
    with pytest.raises(OSError, match="lost"):
        list(send_away(doomed, square_root, [9]))
    assert doomed.submissions == ATTEMPTS


def test_the_tasks_own_error_is_raised_at_once():
    executor = Unreliable()
    with pytest.raises(ValueError, match="negative"):
        list(send_away(executor, square_root, [-1]))
    assert executor.submissions == 1


def test_work_is_taken_only_as_results_arrive():
    work = iter(range(10 * IN_FLIGHT))
    next(send_away(Unreliable(), square_root, work))
    assert next(work) == IN_FLIGHT


def test_a_job_at_home_is_the_callers_own_object():
    job = [1]
    assert list(send_away(Unreliable(), whereabouts, [job])) == [(0, (True, id(job)))]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_worker_is_not_at_home_and_its_errors_keep_their_traceback():
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        [(_, (at_home, _))] = send_away(pool, whereabouts, [1])
        assert not at_home
        with pytest.raises(ValueError, match="negative") as caught:
            list(send_away(pool, square_root, [-1]))
    # It comes as the cause, or as the error's own traceback once an import of Dask has taught pickle to carry those.
    assert "in square_root" in "".join(traceback.format_exception(caught.value))


def test_a_failure_stops_the_running_job_and_withdraws_the_waiting_ones():
    both_running = threading.Barrier(2)
    closed = threading.Event()
    stop_flags = []

    def task(job, workers, at_home):
        if job != "waits":
            both_running.wait()
        if job == "fails":
            raise ValueError(job)
        closed.wait()
        stop_flags.append(workers.control["stop"][0])

    with futures.ThreadPoolExecutor(2) as pool:
        with pytest.raises(ValueError, match="fails"):
            list(send_away(pool, task, ["runs", "fails", *["waits"] * 10]))
        closed.set()
    # The thread of the failed job may have taken one more.
    assert stop_flags in ([1], [1, 1])


def test_a_thread_pool_keeps_no_analysis(monkeypatch):
    plans = []
    analyse = model_graphs.Plan

    def remembering(*arguments):
        plan = analyse(*arguments)
        plans.append(weakref.ref(plan))
        return plan

    monkeypatch.setattr(model_graphs, "Plan", remembering)
    with futures.ThreadPoolExecutor(2) as pool:
        Model(nbising.grid(12, 13), 0.3).log_partition(workers=pool)
    gc.collect()
    assert [plan() for plan in plans] == [None]


def count_analyses(path):
    """Runs in a worker, which from then on adds a line to the file for each analysis."""
    analyse = model_graphs.Plan

    def counting(*arguments):
        with open(path, "a") as file:
            print(os.getpid(), file=file)
        return analyse(*arguments)

    model_graphs.Plan = counting


def test_process_pool(disorder, tmp_path):
    expected = all_results(disorder)
    log = tmp_path / "log"
    with futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), count_analyses, (log,)) as pool:
        assert same(all_results(disorder, workers=pool), expected)
        analyses_by_worker = collections.Counter(log.read_text().split())
        assert set(analyses_by_worker.values()) == {1}
        with pytest.raises(nbising.IntractableError):
            Model(graphs.complete(40), 1.0).log_partition(workers=pool)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_dask_cluster_survives_a_lost_worker(disorder, tmp_path):
    from dask.distributed import Client, LocalCluster

    expected = all_results(disorder)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=tmp_path
    )
    with cluster, Client(cluster) as client:
        executor = client.get_executor()
        assert same(all_results(disorder, workers=executor), expected)
        victim = min(client.run(os.getpid).values())
        submit = executor.submit
        sent = []

        def submit_and_kill(*arguments):
            sent.append(submit(*arguments))
            if len(sent) == 60:
                futures.wait(sent[:1])  # so the workers are at work, and hold results
                os.kill(victim, signal.SIGKILL)
            return sent[-1]

        executor.submit = submit_and_kill
        assert same(disorder.marginals(workers=executor), expected[1:4])
        assert len(sent) > 60
