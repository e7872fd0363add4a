"""The threads of a call, Ctrl-C, the progress bar, and the memo that threads share."""

import signal
import sys
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import graphs
import numpy as np
import pytest
from decoding_oracles import decoder_of

import nbising
from nbising import Model
from nbising._threads import workers
from nbising._threads.once import Once
from nbising._threads.workers import QUICK, Workers

CHAIN = [(0.1, (d,), ()) for d in range(9018)]
PATIENCE = 200  # seconds; far beyond any compilation


@pytest.fixture
def started(monkeypatch):
    """A list that gets an entry for each thread that a `Workers` starts."""
    tasks = []
    start = workers.start
    monkeypatch.setattr(workers, "start", lambda task: tasks.append(task) or start(task))
    return tasks


@pytest.mark.parametrize(
    ("items", "cost", "threads"), [(9, 0.9, 0), (9, 1.5, 1), (9, 2.5, 2), (9, np.inf, 4), (3, 99, 3), (0, 99, 0)]
)
def test_map_starts_only_the_threads_that_have_work(started, items, cost, threads):
    assert Workers(4).map(lambda _, item: -item, range(items), cost * QUICK) == [-item for item in range(items)]
    assert len(started) == threads


def test_a_thread_of_the_users_own_does_one_threads_work_itself(started):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(Workers(4).run, lambda _: 7, np.inf).result() == 7
    assert not started


def test_a_task_on_a_thread_starts_none_and_has_the_first_workspace(started):
    all_running = threading.Barrier(3)

    def task(own, _):
        all_running.wait()
        return own.thread_index, own.run(lambda inner: inner.thread_index, np.inf)

    assert sorted(Workers(3).map(task, range(3), np.inf)) == [(0, 0), (1, 0), (2, 0)]
    assert len(started) == 3


@pytest.mark.parametrize("count", [1, 4])
def test_a_quick_task_that_turns_out_long_can_still_be_interrupted(started, count):
    Workers(count).run(lambda own: own.run(lambda _: None, np.inf), 0)
    assert len(started) == 1


def test_an_error_tells_the_other_threads_to_stop():
    both_running = threading.Barrier(2)
    others = []

    def task(own, fails):
        others.append(own)
        both_running.wait()
        if fails:
            raise ValueError("first")

    with pytest.raises(ValueError, match="first"):
        Workers(2).map(task, [False, True], np.inf)
    for own in others:
        with pytest.raises(CancelledError):
            own.run(lambda _: "unfinished", 0)


@pytest.fixture
def ctrl_c(monkeypatch):
    """Arranges a Ctrl-C. Whenever it comes, the outcome must be the same; the delay lets kernels get going."""
    if not hasattr(signal, "pthread_kill"):
        pytest.skip("needs pthread_kill")
    timers = []
    report = sys.unraisablehook

    def press():
        timers.append(threading.Timer(2, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT)))
        timers[-1].start()

    def press_again(ignored):
        # Python drops an exception that falls in a finaliser, or in the collector's callback that Hypothesis sets.
        if ignored.exc_type is KeyboardInterrupt:
            press()
        else:
            report(ignored)

    monkeypatch.setattr(sys, "unraisablehook", press_again)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    yield press
    for timer in timers:
        timer.cancel()
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    "case", ["batch", "wide", "cold", "samples", "torus", "thread pool", "estimate", "weights", "density", "trellis"]
)
def test_ctrl_c_stops_the_kernels(ctrl_c, rng, case):
    """Each call would run for many minutes."""
    glass = Model(nbising.grid(60, 60), graphs.couplings("binary", 7080, rng))
    pool = ThreadPoolExecutor(2, thread_name_prefix="nbising")
    call = {
        "batch": lambda: glass.log_partition(beta=np.full(10**7, 0.5)),
        "wide": lambda: Model(nbising.grid(9000, 22), 0.3, 0.1).marginals(),
        "cold": lambda: glass.with_couplings(glass.couplings + rng.normal(0, 1e-4, 7080)).log_partition(beta=3000),
        "samples": lambda: glass.sample(10**6, beta=0.5),
        "torus": lambda: Model(nbising.grid(100, 100, periodic=True), 1.0).sample(1, beta=np.full(10**5, 0.3)),
        "thread pool": lambda: Model(nbising.grid(9000, 22), 0.3, 0.1).marginals(workers=pool),
        "estimate": lambda: nbising.estimate(Model(nbising.grid(300, 300), 0.44), tolerance=0, max_bond=128),
        "weights": lambda: nbising.weighted_samples(glass, 10**5, bond=128),
        "density": lambda: glass.density_of_states(),
        "trellis": lambda: decoder_of([(0.1, (d, d + 1, d + 18), ()) for d in range(9000)] + CHAIN).log_joint(
            rng.integers(2, size=(10**4, 9018))
        ),
    }[case]

    with pytest.raises(KeyboardInterrupt):
        ctrl_c()
        call()
    pool.shutdown(wait=False)
    for thread in threading.enumerate():
        if thread.name.startswith("nbising"):
            thread.join(PATIENCE)
            assert not thread.is_alive()
    assert glass.log_partition(beta=0) == pytest.approx(3600 * np.log(2))


def test_progress_is_shown_only_when_asked(monkeypatch, capsys):
    monkeypatch.setattr(workers, "_DELAY", 0)
    model = Model(nbising.grid(16, 16), 1.0)
    model.log_partition(beta=np.ones(100))
    assert capsys.readouterr().err == ""
    model.log_partition(beta=np.ones(100), progress=True)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "log_partition: 100%" in printed.err


def test_once_forgets_the_value_used_least_lately():
    once = Once(5, weigh=len)
    computed = []
    for key in ["aa", "bb", "aa", "cc", "aa", "bb", "too heavy", "too heavy", "bb"]:
        assert once(key, lambda key=key: computed.append(key) or key) == key
    assert computed == ["aa", "bb", "cc", "bb", "too heavy", "bb"]


def test_once_keeps_nothing_of_a_failure():
    once = Once()
    with pytest.raises(ZeroDivisionError):
        once("key", lambda: 1 / 0)
    assert once("key", lambda: 2) == 2
