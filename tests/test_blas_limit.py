"""The limit on BLAS's threads while a bound is optimised."""

import contextlib
import os

import pytest
import scipy.optimize  # noqa: F401  (its BLAS must be loaded to be counted)
from processes import output, start
from threadpoolctl import threadpool_info, threadpool_limits

import nbising
from nbising import Model
from nbising._bounds.blas_limit import one_blas_thread
from nbising._bounds.mixture import Mixture


def thread_counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_one_thread_during_a_call_and_the_users_count_after(monkeypatch):
    seen = []
    evaluate = Mixture.evaluate

    def watched(mixture, point, draft=False):
        if draft:
            seen.append(thread_counts())
        return evaluate(mixture, point, draft=draft)

    monkeypatch.setattr(Mixture, "evaluate", watched)
    with threadpool_limits(2):
        nbising.upper_bound(Model(nbising.grid(6, 6), 0.4, 0.1), family="psg", max_iterations=2)
        assert thread_counts() == {2}
    assert set().union(*seen) == {1}


def test_the_last_of_overlapping_calls_lifts_the_limit():
    with threadpool_limits(3), contextlib.ExitStack() as later:
        with one_blas_thread():
            later.enter_context(one_blas_thread())
        assert thread_counts() == {1}
        later.close()
        assert thread_counts() == {3}


@pytest.mark.parametrize("limit", [1, 2])
def test_a_users_limit_that_ends_during_a_call_stays_ended(limit):
    with threadpool_limits(3):
        users_limit = threadpool_limits(limit)
        with one_blas_thread():
            users_limit.restore_original_limits()
        assert thread_counts() == {3}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_call_has_the_users_count():
    code = """
        import os
        from threadpoolctl import threadpool_info, threadpool_limits
        from nbising._bounds.blas_limit import one_blas_thread

        def show():
            print(*{pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}, flush=True)

        threadpool_limits(3)
        with one_blas_thread():
            if os.fork() == 0:
                show()
                with one_blas_thread():
                    show()
                show()
                os._exit(0)
            os.wait()
            show()
    """
    assert output(start(code)).split() == ["3", "1", "3", "1"]
